"""The one integer model: the flow's network and every side rule, on CP-SAT. It is slow to import."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from solvers.arrays import Mask
from solvers.cpsat import run_cpsat
from solvers.flow.engine import Engine, Solution
from solvers.flow.measures import overload_cost
from solvers.flow.order import Levels, Worst
from solvers.flow.rules.base import UNBOUNDED, Rows, SideRule
from solvers.flow.side_rules import RuleSearch
from solvers.flow.weights import Weights
from solvers.search import TooLargeError

_sum = cp_model.LinearExpr.sum


class LinearCriterion(NamedTuple):
    """A criterion of the model's plans. The constant stays outside CP-SAT, as it may pass 64 bits."""

    form: cp_model.LinearExpr
    constant: int

    def at_most(self, value: int) -> Any:
        """The constraint that the criterion does not exceed `value`."""
        return self.form <= value - self.constant


class IntegerModel:
    """The plans that keep the rules, with a variable for each arc of the engine's network.

    A rule adds constraints to `cp`, over `count`, `load`, `is_open`, `new_shortfall` and `criterion`.
    """

    def __init__(self, engine: Engine, rules: Sequence[SideRule], is_partial: bool, max_value: int) -> None:
        self.problem, self.cp = engine.problem, cp_model.CpModel()
        self.answer: list[int] = []  # the value of each variable in the last solution
        self._engine, self._is_partial, self._max_value = engine, is_partial, max_value
        face = engine.open(engine.build(is_partial), is_partial=is_partial)
        self._network, self._criteria, self._sources = face.network, face.criteria, face.sources
        arcs, seats = face.network.arcs, face.network.seats
        self.level = face.criteria.level.of(arcs.choice)  # the dissatisfaction of each choice arc
        self._takes = {choice: self.cp.new_bool_var("") for choice in arcs.choice.tolist()}
        carries = [self.cp.new_int_var(0, capacity, "") for capacity in seats.capacity.tolist()]
        self._flows = [*self._takes.values(), *carries]
        self._is_open: dict[int, cp_model.IntVar] = {}
        self._uses: dict[int, cp_model.IntVar] = {}  # for the options of merged tasks that a rule tells apart
        self._shortfalls: list[cp_model.IntVar] = []
        for start, end, supply in zip(arcs.start[:-1], arcs.start[1:], arcs.supply.tolist(), strict=True):
            self.cp.add(_sum(self._flows[start:end]) == supply)
        self._into = _group(np.append(arcs.head, seats.head), self._flows)
        self._out_of = _group(seats.tail, carries)
        for node, inflow in enumerate(face.network.inflow.tolist()):
            if node != face.network.sink:
                self.cp.add(_sum(self._out_of[node]) - _sum(self._into[node]) == inflow)
        for rule in rules:
            rule.add_to(self)

    def count(self, options: Sequence[int] | np.ndarray) -> cp_model.LinearExpr:
        """How many of these options the plan uses."""
        options = np.unique(np.asarray(options, np.int64))
        options, terms = options[self.problem.is_usable[options]], []
        for choice, copies in _group(self._sources.choice_of(options), options.tolist()).items():
            tasks = self._sources.merged_with(self.problem.option_task[choice])
            if len(copies) < len(tasks) and choice not in self._uses:
                self._split(tasks)
            terms += [self._takes[choice]] if len(copies) == len(tasks) else [self._uses[o] for o in copies]
        return _sum(terms)

    def require(self, rows: Rows) -> None:
        """Keep a linear rule's rows."""
        options = self.problem.num_options
        columns = rows.column.tolist()
        terms = [self.count([c]) if c < options else self.is_open(c - options) for c in columns]
        sums = _group(rows.row, [term * c for term, c in zip(terms, rows.coefficient.tolist(), strict=True)])
        for row, (low, high) in enumerate(zip(rows.low.tolist(), rows.high.tolist(), strict=True)):
            if low > -UNBOUNDED:
                self.cp.add(_sum(sums[row]) + (self.new_shortfall(low) if low > 0 else 0) >= low)
            if high < UNBOUNDED:
                self.cp.add(_sum(sums[row]) <= high)

    def load(self, unit: int) -> cp_model.LinearExpr:
        """How many tasks the unit gets."""
        return _sum(self._out_of[unit]) - int(self._network.inflow[unit])

    def is_open(self, unit: int) -> cp_model.IntVar:
        """A Boolean that must be true if the unit gets any task.

        Each arc into the unit implies it, which makes the linear relaxation far tighter than a flow's.
        """
        if unit not in self._is_open:
            is_open = self._is_open[unit] = self.cp.new_bool_var("")
            for entrant in self._into[unit]:
                self.cp.add_implication(entrant, is_open)
            most = min(int(self._engine.max_load[unit]), len(self._into[unit]))
            self.cp.add(self.load(unit) <= most * is_open)
        return self._is_open[unit]

    def new_shortfall(self, most: int) -> cp_model.IntVar | int:
        """By how much a unit misses its `min_load`: a variable in a partial plan, and otherwise 0."""
        if not self._is_partial:
            return 0
        self._shortfalls.append(self.cp.new_int_var(0, most, ""))
        return self._shortfalls[-1]

    def criterion(self, weights: Weights) -> LinearCriterion:
        """The weighted sum of a plan's criteria. Raises `TooLargeError` if it could reach `max_value`."""
        costs, min_load = self._criteria.costs(self._network, weights), self._engine.min_load
        capacity = self._network.seats.capacity.astype(float)
        if costs.arc.sum(dtype=float) + np.abs(costs.seat) @ capacity >= self._max_value:
            raise self.too_large()
        amounts = np.concatenate([*costs, np.full(len(self._shortfalls), weights.shortfall, np.int64)])
        variables, used = [*self._flows, *self._shortfalls], np.flatnonzero(amounts)
        form = cp_model.LinearExpr.weighted_sum([variables[index] for index in used], amounts[used].tolist())
        if self._is_partial:
            return LinearCriterion(form, weights.shortfall * sum(min_load.tolist()))
        return LinearCriterion(form, weights.cost * overload_cost(self.problem, min_load))

    def too_large(self) -> TooLargeError:
        """The error for numbers that the model cannot hold."""
        return TooLargeError(
            "With these rules and limits, the weighted values of all options must add up to less than "
            f"{self._max_value:.3g} in units of the last decimal. Use smaller numbers, or fewer decimals."
        )

    def forbid(self, cp: cp_model.CpModel, is_forbidden: Mask) -> None:
        """Rule out some choice arcs, in `self.cp` or a clone of it."""
        cp.add_bool_and([~self._flows[arc] for arc in np.flatnonzero(is_forbidden)])

    def solution(self) -> Solution:
        """The plan of the last `answer`."""
        choices = [choice for choice, takes in self._takes.items() if self.answer[takes.index]]
        option = self._sources.plan_of(np.array(choices, np.int32))
        used = [option for option, uses in self._uses.items() if self.answer[uses.index]]
        option[self.problem.option_task[used]] = used
        return self._engine.measure(option)

    def _split(self, tasks: range) -> None:
        """Add variables that say which of a merged source's tasks gets each of the options that it takes."""
        problem = self.problem
        options = np.arange(problem.option_start[tasks.start], problem.option_start[tasks.stop])
        options = options[problem.is_usable[options]]
        uses = [self.cp.new_bool_var("") for _ in options]
        self._uses.update(zip(options.tolist(), uses, strict=True))
        for choice, copies in _group(self._sources.choice_of(options), uses).items():
            self.cp.add(_sum(copies) == self._takes[choice])
        for task, own in _group(problem.option_task[options], uses).items():
            self.cp.add(_sum(own) + self._takes.get(problem.num_options + task, 0) == 1)


