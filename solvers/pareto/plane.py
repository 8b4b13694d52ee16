"""The plane of total and cost: the values that a problem's plans can take, and the regions to search."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers
from solvers.flow.closing import search_closures
from solvers.flow.engine import Engine, Solution
from solvers.flow.measures import worst_of
from solvers.flow.order import Order
from solvers.flow.problem import NONE, FlowProblem, Goal
from solvers.flow.result import Plan
from solvers.flow.side_rules import Limit
from solvers.flow.weights import Weights
from solvers.pareto.budget import SEARCH_SHARE, has_closing, share_of
from solvers.pareto.network import SpendingNetwork, cost_classes
from solvers.search import Search, TooLargeError

MAX_VALUE = 2**58  # of a weighted sum over a path or a plan, so that a few can be added in 64 bits
NO_LIMIT = 2**62

Pair = tuple[int, int]  # a number for total, and one for cost
Priorities = tuple[Pair, ...]  # weights. Each pair breaks the ties of those before it

BY_TOTAL: Priorities = ((1, 0), (0, 1))
BY_COST: Priorities = ((0, 1), (1, 0))

total_of = attrgetter("total")


class Vertex(NamedTuple):
    """The best plan for some weights: a point on the convex hull. It is non-dominated if it `is_proven`."""

    plan: Plan
    solution: Solution
    total_weight: int

    def start(self, total_weight: int) -> Solution:
        """A warm start for nearby weights: the potentials, brought to their scale."""
        potential = self.solution.potential
        if potential is None or not self.total_weight:
            return self.solution
        scaled = np.clip(potential * (total_weight / self.total_weight), -MAX_VALUE, MAX_VALUE)
        return replace(self.solution, potential=np.floor(scaled).astype(np.int64))


class Plane:
    """A problem in the smallest whole numbers, with its best plans for weighted sums.

    Every plan's total and cost are `offsets` plus multiples of `steps`. Weights apply to those multiples.
    """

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
    def network(self) -> SpendingNetwork:
        return SpendingNetwork(self.reduced)

    def best(self, order: Priorities, near: Vertex | None = None, relaxed: bool = False) -> Vertex | None:
        """Solve for the best full plan, if any. If `relaxed`, a unit that can close has no minimum."""
        stages = [Weights(total=total, cost=cost) for total, cost in order]
        if self.has_closing and not relaxed:
            outcome = search_closures(
                Engine(self.reduced, share_of(self.search, SEARCH_SHARE)), Order(stages)
            )
            solution = outcome.best
            self.is_cut_short |= solution is None and not outcome.is_proven
        else:
            solution = self._engine.minimise(stages, near.start(order[0][0]) if near else None)
        if solution is None:
            return None
        found = solution.plan
        plan = self.plan(self.offsets, found.option, (found.total, found.cost))
        plan = replace(plan, is_proven=found.is_proven, is_supported=found.is_proven or None)
        return Vertex(plan, replace(solution, prices=()), order[0][0])

    def plan(self, origin: Pair, option: Indices, change: Pair) -> Plan:
        """The plan `option`, whose total and cost are `change` steps from `origin`."""
        total, cost = origin[0] + self.steps[0] * change[0], origin[1] + self.steps[1] * change[1]
        return Plan(option, worst_of(self.problem, option), total, cost)

    def difference(self, plan: Plan, other: Plan) -> Pair:
        """The criteria of `plan` less those of `other`, in steps."""
        return (plan.total - other.total) // self.steps[0], (plan.cost - other.cost) // self.steps[1]

    def weighted_difference(self, weights: Pair, plan: Plan, other: Plan) -> int:
        total, cost = self.difference(plan, other)
        return weights[0] * total + weights[1] * cost

    def by_sum(self, cost_weight: Fraction) -> Priorities:
        """The weights that stand for total + `cost_weight` x cost."""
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


@dataclass(frozen=True)
class Region:
    """The search region: where new points are wanted, given the limits and the plans that are known."""

    max_total: int = NO_LIMIT
    max_cost: int = NO_LIMIT
    known: Sequence[Plan] = ()  # non-dominated plans, by rising total
    lost: Sequence[Plan] | None = None  # likewise; if given, only points that these cover are wanted

    @classmethod
    def of(cls, goal: Goal) -> "Region":
        total, cost = (NO_LIMIT if limit is None else limit for limit in (goal.max_total, goal.max_cost))
        return cls(min(total, NO_LIMIT), min(cost, NO_LIMIT))

    @property
    def limits(self) -> list[Limit]:
        """The limits as side rules, for the integer model."""
        pairs = (Weights(total=1), self.max_total), (Weights(cost=1), self.max_cost)
        return [Limit(weights, most) for weights, most in pairs if most < NO_LIMIT]

    def admits(self, plan: Plan) -> bool:
        return plan.total <= self.max_total and plan.cost <= self.max_cost

    def between(self, left: Plan, right: Plan) -> list[Plan]:
        """Two non-dominated plans, and the known ones that lie between them."""
        start = bisect_left(self.known, left.total + 1, key=total_of)
        return [left, *self.known[start : bisect_left(self.known, right.total, key=total_of)], right]

    def corners(self, totals: Integers, costs: Integers, steps: Pair) -> tuple[Integers, Integers, Integers]:
        """Find the local upper bounds: the worst total and cost of a new point between each two of these.

        Also returns the place of the first of the two. Stretches that can hold no wanted point are left
        out. The outer two points must be non-dominated.
        """
        total = np.minimum(totals[1:] - steps[0], self.max_total - (self.max_total - totals[0]) % steps[0])
        cost = np.minimum(costs[:-1] - steps[1], self.max_cost - (self.max_cost - costs[0]) % steps[1])
        is_open = (total > totals[0]) & (cost > costs[-1]) & (total >= totals[:-1]) & (cost >= costs[1:])
        if self.lost is not None:
            lost_totals, lost_costs = self._lost_points
            is_open &= np.append(NO_LIMIT, lost_costs)[np.searchsorted(lost_totals, total, "right")] <= cost
        places = np.flatnonzero(is_open)
        return total[places], cost[places], places

    def is_open(self, left: Plan, right: Plan, steps: Pair) -> bool:
        """Whether a wanted point could lie between two non-dominated plans."""
        return len(self.corners(*points(self.between(left, right)), steps)[0]) > 0

    @cached_property
    def _lost_points(self) -> tuple[Integers, Integers]:
        return points(self.lost or ())


def points(plans: Sequence[Plan]) -> tuple[Integers, Integers]:
    """The totals and the costs of some plans."""
    return np.array([p.total for p in plans], np.int64), np.array([p.cost for p in plans], np.int64)


def non_dominated(plans: Sequence[Plan]) -> list[Plan]:
    """The plans that no other beats, by rising total. Of the plans with one point, the first is kept."""
    kept: list[Plan] = []
    for plan in sorted(plans, key=attrgetter("total", "cost")):
        if not kept or plan.cost < kept[-1].cost:
            kept.append(plan)
    return kept


def _least_by_task(problem: FlowProblem, values: Integers, rejected: Integers) -> Integers:
    """The least of each task's usable `values` and, if it may be rejected, `rejected`; 0 if it has none."""
    none = np.iinfo(np.int64).max
    least = np.where(problem.is_rejectable, rejected, none)
    np.minimum.at(least, problem.option_task[problem.is_usable], values[problem.is_usable])
    return np.where(least == none, 0, least)


