"""Algorithm 1 of Chauvet, Proth and Soumare (1999): the least time within which each task has its own worker.

The search starts at the paper's lower bound, the longest of the tasks' shortest times. It doubles the
number of options until all tasks are matched, so that most of a large table is never sorted, and then
bisects. Each trial extends the matching of the highest threshold that failed.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers
from solvers.search import Search
from solvers.workers.matching import FREE, extend_matching
from solvers.workers.problem import Plan, WorkersProblem

SAMPLE_SIZE = 2**16


class Threshold(NamedTuple):
    plan: Plan
    bound: int  # the plan's makespan, unless the time ran out
    within: WorkersProblem  # the options that take no longer than the plan's makespan


def least_threshold(problem: WorkersProblem, search: Search) -> Threshold | None:
    """None if the tasks cannot all have a worker of their own. No task may be stranded."""
    if problem.num_tasks > problem.num_workers:
        return None
    bound = trial = int(problem.least_by_task(problem.time).max())
    kept = np.full(problem.num_workers, FREE, np.int32)
    while not extend_matching(within := problem.restrict(problem.time <= trial), kept_now := kept.copy()):
        if within is problem:
            return None
        bound, kept = trial + 1, kept_now
        trial = int(problem.time.max()) if search.is_over else _doubled(problem.time, trial)
    return _bisect(within, kept, kept_now, bound, search)


def _doubled(time: Integers, trial: int) -> int:
    """A threshold above `trial` that lets in about twice as many options, judged by a sample."""
    sample = time[:: len(time) // SAMPLE_SIZE | 1]
    rank = 2 * np.count_nonzero(sample <= trial) + 8
    return int(np.partition(sample, rank)[rank] if rank < len(sample) else time.max())


def _bisect(within: WorkersProblem, kept: Indices, full: Indices, bound: int, search: Search) -> Threshold:
    levels = np.unique(within.time[within.time >= bound])
    low, high = 0, len(levels) - 1
    while low < high and not search.is_over:
        middle = (low + high) // 2
        fewer, matching = within.restrict(within.time <= levels[middle]), kept.copy()
        if extend_matching(fewer, matching):
            high, within, full = middle, fewer, matching
        else:
            low, kept = middle + 1, matching
    plan = within.plan_of(np.flatnonzero(full[within.option_worker] == within.option_task))
    return Threshold(plan, int(levels[low]), within)
