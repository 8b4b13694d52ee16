"""One worker's 0-1 knapsack: the most profit from tasks that fit in a capacity, by dynamic programming.

A table has a column for each amount of time. It counts the time of the items kept, or of those dropped,
whichever needs fewer columns. If there would still be too many, a column stands for several units, and
times are rounded in the worker's favour. So every value is an integer that is at least the true optimum.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Integers, Mask
from solvers.kernel import kernel

MAX_COLUMNS = 2048  # more columns round less, but time and memory grow with them
MAX_ITEMS = 4000  # the tables of so many take 130 MB
COLUMNS_PER_ITEM = 64  # rounding loses up to a column an item, so few items need few columns
IMPOSSIBLE = -(2**61)
FORWARD, BACKWARD = np.False_, np.True_  # Numba would compile `_fill` once for each plain literal


class Workspace(NamedTuple):
    """Arrays that every knapsack of a search reuses."""

    items: Integers  # the options that have a profit
    width: Integers  # of each item, in columns
    gain: Integers  # of marking an item: its profit if that means keeping it, else minus its profit
    forward: Integers  # rows of a table, one after another: row k holds the best of the first k items
    backward: Integers  # likewise for the last k


class TableShape(NamedTuple):
    """A knapsack's items in sum, and the layout of its table."""

    num_items: int
    time: int  # of all the items
    profit: int
    is_dropping: bool
    unit: int  # the time that a column stands for
    columns: int


def make_workspace(most_items: int) -> Workspace:
    """Allocate for knapsacks of up to `most_items`."""
    lists = (np.empty(most_items, np.int64) for _ in range(3))
    tables = (np.empty((most_items + 1) * (MAX_COLUMNS + 2), np.int64) for _ in range(2))
    return Workspace(*lists, *tables)


@kernel
def lay_out(space: Workspace, time: Integers, profit: Integers, capacity: int, reach: int) -> TableShape:
    """List the items and size their table, to answer for any capacity down to `capacity - reach`."""
    items = space.items
    num_items = all_time = all_profit = 0
    for option in range(len(time)):
        if profit[option] > 0:
            items[num_items] = option
            num_items += 1
            all_time += time[option]
            all_profit += profit[option]
    overflow = max(0, all_time - capacity + reach)
    is_dropping, span = overflow < capacity, min(overflow, capacity)
    columns = min(MAX_COLUMNS, COLUMNS_PER_ITEM * (num_items + 1))
    unit = 1 if span <= MAX_COLUMNS else span // columns + 1
    for item in range(num_items):
        option = items[item]
        space.width[item] = (time[option] + (unit - 1) * is_dropping) // unit
        space.gain[item] = -profit[option] if is_dropping else profit[option]
    columns = (span + (unit - 1) * is_dropping) // unit + 1
    return TableShape(num_items, all_time, all_profit, is_dropping, unit, columns)


@kernel
def _fill(table: Integers, width: Integers, gain: Integers, shape: TableShape, is_backward: np.bool_) -> None:
    """Fill a table, whose column c holds the best gain from keeping at most c, or dropping at least c."""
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
def pack(space: Workspace, shape: TableShape, is_kept: Mask) -> int:
    """Solve the knapsack that was laid out: return the best profit, and mark the options that earn it."""
    table, column = space.forward, shape.columns - 1
    _fill(table, space.width, space.gain, shape, FORWARD)
    best = table[shape.num_items * shape.columns + column]
    for item in range(shape.num_items - 1, -1, -1):
        is_marked = table[(item + 1) * shape.columns + column] != table[item * shape.columns + column]
        is_kept[space.items[item]] = is_marked != shape.is_dropping
        if is_marked:
            column = max(0, column - space.width[item])
    return best + shape.profit * shape.is_dropping


