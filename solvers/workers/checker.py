"""An independent check of a result. It shares no code with the solvers, and sums in Python's integers."""

from collections import Counter
from fractions import Fraction

import numpy as np

from solvers.packing.problem import Plan
from solvers.search import CheckError, Status, require
from solvers.workers.problem import NEW, Goal, WorkersProblem
from solvers.workers.result import WorkersResult


def check(problem: WorkersProblem, goal: Goal, result: WorkersResult) -> None:
    """Raise `CheckError` unless the plan is allowed, its figures are right, and its status fits its bound."""
    if result.status.is_partial:
        require(result.plan is None and result.bound is None, "an infeasible result has a plan or a bound")
        if result.least_total is not None:
            is_over = goal.max_total is not None and result.least_total > goal.max_total
            require(is_over, "max_total is blamed, but the least total is within it")
        if result.partial is not None:
            _check_options(problem, result.partial, may_leave_out=True)
            _check_loads(problem, goal, result.partial)
            require((result.partial.worker == problem.num_workers).any(), "the partial plan is a full one")
        return
    if result.plan is None or result.bound is None:
        raise CheckError("The result lacks its plan or its bound.")
    _check_options(problem, result.plan)
    makespan = _check_loads(problem, goal, result.plan)
    value: int | Fraction = makespan
    if problem.previous is not None and goal.objective == "makespan":
        pairs = zip(problem.previous.tolist(), result.plan.worker.tolist(), strict=True)
        value += goal.move_penalty * sum(before not in (NEW, after) for before, after in pairs)
    require(0 <= result.bound <= value, "the bound is above the plan's own makespan")
    is_proven = result.bound == value and (result.is_total_proven or goal.objective != "bottleneck")
    require((result.status == Status.OPTIMAL) == is_proven, "the status contradicts the bound")


def _check_options(problem: WorkersProblem, plan: Plan, may_leave_out: bool = False) -> None:
    num_options = np.diff(problem.option_start)
    require(len(plan.worker) == len(plan.time) == len(num_options), "not every task has one worker")
    used = np.flatnonzero(problem.option_worker == np.repeat(plan.worker, num_options))
    is_placed = (plan.worker != problem.num_workers) | (not may_leave_out)
    require(not plan.time[~is_placed].any(), "a task that is left out takes time")
    require(len(used) == is_placed.sum(), "a task is with a worker who cannot do it")
    require(np.array_equal(problem.time[used], plan.time[is_placed]), "a task's time is not its worker's")


def _check_loads(problem: WorkersProblem, goal: Goal, plan: Plan) -> int:
    busy_time: Counter[int] = Counter()
    for worker, time in zip(plan.worker.tolist(), plan.time.tolist(), strict=True):
        busy_time[worker] += time
    del busy_time[problem.num_workers]
    num_tasks_of, makespan = Counter(plan.worker.tolist()), 0
    for worker, time in busy_time.items():
        num_tasks = num_tasks_of[worker]
        makespan = max(makespan, time + (0 if problem.start is None else int(problem.start[worker])))
        require(problem.max_time is None or time <= problem.max_time[worker], "a worker is over max_time")
        require(num_tasks <= problem.max_tasks[worker], "a worker has more than max_tasks")
        require(num_tasks == 1 or goal.objective != "bottleneck", "a worker has more than one task")
    total = sum(busy_time.values())
    require((plan.makespan, plan.total) == (makespan, total), "the makespan or the total is misstated")
    require(goal.max_total is None or total <= goal.max_total, "the total is above max_total")
    return makespan
