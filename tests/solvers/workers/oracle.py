"""Small random problems, and their answers by listing every plan."""

from dataclasses import replace

import numpy as np

from solvers.arrays import MAX_TOTAL
from solvers.workers import Goal, WorkersProblem
from solvers.workers.problem import CANNOT


def random_times(rng, num_tasks, num_workers):
    """With ties, zeros and blanks; sometimes huge, and sometimes alike for all workers or nearly."""
    high = rng.choice([3, 20, 20, 1000, 10**6, 10**14])
    times = rng.integers(0, high, (num_tasks, num_workers))
    if rng.random() < 0.4:
        times = times[:, :1] + times // rng.choice([5, high])
    return np.where(rng.random(times.shape) < rng.choice([0, 0, 0.3]), CANNOT, times)


def random_case(seed, objective="makespan"):
    """A problem and a goal."""
    rng, goal = np.random.default_rng(seed), Goal(objective)
    num_workers = int(rng.integers(1, 5) if objective == "makespan" else rng.integers(3, 7))
    num_tasks = int(rng.integers(1, 9 if objective == "makespan" else 6))
    problem = WorkersProblem.from_matrix(random_times(rng, num_tasks, num_workers))
    if rng.random() < 0.4:
        problem = replace(problem, max_tasks=rng.integers(0, 3 + num_tasks // num_workers, num_workers))
    if rng.random() < 0.4 and (values := all_values(problem, objective)):
        least, at_best = min(total for _, total in values), min(values)[1]
        goal = Goal(objective, int(rng.integers(max(0, least - 1), max(at_best, least + 1))))
    return problem, goal


def with_hours(problem, rng):
    """Mostly with starts, and mostly with limits on time that about suffice."""
    size, typical = problem.num_workers, int(problem.time.sum()) // max(1, problem.num_options) + 1
    start = rng.integers(0, 3 * typical, size) * rng.integers(2, size=size)
    hours = rng.integers(0, typical * (2 + 2 * problem.num_tasks // size), size)
    hours = np.where(rng.random(size) < 0.15, MAX_TOTAL, hours)
    return replace(
        problem, start=start if rng.random() < 0.7 else None, max_time=hours if rng.random() < 0.7 else None
    )


def all_plans(problem, objective="makespan"):
    """A row of options for each plan within the workers' limits, and its makespan and total."""
    options = [np.arange(*ends) for ends in zip(problem.option_start, problem.option_start[1:], strict=False)]
    plans = np.stack(np.meshgrid(*options), axis=-1).reshape(-1, problem.num_tasks)
    has = problem.option_worker[plans][:, :, None] == np.arange(problem.num_workers)
    loads = (has * problem.time[plans][:, :, None]).sum(axis=1)
    most = np.minimum(problem.max_tasks, 1) if objective == "bottleneck" else problem.max_tasks
    is_allowed = (has.sum(axis=1) <= most).all(axis=1)
    if problem.max_time is not None:
        is_allowed &= (loads <= problem.max_time).all(axis=1)
    ends = loads if problem.start is None else (loads + problem.start) * has.any(axis=1)
    return plans[is_allowed], ends.max(axis=1)[is_allowed], loads.sum(axis=1)[is_allowed]


def all_values(problem, objective):
    _, makespans, totals = all_plans(problem, objective)
    return set(zip(makespans.tolist(), totals.tolist(), strict=True))


def best_values(problem, goal):
    """The least (makespan, total), or None."""
    limit, values = goal.max_total, all_values(problem, goal.objective)
    return min((pair for pair in values if limit is None or pair[1] <= limit), default=None)
