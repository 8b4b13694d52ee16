"""Who is in each block, by id, and the facts that its sentence is made from."""

from itertools import islice
from typing import Any

import numpy as np
import polars as pl

from solvers.arrays import Indices, expand_ranges
from solvers.diagnosis.blocks import Blocks, Labelling, Lack
from solvers.flow.problem import NONE
from tasks.kinds.flow.model import FlowModel

Facts = dict[str, Any]

NAMED = 4
"""How many ids of one sort a sentence names."""


def members_of(model: FlowModel, labelling: Labelling, blocks: Blocks) -> pl.DataFrame:
    """Columns block, role, id and unit. An owner's own group goes by the owner's id."""
    problem, owner = model.problem, model.owner
    tasks = np.flatnonzero(blocks.task != NONE)
    rows = _rows("task", blocks.task, tasks, model.task_ids)
    if labelling.inputs.has_sibling.any():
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
    parts, nodes = [rows.sort("block", "id"), group_rows.sort("block", "id", "unit")], labelling.nodes
    for role, block, first, ids in (
        ("unit", blocks.unit, nodes.first_unit, model.unit_ids),
        ("pool", blocks.pool, nodes.first_pool, model.pool_ids),
    ):
        own, node = np.flatnonzero(block != NONE), blocks.shared[:, 1]
        shared = blocks.shared[(first <= node) & (node < first + len(block))]
        in_block = np.append(block[own], shared[:, 0]).astype(np.int32)
        parts.append(
            _named_rows(role, in_block, np.append(own, shared[:, 1] - first), ids).sort("block", "id")
        )
    return pl.concat(parts)


def _rows(role: str, block: Indices, which: np.ndarray, ids: pl.Series) -> pl.DataFrame:
    return _named_rows(role, block[which], which, ids)


def _named_rows(role: str, in_block: Indices, which: np.ndarray, ids: pl.Series) -> pl.DataFrame:
    roles, units = (pl.Series([text], dtype=pl.String).new_from_index(0, len(which)) for text in (role, None))
    return pl.DataFrame(
        {"block": in_block, "role": roles, "id": ids.gather(which).cast(pl.String), "unit": units}
    )


def facts_of(model: FlowModel, labelling: Labelling, blocks: Blocks, members: pl.DataFrame) -> list[Facts]:
    """For each block: counts, and for each sort of thing its first names and their number."""
    case, problem = labelling.inputs, model.problem

    def add_up(block: Indices, values: np.ndarray) -> np.ndarray:
        kept = (block != NONE) & (values != 0)
        return np.bincount(block[kept], values[kept], len(blocks)).astype(np.int64)

    def on_options(is_counted: np.ndarray) -> np.ndarray:
        """How many tasks of each block have such an option."""
        if not is_counted.any():
            return np.zeros(len(blocks), np.int64)
        has_one = np.logical_or.reduceat(np.append(is_counted, False), problem.option_start[:-1])
        return add_up(blocks.task, has_one & (np.diff(problem.option_start) > 0))

    numbers = {
        "shortfall": blocks.shortfall,
        "needed": np.bincount(blocks.task[blocks.task != NONE], minlength=len(blocks)),
        "is_part": _is_part(model, blocks) if case.has_sibling.any() else np.zeros(len(blocks), np.bool_),
        "load": add_up(blocks.unit, labelling.load),
        "pool_seats": add_up(blocks.pool, problem.pool_capacity),
        "over_limit": on_options(case.is_over_limit & ~problem.is_forbidden & ~case.is_off_pin),
        "forbidden": on_options(problem.is_forbidden),
    }
    columns = {name: values.tolist() for name, values in numbers.items()}
    for name, rows in _names(model, labelling, blocks, members).items():
        columns[name], columns[f"num_{name}"] = _first_names(rows, len(blocks))
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def _is_part(model: FlowModel, blocks: Blocks) -> np.ndarray:
    """For each block: some student in it has other tasks that are not."""
    parted = np.flatnonzero((np.diff(model.owner) == 0) & (np.diff(blocks.task) != 0))
    return np.isin(np.arange(len(blocks)), blocks.task[np.append(parted, parted + 1)])


def _first_names(rows: pl.DataFrame, num_blocks: int) -> tuple[list[list[str]], list[int]]:
    """For each block, the first ids of its rows, and how many rows it has."""
    if rows.is_empty():
        return [[]] * num_blocks, [0] * num_blocks
    block = rows["block"].to_numpy()
    number = np.bincount(block, minlength=num_blocks)
    first = np.cumsum(number) - number
    named = np.where(number > NAMED + 1, NAMED, number)  # "and 1 more" would be no shorter than the id
    places, _ = expand_ranges(first, first + named)
    ids = iter(rows["id"].gather(np.argsort(block, kind="stable")[places]).to_list())
    return [list(islice(ids, size)) for size in named.tolist()], number.tolist()


def _names(
    model: FlowModel, labelling: Labelling, blocks: Blocks, members: pl.DataFrame
) -> dict[str, pl.DataFrame]:
    problem = model.problem
    groups, units = members.filter(role="group"), members.filter(role="unit")
    is_own = bool(labelling.inputs.has_sibling.any())
    if blocks.lack == Lack.SEATS:
        units = pl.concat([units, groups.with_columns(id="unit")]).unique(["block", "id"]).sort("block", "id")
    pinned = np.flatnonzero((blocks.task != NONE) & (problem.pin != NONE))
    pins = _rows("task", blocks.task, pinned, model.task_ids)
    pins = pins.with_columns(unit=model.unit_ids.gather(problem.option_unit[problem.pin[pinned]]))

    def units_that(is_so: np.ndarray) -> pl.DataFrame:
        chosen = np.flatnonzero((blocks.unit != NONE) & is_so)
        return _rows("unit", blocks.unit, chosen, model.unit_ids).sort("id")

    pools, seatless = members.filter(role="pool"), model.pool_ids.filter(problem.pool_capacity == 0)
    is_seatless = pl.col("id").is_in(seatless.implode())
    has_minimum = (problem.min_load > 0) & (labelling.load <= problem.min_load)
    in_slots = np.flatnonzero(blocks.task != NONE) if labelling.inputs.has_slots else np.zeros(0, np.int64)
    return {
        "slots": _rows("task", blocks.task, in_slots, model.task_slots).drop_nulls("id").unique().sort("id"),
        "tasks": members.filter(role="task"),
        "units": units,
        "pools": pools,
        "full_pools": pools.filter(~is_seatless),
        "seatless_pools": pools.filter(is_seatless),
        "groups": groups.filter(not is_own).with_columns(id=pl.format("{} at {}", "id", "unit")),
        "own_groups": groups.filter(is_own),
        "pins": pins.sort("id", "unit").with_columns(id=pl.format("{} to {}", "id", "unit")),
        "minimums": units_that(has_minimum),
        "closable": units_that(has_minimum & problem.can_close),
    }
