"""A planner's questions, each as a change of the input.

Each takes the input of the plan that is asked about, with any earlier edits in it, and raises
`InvalidInputError` for an unknown id or a request that makes no sense. Only `repair` loads a solver.
"""

from dataclasses import dataclass
from typing import Any

import polars as pl

from schemas.findings import InvalidInputError
from schemas.inputs import KINDS, main_table
from schemas.settings import UNLIMITED
from tasks.records import Validated
from tasks.scenarios.differences import Keys, as_change, as_edit, edits_between, lifting, new_row, removals
from tasks.scenarios.targets import (
    Target,
    find_task,
    find_unit,
    listing_table,
    pair_columns,
    pairs_of,
    rules_of,
)
from tasks.words import count, listing, plural

_IS_PIN = pl.col("rule") == "pin"
_MOST_TOLD = 8  # changes of a repair


class AlreadySoError(InvalidInputError):
    """The input is as the question asks."""


@dataclass(frozen=True)
class WhatIf:
    text: str  # a short phrase, such as "Pottery has 20 seats"
    change: dict[str, Any]


def offered(validated: Validated) -> tuple[str, ...]:
    """The names of the functions here that apply to this input."""
    columns = {name for table in KINDS[str(validated.kind)].values() for name in table.columns}
    needs = {"seats": "capacity", "close": "capacity", "pin": "rule", "forbid": "rule"}
    needs |= {"absent": "available", "present": "available"}
    return (*(name for name, column in needs.items() if column in columns), "repair")


def _find(validated: Validated, question: str, unit: str) -> Target:
    if question not in offered(validated):
        raise InvalidInputError(f"This cannot be asked of {validated.words.units}.")
    return find_unit(validated, unit)


def seats(validated: Validated, unit: str, number: int) -> WhatIf:
    """Give a unit so many seats. It keeps its seats at extra cost, and its minimum falls if it must."""
    target, seat = _find(validated, "seats", unit), validated.words.seat
    if (
        isinstance(number, bool)
        or not isinstance(number, int | float)
        or not 0 <= number < UNLIMITED
        or number % 1
    ):
        raise InvalidInputError(f"The number of {plural(seat)} should be a whole number, from 0.")
    rows, number = target.rows, int(number)
    if len(sections := rows["section"].drop_nulls().unique(maintain_order=True)) > 1:
        names = listing(sections.to_list(), joint="or")
        raise InvalidInputError(f"The {plural(seat)} of {unit} are in its sections. Choose {names}.")
    if (rows["capacity"] == number).all():
        raise AlreadySoError(f"{unit} has {count(number, seat)} already.")
    extra = (pl.col("max_capacity") - pl.col("capacity")) * (number > 0)
    most = pl.when(extra > 0, pl.col("max_capacity") == UNLIMITED).then(UNLIMITED).otherwise(extra + number)
    new = rows.with_columns(
        capacity=pl.lit(number, pl.Int64),
        max_capacity=most.clip(upper_bound=UNLIMITED),
        min_load=pl.col("min_load").clip(upper_bound=number),
    )
    text = f"{unit} has {count(number, seat)}"
    text += " in each slot" * (len(rows) > 1 or bool(target.section and target.slot))
    if (more := new.select(pl.col("max_capacity").max()).item()) > number:
        text += f", and {'any' if more == UNLIMITED else f'up to {more - number:,}'} more as overload"
    if not new["min_load"].equals(rows["min_load"]):
        text += f", and its minimum falls to {number:,}"
    return WhatIf(text, as_change(**_seat_edits(validated, target, rows, new)))


def _seat_edits(
    validated: Validated, target: Target, old: pl.DataFrame, new: pl.DataFrame
) -> dict[str, list[Keys]]:
    """The edits that give units their new seats. A slot that has no row of its own gets one."""
    edits: dict[str, list[Keys]] = {"add": [], "set": []}
    whole = listing_table(validated, "unit")
    for was, row in zip(old.iter_rows(named=True), new.iter_rows(named=True), strict=True):
        table = KINDS[str(validated.kind)]["sections"] if row["section"] else whole
        ids = {table.key[0]: row["whole"]} | ({"section": row["section"]} if row["section"] else {})
        if not row["section"] and (target.slot or target.siblings.filter("has_row")["slot"].count()):
            ids["slot"] = row["slot"] if row["has_row"] else None
        names = ["capacity", "max_capacity", *["min_load"] * (row["min_load"] != was["min_load"])]
        if target.slot and not row["has_row"]:
            edits["add"].append(new_row(table, row))
        elif (edit := as_edit(table, ids | {name: row[name] for name in names})) not in edits["set"]:
            edits["set"].append(edit)
    return edits


