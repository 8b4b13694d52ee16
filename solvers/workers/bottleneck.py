"""At most one task each: the least makespan, and then the least total."""

import numpy as np

from solvers.search import Search, Status
from solvers.workers.cheapest import cheapest_plan
from solvers.workers.problem import Plan, WorkersProblem
from solvers.workers.result import WorkersResult
from solvers.workers.threshold import least_threshold


def solve_bottleneck(problem: WorkersProblem, search: Search) -> WorkersResult:
    """`max_tasks` must be at most 1 throughout."""
    search.on_progress("Matching tasks with workers", None)
    found = least_threshold(problem, search)
    if found is None:
        return WorkersResult(Status.INFEASIBLE)
    if search.is_over and problem.allows_total(found.plan):
        return WorkersResult.of(found.plan, found.bound, is_cut_short=True)
    plan = _cheapest(found.within, search)
    if problem.allows_total(plan):
        return WorkersResult.of(plan, found.bound, True, is_cut_short=plan.makespan > found.bound)
    return _within_max_total(problem, plan.makespan + 1, search)


def _within_max_total(problem: WorkersProblem, bound: int, search: Search) -> WorkersResult:
    """The least total falls as the threshold rises, so bisect again, from `bound` upwards."""
    best = _cheapest(problem, search)
    if not problem.allows_total(best):
        return WorkersResult(Status.INFEASIBLE, least_total=best.total)
    while bound < best.makespan and not search.is_over:
        problem = problem.restrict(problem.time < best.makespan)
        levels = np.unique(problem.time[problem.time >= bound])
        middle = int(levels[len(levels) // 2]) if len(levels) else best.makespan - 1
        plan = _cheapest(problem.restrict(problem.time <= middle), search)
        best, bound = (plan, bound) if problem.allows_total(plan) else (best, middle + 1)
    return WorkersResult.of(best, bound, True, is_cut_short=bound < best.makespan)


def _cheapest(problem: WorkersProblem, search: Search) -> Plan:
    plan = cheapest_plan(problem, problem.time, search)
    assert plan is not None, "a matching within this threshold is known"
    return plan
