"""Rows that round a share of a unit's people to whole people, which the relaxation would not."""

from functools import cache
from itertools import pairwise

import numpy as np

from solvers.arrays import Integers, expand_ranges
from solvers.flow.rules.base import UNBOUNDED, Rows

MAX_SEATS = 500
"""On a larger unit, a fraction of one person hardly moves the bound."""


def share_cuts(rows: Rows, column_unit: Integers, seats: Integers) -> Rows:
    """Tighten each row of one unit that weighs one sort of option against another, as a quota's share does.

    The cuts are the sides of the convex hull of the two counts. `column_unit` is negative but for options.
    """
    length = np.bincount(rows.row, minlength=len(rows.low))
    used = np.flatnonzero(length)
    first, unit = (np.cumsum(length) - length)[used], column_unit[rows.column]
    (up, down), (last, own) = (
        (np.maximum.reduceat(values, first), np.minimum.reduceat(values, first))
        for values in (rows.coefficient, unit)
    )
    is_extreme = rows.coefficient == np.repeat(up, length[used])
    is_extreme |= rows.coefficient == np.repeat(down, length[used])
    fits = (up > 0) & (down < 0) & (own == last) & (own >= 0) & np.logical_and.reduceat(is_extreme, first)
    fits &= (rows.low[used] == -UNBOUNDED) & (rows.high[used] >= 0) & (seats[own] <= MAX_SEATS)
    shapes = np.column_stack([up, down, rows.high[used], seats[own]])[fits].tolist()
    sides = [
        (place, *side)
        for place, shape in zip(np.flatnonzero(fits), shapes, strict=True)
        for side in _hull(*shape)
    ]
    place, of_up, of_down, high = np.array(sides, np.int64).reshape(-1, 4).T
    entry, cut = expand_ranges(first[place], first[place] + length[used][place])
    coefficient = np.where(rows.coefficient[entry] > 0, of_up[cut], of_down[cut])
    return Rows.grouped(cut, rows.column[entry], coefficient, high=high[cut], clause=0)


@cache
def _hull(up: int, down: int, high: int, seats: int) -> list[tuple[int, int, int]]:
    """The new sides a x + b y <= c of the whole x, y >= 0 with up x + down y <= high and x + y <= seats.

    >>> _hull(3, -2, 0, 7)  # at most 40% of 7 seats
    [(1, 0, 2)]
    """
    corners: list[tuple[int, int]] = []
    for y in range(seats + 1):
        x = min((high - down * y) // up, seats - y)
        while len(corners) > 1:
            (x0, y0), (x1, y1) = corners[-2:]
            if (x1 - x0) * (y - y0) > (x - x0) * (y1 - y0):
                break
            corners.pop()
        corners.append((x, y))
    sides = []
    for (x0, y0), (x1, y1) in pairwise(corners):
        divisor = int(np.gcd(y1 - y0, x1 - x0))
        a, b = (y1 - y0) // divisor, (x0 - x1) // divisor
        c = a * x0 + b * y0
        if (a, b, c) != (1, 1, seats) and (a * down != b * up or c * up != a * high):
            sides.append((a, b, c))
    return sides
