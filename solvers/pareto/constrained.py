"""The best plan within limits on total and cost, and the plan with the fewest moves at a given point.

The best plan lies in the one triangle where a limit cuts the convex hull, so only that one is searched.
"""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from solvers.arrays import MAX_TOTAL, Integers, Mask
from solvers.flow.measures import count_moves, evaluate
from solvers.flow.order import Order
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.result import Plan
from solvers.flow.side_rules import Limit
from solvers.flow.solver import improve_within
from solvers.flow.weights import Weights
from solvers.pareto.budget import fits_integer_model, is_too_late
from solvers.pareto.hull import DichotomicStep, Segment, solve_segment
from solvers.pareto.plane import BY_COST, BY_TOTAL, NO_LIMIT, Pair, Plane, Priorities, Region
from solvers.pareto.triangle import Triangle

Point = tuple[Fraction, Fraction]


class PlanWithin(NamedTuple):
    """What a search within limits found."""

    plan: Plan | None
    is_proven: bool  # that the plan is the best, or that there is none
    bound: Point | None = None  # a total and a cost that no plan beats by the first weights


def any_within(plane: Plane, region: Region) -> PlanWithin:
    """Find some plan within the limits."""
    order = BY_COST if region.max_cost < region.max_total else BY_TOTAL
    return _ConstrainedSearch(plane, region, order, takes_any=True).run()


def best_within(plane: Plane, region: Region, order: Priorities, known: Plan) -> PlanWithin:
    """Find the best plan within the limits. That is `known`, if it keeps them and none is better."""
    search = _ConstrainedSearch(plane, region, order, takes_any=False)
    search.offer(known)
    return PlanWithin(search.incumbent, False) if is_too_late(plane.problem, plane.search) else search.run()


class _ConstrainedSearch:
    def __init__(self, plane: Plane, region: Region, order: Priorities, takes_any: bool) -> None:
        self.plane, self.region, self.order, self.takes_any = plane, region, order, takes_any
        self.incumbent: Plan | None = None
        # One pair of weights that ranks plans as the order does.
        above = sum(plane.spans) + 1
        self.weights = order[0] if len(order) == 1 else (order[0][0] * above or 1, order[0][1] * above or 1)

    @property
    def is_done(self) -> bool:
        return self.takes_any and self.incumbent is not None

    def offer(self, plan: Plan) -> None:
        """Make a plan the incumbent, if it keeps the limits and is better."""
        is_better = (
            not self.incumbent or self.plane.weighted_difference(self.weights, plan, self.incumbent) < 0
        )
        if is_better and self.region.admits(plan):
            self.incumbent = plan

    def run(self) -> PlanWithin:
        """Bisect the hull between the best plan without limits and the far end, down to one triangle."""
        plane, region = self.plane, self.region
        free = plane.best(self.order)
        if free is None:
            return PlanWithin(self.incumbent, self.incumbent is None and not plane.is_cut_short)
        self.offer(free.plan)
        if region.admits(free.plan):
            return PlanWithin(self.incumbent, free.plan.is_proven or self.is_done)
        cost_binds = free.plan.cost > region.max_cost
        binding = Region(max_cost=region.max_cost) if cost_binds else Region(max_total=region.max_total)
        end = plane.best(BY_COST if cost_binds else BY_TOTAL) or free
        self.offer(end.plan)
        if not binding.admits(end.plan):
            return PlanWithin(self.incumbent, end is not free and end.plan.is_proven)
        segment = Segment(free, end) if cost_binds else Segment(end, free)
        while not self.is_done and region.is_open(*segment.plans, plane.steps):
            if plane.search.is_over:
                return PlanWithin(self.incumbent, False)
            step = solve_segment(plane, segment)
            self.offer(step.best.plan)
            if not step.parts:
                return (
                    self._search_triangle(step)
                    if step.is_proven
                    else PlanWithin(self.incumbent, self.is_done)
                )
            segment = step.parts[binding.admits(step.best.plan) != cost_binds]
        return PlanWithin(self.incumbent, self.is_done or all(plan.is_proven for plan in segment.plans))

    def _search_triangle(self, step: DichotomicStep) -> PlanWithin:
        triangle, search = _ConstrainedTriangle(self, step), self.plane.search
        while not triangle.is_finished and not search.is_over:
            done = max(0, triangle.searched_gap) / (triangle.max_gap + 1)
            search.on_progress("Searching within the limits", done)
            triangle.search_a_slice()
        return PlanWithin(self.incumbent, triangle.is_finished, triangle.bound())