def _reduce(problem: FlowProblem) -> tuple[FlowProblem, Pair, Pair]:
    """Restate the problem in the smallest numbers. Also returns the offsets and divisors taken out."""
    usable, rejectable, task = problem.is_usable, problem.is_rejectable, problem.option_task
    base_total = _least_by_task(problem, problem.dissatisfaction, problem.penalty)
    base_cost = _cost_offsets(problem)
    dissatisfaction = np.where(usable, problem.dissatisfaction - base_total[task], 0)
    penalty = np.where(rejectable, problem.penalty - base_total, 0)
    option_cost = np.where(usable, problem.option_cost - base_cost[task], 0)
    can_overload = np.minimum(problem.max_capacity, problem.num_tasks) > problem.capacity
    overload_cost = problem.overload_cost * np.repeat(can_overload, np.diff(problem.overload_start))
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
        min_placed=None,
        min_load=np.where(problem.can_close & (problem.min_load == 1), 0, problem.min_load),
    )
    return reduced, (int(base_total.sum()), int(base_cost.sum())), (total_step, cost_step)


def _cost_offsets(problem: FlowProblem) -> Integers:
    """Each task's least cost, unless taking it out would double the cost classes, and so the branches."""
    least = _least_by_task(problem, problem.option_cost, np.zeros(problem.num_tasks, np.int64))
    if not least.any():
        return least
    unit, cost = problem.option_unit[problem.is_usable], problem.option_cost[problem.is_usable]
    lowered = cost - least[problem.option_task[problem.is_usable]]
    before, after = (cost_classes(unit, values).max() + 1 for values in (cost, lowered))
    return least if after < 2 * before else np.full_like(least, least.min())


def _spans(problem: FlowProblem) -> Pair:
    """Bounds on the total and the cost of any plan or simple path."""
    dissatisfaction, cost = np.maximum(problem.penalty, 0), np.zeros(problem.num_tasks, np.int64)
    np.maximum.at(dissatisfaction, problem.option_task, problem.dissatisfaction)
    np.maximum.at(cost, problem.option_task, problem.option_cost)
    last_step = problem.overload_cost[problem.overload_start[1:] - 1]
    seats = np.clip(problem.max_capacity - problem.capacity, 0, problem.num_tasks)
    overload = sum(step * count for step, count in zip(last_step.tolist(), seats.tolist(), strict=True))
    return sum(dissatisfaction.tolist()), sum(cost.tolist()) + overload
