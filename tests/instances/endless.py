"""Inputs whose search would not end for hours, as tables by name."""

import numpy as np
import polars as pl

from tests.instances.crew import crew
from tests.instances.shop import shop
from tests.instances.sizes import tight_instance


def _pairs(names: str, **values: np.ndarray) -> pl.DataFrame:
    """A row for each cell of the matrices, with its row and column under the two names."""
    places = np.indices(next(iter(values.values())).shape).reshape(2, -1)
    return pl.DataFrame(
        dict(zip(names.split(), places, strict=True)) | {k: v.ravel() for k, v in values.items()}
    )


def endless_shop() -> dict[str, pl.DataFrame]:
    problem = shop(400, 8, 0.6)
    jobs = pl.DataFrame({"work": problem.work, "release": problem.release, "due": problem.due})
    machines = pl.DataFrame({"speed": problem.speed})
    return {"jobs": jobs.with_row_index("job"), "machines": machines.with_row_index("machine")}


def endless_crew() -> dict[str, pl.DataFrame]:
    return {"times": _pairs("task worker", time=crew(50, 1000, "wide"))}


def endless_sizes() -> dict[str, pl.DataFrame]:
    cost, size, limit = tight_instance(30, 600)
    units = pl.DataFrame({"size_limit": limit}).with_row_index("unit")
    return {"options": _pairs("task unit", dissatisfaction=cost, size=size), "units": units}
