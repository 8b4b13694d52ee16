"""The tie-breaks as further stages of the integer model, which proves them on a small problem."""

from contextlib import suppress

import numpy as np

from solvers.arrays import Integers, expand_ranges
from solvers.flow.evenness import share_costs
from solvers.flow.integer import Form, IntegerModel
from solvers.flow.integer.exact import solve_exactly
from solvers.flow.measures import loads_of
from solvers.flow.order import Totals, count_stages
from solvers.flow.result import TieBreak
from solvers.flow.rules.base import UNBOUNDED, join
from solvers.flow.ties.standing import fates_of
from solvers.flow.ties.tied import TiedPlans
from solvers.flow.weights import Weights
from solvers.search import TooLargeError

EFFORT = 0.6
"""The work for all stages together, in CP-SAT's deterministic seconds: a proven plan is not kept waiting."""


class _UnprovenError(Exception):
    """The effort or the time has ended."""


def break_exactly(tied: TiedPlans, options: Integers, unproven: TieBreak) -> TieBreak | None:
    """Improve the incumbent by taking other `options`. Returns the first tie-break still not proven."""
    if tied.is_partial and tied.goal.max_total is not None and (tied.problem.penalty > 0).any():
        return unproven  # a task may be blocked to save its penalty, which the lottery's forms cannot tell
    order: list[TieBreak] = ["counts", "totals", "balance", "lottery"]
    with suppress(_UnprovenError, TooLargeError):
        stages = _Stages(tied, options)
        for tie_break in order:
            stages.is_proven = order.index(tie_break) < order.index(unproven)
            if tie_break != "balance" or tied.goal.balance:
                unproven = unproven if stages.is_proven else tie_break
                getattr(stages, tie_break)()
        return None
    return unproven


class _Stages:
    """Minimises each tie-break's forms in turn and holds them, or only holds them if it `is_proven`."""

    def __init__(self, tied: TiedPlans, options: Integers) -> None:
        problem, plan, goal = tied.problem, tied.incumbent, tied.goal
        self._tied, self._problem, self._effort = tied, problem, EFFORT
        self._people, self.is_proven = np.unique(problem.person_of(options)), False
        own = np.flatnonzero(np.isin(problem.person[problem.option_task], self._people))
        listed, held = [
            problem.person_of(each) * problem.num_units + problem.option_unit[each]
            for each in (own, plan[plan >= 0])
        ]
        allowed = np.union1d(options, own[np.isin(listed, held)])
        self._model = model = IntegerModel(tied.engine, tied.rules, tied.is_partial, allowed, plan)
        model.hold_order(tied.order, tied.measure(plan))
        for weights, limit in ((Weights(total=1), goal.max_total), (Weights(cost=1), goal.max_cost)):
            if limit is not None:
                model.hold(model.criterion(weights), limit)

    def counts(self) -> None:
        for weights in count_stages(self._problem):
            self._minimise(self._model.criterion(weights))

    def totals(self) -> None:
        top: list[tuple[int, int]] = []
        while True:
            totals = np.unique(fates_of(self._problem, self._tied.incumbent)[:, 1])[::-1]
            amount = int(totals[len(top)]) if len(top) < len(totals) else 0
            self._model.hold(self._model.beyond(Totals(), top, amount), 0)
            if amount == 0:
                return
            if count := self._minimise(self._model.beyond(Totals(), top, amount - 1)):
                top.append((amount, count))

    def balance(self) -> None:
        """A unit's cost is convex, so it is a weighted sum of by how much its load exceeds each number."""
        problem, model, plan = self._problem, self._model, self._tied.incumbent
        free = model.options[np.isin(problem.person_of(model.options), self._people)]
        load, reach = (
            loads_of(problem, plan),
            np.bincount(problem.option_unit[free], minlength=problem.num_units),
        )
        least = np.maximum(load - reach, 0)
        most = np.maximum(np.minimum(load + reach, problem.max_capacity), least + 1)
        seat, unit = expand_ranges(least, most)
        cost = share_costs(problem, unit, seat)
        rise = np.where(seat == least[unit], cost, np.diff(cost, prepend=0))
        row, entrant = join(unit, problem.option_unit[model.options])
        beyond = model.new_variables(most[unit] - seat)
        model.add_rows(row, model.variable_of(model.options[entrant]), 1, -UNBOUNDED, seat, beyond)
        self._minimise(Form(beyond, rise))

    def lottery(self) -> None:
        """Evenness has fixed which counts and totals there are, so nobody can beat the best that is left."""
        problem, model = self._problem, self._model
        options = model.options[problem.is_request[problem.option_task[model.options]]]
        task = problem.option_task[options]
        gain = (
            np.where(problem.is_rejectable[task], problem.penalty[task], 0) - problem.dissatisfaction[options]
        )
        person, has_pins = problem.person[task], bool(self._tied.is_partial and (problem.pin >= 0).any())
        for place, who in enumerate(self._people.tolist()):
            rest, own = self._people[place:], person == who
            variables = model.variable_of(options[own])
            missed = fates_of(problem, self._tied.incumbent)[rest, 0]
            placed = problem.num_requests[rest] - missed
            is_best = missed[0] == 0 or (placed[0] == placed.max() and not has_pins)
            self._minimise(Form(variables, -np.ones_like(variables)), is_best)
            totals = fates_of(problem, self._tied.incumbent)[rest, 1]
            self._minimise(Form(variables, -gain[own]), totals[0] == totals.min())

    def _minimise(self, form: Form, is_least: bool = False) -> int:
        """Make the incumbent a plan with the least value of the form, and hold and return that value."""
        model, tied = self._model, self._tied
        value = form.value(model.values_of(tied.incumbent))
        if not (self.is_proven or is_least):
            if self._effort <= 0:
                raise _UnprovenError
            whole = model.program()
            part = whole.restrict(whole.lower, whole.upper)
            cost, fixed = form.dense(whole.num_variables)[part.variables], form.value(part.fixed)
            answer = solve_exactly(part.program, cost, value - fixed - 1, self._effort, tied.search)
            self._effort -= answer.effort
            if answer.values is not None and tied.offer(model.plan_of(part.expand(answer.values))):
                value = form.value(model.values_of(tied.incumbent))
            if answer.bound + fixed < value:
                raise _UnprovenError
        model.hold(form, value)
        return value
