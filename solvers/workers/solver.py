"""The way in: one plan for either objective."""

from dataclasses import replace
from typing import Literal

import numpy as np

from solvers.search import Search, Status, TooLargeError
from solvers.workers.bottleneck import solve_bottleneck
from solvers.workers.makespan import solve_greedily, solve_makespan
from solvers.workers.problem import MAX_TOTAL, Plan, WorkersProblem
from solvers.workers.result import WorkersResult


def solve(
    problem: WorkersProblem, search: Search | None = None, method: Literal["exact", "greedy"] = "exact"
) -> WorkersResult:
    """The plan whose last task ends first, after Chauvet, Proth and Soumare (1999).

    `bottleneck` takes polynomial time. `makespan` is NP-hard: at the time limit the result is the best plan
    so far, with a proven bound. `greedy` is the paper's rule alone, for `makespan` without `max_total`.
    Raises `TooLargeError` if a plan's total could pass 2^53.

    >>> times = np.tile(np.arange(1, 9), (5, 1))  # the paper's Table 4
    >>> result = solve(WorkersProblem.from_matrix(times))
    >>> result.status.value, result.plan.makespan, result.plan.total
    ('optimal', 3, 8)
    """
    if method == "greedy" and (problem.objective != "makespan" or problem.max_total is not None):
        raise ValueError("The greedy rule serves only the objective makespan, without max_total.")
    search = search or Search()
    if not problem.num_tasks:
        return WorkersResult.of(Plan(problem.option_worker, problem.time), 0, True)
    problem = _without_idle_workers(problem)
    if problem.has_stranded_task:
        return WorkersResult(Status.INFEASIBLE)
    _refuse_overflow(problem)
    if problem.objective == "bottleneck":
        return solve_bottleneck(problem, search)

    # Times such as quarters of an hour give much better bounds when counted in their common unit.
    unit = max(1, int(np.gcd.reduce(problem.time)))
    max_total = None if problem.max_total is None else min(problem.max_total, MAX_TOTAL) // unit
    problem = replace(problem, time=problem.time // unit, max_total=max_total)
    return _times((solve_greedily if method == "greedy" else solve_makespan)(problem, search), unit)


def _without_idle_workers(problem: WorkersProblem) -> WorkersProblem:
    most = 1 if problem.objective == "bottleneck" else problem.num_tasks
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
