"""Which plan of a Pareto set is chosen."""

from dataclasses import replace

from solvers.flow.measures import count_moves
from solvers.flow.problem import FlowProblem, Goal
from solvers.flow.result import FlowResult, Plan
from solvers.pareto.moves import fewest_moves
from solvers.pareto.plane import Plane
from solvers.pareto.scope import Scope
from solvers.pareto.sets import ParetoSet
from solvers.points import require_point
from solvers.search import Search, Status


def choose(
    problem: FlowProblem, goal: Goal, search: Search, found: ParetoSet, middle: Plan | None
) -> FlowResult:
    """The plan that `goal.point` names, or the best by `sum`; either way with the fewest moves.

    `middle` has the least sum and, among such plans, the fewest moves.
    """
    plans, is_settled = list(found.plans), True
    places = _candidates(plans, goal, found.gap is None)
    stable = [place for place in places if middle and plans[place].option is middle.option]
    for place in [] if stable else places:
        plans[place], is_fewest = _stabilise(problem, goal, search, plans[place])
        is_settled &= is_fewest
    chosen = min(stable or places, key=lambda place: count_moves(problem, plans[place].option))
    if found.gap is None and is_settled:
        return FlowResult(Status.OPTIMAL, tuple(plans), chosen)
    return FlowResult(Status.FEASIBLE, tuple(plans), chosen, gap=found.gap or 0.0)


def _candidates(plans: list[Plan], goal: Goal, is_complete: bool) -> list[int]:
    if goal.point is None:
        weight, scale = goal.cost_weight.as_integer_ratio()
        sums = [scale * plan.total + weight * plan.cost for plan in plans]
        least = min(sums)
        return [place for place, value in enumerate(sums) if value == least]
    return [require_point(goal.point, len(plans), is_complete)]


def _stabilise(problem: FlowProblem, goal: Goal, search: Search, plan: Plan) -> tuple[Plan, bool]:
    """The plan with the fewest moves at this one's point, and whether that is proven."""
    if count_moves(problem, plan.option) == 0:
        return plan, True
    if search.is_over:
        return plan, False
    by_three = goal.objective == "pareto3"
    plane = Plane(replace(problem, max_worst=plan.worst) if by_three else problem, search)
    outcome = fewest_moves(plane, Scope(), plan)
    stable = outcome.plan or plan
    if (stable.total, stable.cost) != (plan.total, plan.cost) or (by_three and stable.worst != plan.worst):
        return plan, False  # the point is an unproven one
    return replace(plan, option=stable.option, worst=stable.worst), outcome.is_proven
