"""One list of slots that holds, as a subsequence, an on-time order for any jobs that fit on one machine.

Take such jobs, and the one released last as their leader. Those that follow it can be sorted by deadline,
and the first of them can go before it unless that one ends after the leader's deadline. The same holds for
the jobs before the leader. So it is enough to list the jobs by release, each followed by the earlier jobs
with later deadlines, and to let those end only after the leader's deadline.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.machines.windows import Windows


class Slots(NamedTuple):
    """The job and work of each slot, and by machine and slot the first and last time that it may start."""

    job: Indices
    work: Integers
    earliest: Integers
    latest: Integers


def list_slots(windows: Windows) -> tuple[Slots, Mask]:
    """The slots, and by machine and slot whether the job has room there."""
    work, release, deadline = windows
    urgency = deadline.sum(axis=0)
    by_release = np.lexsort((urgency, release[0]))
    runs = []
    for rank, last in enumerate(by_release):
        followers = by_release[:rank][urgency[by_release[:rank]] > urgency[last]]
        runs.append(np.append(last, followers[np.argsort(urgency[followers], kind="stable")]))
    job, leader = np.concatenate(runs), np.repeat(by_release, [len(run) for run in runs])
    after_leader = np.maximum(release[:, leader] + work[leader], deadline[:, leader] + 1 - work[job])
    earliest = np.where(job == leader, release[:, job], after_leader)
    latest = deadline[:, job] - work[job]
    has_room = (earliest <= latest) & (release + work <= deadline)[:, leader]
    kept = np.flatnonzero(has_room.any(axis=0))
    slots = Slots(job[kept].astype(np.int32), work[job[kept]], earliest.take(kept, 1), latest.take(kept, 1))
    return slots, has_room.take(kept, 1)
