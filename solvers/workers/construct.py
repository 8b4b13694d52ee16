"""What needs no search: the greedy rule's plans, and the costs that break ties."""

import heapq
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from solvers.arrays import MAX_TOTAL, Indices, Integers
from solvers.kernel import kernel
from solvers.packing.cheapest import cheapest_plan
from solvers.packing.criteria import combine
from solvers.packing.problem import Plan
from solvers.search import Search, TooLargeError
from solvers.workers.problem import Goal, WorkersProblem

UNPLACED = -1


def with_later_criteria(problem: WorkersProblem, goal: Goal) -> tuple[WorkersProblem, bool]:
    """Give the options the costs that break ties on the makespan. False if the total did not fit in."""
    if problem.previous is None:
        return problem, True
    time, moves, penalty = problem.time, problem.is_move.astype(np.int64), Fraction(goal.move_penalty)
    if goal.objective == "bottleneck":
        time = time * penalty.denominator + moves * penalty.numerator
    is_total_first = not penalty or goal.objective == "bottleneck"
    combined = combine(problem, (time, moves) if is_total_first else (moves, time))
    if not combined.num_criteria:
        raise TooLargeError(f"With move_penalty the total could pass {MAX_TOTAL:,} units. Use a smaller one.")
    return replace(problem, option_cost=combined.cost), is_total_first or combined.num_criteria == 2


def greedy_plans(problem: WorkersProblem, search: Search) -> Iterator[Plan]:
    """Apply the greedy rule to all tasks, and then to just those that cannot stay with their previous worker.

    If it strands a task, as few others move as `max_tasks` asks for. The plan may then break a `max_time`.
    """
    for keeps_previous in (False, True)[: 1 + (problem.previous is not None)]:
        options = greedy_options(problem, keeps_previous)
        if problem.has_nobody:
            options = np.where(options == UNPLACED, problem.option_start[1:] - 1, options)
        is_new = np.ones(problem.num_options, np.int64)
        is_new[options[options != UNPLACED]] = 0
        if plan := cheapest_plan(problem, is_new, search):
            yield plan


def greedy_options(problem: WorkersProblem, keeps_previous: bool = False) -> Integers:
    """Always assign the task that can be finished first: Algorithm 2 of Chauvet, Proth and Soumare (1999).

    Return each task's option, or `UNPLACED` if all who could do it have reached a limit. Ties go to the first
    task and then the first worker, as in the paper's Table 6. Forced tasks are placed beforehand.
    """
    is_first = problem.is_forced[problem.option_task]
    if keeps_previous and problem.previous is not None:
        is_first = is_first | (problem.option_worker == problem.previous[problem.option_task])
    start = np.zeros(problem.num_workers, np.int64) if problem.start is None else problem.start
    hours = np.full(problem.num_workers, MAX_TOTAL) if problem.max_time is None else problem.max_time
    first, choice = _fitting(problem, np.flatnonzero(is_first), hours), np.full(problem.num_tasks, UNPLACED)
    choice[problem.option_task[first]] = first
    load, tasks_left = problem.loads(problem.plan_of(first))
    if problem.has_nobody:
        tasks_left[-1] = 0
    queue_start, queue = problem.sort_by_worker(problem.option_worker, problem.time)
    queues = queue_start, queue, problem.option_task, problem.time
    _take_earliest(queues, start + load, start + hours, tasks_left, choice)
    return choice


def _fitting(problem: WorkersProblem, options: Integers, hours: Integers) -> Integers:
    """Those of the options that their workers' limits allow, taking the shortest first."""
    start, order = problem.sort_by_worker(problem.option_worker[options], problem.time[options])
    options = options[order]
    worker, ends = problem.option_worker[options], np.append(0, np.cumsum(problem.time[options]))
    is_in_time = ends[1:] - ends[start[worker]] <= hours[worker]
    return options[is_in_time & (np.arange(len(options)) - start[worker] < problem.max_tasks[worker])]


@kernel
def _take_earliest(
    queues: tuple[Integers, Integers, Indices, Integers],
    load: Integers,
    latest: Integers,
    left: Integers,
    choice: Integers,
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
            if finish <= latest[worker]:
                heapq.heappush(offers, (finish, np.int64(option_task[queue[place]]), worker, place))