@kernel
def weigh_options(
    space: Workspace, time: Integers, profit: Integers, capacity: int, with_it: Integers, without_it: Integers
) -> tuple[int, TableShape]:
    """Return the best profit, and fill in the best with and without each option, which must fit alone."""
    longest = 0
    for duration in time:
        longest = max(longest, duration)
    shape = lay_out(space, time, profit, capacity, longest)
    _fill(space.forward, space.width, space.gain, shape, FORWARD)
    _fill(space.backward, space.width, space.gain, shape, BACKWARD)
    last_row = space.forward[shape.num_items * shape.columns :]
    start = shape.profit * shape.is_dropping
    best = start + last_row[_column(shape, shape.time, capacity)]
    item = 0
    for option in range(len(time)):
        left = capacity - time[option]
        if profit[option] <= 0:
            with_it[option] = profit[option] + start + last_row[_column(shape, shape.time, left)]
            without_it[option] = best
            continue
        before = space.forward[item * shape.columns :]
        after = space.backward[(shape.num_items - 1 - item) * shape.columns :]
        others, rest = shape.time - time[option], start - profit[option] * shape.is_dropping
        with_it[option] = profit[option] + rest + _join(before, after, _column(shape, others, left))
        without_it[option] = rest + _join(before, after, _column(shape, others, capacity))
        item += 1
    return best, shape


@kernel
def _column(shape: TableShape, offered: int, capacity: int) -> int:
    """The column that answers for `capacity`, when the items on offer take `offered` together."""
    if shape.is_dropping:
        return (max(0, offered - capacity) + shape.unit - 1) // shape.unit
    return capacity // shape.unit


@kernel
def _join(before: Integers, after: Integers, column: int) -> int:
    best, last = IMPOSSIBLE, np.uint64(column)
    for split in range(np.uint64(column + 1)):
        best = max(best, before[split] + after[last - split])
    return best


@kernel
def cut_to_core(time: Integers, profit: Integers, capacity: int, most: int, is_kept: Mask) -> tuple[int, int]:
    """Fix the items that a bound decides, and zero their `profit`. Return their gain and the capacity left.

    At any rate of profit per unit of time, no packing earns more than the capacity is worth plus the positive
    reduced profits. An item is decided if going against its reduced profit falls under a known packing.
    `is_kept` comes as any packing, and ends as the items fixed in. `most` caps rate x time against overflow.
    """
    rate = _critical_rate(time, profit, capacity, most)
    taken_time = taken_profit = earlier_time = earlier_profit = 0
    for item in range(len(time)):
        is_taken = profit[item] > rate * time[item]
        taken_time += time[item] * is_taken
        taken_profit += profit[item] * is_taken
        earlier_time += time[item] * is_kept[item]
        earlier_profit += profit[item] * is_kept[item]
    known = max(taken_profit * (taken_time <= capacity), earlier_profit * (earlier_time <= capacity))
    gap = taken_profit + rate * (capacity - taken_time) - known
    earned = 0
    for item in range(len(time)):
        reduced = profit[item] - rate * time[item]
        is_kept[item] = reduced > gap
        earned += profit[item] * (reduced > gap)
        capacity -= time[item] * (reduced > gap)
        profit[item] *= abs(reduced) <= gap
    return earned, capacity


@kernel
def _critical_rate(time: Integers, profit: Integers, capacity: int, most: int) -> int:
    """Bisect, to 1 part in 256, for the least rate at which the items that earn more than it all fit."""
    longest = all_time = 1
    all_profit = 0
    for item in range(len(time)):
        longest = max(longest, time[item])
        all_time += time[item] * (profit[item] > 0)
        all_profit += max(0, profit[item])
    if all_time <= capacity + 1:
        return 0
    low, high = 0, min(most // longest, all_profit // max(1, capacity) + 1)
    while high - low > 1 + (high >> 8):
        rate, wanted = (low + high) // 2, 0
        for item in range(len(time)):
            wanted += time[item] * (profit[item] > rate * time[item])
        low, high = (low, rate) if wanted <= capacity else (rate, high)
    return high
