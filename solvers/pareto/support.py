"""Which points of a Pareto set are the best for some sum with positive weights. All tests are exact."""

import itertools
import math
from collections.abc import Sequence
from operator import attrgetter

import numpy as np

from solvers.arrays import Integers
from solvers.flow.result import Plan
from solvers.pareto.hull import height
from solvers.pareto.scope import non_dominated
from solvers.search import Search

Triple = tuple[int, ...]

ROUNDING = 1e-12
"""Far above the relative error of a sum of three floating-point products."""


def on_hull(plans: Sequence[Plan]) -> list[Plan]:
    """The plans that are supported by total and cost."""
    hull: list[Plan] = []
    for plan in non_dominated(plans):
        while len(hull) > 1 and height(hull[-2], plan, hull[-1]) > 0:
            hull.pop()
        hull.append(plan)
    return hull


def supported_by_three(plans: Sequence[Plan], search: Search) -> list[bool | None]:
    """For plans in rising order of worst. None where the time ran out."""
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


def _has_weights(leads: Integers) -> bool:
    """Whether positive weights make no row negative. Cuts the triangle of weights by one row at a time."""
    polygon: list[Triple] = [(1, 0, 0), (0, 1, 0), (0, 0, 1)]
    while polygon:
        inside = tuple(map(sum, zip(*polygon, strict=True)))
        if 0 in inside:
            return False
        row = _negative_row(leads, inside)
        if row is None:
            return True
        polygon = _cut(polygon, row)
    return False


def _negative_row(leads: Integers, weights: Triple) -> Triple | None:
    """Floating point only picks the rows that are worth an exact look."""
    shares = np.array([weight / max(weights) for weight in weights])
    values = leads @ shares
    suspects = np.flatnonzero(values < ROUNDING * (np.abs(leads) @ shares))
    rows = (tuple(leads[place].tolist()) for place in suspects[np.argsort(values[suspects])])
    return next((row for row in rows if _dot(row, weights) < 0), None)


def _cut(polygon: list[Triple], row: Triple) -> list[Triple]:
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