def close(validated: Validated, unit: str) -> WhatIf:
    """Take away a unit's seats, its minimum and its pins, and those of the sections that need it."""
    target = _find(validated, "close", unit)
    if (target.rows["max_capacity"] == 0).all():
        raise AlreadySoError(f"{unit} is closed already.")
    rows, rules = target.rows, rules_of(validated)
    is_on_it = pl.col("in_slot") == target.slot if target.slot else pl.lit(True)
    if target.section:
        rows = _closing_with(target)
        is_all = len(rows) == len(target.siblings.filter(pl.col("max_capacity") > 0))
        is_on_it = pl.col("section").is_in(rows["section"].implode()) | is_all
    pins = rules.filter(_IS_PIN, is_on_it, unit=target.unit)
    none = pl.lit(0, pl.Int64)
    edits = _seat_edits(
        validated, target, rows, rows.with_columns(capacity=none, max_capacity=none, min_load=none)
    )
    if not target.section and rows["section"].count():  # in one edit, which closes any later section too
        shut = {"course": target.unit, "capacity": 0, "max_capacity": 0, "min_load": 0}
        edits = {"set": [as_edit(KINDS[str(validated.kind)]["sections"], shut)]}
    others = sorted(set(rows["section"]) - {target.section}) if target.section else []
    text = f"{unit} is closed" + " in each slot" * bool(target.section and target.slot)
    text += f", and with it {listing(others)}" * bool(others)
    return WhatIf(text + _dropping(pins), as_change(remove=_rule_removals(validated, pins), **edits))


def _closing_with(target: Target) -> pl.DataFrame:
    """The open sections that nobody could take once the target is closed, and the target itself."""
    sections, name = target.siblings, pl.col("section")
    closed = {target.section, *sections.filter(max_capacity=0)["section"]}
    while True:
        is_closed = name.is_in(list(closed))
        lacks_a_part = is_closed.all().over("config", "part")
        marked = sections.with_columns(lacks_a_part=lacks_a_part, is_closed=is_closed)
        is_cut_off = pl.col("lacks_a_part").any().over("config") | pl.col("parent").is_in(list(closed))
        if not (more := set(marked.filter(is_cut_off, ~pl.col("is_closed"))["section"])):
            return sections.filter(is_closed, pl.col("max_capacity") > 0)
        closed |= more


def absent(validated: Validated, unit: str) -> WhatIf:
    """Mark a worker absent, and drop their pins."""
    target = _find(validated, "absent", unit)
    if not target.rows["available"].item():
        raise AlreadySoError(f"{unit} is absent already.")
    table, pins = listing_table(validated, "unit"), rules_of(validated).filter(_IS_PIN, unit=unit)
    edit = as_edit(table, {table.key[0]: unit, "available": False})
    return WhatIf(
        f"{unit} is absent{_dropping(pins)}", as_change(remove=_rule_removals(validated, pins), set=[edit])
    )


def present(validated: Validated, unit: str) -> WhatIf:
    """Call in a worker who is absent."""
    if _find(validated, "present", unit).rows["available"].item():
        raise AlreadySoError(f"{unit} is present already.")
    table = listing_table(validated, "unit")
    return WhatIf(
        f"{unit} is present", as_change(set=[as_edit(table, {table.key[0]: unit, "available": True})])
    )


def forbid(validated: Validated, task: str, unit: str) -> WhatIf:
    """Keep a task from a unit, in place of any pin there."""
    target = _find(validated, "forbid", unit)
    find_task(validated, task)
    if target.slot and target.slot not in pairs_of(validated).filter(task=task)["slot"]:
        raise InvalidInputError(f"{task} chose nothing in the slot {target.slot}.")
    rules = rules_of(validated).filter(task=task, unit=target.unit)
    if len(rules.filter(~_IS_PIN, _covers(target.section, target.slot))):
        raise AlreadySoError(f"{task} is kept from {unit} already.")
    within = {"section": target.section, "in_slot": target.slot}
    pins = rules.filter(_IS_PIN, **{name: value for name, value in within.items() if value})
    rule = _new_rule(validated, task, target, "forbid", target.slot)
    change = as_change(remove=_rule_removals(validated, pins), add=[rule])
    return WhatIf(f"{task} does not go to {unit}{_dropping(pins)}", change)


