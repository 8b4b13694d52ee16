"""A problem seen in the plane of total and cost: its lattice, and its best plans for weighted sums."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.flow.closing import search_closures
from solvers.flow.engine import Engine, Solution
from solvers.flow.measures import worst_of
from solvers.flow.order import Order as Stages
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.result import Plan
from solvers.flow.weights import Weights
from solvers.pareto.budget import CLOSING_SHARE, has_closing, share_of
from solvers.pareto.network import Network
from solvers.search import Search, TooLargeError

MAX_VALUE = 2**58
"""No weighted sum over a path or a plan exceeds this, which leaves room to add a few in 64 bits."""

Pair = tuple[int, int]
Order = tuple[Pair, ...]
"""Weights of total and cost. Each pair breaks the ties of those before it."""

BY_TOTAL: Order = ((1, 0), (0, 1))
BY_COST: Order = ((0, 1), (1, 0))


class Vertex(NamedTuple):
    """The best plan for some weights. It is non-dominated if it `is_proven`."""

    plan: Plan
    solution: Solution
    total_weight: int

    def start(self, total_weight: int) -> Solution:
        """A warm start for nearby weights: the prices, on their scale."""
        prices = self.solution.hub_price
        if prices is None or not self.total_weight:
            return self.solution
        scaled = np.clip(prices * (total_weight / self.total_weight), -MAX_VALUE, MAX_VALUE)
        return replace(self.solution, hub_price=np.floor(scaled).astype(np.int64))


class Plane:
    """Every plan's criteria are `offsets` plus multiples of `steps`. Weights apply to those multiples."""

    def __init__(self, problem: FlowProblem, search: Search) -> None:
        self.problem, self.search = problem, search
        self.reduced, self.offsets, self.steps = _reduce(problem)
        self.has_closing = has_closing(problem)
        self.is_cut_short = False  # a solve ran out of time with no plan, though there may be one
        self._engine = Engine(self.reduced, search)
        self.spans = _spans(self.reduced)
        if sum(self.spans) > MAX_VALUE:
            raise TooLargeError(f"Totals and costs must differ by less than {MAX_VALUE:,} between plans.")

    @cached_property
    def network(self) -> Network:
        return Network(self.reduced)

    def best(self, order: Order, near: Vertex | None = None, relaxed: bool = False) -> Vertex | None:
        """None if there is no full plan. If `relaxed`, a unit that can close has no minimum."""
        stages = [Weights(total=total, cost=cost) for total, cost in order]
        if self.has_closing and not relaxed:
            outcome = search_closures(
                Engine(self.reduced, share_of(self.search, CLOSING_SHARE)), Stages(stages)
            )
            solution = outcome.best
            self.is_cut_short |= solution is None and not outcome.is_proven
        else:
            solution = self._engine.minimise(stages, near.start(order[0][0]) if near else None)
        if solution is None:
            return None
        found = solution.plan
        total, cost = (
            self.offsets[0] + self.steps[0] * found.total,
            self.offsets[1] + self.steps[1] * found.cost,
        )
        worst = worst_of(self.problem, found.option)
        plan = Plan(found.option, worst, total, cost, found.is_proven, found.is_proven or None)
        return Vertex(plan, replace(solution, prices=()), order[0][0])

    def plan(self, option: Indices, total: int, cost: int) -> Plan:
        return Plan(option, worst_of(self.problem, option), total, cost)

    def difference(self, plan: Plan, other: Plan) -> Pair:
        """The criteria of `plan` less those of `other`, in steps."""
        return (plan.total - other.total) // self.steps[0], (plan.cost - other.cost) // self.steps[1]

    def by_sum(self, cost_weight: Fraction) -> Order:
        cost, total = (cost_weight * self.steps[1] / self.steps[0]).as_integer_ratio()
        return ((total, cost),) if cost else BY_TOTAL

    def normal(self, left: Plan, right: Plan) -> Pair:
        """The weights under which two plans tie, or the nearest that cannot overflow."""
        weights = (left.cost - right.cost) // self.steps[1], (right.total - left.total) // self.steps[0]
        divisor = math.gcd(*weights)
        total, cost = weights[0] // divisor, weights[1] // divisor
        while total * self.spans[0] + cost * self.spans[1] > MAX_VALUE:
            total, cost = max(1, total // 2), max(1, cost // 2)
        return total, cost


def least_by_task(problem: FlowProblem, values: Integers, rejected: Integers) -> Integers:
    """The least of each task's usable `values` and, if it may be rejected, `rejected`; 0 if it has none."""
    none = np.iinfo(np.int64).max
    least = np.where(problem.is_rejectable, rejected, none)
    np.minimum.at(least, problem.option_task[problem.is_usable], values[problem.is_usable])
    return np.where(least == none, 0, least)


def _reduce(problem: FlowProblem) -> tuple[FlowProblem, Pair, Pair]:
    """The same plans under the smallest numbers, with the offsets and divisors that were taken out."""
    usable, rejectable, task = problem.is_usable, problem.is_rejectable, problem.option_task
    base_total = least_by_task(problem, problem.dissatisfaction, problem.penalty)
    base_cost = _cost_offsets(problem)
    dissatisfaction = np.where(usable, problem.dissatisfaction - base_total[task], 0)
    penalty = np.where(rejectable, problem.penalty - base_total, 0)
    option_cost = np.where(usable, problem.option_cost - base_cost[task], 0)
    overload_cost = np.where(_is_within_reach(problem), problem.overload_cost, 0)
    total_step = int(np.gcd.reduce(np.append(dissatisfaction, penalty))) or 1
    cost_step = int(np.gcd.reduce(np.append(option_cost, overload_cost))) or 1
    reduced = replace(
        problem,
        dissatisfaction=dissatisfaction // total_step,
        penalty=np.where(rejectable, penalty // total_step, NONE),
        option_cost=option_cost // cost_step,
        overload_cost=overload_cost // cost_step,
        is_forbidden=~usable,
        max_worst=None,
        min_load=np.where(problem.can_close & (problem.min_load == 1), 0, problem.min_load),
    )
    return reduced, (int(base_total.sum()), int(base_cost.sum())), (total_step, cost_step)


def _is_within_reach(problem: FlowProblem) -> Mask:
    """The overload steps of the units that can go beyond their capacity."""
    can_overload = np.minimum(problem.max_capacity, problem.num_tasks) > problem.capacity
    return np.repeat(can_overload, np.diff(problem.overload_start))


def _cost_offsets(problem: FlowProblem) -> Integers:
    """Each task's least cost, unless taking it out would part the options that share a unit and a cost."""
    least = least_by_task(problem, problem.option_cost, np.zeros(problem.num_tasks, np.int64))
    if not least.any():
        return least
    unit, cost = problem.option_unit[problem.is_usable], problem.option_cost[problem.is_usable]
    lowered = cost - least[problem.option_task[problem.is_usable]]
    if 2 * _count_tariffs(unit, cost) > _count_tariffs(unit, lowered):
        return least
    return np.full_like(least, least.min())


def _count_tariffs(unit: Indices, cost: Integers) -> int:
    values, value = np.unique(cost, return_inverse=True)
    return len(np.unique(unit.astype(np.int64) * len(values) + value))


def _spans(problem: FlowProblem) -> Pair:
    """Bounds on the total and the cost of any plan or simple path."""
    dissatisfaction, cost = np.maximum(problem.penalty, 0), np.zeros(problem.num_tasks, np.int64)
    np.maximum.at(dissatisfaction, problem.option_task, problem.dissatisfaction)
    np.maximum.at(cost, problem.option_task, problem.option_cost)
    dearest = problem.overload_cost[problem.overload_start[1:] - 1]
    seats = np.clip(problem.max_capacity - problem.capacity, 0, problem.num_tasks)
    overload = sum(step * count for step, count in zip(dearest.tolist(), seats.tolist(), strict=True))
    return sum(dissatisfaction.tolist()), sum(cost.tolist()) + overload
