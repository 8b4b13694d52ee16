"""The tables `unblocking` and `repairs`, and a block's actions in one sentence."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from schemas.results import columns_of
from solvers.diagnosis.actions import Action, Change
from solvers.diagnosis.augmenting import ExtraSeats
from solvers.diagnosis.repair import Repair
from solvers.flow.problem import NONE
from tasks.kinds.flow.model import FlowModel
from tasks.kinds.flow.phrases import Phrases, limit_repair, sentence
from tasks.positions import ids_at
from tasks.scaling import MAX_DECIMALS
from tasks.words import listing

CHANGE_NAMES = {
    Change.SEAT: "raise_capacity",
    Change.POOL_SEAT: "raise_pool",
    Change.DROP_PIN: "drop_rule",
    Change.DROP_FORBID: "drop_rule",
    Change.RELEASE: "release_from_group",
    Change.ADMIT: "allow",
    Change.ALLOW: "allow",
    Change.ALLOW_IN_GROUP: "allow_in_group",
}


class FoundRepair(NamedTuple):
    """The cheapest repair that a search found."""

    table: pl.DataFrame | None  # rows of `repairs`; None if there is no repair
    cost: int | None  # as `RepairCosts` count
    is_proven: bool  # that none is cheaper
    least_max_worst: int | None = None  # that works with no other change
    has_tried_max_worst: bool = False  # so that None above means that no value works


def tabulate_actions(model: FlowModel, actions: Sequence[Action], number: Mapping[int, int]) -> pl.DataFrame:
    """The table `unblocking`. `unit` gets `extra_capacity`; if `pool` is set, the pool gets one seat."""
    phrases = model.phrases
    slot_tasks = [NONE if a.change == Change.DROP_FORBID else a.task for a in actions]
    columns = {
        "block": pl.Series([number[a.block] for a in actions], dtype=pl.Int64),
        "type": pl.Series([None if a.type == NONE else a.type for a in actions], dtype=pl.Int64),
        "change": [CHANGE_NAMES[a.change] for a in actions],
        "task": ids_at(model.task_ids, [a.task for a in actions]),
        "unit": ids_at(model.unit_ids, [a.unit for a in actions]),
        "group": ids_at(model.group_ids, [a.group for a in actions]),
        "extra_capacity": [int(a.extra.adds_seat) for a in actions],
        "minimal": [a.extra != ExtraSeats.NEEDLESS for a in actions],
        "text": [_text(phrases, a) for a in actions],
        "pool": ids_at(model.pool_ids, [a.pool for a in actions]),
        "slot": ids_at(model.task_slots, slot_tasks),
    }
    return pl.DataFrame(columns).sort("block", maintain_order=True)


def _text(phrases: Phrases, action: Action) -> str:
    parts = [] if action.change in (Change.SEAT, Change.POOL_SEAT) else [_opening(phrases, action)]
    if action.extra.adds_seat:
        parts.append(phrases.add_seats(action.unit, 1))
    if action.extra.adds_pool_seat:
        parts.append(phrases.add_pool_seats(action.pool, 1))
    return sentence(", and ".join(parts))


def _opening(phrases: Phrases, action: Action) -> str:
    match action.change:
        case Change.DROP_PIN:
            return phrases.drop_pin(action.task)
        case Change.DROP_FORBID:
            return phrases.drop_forbid(action.option)
        case Change.RELEASE:
            return phrases.release(action.option)
        case Change.ADMIT:
            return phrases.admit(action.option)
        case Change.ALLOW_IN_GROUP:
            return f"{phrases.allow(action.task, action.unit)} within the group {phrases.group(action.group)}"
    return phrases.allow(action.task, action.unit)


def advice(model: FlowModel, actions: Sequence[Action], num_spare_units: int) -> str:
    """Word the simplest ways to place one more of a block's tasks, leaving out those priced `never`."""
    phrases, words = model.phrases, model.words

    def among(change: Change, extra: ExtraSeats = ExtraSeats.NONE) -> list[Action]:
        if getattr(model.settings, f"price_{change.cost_name}") == "never":
            return []
        return [action for action in actions if (action.change, action.extra) == (change, extra)]

    seats = phrases.ways_to_add_a_seat({a.unit for a in among(Change.SEAT, ExtraSeats.UNIT)})
    both = f"add a {words.seat} both to {{}} and to its pool"
    sorts = (
        *((pattern, set(map(phrases.unit, units))) for pattern, units in seats.items()),
        (
            f"add a {words.seat} to the pool {{}}",
            {phrases.pool(a.pool) for a in among(Change.POOL_SEAT, ExtraSeats.POOL)},
        ),
        (both, {phrases.unit(a.unit) for a in among(Change.SEAT, ExtraSeats.UNIT_AND_POOL)}),
        ("drop the pin of {}", {phrases.task(a.task) for a in among(Change.DROP_PIN)}),
    )
    parts = [pattern.format(listing(sorted(names), most=3, joint="or")) for pattern, names in sorts if names]
    for change in (Change.DROP_FORBID, Change.RELEASE, Change.ADMIT):
        parts += [_opening(phrases, action) for action in among(change)[:1]]
    if among(Change.ALLOW):
        parts.append(f"offer one of them another {words.unit} ({num_spare_units:,} could take one more)")
    return f"To place one more, {'; or '.join(parts[:3])}." if parts else ""