def pin(validated: Validated, task: str, unit: str) -> WhatIf:
    """Put a task in a unit, in place of the rules that say otherwise. An unlisted unit is listed last."""
    target = _find(validated, "pin", unit)
    person, pairs = find_task(validated, task), pairs_of(validated)
    _refuse_hopeless_pin(validated, task, person, target)
    slot = _slot_of_pin(task, target, pairs)
    rules = rules_of(validated).filter(task=task)
    if len(rules.filter(_IS_PIN, _is("section", target.section), _is("in_slot", slot), unit=target.unit)):
        raise AlreadySoError(f"{task} is pinned to {unit} already.")
    bans = rules.filter(~_IS_PIN, _covers(target.section, slot), unit=target.unit)
    rivals = _rival_pins(validated, person, target, slot, rules.filter(_IS_PIN))
    pair = _new_pair(validated, task, person, target, slot, pairs)
    text = f"{task} goes to {unit}" + f" in {slot}" * (slot != target.slot)
    text += " (not listed, so it counts as the last choice)" * bool(pair)
    if len(others := rivals.filter(pl.col("unit") != target.unit)["unit"].unique(maintain_order=True)):
        text += f", and is no longer pinned to {listing(others.to_list())}"
    remove = lifting(
        _rule_removals(validated, pl.concat([bans, rivals])), {(task, target.unit)} if pair else set()
    )
    return WhatIf(
        text, as_change(remove=remove, add=[*pair, _new_rule(validated, task, target, "pin", slot)])
    )


def _refuse_hopeless_pin(validated: Validated, task: str, person: Keys, target: Target) -> None:
    rows, words = target.rows, validated.words
    if "available" in rows.columns and not rows["available"].item():
        raise InvalidInputError(f"{target.label} is absent.")
    if "max_capacity" in rows.columns and (rows["max_capacity"] == 0).all():
        raise InvalidInputError(f"{target.label} is closed. Give it {plural(words.seat)} first.")
    if not _demand(validated, person):
        raise InvalidInputError(f"{task} has a demand of 0, and so gets no {words.unit}.")


def _demand(validated: Validated, person: Keys) -> int:
    return validated.settings.demand if person.get("demand") is None else int(person["demand"])


def _slot_of_pin(task: str, target: Target, pairs: pl.DataFrame) -> str | None:
    """The slot in which the task likes the unit best, or else the first of its slots that has the unit."""
    if not pairs["slot"].count():
        return None
    own = pairs.filter(task=task)
    held = target.rows.filter(pl.col("max_capacity") > 0)["slot"]
    held = held if held.count() else pairs.filter(unit=target.unit)["slot"]
    possible = own.filter(pl.col("slot").is_in(held.implode())) if len(held) else own
    if possible.is_empty():
        raise InvalidInputError(f"{task} chose nothing in a slot in which {target.label} is held.")
    is_other = pl.col("unit") != target.unit
    return str(possible.sort(is_other, "rank", -pl.col("score"), "slot")["slot"][0])


def _rival_sections(target: Target) -> list[str]:
    """The sections that nobody takes together with the target."""
    if target.section is None:
        return []
    row = target.rows.row(0, named=True)
    rivals = target.siblings.filter(_is("part", row["part"]) | ~_is("config", row["config"]))
    return [section for section in rivals["section"] if section != target.section]


def _rival_pins(
    validated: Validated, person: Keys, target: Target, slot: str | None, pins: pl.DataFrame
) -> pl.DataFrame:
    """The task's pins that cannot stay. Of more than it has room for, the earliest go."""
    is_same = pl.col("unit") == target.unit
    is_rival = is_same & pl.col("section").is_in(_rival_sections(target))
    if slot:
        return pins.filter(is_rival | (is_same != _is("in_slot", slot)))
    others = pins.filter(~is_same)["unit"].unique(maintain_order=True)
    surplus = others.head(max(0, len(others) + 1 - _demand(validated, person)))
    return pins.filter(is_rival | pl.col("unit").is_in(surplus.implode()))


