"""Column generation: pricing each type at the master's prices, and keeping the timetables that it finds."""

from typing import Any

from solvers.arrays import Integers
from solvers.flow.problem import NONE
from solvers.flow.timetable.master import Master, cheapest, draw, move_fractions, place, priced_cost
from solvers.flow.timetable.pricing import (
    BARRED,
    NO_TIMETABLE,
    PricingSpace,
    cheapest_timetable,
    personal_cost,
)
from solvers.flow.timetable.records import TimetableCosts, Types
from solvers.kernel import inner_kernel, noalloc_kernel, signed

BOUND, FRACTIONS, PEOPLE, EVICT, DESCEND = range(5)
"""What a pass does with each type. It bounds its cost at fixed prices, or moves fractions of its people or
whole ones. The last two keep to free seats, and move those who overfill a row, or everybody who can gain."""

TIE_NOISE = 8
"""Except for a bound, less than this is added to each candidate, to spread people over equal sections."""

STALE = 10
"""An empty column is dropped once it costs so many times the penalty more than the cheapest."""

REPRICE = 2
"""Until its prices have moved by so many times the penalty, in all, a type is priced only for a bound."""

MAX_WORK = 3_000_000
"""After so many looks at a candidate, a pass returns to its caller, who has the clock."""


@noalloc_kernel
def price_types(
    layout: Types,
    costs: TimetableCosts,
    master: Master,
    space: PricingSpace,
    bounds: Integers,
    job: tuple[int, int, int, int],
) -> int:
    """Price some types in turn, and return the next. `job` is the first, mode, tolerance and node limit."""
    first, mode, tolerance, max_nodes = job
    last_work = space.tally[0].work + MAX_WORK
    for index in range(first, len(master.shelves)):
        shelf, is_guide = master.shelves[index], mode in (FRACTIONS, PEOPLE)
        if is_guide and shelf.drift < shelf.price_at:
            continue
        if mode >= PEOPLE:
            _reassign(layout, costs, master, space, (index, mode, tolerance, max_nodes))
        else:
            cutoff = signed(min(cheapest(master, shelf)[1], float(NO_TIMETABLE)))
            _load_prices(layout, costs, master, space, index, mode != BOUND)
            bounds[index] = cheapest_timetable(layout, costs, space, index, (cutoff, tolerance, max_nodes))
            master.control[0].doubt += layout.types[index].people * float(space.tally[0].cost - bounds[index])
            if space.tally[0].size != NONE:
                _keep(layout, costs, master, space, index)
            if mode == FRACTIONS:
                move_fractions(master, shelf)
        if is_guide:
            shelf.price_at = shelf.drift + REPRICE * master.control[0].penalty
            _drop_stale(master, shelf)
        if space.tally[0].work > last_work:
            return index + 1
    return len(master.shelves)


@noalloc_kernel
def charge_columns(layout: Types, costs: TimetableCosts, master: Master) -> None:
    """Give every column its cost."""
    for index in range(len(master.shelves)):
        for at in range(master.shelves[index].first, master.shelves[index].end):
            _charge(layout, costs, master, index, master.columns[at])


@inner_kernel
def _charge(layout: Types, costs: TimetableCosts, master: Master, index: int, column: Any) -> None:
    start = column.start + column.num_rows
    column.cost = personal_cost(layout, costs, index, master.entries[start : start + column.size])
    for entry in range(start, start + column.size):
        column.cost += costs.candidate[layout.types[index].first + master.entries[entry]]


@inner_kernel
def _load_prices(
    layout: Types, costs: TimetableCosts, master: Master, space: PricingSpace, index: int, has_noise: bool
) -> None:
    kind = layout.types[index]
    for at in range(kind.first, kind.end):
        unit = layout.candidates[at].unit
        price = master.price[unit] + (
            master.price[master.pool_row[unit]] if master.pool_row[unit] != NONE else 0.0
        )
        noise = signed(TIE_NOISE * draw(master)) if has_noise else signed(0)
        cost = costs.candidate[at] + signed(max(-BARRED / 2, min(price, 2.0 * BARRED))) + noise
        space.reduced_cost[at - kind.first] = cost
    space.tally[0].work += kind.end - kind.first


