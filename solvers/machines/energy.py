"""The energetic test: some window of time holds more work that must be done in it than the machines can do.

The windows tried run from a release to a deadline. They are ranked by the work of the jobs that lie
wholly inside, and the tightest get the full count, which takes in the jobs that overlap them too.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Integers
from solvers.kernel import kernel
from solvers.machines.windows import Windows

MAX_CELLS = 40_000
"""The size of the arrays that rank windows and that count their energy."""
PLENTY = 2**62


class Crowding(NamedTuple):
    """A window from one job's release to another's deadline, and the work that each job needs in it."""

    opener: int
    closer: int
    energy: Integers


def misfit(windows: Windows) -> int | None:
    """The job that is furthest from fitting on any machine even when it is alone, if there is one."""
    spare = (windows.deadline - windows.release).max(axis=0) - windows.work
    return int(spare.argmin()) if spare.min() < 0 else None


def crowded_window(windows: Windows) -> Crowding | None:
    """The window that is overfull by the most, if one is. There must be no `misfit`."""
    work, release, deadline = windows
    openers, closers = _tightest(windows, 1 + MAX_CELLS // release.size)
    start, end = release.T[openers, :, None], deadline.T[closers, :, None]
    length = np.maximum(end - start, 0)
    inside = np.minimum(np.minimum(release - start, end - deadline).clip(max=0) + work, length).clip(min=0)
    energy = np.where(release + work <= deadline, inside, work).min(axis=1)
    over = energy.sum(axis=1) - length.sum(axis=(1, 2))
    worst = over.argmax()
    return Crowding(int(openers[worst]), int(closers[worst]), energy[worst]) if over[worst] > 0 else None


def _tightest(windows: Windows, count: int) -> tuple[Integers, Integers]:
    opens, closes = windows.release.sum(axis=0), windows.deadline.sum(axis=0)
    _, openers = np.unique(opens, return_index=True)
    closers = np.argsort(closes, kind="stable")
    if len(openers) * len(closers) > MAX_CELLS:
        over = _most_overfull(
            opens, closes, windows.work, np.argsort(-opens, kind="stable"), np.argsort(closers)
        )
        openers = openers[np.argsort(-over[openers], kind="stable")[: 1 + MAX_CELLS // len(closers)]]
    inside = np.cumsum((opens[closers] >= opens[openers, None]) * windows.work[closers], axis=1)
    spare = np.where(inside > 0, closes[closers] - opens[openers, None] - inside, PLENTY).ravel()
    tightest = np.flatnonzero(spare <= np.partition(spare, min(count, len(spare)) - 1)[:count].max())
    rows, columns = np.divmod(tightest[np.argsort(spare[tightest], kind="stable")[:count]], len(closers))
    return openers[rows], closers[columns]


@kernel
def _most_overfull(
    opens: Integers, closes: Integers, work: Integers, latest_first: Integers, deadline_rank: Integers
) -> Integers:
    """For each job, the most by which whole jobs overfill a window that opens at its release.

    Jobs enter a tree by deadline. Each node holds their work, and the most of (work up to one) - (its close).
    """
    leaves = 1
    while leaves < len(work):
        leaves *= 2
    total, peak = np.zeros(2 * leaves, np.int64), np.full(2 * leaves, -PLENTY)
    over, first_tied = np.empty(len(work), np.int64), latest_first[0]
    for job in latest_first:
        node = leaves + deadline_rank[job]
        total[node], peak[node] = work[job], work[job] - closes[job]
        while node > 1:
            node //= 2
            total[node] = total[2 * node] + total[2 * node + 1]
            peak[node] = max(peak[2 * node], total[2 * node] + peak[2 * node + 1])
        if opens[job] != opens[first_tied]:
            first_tied = job
        over[job] = over[first_tied] = peak[1] + opens[job]
    return over
