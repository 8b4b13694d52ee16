"""When each unit meets, and how to say so."""

import datetime as dt
import itertools
from collections.abc import Sequence

import polars as pl

TIME_COLUMNS = ("weekday", "date", "start", "end", "weeks")

_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def meetings_of_units(meetings: pl.DataFrame, units: pl.DataFrame) -> pl.DataFrame:
    """A row for each meeting of each unit: index, which is the unit's, and the time's columns."""
    units = units.select("course", "section", "slot").with_row_index()
    met = units.join(meetings, "course", suffix="_met")
    met = met.filter(
        (pl.col(f"{key}_met") == pl.col(key)) | pl.col(f"{key}_met").is_null() for key in ("section", "slot")
    )
    return met.select("index", *TIME_COLUMNS)


def describe_meetings(meetings: pl.DataFrame, size: int) -> pl.Series:
    """For each index up to `size`, its times in words, such as "Mon Wed 09:00-10:15; Fri 14:00-15:00"."""
    days = meetings.sort("date", "weekday", "start").group_by(
        "index", "start", "end", "weeks", maintain_order=True
    )
    words: list[str | None] = [None] * size
    for index, start, end, weeks, weekdays, dates in days.agg("weekday", "date").iter_rows():
        names = dict.fromkeys(map(day_name, weekdays, dates))
        text = f"{' '.join(names)} {clock(start)}" + (f"-{clock(end)}" if end > start + 1 else "")
        text += f" (weeks {week_runs(weeks)})" if weeks else ""
        words[index] = f"{words[index]}; {text}" if words[index] else text
    return pl.Series(words, dtype=pl.String)


def day_name(weekday: int, date: dt.date | None) -> str:
    return f"{_DAYS[weekday]} {date}" if date else _DAYS[weekday]


def clock(minutes: int) -> str:
    """
    >>> clock(545), clock(1800)
    ('09:05', '06:00')
    """
    return f"{minutes // 60 % 24:02}:{minutes % 60:02}"


def week_runs(numbers: Sequence[int]) -> str:
    """
    >>> week_runs([1, 2, 3, 10])
    '1-3, 10'
    """
    groups = itertools.groupby(enumerate(sorted(set(numbers))), lambda pair: pair[1] - pair[0])
    runs = [[number for _, number in run] for _, run in groups]
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
