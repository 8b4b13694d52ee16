"""The entry point: it checks that the limits can be kept, and picks the search that serves the goal."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from solvers import flow
from solvers.flow.problem import FlowProblem, Goal
from solvers.flow.result import FlowResult, Plan
from solvers.pareto.budget import CLOSING_SHARE, has_closing, share_of
from solvers.pareto.constrained import PlanWithin, any_within, has_moves
from solvers.pareto.infeasible_limits import explain_limits, least_limits
from solvers.pareto.plane import Plane, Region
from solvers.pareto.sets import by_three, by_two, choose
from solvers.pareto.single import solve_single
from solvers.search import Search, Status, UndecidedError

SET_SHARE = 0.92  # of the time, for the set. The rest is to give the chosen plan the fewest moves
WITNESS_SHARE = 0.8  # of the time, to find any plan within the limits: without one there is no verdict
LIMITS_SHARE = 0.4  # of the time left, for the least limits if there is none. The rest is for a partial plan


def solve(problem: FlowProblem, goal: Goal, search: Search | None = None) -> FlowResult:
    """Find a Pareto set, or the best plan by any other objective within `max_total` and `max_cost`.

    The problem is NP-hard. The method has the two phases of Roy and Slowinski (2005): weighted sums give
    the supported points, and a search of the triangles between them gives the rest. At the time limit the
    result holds what is known. Raises `IndexError` if `goal.point` is not in the set, and `UndecidedError`
    if a plan within the limits is neither found nor ruled out by then.

    >>> import numpy as np
    >>> from solvers.flow.problem import make_problem
    >>> totals, costs = np.array([0, 6, 6, 10]), np.array([10, 6, 7, 0])
    >>> problem = make_problem(np.array([0, 4]), np.arange(4), totals, np.ones(4), option_cost=costs)
    >>> [(plan.total, plan.cost, plan.is_supported) for plan in solve(problem, Goal("pareto")).plans]
    [(0, 10, True), (6, 6, False), (10, 0, True)]
    """
    problem.refuse_side_rules("A Pareto set, max_total or max_cost")
    search, region = search or Search(), Region.of(goal)
    is_set = goal.objective in ("pareto", "pareto3")
    if is_set and goal.move_penalty:
        raise ValueError(f"move_penalty does not apply to the objective {goal.objective}.")
    free = _without_limits(problem, goal, search, is_set)
    if free.status == Status.INFEASIBLE or (not is_set and region.admits(free.plan)):
        return free
    found = PlanWithin(free.plan, True)
    if not region.admits(free.plan):
        found = any_within(Plane(problem, share_of(search, WITNESS_SHARE)), region)
    witness = found.plan
    if witness is None:
        least = least_limits(Plane(problem, share_of(search, LIMITS_SHARE)), region, free.plan)
        witness = next((plan for plan, _, _ in least if plan and region.admits(plan)), None)
        if witness is None:
            if not any(outcome.is_proven for outcome in (found, *least)):
                raise _undecided(goal)
            return explain_limits(problem, goal, search, free.plan, least)
    if is_set:
        return _solve_set(problem, goal, search, free.plan, witness)
    return solve_single(problem, goal, search, witness, free.bound or Fraction(0))


def _undecided(goal: Goal) -> UndecidedError:
    limits = [name for name in ("max_total", "max_cost") if getattr(goal, name) is not None]
    return UndecidedError(
        f"Time ran out before a full plan within {' and '.join(limits)} was found or ruled out. "
        f"Raise time_limit, or {' or '.join(limits)}."
    )


def _without_limits(problem: FlowProblem, goal: Goal, search: Search, is_set: bool) -> FlowResult:
    """Solve without the limits; by `sum` for a set. Closures get all the time only if that is the answer."""
    free = Goal("sum" if is_set else goal.objective, goal.cost_weight, goal.move_penalty)
    if not has_closing(problem):
        return flow.solve(problem, free, search)
    region, result = Region.of(goal), flow.solve(problem, free, share_of(search, CLOSING_SHARE))
    is_answer = result.status == Status.INFEASIBLE or (not is_set and region.admits(result.plan))
    if result.plan.is_proven or not is_answer:
        return result
    longer = result
    with suppress(UndecidedError):  # the shorter search has given its verdict
        longer = flow.solve(problem, free, search)
    is_usable = longer.status != Status.INFEASIBLE and region.admits(longer.plan)
    return longer if is_usable or result.status == Status.INFEASIBLE else result


def _solve_set(problem: FlowProblem, goal: Goal, search: Search, best: Plan, witness: Plan) -> FlowResult:
    """Find the set and choose from it. `best` is the best plan by `sum`, and `witness` keeps the limits."""
    by_sum = replace(best, is_supported=True) if best.is_proven and goal.cost_weight else None
    share = share_of(search, SET_SHARE if has_moves(problem) else 1.0)
    find = by_two if goal.objective == "pareto" else by_three
    fallback = by_sum if by_sum and witness is best else replace(witness, is_proven=False, is_supported=None)
    found = find(problem, Region.of(goal), replace(share, on_progress=search.on_progress), by_sum, fallback)
    return choose(problem, goal, search, found, by_sum)
