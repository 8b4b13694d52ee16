"""The master problem: how many people of each type get each known timetable (a *column*).

It is solved by the method of multipliers. The seats of each row are priced by an augmented Lagrangian: the
row's multiplier, plus `penalty` times the load beyond its seats. A sweep moves the people of each type to
its cheapest column, and then moves each multiplier towards its row's price. Moving fractions of people solves
the linear program. Moving whole people is a local search, which ends in a plan when no multiplier moves.

Invariant: each row's load is that of the columns' amounts, and its price is that of load + `offset`.
"""

from typing import Any, NamedTuple

import numpy as np

from solvers.arrays import Floats, Indices, Integers
from solvers.flow.timetable.records import record
from solvers.kernel import inner_kernel, noalloc_kernel, signed

TINY = 1e-7
"""A smaller amount of people is rounding error."""

NEARLY_THERE = 1e-3
"""A multiplier that is within so many seats of its price goes the whole way, so that it comes to rest."""

NOTICE = 0.02
"""Of the penalty: a price that has moved so far is told to the types that list its row."""

ROW = record(load="f8", multiplier="f8", origin="f8", told="f8", first="i4", end="i4")
"""Its segments run from `first` up to `end`. `origin` is the multiplier at the last pricing."""

SEGMENT = record(end="f8", cost="f8")

SHELF = record(first="i4", end="i4", limit="i4", drift="f8", sweep_at="f8", price_at="f8")
"""A type's columns run from `first` up to `end`, with room up to `limit`.

`drift` adds up how far the prices of its rows have moved. The type rests until that reaches either mark.
"""

COLUMN = record(amount="f8", cost="f8", start="i8", num_rows="i4", size="i4")
"""From `start`, the entries hold its rows, a pool once for each of its units, and then its candidates."""

CONTROL = record(penalty="f8", offset="f8", step="f8", noise="f8", doubt="f8", random="u8")
"""`offset` is a half while people are whole, so that a price is that of the next seat, and otherwise 0.

`step` is the share of the way that a multiplier moves, and `noise` the most that is added to break a tie.
`doubt` adds up what a bound has lost to pricing that was cut short.
"""


class Master(NamedTuple):
    """The arrays of the master problem. Costs and prices are scaled."""

    rows: np.ndarray
    price: Floats
    segments: np.ndarray
    pool_row: Indices  # of each unit, or NONE
    first_listener: Integers  # for each row, and one more
    listeners: Indices  # the types that list each row
    shelves: np.ndarray
    columns: np.ndarray
    entries: Indices
    change: Integers  # of each row; all 0 between uses
    control: np.ndarray


@noalloc_kernel
def refresh(master: Master) -> None:
    """Work out the loads and prices anew, so that no rounding error stays."""
    for row in range(len(master.rows)):
        master.rows[row].load = 0
    for index in range(len(master.shelves)):
        for at in range(master.shelves[index].first, master.shelves[index].end):
            column = master.columns[at]
            for entry in range(column.start, column.start + (column.num_rows if column.amount else 0)):
                master.rows[master.entries[entry]].load += column.amount
    for row in range(len(master.rows)):
        master.price[row] = _price_at(master, row, master.control[0].offset)


@noalloc_kernel
def sweep(master: Master, max_sweeps: int, reach: float) -> float:
    """Sweep so often, or until no multiplier moves. Return the seats by which the last sweep missed that.

    No multiplier moves by more than `reach`, since the columns that would hold it back are not yet known.
    """
    is_whole, size, missed = master.control[0].offset > 0, len(master.shelves), 0.0
    for row in range(len(master.rows)):
        master.rows[row].origin = master.rows[row].multiplier
    for _ in range(max_sweeps):
        index, stride = int(draw(master) * size), 1 if draw(master) < 0.5 else size - 1
        for _ in range(size):
            index += stride - size * (index + stride >= size)
            shelf = master.shelves[index]
            if shelf.sweep_at <= shelf.drift and shelf.end - shelf.first > 1:
                lead = _move_people(master, shelf) if is_whole else move_fractions(master, shelf)
                shelf.sweep_at = shelf.drift + lead
        missed = _move_multipliers(master, reach)
        if missed < TINY:
            break
    return missed


@noalloc_kernel
def round_amounts(master: Master) -> None:
    """Take each type's fractions away, and put as many whole people on the cheapest columns."""
    for index in range(len(master.shelves)):
        shelf, people = master.shelves[index], 0.0
        for at in range(shelf.first, shelf.end):
            whole = np.floor(master.columns[at].amount + TINY)
            people += master.columns[at].amount - whole
            place(master, master.columns[at], whole - master.columns[at].amount)
            master.columns[at].amount = whole
        for _ in range(int(people + 0.5)):
            place(master, master.columns[cheapest(master, shelf)[0]], 1.0)


