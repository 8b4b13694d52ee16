"""The supported points, by weighted sums (Roy and Slowinski 2005, section 5.2)."""

from dataclasses import replace
from typing import NamedTuple

from solvers.flow.result import Plan
from solvers.pareto.plane import Pair, Plane, Vertex
from solvers.pareto.triangle import Triangle


class Segment(NamedTuple):
    """Two supported points, the one with the lower total first. Others may lie between them."""

    left: Vertex
    right: Vertex

    @property
    def plans(self) -> tuple[Plan, Plan]:
        return self.left.plan, self.right.plan


class Sounding(NamedTuple):
    """The best plan for the weights of a segment."""

    segment: Segment
    weights: Pair
    best: Vertex

    @property
    def halves(self) -> tuple[Segment, ...]:
        """The two segments that replace this one if the plan lies below it; else none."""
        (left, right), plan = self.segment.plans, self.best.plan
        is_between = left.total < plan.total < right.total and right.cost < plan.cost < left.cost
        if not is_between or height(left, right, plan) >= 0:
            return ()
        return Segment(self.segment.left, self.best), Segment(self.best, self.segment.right)

    @property
    def is_proven(self) -> bool:
        return all(plan.is_proven for plan in (*self.segment.plans, self.best.plan))


def sound(plane: Plane, segment: Segment) -> Sounding:
    weights = plane.normal(*segment.plans)
    best = plane.best((weights,), segment.left)
    if best is None:  # the time ran out in a search over units that can close
        best = segment.left._replace(plan=replace(segment.left.plan, is_proven=False))
    return Sounding(segment, weights, best)


def prepare(triangle: Triangle, sounding: Sounding) -> None:
    """Give a triangle the flow to search from, if that is not the best plan itself."""
    if triangle.plane.has_closing and not triangle.is_closed:
        relaxed = triangle.plane.best((sounding.weights,), relaxed=True)
        assert relaxed is not None
        triangle.relax(relaxed.plan)


def height(left: Plan, right: Plan, plan: Plan) -> int:
    """Negative if `plan` is below the line from `left` to `right`, and 0 if it is on it."""
    across, down = right.total - left.total, left.cost - right.cost
    return down * (plan.total - left.total) + across * (plan.cost - left.cost)
