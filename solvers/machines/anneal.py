"""Simulated annealing on the excess of sequences. A move trades short runs of jobs between two machines,
or moves or swaps jobs on one."""

import numpy as np

from solvers.arrays import Indices, Integers
from solvers.kernel import inline_kernel, kernel
from solvers.machines.sequences import EXCESS_AFTER, FREE, Sequences, added_excess, replace
from solvers.machines.windows import Windows

REACH = 24
"""How many places a job may move along its own machine."""


@kernel
def anneal(
    windows: Windows, sequences: Sequences, focus: Indices, moves: int, hot: float, cold: float, seed: int
) -> int:
    """Move jobs in `focus` while cooling from `hot` to `cold`, until no excess is left. Counts the moves."""
    np.random.seed(seed)
    taken, given = np.empty(REACH + 1, np.int32), np.empty(REACH + 1, np.int32)
    job_at, length, sums, machine_of, place_of = sequences
    excess = 0
    for machine in range(len(length)):
        excess += sums[machine, 0, EXCESS_AFTER]
    temperature, cooling = hot, (cold / hot) ** (1 / moves)
    for move in range(moves):
        if excess == 0:
            return move
        temperature *= cooling
        job = focus[_draw(len(focus))]
        home, first = machine_of[job], place_of[job]
        away = _draw(len(length)) if move % 2 else machine_of[_draw(len(machine_of))]
        place = _place_in_window(windows, sums, away, length[away], job)
        if away == home:
            first, stop = _reorder(job_at, home, first, min(place, length[home] - 1), taken)
            count, rise = stop - first, 0
        else:
            stop = min(first + 1 + _draw(5) // 3, length[home])
            count = min((_draw(8) + 2) // 3, length[away] - place)
            _copy(job_at, home, first, stop - first, given)
            _copy(job_at, away, place, count, taken)
            rise = added_excess(windows, sums, away, place, place + count, given, stop - first)
        rise += added_excess(windows, sums, home, first, stop, taken, count)
        if rise <= 0 or (rise < 12 * temperature and rise < -temperature * np.log(np.random.random())):
            excess += rise
            replace(windows, sequences, home, first, stop, taken, count)
            if away != home:
                replace(windows, sequences, away, place, place + count, given, stop - first)
    return moves


@kernel
def _draw(choices: int) -> int:
    return int(np.random.random() * choices)


@inline_kernel
def _place_in_window(windows: Windows, sums: Integers, machine: int, length: int, job: int) -> int:
    """A place at random, from the last that is free by the job's release to the last by its deadline."""
    first = _last_place_free_by(sums, machine, length, windows.release[machine, job])
    last = _last_place_free_by(sums, machine, length, windows.deadline[machine, job])
    return first + _draw(max(0, last - first) + 1)


@inline_kernel
def _last_place_free_by(sums: Integers, machine: int, length: int, time: int) -> int:
    place, size = 0, length + 1
    while size > 1:
        half = size >> 1
        place += half * (sums[machine, place + half, FREE] <= time)
        size -= half
    return place


@inline_kernel
def _copy(job_at: Indices, machine: int, first: int, count: int, jobs: Indices) -> None:
    for index in range(count):
        jobs[index] = job_at[machine, first + index]


@inline_kernel
def _reorder(job_at: Indices, machine: int, source: int, target: int, jobs: Indices) -> tuple[int, int]:
    """Fill `jobs` with the stretch that changes if a job moves to `target`, or swaps with the one there."""
    target = max(source - REACH, min(target, source + REACH))
    first, stop = min(source, target), max(source, target) + 1
    shift = _draw(2) * (1 if source < target else -1)
    for place in range(first, stop):
        jobs[place - first] = job_at[machine, max(first, min(place + shift, stop - 1))]
    if shift == 0:
        jobs[source - first] = job_at[machine, target]
    jobs[target - first] = job_at[machine, source]
    return first, stop
