"""Pareto sets by two criteria, and by three (Roy and Slowinski 2005, section 4.2)."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter
from typing import NamedTuple

from solvers.flow.closing import search_closures
from solvers.flow.engine import Engine
from solvers.flow.order import Order
from solvers.flow.problem import FlowProblem
from solvers.flow.result import Plan
from solvers.pareto.budget import is_too_late, share_of
from solvers.pareto.front import MAX_CELLS, Front
from solvers.pareto.plane import BY_COST, BY_TOTAL, Plane
from solvers.pareto.scope import Scope, non_dominated, total_of
from solvers.pareto.support import on_hull, supported_by_three
from solvers.search import Search

FAIREST_SHARE = 0.2
"""Of the time for three criteria, the most that goes first to the supported points with the least worst."""


class ParetoSet(NamedTuple):
    plans: list[Plan]
    gap: float | None  # None if complete


def by_two(problem: FlowProblem, scope: Scope, search: Search, middle: Plan | None, spare: Plan) -> ParetoSet:
    """`middle` is a supported plan. `spare` keeps the limits, and is given if the search finds no better."""
    front, is_complete = _explore(problem, scope, search, middle)
    plans = front.plans() if front else []
    if not is_complete:
        plans = non_dominated([*plans, spare])
    hull = set(on_hull(plans))
    is_sure = is_complete or (front is not None and front.has_hull and scope == Scope())
    plans = [replace(plan, is_supported=plan in hull and (is_sure or plan.is_supported)) for plan in plans]
    return ParetoSet(plans, None if is_complete else front.gap if front else 1.0)


def by_three(
    problem: FlowProblem, scope: Scope, search: Search, middle: Plan | None, spare: Plan
) -> ParetoSet:
    least, extras = _fairest(problem, scope, share_of(search, FAIREST_SHARE))
    settled, unsettled, gap = _descend(problem, scope, search, middle, least)
    if gap is not None:
        rest = [*unsettled, *extras, spare]
        settled += [replace(plan, is_proven=plan.is_proven and plan.worst == least) for plan in rest]
    plans = _non_dominated_by_three(settled)
    flags = supported_by_three(plans, search if gap is None else Search(0))
    return ParetoSet([replace(p, is_supported=flag) for p, flag in zip(plans, flags, strict=True)], gap)


def _fairest(problem: FlowProblem, scope: Scope, search: Search) -> tuple[int, list[Plan]]:
    """A lower bound on worst, and supported points at the least worst: the far side of an unfinished set."""
    if is_too_late(problem, search):
        return 0, []
    outcome = search_closures(Engine(problem, search), Order([], "worst"))
    if (best := outcome.best) is None:
        return 0, []
    front, _ = _explore(replace(problem, max_worst=best.plan.worst), scope, search, None, only_supported=True)
    return outcome.bound, front.plans() if front else []


def _explore(
    problem: FlowProblem,
    scope: Scope,
    search: Search,
    middle: Plan | None,
    words: str = "",
    only_supported: bool = False,
) -> tuple[Front | None, bool]:
    """The search, or None if no full plan was found; and whether nothing is left to find."""
    if is_too_late(problem, search):
        return None, False
    plane = Plane(problem, search)
    left = plane.best(BY_TOTAL)
    if left is None:
        return None, not plane.is_cut_short
    right = None if is_too_late(problem, search) else plane.best(BY_COST)
    right = right or left._replace(plan=replace(left.plan, is_proven=False))
    front = Front(plane, scope, (left, right), middle)
    front.find_supported(words)
    if not only_supported:
        front.find_the_rest(words)
    return front, front.is_complete


def _descend(
    problem: FlowProblem, scope: Scope, search: Search, middle: Plan | None, least: int
) -> tuple[list[Plan], list[Plan], float | None]:
    """Lower the limit on worst past one level at a time, and search again only where that loses a point.

    Returns the plans that a lower limit can only match, those of an unfinished level, and the gap.
    """
    settled: list[Plan] = []
    while True:
        words = f"{len(settled):,} points settled, " if settled else ""
        front, is_complete = _explore(problem, scope, search, middle, words)
        plans = front.plans() if front else list(scope.known)
        worst = max((plan.worst for plan in plans), default=least)
        if is_complete and worst <= least:
            return [*settled, *(scope.lost or ()), *plans], [], None
        if not is_complete or search.is_over or (len(settled) + len(plans)) * problem.num_tasks > MAX_CELLS:
            unsettled = [*(scope.lost or ()), *plans]
            top = max((plan.worst for plan in (*settled, *unsettled)), default=least)
            return settled, unsettled, max(front.gap if front else 1.0, (worst - least) / max(1, top - least))
        settled += scope.lost or ()
        known, lost = (
            [plan for plan in plans if (plan.worst == worst) == is_lost] for is_lost in (False, True)
        )
        problem, scope, middle = (
            replace(problem, max_worst=worst - 1),
            replace(scope, known=known, lost=lost),
            None,
        )


def _non_dominated_by_three(plans: Sequence[Plan]) -> list[Plan]:
    kept: list[Plan] = []
    stairs: list[Plan] = []  # of those kept, the non-dominated by total and cost
    for plan in sorted(plans, key=attrgetter("worst", "total", "cost")):
        start = end = bisect_right(stairs, plan.total, key=total_of)
        if start and stairs[start - 1].cost <= plan.cost:
            continue
        while end < len(stairs) and stairs[end].cost >= plan.cost:
            end += 1
        stairs[start:end] = [plan]
        kept.append(plan)
    return kept
