"""The Lagrangian bound: relax "each task once", which leaves a knapsack for each worker.

A task's multiplier is the profit of packing it. Under any non-negative multipliers, a plan that meets the
target earns the workers at most their best knapsacks. The slack is what they could earn, plus what the limits
on tasks and on the cost are worth, minus each task's multiplier. A negative slack proves that there is no
such plan. Multipliers and slacks are integers, and `Multipliers.ceiling` keeps every sum from overflowing.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Indices, Integers, Mask
from solvers.kernel import kernel, signed
from solvers.packing.bounds import Duals, Target
from solvers.packing.knapsack import Workspace, cut_to_core, lay_out, pack, weigh_options
from solvers.packing.problem import PackingProblem

MAX_SUM = 2**59  # of all profits, which leaves int64 a margin for the other terms of the slack
HEADROOM = 64  # the multipliers start this many times under their ceiling, so that they can grow
OVERSHOOT = 0.02  # of a typical multiplier: steps aim the slack this far below 0, or they would stall at 0
DIRECTION_WEIGHT = 0.7  # of the newest subgradient; the rest is the last direction, which damps zigzags
SHARE_WEIGHT = 0.05  # of the newest packing in `share`, which thus remembers some twenty steps
MAX_WORK = 150_000_000  # of one descent, which the clock cannot stop; work is a weighted count of loop turns


class KnapsackNode(NamedTuple):
    """The open tasks of a search node. Worker w owns the options from `start[w]` up to `start[w + 1]`."""

    start: Integers
    task: Indices
    time: Integers
    cost: Integers
    is_open: Mask  # for each task
    time_left: Integers  # the time that the fixed tasks leave each worker; every option fits
    tasks_left: Integers  # likewise the number of tasks, and no more than the worker's options
    cost_left: int


class Multipliers(NamedTuple):
    """Lagrangian multipliers: one for each task, then for each worker's `max_tasks`, last for the cost."""

    value: Integers
    ceiling: Integers
    scaling: Floats  # of each one's steps, as the rows differ in units and in size
    margin: float  # how far below zero the steps aim the slack


def first_multipliers(problem: PackingProblem, target: Target, duals: Duals, is_limited: Mask) -> Multipliers:
    """Start each task's multiplier at its cheapest option, which makes the bound match the linear one."""
    most = MAX_SUM // (problem.num_options + problem.num_tasks)
    ceiling = np.full(problem.num_tasks + problem.num_workers + 1, most)
    ceiling[-1] = 0 if target.cost is None else most // max(1, int(problem.cost.max()))

    cost = duals.option_costs(problem)
    scale = most / HEADROOM / max(cost.max(), 1e-9)
    cheapest = problem.least_by_task(cost) * scale
    value = np.minimum(np.r_[cheapest, duals.tasks * is_limited * scale, duals.cost * scale], ceiling)

    typical = max(1.0, cheapest.mean() or cost.mean() * scale)
    is_cost_free = target.cost is not None and target.criterion == "makespan"
    cost_scaling = is_cost_free / (problem.num_tasks * max(1.0, problem.cost.mean()) ** 2)
    # Large multipliers move faster, and the 0.1 lets one that starts at zero move at all.
    scaling = np.r_[np.sqrt(cheapest / typical + 0.1), 0.5 * is_limited, cost_scaling]
    return Multipliers(np.minimum(value.astype(np.int64), ceiling), ceiling, scaling, OVERSHOOT * typical)


@kernel
def descend(
    node: KnapsackNode,
    multipliers: Multipliers,
    space: Workspace,
    share: Floats,
    limits: tuple[int, int],
    step_size: float,
) -> tuple[int, float, int]:
    """Lower the slack by deflected subgradient steps, and leave the best multipliers in place.

    `limits` are the most steps, and the failures in a row that halve the step size. `share` becomes a running
    mean of how often each option is packed. Return the least slack, the last step size, and the work done.
    """
    value, (num_steps, patience) = multipliers.value.copy(), limits
    profit, is_kept = np.empty(len(node.time), np.int64), np.zeros(len(node.time), np.bool_)
    subgradient, direction = np.zeros(len(value)), np.zeros(len(value))
    least, work, num_failures = 2**62, 0, 0
    for step in range(num_steps):
        slack, cells = _pack_all(node, value, multipliers.ceiling[0], space, profit, is_kept)
        work += cells // 8 + 6 * len(profit) + 3 * len(value) + 200 * len(node.time_left)
        num_failures += 1
        if slack < least:
            least, num_failures = slack, 0
            for row in range(len(value)):
                multipliers.value[row] = value[row]
        elif num_failures == patience:
            step_size, num_failures = step_size / 2, 0
        if slack < 0 or work > MAX_WORK:
            break
        _subgradient(node, is_kept, subgradient)
        weight = max(DIRECTION_WEIGHT, 1 / (step + 1))
        for row in range(len(value)):
            direction[row] += weight * (subgradient[row] - direction[row])
        for option in range(len(share)):
            share[option] += max(SHARE_WEIGHT, 1 / (step + 1)) * (is_kept[option] - share[option])
        _step(value, direction, multipliers, step_size * (least + multipliers.margin))
    return least, step_size, work


