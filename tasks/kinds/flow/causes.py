"""The table `unfilled`: the obstacles of each request that is left out, as a cause and a sentence."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import polars as pl

from solvers.arrays import Indices, Integers
from solvers.diagnosis.obstacles import Obstacle, RequestObstacles
from solvers.diagnosis.requirements import Requirements, courses_of
from solvers.flow.problem import NONE
from solvers.flow.result import REJECTED
from solvers.flow.rules.barred import Busy, Ineligible, Pins
from solvers.flow.rules.timetable import Credits
from tasks.kinds.flow.model import FlowModel
from tasks.kinds.flow.statements import state
from tasks.positions import ids_at
from tasks.words import capitalised, listing

_BARS = (
    "{be} ruled out by the limit: {limit}",
    "{be} ruled out by a pin",
    "{be} forbidden by a rule",
    "{be} closed to them by a quota of 0",
    "{meet} at a busy time",
)
_BUSY = len(_BARS) - 1

Named = list[list[int]]
"""For each sort of obstacle, the indices of one request's."""


def tabulate_causes(
    model: FlowModel, option: Indices, requests: Integers, found: RequestObstacles, rules: Requirements
) -> pl.DataFrame:
    problem, wording = model.problem, _CauseWording(model, rules, found.which[found.sort == Obstacle.BAR])
    named: list[Named] = [[[] for _ in Obstacle] for _ in requests]
    for request, sort, index in np.column_stack([found.request, found.sort, found.which]).tolist():
        if index not in named[request][sort]:
            named[request][sort].append(index)
    unit = np.append(problem.option_unit, NONE)[found.wish]
    rows = map(wording.row, unit.tolist(), named, (option[requests] == REJECTED).tolist())
    rank = np.append(np.zeros(problem.num_options) if model.option_rank is None else model.option_rank, 0)
    columns = {
        "task": model.task_ids.gather(requests),
        "slot": model.task_slots.gather(requests),
        "course": ids_at(model.units["course"], unit),
        "rank": pl.Series(rank[found.wish]).cast(pl.Int64).replace(0, None),
    }
    schema = dict.fromkeys(("cause", "full", "clashes_with", "text"), pl.String)
    return pl.DataFrame(columns).hstack(pl.DataFrame(list(rows), schema, orient="row"))


def course_names(model: FlowModel) -> pl.Series:
    """The name of each course, as the solvers number them."""
    return model.units["course"].gather(np.unique(courses_of(model.problem), return_index=True)[1])


class _CauseWording:
    def __init__(self, model: FlowModel, rules: Requirements, barred: Integers) -> None:
        self._model, self._rules, self._course = model, rules, courses_of(model.problem).tolist()
        self._courses, self._labels = course_names(model).to_list(), model.unit_ids.to_list()
        self._names = model.phrases.unit_names.to_list()
        self._bar = dict(zip(barred.tolist(), _why_barred(model, barred).tolist(), strict=True))
        self._rule = cache(lambda requirement: state(model, *rules[requirement]).text)

    def row(self, unit: int, named: Named, is_rejected: bool) -> tuple[str, str | None, str | None, str]:
        """The cause, the full units, the clashing courses and the text."""
        if unit == NONE:
            return "short_list", None, None, f"The list has no other {self._model.words.unit}."
        own, others = self._course[unit], named[Obstacle.CLASH]
        course = self._courses[own]
        clashing = sorted(self._courses[other] for other in others if other != own)
        if not any(named):
            cause, text = self._unhindered(course, is_rejected)
        elif others == [own]:
            cause, text = "clash", f"{course} cannot be taken: two of its own parts always meet at once."
        else:
            cause, clauses = self._cause(named), list(self._clauses(own, named, clashing))
            text = f"Every way to take {course} runs into one of these: " * (len(clauses) > 1)
            text += f"{'; '.join(clauses)}."
        full = "|".join(self._labels[each] for each in named[Obstacle.FULL])
        text = f"{capitalised(self._model.words.unit)} " * text[0].isdigit() + text
        return cause, full or None, "|".join(clashing) or None, text

    def _unhindered(self, course: str, is_rejected: bool) -> tuple[str, str]:
        if is_rejected:
            return "penalty", f"{course} has room, but the penalty is no worse."
        if self._model.goal.max_total is not None or self._model.goal.max_cost is not None:
            return "limit", f"{course} has room, but max_total or max_cost is in the way."
        how = ", if need be with a change of section elsewhere" * self._model.has_sections
        return "time_limit", f"{course} has room and fits{how}. The search ended before it got there."

    def _cause(self, named: Named) -> str:
        """The mildest obstacle is the cause: without those of its sort, there would be a way."""
        if named[Obstacle.FULL] or named[Obstacle.NO_ROOM]:
            return "seats"
        if broken := named[Obstacle.RULE]:
            return "credits" if any(self._rules[each][0] is Credits for each in broken) else "rule"
        if named[Obstacle.CLASH]:
            return "clash"
        return "busy" if any(self._bar[option] == _BUSY for option in named[Obstacle.BAR]) else "rule"

    def _clauses(self, own: int, named: Named, clashing: list[str]) -> Iterator[str]:
        course, full = self._courses[own], named[Obstacle.FULL]
        if units := [unit for unit in full if self._course[unit] == own]:
            yield self._about(units, "{be} full")
        if units := [unit for unit in full if self._course[unit] != own]:
            yield self._about(units, "{be} full, where a change of section would make room for ") + course
        for rule in dict.fromkeys(map(self._rule, named[Obstacle.NO_ROOM] + named[Obstacle.RULE])):
            yield f"{course} would break the rule that {rule}"
        if len(clashing) == 1:
            yield f"{course} clashes with {clashing[0]}"
        elif clashing:
            yield f"{course} does not fit beside {listing(clashing, most=len(clashing))} together"
        for why in sorted({self._bar[option] for option in named[Obstacle.BAR]}):
            options = [option for option in named[Obstacle.BAR] if self._bar[option] == why]
            yield self._about(self._model.problem.option_unit[options].tolist(), _BARS[why])

    def _about(self, units: list[int], predicate: str) -> str:
        verbs = {"be": "are", "meet": "meet"} if len(units) > 1 else {"be": "is", "meet": "meets"}
        said = predicate.format(**verbs, limit=self._model.phrases.own_limit)
        return f"{listing([self._names[unit] for unit in units])} {said}"


def _why_barred(model: FlowModel, barred: Integers) -> Integers:
    """For each option, a place in `_BARS`."""
    problem, why = model.problem, np.zeros(len(barred), np.int64)
    by_rule = {type(rule): np.isin(barred, rule.barred) for rule in problem.side_rules}
    pin = problem.pin[problem.option_task[barred]]
    is_pinned = by_rule.get(Pins, False) | ((pin != NONE) & (pin != barred))
    reasons = (
        is_pinned,
        problem.is_forbidden[barred],
        by_rule.get(Ineligible, False),
        by_rule.get(Busy, False),
    )
    for place, is_so in enumerate(reasons, 1):
        why = np.where(is_so, place, why)
    return why
