"""The published lottery: the order in which the solvers get the ids. See docs/reference/fairness.md."""

import hashlib
from collections.abc import Iterable

import numpy as np
import polars as pl
from numpy.typing import NDArray

from tasks.records import Previous, Validated

_PEOPLE_AND_UNITS = {
    "students": ("students", "student", "courses", "course"),
    "tasks": ("tasks", "task", "units", "unit"),
}


def draw_people(validated: Validated, previous: Previous | None) -> pl.DataFrame:
    """The table `students` or `tasks`, in the order of the lottery."""
    people, person, units, unit = _PEOPLE_AND_UNITS[str(validated.kind)]
    tables, history = validated.tables, previous.history if previous else None
    drawn = draw_tasks(tables[people], person, validated.settings.seed, tables[units][unit])
    return drawn if history is None else drawn[_worst_off_first(drawn[person], history)]


def draw_tasks(table: pl.DataFrame, key: str, seed: int, unit_ids: Iterable[str] = ()) -> pl.DataFrame:
    """The rows by rising ticket. A ticket depends on the seed, the units' ids and the row's own id alone.

    >>> table = pl.DataFrame({"task": ["a", "b", "c"]})
    >>> draw_tasks(table, "task", 1).equals(draw_tasks(table.reverse(), "task", 1))
    True
    """
    lines = "".join(f"{line}\n" for line in (seed, *sorted(set(unit_ids))))
    draw = int(hashlib.sha256(lines.encode()).hexdigest()[:16], 16)
    ids = table[key].cast(pl.String)
    tickets = _tickets(ids, draw)
    order = np.argsort(tickets)
    if (np.diff(tickets[order]) == 0).any():
        order = np.lexsort((ids.rank("ordinal").to_numpy(), tickets))
    return table[order]


def draw_units(table: pl.DataFrame, key: str, seed: int) -> pl.DataFrame:
    """Order units by a draw of their own, so that no unit is favoured where nobody minds which they get."""
    return draw_tasks(table, key, seed)


def _worst_off_first(ids: pl.Series, history: pl.DataFrame) -> pl.Series:
    """The places of `ids`, from the person who fared worst in `history` to the one who fared best.

    Equals keep last night's order, with its losers first. That makes a queue, in which everyone's turn comes
    even if it takes more nights than `history` has.
    """
    last = pl.col("night") == 1
    fared = history.group_by("task").agg(
        pl.col("missed").sum(),
        pl.col("total").sum().round(6),
        pl.col("missed", "total", "lottery").filter(last).first().name.prefix("last_"),
    )
    people = pl.DataFrame({"task": ids}).with_row_index().join(fared, "task", "left").fill_null(0)
    worst_first = (-pl.col(name) for name in ("missed", "total", "last_missed", "last_total"))
    return people.sort(*worst_first, "last_lottery", "index")["index"]


def _tickets(ids: pl.Series, draw: int) -> NDArray[np.uint64]:
    """Mix each id's UTF-8 bytes into the draw, one byte of all ids at a time."""
    text = np.frombuffer(ids.str.join("").item().encode(), np.uint8)
    length = ids.str.len_bytes().to_numpy().astype(np.int64)
    start, tickets, rows = np.cumsum(length) - length, np.full(len(ids), draw, np.uint64), np.arange(len(ids))
    for place in range(length.max(initial=0)):
        rows = rows[length[rows] > place]
        tickets[rows] = _mix(tickets[rows] ^ text[start[rows] + place])
    return tickets


def _mix(values: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The SplitMix64 bijection, spelt out because no library promises the same stream in its next version."""
    values = (values + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    values = (values ^ (values >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ (values >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return values ^ (values >> np.uint64(31))
