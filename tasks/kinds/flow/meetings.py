"""When units meet: which ones overlap each other or a busy time, and how to say so."""

import datetime as dt
import itertools
from collections.abc import Sequence

import numpy as np
import polars as pl

from solvers.arrays import Integers, expand_ranges

DAY = 24 * 60
WEEK = 7 * DAY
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


def clash_cliques(meetings: pl.DataFrame, num_units: int) -> tuple[Integers, Integers]:
    """The largest sets of two or more units that meet at one moment, as pairs of clique and unit.

    Such a set is complete at the last start before some end (the maximal cliques of an interval graph).
    """
    from scipy import sparse  # slow to import

    [(unit, start, end)] = _occurrences(meetings)
    starts = np.unique(start)
    moments = np.unique(starts[starts.searchsorted(end) - 1])
    moment, meeting = expand_ranges(moments.searchsorted(start), moments.searchsorted(end))
    members = pl.DataFrame({"moment": moment, "unit": unit[meeting]}).group_by("moment")
    sets = members.agg(pl.col("unit").unique().sort())["unit"].unique().sort()
    size = sets.list.len().to_numpy().astype(np.int64)
    clique, unit = (
        np.repeat(np.arange(len(size)), size),
        sets.explode().drop_nulls().to_numpy().astype(np.int64),
    )
    member = sparse.csr_array((np.ones(len(unit), np.int32), (clique, unit)), (len(size), num_units))
    shared = (member @ member.T).tocoo()
    is_kept = size > 1
    is_kept[shared.row[(shared.data == size[shared.row]) & (shared.row != shared.col)]] = False
    return (np.cumsum(is_kept) - 1)[clique[is_kept[clique]]], unit[is_kept[clique]]


def overlaps(first: pl.DataFrame, second: pl.DataFrame) -> pl.DataFrame:
    """The pairs of an index of `first` and one of `second` whose times overlap, as first and second."""
    one, other = _occurrences(first, second)
    (a, b), (d, c) = _starting_within(one, other), _starting_within(other, one)
    return pl.DataFrame({"first": np.append(a, c), "second": np.append(b, d)}).unique()


def _starting_within(outer: Sequence[Integers], inner: Sequence[Integers]) -> tuple[Integers, Integers]:
    order = np.argsort(inner[1])
    place, which = expand_ranges(*(inner[1][order].searchsorted(edge) for edge in outer[1:]))
    return outer[0][which], inner[0][order[place]]


def _occurrences(*tables: pl.DataFrame) -> list[tuple[Integers, Integers, Integers]]:
    """For each table, the index, start and end of every time that a row takes place, on one axis of minutes.

    A row with no weeks and no date takes place in each week that any row names, and in those on either side.
    """
    week_of_date = (pl.col("date").cast(pl.Int64) + 3) // 7  # day 0 is a Thursday
    weeks = pl.when(pl.col("date").is_null()).then("weeks").otherwise(pl.concat_list(week_of_date))
    dated = [table.with_columns(weeks=weeks).explode("weeks") for table in tables]
    named = np.unique(np.concatenate([[0], *(table["weeks"].drop_nulls() for table in dated)]))
    every = pl.DataFrame({"weeks": np.unique([named - 1, named, named + 1])})
    found = []
    for table in dated:
        weekly = table.filter(pl.col("weeks").is_null()).drop("weeks").join(every, how="cross")
        table = pl.concat([table.drop_nulls("weeks"), weekly], how="diagonal_relaxed")
        midnight = pl.col("weeks") * WEEK + pl.col("weekday").cast(pl.Int64) * DAY
        ending = pl.max_horizontal(
            "end", pl.col("start") + 1
        )  # a meeting with no length still has its moment
        index, start, end = table.select(
            "index", start=midnight + pl.col("start"), end=midnight + ending
        ).cast(pl.Int64)
        found.append((index.to_numpy(), start.to_numpy(), end.to_numpy()))
    return found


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
