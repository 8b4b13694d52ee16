"""Algorithm 2 of Chauvet, Proth and Soumare (1999): always take the task that can be finished first."""

import heapq
from typing import Any

import numpy as np

from solvers.arrays import Indices, Integers
from solvers.kernel import kernel
from solvers.workers.problem import WorkersProblem
from solvers.workers.sorting import sort_by_worker

UNPLACED = -1


def greedy_options(problem: WorkersProblem) -> Integers:
    """Each task's option, or `UNPLACED` if all who could do it have reached their `max_tasks`.

    Ties go to the first task and then the first worker, as in the paper's Table 6. Tasks that only one
    worker can do, such as pinned ones, are placed beforehand.
    """
    choice = np.where(problem.is_forced, problem.option_start[:-1], UNPLACED)
    forced = problem.forced
    load = problem.sum_by_worker(forced.worker, forced.time)
    spare = problem.max_tasks - problem.sum_by_worker(forced.worker, 1)
    queue_start, queue = sort_by_worker(problem.option_worker, problem.time, problem.num_workers)
    _take_earliest(queue_start, queue, problem.option_task, problem.time, load, spare, choice)
    return choice


@kernel
def _take_earliest(
    queue_start: Integers,
    queue: Integers,
    option_task: Indices,
    time: Integers,
    load: Integers,
    spare: Integers,
    choice: Integers,
) -> None:
    """The heap holds each worker's offer: (finish, task, worker, place in the queue). Some are stale."""
    offers: list[tuple[Any, ...]] = [(-1, -1, worker, queue_start[worker]) for worker in range(len(load))]
    while offers:
        _, task, worker, place = heapq.heappop(offers)
        if task >= 0 and choice[task] == UNPLACED:
            choice[task] = queue[place]
            load[worker] += time[queue[place]]
            spare[worker] -= 1
        while place < queue_start[worker + 1] and choice[option_task[queue[place]]] != UNPLACED:
            place += 1
        if place < queue_start[worker + 1] and spare[worker] > 0:
            option = queue[place]
            heapq.heappush(
                offers, (load[worker] + time[option], np.int64(option_task[option]), worker, place)
            )
