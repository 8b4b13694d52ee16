"""The best plan by one objective under `max_total` and `max_cost`, given some plan that keeps them."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from solvers.arrays import MAX_TOTAL, Integers
from solvers.flow.measures import count_moves, evaluate
from solvers.flow.order import Order
from solvers.flow.problem import FlowProblem, Goal
from solvers.flow.result import FlowResult, Plan
from solvers.flow.solver import improve_within
from solvers.pareto.budget import fits_integer_model, share_of
from solvers.pareto.constrained import any_within, best_within, fewest_moves, has_moves, revalue, with_moves
from solvers.pareto.plane import BY_COST, BY_TOTAL, NO_LIMIT, Plane, Region
from solvers.search import Search, Status

REVALUED_SHARE = 0.5  # of the time, for a search that ignores max_total. CP-SAT is next if that binds
START_SHARE = 0.3  # of the time, for a plan that only serves as the start of CP-SAT


def solve_single(
    problem: FlowProblem, goal: Goal, search: Search, known: Plan, bound: Fraction
) -> FlowResult:
    """Improve `known`, which keeps the limits. No plan is below `bound` on the first criterion."""
    if not has_moves(problem):
        goal = replace(goal, move_penalty=0)
    if goal.objective in ("bottleneck", "leximin"):
        known, least = _least_worst(problem, Region.of(goal), search, known, math.ceil(bound))
        problem = replace(problem, max_worst=known.worst)
        goal = replace(goal, objective="sum") if goal.objective == "bottleneck" else goal
        plan, is_proven, _ = _minimise(problem, goal, search, known)
        return _result(plan, is_proven and least == plan.worst, Fraction(least))
    plan, is_proven, found = _minimise(problem, goal, search, known)
    moves = count_moves(problem, plan.option)
    value = _first_criterion(goal, plan.total, plan.cost) + goal.move_penalty * moves
    return _result(plan, is_proven, value if is_proven else min(value, max(bound, found)))


def _result(plan: Plan, is_proven: bool, bound: Fraction) -> FlowResult:
    plan = replace(plan, is_proven=is_proven, is_supported=None)
    return FlowResult(Status.OPTIMAL if is_proven else Status.FEASIBLE, (plan,), bound=bound)


def _first_criterion(goal: Goal, total: int | Fraction, cost: int | Fraction) -> Fraction:
    return Fraction({"total": total, "cost": cost}.get(goal.objective, total + goal.cost_weight * cost))


def _levels(problem: FlowProblem) -> Integers:
    """The dissatisfaction of every option and rejection that a plan may use."""
    return np.append(problem.dissatisfaction[problem.is_usable], problem.penalty[problem.is_rejectable])


def _least_worst(
    problem: FlowProblem, region: Region, search: Search, known: Plan, least: int
) -> tuple[Plan, int]:
    """Bisect on worst. Returns the fairest plan found within the limits, and a lower bound on worst."""
    levels = np.unique(_levels(problem))
    while not search.is_over and len(levels := levels[(levels >= least) & (levels < known.worst)]):
        level = int(levels[(len(levels) - 1) // 2])
        outcome = any_within(Plane(replace(problem, max_worst=level), search), region)
        if outcome.plan is None and not outcome.is_proven:
            break
        known, least = (outcome.plan, least) if outcome.plan else (known, level + 1)
    return known, int(levels[levels >= least].min(initial=known.worst))


def _minimise(problem: FlowProblem, goal: Goal, search: Search, known: Plan) -> tuple[Plan, bool, Fraction]:
    """Return the best plan found, whether it is proven, and a bound on the first additive criterion."""
    region = Region.of(goal)
    if goal.objective != "leximin" and not goal.move_penalty:
        return _on_the_plane(problem, goal, search, known)
    # With levels or moves in the total's place, no axis is left for `max_total`: it is checked afterwards.
    revalued, bound = _with_other_total(problem, goal), Fraction(0)
    if revalued and goal.max_cost is not None:
        simple = Goal("sum" if goal.objective == "sum" else "total", goal.cost_weight, max_cost=goal.max_cost)
        share = search if region.max_total == NO_LIMIT else share_of(search, REVALUED_SHARE)
        found, is_proven, bound = _on_the_plane(revalued, simple, share, evaluate(revalued, known.option))
        plan = evaluate(problem, found.option)
        if region.admits(plan) and (is_proven or share is search):
            return plan, is_proven, bound
        known = plan if region.admits(plan) else known
    else:
        simple = replace(goal, objective="total" if goal.objective == "leximin" else goal.objective)
        simple = replace(simple, move_penalty=0)
        known, _, bound = _on_the_plane(problem, simple, share_of(search, START_SHARE), known)
    return _by_integer_model(problem, goal, search, known, bound)


def _on_the_plane(
    problem: FlowProblem, goal: Goal, search: Search, known: Plan
) -> tuple[Plan, bool, Fraction]:
    """As `_minimise`, for a goal that weighs only total and cost, and then moves."""
    plane, region = Plane(problem, search), Region.of(goal)
    order = {"total": BY_TOTAL, "cost": BY_COST}.get(goal.objective) or plane.by_sum(goal.cost_weight)
    outcome = best_within(plane, region, order, known)
    plan = outcome.plan or known
    value = _first_criterion(goal, plan.total, plan.cost)
    if not outcome.is_proven:
        return plan, False, min(value, _first_criterion(goal, *(outcome.bound or (0, 0))))
    stable = fewest_moves(plane, region, plan, goal.cost_weight if goal.objective == "sum" else None)
    return stable.plan or plan, stable.is_proven, value


def _with_other_total(problem: FlowProblem, goal: Goal) -> FlowProblem | None:
    """A problem whose total is what the goal minimises first, cost aside; None if there is none."""
    if goal.objective in ("sum", "total"):
        return with_moves(problem, 1, goal.move_penalty)
    if goal.objective == "cost" or goal.move_penalty:
        return None
    levels, counts = np.unique(_levels(problem), return_counts=True)
    digits, below = [0], 0  # a task at a level outweighs all that can be at the levels below
    for count in counts[1:].tolist():
        digits.append(min(below, digits[-1] * problem.num_tasks) + 1)
        below += digits[-1] * count
        if digits[-1] * problem.num_tasks > MAX_TOTAL:
            return None
    weight, amounts = np.array([*digits, 0]), (problem.dissatisfaction, problem.penalty)
    return revalue(problem, *(weight[levels.searchsorted(values)] for values in amounts))


def _by_integer_model(
    problem: FlowProblem, goal: Goal, search: Search, known: Plan, bound: Fraction
) -> tuple[Plan, bool, Fraction]:
    if not fits_integer_model(problem, search):
        return known, False, bound
    plan, least = improve_within(
        problem, Order.of(goal, problem), Region.of(goal).limits, known.option, search
    )
    scale = goal.cost_weight.denominator if goal.objective == "sum" else 1
    return plan, plan.is_proven, max(bound, Fraction(least, scale))
