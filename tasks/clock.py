"""A crew's times as people read them: on the clock, if that is how the starts were written."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import polars as pl

from tasks.words import amount, count

CLOCK = "clock"
"""The name, among a run's inputs, of one row with the fields of `DayClock`. Only clock times make it."""


@dataclass(frozen=True)
class DayClock:
    """Puts times in words. Without a `unit` they stay plain numbers.

    >>> DayClock("minutes", 60).moment(564), DayClock("hours", 3600).moment(25.51), DayClock().moment(564)
    ('09:24', '01:30:36 (+1 day)', '564')
    """

    unit: str | None = None
    seconds: int = 1  # in one unit

    @classmethod
    def of(cls, inputs: Mapping[str, pl.DataFrame]) -> Self:
        return cls(**inputs[CLOCK].row(0, named=True)) if CLOCK in inputs else cls()

    def moment(self, time: float) -> str:
        if self.unit is None:
            return amount(time)
        minutes, second = divmod(round(time * self.seconds), 60)
        days, minute = divmod(minutes, 24 * 60)
        text = f"{minute // 60:02}:{minute % 60:02}" + (f":{second:02}" if second else "")
        return f"{text} (+{count(days, 'day')})" if days else text

    def length(self, time: float) -> str:
        if self.unit is None:
            return amount(time)
        return f"{amount(time)} {self.unit.removesuffix('s') if time == 1 else self.unit}"

    def with_moments(self, assignments: pl.DataFrame) -> pl.DataFrame:
        """The table with `start` and `end` as clock times, if there is a clock."""
        if self.unit is None:
            return assignments
        return assignments.with_columns(
            pl.Series(
                name, [None if time is None else self.moment(time) for time in assignments[name]], pl.String
            )
            for name in ("start", "end")
        )
