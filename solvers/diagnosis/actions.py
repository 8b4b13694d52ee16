"""The six actions of unblocking of Roy and Slowinski (2005, section 3.4), with pools and rules.

Each places exactly one more task. All are counted, but only those that will be listed are built, since new
options alone can number tasks x units.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers, expand_ranges
from solvers.diagnosis.augmenting import AugmentingHeads, ExtraSeats
from solvers.diagnosis.blocks import Blocks, Labelling
from solvers.diagnosis.inputs import DiagnosisInput, RepairCosts
from solvers.flow.problem import NONE


class Change(IntEnum):
    """What an action changes, apart from any extra seats."""

    SEAT = 0
    POOL_SEAT = 1
    DROP_PIN = 2
    DROP_FORBID = 3
    RELEASE = 4
    ADMIT = 5  # allow a listed option that is beyond max_worst
    ALLOW = 6
    ALLOW_IN_GROUP = 7

    @property
    def cost_name(self) -> str:
        """The field of `RepairCosts` that it costs."""
        return ("seat", "seat", "rule", "rule", "release", "option", "option", "option")[self]


class Action(NamedTuple):
    """One way to place one more task. A field that does not apply is NONE."""

    block: int
    change: Change
    extra: ExtraSeats
    type: int  # the paper's, from 1 to 6
    task: int
    unit: int
    group: int
    pool: int
    option: int


class Actions(NamedTuple):
    """The actions of all blocks."""

    listed: list[Action]  # within each block, the most useful first
    total: int  # listed or not
    num_spare_units: int  # outside every block, which could take one more task as things are


def find_actions(labelling: Labelling, blocks: Blocks, costs: RepairCosts, most: int) -> Actions:
    """List at most `most` actions, shared evenly among the blocks: minimal ones first, then cheap ones."""
    if not len(blocks):
        return Actions([], 0, 0)
    finder = _ActionFinder(labelling, blocks)
    found = (*finder.seats(), *finder.listed_options(), *finder.new_options())
    batches = sorted((b for b in found if len(b.block)), key=lambda b: _rank(b.change, b.extra, costs))
    counts = np.zeros(len(blocks), np.int64)
    for batch in batches:
        np.add.at(counts, batch.block, batch.counts())
    by_need = np.argsort(-blocks.shortfall, kind="stable")
    quota = np.empty_like(counts)
    quota[by_need] = fair_shares(counts[by_need], most)
    listed: list[Action] = []
    for batch in batches:
        if quota.any():
            taken = batch.take(quota, labelling.inputs)
            quota -= np.bincount(taken.block, minlength=len(quota))
            listed += finder.spell_out(taken)
    spare = finder.augmenting.works[ExtraSeats.NONE, labelling.nodes.units]
    return Actions(listed, int(counts.sum()), int(spare.sum()))


def _rank(change: Change, extra: ExtraSeats, costs: RepairCosts) -> tuple[bool, float, Change]:
    parts = [costs.seat] * (extra.adds_seat + extra.adds_pool_seat)
    parts += [getattr(costs, change.cost_name)] * (change.cost_name != "seat")
    return extra == ExtraSeats.NEEDLESS, sum(np.inf if part is None else part for part in parts), change


def fair_shares(wanted: Integers, most: int) -> Integers:
    """Share out at most `most` as evenly as the wants allow. What does not divide goes to the first.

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


@dataclass(frozen=True, eq=False)
class _Batch:
    """Actions with the same change and extra seats. Each row is one action, at the node `head`."""

    change: Change
    extra: ExtraSeats
    block: Integers
    task: Integers
    head: Integers
    option: Integers

    def counts(self) -> Integers:
        """The number of actions in each row."""
        return np.ones(len(self.block), np.int64)

    def take(self, quota: Integers, inputs: DiagnosisInput) -> "_Batch":
        """Cut each block down to its quota. Every task's earlier options go before anybody's later ones."""
        place = np.where(self.option == NONE, 0, self.option - inputs.problem.option_start[self.task])
        is_early = place <= place.min()  # as a rule these fill the quota, and the rest need no sorting
        needs_more = np.bincount(self.block[is_early], minlength=len(quota)) < quota
        rows = np.flatnonzero(is_early | needs_more[self.block])
        # One key sorts by block, place (8 bits) and row (28 bits), which is quicker than `lexsort`.
        rows = np.sort(self.block[rows] << 36 | np.minimum(place[rows], 255) << 28 | rows) & (2**28 - 1)
        first = np.searchsorted(self.block[rows], np.arange(len(quota) + 1))
        rows = rows[expand_ranges(first[:-1], np.minimum(first[:-1] + quota, first[1:]))[0]]
        columns = self.block[rows], self.task[rows], self.head[rows], self.option[rows]
        return _Batch(self.change, self.extra, *columns)


