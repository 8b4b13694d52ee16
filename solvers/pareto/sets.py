"""Pareto sets by two criteria and by three (Roy and Slowinski 2005, section 4.2), and the chosen plan."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter
from typing import NamedTuple, Protocol

from solvers.flow.closing import rules_of
from solvers.flow.engine import Engine
from solvers.flow.measures import count_moves
from solvers.flow.order import Order
from solvers.flow.problem import FlowProblem, Goal
from solvers.flow.result import FlowResult, Plan
from solvers.flow.side_rules import Limit, search_rules
from solvers.pareto.budget import is_too_late, share_of
from solvers.pareto.constrained import PlanWithin, fewest_moves
from solvers.pareto.front import MAX_PLACEMENTS, TwoPhaseSearch
from solvers.pareto.hull import on_hull, supported_by_three
from solvers.pareto.plane import BY_COST, BY_TOTAL, Plane, Region, non_dominated, total_of
from solvers.points import require_point
from solvers.search import Search, Status

FAIREST_SHARE = 0.2  # of the time, for the hull at the least worst, which `_lower_worst` would reach last


class ParetoSet(NamedTuple):
    """Non-dominated plans. `gap` is the widest share of a range that may hide more; None if complete."""

    plans: list[Plan]
    gap: float | None


class FrontMethod(Protocol):
    """A way to find the points by total and cost, among the plans that keep `holds`."""

    holds: list[Limit]

    def find_front(
        self,
        problem: FlowProblem,
        region: Region,
        search: Search,
        by_sum: Plan | None,
        prefix: str,
        hull_only: bool,
    ) -> tuple[ParetoSet, bool]:
        """Find the points, and tell whether the hull is known to be complete. `prefix` opens each report."""

    def fewest_moves(self, problem: FlowProblem, search: Search, plan: Plan) -> PlanWithin:
        """Find the plan with the fewest moves at a plan's point."""


class TwoPhases:
    """The `FrontMethod` of Roy and Slowinski, for problems that are `is_plain`."""

    def __init__(self) -> None:
        self.holds: list[Limit] = []

    def find_front(
        self,
        problem: FlowProblem,
        region: Region,
        search: Search,
        by_sum: Plan | None,
        prefix: str,
        hull_only: bool,
    ) -> tuple[ParetoSet, bool]:
        if is_too_late(problem, search):
            return ParetoSet(list(region.known), 1.0), False
        plane = Plane(problem, search)
        left = plane.best(BY_TOTAL)
        if left is None:
            return ParetoSet(list(region.known), 1.0 if plane.is_cut_short else None), False
        right = None if is_too_late(problem, search) else plane.best(BY_COST)
        right = right or left._replace(plan=replace(left.plan, is_proven=False))
        front = TwoPhaseSearch(plane, region, (left, right), by_sum)
        front.find_supported(prefix)
        if not hull_only:
            front.find_the_rest(prefix)
        return ParetoSet(front.plans(), None if front.is_complete else front.widest_share), front.has_hull

    def fewest_moves(self, problem: FlowProblem, search: Search, plan: Plan) -> PlanWithin:
        return fewest_moves(Plane(problem, search), Region(), plan)


def by_two(
    method: FrontMethod,
    problem: FlowProblem,
    region: Region,
    search: Search,
    by_sum: Plan | None,
    fallback: Plan,
) -> ParetoSet:
    """Find the set by total and cost. `by_sum` is supported, and `fallback` keeps the limits."""
    (plans, gap), has_hull = method.find_front(problem, region, search, by_sum, "", False)
    if gap is not None:
        plans = non_dominated([*plans, fallback])
    hull = set(on_hull(plans))
    is_sure = gap is None or (has_hull and region == Region())
    plans = [replace(plan, is_supported=plan in hull and (is_sure or plan.is_supported)) for plan in plans]
    return ParetoSet(plans, gap)


def by_three(
    method: FrontMethod,
    problem: FlowProblem,
    region: Region,
    search: Search,
    by_sum: Plan | None,
    fallback: Plan,
) -> ParetoSet:
    """Find the set by worst, total and cost. The arguments are those of `by_two`."""
    least, extras = _fairest(method, problem, region, share_of(search, FAIREST_SHARE))
    final, unfinished, gap = _lower_worst(method, problem, region, search, by_sum, least)
    if gap is not None:
        rest = [*unfinished, *extras, fallback]
        final += [replace(plan, is_proven=plan.is_proven and plan.worst == least) for plan in rest]
    plans = _non_dominated_by_three(final)
    flags = supported_by_three(plans, search if gap is None else Search(0))
    return ParetoSet([replace(p, is_supported=flag) for p, flag in zip(plans, flags, strict=True)], gap)


