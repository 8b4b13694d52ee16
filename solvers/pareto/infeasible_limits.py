"""The least limits that work, and the best partial plan, when no full plan keeps the limits."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from solvers.arrays import Indices
from solvers.flow.measures import evaluate, loads_of, seat_costs
from solvers.flow.order import Order
from solvers.flow.problem import FlowProblem, Goal
from solvers.flow.result import BLOCKED, REJECTED, Plan
from solvers.flow.solver import best_partial, improve_within
from solvers.pareto.budget import fits_integer_model, is_plain, share_of
from solvers.pareto.constrained import PlanWithin, any_within
from solvers.pareto.dummies import DummyUnits
from solvers.pareto.plane import BY_COST, BY_TOTAL, NO_LIMIT, Plane, Priorities, Region
from solvers.pareto.single import solve_single
from solvers.search import Search

BLOCKED_SHARE = 0.6  # of the time, for the fewest blocked tasks, which matters more than the later stages
TRIAL_SHARE = 0.5  # of the time left, for one search for any plan, so that a hard one leaves time for others


BestWithin = Callable[[Region, Priorities, Plan], PlanWithin]


def least_limits(best_within: BestWithin, region: Region, full: Plan) -> tuple[PlanWithin, PlanWithin]:
    """Find the least total within `max_cost`, and the least cost within `max_total`, from any full plan.

    If neither limit can be kept alone, both hold the plan with the least total.
    """
    by_total = best_within(replace(region, max_total=NO_LIMIT), BY_TOTAL, full)
    by_cost = best_within(replace(region, max_cost=NO_LIMIT), BY_COST, full)
    if by_total.plan or by_cost.plan:
        return by_total, by_cost
    pair = best_within(Region(), BY_TOTAL, full)
    pair = pair._replace(is_proven=pair.is_proven and by_total.is_proven and by_cost.is_proven)
    return pair, pair


def partial_within(problem: FlowProblem, goal: Goal, search: Search, start: Plan) -> Plan:
    """Find the best partial plan within the limits. `start` is a plan that keeps all but the limits."""
    if not is_plain(problem) or Region.of(goal).admits(start):
        return best_partial(problem, goal, search, start.option)
    return evaluate(problem, *_partial_plan(problem, replace(goal, objective="sum"), search, start))


def _partial_plan(problem: FlowProblem, goal: Goal, search: Search, full: Plan) -> tuple[Indices, bool]:
    """Find, within the limits, the fewest blocked tasks, then the least shortfall, then the best `goal`."""
    dummy = DummyUnits.for_blocked(problem)
    option, is_fewest = _fewest_blocked(dummy, Region.of(goal), share_of(search, BLOCKED_SHARE), full)
    widened = dummy.with_seats(int(np.count_nonzero(option == BLOCKED)))
    known: Plan | None = evaluate(widened, dummy.extend(option))
    if search.is_over:
        return option, False
    if problem.min_load.any():
        known = any_within(Plane(widened, share_of(search, TRIAL_SHARE)), Region.of(goal)).plan
    if known:
        result = solve_single(widened, goal, search, known, Fraction(0))
        return dummy.restrict(result.plan.option), is_fewest and result.plan.is_proven
    if not fits_integer_model(widened, search):
        return option, False
    order = Order.of_partial(goal, widened)
    plan, _ = improve_within(widened, order, Region.of(goal).limits, dummy.extend(option), search)
    return dummy.restrict(plan.option), is_fewest and plan.is_proven


def _fewest_blocked(dummy: DummyUnits, region: Region, search: Search, full: Plan) -> tuple[Indices, bool]:
    """Bisect on the dummy's seats, heeding only the minimums of closing. Also tells if that is proven."""
    option, too_few, is_proven = _drop_greedily(dummy.problem, region, full), -1, True
    while (blocked := int(np.count_nonzero(option == BLOCKED))) > too_few + 1:
        if search.is_over:
            return option, False
        size = (too_few + blocked) // 2
        widened = dummy.with_seats(size)
        plane = Plane(
            replace(widened, min_load=widened.min_load * widened.can_close), share_of(search, TRIAL_SHARE)
        )
        outcome = any_within(plane, region)
        is_proven &= outcome.is_proven
        option, too_few = (dummy.restrict(outcome.plan.option), too_few) if outcome.plan else (option, size)
    return option, is_proven


def _drop_greedily(problem: FlowProblem, region: Region, full: Plan) -> Indices:
    """Block the tasks that add most to each criterion until it is within its limit, for a first plan.

    Units that can close and are then underfilled lose the rest too.
    """
    option = full.option.copy()
    total, cost = np.where(option == REJECTED, problem.penalty, 0), np.zeros(problem.num_tasks, np.int64)
    placed = np.flatnonzero(option >= 0)
    placed = placed[np.argsort(problem.option_unit[option[placed]], kind="stable")]
    loads = loads_of(problem, option)
    total[placed] = problem.dissatisfaction[option[placed]]
    cost[placed] = problem.option_cost[option[placed]] + seat_costs(problem, loads)
    for shares, limit in ((total, region.max_total), (cost, region.max_cost)):
        order = np.argsort(shares, kind="stable")
        order = order[option[order] != BLOCKED]
        option[order[np.cumsum(shares[order]) > limit]] = BLOCKED
    is_underfilled = problem.can_close & (loads_of(problem, option) < problem.min_load)
    placed = np.flatnonzero(option >= 0)
    option[placed[is_underfilled[problem.option_unit[option[placed]]]]] = BLOCKED
    return option