@dataclass(frozen=True, eq=False)
class _ProductBatch:
    """A batch too large to build: each row is a task, with an action at each head that is new to it."""

    change: Change
    extra: ExtraSeats
    block: Integers
    task: Integers
    heads: Integers
    units: Integers  # of the heads
    known: tuple[Integers, Integers]  # rows, rising, and units that they are not new to
    inputs: DiagnosisInput

    def counts(self) -> Integers:
        (row, unit), slot = self.known, self.inputs.slot[self.task]
        heads_at = self.inputs.is_offered * np.bincount(self.units, minlength=self.inputs.problem.num_units)
        taken = np.bincount(row, heads_at[slot[row], unit], len(self.task)).astype(np.int64)
        return heads_at.sum(axis=1)[slot] - taken

    def take(self, quota: Integers, inputs: DiagnosisInput) -> _Batch:
        """Build each block's quota of actions, shared evenly among its tasks."""
        counts, chosen_rows, chosen_heads = self.counts(), [], []
        by_block = np.argsort(self.block, kind="stable")
        first = np.searchsorted(self.block[by_block], np.arange(len(quota) + 1))
        for block in np.flatnonzero(quota):
            rows = by_block[first[block] : first[block + 1]]
            shares = fair_shares(counts[rows], int(quota[block]))
            for row, share in zip(rows[shares > 0], shares[shares > 0], strict=True):
                is_new = inputs.is_offered[inputs.slot[self.task[row]]].copy()
                is_new[self.known[1][slice(*np.searchsorted(self.known[0], [row, row + 1]))]] = False
                chosen_heads += self.heads[is_new[self.units]][:share].tolist()
                chosen_rows += [row] * share
        rows, heads = np.array(chosen_rows, np.int64), np.array(chosen_heads, np.int64)
        nothing = np.full_like(rows, NONE)
        return _Batch(self.change, self.extra, self.block[rows], self.task[rows], heads, nothing)


