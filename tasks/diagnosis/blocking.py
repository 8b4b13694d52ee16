"""The table `blocking`, with a cause and a sentence for each block."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from solvers.diagnosis.blocks import Blocks, Labelling, Lack
from tasks.diagnosis.members import Facts, facts_of, members_of
from tasks.diagnosis.phrases import some
from tasks.kinds.flow.model import FlowModel
from tasks.words import amount, count


@dataclass(frozen=True, eq=False)
class Blocking:
    table: pl.DataFrame
    blocks: pl.DataFrame  # block, lack, index among those of its lack, shortfall, cause, text, first, is_lone


def tabulate_blocks(model: FlowModel, labelling: Labelling, found: list[Blocks]) -> Blocking:
    """Blocks count from 1, the largest shortfall first, in an order that no lottery changes."""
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
    return f" in slot {facts['slots'][0]}" if facts["is_part"] and facts["num_slots"] == 1 else ""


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
    return cause, " ".join([f"{_within(model, facts)}{text}: {short:,} too few.", *_remarks(model, facts)])


def _no_way(model: FlowModel, facts: Facts) -> tuple[str, str]:
    who = _who(model, facts)
    if facts["over_limit"]:
        pins = f" A rule pins {_named(facts, 'pins')}." if facts["num_pins"] else ""
        limit = amount(model.settings.max_worst or 0)
        return "max_worst", f"{who} has no option within max_worst {limit}{_in_slot(facts)}.{pins}"
    if facts["forbidden"]:
        return "rules", f"Rules forbid every option of {who}{_in_slot(facts)}."
    return "no_options", f"{who} has no options."


def _too_few_tasks(model: FlowModel, facts: Facts) -> tuple[str, str]:
    load, short = facts["load"], facts["shortfall"]
    need = "needs" if facts["num_units"] == 1 else "together need"
    text = (
        f"{_named(facts, 'units')} {need} at least {count(load + short, model.words.task)} (min_load), but "
    )
    text += f"{f'only {load:,}' if load else 'none'} can go there: {short:,} too few."
    return "min_load", " ".join([text, *_remarks(model, facts), *_closing(facts)])


def _too_small_a_pool(model: FlowModel, facts: Facts) -> tuple[str, str]:
    is_one = facts["num_pools"] == 1
    pools = f"The {'pool' if is_one else 'pools'} {_named(facts, 'pools')} {'holds' if is_one else 'hold'}"
    claims = f"the min_load of {_named(facts, 'minimums')}"
    if facts["num_tasks"]:
        claims += f", with {_who(model, facts)} who can go nowhere else,"
    text = f"{pools} {facts['pool_seats']:,}, but {claims} takes {facts['shortfall']:,} more."
    remarks = _remarks(model, facts | {"num_full_pools": 0, "num_seatless_pools": 0})
    return "pool_min_load", " ".join([text, *remarks, *_closing(facts)])


def _within(model: FlowModel, facts: Facts) -> str:
    return f"Within max_worst {amount(model.settings.max_worst or 0)}, " if facts["over_limit"] else ""


def _remarks(model: FlowModel, facts: Facts) -> list[str]:
    """What else than capacity holds the block back."""
    remarks = []
    none = f"no {model.words.seat}s"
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
        remarks.append(f"Nobody takes a {model.words.unit} twice.")
    if number := facts["num_pins"]:
        remarks.append(f"{'A rule pins' if number == 1 else 'Rules pin'} {_named(facts, 'pins')}.")
    if facts["forbidden"]:
        remarks.append("Rules forbid other options.")
    return remarks


def _closing(facts: Facts) -> list[str]:
    closable = some(facts["closable"], facts["num_closable"], "or")
    return [f"Closing {closable} gives no full plan either."] if closable else []


_DESCRIBE = {Lack.SEATS: _too_few_seats, Lack.TASKS: _too_few_tasks, Lack.POOL: _too_small_a_pool}
