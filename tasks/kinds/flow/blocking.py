"""The table `blocking`: who is in each block, its cause, and a sentence about it."""

from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import polars as pl

from solvers.arrays import Indices, expand_ranges
from solvers.diagnosis.blocks import Blocks, Labelling, Lack
from solvers.flow.problem import NONE
from solvers.flow.result import UNFILLED
from solvers.flow.rules.barred import Busy, Ineligible, Pins
from tasks.kinds.flow.model import FlowModel
from tasks.words import count, some, with_article

Facts = dict[str, Any]

NAMED = 4
"""How many ids of one sort a sentence names."""


@dataclass(frozen=True, eq=False)
class Blocking:
    table: pl.DataFrame
    blocks: pl.DataFrame  # block, lack, index among those of its lack, shortfall, cause, text, first, is_lone


def tabulate_blocks(model: FlowModel, labelling: Labelling, found: list[Blocks]) -> Blocking:
    """Describe the blocks, and number them from 1, largest shortfall first, whatever the lottery."""
    members, summaries = [], []
    for blocks in found:
        rows = members_of(model, labelling, blocks)
        facts = facts_of(model, labelling, blocks, rows)
        causes, texts = zip(*(_DESCRIBE[blocks.lack](model, block) for block in facts), strict=True)
        summary = pl.DataFrame(
            {
                "shortfall": blocks.shortfall,
                "num_tasks": [block["num_tasks"] for block in facts],
                "index": np.arange(len(blocks), dtype=np.int32),
                "lack": np.full(len(blocks), blocks.lack, np.int32),
                "cause": causes,
                "text": texts,
                "first": [(block["tasks"] or block["units"])[0] for block in facts],
                "is_lone": [not block["num_units"] for block in facts],
            }
        )
        summaries.append(summary)
        members.append(rows.rename({"block": "index"}).with_columns(lack=pl.lit(int(blocks.lack))))
    order = ["lack", -pl.col("shortfall"), -pl.col("num_tasks"), "first", "text"]
    numbered = pl.concat(summaries).sort(order).with_row_index("block", 1)
    table = pl.concat(members).join(numbered, ["lack", "index"], maintain_order="left")
    table = table.select("block", "role", "id", "unit", "shortfall", "cause", "text")
    return Blocking(table.sort("block", maintain_order=True), numbered)


def _named(facts: Facts, name: str) -> str:
    return some(facts[name], facts[f"num_{name}"])


def _who(model: FlowModel, facts: Facts) -> str:
    number = facts["num_tasks"]
    return (
        facts["tasks"][0] if number == 1 else f"{count(number, model.words.task)} ({_named(facts, 'tasks')})"
    )


def _in_slot(facts: Facts) -> str:
    is_said = facts["num_units"] and facts["has_own_seats"]
    return (
        f" in slot {facts['slots'][0]}"
        if facts["is_part"] and not is_said and facts["num_slots"] == 1
        else ""
    )


def _too_few_seats(model: FlowModel, facts: Facts) -> tuple[str, str]:
    if not facts["num_units"]:
        return _no_way(model, facts)
    needed, short, is_one = facts["needed"], facts["shortfall"], facts["num_tasks"] == 1
    who, units, seats = _who(model, facts), _named(facts, "units"), needed - short
    given = f"{seats:,}" if seats else "none"
    if facts["is_part"] and facts["num_slots"] != 1:
        text = f"{who} can only go to {units} for {needed:,} of the {model.words.seat}s needed, "
        text += f"and can get {given} there"
    elif needed == facts["num_tasks"]:
        text = f"{who} can only go to {units}{_in_slot(facts)}, which can take {given}"
        text += "" if is_one else " of them"
    else:
        need = f"{'needs' if is_one else 'need'} {count(needed, model.words.seat)}"
        text = f"{who} {need} but can only go to {units}, which can give {given}"
    are_pins_at_fault = facts["num_pins"] > seats
    cause = "pins" if are_pins_at_fault else "capacity"
    if not are_pins_at_fault and facts["num_pools"]:
        cause = "pool"
    elif not are_pins_at_fault and (facts["num_groups"] or facts["num_own_groups"]):
        cause = "group"
    text += f": {short:,} too few."
    if facts["num_seatless_units"] == facts["num_units"] and not facts["is_part"]:  # a remark says the rest
        text = f"{who} can only go to {units}."
    return cause, " ".join([_within(model, facts) + text, *_remarks(model, facts)])


