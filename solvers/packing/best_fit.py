"""Greedy partial plans that fit many tasks into the limits: each task's option, or UNPLACED."""

import numpy as np

from solvers.arrays import MAX_TOTAL, Integers
from solvers.packing.problem import PackingProblem

UNPLACED = -1
MAX_PLACEMENTS = 30_000  # tried in all passes, so that a start takes a fraction of a second


def pack_most(problem: PackingProblem, max_total: int | None = None) -> Integers:
    """Pack the k smallest tasks, the largest of them first, and then the rest. k is found by bisection."""
    tasks, best = _smallest_first(problem), np.full(problem.num_tasks, UNPLACED)
    empty, low, high = best, 0, len(tasks)
    trial = high
    for _ in range(MAX_PLACEMENTS // max(1, len(tasks))):
        choice = _best_fit(problem, empty, np.append(tasks[:trial][::-1], tasks[trial:]), max_total)
        best = max(best, choice, key=lambda each: int((each != UNPLACED).sum()))
        low, high = (trial, high) if (choice[tasks[:trial]] != UNPLACED).all() else (low, trial - 1)
        if low >= high:
            break
        trial = (low + high + 1) // 2
    return best


def top_up(problem: PackingProblem, choice: Integers, max_total: int | None = None) -> Integers:
    """Add the tasks that fit as the plan stands, the smallest first."""
    tasks = _smallest_first(problem)
    return _best_fit(problem, choice, tasks[choice[tasks] == UNPLACED][:MAX_PLACEMENTS], max_total)


def _smallest_first(problem: PackingProblem) -> Integers:
    """The tasks that have an option, by their shortest time."""
    tasks = np.flatnonzero(np.diff(problem.option_start))
    return tasks[np.argsort(np.minimum.reduceat(problem.time, problem.option_start[tasks]), kind="stable")]


def _best_fit(problem: PackingProblem, choice: Integers, tasks: Integers, max_total: int | None) -> Integers:
    """Give each task in turn to the fastest worker who has room, and among those to the fullest."""
    choice, used = choice.copy(), choice[choice != UNPLACED]
    worker, time = problem.option_worker, problem.time
    hours = MAX_TOTAL if problem.max_time is None else problem.max_time
    time_left = hours - problem.sum_by_worker(worker[used], time[used])
    tasks_left = problem.max_tasks - problem.sum_by_worker(worker[used], 1)
    total_left = (MAX_TOTAL if max_total is None else max_total) - int(time[used].sum())
    for task in tasks.tolist():
        own = np.arange(problem.option_start[task], problem.option_start[task + 1])
        own = own[
            (time[own] <= np.minimum(time_left[worker[own]], total_left)) & (tasks_left[worker[own]] > 0)
        ]
        if len(own):
            choice[task] = option = own[np.lexsort((time_left[worker[own]], time[own]))[0]]
            time_left[worker[option]] -= time[option]
            tasks_left[worker[option]] -= 1
            total_left -= int(time[option])
    return choice
