"""Reading and validating a clean input, against a bare `polars.read_csv` of its options.

The input is campus(n, n / 100, 10) as `options.csv` and `units.csv`, with ids such as T17 and U3. The
product is `infer_input` and `validate`, with every check. The peer reads `options.csv` alone, infers its
types and checks nothing. The two alternate in one new process for each size, after a run of each to warm
up, with the file in the page cache. Times are medians. Peak memory is that of the product's first run,
imports included.
"""

import multiprocessing
import statistics
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.harness import is_short, peak_megabytes, print_header, print_row, timed

LENGTH = 10


def write_input(folder: Path, num_options: int) -> None:
    from tests.instances.campus import draw_lists

    rng = np.random.default_rng(0)
    num_tasks = num_options // LENGTH
    num_units = min(num_tasks // 100, 5000)
    options = pl.DataFrame(
        {
            "task": np.repeat(np.arange(num_tasks), LENGTH),
            "unit": draw_lists(rng, num_tasks, num_units, LENGTH).ravel(),
            "dissatisfaction": np.sort(rng.integers(0, 1000, (num_tasks, LENGTH)), axis=1).ravel(),
        }
    )
    unit = pl.format("U{}", "unit").alias("unit")
    options.with_columns(unit, task=pl.format("T{}", "task")).write_csv(folder / "options.csv")
    capacity = num_tasks // num_units
    units = pl.DataFrame({"unit": np.arange(num_units), "overload_cost": rng.integers(1, 10, num_units)})
    units.with_columns(unit, capacity=capacity, max_capacity=capacity * 5 // 4).write_csv(
        folder / "units.csv"
    )


def measure(folder: Path, repeats: int) -> tuple[float, float, float]:
    """The peer's seconds, the product's, and the product's megabytes."""
    from tasks.infer import infer_input
    from tasks.validate import validate

    def product() -> pl.DataFrame:
        validated = validate(infer_input(folder), {})
        assert not validated.findings
        return validated.tables["options"]

    def peer() -> pl.DataFrame:
        return pl.read_csv(folder / "options.csv")

    options, megabytes = product(), peak_megabytes()
    assert all((options[column.name] == column).all() for column in peer())
    del options
    seconds = [(timed(peer)[1], timed(product)[1]) for _ in range(repeats)]
    return (
        statistics.median(pair[0] for pair in seconds),
        statistics.median(pair[1] for pair in seconds),
        megabytes,
    )


def main() -> None:
    sizes = {100_000: 5, 1_000_000: 5} if is_short(__doc__) else {100_000: 15, 1_000_000: 15, 10_000_000: 7}
    columns = ("options", "Polars, s", "allotflow, s", "times Polars", "times a tenth of the rows", "peak MB")
    print_header("Reading and validating a clean CSV", *columns)
    before = None
    for num_options, repeats in sizes.items():
        pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1)
        with tempfile.TemporaryDirectory() as folder, pool:
            pool.submit(write_input, Path(folder), num_options).result()
            peer, product, megabytes = pool.submit(measure, Path(folder), repeats).result()
        print_row(
            [f"{num_options:,}", peer, product, product / peer, product / before if before else "", megabytes]
        )
        before = product


if __name__ == "__main__":
    main()
