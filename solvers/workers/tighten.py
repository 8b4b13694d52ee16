"""What follows from a target by counting alone."""

from dataclasses import replace

import numpy as np

from solvers.arrays import Integers
from solvers.workers.problem import WorkersProblem
from solvers.workers.sorting import sort_by_worker


def tighten(problem: WorkersProblem, makespan: int) -> WorkersProblem:
    """The same plans within `makespan`, without options that cannot fit, and with the least `max_tasks`."""
    forced = problem.forced
    room = makespan - problem.sum_by_worker(forced.worker, forced.time)
    spare = problem.max_tasks - problem.sum_by_worker(forced.worker, 1)
    is_forced = problem.is_forced[problem.option_task]
    fits = np.where(
        is_forced,
        ((room >= 0) & (spare >= 0))[problem.option_worker],
        problem.time <= np.where(spare > 0, room, -1)[problem.option_worker],
    )
    most = problem.max_tasks - spare + _most_tasks(problem.restrict(fits & ~is_forced), room)
    return replace(problem.restrict(fits), max_tasks=np.minimum(problem.max_tasks, most))


def _most_tasks(problem: WorkersProblem, room: Integers) -> Integers:
    """How many of a worker's shortest tasks fit in the worker's room."""
    start, order = sort_by_worker(problem.option_worker, problem.time, problem.num_workers)
    lists = np.split(problem.time[order], start[1:-1])
    return np.array(
        [np.searchsorted(np.cumsum(own), left, "right") for own, left in zip(lists, room, strict=True)]
    )
