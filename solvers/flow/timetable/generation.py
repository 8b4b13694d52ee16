"""Column generation for one objective: its linear program, an exact bound, and plans rounded from it."""

import operator
from collections.abc import Callable

import numpy as np

from solvers.arrays import Floats, Indices, Integers, expand_ranges
from solvers.flow.problem import NONE
from solvers.flow.timetable import columns
from solvers.flow.timetable.costs import Charges, Segments
from solvers.flow.timetable.layout import Layout
from solvers.flow.timetable.master import (
    COLUMN,
    CONTROL,
    ROW,
    SEGMENT,
    SHELF,
    Master,
    refresh,
    round_amounts,
    sweep,
)
from solvers.flow.timetable.pricing import BARRED, NODE_WORK, make_space
from solvers.search import Search

SCALED_BITS = 48
"""Costs are scaled to at most so many bits, and multipliers are cut at one more. Floats hold their sums."""

MAX_SCALE_BITS = 24
"""Multipliers are rounded to this many binary places: so finely that millions of seats lose less than 1."""

SPARE_COLUMNS = 10
"""A type has room for so many more columns than it has people."""

GUIDE_NODES = 100
"""The node limit of a pricing that only looks for a better timetable."""

WORK_A_SECOND = 5_000_000
"""Near the time limit, one type's pricing looks at no more candidates for each second that is left."""

GUIDE_TOLERANCE = 0.2
"""Of the penalty: the pricing does not look for smaller gains, unless its bound counts."""

SWEEPS = 25
"""Between two passes of pricing, which cost about as much as these."""

FRACTION_STEP, PEOPLE_STEP = 0.5, 0.2
"""How far a multiplier moves towards its price in a sweep. Whole people overshoot, so their step is short."""

PEOPLE_NOISE = 0.2
"""Of the penalty: lets people drift among like columns. It is below the half that overfilling a row costs."""

REACH = 6
"""Of the penalty: how far a multiplier may move between two passes of pricing."""

STEADY, MAX_HASTE = 0.9, 64
"""The least cosine between two rounds' moves that is one direction, and the most that the penalty grows."""

Snapshot = tuple[np.ndarray, ...]