class _ActionFinder:
    """Finds the batches of each sort of action, and turns their rows into actions."""

    def __init__(self, labelling: Labelling, blocks: Blocks) -> None:
        self.labelling, self.blocks, self.augmenting = labelling, blocks, AugmentingHeads(labelling)
        self.inputs, self.nodes, self.problem = labelling.inputs, labelling.nodes, labelling.inputs.problem
        # One labelled task that is not pinned speaks for each request, so that its copies repeat no action.
        tasks = np.flatnonzero(labelling.is_labelled[: self.problem.num_tasks] & (self.problem.pin == NONE))
        self.tasks = tasks[np.diff(self.inputs.request[tasks], prepend=NONE) != 0]

    def seats(self) -> Iterator[_Batch]:
        """Add a seat: type 1. A unit in a full pool outside the block needs a seat in the pool as well."""
        nodes, blocks, is_labelled = self.nodes, self.blocks, self.labelling.is_labelled
        can_grow = is_labelled[nodes.units] & self.augmenting.is_full & (self.inputs.addable_seats > 0)
        drains = self.labelling.reaches_sink[nodes.parents]
        needs_both = can_grow & ~drains & ~is_labelled[nodes.parents]
        for change, extra, block, heads, is_chosen in (
            (Change.SEAT, ExtraSeats.UNIT, blocks.unit, nodes.units, can_grow & drains),
            (Change.SEAT, ExtraSeats.UNIT_AND_POOL, blocks.unit, nodes.units, needs_both),
            (Change.POOL_SEAT, ExtraSeats.POOL, blocks.pool, nodes.pools, is_labelled[nodes.pools]),
        ):
            nothing = np.full(is_chosen.sum(), NONE)
            yield _Batch(change, extra, block[is_chosen].astype(np.int64), nothing, heads[is_chosen], nothing)

    def listed_options(self) -> Iterator[_Batch]:
        """Open a listed option by one change: release it, drop a rule, or let it through max_worst."""
        inputs, problem, heads = self.inputs, self.problem, self.nodes.heads
        is_pinned = self.labelling.is_labelled[: problem.num_tasks] & (problem.pin != NONE)
        is_asking = is_pinned.copy()
        is_asking[self.tasks] = True
        is_asked = np.repeat(is_asking, np.diff(problem.option_start)) & ~inputs.is_ruled_out

        options = np.flatnonzero(is_asked & problem.is_usable & inputs.is_releasable)
        units = self.nodes.first_unit + problem.option_unit[options]
        yield from self._working(Change.RELEASE, options, units, *ExtraSeats)
        is_free = is_asked & ~inputs.is_off_pin
        options = np.flatnonzero(is_free & problem.is_forbidden & ~inputs.is_over_limit)
        options = self._distinct(options, inputs.owner)
        yield from self._working(Change.DROP_FORBID, options, heads[options], ExtraSeats.NONE)
        if inputs.can_allow:
            options = np.flatnonzero(is_free & inputs.is_over_limit & ~problem.is_forbidden)
            options = self._distinct(options, inputs.request) if (problem.pin != NONE).any() else options
            yield from self._working(Change.ADMIT, options, heads[options], *ExtraSeats)

        options = np.flatnonzero(is_asked & inputs.is_off_pin & ~problem.is_forbidden & ~inputs.is_over_limit)
        can_leave = is_pinned & inputs.has_usable_penalty
        can_leave[problem.option_task[options[self.labelling.reaches_sink[heads[options]]]]] = True
        task = np.flatnonzero(can_leave)
        yield self._batch(Change.DROP_PIN, ExtraSeats.NONE, task, heads[problem.pin[task]], problem.pin[task])

    def new_options(self) -> Iterator[_Batch | _ProductBatch]:
        """Give a task a unit that it did not list, alone or within one of the user's groups."""
        inputs, nodes, augmenting, tasks = self.inputs, self.nodes, self.augmenting, self.tasks
        if not (inputs.can_allow and inputs.can_offer):
            return
        row, unit = known = self._known_units()
        if inputs.has_slots:  # a unit that the owner has in another slot is entered through the owner's group
            is_new, group = inputs.new_options(tasks[row], unit)
            for extra in ExtraSeats:
                works = is_new & (group != NONE) & augmenting.works[extra][nodes.first_group + group]
                head, nothing = nodes.first_group + group[works], np.full(works.sum(), NONE)
                yield self._batch(Change.ALLOW, extra, tasks[row[works]], head, nothing)
        block, groups = self.blocks.task[tasks].astype(np.int64), nodes.groups[~inputs.is_own_group]
        for change, targets in ((Change.ALLOW, nodes.units), (Change.ALLOW_IN_GROUP, groups)):
            for extra in ExtraSeats:
                heads = targets[augmenting.works[extra][targets]]
                heads = heads[np.argsort(-augmenting.free_seats[augmenting.unit_of[heads]], kind="stable")]
                if len(heads):
                    units = augmenting.unit_of[heads]
                    yield _ProductBatch(change, extra, block, tasks, heads, units, known=known, inputs=inputs)

    def spell_out(self, batch: _Batch) -> list[Action]:
        """Turn a batch's rows into actions."""
        change, extra, nodes, problem = batch.change, batch.extra, self.nodes, self.problem
        nothing = np.full(len(batch.block), NONE)
        unit = nothing if change == Change.POOL_SEAT else self.augmenting.unit_of[batch.head]
        pool = problem.unit_pool[unit] if extra.adds_pool_seat else nothing
        group = nothing if change != Change.ALLOW_IN_GROUP else batch.head - nodes.first_group
        if change in (Change.SEAT, Change.POOL_SEAT):
            types = np.full_like(nothing, 1)
            pool = batch.head - nodes.first_pool if change == Change.POOL_SEAT else pool
        elif change in (Change.DROP_PIN, Change.DROP_FORBID):
            types = nothing
        else:
            plain = self.augmenting.plain_types(batch.head, change == Change.RELEASE)
            types = np.where(extra == ExtraSeats.NONE, plain, 4)
            group = problem.option_group[batch.option] if change == Change.RELEASE else group
        columns = (batch.block, types, batch.task, unit, group, pool, batch.option)
        return [Action(block, change, extra, *rest) for block, *rest in np.column_stack(columns).tolist()]

    def _batch(
        self, change: Change, extra: ExtraSeats, task: np.ndarray, head: np.ndarray, option: np.ndarray
    ) -> _Batch:
        return _Batch(change, extra, self.blocks.task[task].astype(np.int64), task, head, option)

    def _working(
        self, change: Change, options: Integers, head: np.ndarray, *extras: ExtraSeats
    ) -> Iterator[_Batch]:
        """For each of `extras`, the options whose arc into `head` would place one more."""
        for extra in extras:
            if self.augmenting.works[extra].any():
                works = np.flatnonzero(self.augmenting.works[extra].take(head))
                chosen = options[works]
                yield self._batch(change, extra, self.problem.option_task[chosen], head[works], chosen)

    def _distinct(self, options: Integers, by: Indices) -> Integers:
        """The first of the options that share a unit and their tasks' value of `by`."""
        task, unit = self.problem.option_task[options], self.problem.option_unit[options]
        keys = by[task].astype(np.int64) * self.problem.num_units + unit
        return options[np.sort(np.unique(keys, return_index=True)[1])]

    def _known_units(self) -> tuple[Integers, Integers]:
        """Rows of `tasks`, each with the units that could help but where its owner has an option or a ban."""
        inputs, problem, width = self.inputs, self.problem, self.problem.num_units
        could_help = np.zeros(width, np.bool_)
        could_help[self.augmenting.unit_of[self.augmenting.works.any(axis=0)]] = True
        owner, ends = inputs.owner[self.tasks].astype(np.int64), (self.tasks, self.tasks + 1)
        if inputs.has_slots:
            ends = inputs.owner.searchsorted(owner, "left"), inputs.owner.searchsorted(owner, "right")
        options = np.flatnonzero(could_help[problem.option_unit])
        places, row = expand_ranges(*(options.searchsorted(problem.option_start[end]) for end in ends))
        unit = problem.option_unit[options[places]].astype(np.int64)
        if not (inputs.has_slots or len(inputs.barred)):
            return row, unit
        barred = inputs.forbidden_pairs
        places, barred_row = expand_ranges(*(barred.searchsorted(end * width) for end in (owner, owner + 1)))
        return np.divmod(np.union1d(row * width + unit, barred_row * width + barred[places] % width), width)
