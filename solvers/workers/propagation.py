"""Settle the tasks that have one option left, and drop the options that then no longer fit."""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.kernel import kernel

DEAD_END = -1


class Options(NamedTuple):
    """In order of worker, then of task."""

    task: Indices
    worker: Indices
    time: Integers


@kernel
def propagate(
    options: Options, is_alive: Mask, is_open: Mask, room: Integers, spare: Integers, total: int
) -> int:
    """Take the settled tasks from `room`, `spare` and `total`. Return the total left, or `DEAD_END`.

    `is_open` starts all true, and ends true for the tasks that still have a choice.
    """
    task, worker, time = options
    num_options, least = np.empty(len(is_open), np.int64), np.empty(len(is_open), np.int64)
    is_changed = True
    while is_changed:
        is_changed = False
        num_options[:] = 0
        least[:] = 0
        for option in range(len(task)):
            own = task[option]
            if is_alive[option] and is_open[own]:
                is_alive[option] = time[option] <= room[worker[option]] and spare[worker[option]] > 0
                if is_alive[option]:
                    least[own] = min(least[own], time[option]) if num_options[own] else time[option]
                    num_options[own] += 1
        needed = 0
        for own in range(len(is_open)):
            needed += least[own]
            if needed > total or (is_open[own] and num_options[own] == 0):
                return DEAD_END
        for option in range(len(task)):
            if is_alive[option] and num_options[task[option]] == 1:
                is_open[task[option]], is_changed = False, True
                room[worker[option]] -= time[option]
                spare[worker[option]] -= 1
                total -= time[option]
                if room[worker[option]] < 0 or spare[worker[option]] < 0:
                    return DEAD_END
    return total
