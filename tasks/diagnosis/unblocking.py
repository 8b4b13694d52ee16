"""The table `unblocking`, and a block's actions in one sentence."""

from collections.abc import Mapping, Sequence

import polars as pl

from solvers.diagnosis.actions import Action, Change
from solvers.diagnosis.augmenting import ExtraSeats
from solvers.flow.problem import NONE
from tasks.diagnosis.phrases import Phrases, sentence
from tasks.kinds.flow.model import FlowModel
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


def tabulate_actions(model: FlowModel, actions: Sequence[Action], number: Mapping[int, int]) -> pl.DataFrame:
    """`extra_capacity` is what the action adds to `unit`. If `pool` is set, the pool gets one seat."""
    phrases = Phrases(model)

    def ids(names: pl.Series, places: list[int]) -> pl.Series:
        return names.cast(pl.String).gather(pl.Series(places, dtype=pl.Int64).replace(NONE, None))

    table = pl.DataFrame(
        {
            "block": pl.Series([number[a.block] for a in actions], dtype=pl.Int64),
            "type": pl.Series([None if a.type == NONE else a.type for a in actions], dtype=pl.Int64),
            "change": [CHANGE_NAMES[a.change] for a in actions],
            "task": ids(model.task_ids, [a.task for a in actions]),
            "unit": ids(model.unit_ids, [a.unit for a in actions]),
            "group": ids(model.group_ids, [a.group for a in actions]),
            "extra_capacity": [int(a.extra.adds_seat) for a in actions],
            "minimal": [a.extra != ExtraSeats.NEEDLESS for a in actions],
            "text": [_text(phrases, a) for a in actions],
            "pool": ids(model.pool_ids, [a.pool for a in actions]),
            "slot": ids(
                model.task_slots, [NONE if a.change == Change.DROP_FORBID else a.task for a in actions]
            ),
        }
    )
    return table.sort("block", maintain_order=True)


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
    """The lightest sorts of action among those of one block, but for sorts that the prices rule out."""
    phrases, words = Phrases(model), model.words

    def among(change: Change, extra: ExtraSeats = ExtraSeats.NONE) -> list[Action]:
        if getattr(model.settings, f"price_{change.cost_name}") == "never":
            return []
        return [action for action in actions if (action.change, action.extra) == (change, extra)]

    seats = [a.unit for a in among(Change.SEAT, ExtraSeats.UNIT)]
    absent = [unit for unit in seats if phrases.are_workers and model.problem.max_capacity[unit] == 0]
    grow = "raise max_tasks of {}" if phrases.are_workers else f"add a {words.seat} to {{}}"
    both = f"add a {words.seat} both to {{}} and to its pool"
    sorts = (
        ("call in {}", {phrases.unit(unit) for unit in absent}),
        (grow, {phrases.unit(unit) for unit in set(seats) - set(absent)}),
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
        parts.append(f"allow another {words.unit} ({num_spare_units:,} could take one more)")
    return f"To place one more, {'; or '.join(parts[:3])}." if parts else ""
