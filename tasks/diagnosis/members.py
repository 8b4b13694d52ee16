"""Who is in each block, by id, and the facts that its sentence is made from."""

import numpy as np
import polars as pl

from solvers.arrays import Indices
from solvers.diagnosis.blocks import Blocks, Labelling, Lack
from solvers.flow.problem import NONE
from tasks.kinds.flow.model import FlowModel

NAMED = 4
"""How many ids of one sort a sentence names."""

_NO_UNIT = pl.lit(None, pl.String).alias("unit")


def members_of(model: FlowModel, labelling: Labelling, blocks: Blocks) -> pl.DataFrame:
    """Columns block, role, id and unit. An owner's own group goes by the owner's id."""
    problem, owner = model.problem, model.owner
    tasks = np.flatnonzero(blocks.task != NONE)
    rows = _rows("task", blocks.task, tasks, model.task_ids)
    if labelling.case.has_sibling.any():
        rows = rows.filter(
            pl.Series(blocks.task[tasks].astype(np.int64) << 32 | owner[tasks]).is_first_distinct()
        )
    groups = np.flatnonzero(blocks.group != NONE)
    group_rows = _rows("group", blocks.group, groups, model.group_ids)
    if len(groups):
        task = np.zeros(problem.num_groups + 1, np.int64)
        task[problem.option_group] = problem.option_task
        group_rows = group_rows.with_columns(
            pl.col("id").fill_null(model.task_ids.gather(task[groups])),
            unit=model.unit_ids.gather(labelling.nodes.group_unit[groups]),
        )
    parts = [
        rows,
        group_rows,
        _rows("unit", blocks.unit, np.flatnonzero(blocks.unit != NONE), model.unit_ids),
        _rows("pool", blocks.pool, np.flatnonzero(blocks.pool != NONE), model.pool_ids),
    ]
    return pl.concat([part.sort("block", "id", "unit") for part in parts])


def _rows(role: str, block: Indices, which: np.ndarray, ids: pl.Series) -> pl.DataFrame:
    rows = pl.DataFrame({"block": block[which], "id": ids.cast(pl.String).gather(which)})
    return rows.select("block", pl.lit(role).alias("role"), "id", _NO_UNIT)


def facts_of(model: FlowModel, labelling: Labelling, blocks: Blocks, members: pl.DataFrame) -> pl.DataFrame:
    """A row for each block: counts, and for each sort of thing its first names and their number."""
    case, problem = labelling.case, model.problem

    def add_up(block: Indices, values: np.ndarray) -> np.ndarray:
        kept = (block != NONE) & (values != 0)
        return np.bincount(block[kept], values[kept], len(blocks)).astype(np.int64)

    def on_options(is_counted: np.ndarray) -> np.ndarray:
        block = blocks.task[problem.option_task[is_counted]]
        return np.bincount(block[block != NONE], minlength=len(blocks))

    facts = pl.DataFrame(
        {
            "block": np.arange(len(blocks), dtype=np.int32),
            "shortfall": blocks.shortfall,
            "needed": np.bincount(blocks.task[blocks.task != NONE], minlength=len(blocks)),
            "load": add_up(blocks.unit, labelling.load),
            "pool_seats": add_up(blocks.pool, problem.pool_capacity),
            "over_limit": on_options(case.is_over_limit & ~problem.is_forbidden & ~case.is_off_pin),
            "forbidden": on_options(problem.is_forbidden),
        }
    )
    for name, rows in _names(model, labelling, blocks, members).items():
        names = rows.group_by("block").agg(
            pl.col("id").head(NAMED).alias(name), pl.len().alias(f"num_{name}")
        )
        facts = facts.join(names, "block", "left", maintain_order="left")
        facts = facts.with_columns(pl.col(name).fill_null([]), pl.col(f"num_{name}").fill_null(0))
    return facts


def _names(
    model: FlowModel, labelling: Labelling, blocks: Blocks, members: pl.DataFrame
) -> dict[str, pl.DataFrame]:
    problem = model.problem
    groups, units = members.filter(role="group"), members.filter(role="unit")
    is_own = bool(labelling.case.has_sibling.any())
    if blocks.lack == Lack.SEATS:
        units = pl.concat([units, groups.with_columns(id="unit")]).unique(["block", "id"]).sort("block", "id")
    pinned = np.flatnonzero((blocks.task != NONE) & (problem.pin != NONE))
    pins = _rows("task", blocks.task, pinned, model.task_ids)
    pins = pins.with_columns(unit=model.unit_ids.gather(problem.option_unit[problem.pin[pinned]]))

    def units_that(is_so: np.ndarray) -> pl.DataFrame:
        return _rows("unit", blocks.unit, np.flatnonzero((blocks.unit != NONE) & is_so), model.unit_ids).sort(
            "id"
        )

    has_minimum = (problem.min_load > 0) & (labelling.load <= problem.min_load)
    return {
        "tasks": members.filter(role="task"),
        "units": units,
        "pools": members.filter(role="pool"),
        "groups": groups.filter(not is_own).with_columns(id=pl.format("{} at {}", "id", "unit")),
        "own_groups": groups.filter(is_own),
        "pins": pins.sort("id", "unit").with_columns(id=pl.format("{} to {}", "id", "unit")),
        "minimums": units_that(has_minimum),
        "closable": units_that(has_minimum & problem.can_close),
    }
