"""Two plans that need no search: the cheapest, by a minimum-cost flow, and the greedy rule's."""

import heapq
from dataclasses import replace
from typing import Any

import numpy as np

from solvers.arrays import Indices, Integers
from solvers.kernel import kernel
from solvers.search import Search, Status
from solvers.workers.problem import Plan, WorkersProblem

UNPLACED = -1


class _FlowStoppedError(Exception):
    """Stops the flow solver from its progress listener."""


def cheapest_plan_in_time(problem: WorkersProblem, search: Search) -> Plan | None:
    """Find the plan of the least total time, or None if there is none or the time runs out first.

    The flow solver has no plan to offer before its end, so it ignores the clock. It is stopped when it
    next reports progress.
    """

    def watch(message: str, done: float | None) -> None:
        if search.is_over:
            raise _FlowStoppedError
        search.on_progress(message, done)

    try:
        watch("Saving total time", None)
        return cheapest_plan(problem, problem.time, replace(search, on_progress=watch))
    except _FlowStoppedError:
        return None


def cheapest_plan(problem: WorkersProblem, cost: Integers, search: Search) -> Plan | None:
    """The plan within `max_tasks` whose options cost least, or None if there is none."""
    plan = problem.plan_of(problem.cheapest(cost))
    if (problem.sum_by_worker(plan.worker, 1) <= problem.max_tasks).all():
        return plan
    from solvers import flow

    network = flow.make_problem(problem.option_start, problem.option_worker, cost, problem.max_tasks)
    result = flow.solve(network, flow.Goal("total"), search)
    return None if result.status == Status.INFEASIBLE else problem.plan_of(result.plan.option)


def greedy_options(problem: WorkersProblem) -> Integers:
    """Always assign the task that can be finished first: Algorithm 2 of Chauvet, Proth and Soumare (1999).

    Return each task's option, or `UNPLACED` if all who could do it have reached their `max_tasks`. Ties go to
    the first task and then the first worker, as in the paper's Table 6. Forced tasks are placed beforehand.
    """
    choice = np.where(problem.is_forced, problem.option_start[:-1], UNPLACED)
    load, tasks_left = problem.loads(problem.forced)
    queue_start, queue = problem.sort_by_worker(problem.option_worker, problem.time)
    _take_earliest((queue_start, queue, problem.option_task, problem.time), load, tasks_left, choice)
    return choice


@kernel
def _take_earliest(
    queues: tuple[Integers, Integers, Indices, Integers], load: Integers, left: Integers, choice: Integers
) -> None:
    """Fill in `choice` from a heap of each worker's next (finish, task, worker, place). Some are stale."""
    queue_start, queue, option_task, time = queues
    offers: list[tuple[Any, ...]] = [(-1, -1, worker, queue_start[worker]) for worker in range(len(load))]
    while offers:
        _, task, worker, place = heapq.heappop(offers)
        if task >= 0 and choice[task] == UNPLACED:
            choice[task] = queue[place]
            load[worker] += time[queue[place]]
            left[worker] -= 1
        while place < queue_start[worker + 1] and choice[option_task[queue[place]]] != UNPLACED:
            place += 1
        if place < queue_start[worker + 1] and left[worker] > 0:
            finish = load[worker] + time[queue[place]]
            heapq.heappush(offers, (finish, np.int64(option_task[queue[place]]), worker, place))
