"""Sets of unblocking actions that can be counted, and cut down to a quota, without building every one."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from solvers.arrays import Integers, Mask, expand_ranges
from solvers.diagnosis.case import Case
from solvers.diagnosis.ways import Way
from solvers.flow.problem import NONE


class Change(IntEnum):
    SEAT = 0
    POOL_SEAT = 1
    DROP_PIN = 2
    DROP_FORBID = 3
    RELEASE = 4
    ADMIT = 5  # allow a listed option that is beyond max_worst
    ALLOW = 6
    ALLOW_IN_GROUP = 7

    @property
    def price(self) -> str:
        """The field of `Prices` that it costs."""
        return ("seat", "seat", "rule", "rule", "release", "option", "option", "option")[self]


@dataclass(frozen=True, eq=False)
class Batch:
    """Actions of one change and one way. Each row is one action, at the node `head`."""

    change: Change
    way: Way
    block: Integers
    task: Integers
    head: Integers
    option: Integers

    def counts(self) -> Integers:
        return np.ones(len(self.block), np.int64)

    def take(self, quota: Integers, case: Case) -> "Batch":
        """The first rows of each block, a task's better options before anybody's worse ones."""
        place = np.where(self.option == NONE, 0, self.option - case.problem.option_start[self.task])
        is_early = place <= place.min()  # as a rule these fill the quota, and the rest need no sorting
        needs_more = np.bincount(self.block[is_early], minlength=len(quota)) < quota
        rows = np.flatnonzero(is_early | needs_more[self.block])
        rows = np.sort(self.block[rows] << 36 | np.minimum(place[rows], 255) << 28 | rows) & (2**28 - 1)
        first = np.searchsorted(self.block[rows], np.arange(len(quota) + 1))
        rows = rows[expand_ranges(first[:-1], np.minimum(first[:-1] + quota, first[1:]))[0]]
        return Batch(
            self.change, self.way, self.block[rows], self.task[rows], self.head[rows], self.option[rows]
        )


@dataclass(frozen=True, eq=False)
class NewOptions:
    """Each row is a task, and stands for an action at each of `heads` that the task is new to."""

    change: Change
    way: Way
    block: Integers
    task: Integers
    heads: Integers
    units: Integers  # of the heads
    known: tuple[Integers, Integers]  # rows, rising, and units that they are not new to
    is_offered: Mask  # by slot and unit
    slot: Integers

    def counts(self) -> Integers:
        heads_at = self.is_offered * np.bincount(self.units, minlength=self.is_offered.shape[1])
        row, unit = self.known
        taken = np.bincount(row, heads_at[self.slot[row], unit], len(self.task)).astype(np.int64)
        return heads_at.sum(axis=1)[self.slot] - taken

    def take(self, quota: Integers, case: Case) -> Batch:
        counts, chosen_rows, chosen_heads = self.counts(), [], []
        by_block = np.argsort(self.block, kind="stable")
        first = np.searchsorted(self.block[by_block], np.arange(len(quota) + 1))
        for block in np.flatnonzero(quota):
            rows = by_block[first[block] : first[block + 1]]
            shares = fair_shares(counts[rows], int(quota[block]))
            for row, share in zip(rows[shares > 0], shares[shares > 0], strict=True):
                is_new = self.is_offered[self.slot[row]].copy()
                is_new[self.known[1][slice(*np.searchsorted(self.known[0], [row, row + 1]))]] = False
                chosen_heads += self.heads[is_new[self.units]][:share].tolist()
                chosen_rows += [row] * share
        rows, heads = np.array(chosen_rows, np.int64), np.array(chosen_heads, np.int64)
        return Batch(
            self.change, self.way, self.block[rows], self.task[rows], heads, np.full_like(rows, NONE)
        )


def fair_shares(wanted: Integers, most: int) -> Integers:
    """Share out at most `most` as evenly as the wants allow. Earlier ones get the odd units.

    >>> fair_shares(np.array([9, 1, 9]), 6).tolist()
    [3, 1, 2]
    """
    if wanted.sum() <= most:
        return wanted
    rising = np.sort(wanted)
    below = np.cumsum(rising) - rising
    first = int(np.argmax(below + rising * np.arange(len(rising), 0, -1) > most))
    shares = np.minimum(wanted, (most - below[first]) // (len(rising) - first))
    shares[np.flatnonzero(shares < wanted)[: most - shares.sum()]] += 1
    return shares