def _no_way(model: FlowModel, facts: Facts) -> tuple[str, str]:
    who = _who(model, facts)
    if facts["over_limit"]:
        text = f"{_within(model, facts)}{who} has no option{_in_slot(facts)}."
        return "max_worst", " ".join([text, *_remarks(model, facts | {"forbidden": 0})])
    also = " Rules forbid the others." if facts["forbidden"] else ""
    if facts["busy"]:
        option = "option that they are eligible for" if facts["ineligible"] else "option"
        return "busy", f"{who} has no {option}{_in_slot(facts)} outside their busy times.{also}"
    if facts["ineligible"]:
        return "ineligible", f"A quota of 0 leaves {who} eligible for no option{_in_slot(facts)}.{also}"
    if facts["forbidden"] or facts["held_by_pin"]:
        return "rules", f"Rules forbid every option of {who}{_in_slot(facts)}."
    return "no_options", f"{who} has no options."


def _too_few_tasks(model: FlowModel, facts: Facts) -> tuple[str, str]:
    load, short = facts["load"], facts["shortfall"]
    need = "needs" if facts["num_units"] == 1 else "together need"
    text = (
        f"{_named(facts, 'units')} {need} at least {count(load + short, model.words.task)} (min_load), but "
    )
    text += f"{f'only {load:,}' if load else 'none'} can go there: {short:,} too few."
    return "min_load", " ".join([_within(model, facts) + text, *_remarks(model, facts)])


def _too_small_a_pool(model: FlowModel, facts: Facts) -> tuple[str, str]:
    is_one = facts["num_pools"] == 1
    pools = f"The {'pool' if is_one else 'pools'} {_named(facts, 'pools')} {'holds' if is_one else 'hold'}"
    claims = f"the min_load of {_named(facts, 'minimums')}"
    if facts["num_tasks"]:
        claims += f", with {_who(model, facts)} who can go nowhere else,"
    text = f"{pools} {facts['pool_seats']:,}, but {claims} takes {facts['shortfall']:,} more."
    remarks = _remarks(model, facts | {"num_full_pools": 0, "num_seatless_pools": 0})
    return "pool_min_load", " ".join([text, *remarks])


def _within(model: FlowModel, facts: Facts) -> str:
    return f"With {model.phrases.own_limit}, " if facts["over_limit"] else ""


def _remarks(model: FlowModel, facts: Facts) -> list[str]:
    """What else than capacity holds the block back."""
    remarks = []
    none = f"no {model.words.seat}s"
    if number := facts["num_seatless_units"]:
        remarks.append(model.phrases.seatless(_named(facts, "seatless_units"), number == 1))
    for sort, one, many in (
        ("full_pools", "is full", "are full"),
        ("seatless_pools", f"has {none}", f"have {none}"),
    ):
        if number := facts[f"num_{sort}"]:
            pools = _named(facts, sort)
            remarks.append(f"The pool {pools} {one}." if number == 1 else f"The pools {pools} {many}.")
    if number := facts["num_groups"]:
        groups = _named(facts, "groups")
        remarks.append(
            f"The group {groups} takes one." if number == 1 else f"The groups {groups} take one each."
        )
    if facts["num_own_groups"]:
        remarks.append(f"Nobody takes {with_article(model.words.unit)} twice.")
    if number := facts["num_pins"]:
        remarks.append(f"{'A rule pins' if number == 1 else 'Rules pin'} {_named(facts, 'pins')}.")
    if facts["forbidden"]:
        remarks.append("Rules forbid other options.")
    for bar, cause in (("held_by_pin", "Pins"), ("busy", "Busy times"), ("ineligible", "Quotas of 0")):
        if facts[bar]:
            remarks.append(f"{cause} rule out other options.")
    return remarks


_DESCRIBE = {Lack.SEATS: _too_few_seats, Lack.TASKS: _too_few_tasks, Lack.POOL: _too_small_a_pool}


