"""Maximum bipartite matching by phases of depth-first searches with look-ahead (the Pothen-Fan method)."""

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.kernel import kernel
from solvers.workers.problem import WorkersProblem

FREE = -1


def extend_matching(problem: WorkersProblem, task_of_worker: Indices) -> bool:
    """Match as many more tasks as possible, in place. True if that is all of them."""
    is_matched = np.zeros(problem.num_tasks, np.bool_)
    is_matched[task_of_worker[task_of_worker != FREE]] = True
    free_tasks = np.flatnonzero(~is_matched)
    look_ahead, direction = problem.option_start[:-1].copy(), 1
    while len(free_tasks):
        left = _phase(
            problem.option_start, problem.option_worker, task_of_worker, free_tasks, look_ahead, direction
        )
        if left == len(free_tasks):
            return False
        free_tasks, direction = free_tasks[:left], -direction
    return True


@kernel
def _phase(
    start: Integers,
    worker: Indices,
    task_of_worker: Indices,
    free_tasks: Integers,
    look_ahead: Integers,
    direction: int,
) -> int:
    """Augment along disjoint paths, in linear time. Move the tasks left free to the front, and count them."""
    is_seen = np.zeros(len(task_of_worker), np.bool_)
    path_task, path_option = np.empty(len(look_ahead), np.int64), np.empty(len(look_ahead), np.int64)
    num_left = 0
    for root in free_tasks:
        depth, path_task[0], path_option[0] = 0, root, FREE
        while depth >= 0:
            task = path_task[depth]
            option = _free_option(start, worker, task_of_worker, look_ahead, task)
            if option == FREE:
                option = _unseen_option(start, worker, is_seen, task, path_option[depth], direction)
            if option == FREE:
                depth -= 1
                continue
            path_option[depth], is_seen[worker[option]] = option, True
            if task_of_worker[worker[option]] == FREE:
                break
            depth += 1
            path_task[depth], path_option[depth] = task_of_worker[worker[option]], FREE
        for step in range(depth + 1):
            task_of_worker[worker[path_option[step]]] = path_task[step]
        if depth < 0:
            free_tasks[num_left] = root
            num_left += 1
    return num_left


@kernel
def _free_option(
    start: Integers, worker: Indices, task_of_worker: Indices, look_ahead: Integers, task: int
) -> int:
    """A matched worker stays matched, so each option is looked at once."""
    option = look_ahead[task]
    while option < start[task + 1] and task_of_worker[worker[option]] != FREE:
        option += 1
    look_ahead[task] = option
    return option if option < start[task + 1] else FREE


@kernel
def _unseen_option(
    start: Integers, worker: Indices, is_seen: Mask, task: int, last: int, direction: int
) -> int:
    """The next option after `last` whose worker this phase has not seen. Phases alternate in direction."""
    first = start[task] if direction > 0 else start[task + 1] - 1
    option = first if last == FREE else last + direction
    while start[task] <= option < start[task + 1]:
        if not is_seen[worker[option]]:
            return option
        option += direction
    return FREE