def _new_pair(
    validated: Validated, task: str, person: Keys, target: Target, slot: str | None, pairs: pl.DataFrame
) -> list[Keys]:
    """The row that the main table needs for a pin, if any. Raises where it would have to be made up."""
    table, settings = main_table(str(validated.kind)), validated.settings
    own = pairs.filter(_is("slot", slot), task=task)
    listed = own.filter(unit=target.unit)
    if settings.unranked is not None or not set(listed["section"]) <= set(_rival_sections(target)):
        return []
    if len(listed):
        chosen = listing(listed["section"].to_list())
        raise InvalidInputError(f"Of {target.unit}, {task} chose only {chosen}. Pin to a section that fits.")
    if table.columns[table.values[0]].form == "duration":
        if person["time"] is None:
            raise InvalidInputError(f"The input gives {target.label} no time for {task}.")
        held = target.rows.row(0, named=True)["skills"] or []
        if lacking := [skill for skill in person["skill"] or () if skill not in held]:
            raise InvalidInputError(f"{target.label} lacks the skill {listing(lacking)}, which {task} needs.")
        return []
    name = next((name for name in table.values if pairs[name].count()), table.values[0])
    known = pl.col(name).min() if name == "score" else pl.col(name).max()
    worst = (own if len(own) else pairs).select(known).item() or 0
    if name == "rank":
        worst = min(worst + 1, len(settings.rank_costs)) if settings.rank_costs else worst + 1
    columns = pair_columns(validated)
    cells = {columns["task"]: task, columns["unit"]: target.unit, "slot": slot, name: worst}
    return [new_row(table, cells | {"size": own["size"].max() if "size" in own.columns else None})]


def _is(column: str, value: str | None) -> pl.Expr:
    return pl.col(column).eq_missing(pl.lit(value, pl.String))


def _covers(section: str | None, slot: str | None) -> pl.Expr:
    """Whether a rule holds for all of this section and slot."""
    return (_is("section", None) | _is("section", section)) & (_is("slot", None) | _is("slot", slot))


def _new_rule(validated: Validated, task: str, target: Target, rule: str, slot: str | None) -> Keys:
    cells = {"task": task, "unit": target.unit, "rule": rule, "slot": slot, "section": target.section}
    return new_row(KINDS[str(validated.kind)]["rules"], cells)


def _rule_removals(validated: Validated, rules: pl.DataFrame) -> list[Keys]:
    near = validated.tables["rules"].join(rules, ["task", "unit"], "semi")
    return removals(KINDS[str(validated.kind)]["rules"], rules, near)


def _dropping(pins: pl.DataFrame) -> str:
    return f", and {count(len(pins), 'pin')} {'is' if len(pins) == 1 else 'are'} dropped" * (len(pins) > 0)


def can_repair(validated: Validated, repairs: pl.DataFrame) -> bool:
    """Whether these rows of `repairs` can be made. In a kind with no pairs, all but a limit is advice."""
    has_pairs = bool(main_table(str(validated.kind)).values)
    return not repairs.is_empty() and (has_pairs or set(repairs["change"]) == {"raise_limit"})


def repair(validated: Validated, repairs: pl.DataFrame) -> WhatIf:
    """Make these rows of the table `repairs`."""
    from tasks.repair import apply_repairs, can_apply

    if not can_apply(str(validated.kind), repairs):
        raise InvalidInputError("There is no repair that can be made here. Change the files by hand.")
    repaired = apply_repairs(validated, repairs)
    edits = edits_between(validated, repaired)
    if len(allowed := repairs.filter(change="allow")):
        edits["remove"] = lifting(edits["remove"], set(allowed.select("task", "unit").iter_rows()))
    limits = {name: value for name, value in repaired.settings if value != getattr(validated.settings, name)}
    if not (change := limits | as_change(**edits)):
        raise InvalidInputError("This repair is made already.")
    told, more = " ".join(repairs["text"].head(_MOST_TOLD)), len(repairs) - _MOST_TOLD
    return WhatIf(f"{told} And {count(more, 'more change')}" if more > 0 else told.removesuffix("."), change)