def members_of(model: FlowModel, labelling: Labelling, blocks: Blocks) -> pl.DataFrame:
    """A row for each member of a block: block, role, id and unit. An owner's group has the owner's id."""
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
    inputs, problem = labelling.inputs, model.problem

    def add_up(block: Indices, values: np.ndarray) -> np.ndarray:
        kept = (block != NONE) & (values != 0)
        return np.bincount(block[kept], values[kept], len(blocks)).astype(np.int64)

    def on_options(is_counted: np.ndarray) -> np.ndarray:
        """How many tasks of each block have such an option."""
        if not is_counted.any():
            return np.zeros(len(blocks), np.int64)
        has_one = np.logical_or.reduceat(np.append(is_counted, False), problem.option_start[:-1])
        return add_up(blocks.task, has_one & (np.diff(problem.option_start) > 0))

    def at_units(is_counted: np.ndarray) -> np.ndarray:
        """How many such options lead to each block's units."""
        return add_up(blocks.unit, np.bincount(problem.option_unit[is_counted], minlength=problem.num_units))

    def on_barred(sort: type) -> np.ndarray:
        is_barred = np.zeros(problem.num_options, np.bool_)
        for rule in problem.side_rules:
            is_barred[rule.barred] |= isinstance(rule, sort)
        if sort is Pins and model.asked is not None:
            is_barred[problem.option_task == problem.option_task[model.asked[0]]] = False
        return on_options(is_barred)

    is_needed = (blocks.task != NONE) & (labelling.option != UNFILLED)
    numbers = {
        "shortfall": blocks.shortfall,
        "needed": np.bincount(blocks.task[is_needed], minlength=len(blocks)),
        "is_part": _is_part(model, blocks) if inputs.has_sibling.any() else np.zeros(len(blocks), np.bool_),
        "has_own_seats": np.full(len(blocks), model.is_divided and model.units["slot"].count() > 0),
        "load": add_up(blocks.unit, labelling.load),
        "pool_seats": add_up(blocks.pool, problem.pool_capacity),
        "over_limit": (at_units if blocks.lack == Lack.TASKS else on_options)(
            inputs.is_over_limit & ~problem.is_forbidden & ~inputs.is_off_pin & ~inputs.is_ruled_out
        ),
        "forbidden": on_options(problem.is_forbidden),
        "busy": on_barred(Busy),
        "ineligible": on_barred(Ineligible),
        "held_by_pin": on_barred(Pins),
    }
    columns = {name: values.tolist() for name, values in numbers.items()}
    for name, rows in _names(model, labelling, blocks, members).items():
        columns[name], columns[f"num_{name}"] = _first_names(rows, len(blocks))
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def _is_part(model: FlowModel, blocks: Blocks) -> np.ndarray:
    """For each block: some student in it has other requests that are not."""
    owner, block = (values[model.problem.is_request] for values in (model.owner, blocks.task))
    parted = np.flatnonzero((np.diff(owner) == 0) & (np.diff(block) != 0))
    return np.isin(np.arange(len(blocks)), block[np.append(parted, parted + 1)])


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
    without_seats = model.unit_ids.filter(problem.max_capacity == 0)
    seatless_units = units.filter(pl.col("id").is_in(without_seats.implode()))
    if model.is_divided:
        name = pl.col("id").replace(model.unit_ids, model.phrases.unit_names)
        units, seatless_units = units.with_columns(name), seatless_units.with_columns(name)
    is_asked = np.isin(problem.pin, [] if model.asked is None else model.asked)
    pinned = np.flatnonzero((blocks.task != NONE) & (problem.pin != NONE) & ~is_asked)
    pins = _rows("task", blocks.task, pinned, model.task_ids)
    pins = pins.with_columns(unit=model.phrases.unit_names.gather(problem.option_unit[problem.pin[pinned]]))

    def units_that(is_so: np.ndarray) -> pl.DataFrame:
        chosen = np.flatnonzero((blocks.unit != NONE) & is_so)
        return _rows("unit", blocks.unit, chosen, model.phrases.unit_names).sort("id")

    pools, seatless = members.filter(role="pool"), model.pool_ids.filter(problem.pool_capacity == 0)
    is_seatless = pl.col("id").is_in(seatless.implode())
    has_minimum = (problem.min_load > 0) & (labelling.load <= problem.min_load)
    in_slots = np.flatnonzero(blocks.task != NONE) if labelling.inputs.has_slots else np.zeros(0, np.int64)
    return {
        "slots": _rows("task", blocks.task, in_slots, model.task_slots).drop_nulls("id").unique().sort("id"),
        "tasks": members.filter(role="task"),
        "units": units,
        "seatless_units": seatless_units,
        "pools": pools,
        "full_pools": pools.filter(~is_seatless),
        "seatless_pools": pools.filter(is_seatless),
        "groups": groups.filter(not is_own).with_columns(id=pl.format("{} at {}", "id", "unit")),
        "own_groups": groups.filter(is_own),
        "pins": pins.sort("id", "unit").with_columns(id=pl.format("{} to {}", "id", "unit")),
        "minimums": units_that(has_minimum),
    }
