"""The best plan within limits on total and cost. It lies in the one triangle where a limit cuts the hull."""

import math
from fractions import Fraction
from typing import NamedTuple

from solvers.flow.result import Plan
from solvers.pareto.budget import is_too_late
from solvers.pareto.hull import Segment, Sounding, prepare, sound
from solvers.pareto.plane import BY_COST, BY_TOTAL, Order, Pair, Plane, Vertex
from solvers.pareto.scope import Scope
from solvers.pareto.triangle import Sweep, Triangle


class Outcome(NamedTuple):
    plan: Plan | None
    is_proven: bool  # that the plan is the best, or that there is none
    bound: tuple[Fraction, Fraction] | None = (
        None  # a total and a cost that no plan beats by the first weights
    )


class Leader:
    """The best plan so far within the limits."""

    def __init__(self, plane: Plane, scope: Scope, order: Order, takes_any: bool) -> None:
        self.plane, self.scope, self.order, self.takes_any = plane, scope, order, takes_any
        self.plan: Plan | None = None
        # One pair of weights that ranks plans as the order does.
        above = sum(plane.spans) + 1
        self.weights = order[0] if len(order) == 1 else (order[0][0] * above or 1, order[0][1] * above or 1)

    @property
    def is_content(self) -> bool:
        return self.takes_any and self.plan is not None

    def offer(self, plan: Plan) -> None:
        if self.scope.admits(plan) and (self.plan is None or self.lead(plan, self.plan) < 0):
            self.plan = plan

    def lead(self, plan: Plan, other: Plan) -> int:
        """The value of `plan` less that of `other`."""
        total, cost = self.plane.difference(plan, other)
        return self.weights[0] * total + self.weights[1] * cost


class Hunt(Triangle):
    """A triangle in which only a plan that beats the leader is wanted."""

    def __init__(self, leader: Leader, sounding: Sounding) -> None:
        self._leader = leader
        ends, best = sounding.segment.plans, sounding.best.plan
        super().__init__(leader.plane, leader.scope, ends, sounding.weights, best)

    def bound(self) -> tuple[Fraction, Fraction] | None:
        """The best point, by the first weights, of the area that is still open."""
        candidates = [
            point
            for corner, excess in zip(self._corner_list(), self._excesses, strict=True)
            if excess > self.cleared
            for point in _crossings(corner, self.weights, self.cleared + 1)
        ]
        if not candidates:
            return None
        first, steps = self._leader.order[0], self.plane.steps
        total, cost = min(candidates, key=lambda point: first[0] * point[0] + first[1] * point[1])
        if 0 in first:
            total, cost = Fraction(math.ceil(total)), Fraction(math.ceil(cost))
        return self.base.total + steps[0] * total, self.base.cost + steps[1] * cost

    def _take(self, sweep: Sweep) -> Plan:
        plan = super()._take(sweep)
        self._leader.offer(plan)
        self.ceiling = self._ceiling()
        return plan

    def _ceiling(self) -> int:
        leader = self._leader
        if leader.plan is None or leader.is_content:
            return -1 if leader.is_content else super()._ceiling()
        value, ceiling = leader.lead(leader.plan, self.base) - 1, -1
        for corner in self._corner_list():
            is_better = leader.weights[0] * corner[0] + leader.weights[1] * corner[1] <= value
            for total, cost in [corner] if is_better else _crossings(corner, leader.weights, value):
                ceiling = max(ceiling, math.floor(self.weights[0] * total + self.weights[1] * cost))
        return ceiling

    def _corner_list(self) -> list[Pair]:
        return list(zip(self._corners[0].tolist(), self._corners[1].tolist(), strict=True))


def _crossings(corner: Pair, weights: Pair, value: int) -> list[tuple[Fraction, Fraction]]:
    """Where the line of one weighted `value` meets the two sides of a corner."""
    total, cost = corner
    return [
        (Fraction(total), Fraction(value - weights[0] * total, weights[1])),
        (Fraction(value - weights[1] * cost, weights[0]), Fraction(cost)),
    ]


def any_within(plane: Plane, scope: Scope) -> Outcome:
    """Some plan within the limits."""
    order = BY_COST if scope.max_cost < scope.max_total else BY_TOTAL
    return _search(Leader(plane, scope, order, takes_any=True))


def best_within(plane: Plane, scope: Scope, order: Order, known: Plan | None = None) -> Outcome:
    """The best plan within the limits, and `known` if none is better."""
    leader = Leader(plane, scope, order, takes_any=False)
    if known:
        leader.offer(known)
    return Outcome(leader.plan, False) if is_too_late(plane.problem, plane.search) else _search(leader)


def _search(leader: Leader) -> Outcome:
    plane, scope = leader.plane, leader.scope
    free = plane.best(leader.order)
    if free is None:
        return Outcome(leader.plan, leader.plan is None and not plane.is_cut_short)
    leader.offer(free.plan)
    if scope.admits(free.plan):
        return Outcome(leader.plan, free.plan.is_proven or leader.is_content)
    is_dear = free.plan.cost > scope.max_cost
    end = plane.best(BY_COST if is_dear else BY_TOTAL) or free
    leader.offer(end.plan)
    if _is_beyond(end, scope, is_dear):
        return Outcome(leader.plan, end is not free and end.plan.is_proven)
    segment = Segment(free, end) if is_dear else Segment(end, free)
    while not leader.is_content and scope.is_open(*segment.plans, plane.steps):
        if plane.search.is_over:
            return Outcome(leader.plan, False)
        sounding = sound(plane, segment)
        leader.offer(sounding.best.plan)
        if not sounding.halves:
            return _hunt(leader, sounding) if sounding.is_proven else Outcome(leader.plan, leader.is_content)
        segment = sounding.halves[_is_beyond(sounding.best, scope, is_dear) == is_dear]
    return Outcome(leader.plan, leader.is_content or all(plan.is_proven for plan in segment.plans))


def _is_beyond(vertex: Vertex, scope: Scope, is_dear: bool) -> bool:
    return vertex.plan.cost > scope.max_cost if is_dear else vertex.plan.total > scope.max_total


def _hunt(leader: Leader, sounding: Sounding) -> Outcome:
    hunt, search = Hunt(leader, sounding), leader.plane.search
    prepare(hunt, sounding)
    while not hunt.is_closed and not search.is_over:
        search.on_progress("Searching within the limits", max(0, hunt.cleared) / (hunt.ceiling + 1))
        hunt.step()
    return Outcome(leader.plan, hunt.is_closed, None if hunt.is_closed else hunt.bound())
