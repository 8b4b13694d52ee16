"""Each machine's jobs in order, with prefix and suffix sums that evaluate a move in constant time.

A job that would miss its deadline is taken to end on it, and the difference counts as time warp (`warp`).
The sequences meet every deadline exactly when their time warp is 0. Tables are by machine and place, and
place p lies before the p-th job.
"""

from typing import NamedTuple, Self

import numpy as np

from solvers.arrays import Indices, Integers
from solvers.kernel import inline_kernel, kernel
from solvers.machines.windows import JobOrder, Windows

NEVER = 2**61

FREE, WARP_BEFORE, LATEST, WARP_AFTER = range(4)
"""The sums at a place: when the jobs before it end, and the latest start of those after it."""


class Sequences(NamedTuple):
    """An order in the form that the local search changes in place."""

    job: Indices  # by machine and place, the first `length` of each row
    length: Integers
    sums: Integers  # by machine, place and FREE ... WARP_AFTER
    machine_of: Integers  # for each job
    place_of: Integers

    @classmethod
    def empty(cls, windows: Windows) -> Self:
        """No job on any machine. The sums are unset until `refresh`."""
        num_machines, num_jobs = windows.release.shape
        job, length = np.empty((num_machines, num_jobs), np.int32), np.zeros(num_machines, np.int64)
        sums = np.empty((num_machines, num_jobs + 1, 4), np.int64)
        return cls(job, length, sums, *np.zeros((2, num_jobs), np.int64))

    @classmethod
    def of(cls, windows: Windows, order: JobOrder) -> Self:
        sequences = cls.empty(windows)
        _fill(windows, sequences, order.jobs, order.machine)
        return sequences

    @property
    def warp(self) -> int:
        """The time warp of all machines together."""
        return int(self.sums[:, 0, WARP_AFTER].sum())

    def order(self) -> JobOrder:
        jobs = np.argsort(self.place_of, kind="stable")
        return JobOrder(jobs.astype(np.int32), self.machine_of.astype(np.int32))

    def ends_and_warps(self) -> tuple[Integers, Integers]:
        """Each job's end on its machine's clock, and its own time warp."""
        before, after = (self.sums[self.machine_of, self.place_of + step] for step in (0, 1))
        return after[:, FREE], after[:, WARP_BEFORE] - before[:, WARP_BEFORE]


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
    free, warp = -NEVER, 0
    for place in range(length):
        sums[machine, place, FREE], sums[machine, place, WARP_BEFORE] = free, warp
        job = sequences.job[machine, place]
        sequences.machine_of[job], sequences.place_of[job] = machine, place
        end = max(free, release[machine, job]) + work[job]
        free = min(end, deadline[machine, job])
        warp += end - free
    sums[machine, length, FREE], sums[machine, length, WARP_BEFORE] = free, warp
    latest, warp = NEVER, 0
    for place in range(length, 0, -1):
        sums[machine, place, LATEST], sums[machine, place, WARP_AFTER] = latest, warp
        job = sequences.job[machine, place - 1]
        start = min(latest, deadline[machine, job]) - work[job]
        latest = max(start, release[machine, job])
        warp += latest - start
    sums[machine, 0, LATEST], sums[machine, 0, WARP_AFTER] = latest, warp


@inline_kernel
def added_warp(
    windows: Windows, sums: Integers, machine: int, first: int, stop: int, jobs: Indices, count: int
) -> int:
    """The time warp added if the first `count` of `jobs` took the places from `first` up to `stop`."""
    free, warp = sums[machine, first, FREE], sums[machine, first, WARP_BEFORE]
    for index in range(count):
        job = jobs[index]
        end = max(free, windows.release[machine, job]) + windows.work[job]
        free = min(end, windows.deadline[machine, job])
        warp += end - free
    warp += max(0, free - sums[machine, stop, LATEST]) + sums[machine, stop, WARP_AFTER]
    return warp - sums[machine, 0, WARP_AFTER]


@kernel
def replace(
    windows: Windows, sequences: Sequences, machine: int, first: int, stop: int, jobs: Indices, count: int
) -> None:
    """Put the first `count` of `jobs` in the places from `first` up to `stop`, and renew the sums."""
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
