"""For an explanation under side rules: a person's week, and what each unit of a course runs into."""

from collections.abc import Iterator

import numpy as np

from solvers.arrays import Indices, Integers
from solvers.diagnosis.requirements import courses_of
from solvers.flow.problem import NONE
from solvers.flow.result import Plan
from solvers.flow.rules.barred import Barred
from solvers.flow.rules.base import LinearRule
from solvers.flow.rules.timetable import Clashes, Credits, Enrolment
from tasks.kinds.flow.model import FlowModel
from tasks.kinds.flow.statements import busy_times, describe_times, state
from tasks.words import listing


class Week:
    """One person's tasks in a plan."""

    def __init__(self, model: FlowModel, option: Indices, tasks: Integers) -> None:
        self._model, self._problem, self._option, self._tasks = model, model.problem, option, tasks
        held = option[tasks]
        self.units = model.problem.option_unit[held[held >= 0]]

    def lines(self) -> Iterator[str]:
        """The sections and meeting times that the person has, and when they are busy."""
        model, name = self._model, self._model.task_ids[int(self._tasks[0])]
        if model.has_sections or model.units["meets"].count():
            yield from (f"  {line}" for line in sorted(map(model.phrases.with_times, self.units)))
        if len(model.tables.get("busy", ())) and (busy := busy_times(model, name)).height:
            yield f"  Busy: {describe_times(busy)}"

    def bars(self, option: int) -> Iterator[str]:
        """The side rules that take the option away."""
        unit = self._problem.option_unit[[option]].astype(np.int64)
        for rule in self._problem.side_rules:
            if isinstance(rule, Barred):
                for clause in np.unique(rule.clause[rule.option == option]).tolist():
                    yield f"A rule bars it: {state(self._model, type(rule), clause, unit).text}."

    def clashes(self, option: int) -> Iterator[str]:
        """The units of other courses in the week that meet when the option's does."""
        unit, course = self._problem.option_unit[option], courses_of(self._problem)
        for rule in self._problem.side_rules:
            if isinstance(rule, Clashes):
                met = np.intersect1d(
                    self.units, rule.unit[np.isin(rule.clique, rule.clique[rule.unit == unit])]
                )
                if len(met := met[course[met] != course[unit]]):
                    yield f"It clashes with {listing(sorted(map(self._model.phrases.with_times, met)))}."

    def broken_rules(self, option: int, mover: int) -> Iterator[str]:
        """The other rules that it would break to give the person the option, and to change nothing else.

        The request `mover` gives up its course for it, unless that is the option's own.
        """
        problem, after, course = self._problem, self._option.copy(), courses_of(self._problem)
        unit, placed = problem.option_unit[option], self._tasks[self._option[self._tasks] >= 0]
        if after[mover] >= 0 and course[old := problem.option_unit[after[mover]]] != course[unit]:
            after[placed[course[self.units] == course[old]]] = NONE
        after[problem.option_task[option]] = option
        for rule in problem.side_rules:
            if isinstance(rule, LinearRule) and not isinstance(rule, Enrolment | Clashes | Barred):
                tried = (
                    self._with_least_credits(rule, after, option, mover)
                    if isinstance(rule, Credits)
                    else after
                )
                was, now = (
                    rule.broken_clauses(problem, Plan(plan, 0, 0, 0)) for plan in (self._option, tried)
                )
                texts = {
                    state(self._model, type(rule), clause).text for clause in np.setdiff1d(now, was).tolist()
                }
                yield from (f"On its own, the move breaks the rule that {text}." for text in sorted(texts))

    def _with_least_credits(self, rule: Credits, plan: Indices, option: int, mover: int) -> Indices:
        """The plan with the rest of the option's config too: each part's section of least credits."""
        problem, plan, course = self._problem, plan.copy(), courses_of(self._problem)
        config, unit = self._model.units["config_index"].to_numpy(), problem.option_unit[option]
        tasks = self._tasks[
            ~problem.is_request[self._tasks] & (problem.slot[self._tasks] == problem.slot[mover])
        ]
        for task in np.setdiff1d([mover, *tasks], problem.option_task[option]).tolist():
            own = np.arange(problem.option_start[task], problem.option_start[task + 1])
            if plan[task] >= 0 and course[problem.option_unit[plan[task]]] == course[unit]:
                plan[task] = NONE
            if len(own := own[config[problem.option_unit[own]] == config[unit]]):
                plan[task] = own[rule.credits[problem.option_unit[own]].argmin()]
        return plan
