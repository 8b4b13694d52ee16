"""The plans that keep the rules as an integer program, and each stage of an order as linear forms."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from solvers.arrays import Indices, Integers, Mask
from solvers.flow.engine import Engine, Solution
from solvers.flow.integer.cuts import share_cuts
from solvers.flow.integer.placements import Placements
from solvers.flow.integer.program import (
    DEPENDENT,
    MAX_VALUE,
    OPENING,
    PLACEMENT,
    SHARED,
    Form,
    Program,
    too_large,
)
from solvers.flow.measures import cost_steps, loads_of
from solvers.flow.order import Levels, Order, Stage, Totals, Worst
from solvers.flow.problem import NONE
from solvers.flow.result import BLOCKED, REJECTED, UNFILLED
from solvers.flow.rules.base import NOTHING, UNBOUNDED, Rows, SideRule
from solvers.flow.trimming import Seats
from solvers.flow.weights import Weights

Amounts = Sequence[Sequence[int]]
"""Pairs of an amount and how many have it, from the largest down, as in a `Rank`."""


class IntegerModel:
    """A variable for each option and each way to leave a task out, and the rows of the seats and the rules.

    With `options`, no others are used. With the plan `fixed`, a task that has none of them keeps its place in
    it. A slack variable says by how much a row is missed, and is only ever minimised.
    """

    def __init__(
        self,
        engine: Engine,
        rules: Sequence[SideRule],
        is_partial: bool,
        options: Integers | None = None,
        fixed: Indices | None = None,
    ) -> None:
        self.problem, self.is_partial = engine.problem, is_partial
        self._placements = placements = Placements(self.problem, rules, is_partial, options, fixed)
        self.options = placements.options  # for `LinearRule.rows`: one stands for all its copies
        self._lower, self._upper = placements.lower.copy(), placements.upper.copy()
        self._owner = placements.team[placements.person]
        self._priority = np.full(len(self._lower), PLACEMENT)
        self._rows: list[Rows] = []  # whose columns are variables
        self._slacks: list[tuple[int, Integers]] = []  # a place in `_rows`, and the variable of each row
        self._unit = self.problem.option_unit[self.options].astype(np.int64)
        self._seats = np.minimum(engine.max_load, np.bincount(self._unit, minlength=self.problem.num_units))
        self._opens = np.full(self.problem.num_units, NONE)
        self._shortfalls, self._beyond_reach = NOTHING, 0
        supply = placements.supply
        self.add_rows(placements.source, np.arange(len(self._lower)), 1, supply, supply)
        self.require(Seats(engine.max_load).rows(self.problem, self.options))
        self._add_overload()
        self._add_minimums(engine.min_load)
        self._limit_unfilled()
        for rule in rules:
            rule.add_to(self)

    def copy(self) -> "IntegerModel":
        """A model that can take more variables and rows without changing this one."""
        other = copy.copy(self)
        other._rows, other._slacks, other._opens = [*self._rows], [*self._slacks], self._opens.copy()
        other._lower, other._upper = self._lower.copy(), self._upper.copy()
        return other

    def program(self) -> Program:
        rows = Rows.stacked(*self._rows)
        start = np.append(0, np.bincount(rows.row, minlength=len(rows.low)).cumsum())
        matrix = sparse.csr_array((rows.coefficient, rows.column, start), (len(rows.low), len(self._lower)))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        bounds = self._lower.copy(), self._upper.copy()
        return Program(*bounds, matrix, rows.low, rows.high, self._owner, self._priority)

    # Variables and rows.

    def new_variables(
        self, upper: np.ndarray, owner: np.ndarray | int = SHARED, priority: int = DEPENDENT
    ) -> Integers:
        """Add variables from 0 to `upper`, and return their numbers."""
        first, zeros = len(self._lower), np.zeros(len(upper), np.int64)
        self._lower, self._upper = np.append(self._lower, zeros), np.append(self._upper, zeros + upper)
        self._owner = np.append(self._owner, zeros + owner)
        self._priority = np.append(self._priority, zeros + priority)
        return np.arange(first, len(self._lower))

    def add_rows(
        self,
        row: np.ndarray,
        variable: np.ndarray,
        coefficient: np.ndarray | int,
        low: np.ndarray | int,
        high: np.ndarray | int,
        slack: Integers | None = None,
    ) -> None:
        """Add rows by their entries. `low` or `high` is an array, with a bound for each row.

        Each row may be missed by its `slack` variable. It then has only one of the two bounds.
        """
        low, high = (np.array(side, np.int64) for side in np.broadcast_arrays(low, high))
        coefficient = np.zeros(len(row), np.int64) + coefficient
        if slack is not None:
            self._slacks.append((len(self._rows), slack))
            row, variable = np.append(row, np.arange(len(slack))), np.append(variable, slack)
            coefficient = np.append(coefficient, np.where(high < UNBOUNDED, -1, 1))
        order = np.argsort(row, kind="stable")
        self._rows.append(Rows(row[order], variable[order], coefficient[order], low, high, low))

    def require(self, rows: Rows) -> None:
        """Keep a rule's rows over `options`. A partial plan may miss their minimums, which is shortfall."""
        problem, is_unit = self.problem, rows.column >= self.problem.num_options
        variable = np.empty_like(rows.column)
        variable[~is_unit] = self.variable_of(rows.column[~is_unit])
        variable[is_unit] = self.is_open(rows.column[is_unit] - problem.num_options)
        is_soft = (rows.low > 0) & self.is_partial
        self.add_rows(
            rows.row, variable, rows.coefficient, np.where(is_soft, -UNBOUNDED, rows.low), rows.high
        )
        if is_soft.any():
            entries, row = is_soft[rows.row], (np.cumsum(is_soft) - 1)[rows.row]
            self._require_least(row[entries], variable[entries], rows.coefficient[entries], rows.low[is_soft])
        if (rows.coefficient < 0).any():
            cuts = share_cuts(
                rows._replace(column=np.where(is_unit, -1, variable)), np.append(self._unit, -1), self._seats
            )
            self.add_rows(cuts.row, cuts.column, cuts.coefficient, cuts.low, cuts.high)

    def variable_of(self, options: np.ndarray) -> Integers:
        """The variable of each option, which its copies share, or NONE if the model lacks it."""
        return self._placements.variable[options]

    def is_open(self, units: Integers) -> Integers:
        """For each unit, a variable that must be 1 if it gets any task.

        Each option on the unit implies it, which makes the relaxation far tighter than a flow's.
        """
        new = np.unique(units[self._opens[units] == NONE])
        if len(new):
            self._opens[new] = opens = self.new_variables(np.ones(len(new), np.int64), priority=OPENING)
            entrants = np.flatnonzero(np.isin(self._unit, new))
            row, each = new.searchsorted(self._unit[entrants]), np.arange(len(entrants))
            signs = np.repeat([1, -1], len(each))
            self.add_rows(np.tile(each, 2), np.append(entrants, opens[row]), signs, -UNBOUNDED, 0 * each)
            seats = np.append(np.ones_like(each), -self._seats[new])
            self.add_rows(
                np.append(row, np.arange(len(new))), np.append(entrants, opens), seats, -UNBOUNDED, 0 * new
            )
        return self._opens[units]

    def _require_least(
        self, row: Integers, variable: Integers, coefficient: np.ndarray | int, low: Integers
    ) -> None:
        slack = self.new_variables(low) if self.is_partial else None
        self.add_rows(row, variable, coefficient, low, UNBOUNDED, slack)
        if slack is not None:
            self._shortfalls = np.append(self._shortfalls, slack)

    def _add_overload(self) -> None:
        """Add a variable for each run of seats that has a cost. The cheaper runs fill first by themselves."""
        steps = cost_steps(self.problem, self._seats)
        unit, first, last, self._step_cost = (values[steps[-1] > 0] for values in steps)
        self._steps, self._step_unit, self._step_first = self.new_variables(last - first), unit, first
        self._step_size = last - first
        units, cheapest = np.unique(unit, return_index=True)
        entrants = np.flatnonzero(np.isin(self._unit, units))
        row = units.searchsorted(np.append(self._unit[entrants], unit))
        signs = np.repeat([1, -1], [len(entrants), len(unit)])
        self.add_rows(row, np.append(entrants, self._steps), signs, -UNBOUNDED, first[cheapest])

    def _add_minimums(self, min_load: Integers) -> None:
        units = np.flatnonzero(min_load)
        least = np.minimum(min_load[units], self.problem.num_tasks + 1)
        self._beyond_reach = sum((min_load[units] - least).tolist())
        entrants = np.flatnonzero(min_load[self._unit])
        self._require_least(units.searchsorted(self._unit[entrants]), entrants, 1, least)

    def _limit_unfilled(self) -> None:
        """Beyond a person's `max_unfilled`, requests that are left out are blocked, in a partial plan."""
        left = np.flatnonzero(self._placements.label == UNFILLED)
        self._short_people, row = np.unique(self._placements.person[left], return_inverse=True)
        most = self.problem.max_unfilled[self._short_people]
        needed = (self.problem.num_requests[self._short_people] - most) * self.is_partial
        self._shorts = self.new_variables(needed, self._placements.team[self._short_people])
        self.add_rows(row, left, 1, -UNBOUNDED, most, self._shorts)

    # Forms.

    def count(self, options: Sequence[int] | np.ndarray) -> Form:
        """How many of these options, or of their copies, the plan uses."""
        variables = np.setdiff1d(self.variable_of(np.asarray(options, np.int64)), [NONE])
        return Form(variables, np.ones_like(variables))

    def load(self, unit: int) -> Form:
        """How many tasks the unit gets."""
        return self.count(self.options[self._unit == unit])

    def criterion(self, weights: Weights) -> Form:
        """`Solution.value` as a form. Raises `TooLargeError` if it could reach `MAX_VALUE`."""
        problem, placements, tier = self.problem, self._placements, weights.tier
        own = np.flatnonzero(problem.people_of(tier)[placements.person])
        label, level = placements.label[own], placements.level[own]
        shorts = self._shorts[problem.people_of(tier)[self._short_people]]
        terms: list[tuple[int, Integers, Any]] = [
            (weights.total, own, np.maximum(level, 0)),
            (weights.cost, own, placements.cost[own]),
            (weights.moves, own, placements.is_move[own]),
            (weights.blocked, own, label == BLOCKED),
            (weights.unfilled, own, label == UNFILLED),
            (weights.rejected, own, (label == REJECTED) & problem.is_request[placements.task[own]]),
            (weights.level is not None, own, level == weights.level),
            (weights.blocked - weights.unfilled, shorts, 1),
        ]
        if tier is None:
            terms += [(weights.cost, self._steps, self._step_cost), (weights.shortfall, self._shortfalls, 1)]
        if weights.fewer_than:
            terms.append((1, self._fewer_than(weights.fewer_than, tier), 1))
        terms = [
            (int(weight), variables, np.asarray(amount, np.int64))
            for weight, variables, amount in terms
            if weight
        ]
        sizes = (
            abs(weight) * (amount * (self._upper[each] + 0.0).clip(1)).sum() for weight, each, amount in terms
        )
        if sum(sizes) >= MAX_VALUE:
            raise too_large()
        coefficients = np.zeros(len(self._lower), np.int64)
        for weight, variables, amount in terms:
            if len(variables) and amount.any():
                coefficients[variables] += weight * amount
        used = np.flatnonzero(coefficients)
        return Form(used, coefficients[used], weights.shortfall * self._beyond_reach * (tier is None))

    def _fewer_than(self, count: int, tier: int | None) -> Integers:
        """Add, for each person, by how many their placed requests are fewer than `count`."""
        problem, placements = self.problem, self._placements
        is_counted = (problem.is_request & (problem.pin == NONE))[placements.task] & (placements.label < 0)
        return self._above(is_counted.astype(np.int64), problem.num_requests - count, tier)

    def _above(self, amount: Integers, most: Integers, tier: int | None) -> Integers:
        """Add, for each person of a tier, by how much the amounts of their placements exceed `most`."""
        placements, reach = self._placements, np.zeros(self.problem.num_people, np.int64)
        of_source = np.zeros(len(placements.supply), np.int64)
        np.maximum.at(of_source, placements.source, amount)
        np.add.at(reach, placements.source_person, of_source * placements.supply)
        may_exceed = self.problem.people_of(tier) & (reach > most)
        people, entries = (
            np.flatnonzero(may_exceed),
            np.flatnonzero(may_exceed[placements.person] & (amount > 0)),
        )
        slack = self.new_variables((reach - most)[people], placements.team[people])
        row = people.searchsorted(placements.person[entries])
        self.add_rows(row, entries, amount[entries], -UNBOUNDED, most[people], slack)
        return slack

    def levels(self, tier: int | None) -> Integers:
        """The dissatisfaction of each placement, or -1 if it does not count in the tier."""
        return np.where(self.problem.people_of(tier)[self._placements.person], self._placements.level, -1)

    def beyond(self, stage: Worst | Levels | Totals, top: Amounts, threshold: int) -> Form:
        """A form that is 0 if nothing exceeds `threshold` but `top`, which is held.

        Where the others have at most 1 more than the threshold, it counts those who do.
        """
        level = self.levels(stage.tier)
        if isinstance(stage, Totals):
            slack = self._above(level.clip(0), np.full(self.problem.num_people, threshold), stage.tier)
            held = sum(count * (amount - threshold) for amount, count in top if amount > threshold)
            return Form(slack, np.ones_like(slack), -held)
        variables = np.flatnonzero((level > threshold) & ~np.isin(level, [amount for amount, _ in top]))
        return Form(variables, np.ones_like(variables))

    # Holding what has been reached.

    def hold(self, form: Form, most: int) -> None:
        """Keep a form at or below `most`."""
        variable, coefficient, constant = form
        if (coefficient > 0).all() and most - constant == coefficient @ self._lower[variable]:
            self._upper[variable] = self._lower[variable]
        else:
            high = np.array([min(max(most - constant, 1 - UNBOUNDED), UNBOUNDED)])
            self.add_rows(np.zeros_like(variable), variable, coefficient, -UNBOUNDED, high)

    def hold_top(self, stage: Worst | Levels | Totals, top: Amounts, threshold: int) -> None:
        """Let nothing exceed `threshold` but `top`."""
        if isinstance(stage, Totals):  # the sums above each threshold decide (Ogryczak and Sliwinski, 2006)
            for each in sorted({threshold, *(amount - step for amount, _ in top for step in (0, 1))} - {-1}):
                self.hold(self.beyond(stage, top, each), 0)
            return
        self.hold(self.beyond(stage, top, threshold), 0)
        level, (amounts, counts) = self.levels(stage.tier), np.array(top, np.int64).reshape(-1, 2)[::-1].T
        variables = np.flatnonzero(np.isin(level, amounts))
        self.add_rows(amounts.searchsorted(level[variables]), variables, 1, -UNBOUNDED, counts)

    def hold_stage(self, stage: Stage, value: Any) -> None:
        """Keep a stage at its `value` in a `Rank`, or better."""
        if isinstance(stage, Weights):
            self.hold(self.criterion(stage), value)
        elif isinstance(stage, Worst):
            self.hold_top(stage, [], value)
        else:
            self.hold_top(stage, value, -1)

    def hold_order(self, order: Order, solution: Solution) -> None:
        """Leave only the plans that are as good as this one at every stage."""
        for stage, value in zip(order.stages, order.rank(solution), strict=True):
            self.hold_stage(stage, value)

    def narrow(self, lower: Integers, upper: Integers) -> None:
        """Tighten the variables' bounds. Any for further variables, of a copy, are passed over."""
        count = len(self._lower)
        self._lower, self._upper = (
            np.maximum(self._lower, lower[:count]),
            np.minimum(self._upper, upper[:count]),
        )

    # Between plans and points.

    def plan_of(self, values: Integers) -> Indices:
        """Each task's option at a point. If the point breaks rows, the plan may break seats and rules."""
        return self._placements.plan_of(values)

    def values_of(self, option: Indices) -> Integers:
        """The point of a plan, with each slack as small as it can be."""
        values, load = np.zeros(len(self._lower), np.int64), loads_of(self.problem, option)
        values[: len(self._placements.source)] = self._placements.values_of(option)
        values[self._steps] = np.clip(load[self._step_unit] - self._step_first, 0, self._step_size)
        has_variable: Mask = self._opens != NONE
        values[self._opens[has_variable]] = load[has_variable] > 0
        for place, slack in self._slacks:
            rows, activity = self._rows[place], np.zeros(len(slack), np.int64)
            np.add.at(activity, rows.row, rows.coefficient * values[rows.column])
            values[slack] = np.abs(activity - np.clip(activity, rows.low, rows.high))
        return values