@inner_kernel
def draw(master: Master) -> float:
    """A random number from 0 up to 1, by a linear congruential generator."""
    control = master.control[0]
    control.random = control.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return signed(control.random >> np.uint64(11)) / 2.0**53


@inner_kernel
def priced_cost(master: Master, column: Any) -> float:
    """A column's cost, with the prices of its seats."""
    cost = column.cost
    for entry in range(column.start, column.start + column.num_rows):
        cost += master.price[master.entries[entry]]
    return cost


@inner_kernel
def cheapest(master: Master, shelf: Any) -> tuple[int, float, float]:
    """A type's cheapest column, its priced cost, and that of the runner-up."""
    best, least, second, noise = signed(shelf.first), np.inf, np.inf, master.control[0].noise
    for at in range(shelf.first, shelf.end):
        cost = priced_cost(master, master.columns[at]) + (noise * draw(master) if noise else 0.0)
        if cost < least:
            best, least, second = signed(at), cost, least
        else:
            second = min(second, cost)
    return best, least, second


@inner_kernel
def place(master: Master, column: Any, amount: float) -> None:
    """Add people to a column, or take them off it."""
    column.amount += amount
    for entry in range(column.start, column.start + column.num_rows):
        row = master.entries[entry]
        master.rows[row].load += amount
        master.price[row] = _price_at(master, row, master.control[0].offset)


@noalloc_kernel
def move_fractions(master: Master, shelf: Any) -> float:
    """Move people to the cheapest column until it is no cheaper. If it had them all, return its lead."""
    best, least, second = cheapest(master, shelf)
    target, lead = master.columns[best], second - least
    for at in range(shelf.first, shelf.end):
        column = master.columns[at]
        if at != best and column.amount > 0:
            lead, gain = 0.0, priced_cost(master, column) - priced_cost(master, target)
            if gain > 0:
                amount = gain / (master.control[0].penalty * _distance(master, column, target) + TINY)
                amount = column.amount if amount > column.amount - TINY else amount
                place(master, column, -amount)
                place(master, target, amount)
    return lead


@inner_kernel
def _move_people(master: Master, shelf: Any) -> float:
    """Move people one by one to their cheapest column. If nobody moves, return the least lead of theirs."""
    lead = np.inf
    for at in range(shelf.first, shelf.end):
        while master.columns[at].amount > 0:
            place(master, master.columns[at], -1.0)
            best, least, second = cheapest(master, shelf)
            place(master, master.columns[best], 1.0)
            lead = min(lead, second - least if best == at else 0.0)
            if best == at:
                break
    return lead


@inner_kernel
def _distance(master: Master, column: Any, other: Any) -> int:
    """The squared distance between two columns' rows, which bounds how fast a move evens out their costs."""
    for entry in range(column.start, column.start + column.num_rows):
        master.change[master.entries[entry]] += 1
    for entry in range(other.start, other.start + other.num_rows):
        master.change[master.entries[entry]] -= 1
    distance = signed(0)
    for each in (column, other):
        for entry in range(each.start, each.start + each.num_rows):
            distance += master.change[master.entries[entry]] ** 2
            master.change[master.entries[entry]] = 0
    return distance


@inner_kernel
def _price_at(master: Master, index: int, offset: float) -> float:
    """A row's price: the cost of a seat within a segment, and rising with the load from one to the next."""
    row, between = master.rows[index], np.inf
    for at in range(row.first, row.end):
        segment = master.segments[at]
        price = row.multiplier + master.control[0].penalty * (row.load + offset - segment.end)
        if price <= segment.cost:
            return min(between, segment.cost)
        between = price
    return between


@inner_kernel
def _move_multipliers(master: Master, reach: float) -> float:
    """Move each multiplier towards its row's price. Return by how many seats, in all, they differed."""
    control, missed = master.control[0], 0.0
    for index in range(len(master.rows)):
        row, price = master.rows[index], _price_at(master, index, 0.0)
        if price != row.multiplier:
            seats = abs(price - row.multiplier) / control.penalty
            moved = (
                row.multiplier + (price - row.multiplier) * control.step if seats > NEARLY_THERE else price
            )
            row.multiplier = min(max(moved, row.origin - reach), row.origin + reach)
            master.price[index], missed = _price_at(master, index, control.offset), missed + seats
        drift = abs(price - row.told)
        if drift > NOTICE * control.penalty:
            row.told = price
            for at in range(master.first_listener[index], master.first_listener[index + 1]):
                master.shelves[master.listeners[at]].drift += drift
    return missed
