"""The six actions of unblocking of Roy and Slowinski (2005, section 3.4), with pools and rules.

Each places exactly one more task. All are counted, but only those that will be listed are built, since new
options alone can number tasks x units.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.arrays import Integers, Mask, expand_ranges
from solvers.diagnosis.batches import Batch, Change, NewOptions, fair_shares
from solvers.diagnosis.blocks import Blocks, Labelling
from solvers.diagnosis.case import Case
from solvers.diagnosis.prices import Prices
from solvers.diagnosis.ways import Way, Ways
from solvers.flow.problem import NONE


class Action(NamedTuple):
    """A field that does not apply is NONE."""

    block: int
    change: Change
    way: Way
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
    units_with_room: int  # outside every block, which could take one more task as things are


def find_actions(labelling: Labelling, blocks: Blocks, prices: Prices, most: int) -> Actions:
    """At most `most` actions, shared evenly among the blocks. Minimal ones come first, then cheap ones."""
    if not len(blocks):
        return Actions([], 0, 0)
    ways = Ways(labelling)
    askers = _askers(labelling)
    batches = [
        *_seats(labelling, blocks, ways),
        *_listed_options(labelling, blocks, ways, askers),
        *_new_options(labelling, blocks, ways, askers),
    ]
    batches = sorted((b for b in batches if len(b.block)), key=lambda b: _burden(b.change, b.way, prices))
    counts = np.zeros(len(blocks), np.int64)
    for batch in batches:
        np.add.at(counts, batch.block, batch.counts())
    by_need = np.argsort(-blocks.shortfall, kind="stable")
    quota = np.empty_like(counts)
    quota[by_need] = fair_shares(counts[by_need], most)
    listed: list[Action] = []
    for batch in batches:
        if quota.any():
            taken = batch.take(quota, labelling.case)
            quota -= np.bincount(taken.block, minlength=len(quota))
            listed += _spell_out(taken, labelling, ways)
    return Actions(listed, int(counts.sum()), int(ways.works[Way.AS_IT_IS, labelling.nodes.units].sum()))


def _burden(change: Change, way: Way, prices: Prices) -> tuple[bool, float, Change]:
    parts = [prices.seat] * (way.adds_seat + way.adds_pool_seat)
    parts += [getattr(prices, change.price)] * (change.price != "seat")
    return way == Way.NEEDLESS_SEAT, sum(np.inf if part is None else part for part in parts), change


def _askers(labelling: Labelling) -> Integers:
    """One labelled task that is not pinned for each request, so that no action is listed for each copy."""
    case = labelling.case
    tasks = np.flatnonzero(labelling.is_labelled[: case.problem.num_tasks] & (case.problem.pin == NONE))
    return tasks[np.diff(case.request[tasks], prepend=NONE) != 0]


def _seats(labelling: Labelling, blocks: Blocks, ways: Ways) -> Iterator[Batch]:
    """Type 1. A unit in a full pool that is outside the block needs a seat in the pool as well."""
    nodes, is_labelled, is_out = labelling.nodes, labelling.is_labelled, labelling.has_way_out
    can_grow = is_labelled[nodes.units] & ways.is_full & (labelling.case.room_to_grow > 0)
    is_stuck = ~is_out & ~is_labelled
    for change, way, block, heads, is_chosen in (
        (Change.SEAT, Way.SEAT, blocks.unit, nodes.units, can_grow & is_out[nodes.parents]),
        (Change.SEAT, Way.SEAT_AND_POOL, blocks.unit, nodes.units, can_grow & is_stuck[nodes.parents]),
        (Change.POOL_SEAT, Way.POOL, blocks.pool, nodes.pools, is_labelled[nodes.pools]),
    ):
        nothing = np.full(is_chosen.sum(), NONE)
        yield Batch(change, way, block[is_chosen].astype(np.int64), nothing, heads[is_chosen], nothing)


def _listed_options(labelling: Labelling, blocks: Blocks, ways: Ways, askers: Integers) -> Iterator[Batch]:
    """The options that one change would open: a rule dropped, a release, or leave to pass max_worst."""
    case, nodes = labelling.case, labelling.nodes
    problem, heads = case.problem, nodes.heads
    is_asker = labelling.is_labelled[: problem.num_tasks] & (problem.pin != NONE)
    is_asker[askers] = True
    is_asked = np.repeat(is_asker, np.diff(problem.option_start))

    def batches(change: Change, options: Integers, head: np.ndarray, *through: Way) -> Iterator[Batch]:
        for way in through:
            if ways.works[way].any():
                works = np.flatnonzero(ways.works[way].take(head))
                chosen = options[works]
                task = problem.option_task[chosen].astype(np.int64)
                yield Batch(change, way, blocks.task[task].astype(np.int64), task, head[works], chosen)

    def distinct(options: Integers, by: np.ndarray) -> Integers:
        keys = (
            by[problem.option_task[options]].astype(np.int64) * problem.num_units
            + problem.option_unit[options]
        )
        return options[np.sort(np.unique(keys, return_index=True)[1])]

    options = np.flatnonzero(is_asked & problem.is_usable & case.is_releasable)
    yield from batches(Change.RELEASE, options, nodes.first_unit + problem.option_unit[options], *Way)
    is_free = is_asked & ~case.is_off_pin
    options = distinct(np.flatnonzero(is_free & problem.is_forbidden & ~case.is_over_limit), case.owner)
    yield from batches(Change.DROP_FORBID, options, heads[options], Way.AS_IT_IS)
    if case.can_allow:
        options = np.flatnonzero(is_free & case.is_over_limit & ~problem.is_forbidden)
        options = distinct(options, case.request) if (problem.pin != NONE).any() else options
        yield from batches(Change.ADMIT, options, heads[options], *Way)

    options = np.flatnonzero(is_asked & case.is_off_pin & ~problem.is_forbidden & ~case.is_over_limit)
    has_a_way = is_asker & (problem.pin != NONE) & case.has_usable_penalty
    has_a_way[problem.option_task[options[labelling.has_way_out[heads[options]]]]] = True
    task = np.flatnonzero(has_a_way)
    pin = problem.pin[task].astype(np.int64)
    yield Batch(
        Change.DROP_PIN,
        Way.AS_IT_IS,
        blocks.task[task].astype(np.int64),
        task,
        heads[pin].astype(np.int64),
        pin,
    )


def _new_options(
    labelling: Labelling, blocks: Blocks, ways: Ways, askers: Integers
) -> Iterator[Batch | NewOptions]:
    case, nodes = labelling.case, labelling.nodes
    if not case.can_allow:
        return
    block = blocks.task[askers].astype(np.int64)
    has_way = np.zeros(case.problem.num_units, np.bool_)
    has_way[ways.unit_of[ways.works.any(axis=0)]] = True
    row, unit = known = _known_units(case, askers, has_way)
    if case.has_slots:  # a unit that the owner has in another slot is entered through the owner's group
        is_new, group = case.new_options(askers[row], unit)
        for way in Way:
            works = is_new & (group != NONE) & ways.works[way][nodes.first_group + group]
            head, nothing = nodes.first_group + group[works].astype(np.int64), np.full(works.sum(), NONE)
            yield Batch(Change.ALLOW, way, block[row[works]], askers[row[works]], head, nothing)
    slot = case.slot[askers].astype(np.int64)
    for change, targets in (
        (Change.ALLOW, nodes.units),
        (Change.ALLOW_IN_GROUP, nodes.groups[~case.is_own_group]),
    ):
        for way in Way:
            heads = targets[ways.works[way][targets]]
            heads = heads[np.argsort(-ways.room[ways.unit_of[heads]], kind="stable")]
            if len(heads):
                yield NewOptions(
                    change, way, block, askers, heads, ways.unit_of[heads], known, case.is_offered, slot
                )


def _known_units(case: Case, askers: Integers, matters: Mask) -> tuple[Integers, Integers]:
    """Rows of `askers`, each with the units that matter at which its owner has an option or a ban."""
    problem, owner = case.problem, case.owner[askers].astype(np.int64)
    first, end = askers, askers + 1
    if case.has_slots:
        first, end = (np.searchsorted(case.owner, owner, side) for side in ("left", "right"))
    options = np.flatnonzero(matters[problem.option_unit])
    places, row = expand_ranges(
        *(np.searchsorted(options, problem.option_start[edge]) for edge in (first, end))
    )
    unit = problem.option_unit[options[places]].astype(np.int64)
    if not (case.has_slots or len(case.barred)):
        return row, unit
    barred, width = case.forbidden_pairs, problem.num_units
    places, barred_row = expand_ranges(
        *(np.searchsorted(barred, edge * width) for edge in (owner, owner + 1))
    )
    keys = np.union1d(row * width + unit, barred_row * width + barred[places] % width)
    return keys // width, keys % width


def _spell_out(batch: Batch, labelling: Labelling, ways: Ways) -> list[Action]:
    change, way, nodes, problem = batch.change, batch.way, labelling.nodes, labelling.case.problem
    nothing = np.full(len(batch.block), NONE)
    unit = nothing if change == Change.POOL_SEAT else ways.unit_of[batch.head]
    pool = problem.unit_pool[unit] if way.adds_pool_seat else nothing
    group = nothing if change != Change.ALLOW_IN_GROUP else batch.head - nodes.first_group
    if change in (Change.SEAT, Change.POOL_SEAT):
        types = np.full_like(nothing, 1)
        pool = batch.head - nodes.first_pool if change == Change.POOL_SEAT else pool
    elif change in (Change.DROP_PIN, Change.DROP_FORBID):
        types = nothing
    else:
        types = np.where(way == Way.AS_IT_IS, ways.plain_types(batch.head, change == Change.RELEASE), 4)
        group = problem.option_group[batch.option] if change == Change.RELEASE else group
    columns = (batch.block, types, batch.task, unit, group, pool, batch.option)
    return [Action(block, change, way, *rest) for block, *rest in np.column_stack(columns).tolist()]
