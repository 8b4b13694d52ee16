"""Supported points: those that are the best for some weighted sum (Roy and Slowinski 2005, section 5.2).

Dichotomic search (Aneja and Nair 1979) finds them. Exact tests tell which points of a given set they are.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from solvers.arrays import Integers
from solvers.flow.result import Plan
from solvers.pareto.plane import Pair, Plane, Vertex, non_dominated
from solvers.search import Search

Triple = tuple[int, ...]

ROUNDING = 1e-12  # far above the relative error of a sum of three floating-point products


class Segment(NamedTuple):
    """Two supported points, the one with the lower total first. Others may lie between them."""

    left: Vertex
    right: Vertex

    @property
    def plans(self) -> tuple[Plan, Plan]:
        return self.left.plan, self.right.plan


class DichotomicStep(NamedTuple):
    """The best plan for the weights under which the ends of a segment tie."""

    segment: Segment
    weights: Pair
    best: Vertex

    @property
    def parts(self) -> tuple[Segment, ...]:
        """The two segments that replace this one if the plan lies below it; else none."""
        (left, right), plan = self.segment.plans, self.best.plan
        is_between = left.total < plan.total < right.total and right.cost < plan.cost < left.cost
        if not is_between or _height(left, right, plan) >= 0:
            return ()
        return Segment(self.segment.left, self.best), Segment(self.best, self.segment.right)

    @property
    def is_proven(self) -> bool:
        return all(plan.is_proven for plan in (*self.segment.plans, self.best.plan))


def solve_segment(plane: Plane, segment: Segment) -> DichotomicStep:
    """Look for a plan below a segment."""
    weights = plane.normal(*segment.plans)
    best = plane.best((weights,), segment.left)
    if best is None:  # the time ran out in a search over units that can close
        best = segment.left._replace(plan=replace(segment.left.plan, is_proven=False))
    return DichotomicStep(segment, weights, best)


def _height(left: Plan, right: Plan, plan: Plan) -> int:
    """Negative if `plan` is below the line from `left` to `right`, and 0 if it is on it."""
    across, down = right.total - left.total, left.cost - right.cost
    return down * (plan.total - left.total) + across * (plan.cost - left.cost)


def on_hull(plans: Sequence[Plan]) -> list[Plan]:
    """The plans that are supported by total and cost."""
    hull: list[Plan] = []
    for plan in non_dominated(plans):
        while len(hull) > 1 and _height(hull[-2], plan, hull[-1]) > 0:
            hull.pop()
        hull.append(plan)
    return hull


def supported_by_three(plans: Sequence[Plan], search: Search) -> list[bool | None]:
    """Whether each plan is supported by three criteria; None if time ran out. Worst must be rising."""
    hull: list[Plan] = []
    candidates: set[Plan] = set()
    for _, level in itertools.groupby(plans, attrgetter("worst")):
        hull = on_hull([*hull, *level])
        candidates.update(hull)
    rivals = np.array([(p.worst, p.total, p.cost) for p in plans if p in candidates], np.int64)
    return [
        plan in candidates
        and (None if search.is_over else _has_weights(rivals - (plan.worst, plan.total, plan.cost)))
        for plan in plans
    ]


def _has_weights(differences: Integers) -> bool:
    """Whether some positive weights make no row negative, by cutting the simplex of weights row by row."""
    polygon: list[Triple] = [(1, 0, 0), (0, 1, 0), (0, 0, 1)]
    while polygon:
        inside = tuple(map(sum, zip(*polygon, strict=True)))
        if 0 in inside:
            return False
        row = _negative_row(differences, inside)
        if row is None:
            return True
        polygon = _cut(polygon, row)
    return False


def _negative_row(differences: Integers, weights: Triple) -> Triple | None:
    """Find a row with a negative weighted sum. Floating point only picks the rows to test exactly."""
    shares = np.array([weight / max(weights) for weight in weights])
    values = differences @ shares
    suspects = np.flatnonzero(values < ROUNDING * (np.abs(differences) @ shares))
    rows = (tuple(differences[place].tolist()) for place in suspects[np.argsort(values[suspects])])
    return next((row for row in rows if _dot(row, weights) < 0), None)


def _cut(polygon: list[Triple], row: Triple) -> list[Triple]:
    """The part of a polygon of weights that leaves `row` non-negative."""
    kept = []
    for here, there in zip(polygon, polygon[1:] + polygon[:1], strict=True):
        near, far = _dot(row, here), _dot(row, there)
        if near >= 0:
            kept.append(here)
        if near * far < 0:
            crossing = [abs(far) * a + abs(near) * b for a, b in zip(here, there, strict=True)]
            kept.append(tuple(part // math.gcd(*crossing) for part in crossing))
    return kept


def _dot(row: Triple, weights: Triple) -> int:
    return sum(a * b for a, b in zip(row, weights, strict=True))
