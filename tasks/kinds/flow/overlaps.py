"""Which units meet at the same time as each other, or at a busy time."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from solvers.arrays import Integers, expand_ranges

DAY = 24 * 60
WEEK = 7 * DAY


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
