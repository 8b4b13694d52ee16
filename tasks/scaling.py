"""Decimals become integers on the way in, so that solvers compare exactly."""

import math
from collections.abc import Mapping
from fractions import Fraction

import numpy as np
import polars as pl

from solvers.arrays import Floats, Integers
from solvers.search import TooLargeError

MAX_DECIMALS = 6
MAX_SCALED = 10**15
"""Float64 tells apart all decimals of up to 15 digits."""

MAX_CREW_SCALE = 10**9
"""Leaves a crew's times nine million units in all, within the 2^53 of exact arithmetic."""


def _floats(values: pl.Series | Floats) -> Floats:
    return values.drop_nulls().to_numpy() if isinstance(values, pl.Series) else values


def common_scale(*columns: pl.Series | Floats) -> int:
    """The least power of ten, up to a million, that makes every value whole. Nulls are passed over.

    >>> common_scale(pl.Series([1.0, 0.25, None]), np.array([0.1]))
    100
    """
    scale = 1
    for values in map(_floats, columns):
        while scale < 10**MAX_DECIMALS:
            values = values[np.rint(values * scale) / scale != values]
            if not len(values):
                break
            scale *= 10
    return scale


def crew_scale(tables: Mapping[str, pl.DataFrame], move_penalty: float) -> tuple[int, bool]:
    """A scale that makes all of a crew's times whole, even time / speed; or else six decimals, and False."""
    workers, times = tables["workers"], (tables["times"]["time"], tables["tasks"]["time"])
    scale = common_scale(*times, workers["start"], workers["max_time"], np.array([move_penalty]))
    speeds = workers["speed"].filter(workers["speed"] > 0).unique() if times[1].count() else ()
    scale *= math.lcm(*(exact(speed).numerator for speed in speeds))
    return (scale, True) if scale <= MAX_CREW_SCALE else (10**MAX_DECIMALS, False)


def scaled(values: pl.Series | Floats, scale: int) -> Integers:
    """`values` x `scale` as a new array of integers. Fill nulls first."""
    whole = np.rint((values.to_numpy() if isinstance(values, pl.Series) else values) * scale)
    largest = max(whole.max(initial=0), -whole.min(initial=0))
    if largest > MAX_SCALED:
        raise TooLargeError(
            f"{largest / scale:g} is too large to be exact beside numbers with {len(str(scale)) - 1} "
            f"decimals: the limit is {MAX_SCALED / scale:g}. Use fewer decimals or a larger unit."
        )
    return whole.astype(np.int64)


def unscaled(values: pl.Series, scale: int) -> pl.Series:
    """Back to decimals. Polars would multiply by the reciprocal, and 3 / 10 would not be 0.3.

    >>> unscaled(pl.Series([3, None]), 10).to_list()
    [0.3, None]
    """
    return pl.Series(values.to_numpy() / scale, nan_to_null=True)


def scaled_limit(limit: float | None, scale: int, most: int) -> int | None:
    """Scale a limit on a whole criterion that is at most `most`. Rounding down then changes nothing."""
    return None if limit is None else min(math.floor(exact(limit) * scale), most)


def rounded_up(value: int, scale: int) -> float:
    """The least number of six decimals that is at least `value` / `scale`.

    >>> rounded_up(1, 3)
    0.333334
    """
    return -(-value * 10**MAX_DECIMALS // scale) / 10**MAX_DECIMALS


def exact(value: float) -> Fraction:
    """The decimal that a user typed, to six places.

    >>> exact(0.1)
    Fraction(1, 10)
    """
    return Fraction(f"{round(value, MAX_DECIMALS)!r}")
