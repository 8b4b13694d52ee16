"""When full plans exist but none keeps `max_total` and `max_cost`: the least limits, and a partial plan."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from solvers.arrays import Indices
from solvers.flow.measures import evaluate, loads_of, seat_costs
from solvers.flow.problem import NONE, FlowProblem, Goal
from solvers.flow.result import BLOCKED, REJECTED, FlowResult, Plan
from solvers.flow.weights import Weights, additive_stages
from solvers.pareto.budget import fits_integer_model, share_of
from solvers.pareto.moves import revalue
from solvers.pareto.plane import BY_COST, BY_TOTAL, Plane
from solvers.pareto.scope import NO_LIMIT, Scope
from solvers.pareto.single import solve_single
from solvers.pareto.within import Outcome, any_within, best_within
from solvers.search import Search, Status


def least_limits(plane: Plane, scope: Scope, full: Plan) -> tuple[Outcome, Outcome]:
    """The least total within `max_cost`, and the least cost within `max_total`. `full` is any full plan.

    If neither limit can be kept alone, both hold the plan with the least total.
    """
    by_total = best_within(plane, replace(scope, max_total=NO_LIMIT), BY_TOTAL, full)
    by_cost = best_within(plane, replace(scope, max_cost=NO_LIMIT), BY_COST, full)
    if by_total.plan or by_cost.plan:
        return by_total, by_cost
    pair = best_within(plane, Scope(), BY_TOTAL, full)
    pair = pair._replace(is_proven=pair.is_proven and by_total.is_proven and by_cost.is_proven)
    return pair, pair


def explain_limits(
    problem: FlowProblem, goal: Goal, search: Search, full: Plan, least: tuple[Outcome, Outcome]
) -> FlowResult:
    """The infeasible result, given the `least_limits`."""
    option, is_best = _partial_plan(problem, replace(goal, objective="sum"), search, full)
    by_total, by_cost = least
    return FlowResult(
        Status.INFEASIBLE,
        (replace(evaluate(problem, option), is_proven=is_best and by_total.is_proven and by_cost.is_proven),),
        least_total=by_total.plan.total if by_total.plan else None,
        least_cost=by_cost.plan.cost if by_cost.plan else None,
    )


def _partial_plan(problem: FlowProblem, goal: Goal, search: Search, full: Plan) -> tuple[Indices, bool]:
    """Within the limits: the fewest blocked tasks, the least shortfall, then the best by `goal`."""
    waiting = _WaitingRoom(problem)
    option, is_fewest = _fewest_blocked(waiting, Scope.of(goal), share_of(search, 0.6), full)
    roomy = waiting.seating(int(np.count_nonzero(option == BLOCKED)))
    known: Plan | None = evaluate(roomy, waiting.enter(option))
    if search.is_over:
        return option, False
    if problem.min_load.any():
        known = any_within(Plane(roomy, share_of(search, 0.5)), Scope.of(goal)).plan
    if known:
        result = solve_single(roomy, goal, search, known, Fraction(0))
        return waiting.leave(result.plan.option), is_fewest and result.plan.is_proven
    if not fits_integer_model(roomy, search):
        return option, False
    from solvers.pareto.integer import IntegerModel  # OR-Tools is slow to import

    model = IntegerModel(roomy, Scope.of(goal), waiting.enter(option), may_fall_short=True)
    is_best = model.minimise([Weights(shortfall=1), *additive_stages(goal)], search)
    return waiting.leave(model.option), is_fewest and is_best


def _fewest_blocked(
    waiting: "_WaitingRoom", scope: Scope, search: Search, full: Plan
) -> tuple[Indices, bool]:
    """By bisection on the size of the waiting room, with no minimum loads."""
    option, too_few, is_proven = _shed(waiting.problem, scope, full), -1, True
    while (blocked := int(np.count_nonzero(option == BLOCKED))) > too_few + 1:
        if search.is_over:
            return option, False
        size = (too_few + blocked) // 2
        roomy = waiting.seating(size)
        plane = Plane(replace(roomy, min_load=np.zeros_like(roomy.min_load)), share_of(search, 0.5))
        outcome = any_within(plane, scope)
        is_proven &= outcome.is_proven
        option, too_few = (waiting.leave(outcome.plan.option), too_few) if outcome.plan else (option, size)
    return option, is_proven


def _shed(problem: FlowProblem, scope: Scope, full: Plan) -> Indices:
    """A quick partial plan: block the tasks that add most to each criterion until it is within its limit."""
    option = full.option.copy()
    total, cost = np.where(option == REJECTED, problem.penalty, 0), np.zeros(problem.num_tasks, np.int64)
    placed = np.flatnonzero(option >= 0)
    placed = placed[np.argsort(problem.option_unit[option[placed]], kind="stable")]
    loads = loads_of(problem, option)
    total[placed] = problem.dissatisfaction[option[placed]]
    cost[placed] = problem.option_cost[option[placed]] + seat_costs(problem, loads)
    for shares, limit in ((total, scope.max_total), (cost, scope.max_cost)):
        order = np.argsort(shares, kind="stable")
        order = order[option[order] != BLOCKED]
        option[order[np.cumsum(shares[order]) > limit]] = BLOCKED
    return option


class _WaitingRoom:
    """One more unit, free and open to every task as its last option, which stands for being blocked."""

    def __init__(self, problem: FlowProblem) -> None:
        self.problem = problem
        plain, ends = revalue(problem, problem.dissatisfaction, problem.penalty), problem.option_start[1:]
        self._tasks = np.arange(problem.num_tasks, dtype=np.int32)
        self._seats = (ends + self._tasks).astype(np.int32)
        self._closed = replace(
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

    def seating(self, size: int) -> FlowProblem:
        capacity, most = np.append(self.problem.capacity, size), np.append(self.problem.max_capacity, size)
        return replace(self._closed, capacity=capacity, max_capacity=most)

    def enter(self, option: Indices) -> Indices:
        return np.where(option == BLOCKED, self._seats, option + self._tasks * (option >= 0))

    def leave(self, option: Indices) -> Indices:
        return np.where(option == self._seats, np.int32(BLOCKED), option - self._tasks * (option >= 0))