def _fairest(
    method: FrontMethod, problem: FlowProblem, region: Region, search: Search
) -> tuple[int, list[Plan]]:
    """Find a lower bound on worst, and the supported points at the least worst, in case time runs out."""
    if is_too_late(problem, search):
        return 0, []
    outcome = search_rules(Engine(problem, search), Order([], "worst"), [*rules_of(problem), *method.holds])
    if (best := outcome.best) is None:
        return 0, []
    fairest = replace(problem, max_worst=best.plan.worst)
    return outcome.bound, method.find_front(fairest, region, search, None, "", True)[0].plans


def _lower_worst(
    method: FrontMethod, problem: FlowProblem, region: Region, search: Search, by_sum: Plan | None, least: int
) -> tuple[list[Plan], list[Plan], float | None]:
    """Lower the limit on worst past one level at a time, and search again only where that loses a point.

    Returns the plans that a lower limit can only match, those of an unfinished level, and the gap.
    """
    final: list[Plan] = []
    while True:
        prefix = f"{len(final):,} points settled, " if final else ""
        (plans, gap), _ = method.find_front(problem, region, search, by_sum, prefix, False)
        worst = max((plan.worst for plan in plans), default=least)
        if gap is None and worst <= least:
            return [*final, *(region.lost or ()), *plans], [], None
        is_too_large = (len(final) + len(plans)) * problem.num_tasks > MAX_PLACEMENTS
        if gap is not None or search.is_over or is_too_large:
            unfinished = [*(region.lost or ()), *plans]
            top = max((plan.worst for plan in (*final, *unfinished)), default=least)
            return final, unfinished, max(gap or 0.0, (worst - least) / max(1, top - least))
        final += region.lost or ()
        known, lost = [p for p in plans if p.worst != worst], [p for p in plans if p.worst == worst]
        problem = replace(problem, max_worst=worst - 1)
        region, by_sum = replace(region, known=known, lost=lost), None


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


def choose(
    method: FrontMethod,
    problem: FlowProblem,
    goal: Goal,
    search: Search,
    found: ParetoSet,
    by_sum: Plan | None,
) -> FlowResult:
    """Choose the plan that `goal.point` names, or the best by `sum`, and give it the fewest moves.

    `by_sum` has the least sum and, among such plans, the fewest moves.
    """
    plans, has_fewest = list(found.plans), True
    places = _candidates(plans, goal, found.gap is None)
    stable = [place for place in places if by_sum and plans[place].option is by_sum.option]
    for place in [] if stable else places:
        plans[place], is_fewest = _with_fewest_moves(method, problem, goal, search, plans[place])
        has_fewest &= is_fewest
    chosen = min(stable or places, key=lambda place: count_moves(problem, plans[place].option))
    if found.gap is None and has_fewest:
        return FlowResult(Status.OPTIMAL, tuple(plans), chosen)
    return FlowResult(Status.FEASIBLE, tuple(plans), chosen, gap=found.gap or 0.0)


def _candidates(plans: list[Plan], goal: Goal, is_complete: bool) -> list[int]:
    """The places of the plans to choose from: the named one, or all that tie on the least sum."""
    if goal.point is None:
        weight, scale = goal.cost_weight.as_integer_ratio()
        sums = [scale * plan.total + weight * plan.cost for plan in plans]
        least = min(sums)
        return [place for place, value in enumerate(sums) if value == least]
    return [require_point(goal.point, len(plans), is_complete)]


def _with_fewest_moves(
    method: FrontMethod, problem: FlowProblem, goal: Goal, search: Search, plan: Plan
) -> tuple[Plan, bool]:
    """The plan with the fewest moves at this one's point, and whether that is proven."""
    if count_moves(problem, plan.option) == 0:
        return plan, True
    if search.is_over:
        return plan, False
    keeps_worst = goal.objective == "pareto3"
    outcome = method.fewest_moves(
        replace(problem, max_worst=plan.worst) if keeps_worst else problem, search, plan
    )
    stable = outcome.plan or plan
    if (stable.total, stable.cost) != (plan.total, plan.cost) or (keeps_worst and stable.worst != plan.worst):
        return plan, False  # the point is an unproven one
    return replace(plan, option=stable.option, worst=stable.worst), outcome.is_proven
