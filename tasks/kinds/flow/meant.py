"""The setting that the user may have meant, if exact demands or shared seats are in the way."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from schemas.findings import InvalidInputError
from solvers import flow
from solvers.arrays import Indices
from solvers.diagnosis.inputs import part_of
from solvers.flow.measures import counts_of
from solvers.flow.problem import NONE
from solvers.flow.rules.barred import Pins
from solvers.flow.rules.timetable import Credits
from solvers.search import Search, TooLargeError, UndecidedError
from tasks.kinds import get_kind
from tasks.kinds.flow.model import FlowModel
from tasks.words import count, plural, with_article


def settings_meant(model: FlowModel, search: Search) -> Iterator[str]:
    """A note for each such setting with which a full plan is shown to exist."""
    problem, words = model.problem, model.words
    if "choices" not in model.tables:
        return
    if (
        _shares_seats(model)
        and _full_plan(model, {"capacity_per": "slot"}, part_of(search, 1 / 2)) is not None
    ):
        yield f"{_slot_advice(model)}: a full plan then exists."
    is_exact = problem.min_placed is None and (problem.num_requests > 1).any()
    if is_exact and (_needs_nobody(model) or _full_plan(model, {"min_demand": 0}, search) is not None):
        what = "every slot that they chose in" if model.task_slots.count() else "their whole demand"
        yield (
            f"The {words.tasks} must get {what}. If that is only the most that they take, set "
            "min_demand = 0: a plan then exists, and fills as many as it can."
        )


def seats_by_slot(model: FlowModel, option: Indices, search: Search) -> Iterator[str]:
    """For a full plan, a note if more requests are shown to be filled when each slot has its own seats.

    With sections or meeting times, slots are a student's requests, and rightly share the seats.
    """
    if model.has_sections or model.units["meets"].count():
        return
    if _shares_seats(model) and (placed := _full_plan(model, {"capacity_per": "slot"}, search)):
        gain = placed - int(counts_of(model.problem, option).sum())
        if gain > 0:
            yield f"{_slot_advice(model)}: a plan then fills {count(gain, 'more request')}."


def _shares_seats(model: FlowModel) -> bool:
    choices = model.tables.get("choices")
    if choices is None or model.settings.capacity_per == "slot" or model.units["slot"].count():
        return False
    return choices.n_unique(["course", "slot"]) > choices["course"].n_unique()


def _slot_advice(model: FlowModel) -> str:
    return (
        f"All slots share the {plural(model.words.seat)} of {with_article(model.words.unit)}. If it has them "
        'anew in each slot, set capacity_per = "slot"'
    )


def _needs_nobody(model: FlowModel) -> bool:
    """Whether the empty plan would be a full one if nobody had to be placed."""
    problem, credits = model.problem, model.stated_as(Credits)
    return not (
        (problem.min_load * ~problem.can_close).any()
        or (problem.pin != NONE).any()
        or (problem.penalty[problem.is_request] != NONE).any()
        or model.stated_as(Pins)
        or (credits and isinstance(credits.rule, Credits) and credits.rule.least.any())
        or model.tables["students"]["min_demand"].count()
    )


def _full_plan(model: FlowModel, settings: dict[str, Any], search: Search) -> int | None:
    """How many requests a full plan fills under these settings. None if none is found."""
    assert model.validated is not None
    changed = replace(model.validated, settings=model.settings.model_copy(update=settings))
    try:
        other: FlowModel = get_kind(str(changed.kind)).build(changed, None)
        goal = flow.Goal("total", max_total=other.goal.max_total, max_cost=other.goal.max_cost)
        result = flow.solve(replace(other.problem, tier=None), goal, search)
    except (InvalidInputError, TooLargeError, UndecidedError):
        return None
    return None if result.status.is_partial else int(counts_of(other.problem, result.plan.option).sum())