@inner_kernel
def _reassign(
    layout: Types, costs: TimetableCosts, master: Master, space: PricingSpace, job: tuple[int, int, int, int]
) -> None:
    """Give a type's people, one by one, the cheapest timetable at the prices of the next seats."""
    index, mode, tolerance, max_nodes = job
    shelf = master.shelves[index]
    for at in range(shelf.first, shelf.end):
        column = master.columns[at]
        while column.amount > 0:
            must_go = mode != PEOPLE and _overfilled(master, column) != NONE
            if mode == EVICT and not must_go:
                break
            place(master, column, -1.0)
            cutoff = (
                NO_TIMETABLE if must_go else signed(min(priced_cost(master, column), float(NO_TIMETABLE)))
            )
            _load_prices(layout, costs, master, space, index, True)
            while True:
                cheapest_timetable(layout, costs, space, index, (cutoff, tolerance, max_nodes))
                if mode == PEOPLE or not _bar_beyond_pool(layout, master, space, index):
                    break
            target = signed(at) if space.tally[0].size == NONE else _keep(layout, costs, master, space, index)
            place(master, master.columns[target], 1.0)
            if target == at:
                break


@inner_kernel
def _overfilled(master: Master, column: Any) -> int:
    """One of the column's rows that has more people than seats, or NONE."""
    for entry in range(column.start, column.start + column.num_rows):
        if _free_seats(master, master.entries[entry]) < 0:
            return signed(master.entries[entry])
    return signed(NONE)


@inner_kernel
def _free_seats(master: Master, row: int) -> float:
    return master.segments[master.rows[row].end - 1].end - master.rows[row].load


@inner_kernel
def _bar_beyond_pool(layout: Types, master: Master, space: PricingSpace, index: int) -> bool:
    """If the timetable found needs more seats of a pool than are free, bar one of its candidates there."""
    first = layout.types[index].first
    for at in range(space.tally[0].size):
        pool, needed = master.pool_row[layout.candidates[first + space.best[at]].unit], signed(1)
        if pool != NONE:
            for before in range(at):
                needed += master.pool_row[layout.candidates[first + space.best[before]].unit] == pool
            if needed > _free_seats(master, pool):
                space.reduced_cost[space.best[at]] = BARRED
                return True
    return False


@noalloc_kernel
def _keep(layout: Types, costs: TimetableCosts, master: Master, space: PricingSpace, index: int) -> int:
    """Make the timetable found a column, if need be instead of the dearest empty one, or give NONE."""
    shelf, best, size = master.shelves[index], space.best, space.tally[0].size
    for at in range(1, size):
        while at and best[at - 1] > best[at]:
            best[at - 1], best[at], at = best[at], best[at - 1], at - 1
    shelf.sweep_at, target, dearest = 0.0, signed(NONE), -float(NO_TIMETABLE)
    for at in range(shelf.first, shelf.end):
        column, same = master.columns[at], signed(0)
        while (
            same < min(size, column.size)
            and master.entries[column.start + column.num_rows + same] == best[same]
        ):
            same += 1
        if same == size == column.size:
            return at
        if column.amount == 0 and priced_cost(master, column) > dearest:
            target, dearest = signed(at), priced_cost(master, column)
    if shelf.end < shelf.limit:
        target = signed(shelf.end)
        shelf.end += 1
    if target != NONE:
        column = master.columns[target]
        entry = column.start
        for at in range(size):
            unit = layout.candidates[layout.types[index].first + best[at]].unit
            master.entries[entry], master.entries[entry + 1] = unit, master.pool_row[unit]
            entry += 1 + (master.pool_row[unit] != NONE)
        for at in range(size):
            master.entries[entry + at] = best[at]
        column.num_rows, column.size = entry - column.start, size
        _charge(layout, costs, master, index, column)
    return target


@inner_kernel
def _drop_stale(master: Master, shelf: Any) -> None:
    limit = cheapest(master, shelf)[1] + STALE * master.control[0].penalty
    for at in range(shelf.end - 1, shelf.first - 1, -1):
        column = master.columns[at]
        if column.amount == 0 and priced_cost(master, column) > limit:
            shelf.end -= 1
            last, start = master.columns[shelf.end], column.start
            master.columns[at] = last
            last.start, last.amount = start, 0.0
