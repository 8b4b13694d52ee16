"""One worker's knapsack: the most profit that fits in the worker's room, by dynamic programming.

A table has a column for each amount of time. It counts the time of the items kept, or of those dropped,
whichever needs fewer columns. If there would still be too many, a column stands for several units, and
times are rounded in the worker's favour. So every value is an integer that is at least the true optimum.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Integers, Mask
from solvers.kernel import kernel

MAX_COLUMNS = 2048
COLUMNS_PER_ITEM = 64
IMPOSSIBLE = -(2**61)
FORWARD, BACKWARD = np.False_, np.True_  # Numba would compile `fill` once for each plain literal


class Scratch(NamedTuple):
    items: Integers  # the options that have a profit
    width: Integers  # of each item, in columns
    gain: Integers  # of marking an item: its profit if that means keeping it, else minus its profit
    forward: Integers  # rows of a table, one after another: row k holds the best of the first k items
    backward: Integers  # likewise for the last k


class Shape(NamedTuple):
    num_items: int
    time: int  # of all the items
    profit: int
    is_dropping: bool
    unit: int  # the time that a column stands for
    columns: int


def make_scratch(most_items: int) -> Scratch:
    lists = (np.empty(most_items, np.int64) for _ in range(3))
    tables = (np.empty((most_items + 1) * (MAX_COLUMNS + 2), np.int64) for _ in range(2))
    return Scratch(*lists, *tables)


@kernel
def lay_out(scratch: Scratch, time: Integers, profit: Integers, room: int, reach: int | np.int64) -> Shape:
    """List the items and size their table, so that it answers for any room down to `room - reach`."""
    items = scratch.items
    num_items = all_time = all_profit = 0
    for option in range(len(time)):
        if profit[option] > 0:
            items[num_items] = option
            num_items += 1
            all_time += time[option]
            all_profit += profit[option]
    excess = max(0, all_time - room + int(reach))
    is_dropping, span = excess < room, min(excess, room)
    columns = min(MAX_COLUMNS, COLUMNS_PER_ITEM * (num_items + 1))
    unit = 1 if span <= MAX_COLUMNS else span // columns + 1
    for item in range(num_items):
        option = items[item]
        scratch.width[item] = (time[option] + (unit - 1) * is_dropping) // unit
        scratch.gain[item] = -profit[option] if is_dropping else profit[option]
    return Shape(
        num_items, all_time, all_profit, is_dropping, unit, (span + (unit - 1) * is_dropping) // unit + 1
    )


@kernel
def fill(table: Integers, width: Integers, gain: Integers, shape: Shape, is_backward: np.bool_) -> None:
    """Column c holds the best gain from keeping at most c, or from dropping at least c."""
    columns = np.uint64(shape.columns)  # unsigned indices let the loops be vectorised
    for column in range(columns):
        table[column] = IMPOSSIBLE if shape.is_dropping and column else 0
    for row in range(shape.num_items):
        item = shape.num_items - 1 - row if is_backward else row
        shift, worth = min(np.uint64(width[item]), columns), gain[item]
        above = np.uint64(row) * columns
        here = above + columns
        overshoot = worth if shape.is_dropping else IMPOSSIBLE
        for column in range(shift):
            table[here + column] = max(table[above + column], overshoot)
        for column in range(columns - shift):
            table[here + shift + column] = max(table[above + shift + column], table[above + column] + worth)


@kernel
def pack(scratch: Scratch, shape: Shape, is_kept: Mask) -> int:
    """The best profit. Marks the options that earn it."""
    table, column = scratch.forward, shape.columns - 1
    fill(table, scratch.width, scratch.gain, shape, FORWARD)
    best = table[shape.num_items * shape.columns + column]
    for item in range(shape.num_items - 1, -1, -1):
        is_marked = table[(item + 1) * shape.columns + column] != table[item * shape.columns + column]
        is_kept[scratch.items[item]] = is_marked != shape.is_dropping
        if is_marked:
            column = max(0, column - scratch.width[item])
    return best + shape.profit * shape.is_dropping


@kernel
def weigh_options(
    scratch: Scratch, time: Integers, profit: Integers, room: int, with_it: Integers, without_it: Integers
) -> tuple[int, Shape]:
    """The best profit; and for each option, which must fit the room, the best with it and without it."""
    longest = 0
    for duration in time:
        longest = max(longest, duration)
    shape = lay_out(scratch, time, profit, room, longest)
    fill(scratch.forward, scratch.width, scratch.gain, shape, FORWARD)
    fill(scratch.backward, scratch.width, scratch.gain, shape, BACKWARD)
    last_row = scratch.forward[shape.num_items * shape.columns :]
    start = shape.profit * shape.is_dropping
    best = start + last_row[_column(shape, shape.time, room)]
    item = 0
    for option in range(len(time)):
        left = room - time[option]
        if profit[option] <= 0:
            with_it[option] = profit[option] + start + last_row[_column(shape, shape.time, left)]
            without_it[option] = best
            continue
        before = scratch.forward[item * shape.columns :]
        after = scratch.backward[(shape.num_items - 1 - item) * shape.columns :]
        others, rest = shape.time - time[option], start - profit[option] * shape.is_dropping
        with_it[option] = profit[option] + rest + _join(before, after, _column(shape, others, left))
        without_it[option] = rest + _join(before, after, _column(shape, others, room))
        item += 1
    return best, shape


@kernel
def _column(shape: Shape, offered: int, room: int) -> int:
    """The column that answers for `room`, when the items on offer take `offered` together."""
    if shape.is_dropping:
        return (max(0, offered - room) + shape.unit - 1) // shape.unit
    return room // shape.unit


@kernel
def _join(before: Integers, after: Integers, column: int) -> int:
    best, last = IMPOSSIBLE, np.uint64(column)
    for split in range(np.uint64(column + 1)):
        best = max(best, before[split] + after[last - split])
    return best
