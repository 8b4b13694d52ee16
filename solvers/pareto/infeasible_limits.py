"""The least limits that work, and a partial plan, when every full plan breaks `max_total` or `max_cost`."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from solvers.arrays import Indices
from solvers.flow.measures import evaluate, loads_of, seat_costs
from solvers.flow.order import Order
from solvers.flow.problem import NONE, FlowProblem, Goal
from solvers.flow.result import BLOCKED, REJECTED, FlowResult, Plan
from solvers.flow.solver import improve_within
from solvers.pareto.budget import fits_integer_model, share_of
from solvers.pareto.constrained import PlanWithin, any_within, best_within, revalue
from solvers.pareto.plane import BY_COST, BY_TOTAL, NO_LIMIT, Plane, Region
from solvers.pareto.single import solve_single
from solvers.search import Search, Status

BLOCKED_SHARE = 0.6  # of the time, for the fewest blocked tasks, which matters more than the later stages
TRIAL_SHARE = 0.5  # of the time left, for one search for any plan, so that a hard one leaves time for others


def least_limits(plane: Plane, region: Region, full: Plan) -> tuple[PlanWithin, PlanWithin]:
    """Find the least total within `max_cost`, and the least cost within `max_total`, from any full plan.

    If neither limit can be kept alone, both hold the plan with the least total.
    """
    by_total = best_within(plane, replace(region, max_total=NO_LIMIT), BY_TOTAL, full)
    by_cost = best_within(plane, replace(region, max_cost=NO_LIMIT), BY_COST, full)
    if by_total.plan or by_cost.plan:
        return by_total, by_cost
    pair = best_within(plane, Region(), BY_TOTAL, full)
    pair = pair._replace(is_proven=pair.is_proven and by_total.is_proven and by_cost.is_proven)
    return pair, pair


def explain_limits(
    problem: FlowProblem, goal: Goal, search: Search, full: Plan, least: tuple[PlanWithin, PlanWithin]
) -> FlowResult:
    """Build the infeasible result, given the `least_limits`."""
    option, is_best = _partial_plan(problem, replace(goal, objective="sum"), search, full)
    plan = evaluate(problem, option, is_best and all(found.is_proven for found in least))
    (by_total, _, _), (by_cost, _, _) = least
    total, cost = by_total.total if by_total else None, by_cost.cost if by_cost else None
    return FlowResult(Status.INFEASIBLE, (plan,), least_total=total, least_cost=cost)


def _partial_plan(problem: FlowProblem, goal: Goal, search: Search, full: Plan) -> tuple[Indices, bool]:
    """Find, within the limits, the fewest blocked tasks, then the least shortfall, then the best `goal`."""
    dummy = _DummyUnit(problem)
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


def _fewest_blocked(dummy: "_DummyUnit", region: Region, search: Search, full: Plan) -> tuple[Indices, bool]:
    """Bisect on the seats of the dummy unit, with no minimum loads. Also tells if the result is proven."""
    option, too_few, is_proven = _drop_greedily(dummy.problem, region, full), -1, True
    while (blocked := int(np.count_nonzero(option == BLOCKED))) > too_few + 1:
        if search.is_over:
            return option, False
        size = (too_few + blocked) // 2
        widened = dummy.with_seats(size)
        plane = Plane(
            replace(widened, min_load=np.zeros_like(widened.min_load)), share_of(search, TRIAL_SHARE)
        )
        outcome = any_within(plane, region)
        is_proven &= outcome.is_proven
        option, too_few = (dummy.restrict(outcome.plan.option), too_few) if outcome.plan else (option, size)
    return option, is_proven


def _drop_greedily(problem: FlowProblem, region: Region, full: Plan) -> Indices:
    """Block the tasks that add most to each criterion until it is within its limit, for a first plan."""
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
    return option


class _DummyUnit:
    """A problem with one more unit, free and every task's last option, which stands for being blocked.

    This renumbers the options, so every field of `FlowProblem` that lists or names them must be set here.
    """

    def __init__(self, problem: FlowProblem) -> None:
        self.problem = problem
        plain, ends = revalue(problem, problem.dissatisfaction, problem.penalty), problem.option_start[1:]
        self._tasks = np.arange(problem.num_tasks, dtype=np.int32)
        self._options = (ends + self._tasks).astype(np.int32)
        self._widened = replace(
            plain,
            option_start=problem.option_start + np.arange(problem.num_tasks + 1),
            option_unit=np.insert(plain.option_unit, ends, problem.num_units),
            dissatisfaction=np.insert(plain.dissatisfaction, ends, 0),
            option_cost=np.insert(plain.option_cost, ends, 0),
            option_group=np.insert(plain.option_group, ends, NONE),
            is_forbidden=np.insert(plain.is_forbidden, ends, False),
            is_move=np.insert(plain.is_move, ends, plain.was_placed),
            pin=np.full_like(plain.pin, NONE),
            min_load=np.append(plain.min_load, 0),
            can_close=np.append(plain.can_close, False),
            overload_start=np.append(plain.overload_start, plain.overload_start[-1] + 1),
            overload_cost=np.append(plain.overload_cost, 0),
            unit_pool=np.append(plain.unit_pool, np.int32(NONE)),
        )

    def with_seats(self, size: int) -> FlowProblem:
        """The problem in which up to `size` tasks may be blocked."""
        capacity, most = np.append(self.problem.capacity, size), np.append(self.problem.max_capacity, size)
        return replace(self._widened, capacity=capacity, max_capacity=most)

    def extend(self, option: Indices) -> Indices:
        """Turn a partial plan into a full plan of the wider problem. `restrict` does the reverse."""
        return np.where(option == BLOCKED, self._options, option + self._tasks * (option >= 0))

    def restrict(self, option: Indices) -> Indices:
        return np.where(option == self._options, np.int32(BLOCKED), option - self._tasks * (option >= 0))
