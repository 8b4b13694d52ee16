"""The entry point of the workers solver, and the stages of a solve for the makespan."""

import sys
from dataclasses import replace

import numpy as np

from solvers.arrays import MAX_TOTAL
from solvers.search import Search, Status, TooLargeError
from solvers.workers.bottleneck import least_threshold, solve_bottleneck
from solvers.workers.construct import UNPLACED, cheapest_plan, greedy_options
from solvers.workers.problem import Goal, Plan, WorkersProblem
from solvers.workers.result import WorkersResult

# Once the makespan is proven, or its time is up, a short search lowers the total.
TOTAL_ROUNDS = 8  # a second or two of work
TOTAL_SHARE = 0.04  # of the time limit is kept for it, so that nearly all goes to the makespan...
TOTAL_SECONDS = 2.0  # ...and no more than those rounds need


def solve(problem: WorkersProblem, goal: Goal | None = None, search: Search | None = None) -> WorkersResult:
    """Find the plan whose last task ends first, after Chauvet, Proth and Soumare (1999).

    `bottleneck` takes polynomial time. `makespan` is NP-hard: at the time limit the result is the best plan
    so far, with a proven bound. Raises `TooLargeError` if a plan's total could pass 2^53.

    >>> times = np.tile(np.arange(1, 9), (5, 1))  # the paper's Table 4
    >>> result = solve(WorkersProblem.from_matrix(times))
    >>> result.status.value, result.plan.makespan, result.plan.total
    ('optimal', 3, 8)
    """
    goal, search = goal or Goal(), search or Search()
    if not problem.num_tasks:
        return WorkersResult.of(Plan(problem.option_worker, problem.time), 0, True)
    problem = _without_idle_workers(problem, goal)
    if problem.has_stranded_task:
        return WorkersResult(Status.INFEASIBLE)
    _refuse_overflow(problem)
    if goal.objective == "bottleneck":
        return solve_bottleneck(problem, goal, search)

    # Times such as quarters of an hour give much better bounds when counted in their common unit.
    unit = max(1, int(np.gcd.reduce(problem.time)))
    max_total = None if goal.max_total is None else min(goal.max_total, MAX_TOTAL) // unit
    problem, goal = replace(problem, time=problem.time // unit), replace(goal, max_total=max_total)
    if goal.method == "greedy":
        return _in_given_units(_solve_greedily(problem, search), unit)
    return _in_given_units(_solve_makespan(problem, goal, search), unit)


def _without_idle_workers(problem: WorkersProblem, goal: Goal) -> WorkersProblem:
    most = 1 if goal.objective == "bottleneck" else problem.num_tasks
    problem = replace(problem, max_tasks=np.minimum(problem.max_tasks, most))
    can_work = problem.max_tasks > 0
    return problem if can_work.all() else problem.restrict(can_work[problem.option_worker])


def _refuse_overflow(problem: WorkersProblem) -> None:
    if sum(np.maximum.reduceat(problem.time, problem.option_start[:-1]).tolist()) > MAX_TOTAL:
        raise TooLargeError(
            f"The total of the times could pass {MAX_TOTAL:,} units of their last decimal, the limit of "
            "exact arithmetic. Use smaller numbers or fewer decimals; to rule a pair out, leave it blank."
        )


def _in_given_units(result: WorkersResult, unit: int) -> WorkersResult:
    return replace(
        result,
        plan=result.plan and Plan(result.plan.worker, result.plan.time * unit),
        bound=result.bound and result.bound * unit,
        least_total=result.least_total and result.least_total * unit,
    )


def _solve_greedily(problem: WorkersProblem, search: Search) -> WorkersResult:
    """Apply the paper's greedy rule. If `max_tasks` then strands a task, move as few others as possible."""
    options = greedy_options(problem)
    is_new = np.ones(problem.num_options, np.int64)
    is_new[options[options != UNPLACED]] = 0
    plan = cheapest_plan(problem, is_new, search)
    if plan is None:
        return WorkersResult(Status.INFEASIBLE)
    return WorkersResult.of(plan, _simple_bound(problem))


def _solve_makespan(problem: WorkersProblem, goal: Goal, search: Search) -> WorkersResult:
    """Minimise the makespan on unrelated parallel machines, and then lower the total."""
    from solvers.workers.minimise import Minimiser

    cheapest = cheapest_plan(problem, problem.time, search)
    if cheapest is None:
        return WorkersResult(Status.INFEASIBLE)
    if not goal.allows(cheapest):
        return WorkersResult(Status.INFEASIBLE, least_total=cheapest.total)
    problem, plan = _first_plan(problem, goal, cheapest, search)

    reserve = min(TOTAL_SECONDS, TOTAL_SHARE * search.time_limit)
    shorter = replace(search, time_limit=search.time_limit - reserve)
    makespan = Minimiser(problem, "makespan", plan, _simple_bound(problem), shorter, goal.max_total)
    makespan.run(sys.maxsize)
    is_cut_short = shorter.is_over

    total = Minimiser(problem, "total", makespan.incumbent, cheapest.total, search)
    total.run(TOTAL_ROUNDS)
    is_cut_short |= search.is_over and not total.is_proven
    return WorkersResult.of(total.incumbent, makespan.bound, total.is_proven, is_cut_short)


def _first_plan(
    problem: WorkersProblem, goal: Goal, plan: Plan, search: Search
) -> tuple[WorkersProblem, Plan]:
    """Drop the options that are too long, and pick the best of `plan` and the paper's two upper bounds."""
    for algorithm in (least_threshold, _solve_greedily):
        problem = problem.restrict(problem.time <= plan.makespan)
        found = None if search.is_over else algorithm(problem, search)
        other = found.plan if found else None
        if other and goal.allows(other) and other.makespan < plan.makespan:
            plan = other
    return problem, plan


def _simple_bound(problem: WorkersProblem) -> int:
    """The longest task, the mean load, or the tasks that only one worker can do, all at their shortest."""
    shortest = problem.least_by_task(problem.time)
    num_workers = np.count_nonzero(np.bincount(problem.option_worker))
    return max(int(shortest.max()), -(-int(shortest.sum()) // int(num_workers)), problem.forced.makespan)
