"""An integer model on CP-SAT, for the goals under limits that have three or more criteria at once."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from solvers.arrays import Indices
from solvers.cpsat import run_cpsat
from solvers.flow.measures import seat_costs
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.result import REJECTED
from solvers.flow.weights import Weights
from solvers.pareto.plane import NO_LIMIT, Region
from solvers.search import Search, TooLargeError

Terms = list[tuple[cp_model.IntVar, int]]
"""A linear form: variables and their non-negative coefficients."""

MAX_FORM = 2**62


class IntegerModel:
    """All plans within the limits. `option` is the best one so far, and must be one of them at the start."""

    def __init__(
        self, problem: FlowProblem, region: Region, option: Indices, may_fall_short: bool = False
    ) -> None:
        self.problem, self.option = problem, option
        self.first_bound = 0  # on the first stage
        self._largest = int(problem.min_load.max(initial=0))  # coefficient
        self._model = cp_model.CpModel()
        self._values: list[int] = []  # of each variable, in the best plan so far
        self._choices: list[tuple[int, int, cp_model.IntVar]] = []  # task, option and whether it is taken
        self._terms: dict[str, Terms] = defaultdict(list)
        self._levels: dict[int, Terms] = defaultdict(list)
        self._add_units(self._add_choices(), may_fall_short)
        for weights, limit in ((Weights(total=1), region.max_total), (Weights(cost=1), region.max_cost)):
            if limit < NO_LIMIT:
                self._model.add(_sum(self._form(weights)) <= limit)

    def hold(self, weights: Weights) -> None:
        """Allow no plan that is worse by `weights` than the best so far."""
        form = self._form(weights)
        self._model.add(_sum(form) <= _value(form, self._values))

    def minimise(self, stages: Sequence[Weights], search: Search) -> bool:
        """Improve `option` by each stage in turn. True if it is proven the best."""
        for number, weights in enumerate(stages):
            search.on_progress("Searching within the limits", number / len(stages))
            form = self._form(weights)
            is_proven, bound = self._solve(form, search) if _value(form, self._values) else (True, 0)
            self.first_bound = self.first_bound if number else bound
            if not is_proven:
                return False
            self.hold(weights)
        return True

    def _solve(self, form: Terms, search: Search) -> tuple[bool, int]:
        if search.is_over:
            return False, 0
        self._model.minimize(_sum(form))
        self._model.clear_hints()
        self._model.proto.solution_hint.vars.extend(range(len(self._values)))
        self._model.proto.solution_hint.values.extend(self._values)
        status, solver = run_cpsat(self._model, search.remaining, self._largest)
        if status == cp_model.MODEL_INVALID:
            raise _too_large()
        if status == cp_model.INFEASIBLE:
            raise RuntimeError("The integer model does not admit the plan that it was started from.")
        if status == cp_model.UNKNOWN:
            return False, 0
        values = list(solver.response_proto.solution)
        if _value(form, values) < _value(form, self._values):
            self._values = values
            self.option = np.array([o for _, o, taken in self._choices if values[taken.index]], np.int32)
        bound = solver.response_proto.inner_objective_lower_bound
        return status == cp_model.OPTIMAL and bound >= _value(form, self._values), bound

    def _form(self, weights: Weights) -> Terms:
        form = [] if weights.level is None else list(self._levels[weights.level])
        for name in ("total", "cost", "moves", "shortfall"):
            if weight := getattr(weights, name):
                form += [(variable, weight * amount) for variable, amount in self._terms[name] if amount]
        self._largest = max([self._largest, *(amount for _, amount in form)])
        if self._largest > MAX_FORM:
            raise _too_large()
        return form

    def _variable(self, most: int, value: int) -> cp_model.IntVar:
        self._values.append(int(value))
        return self._model.new_int_var(0, most, "")

    def _add_choices(self) -> dict[int, list[cp_model.IntVar]]:
        """One choice for each task, and at most one for each group. Returns each unit's options."""
        problem, by_unit, by_group = self.problem, defaultdict(list), defaultdict(list)
        for task in range(problem.num_tasks):
            start, end = problem.option_start[task : task + 2]
            options, ways = (start + np.flatnonzero(problem.is_usable[start:end])).tolist(), []
            for option in options:
                taken = self._add_choice(
                    task, option, problem.dissatisfaction[option], problem.is_move[option]
                )
                self._terms["cost"].append((taken, int(problem.option_cost[option])))
                by_unit[int(problem.option_unit[option])].append(taken)
                by_group[int(problem.option_group[option])].append(taken)
                ways.append(taken)
            if problem.is_rejectable[task]:
                ways.append(self._add_choice(task, REJECTED, problem.penalty[task], problem.was_placed[task]))
            self._model.add_exactly_one(ways)
        for group, members in by_group.items():
            if group != NONE:
                self._model.add_at_most_one(members)
        return by_unit

    def _add_choice(self, task: int, option: int, dissatisfaction: int, is_move: bool) -> cp_model.IntVar:
        taken = self._variable(1, self.option[task] == option)
        self._choices.append((task, option, taken))
        self._terms["total"].append((taken, int(dissatisfaction)))
        self._terms["moves"].append((taken, int(is_move)))
        self._levels[int(dissatisfaction)].append((taken, 1))
        return taken

    def _add_units(self, by_unit: dict[int, list[cp_model.IntVar]], may_fall_short: bool) -> None:
        """A unit's load is made up of runs of seats at one cost. The cheaper runs are the better to fill."""
        problem, by_pool = self.problem, defaultdict(list)
        room = np.minimum(problem.max_capacity, [len(by_unit[unit]) for unit in range(problem.num_units)])
        room = room.astype(np.int64)
        for unit, seats in enumerate(np.split(seat_costs(problem, room), np.cumsum(room))[:-1]):
            load = sum(self._values[taken.index] for taken in by_unit[unit])
            runs: Terms = []
            for cost, first, size in zip(
                *np.unique(seats, return_index=True, return_counts=True), strict=True
            ):
                runs.append((self._variable(int(size), np.clip(load - first, 0, size)), int(cost)))
            self._terms["cost"] += runs
            filled = cp_model.LinearExpr.sum([run for run, _ in runs])
            self._model.add(cp_model.LinearExpr.sum(by_unit[unit]) == filled)
            self._add_minimum(unit, filled, load, may_fall_short)
            by_pool[int(problem.unit_pool[unit])].append(filled)
        for pool, loads in by_pool.items():
            if pool != NONE:
                self._model.add(sum(loads) <= min(int(problem.pool_capacity[pool]), problem.num_tasks))

    def _add_minimum(self, unit: int, filled: Any, load: int, may_fall_short: bool) -> None:
        least = int(self.problem.min_load[unit])
        if not least:
            return
        is_running = load > 0 or not self.problem.can_close[unit]
        shortfall = self._variable(least * may_fall_short, max(0, least - load) * is_running)
        self._terms["shortfall"].append((shortfall, 1))
        enough = self._model.add(filled + shortfall >= least)
        if self.problem.can_close[unit]:
            runs = self._variable(1, is_running)
            enough.only_enforce_if(runs)
            self._model.add(filled == 0).only_enforce_if(~runs)


def _sum(form: Terms) -> cp_model.LinearExpr:
    return cp_model.LinearExpr.weighted_sum(
        [variable for variable, _ in form], [amount for _, amount in form]
    )


def _value(form: Terms, values: list[int]) -> int:
    return sum(amount * values[variable.index] for variable, amount in form)


def _too_large() -> TooLargeError:
    return TooLargeError(
        f"With these limits, the weighted values of all options must add up to less than {MAX_FORM:.3g} in "
        "units of the last decimal. Use smaller numbers, or fewer decimals."
    )
