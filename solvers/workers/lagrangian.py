"""A bound that is stronger than the linear one: pay for each task, and let each worker pack a knapsack.

Under any non-negative multipliers, a plan that meets the target earns the workers at most their best
knapsacks, and pays each task once. The slack is what they could earn, plus what the limits on tasks and on
the total are worth, minus what the tasks pay. A negative slack proves that there is no such plan.
Multipliers and slacks are integers, and `Multipliers.ceiling` keeps every sum from overflowing.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Indices, Integers, Mask
from solvers.kernel import kernel
from solvers.workers.core import cut_to_core
from solvers.workers.knapsack import Scratch, lay_out, pack, weigh_options
from solvers.workers.multipliers import Multipliers

NOVELTY = 0.7  # the newest subgradient's part in the direction
SHARE_NOVELTY = 0.05
MAX_WORK = 150_000_000  # of one descent, which the clock cannot stop


class Node(NamedTuple):
    """The tasks that still have a choice. Worker w owns the options from `start[w]` up to `start[w + 1]`."""

    start: Integers
    task: Indices
    time: Integers
    is_open: Mask  # for each task
    room: Integers  # the time that the settled tasks leave each worker; every option fits
    spare: Integers  # likewise the number of tasks, and no more than the worker's options
    total_room: int


@kernel
def descend(
    node: Node,
    multipliers: Multipliers,
    scratch: Scratch,
    share: Floats,
    num_steps: int,
    stride: float,
    patience: int,
) -> tuple[int, float, int]:
    """Lower the slack by deflected subgradient steps, and leave the best multipliers in place.

    `share` becomes a running mean of how often each option is packed. Return the least slack, the stride
    to go on with, and the work done.
    """
    value = multipliers.value.copy()
    profit, is_kept = np.empty(len(node.time), np.int64), np.zeros(len(node.time), np.bool_)
    breach, direction = np.zeros(len(value)), np.zeros(len(value))
    least, work, num_failures = 2**62, 0, 0
    for step in range(num_steps):
        slack, cells = _pack_all(node, value, multipliers.ceiling[0], scratch, profit, is_kept)
        work += cells // 8 + 6 * len(profit) + 3 * len(value) + 200 * len(node.room)
        num_failures += 1
        if slack < least:
            least, num_failures = slack, 0
            for row in range(len(value)):
                multipliers.value[row] = value[row]
        elif num_failures == patience:
            stride, num_failures = stride / 2, 0
        if slack < 0 or work > MAX_WORK:
            break
        _measure_breach(node, is_kept, breach)
        novelty = max(NOVELTY, 1 / (step + 1))
        for row in range(len(value)):
            direction[row] += novelty * (breach[row] - direction[row])
        for option in range(len(share)):
            share[option] += max(SHARE_NOVELTY, 1 / (step + 1)) * (is_kept[option] - share[option])
        _step(value, direction, multipliers, stride * (least + multipliers.margin))
    return least, stride, work


@kernel
def _set_profits(node: Node, value: Integers, profit: Integers) -> int:
    """Return the part of the slack that does not depend on the knapsacks."""
    num_tasks, task, time = len(node.is_open), node.task, node.time
    slack = value[-1] * node.total_room
    for open_task in range(num_tasks):
        slack -= value[open_task] * node.is_open[open_task]
    for worker in range(len(node.room)):
        place_price, time_price = value[num_tasks + worker], value[-1]
        slack += place_price * node.spare[worker]
        for option in range(node.start[worker], node.start[worker + 1]):
            profit[option] = value[task[option]] - place_price - time_price * time[option]
    return slack


@kernel
def _pack_all(
    node: Node, value: Integers, most: int, scratch: Scratch, profit: Integers, is_kept: Mask
) -> tuple[int, int]:
    slack, cells = _set_profits(node, value, profit), 0
    for worker in range(len(node.room)):
        own = slice(node.start[worker], node.start[worker + 1])
        earned, room = cut_to_core(node.time[own], profit[own], node.room[worker], most, is_kept[own])
        shape = lay_out(scratch, node.time[own], profit[own], room, np.int64(0))
        slack += earned + pack(scratch, shape, is_kept[own])
        cells += shape.num_items * (shape.columns + 50)
    return slack, cells


@kernel
def _measure_breach(node: Node, is_kept: Mask, breach: Floats) -> None:
    """By how much the knapsacks leave each task undone, and pass each limit."""
    num_tasks, task, time = len(node.is_open), node.task, node.time
    for open_task in range(num_tasks):
        breach[open_task] = node.is_open[open_task]
    total = 0
    for worker in range(len(node.room)):
        count = 0
        for option in range(node.start[worker], node.start[worker + 1]):
            if is_kept[option]:
                breach[task[option]] -= 1
                count += 1
                total += time[option]
        breach[num_tasks + worker] = count - node.spare[worker]
    breach[-1] = total - node.total_room


@kernel
def _step(value: Integers, direction: Floats, multipliers: Multipliers, fall: float) -> None:
    """Polyak's step: as far as would lower the slack by `fall` if it were linear."""
    pace, ceiling = multipliers.pace, multipliers.ceiling
    steepness = 1e-9
    for row in range(len(value)):
        if value[row] > 0 or direction[row] > 0:
            steepness += pace[row] * direction[row] ** 2
    for row in range(len(value)):
        moved = value[row] + fall / steepness * pace[row] * direction[row]
        value[row] = min(int(min(max(moved, 0.0), 2.0**62)), ceiling[row])


@kernel
def slack_if_taken(node: Node, value: Integers, scratch: Scratch) -> tuple[Integers, int]:
    """For each option, the slack if its worker must pack the task and no other may; and the work done."""
    size = len(node.time)
    profit, with_it, without_it = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size, np.int64)
    slack, cells = _set_profits(node, value, profit), 0
    loss = np.zeros(len(node.is_open), np.int64)  # if nobody may pack the task
    for worker in range(len(node.room)):
        own = slice(node.start[worker], node.start[worker + 1])
        best, shape = weigh_options(
            scratch, node.time[own], profit[own], node.room[worker], with_it[own], without_it[own]
        )
        slack += best
        cells += shape.num_items * (shape.columns + 50)
        for option in range(own.start, own.stop):
            loss[node.task[option]] += best - without_it[option]
    for option in range(size):
        with_it[option] += slack - loss[node.task[option]] - without_it[option]
    return with_it, cells // 3