class _ConstrainedTriangle(Triangle):
    """A triangle in which only a plan that beats the incumbent is wanted."""

    def __init__(self, search: _ConstrainedSearch, step: DichotomicStep) -> None:
        self._search = search
        super().__init__(search.plane, search.region, step)

    def bound(self) -> Point | None:
        """The best point, by the first weights, of the area that is still to be searched."""
        corners = self._corner_list(self._corner_gaps > self.searched_gap)
        if self.is_finished or not corners:
            return None
        first, steps = self._search.order[0], self.plane.steps
        points = [
            point for corner in corners for point in _crossings(corner, self.weights, self.searched_gap + 1)
        ]
        total, cost = min(points, key=lambda point: first[0] * point[0] + first[1] * point[1])
        if 0 in first:
            total, cost = Fraction(math.ceil(total)), Fraction(math.ceil(cost))
        return self.base.total + steps[0] * total, self.base.cost + steps[1] * cost

    def _add(self, plan: Plan) -> None:
        self._search.offer(plan)
        super()._add(plan)

    def _find_max_gap(self) -> int:
        incumbent, weights = self._search.incumbent, self._search.weights
        if incumbent is None or self._search.is_done:
            return -1 if self._search.is_done else super()._find_max_gap()
        value, max_gap = self.plane.weighted_difference(weights, incumbent, self.base) - 1, -1
        for corner in self._corner_list(slice(None)):
            is_better = weights[0] * corner[0] + weights[1] * corner[1] <= value
            for total, cost in [corner] if is_better else _crossings(corner, weights, value):
                max_gap = max(max_gap, math.floor(self.weights[0] * total + self.weights[1] * cost))
        return max_gap

    def _corner_list(self, which: Mask | slice) -> list[Pair]:
        return list(zip(self._corners[0][which].tolist(), self._corners[1][which].tolist(), strict=True))


def _crossings(corner: Pair, weights: Pair, value: int) -> list[Point]:
    """Where the line of one weighted `value` meets the two sides of a corner."""
    total, cost = corner
    return [
        (Fraction(total), Fraction(value - weights[0] * total, weights[1])),
        (Fraction(value - weights[1] * cost, weights[0]), Fraction(cost)),
    ]


def has_moves(problem: FlowProblem) -> bool:
    """Whether there is a previous plan to depart from."""
    return bool(problem.is_move.any() or problem.was_placed.any())


def revalue(problem: FlowProblem, dissatisfaction: Integers, penalty: Integers) -> FlowProblem:
    """A plain problem with the same plans, and another measure in the place of dissatisfaction."""
    return replace(
        problem,
        dissatisfaction=np.where(problem.is_usable, dissatisfaction, 0),
        penalty=np.where(problem.is_rejectable, penalty, NONE),
        is_forbidden=~problem.is_usable,
        max_worst=None,
        min_placed=None,
    )


def with_moves(problem: FlowProblem, factor: int, penalty: int) -> FlowProblem | None:
    """The problem whose total is `factor` x total + `penalty` x moves, or None if that may be too large."""
    largest = max(problem.dissatisfaction[problem.is_usable].max(initial=1), problem.penalty.max(initial=1))
    if (factor * int(largest) + penalty) * problem.num_tasks > MAX_TOTAL:
        return None
    options = factor * problem.dissatisfaction + penalty * problem.is_move
    return revalue(problem, options, factor * problem.penalty + penalty * problem.was_placed)


def fewest_moves(plane: Plane, region: Region, plan: Plan, cost_weight: Fraction | None = None) -> PlanWithin:
    """Find the plan with the fewest moves at the point of `plan` or, given a `cost_weight`, at its sum.

    The moves become the low digits of the total. If they do not fit there, CP-SAT decides.
    """
    problem, (total_step, cost_step) = plane.problem, plane.steps
    if count_moves(problem, plan.option) == 0:
        return PlanWithin(plan, True)
    if cost_weight is None:
        region = Region(plan.total, plan.cost)
    total_weight, weight = plane.by_sum(cost_weight or Fraction(0))[0]
    factor = total_weight * problem.num_tasks + 1
    refined = with_moves(plane.reduced, factor, 1)
    if refined is None:
        return _by_integer_model(plane, region, plan, cost_weight or Fraction(0))
    limits = Region(
        min(NO_LIMIT, factor * ((region.max_total - plane.offsets[0]) // total_step + 1) - 1),
        (region.max_cost - plane.offsets[1]) // cost_step,
    )
    fine = Plane(refined, plane.search)
    order = fine.by_sum(Fraction(factor * weight, total_weight)) if weight else BY_TOTAL
    outcome = best_within(fine, limits, order, evaluate(refined, plan.option))
    return PlanWithin(evaluate(problem, (outcome.plan or plan).option), outcome.is_proven)


def _by_integer_model(plane: Plane, region: Region, plan: Plan, cost_weight: Fraction) -> PlanWithin:
    if not fits_integer_model(plane.problem, plane.search):
        return PlanWithin(plan, False)
    cost, total = cost_weight.as_integer_ratio()
    limits = [*region.limits, Limit(Weights(total, cost), total * plan.total + cost * plan.cost)]
    stable, _ = improve_within(plane.problem, Order([Weights(moves=1)]), limits, plan.option, plane.search)
    return PlanWithin(replace(stable, is_proven=True), stable.is_proven)