@kernel
def _set_profits(node: KnapsackNode, value: Integers, profit: Integers) -> int:
    """Fill in each option's profit, and return the part of the slack that the knapsacks do not affect."""
    num_tasks, task, cost = len(node.is_open), node.task, node.cost
    slack = value[-1] * node.cost_left
    for open_task in range(num_tasks):
        slack -= value[open_task] * node.is_open[open_task]
    for worker in range(len(node.time_left)):
        per_task, per_cost = value[num_tasks + worker], value[-1]
        slack += per_task * node.tasks_left[worker]
        for option in range(node.start[worker], node.start[worker + 1]):
            profit[option] = value[task[option]] - per_task - per_cost * cost[option]
    return slack


@kernel
def _pack_all(
    node: KnapsackNode, value: Integers, most: int, space: Workspace, profit: Integers, is_kept: Mask
) -> tuple[int, int]:
    """Solve every worker's knapsack. Return the slack, and the table cells that it took."""
    slack, cells = _set_profits(node, value, profit), 0
    for worker in range(len(node.time_left)):
        own = slice(node.start[worker], node.start[worker + 1])
        earned, left = cut_to_core(node.time[own], profit[own], node.time_left[worker], most, is_kept[own])
        shape = lay_out(space, node.time[own], profit[own], left, signed(0))
        slack += earned + pack(space, shape, is_kept[own])
        cells += shape.num_items * (shape.columns + 50)
    return slack, cells


@kernel
def _subgradient(node: KnapsackNode, is_kept: Mask, subgradient: Floats) -> None:
    """Fill in by how much the knapsacks leave each task undone, and pass each limit."""
    num_tasks, task, cost = len(node.is_open), node.task, node.cost
    for open_task in range(num_tasks):
        subgradient[open_task] = node.is_open[open_task]
    total = 0
    for worker in range(len(node.time_left)):
        count = 0
        for option in range(node.start[worker], node.start[worker + 1]):
            if is_kept[option]:
                subgradient[task[option]] -= 1
                count += 1
                total += cost[option]
        subgradient[num_tasks + worker] = count - node.tasks_left[worker]
    subgradient[-1] = total - node.cost_left


@kernel
def _step(value: Integers, direction: Floats, multipliers: Multipliers, fall: float) -> None:
    """Polyak's step: as far as would lower the slack by `fall` if it were linear."""
    scaling, ceiling = multipliers.scaling, multipliers.ceiling
    steepness = 1e-9
    for row in range(len(value)):
        if value[row] > 0 or direction[row] > 0:
            steepness += scaling[row] * direction[row] ** 2
    for row in range(len(value)):
        moved = value[row] + fall / steepness * scaling[row] * direction[row]
        value[row] = min(int(min(max(moved, 0.0), 2.0**62)), ceiling[row])


@kernel
def slack_if_taken(node: KnapsackNode, value: Integers, space: Workspace) -> tuple[Integers, int]:
    """For each option, the slack if its worker must pack the task and no other may; and the work done."""
    size = len(node.time)
    profit, with_it, without_it = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size, np.int64)
    slack, cells = _set_profits(node, value, profit), 0
    loss = np.zeros(len(node.is_open), np.int64)  # if nobody may pack the task
    for worker in range(len(node.time_left)):
        own = slice(node.start[worker], node.start[worker + 1])
        best, shape = weigh_options(
            space, node.time[own], profit[own], node.time_left[worker], with_it[own], without_it[own]
        )
        slack += best
        cells += shape.num_items * (shape.columns + 50)
        for option in range(own.start, own.stop):
            loss[node.task[option]] += best - without_it[option]
    for option in range(size):
        with_it[option] += slack - loss[node.task[option]] - without_it[option]
    return with_it, cells // 3
