"""At most one task each: the least makespan, and then the least total."""

import numpy as np

from solvers.search import Search, Status
from solvers.workers.cheapest import cheapest_plan, cheapest_plan_in_time
from solvers.workers.problem import Goal, Plan, WorkersProblem
from solvers.workers.result import WorkersResult
from solvers.workers.threshold import least_threshold


def solve_bottleneck(problem: WorkersProblem, goal: Goal, search: Search) -> WorkersResult:
    """`max_tasks` must be at most 1 throughout."""
    search.on_progress("Matching tasks with workers", None)
    found = least_threshold(problem, search)
    if found is None:
        return WorkersResult(Status.INFEASIBLE)
    cheapest = cheapest_plan_in_time(found.within, search)
    plan = cheapest or found.plan
    if goal.allows(plan):
        return _result(plan, found.bound, is_total_proven=cheapest is not None)
    return _within_max_total(problem, goal, found.bound if cheapest is None else plan.makespan + 1, search)


def _within_max_total(problem: WorkersProblem, goal: Goal, bound: int, search: Search) -> WorkersResult:
    """The least total falls as the threshold rises, so bisect again, from `bound` upwards."""
    best = cheapest_plan(problem, problem.time, search)
    assert best is not None, "a matching is known"
    if not goal.allows(best):
        return WorkersResult(Status.INFEASIBLE, least_total=best.total)
    while bound < best.makespan and not search.is_over:
        problem = problem.restrict(problem.time < best.makespan)
        levels = np.unique(problem.time[problem.time >= bound])
        middle = int(levels[len(levels) // 2]) if len(levels) else best.makespan - 1
        plan = cheapest_plan_in_time(problem.restrict(problem.time <= middle), search)
        if plan is not None:  # a matching exists from `bound` upwards, so only the clock can deny one
            best, bound = (plan, bound) if goal.allows(plan) else (best, middle + 1)
    return _result(best, bound, is_total_proven=True)


def _result(plan: Plan, bound: int, is_total_proven: bool) -> WorkersResult:
    is_proven = is_total_proven and plan.makespan == bound
    status = Status.OPTIMAL if is_proven else Status.FEASIBLE
    return WorkersResult(status, plan, bound, is_total_proven, is_cut_short=not is_proven)
