"""The steps of the tabu search.

A walk holds a plan that may break the target's limits. It minimises the price of the options in use plus
each worker's weighted excess. Each step relieves one worker in excess by the best move that is not tabu:
hand a task to another worker, who may in turn hand one on, or back. Weights rise on workers whom no move
helps, and fade, which steers the walk out of local minima.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Indices, Integers
from solvers.kernel import kernel

NO_MOVE = -1
MAX_WEIGHED = 1_000_000  # moves in one step, for a worker with thousands of tasks

# Places in `Walk.counters`.
STEP, RANDOM, TOTAL_ROOM = range(3)


class Walk(NamedTuple):
    option_start: Integers
    option_task: Indices
    option_worker: Indices
    time: Integers
    price: Floats  # above the task's cheapest option
    free_at: Integers  # the step at which an option stops being tabu

    choice: Integers  # for each task
    best: Integers  # the last choices that met the target

    # Worker w holds the movable tasks held[held_start[w] : held_end[w]].
    held: Integers
    held_start: Integers
    held_end: Integers
    room: Integers  # the time left under the target
    spare: Integers  # the tasks left under max_tasks
    task_size: Integers  # the excess time that one task too many counts as

    # For each worker, and last for the total.
    weight: Floats
    base_weight: Floats

    counters: Integers
    is_for_total: bool
    rise: float
    fade: float
    tenure: int


@kernel
def advance(walk: Walk, effort: int, gap: int) -> int:
    """Take steps until about `effort` moves have been weighed. Return by how much the target fell.

    Each plan that meets the target tightens it. The walk stops once it has fallen by `gap`.
    """
    fallen = 0
    while effort > 0 and fallen < gap:
        worker = _pick_worker(walk)
        if worker == NO_MOVE:
            fallen += _keep_and_tighten(walk)
            effort -= len(walk.choice)
            continue
        first, second, change, weighed = _best_move(walk, worker)
        if first != NO_MOVE:
            _take(walk, first)
        if second != NO_MOVE:
            _take(walk, second)
        _reweigh(walk, worker, change >= 0)
        effort -= weighed + len(walk.room) + 50
    return fallen


@kernel
def _draw(counters: Integers, count: int) -> int:
    """A number below `count`, from Knuth's linear congruential generator."""
    state = np.uint64(counters[RANDOM]) * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    counters[RANDOM] = state
    return int(np.int64(state >> np.uint64(33)) * count >> 31)


@kernel
def _pick_worker(walk: Walk) -> int:
    """A worker in excess; anyone if only the total is; `NO_MOVE` if the plan meets the target."""
    room, spare = walk.room, walk.spare
    num_over = 0
    for worker in range(len(room)):
        num_over += (room[worker] | spare[worker]) < 0
    if num_over == 0:
        return _draw(walk.counters, len(room)) if walk.counters[TOTAL_ROOM] < 0 else NO_MOVE
    worker, num_to_pass = -1, _draw(walk.counters, num_over)
    while num_to_pass >= 0:
        worker += 1
        num_to_pass -= (room[worker] | spare[worker]) < 0
    return worker


@kernel
def _keep_and_tighten(walk: Walk) -> int:
    for task in range(len(walk.choice)):
        walk.best[task] = walk.choice[task]
    if walk.is_for_total:
        fall = walk.counters[TOTAL_ROOM] + 1
        walk.counters[TOTAL_ROOM] -= fall
    else:
        fall = walk.room.min() + 1
        for worker in range(len(walk.room)):
            walk.room[worker] -= fall
    return fall


@kernel
def _excess(room: int, spare: int, task_size: int) -> int:
    return max(0, -room) + max(0, -spare) * task_size


@kernel
def _excess_change(room: int, spare: int, task_size: int, more_time: int, more_tasks: int) -> int:
    return _excess(room - more_time, spare - more_tasks, task_size) - _excess(room, spare, task_size)


