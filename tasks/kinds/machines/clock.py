"""The user's times, numbers or dates, as whole ticks from the earliest release, and back."""

import datetime as dt
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import polars as pl

from solvers.arrays import Integers
from tasks.scaling import common_scale, scaled
from tasks.words import amount

MICROSECONDS = {"seconds": 10**6, "minutes": 60 * 10**6, "hours": 3600 * 10**6, "days": 86400 * 10**6}
EPOCH = dt.datetime(1970, 1, 1)


@dataclass(frozen=True)
class Clock:
    """`origin` and `tick` count parts, of which `parts` make one unit of time. With dates: microseconds."""

    origin: int
    tick: int
    parts: int
    time_unit: str | None  # None if the times are numbers

    def length(self, ticks: Fraction | int) -> float:
        return float(Fraction(ticks) * self.tick / self.parts)

    def time(self, ticks: Fraction | int) -> float:
        return float((self._zero + Fraction(ticks) * self.tick) / self.parts)

    def times(self, readings: Integers, speeds: Integers) -> pl.Series:
        """The times that machines of these speeds mean by these readings of their clocks."""
        pairs = zip(readings.tolist(), speeds.tolist(), strict=True)
        times = [
            (self._zero * speed + reading * self.tick) / (speed * self.parts) for reading, speed in pairs
        ]
        return pl.Series(times, dtype=pl.Float64)

    def dates(self, readings: Integers, speeds: Integers) -> pl.Series:
        """Likewise, to the nearest microsecond."""
        pairs = zip(readings.tolist(), speeds.tolist(), strict=True)
        moments = [self.origin + (2 * reading * self.tick + speed) // (2 * speed) for reading, speed in pairs]
        return pl.Series(moments, dtype=pl.Int64).cast(pl.Datetime("us"))

    def is_in_calendar(self, ticks: Fraction) -> bool:
        last = (dt.datetime.max - EPOCH) // dt.timedelta(microseconds=1)
        return self.time_unit is None or self.origin + ticks * self.tick <= last

    def say_length(self, ticks: Fraction | int) -> str:
        text = amount(self.length(ticks))
        if self.time_unit is None:
            return text
        return f"{text} {self.time_unit.removesuffix('s') if text == '1' else self.time_unit}"

    def say_time(self, ticks: Fraction | int) -> str:
        if self.time_unit is None:
            return amount(self.time(ticks))
        microseconds = self.origin + ticks * self.tick
        if ticks.denominator > 1:  # not a time that the user gave
            microseconds -= microseconds % 10**6
        moment = EPOCH + dt.timedelta(microseconds=int(microseconds))
        return moment.isoformat(" ", "auto" if moment.second or moment.microsecond else "minutes")

    @property
    def _zero(self) -> int:
        """Results count from the origin if the times are dates, and else from the user's own zero."""
        return 0 if self.time_unit else self.origin


def to_ticks(release: pl.Series, due: pl.Series, time_unit: str | None) -> tuple[Clock, Integers, Integers]:
    """The clock with the longest tick that makes every release and due date whole, and those."""
    times = pl.concat([release, due])
    if times.dtype != pl.Datetime:
        parts, time_unit = common_scale(times), None
        whole = scaled(times, parts)
    else:
        parts, whole = MICROSECONDS[str(time_unit)], times.dt.epoch("us").to_numpy()
    origin = int(whole[: len(release)].min())
    tick = int(np.gcd.reduce(whole - origin)) or parts
    ticks = (whole - origin) // tick
    return Clock(origin, tick, parts, time_unit), ticks[: len(release)], ticks[len(release) :]
