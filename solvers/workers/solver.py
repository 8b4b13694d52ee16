"""The way in: one plan for either objective."""

from dataclasses import replace

import numpy as np

from solvers.arrays import MAX_TOTAL
from solvers.search import Search, Status, TooLargeError
from solvers.workers.bottleneck import solve_bottleneck
from solvers.workers.makespan import solve_greedily, solve_makespan
from solvers.workers.problem import Goal, Plan, WorkersProblem
from solvers.workers.result import WorkersResult


def solve(problem: WorkersProblem, goal: Goal | None = None, search: Search | None = None) -> WorkersResult:
    """The plan whose last task ends first, after Chauvet, Proth and Soumare (1999).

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
        return _times(solve_greedily(problem, search), unit)
    return _times(solve_makespan(problem, goal, search), unit)


def _without_idle_workers(problem: WorkersProblem, goal: Goal) -> WorkersProblem:
    most = 1 if goal.objective == "bottleneck" else problem.num_tasks
    problem = replace(problem, max_tasks=np.minimum(problem.max_tasks, most))
    return (
        problem if problem.max_tasks.all() else problem.restrict(problem.max_tasks[problem.option_worker] > 0)
    )


def _refuse_overflow(problem: WorkersProblem) -> None:
    if sum(np.maximum.reduceat(problem.time, problem.option_start[:-1]).tolist()) > MAX_TOTAL:
        raise TooLargeError(
            f"The total of the times could pass {MAX_TOTAL:,} units of their last decimal, the limit of "
            "exact arithmetic. Use smaller numbers or fewer decimals; to rule a pair out, leave it blank."
        )


def _times(result: WorkersResult, unit: int) -> WorkersResult:
    return replace(
        result,
        plan=result.plan and Plan(result.plan.worker, result.plan.time * unit),
        bound=result.bound and result.bound * unit,
        least_total=result.least_total and result.least_total * unit,
    )
