"""The pricing problem: the most profit that one machine can collect from jobs that are all on time.

The master sequence lists jobs, some several times, so that any jobs that fit on one machine have an on-time
order among its subsequences. To see why, take such jobs, and the one released last as their anchor. Those
that follow it can be sorted by deadline, and the first of them can go before it unless that one ends after
the anchor's deadline. The same holds for the jobs before the anchor. So it is enough to list the jobs by
release, each followed by earlier jobs with later deadlines, and to let those end only after its deadline.

A dynamic program in integers then picks positions. A label is a subsequence so far: its end, its profit, and
its last step on a trail that leads back through it. Labels rise in both end and profit. A job may be
collected at two positions, and close labels are merged in their favour, so the result is never too low.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.kernel import inline_kernel, inner_kernel, noalloc_kernel
from solvers.machines.windows import Windows

MAX_LABELS = 8192  # beyond so many, close ones are merged, which trades the bound's strength for speed
MAX_SEEN = 60_000_000  # labels in one pass over all machines, which the clock cannot stop
MAX_STEPS = 2**21  # of the trail, which then takes 16 MB
END, PROFIT, STEP = range(3)  # the columns of a label
POSITION, PREVIOUS = range(2)  # the columns of the trail
BEFORE_ALL = -(2**62)  # the end of the empty subsequence


class MasterSequence(NamedTuple):
    """The job and work at each position, and by machine and position its earliest and latest start."""

    job: Indices
    work: Integers
    earliest: Integers
    latest: Integers


def master_sequence(windows: Windows) -> tuple[MasterSequence, Mask]:
    """Build the master sequence, and mark by machine and position whether the job fits there."""
    work, release, deadline = windows
    urgency = deadline.sum(axis=0)
    by_release = np.lexsort((urgency, release[0]))
    runs = []
    for rank, last in enumerate(by_release):
        followers = by_release[:rank][urgency[by_release[:rank]] > urgency[last]]
        runs.append(np.append(last, followers[np.argsort(urgency[followers], kind="stable")]))
    job, anchor = np.concatenate(runs), np.repeat(by_release, [len(run) for run in runs])
    after_anchor = np.maximum(release[:, anchor] + work[anchor], deadline[:, anchor] + 1 - work[job])
    earliest = np.where(job == anchor, release[:, job], after_anchor)
    latest = deadline[:, job] - work[job]
    fits = (earliest <= latest) & (release + work <= deadline)[:, anchor]
    kept = np.flatnonzero(fits.any(axis=0))
    job, earliest, latest = job[kept], earliest.take(kept, 1), latest.take(kept, 1)
    return MasterSequence(job.astype(np.int32), work[job], earliest, latest), fits.take(kept, 1)


class LabelSpace(NamedTuple):
    """Arrays that every pricing problem of a search reuses."""

    kept: Integers
    merged: Integers
    trail: Indices


def make_label_space(num_choices: int) -> LabelSpace:
    """Allocate for a problem with so many allowed positions on all machines together."""
    most = max(4, min(MAX_LABELS, MAX_SEEN // (1 + num_choices)))
    kept, merged = np.empty((2, 2 * most + 1, 3), np.int64)
    return LabelSpace(kept, merged, np.empty((MAX_STEPS + most + 1, 2), np.int32))


@noalloc_kernel
def best_subsequence(
    master: MasterSequence, allowed: Mask, machine: int, profit: Integers, labels: LabelSpace, choice: Indices
) -> tuple[int, int, int]:
    """Write the best positions to `choice`. Return their profit, their number and the labels seen."""
    kept, _, trail = labels
    kept[0, END], kept[0, PROFIT], kept[0, STEP] = BEFORE_ALL, 0, -1
    count, steps, seen = 1, 0, 0
    for position in range(len(master.job)):
        gain = profit[master.job[position]]
        if gain > 0 and allowed[machine, position]:
            run = master.earliest[machine, position], master.latest[machine, position], master.work[position]
            count, steps, size = _extend(labels, count, min(steps, MAX_STEPS), position, run, gain)
            seen += size + 8
            if count > len(kept) // 2:
                count = _thin(kept, count)
    length, step = 0, kept[count - 1, STEP]
    while 0 <= step < MAX_STEPS:  # a trail that has overflowed gives a shorter choice and the same profit
        choice[length], step = trail[step, POSITION], trail[step, PREVIOUS]
        length += 1
    return kept[count - 1, PROFIT], length, seen


@inline_kernel
def _extend(
    labels: LabelSpace, count: int, steps: int, position: int, run: tuple[int, int, int], gain: int
) -> tuple[int, int, int]:
    """Merge the labels that take `position` with those that skip it. Count labels, steps and labels moved."""
    (kept, merged, trail), (earliest, latest, work) = labels, run
    first = old = _ending_by(kept, count, earliest + work - 1)
    best, size = kept[first - 1, PROFIT], 0
    for source in range(_ending_by(kept, count, earliest) - 1, _ending_by(kept, count, latest)):
        end, total = max(kept[source, END], earliest) + work, kept[source, PROFIT] + gain
        while old < count and kept[old, END] <= end:
            if kept[old, PROFIT] > best and (kept[old, END] < end or kept[old, PROFIT] >= total):
                best = kept[old, PROFIT]
                _write(merged, size, kept[old, END], best, kept[old, STEP])
                size += 1
            old += 1
        if total > best:
            best = total
            trail[steps, POSITION], trail[steps, PREVIOUS] = position, kept[source, STEP]
            _write(merged, size, end, total, steps)
            size, steps = size + 1, steps + 1
    for rest in range(old, count):
        if kept[rest, PROFIT] > best:
            _write(merged, size, kept[rest, END], kept[rest, PROFIT], kept[rest, STEP])
            size += 1
    for index in range(size):
        _write(kept, first + index, merged[index, END], merged[index, PROFIT], merged[index, STEP])
    return first + size, steps, size


@inline_kernel
def _write(labels: Integers, index: int, end: int, profit: int, step: int) -> None:
    at = np.uint64(index)  # spares the test for a negative index
    labels[at, END], labels[at, PROFIT], labels[at, STEP] = end, profit, step


@inner_kernel
def _ending_by(kept: Integers, count: int, time: int) -> int:
    """How many labels end by `time`."""
    last, size = 0, count
    while size > 1:
        half = size >> 1
        last += half * (kept[last + half, END] <= time)
        size -= half
    return last + 1


@inner_kernel
def _thin(kept: Integers, count: int) -> int:
    """Merge labels that end close together into one with the earliest end and the best profit."""
    grain = (kept[count - 1, END] - kept[1, END]) // (len(kept) // 4) + 1
    last = 1
    for index in range(2, count):
        if kept[index, END] - kept[last, END] >= grain:
            last += 1
            kept[last, END] = kept[index, END]
        kept[last, PROFIT], kept[last, STEP] = kept[index, PROFIT], kept[index, STEP]
    return last + 1
