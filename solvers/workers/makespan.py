"""Several tasks each: the least makespan on unrelated parallel machines, and then a small total."""

import sys
from dataclasses import replace

import numpy as np

from solvers.search import Search, Status
from solvers.workers.cheapest import cheapest_plan
from solvers.workers.greedy import UNPLACED, greedy_options
from solvers.workers.problem import Goal, Plan, WorkersProblem
from solvers.workers.result import WorkersResult
from solvers.workers.threshold import least_threshold

TOTAL_ROUNDS = 8  # a second or two of work
TOTAL_SHARE = 0.04  # of the time limit is kept for the total...
TOTAL_SECONDS = 2.0  # ...but no more than this


def solve_greedily(problem: WorkersProblem, search: Search) -> WorkersResult:
    """Where `max_tasks` leads the paper's rule into a dead end, as few tasks move as get it out."""
    options = greedy_options(problem)
    is_new = np.ones(problem.num_options, np.int64)
    is_new[options[options != UNPLACED]] = 0
    plan = cheapest_plan(problem, is_new, search)
    if plan is None:
        return WorkersResult(Status.INFEASIBLE)
    return WorkersResult.of(plan, _simple_bound(problem))


def solve_makespan(problem: WorkersProblem, goal: Goal, search: Search) -> WorkersResult:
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

    total = Minimiser(problem, "total", makespan.plan, cheapest.total, search)
    total.run(TOTAL_ROUNDS)
    is_cut_short |= search.is_over and not total.is_proven
    return WorkersResult.of(total.plan, makespan.bound, total.is_proven, is_cut_short)


def _first_plan(
    problem: WorkersProblem, goal: Goal, plan: Plan, search: Search
) -> tuple[WorkersProblem, Plan]:
    """The best of `plan` and the paper's two upper bounds, and the options that take no longer than it."""
    for algorithm in (_one_task_each, _greedy_plan):
        problem = problem.restrict(problem.time <= plan.makespan)
        other = None if search.is_over else algorithm(problem, search)
        if other and goal.allows(other) and other.makespan < plan.makespan:
            plan = other
    return problem, plan


def _one_task_each(problem: WorkersProblem, search: Search) -> Plan | None:
    found = least_threshold(problem, search)
    return found.plan if found else None


def _greedy_plan(problem: WorkersProblem, search: Search) -> Plan | None:
    return solve_greedily(problem, search).plan


def _simple_bound(problem: WorkersProblem) -> int:
    """The longest task, the mean load, or the tasks that only one worker can do, all at their shortest."""
    shortest = problem.least_by_task(problem.time)
    num_workers = np.count_nonzero(np.bincount(problem.option_worker))
    return max(int(shortest.max()), -(-int(shortest.sum()) // int(num_workers)), problem.forced.makespan)