@kernel
def _best_move(walk: Walk, giver: int) -> tuple[int, int, float, int]:
    """The one or two options to take, the change that they make, and how many moves were weighed."""
    start, workers, time, price, free_at = (
        walk.option_start,
        walk.option_worker,
        walk.time,
        walk.price,
        walk.free_at,
    )
    choice, held, held_start, held_end = walk.choice, walk.held, walk.held_start, walk.held_end
    room, spare, size, weight = walk.room, walk.spare, walk.task_size, walk.weight
    step, total_room, total_weight = walk.counters[STEP], walk.counters[TOTAL_ROOM], weight[-1]
    best_first, best_second, best, weighed = NO_MOVE, NO_MOVE, np.inf, 0
    for place in range(held_start[giver], held_end[giver]):
        task = held[place]
        old = choice[task]
        relief = weight[giver] * _excess_change(room[giver], spare[giver], size[giver], -time[old], -1)
        relief -= price[old] + total_weight * max(0, -total_room)
        room[giver] += time[old]
        spare[giver] += 1
        for first in range(start[task], start[task + 1]):
            if first == old or free_at[first] > step:
                continue
            taker, total_left = workers[first], total_room + time[old] - time[first]
            shifted = relief + price[first]
            burden = _excess_change(room[taker], spare[taker], size[taker], time[first], 1)
            change = shifted + weight[taker] * burden + total_weight * max(0, -total_left)
            if change < best:
                best_first, best_second, best = first, NO_MOVE, change
            weighed += 1 + held_end[taker] - held_start[taker]
            for other_place in range(held_start[taker], held_end[taker]):
                other = held[other_place]
                out = choice[other]
                burden = _excess_change(room[taker], spare[taker], size[taker], time[first] - time[out], 0)
                ejected = shifted + weight[taker] * burden - price[out]
                if ejected >= best:
                    continue
                weighed += start[other + 1] - start[other]
                for second in range(start[other], start[other + 1]):
                    last = workers[second]
                    change = ejected + price[second]
                    change += weight[last] * _excess_change(
                        room[last], spare[last], size[last], time[second], 1
                    )
                    change += total_weight * max(0, time[second] - time[out] - total_left)
                    if change < best and second != out and free_at[second] <= step:
                        best_first, best_second, best = first, second, change
        room[giver] -= time[old]
        spare[giver] -= 1
        if weighed > MAX_WEIGHED:
            break
    return best_first, best_second, best, weighed


@kernel
def _take(walk: Walk, option: int) -> None:
    task = walk.option_task[option]
    old = walk.choice[task]
    giver, taker = walk.option_worker[old], walk.option_worker[option]
    place = walk.held_start[giver]
    while walk.held[place] != task:
        place += 1
    walk.held_end[giver] -= 1
    walk.held[place] = walk.held[walk.held_end[giver]]
    walk.held[walk.held_end[taker]] = task
    walk.held_end[taker] += 1
    walk.room[giver] += walk.time[old]
    walk.room[taker] -= walk.time[option]
    walk.spare[giver] += 1
    walk.spare[taker] -= 1
    walk.counters[TOTAL_ROOM] += walk.time[old] - walk.time[option]
    walk.choice[task] = option
    walk.free_at[old] = walk.counters[STEP] + 2 + _draw(walk.counters, walk.tenure)


@kernel
def _reweigh(walk: Walk, worker: int, is_stuck: bool) -> None:
    weight, base = walk.weight, walk.base_weight
    num_workers = len(walk.room)
    if is_stuck:
        weight[worker] += walk.rise * base[worker]
        if walk.counters[TOTAL_ROOM] < 0:
            weight[-1] += walk.rise * base[-1] / num_workers
    walk.counters[STEP] += 1
    if walk.counters[STEP] % num_workers == 0:
        for row in range(len(weight)):
            weight[row] -= walk.fade * (weight[row] - base[row])
