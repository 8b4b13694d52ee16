"""The most prize that one machine can collect from its slots, by a dynamic program in whole numbers.

A label is a choice of slots so far: when it ends, its prize, and its last step on a trail that leads back
through the choice. Labels rise in both end and prize. A job with several slots may be collected twice, and
crowded labels are merged in their favour, so the result is never below the truth.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.kernel import inline_kernel, kernel
from solvers.machines.slots import Slots

MAX_LABELS = 8192
MAX_SEEN = 60_000_000
"""The most labels that are kept, and that one pass over all machines may see: it cannot be interrupted."""
MAX_STEPS = 2**21
END, PRIZE, STEP = range(3)
SLOT, PREVIOUS = range(2)
DAWN = -(2**62)


class Labels(NamedTuple):
    """Room to work in."""

    kept: Integers
    merged: Integers
    trail: Indices


def make_labels(num_choices: int) -> Labels:
    """Room for a problem with so many slots on all machines together."""
    most = max(4, min(MAX_LABELS, MAX_SEEN // (1 + num_choices)))
    kept, merged = np.empty((2, 2 * most + 1, 3), np.int64)
    return Labels(kept, merged, np.empty((MAX_STEPS + most + 1, 2), np.int32))


@kernel
def best_choice(
    slots: Slots, allowed: Mask, machine: int, prize: Integers, labels: Labels, choice: Indices
) -> tuple[int, int, int]:
    """The best prize, how many slots were written to `choice` for it, and how many labels were seen."""
    kept, merged, trail = labels
    kept[0, END], kept[0, PRIZE], kept[0, STEP] = DAWN, 0, -1
    count, steps, seen = 1, 0, 0
    for slot in range(len(slots.job)):
        gain = prize[slots.job[slot]]
        if gain > 0 and allowed[machine, slot]:
            earliest, latest = slots.earliest[machine, slot], slots.latest[machine, slot]
            count, steps, size = _extend(
                kept,
                merged,
                trail,
                count,
                min(steps, MAX_STEPS),
                slot,
                earliest,
                latest,
                slots.work[slot],
                gain,
            )
            seen += size + 8
            if count > len(kept) // 2:
                count = _thin(kept, count)
    length, step = 0, kept[count - 1, STEP]
    while 0 <= step < MAX_STEPS:  # a trail that ran out of room gives a shorter choice and the same prize
        choice[length], step = trail[step, SLOT], trail[step, PREVIOUS]
        length += 1
    return kept[count - 1, PRIZE], length, seen


@inline_kernel
def _extend(
    kept: Integers,
    merged: Integers,
    trail: Indices,
    count: int,
    steps: int,
    slot: int,
    earliest: int,
    latest: int,
    work: int,
    gain: int,
) -> tuple[int, int, int]:
    """Merge the labels that go on to `slot` with those that pass it by."""
    first = old = _ending_by(kept, count, earliest + work - 1)
    best, size = kept[first - 1, PRIZE], 0
    for source in range(_ending_by(kept, count, earliest) - 1, _ending_by(kept, count, latest)):
        end, total = max(kept[source, END], earliest) + work, kept[source, PRIZE] + gain
        while old < count and kept[old, END] <= end:
            if kept[old, PRIZE] > best and (kept[old, END] < end or kept[old, PRIZE] >= total):
                best = kept[old, PRIZE]
                _write(merged, size, kept[old, END], best, kept[old, STEP])
                size += 1
            old += 1
        if total > best:
            best = total
            trail[steps, SLOT], trail[steps, PREVIOUS] = slot, kept[source, STEP]
            _write(merged, size, end, total, steps)
            size, steps = size + 1, steps + 1
    for rest in range(old, count):
        if kept[rest, PRIZE] > best:
            _write(merged, size, kept[rest, END], kept[rest, PRIZE], kept[rest, STEP])
            size += 1
    for index in range(size):
        _write(kept, first + index, merged[index, END], merged[index, PRIZE], merged[index, STEP])
    return first + size, steps, size


@inline_kernel
def _write(labels: Integers, index: int, end: int, prize: int, step: int) -> None:
    at = np.uint64(index)  # spares the test for a negative index
    labels[at, END], labels[at, PRIZE], labels[at, STEP] = end, prize, step


@kernel
def _ending_by(kept: Integers, count: int, time: int) -> int:
    last, size = 0, count
    while size > 1:
        half = size >> 1
        last += half * (kept[last + half, END] <= time)
        size -= half
    return last + 1


@kernel
def _thin(kept: Integers, count: int) -> int:
    """Merge labels that end close together into one with the earliest end and the best prize."""
    grain = (kept[count - 1, END] - kept[1, END]) // (len(kept) // 4) + 1
    last = 1
    for index in range(2, count):
        if kept[index, END] - kept[last, END] >= grain:
            last += 1
            kept[last, END] = kept[index, END]
        kept[last, PRIZE], kept[last, STEP] = kept[index, PRIZE], kept[index, STEP]
    return last + 1