def tabulate_repair(model: FlowModel, repair: Repair) -> pl.DataFrame:
    return repairs_table(
        [*limit_rows(model, repair.max_worst), *_unit_rows(model, repair), *_task_rows(model, repair)]
    )


def repairs_table(rows: list[dict[str, Any]]) -> pl.DataFrame:
    """Each run of rows with one `change` is sorted, largest amount first."""
    table = pl.DataFrame(rows, columns_of("repairs")).drop("run_id", "dataset", "date")
    sort = pl.col("change").rle_id()
    return table.sort(sort, -pl.col("amount"), "task", "slot", "unit", "pool", maintain_order=True)


def repair_row(
    model: FlowModel, change: str, price: str, phrase: str, number: int = 1, **ids: Any
) -> dict[str, Any]:
    price_of_all = round(float(getattr(model.settings, f"price_{price}")) * number, MAX_DECIMALS)
    return {"change": change, "amount": float(number), "price": price_of_all, "text": sentence(phrase), **ids}


def closing_row(model: FlowModel) -> dict[str, Any]:
    phrase = f"let {model.words.units} close if they cannot reach their min_load (set can_close for all)"
    return repair_row(model, "allow_closing", "rule", phrase)


def limit_rows(model: FlowModel, max_worst: int | None) -> Iterator[dict[str, Any]]:
    if max_worst is not None:
        row, _ = limit_repair("max_worst", model.settings.max_worst or 0, max_worst / model.scale)
        text = sentence(model.phrases.raise_limit(row["amount"]))
        yield {**row, "price": float(model.settings.price_limit), "text": text}


def _unit_rows(model: FlowModel, repair: Repair) -> Iterator[dict[str, Any]]:
    phrases = model.phrases
    for change, price, numbers, phrase, column, name in (
        ("raise_capacity", "seat", repair.seats, phrases.add_seats, "unit", phrases.unit),
        ("raise_pool", "seat", repair.pool_seats, phrases.add_pool_seats, "pool", phrases.pool),
        ("lower_minimum", "minimum", repair.lowered, phrases.lower_minimum, "unit", phrases.unit),
    ):
        for place in np.flatnonzero(numbers).tolist():
            number = int(numbers[place])
            yield repair_row(model, change, price, phrase(place, number), number) | {column: name(place)}


def _task_rows(model: FlowModel, repair: Repair) -> Iterator[dict[str, Any]]:
    phrases, problem = model.phrases, model.problem

    def pair(task: int, unit: int) -> dict[str, Any]:
        return {"task": model.task_ids[task], "slot": model.task_slots[task], "unit": phrases.unit(unit)}

    def of(option: int) -> dict[str, Any]:
        return pair(int(problem.option_task[option]), problem.option_unit[option])

    for task in repair.unpinned.tolist():
        yield repair_row(model, "drop_rule", "rule", phrases.drop_pin(task), **of(problem.pin[task]))
    for option in repair.unforbidden.tolist():
        yield repair_row(model, "drop_rule", "rule", phrases.drop_forbid(option), **of(option)) | {
            "slot": None
        }
    for option in repair.released.tolist():
        group = phrases.group(problem.option_group[option])
        yield repair_row(
            model, "release_from_group", "release", phrases.release(option), group=group, **of(option)
        )
    for option in repair.admitted.tolist():
        yield repair_row(model, "allow", "option", phrases.admit(option), **of(option))
    for task, unit in zip(repair.new_task.tolist(), repair.new_unit.tolist(), strict=True):
        yield repair_row(model, "allow", "option", phrases.allow(task, unit), **pair(task, unit))