class ColumnGeneration:
    """The columns and multipliers of a layout. It begins with everybody on the empty timetable."""

    def __init__(self, layout: Layout, segments: Segments, search: Search) -> None:
        self.layout, self.segments, self.search = layout, segments, search
        types = layout.arrays.types
        self.master = _make_master(layout, segments, search.seed)
        self.control = self.master.control[0]
        self.space = make_space(int((types["end"] - types["first"]).max()), layout.max_tasks)
        self.bounds = np.zeros(len(types), np.int64)
        self.scale = 1

    def charge(self, charges: Charges) -> None:
        """Make this the objective."""
        self.scale = 1 << min(MAX_SCALE_BITS, SCALED_BITS - charges.magnitude.bit_length())
        self.charges = charges * self.scale
        self.master.segments["cost"] = self.charges.seat
        columns.charge_columns(self.layout.arrays, self.charges.timetable, self.master)

    @property
    def multipliers(self) -> Floats:
        """Of each row, in the objective's own units."""
        return self.master.rows["multiplier"] / self.scale

    def save(self) -> Snapshot:
        """Copy the columns and their amounts."""
        return self.master.shelves.copy(), self.master.columns.copy(), self.master.entries.copy()

    def restore(self, snapshot: Snapshot) -> None:
        """Go back to some saved columns. They must then be charged."""
        self.master.shelves[:], self.master.columns[:], self.master.entries[:] = snapshot

    def descend(self) -> None:
        """Give each person in turn the cheapest timetable that has free seats. The amounts must be a plan."""
        self._keep_to_seats(columns.DESCEND)

    def begin_relaxing(self, multipliers: Floats, penalty: float) -> None:
        """Let fractions of people move from now on."""
        self._prepare(multipliers, penalty, offset=0, step=FRACTION_STEP, noise=0)
        self._penalty, self._haste, self._moved = penalty, 1, np.zeros(len(multipliers))
        self.master.rows["told"] = self.master.price
        for name in ("drift", "sweep_at", "price_at"):
            self.master.shelves[name] = 0

    def value(self, charges: Charges, multipliers: Floats) -> float:
        """What the amounts cost by other charges, with each seat too many at these multipliers."""
        own, load, segments = self.charges, self.master.rows["load"], self.segments
        columns.charge_columns(self.layout.arrays, charges.timetable, self.master)
        value = (self.master.columns["amount"] * self.master.columns["cost"]).sum() + charges.constant
        columns.charge_columns(self.layout.arrays, own.timetable, self.master)
        value += (
            charges.seat * (load[segments.row] - segments.end + segments.seats).clip(0, segments.seats)
        ).sum()
        beyond = load - segments.end[self.master.rows["end"] - 1]
        return float(value + (beyond.clip(0) * multipliers.clip(0)).sum())

    def relax(self) -> float:
        """Do one round of the linear program. Return the seats by which loads and multipliers disagree.

        While the multipliers keep their direction from round to round, the penalty doubles to speed them.
        """
        self._price(columns.FRACTIONS)
        missed, rows = self._sweep(), self.master.rows
        last, self._moved = self._moved, rows["multiplier"] - rows["origin"]
        is_steady = (last * self._moved).sum() > STEADY * np.sqrt((last**2).sum() * (self._moved**2).sum())
        self._haste = min(2 * self._haste, MAX_HASTE) if is_steady else max(self._haste // 2, 1)
        self._prepare(self.multipliers, self._haste * self._penalty, offset=0, step=FRACTION_STEP, noise=0)
        return missed

    def estimate(self) -> float:
        """What the bound would be if every column in use were its type's cheapest."""
        rows, used = self.master.rows, self.master.columns
        seats = self.segments.seats * np.minimum(self.charges.seat - rows["multiplier"][self.segments.row], 0)
        value = (
            (used["amount"] * used["cost"]).sum() + (rows["multiplier"] * rows["load"]).sum() + seats.sum()
        )
        return (float(value) + self.charges.constant) / self.scale

    def bound(self, nodes: int) -> int:
        """Bound every plan's charges, by the multipliers rounded to integers. It is 0 if the time ends first.

        Whatever the multipliers, a plan costs at least each person's cheapest timetable with its seats
        priced by them, plus each row's cheapest load with its seats credited by them.
        """
        limit, prices = 2.0 ** (SCALED_BITS + 1), self.master.price.copy()
        multipliers = np.rint(self.master.rows["multiplier"].clip(-limit, limit)).astype(np.int64)
        self.master.price[:], self.control["doubt"] = multipliers, 0
        is_whole = self._price(columns.BOUND, self.scale // (16 * self.layout.problem.num_people), nodes)
        self.master.price[:] = prices
        credit = np.minimum(self.charges.seat - multipliers[self.segments.row], 0)
        least = _dot(self.layout.arrays.types["people"], self.bounds) + _dot(self.segments.seats, credit)
        return -(-(least + self.charges.constant) // self.scale) if is_whole else 0

    @property
    def doubt(self) -> float:
        """The most that the last bound lost by its node limit."""
        return float(self.control["doubt"]) / self.scale

    def round_off(self, penalty_at: Callable[[int], float | None]) -> None:
        """Make the amounts a plan, by a local search with the penalty of each round, until that is None."""
        self._prepare(self.multipliers, penalty_at(0) or 1, offset=0.5, step=PEOPLE_STEP, noise=0)
        round_amounts(self.master)
        self.master.shelves["sweep_at"] = 0
        rounds = 0
        while (penalty := penalty_at(rounds)) and not self.search.is_over:
            self._prepare(self.multipliers, penalty, offset=0.5, step=PEOPLE_STEP, noise=PEOPLE_NOISE)
            self._price(columns.PEOPLE)
            rounds += 1
            if not self._sweep():
                break
        self._keep_to_seats(columns.EVICT)
        self.descend()

    def plan(self) -> Indices:
        """Each task's option. Of like people, the earlier get the cheaper timetables."""
        layout, known = self.layout, self.master.columns
        used = np.flatnonzero(known["amount"])
        kind = self.master.shelves["first"].searchsorted(used, "right") - 1
        order = np.lexsort((known["cost"][used], kind))
        column = np.repeat(used[order], known["amount"][used[order]].astype(np.int64))
        person, first = (
            np.argsort(layout.type_of, kind="stable"),
            (known["start"] + known["num_rows"])[column],
        )
        entries, which = expand_ranges(first, first + known["size"][column])
        first_candidate = layout.arrays.types["first"][layout.type_of[person]]
        return layout.plan(person[which], first_candidate[which] + self.master.entries[entries])

    def _prepare(
        self, multipliers: Floats | int, penalty: float, offset: float, step: float, noise: float
    ) -> None:
        self.master.rows["multiplier"] = multipliers * self.scale
        self.control["penalty"], self.control["noise"] = penalty * self.scale, noise * penalty * self.scale
        self.control["offset"], self.control["step"] = offset, step
        refresh(self.master)

    def _sweep(self) -> float:
        return sweep(self.master, SWEEPS, REACH * self.control["penalty"])

    def _keep_to_seats(self, mode: int) -> None:
        """Price at the true cost of the next seat, which is barred if there is none."""
        self._prepare(0, 8 * BARRED / self.scale, offset=0.5, step=0, noise=0)
        self._price(mode, self.scale // 2)

    def _price(self, mode: int, tolerance: int | None = None, nodes: int = 0) -> bool:
        """Price every type. False if the time ends first, unless people are being kept to the seats."""
        if tolerance is None:
            tolerance = int(GUIDE_TOLERANCE * self.control["penalty"])
        affordable = int(WORK_A_SECOND * self.search.remaining) // (len(self.space.best) + NODE_WORK)
        nodes = max(GUIDE_NODES, min(nodes, affordable))
        arrays, done = (self.layout.arrays, self.charges.timetable, self.master, self.space, self.bounds), 0
        while (done := columns.price_types(*arrays, (done, mode, tolerance, nodes))) < len(self.bounds):
            if self.search.is_over and mode not in (columns.EVICT, columns.DESCEND):
                return False
        return True


def _dot(one: np.ndarray, other: np.ndarray) -> int:
    """The sum of the products, which may pass 64 bits."""
    return sum(map(operator.mul, one.tolist(), other.tolist()))


def _make_master(layout: Layout, segments: Segments, seed: int) -> Master:
    problem, people = layout.problem, layout.arrays.types["people"]
    index = np.arange(problem.num_units + problem.num_pools)
    rows = np.zeros(len(index), ROW)
    rows["first"], rows["end"] = segments.row.searchsorted(index), segments.row.searchsorted(index, "right")
    runs = np.zeros(len(segments.row), SEGMENT)
    runs["end"] = segments.end
    shelves, room = np.zeros(len(people), SHELF), people + SPARE_COLUMNS
    shelves["limit"] = np.cumsum(room)
    shelves["first"] = shelves["limit"] - room
    shelves["end"] = shelves["first"] + 1
    known, length = (
        np.zeros(room.sum(), COLUMN),
        np.repeat(layout.width * (3 if problem.num_pools else 2), room),
    )
    known["start"] = np.cumsum(length) - length
    known["amount"][shelves["first"]] = people
    control = np.zeros(1, CONTROL)
    control["random"] = seed % 2**64
    pool_row = np.where(problem.unit_pool == NONE, NONE, problem.num_units + problem.unit_pool).astype(
        np.int32
    )
    entries, change = np.zeros(length.sum(), np.int32), np.zeros(len(rows), np.int64)
    listeners = _listeners(layout, pool_row, len(rows))
    return Master(
        rows, np.zeros(len(rows)), runs, pool_row, *listeners, shelves, known, entries, change, control
    )


def _listeners(layout: Layout, pool_row: Indices, num_rows: int) -> tuple[Integers, Indices]:
    """Where each row's types begin, and the types that list each row."""
    types, unit = layout.arrays.types, layout.arrays.candidates["unit"]
    kind, pooled = (
        np.repeat(np.arange(len(types), dtype=np.int32), types["end"] - types["first"]),
        pool_row[unit] != NONE,
    )
    row = np.append(unit, pool_row[unit[pooled]]).astype(np.min_scalar_type(num_rows))  # for a radix sort
    first = np.append(0, np.cumsum(np.bincount(row, minlength=num_rows)))
    return first, np.append(kind, kind[pooled])[np.argsort(row, kind="stable")]
