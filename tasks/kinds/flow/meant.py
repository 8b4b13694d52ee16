"""The setting that the user may have meant, if only exact demands or shared seats are in the way."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from schemas.findings import InvalidInputError
from solvers import flow
from solvers.diagnosis.inputs import part_of
from solvers.flow.problem import NONE
from solvers.flow.rules.barred import Pins
from solvers.flow.rules.timetable import Credits
from solvers.search import Search, TooLargeError, UndecidedError
from tasks.kinds import get_kind
from tasks.kinds.flow.model import FlowModel
from tasks.words import plural, with_article


def settings_meant(model: FlowModel, search: Search) -> Iterator[str]:
    """A note for each such setting with which a full plan is shown to exist."""
    problem, settings, words = model.problem, model.settings, model.words
    if "choices" not in model.tables:
        return
    choices = model.tables["choices"]
    shares_seats = settings.capacity_per != "slot" and not model.units["slot"].count()
    if (
        shares_seats
        and choices.n_unique(["course", "slot"]) > choices["course"].n_unique()
        and _works(model, {"capacity_per": "slot"}, part_of(search, 1 / 2))
    ):
        yield (
            f"All slots share the {plural(words.seat)} of {with_article(words.unit)}. If it has them anew in "
            'each slot, set capacity_per = "slot": a full plan then exists.'
        )
    is_exact = problem.min_placed is None and (problem.num_requests > 1).any()
    if is_exact and (_needs_nobody(model) or _works(model, {"min_demand": 0}, search)):
        what = "every slot that they chose in" if model.task_slots.count() else "their whole demand"
        yield (
            f"The {words.tasks} must get {what}. If that is only the most that they take, set "
            "min_demand = 0: a plan then exists, and fills as many as it can."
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


def _works(model: FlowModel, settings: dict[str, Any], search: Search) -> bool:
    assert model.validated is not None
    changed = replace(model.validated, settings=model.settings.model_copy(update=settings))
    try:
        other: FlowModel = get_kind(str(changed.kind)).build(changed, None)
        goal = flow.Goal("total", max_total=other.goal.max_total, max_cost=other.goal.max_cost)
        return not flow.solve(replace(other.problem, tier=None), goal, search).status.is_partial
    except (InvalidInputError, TooLargeError, UndecidedError):
        return False
