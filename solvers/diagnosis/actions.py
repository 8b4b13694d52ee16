"""The six actions of unblocking of Roy and Slowinski (2005, section 3.4), with pools and rules.

Each places exactly one more task. All are counted, but only those that will be listed are built, since new
options alone can number tasks x units.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from solvers.arrays import Integers, Mask, expand_ranges
from solvers.diagnosis.augmenting import AugmentingHeads, ExtraSeats
from solvers.diagnosis.blocks import Blocks, Labelling
from solvers.diagnosis.inputs import DiagnosisInput, RepairCosts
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
    def cost_name(self) -> str:
        """The field of `RepairCosts` that it costs."""
        return ("seat", "seat", "rule", "rule", "release", "option", "option", "option")[self]


@dataclass(frozen=True, eq=False)
class Batch:
    """Actions of one change and one way. Each row is one action, at the node `head`."""

    change: Change
    extra: ExtraSeats
    block: Integers
    task: Integers
    head: Integers
    option: Integers

    def counts(self) -> Integers:
        return np.ones(len(self.block), np.int64)

    def take(self, quota: Integers, inputs: DiagnosisInput) -> "Batch":
        """The first rows of each block, a task's better options before anybody's worse ones."""
        place = np.where(self.option == NONE, 0, self.option - inputs.problem.option_start[self.task])
        is_early = place <= place.min()  # as a rule these fill the quota, and the rest need no sorting
        needs_more = np.bincount(self.block[is_early], minlength=len(quota)) < quota
        rows = np.flatnonzero(is_early | needs_more[self.block])
        rows = np.sort(self.block[rows] << 36 | np.minimum(place[rows], 255) << 28 | rows) & (2**28 - 1)
        first = np.searchsorted(self.block[rows], np.arange(len(quota) + 1))
        rows = rows[expand_ranges(first[:-1], np.minimum(first[:-1] + quota, first[1:]))[0]]
        return Batch(
            self.change, self.extra, self.block[rows], self.task[rows], self.head[rows], self.option[rows]
        )


@dataclass(frozen=True, eq=False)
class NewOptions:
    """Each row is a task, and stands for an action at each of `heads` that the task is new to."""

    change: Change
    extra: ExtraSeats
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

    def take(self, quota: Integers, inputs: DiagnosisInput) -> Batch:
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
            self.change, self.extra, self.block[rows], self.task[rows], heads, np.full_like(rows, NONE)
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


class Action(NamedTuple):
    """A field that does not apply is NONE."""

    block: int
    change: Change
    extra: ExtraSeats
    type: int
    task: int
    unit: int
    group: int
    pool: int
    option: int


@dataclass(frozen=True, eq=False)
class Actions:
    listed: list[Action]  # within each block, the most useful first
    total: int  # listed or not
    num_spare_units: int  # outside every block, which could take one more task as things are


def find_actions(labelling: Labelling, blocks: Blocks, costs: RepairCosts, most: int) -> Actions:
    """At most `most` actions, shared evenly among the blocks. Minimal ones come first, then cheap ones."""
    if not len(blocks):
        return Actions([], 0, 0)
    augmenting = AugmentingHeads(labelling)
    askers = _askers(labelling)
    batches = [
        *_seats(labelling, blocks, augmenting),
        *_listed_options(labelling, blocks, augmenting, askers),
        *_new_options(labelling, blocks, augmenting, askers),
    ]
    batches = sorted((b for b in batches if len(b.block)), key=lambda b: _burden(b.change, b.extra, costs))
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
            listed += _spell_out(taken, labelling, augmenting)
    return Actions(
        listed, int(counts.sum()), int(augmenting.works[ExtraSeats.NONE, labelling.nodes.units].sum())
    )


def _burden(change: Change, extra: ExtraSeats, costs: RepairCosts) -> tuple[bool, float, Change]:
    parts = [costs.seat] * (extra.adds_seat + extra.adds_pool_seat)
    parts += [getattr(costs, change.cost_name)] * (change.cost_name != "seat")
    return extra == ExtraSeats.NEEDLESS, sum(np.inf if part is None else part for part in parts), change


def _askers(labelling: Labelling) -> Integers:
    """One labelled task that is not pinned for each request, so that no action is listed for each copy."""
    inputs = labelling.inputs
    tasks = np.flatnonzero(labelling.is_labelled[: inputs.problem.num_tasks] & (inputs.problem.pin == NONE))
    return tasks[np.diff(inputs.request[tasks], prepend=NONE) != 0]


def _seats(labelling: Labelling, blocks: Blocks, augmenting: AugmentingHeads) -> Iterator[Batch]:
    """Type 1. A unit in a full pool that is outside the block needs a seat in the pool as well."""
    nodes, is_labelled, is_out = labelling.nodes, labelling.is_labelled, labelling.has_way_out
    can_grow = is_labelled[nodes.units] & augmenting.is_full & (labelling.inputs.room_to_grow > 0)
    is_stuck = ~is_out & ~is_labelled
    for change, extra, block, heads, is_chosen in (
        (Change.SEAT, ExtraSeats.UNIT, blocks.unit, nodes.units, can_grow & is_out[nodes.parents]),
        (Change.SEAT, ExtraSeats.UNIT_AND_POOL, blocks.unit, nodes.units, can_grow & is_stuck[nodes.parents]),
        (Change.POOL_SEAT, ExtraSeats.POOL, blocks.pool, nodes.pools, is_labelled[nodes.pools]),
    ):
        nothing = np.full(is_chosen.sum(), NONE)
        yield Batch(change, extra, block[is_chosen].astype(np.int64), nothing, heads[is_chosen], nothing)


def _listed_options(
    labelling: Labelling, blocks: Blocks, augmenting: AugmentingHeads, askers: Integers
) -> Iterator[Batch]:
    """The options that one change would open: a rule dropped, a release, or leave to pass max_worst."""
    inputs, nodes = labelling.inputs, labelling.nodes
    problem, heads = inputs.problem, nodes.heads
    is_asker = labelling.is_labelled[: problem.num_tasks] & (problem.pin != NONE)
    is_asker[askers] = True
    is_asked = np.repeat(is_asker, np.diff(problem.option_start))

    def batches(change: Change, options: Integers, head: np.ndarray, *through: ExtraSeats) -> Iterator[Batch]:
        for extra in through:
            if augmenting.works[extra].any():
                works = np.flatnonzero(augmenting.works[extra].take(head))
                chosen = options[works]
                task = problem.option_task[chosen].astype(np.int64)
                yield Batch(change, extra, blocks.task[task].astype(np.int64), task, head[works], chosen)

    def distinct(options: Integers, by: np.ndarray) -> Integers:
        keys = (
            by[problem.option_task[options]].astype(np.int64) * problem.num_units
            + problem.option_unit[options]
        )
        return options[np.sort(np.unique(keys, return_index=True)[1])]

    options = np.flatnonzero(is_asked & problem.is_usable & inputs.is_releasable)
    yield from batches(Change.RELEASE, options, nodes.first_unit + problem.option_unit[options], *ExtraSeats)
    is_free = is_asked & ~inputs.is_off_pin
    options = distinct(np.flatnonzero(is_free & problem.is_forbidden & ~inputs.is_over_limit), inputs.owner)
    yield from batches(Change.DROP_FORBID, options, heads[options], ExtraSeats.NONE)
    if inputs.can_allow:
        options = np.flatnonzero(is_free & inputs.is_over_limit & ~problem.is_forbidden)
        options = distinct(options, inputs.request) if (problem.pin != NONE).any() else options
        yield from batches(Change.ADMIT, options, heads[options], *ExtraSeats)

    options = np.flatnonzero(is_asked & inputs.is_off_pin & ~problem.is_forbidden & ~inputs.is_over_limit)
    has_a_way = is_asker & (problem.pin != NONE) & inputs.has_usable_penalty
    has_a_way[problem.option_task[options[labelling.has_way_out[heads[options]]]]] = True
    task = np.flatnonzero(has_a_way)
    pin = problem.pin[task].astype(np.int64)
    yield Batch(
        Change.DROP_PIN,
        ExtraSeats.NONE,
        blocks.task[task].astype(np.int64),
        task,
        heads[pin].astype(np.int64),
        pin,
    )


def _new_options(
    labelling: Labelling, blocks: Blocks, augmenting: AugmentingHeads, askers: Integers
) -> Iterator[Batch | NewOptions]:
    inputs, nodes = labelling.inputs, labelling.nodes
    if not inputs.can_allow:
        return
    block = blocks.task[askers].astype(np.int64)
    has_way = np.zeros(inputs.problem.num_units, np.bool_)
    has_way[augmenting.unit_of[augmenting.works.any(axis=0)]] = True
    row, unit = known = _known_units(inputs, askers, has_way)
    if inputs.has_slots:  # a unit that the owner has in another slot is entered through the owner's group
        is_new, group = inputs.new_options(askers[row], unit)
        for extra in ExtraSeats:
            works = is_new & (group != NONE) & augmenting.works[extra][nodes.first_group + group]
            head, nothing = nodes.first_group + group[works].astype(np.int64), np.full(works.sum(), NONE)
            yield Batch(Change.ALLOW, extra, block[row[works]], askers[row[works]], head, nothing)
    slot = inputs.slot[askers].astype(np.int64)
    for change, targets in (
        (Change.ALLOW, nodes.units),
        (Change.ALLOW_IN_GROUP, nodes.groups[~inputs.is_own_group]),
    ):
        for extra in ExtraSeats:
            heads = targets[augmenting.works[extra][targets]]
            heads = heads[np.argsort(-augmenting.room[augmenting.unit_of[heads]], kind="stable")]
            if len(heads):
                yield NewOptions(
                    change,
                    extra,
                    block,
                    askers,
                    heads,
                    augmenting.unit_of[heads],
                    known,
                    inputs.is_offered,
                    slot,
                )


def _known_units(inputs: DiagnosisInput, askers: Integers, matters: Mask) -> tuple[Integers, Integers]:
    """Rows of `askers`, each with the units that matter at which its owner has an option or a ban."""
    problem, owner = inputs.problem, inputs.owner[askers].astype(np.int64)
    first, end = askers, askers + 1
    if inputs.has_slots:
        first, end = (np.searchsorted(inputs.owner, owner, side) for side in ("left", "right"))
    options = np.flatnonzero(matters[problem.option_unit])
    places, row = expand_ranges(
        *(np.searchsorted(options, problem.option_start[edge]) for edge in (first, end))
    )
    unit = problem.option_unit[options[places]].astype(np.int64)
    if not (inputs.has_slots or len(inputs.barred)):
        return row, unit
    barred, width = inputs.forbidden_pairs, problem.num_units
    places, barred_row = expand_ranges(
        *(np.searchsorted(barred, edge * width) for edge in (owner, owner + 1))
    )
    keys = np.union1d(row * width + unit, barred_row * width + barred[places] % width)
    return keys // width, keys % width


def _spell_out(batch: Batch, labelling: Labelling, augmenting: AugmentingHeads) -> list[Action]:
    change, extra, nodes, problem = batch.change, batch.extra, labelling.nodes, labelling.inputs.problem
    nothing = np.full(len(batch.block), NONE)
    unit = nothing if change == Change.POOL_SEAT else augmenting.unit_of[batch.head]
    pool = problem.unit_pool[unit] if extra.adds_pool_seat else nothing
    group = nothing if change != Change.ALLOW_IN_GROUP else batch.head - nodes.first_group
    if change in (Change.SEAT, Change.POOL_SEAT):
        types = np.full_like(nothing, 1)
        pool = batch.head - nodes.first_pool if change == Change.POOL_SEAT else pool
    elif change in (Change.DROP_PIN, Change.DROP_FORBID):
        types = nothing
    else:
        types = np.where(
            extra == ExtraSeats.NONE, augmenting.plain_types(batch.head, change == Change.RELEASE), 4
        )
        group = problem.option_group[batch.option] if change == Change.RELEASE else group
    columns = (batch.block, types, batch.task, unit, group, pool, batch.option)
    return [Action(block, change, extra, *rest) for block, *rest in np.column_stack(columns).tolist()]
