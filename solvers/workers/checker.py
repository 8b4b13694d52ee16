"""An independent check of a result. It shares no code with the solvers, and sums in Python's integers."""

from collections import Counter

import numpy as np

from solvers.search import CheckError, Status, require
from solvers.workers.problem import Goal, Plan, WorkersProblem
from solvers.workers.result import WorkersResult


def check(problem: WorkersProblem, goal: Goal, result: WorkersResult) -> None:
    """Raise `CheckError` unless the plan is allowed, its figures are right, and its status fits its bound."""
    if result.status == Status.INFEASIBLE:
        require(result.plan is None and result.bound is None, "an infeasible result has a plan or a bound")
        if result.least_total is not None:
            is_over = goal.max_total is not None and result.least_total > goal.max_total
            require(is_over, "max_total is blamed, but the least total is within it")
        return
    if result.plan is None or result.bound is None:
        raise CheckError("The result lacks its plan or its bound.")
    _check_options(problem, result.plan)
    makespan = _check_loads(problem, goal, result.plan)
    require(0 <= result.bound <= makespan, "the bound is above the plan's own makespan")
    is_proven = result.bound == makespan and (result.is_total_proven or goal.objective != "bottleneck")
    require((result.status == Status.OPTIMAL) == is_proven, "the status contradicts the bound")


def _check_options(problem: WorkersProblem, plan: Plan) -> None:
    num_options = np.diff(problem.option_start)
    require(len(plan.worker) == len(plan.time) == len(num_options), "not every task has one worker")
    used = np.flatnonzero(problem.option_worker == np.repeat(plan.worker, num_options))
    require(len(used) == len(num_options), "a task is with a worker who cannot do it")
    require(np.array_equal(problem.time[used], plan.time), "a task's time is not its worker's")


def _check_loads(problem: WorkersProblem, goal: Goal, plan: Plan) -> int:
    busy_time: Counter[int] = Counter()
    for worker, time in zip(plan.worker.tolist(), plan.time.tolist(), strict=True):
        busy_time[worker] += time
    for worker, num_tasks in Counter(plan.worker.tolist()).items():
        require(num_tasks <= problem.max_tasks[worker], "a worker has more than max_tasks")
        require(num_tasks == 1 or goal.objective != "bottleneck", "a worker has more than one task")
    makespan, total = max(busy_time.values(), default=0), sum(busy_time.values())
    require((plan.makespan, plan.total) == (makespan, total), "the makespan or the total is misstated")
    require(goal.max_total is None or total <= goal.max_total, "the total is above max_total")
    return makespan