def _group(keys: np.ndarray, values: Sequence[Any]) -> dict[int, list[Any]]:
    groups = defaultdict(list)
    for key, value in zip(keys.tolist(), values, strict=True):
        groups[key].append(value)
    return groups


class _OutOfTimeError(Exception):
    """CP-SAT stopped without a proof."""


class LexicographicLoop:
    """Asks CP-SAT for a plan that is strictly better than the incumbent. The answer "none" is the proof."""

    def __init__(self, model: IntegerModel, state: RuleSearch, take: Callable[[], object]) -> None:
        self._model, self._state, self._take = model, state, take
        self._is_first = True  # no criterion is proven yet
        self._ties_root = state.root.plan.is_proven  # on every proven criterion, so the root bounds the next

    @property
    def _incumbent(self) -> Solution:
        assert self._state.incumbent is not None
        return self._state.incumbent

    def run(self, grace: float) -> bool:
        """Minimise each criterion in turn. True if all are proven, or if it is proven that no plan exists."""
        with suppress(_OutOfTimeError):
            self._run(grace)
            return True
        return False

    def _run(self, grace: float) -> None:
        model, order = self._model, self._state.order
        additive = [
            (weights, model.criterion(weights)) for weights in order.stages if isinstance(weights, Weights)
        ]
        if self._state.incumbent is None and self._ask(model.cp, grace=grace) is None:
            return
        if Worst() in order.stages:
            self._minimise_worst()
        for weights in self._levels() if Levels() in order.stages else ():
            self._minimise(weights, model.criterion(weights))
        for weights, criterion in additive:
            self._minimise(weights, criterion)

    def _minimise_worst(self) -> None:
        """Bisect on the levels between the bound and the incumbent's worst."""
        state, model = self._state, self._model
        levels = np.unique(model.level)
        while len(between := levels[(levels >= state.bound) & (levels < self._incumbent.plan.worst)]):
            threshold, trial = int(between[len(between) // 2]), model.cp.clone()
            model.forbid(trial, model.level > threshold)
            if self._ask(trial) is None:
                state.bound = threshold + 1
        state.bound = self._incumbent.plan.worst
        model.forbid(model.cp, model.level > state.bound)
        self._is_first = False
        self._ties_root &= state.bound == state.root.plan.worst

    def _levels(self) -> Iterator[Weights]:
        """Yield the changing incumbent's levels from the top, and rule out the levels that it skips."""
        model, above = self._model, self._incumbent.plan.worst + 1
        while len(lower := self._incumbent.levels[self._incumbent.levels < above]):
            level = int(lower.max())
            model.forbid(model.cp, (model.level > level) & (model.level < above))
            yield Weights(level=level)
            above = level

    def _minimise(self, weights: Weights, criterion: LinearCriterion) -> None:
        """Go on until an integer bound meets the incumbent, then hold the criterion at that value."""
        relaxed = self._state.root.value(weights)
        bound = relaxed if self._ties_root else 0
        while (value := self._incumbent.value(weights)) > bound:
            trial = self._model.cp.clone()
            trial.add(criterion.at_most(value - 1))
            trial.minimize(criterion.form)
            least = self._ask(trial, criterion.constant if self._is_first else None)
            bound = value if least is None else least + criterion.constant
        self._model.cp.add(criterion.at_most(value))
        if self._is_first:
            self._state.bound = value
        self._is_first = False
        self._ties_root &= value == relaxed

    def _ask(self, cp: cp_model.CpModel, bound_offset: int | None = None, grace: float = 0) -> int | None:
        """Solve, and take the answer. Return the bound on the objective, or None if there is no solution.

        With `bound_offset`, the objective plus that is the first criterion, so a stop still leaves a bound.
        """
        state, search = self._state, self._state.engine.search
        state.engine.progress.say("Proving the best plan")
        if search.is_over and not grace:
            raise _OutOfTimeError
        status, solver = run_cpsat(cp, search.remaining + grace)
        if status == cp_model.MODEL_INVALID:
            raise self._model.too_large()
        if status == cp_model.INFEASIBLE:
            return None
        if status != cp_model.UNKNOWN:
            self._model.answer = list(solver.response_proto.solution)
            self._take()
        least: int = solver.response_proto.inner_objective_lower_bound
        if status == cp_model.OPTIMAL:
            return least
        if bound_offset is not None:
            state.bound = max(state.bound, min(least + bound_offset, state.incumbent_rank[0]))
        raise _OutOfTimeError
