"""Each machine's jobs in order, with the sums that price a change without a pass over the whole machine.

A job that would miss its deadline is taken to end on it, and the difference counts as `excess`: work that
does not fit. The sequences meet every deadline exactly when their excess is 0. Tables are by machine and
place, and place p lies before the p-th job.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers
from solvers.kernel import inline_kernel, kernel
from solvers.machines.windows import Order, Windows

NEVER = 2**61
FREE, EXCESS_BEFORE, LATEST, EXCESS_AFTER = range(4)
"""The sums at a place: when the jobs before it end, and the latest start of those after it."""


class Sequences(NamedTuple):
    job: Indices
    length: Integers
    sums: Integers
    machine_of: Integers
    place_of: Integers


def empty_sequences(windows: Windows) -> Sequences:
    num_machines, num_jobs = windows.release.shape
    return Sequences(
        np.empty((num_machines, num_jobs), np.int32),
        np.zeros(num_machines, np.int64),
        np.empty((num_machines, num_jobs + 1, 4), np.int64),
        np.zeros(num_jobs, np.int64),
        np.zeros(num_jobs, np.int64),
    )


def sequences_of(windows: Windows, order: Order) -> Sequences:
    sequences = empty_sequences(windows)
    _fill(windows, sequences, order.jobs, order.machine)
    return sequences


def order_of(sequences: Sequences) -> Order:
    jobs = np.argsort(sequences.place_of, kind="stable")
    return Order(jobs.astype(np.int32), sequences.machine_of.astype(np.int32))


def total_excess(sequences: Sequences) -> int:
    return int(sequences.sums[:, 0, EXCESS_AFTER].sum())


def ends_and_excesses(sequences: Sequences) -> tuple[Integers, Integers]:
    """For each job."""
    before = sequences.sums[sequences.machine_of, sequences.place_of]
    after = sequences.sums[sequences.machine_of, sequences.place_of + 1]
    return after[:, FREE], after[:, EXCESS_BEFORE] - before[:, EXCESS_BEFORE]


@kernel
def _fill(windows: Windows, sequences: Sequences, jobs: Indices, machine: Indices) -> None:
    for job in jobs:
        sequences.job[machine[job], sequences.length[machine[job]]] = job
        sequences.length[machine[job]] += 1
    for each in range(len(sequences.length)):
        refresh(windows, sequences, each)


@kernel
def refresh(windows: Windows, sequences: Sequences, machine: int) -> None:
    """Work out a machine's sums. The latest start is the paper's largest shift of a block to the right."""
    work, release, deadline = windows
    sums, length = sequences.sums, sequences.length[machine]
    free, excess = -NEVER, 0
    for place in range(length):
        sums[machine, place, FREE], sums[machine, place, EXCESS_BEFORE] = free, excess
        job = sequences.job[machine, place]
        sequences.machine_of[job], sequences.place_of[job] = machine, place
        end = max(free, release[machine, job]) + work[job]
        free = min(end, deadline[machine, job])
        excess += end - free
    sums[machine, length, FREE], sums[machine, length, EXCESS_BEFORE] = free, excess
    latest, excess = NEVER, 0
    for place in range(length, 0, -1):
        sums[machine, place, LATEST], sums[machine, place, EXCESS_AFTER] = latest, excess
        job = sequences.job[machine, place - 1]
        start = min(latest, deadline[machine, job]) - work[job]
        latest = max(start, release[machine, job])
        excess += latest - start
    sums[machine, 0, LATEST], sums[machine, 0, EXCESS_AFTER] = latest, excess


@inline_kernel
def added_excess(
    windows: Windows, sums: Integers, machine: int, first: int, stop: int, jobs: Indices, count: int
) -> int:
    """What it would add if the first `count` of `jobs` took the places from `first` up to `stop`."""
    free, excess = sums[machine, first, FREE], sums[machine, first, EXCESS_BEFORE]
    for index in range(count):
        job = jobs[index]
        end = max(free, windows.release[machine, job]) + windows.work[job]
        free = min(end, windows.deadline[machine, job])
        excess += end - free
    excess += max(0, free - sums[machine, stop, LATEST]) + sums[machine, stop, EXCESS_AFTER]
    return excess - sums[machine, 0, EXCESS_AFTER]


@kernel
def replace(
    windows: Windows, sequences: Sequences, machine: int, first: int, stop: int, jobs: Indices, count: int
) -> None:
    """Make the change that `added_excess` prices."""
    job, length, growth = sequences.job, sequences.length[machine], count - (stop - first)
    if growth > 0:
        for place in range(length - 1, stop - 1, -1):
            job[machine, place + growth] = job[machine, place]
    elif growth < 0:
        for place in range(stop, length):
            job[machine, place + growth] = job[machine, place]
    for index in range(count):
        job[machine, first + index] = jobs[index]
    sequences.length[machine] += growth
    refresh(windows, sequences, machine)
