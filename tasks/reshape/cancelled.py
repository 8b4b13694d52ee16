"""Rows that a column marks as cancelled or withdrawn. The mapping's `cancelled` leaves them out."""

import re

import polars as pl

from schemas.inputs.headers import find_header, tokens
from tasks.records import ROW
from tasks.reshape.cells import FLAGS
from tasks.reshape.ids import among
from tasks.reshape.state import TableState
from tasks.words import quoted, quoted_list, some

_GONE = (
    r"(?i)^\W*((cancell?ed|withdrawn|withdrew|inactive|discontinued|not (running|offered|active))\b|"
    r"(closed|dropped( out)?|left|suspended|abgesagt|abgemeldet|entf[aä]llt|f[aä]llt aus|annul[eé]e?|"
    r"annullat[oa]|cancelad[oa]|anulad[oa]|geannuleerd|vervallen|odwo[lł]an[eya])\W*$)"
)
MARKS = FLAGS | {"x": True}
"""The cells, in lower case, that say yes or no in a column of ticks."""

_SEATS = ("capacity", "max_capacity", "min_load")
_SHOWN = 10  # rows that a warning names


def marks_in(header: str, cells: pl.Series) -> list[str]:
    """The distinct cells of a column that mark a row as cancelled or the like.

    >>> marks_in("Status", pl.Series(["Open", "Cancelled"])), marks_in("Active", pl.Series(["y", "no"]))
    (['Cancelled'], ['no'])
    """
    spelt = " ".join(tokens(header))
    if re.fullmatch("(is )?(cancell?ed|withdrawn|dropped|closed|inactive)", spelt):
        mark = r"(?i)^\s*(y|yes|true|x|1)\s*$"
    elif re.fullmatch("(is )?(active|offered|enabled|running)", spelt):
        mark = r"(?i)^\s*(n|no|false|0)\s*$"
    else:
        mark = _GONE
    return cells.filter(cells.str.contains(mark)).unique(maintain_order=True).to_list()


def _has_seats(state: TableState) -> bool:
    return "min_load" in state.table.columns


def _can_be_absent(state: TableState) -> bool:
    return "available" in state.table.columns


def _cancelled_rows(state: TableState) -> pl.Series:
    frame = state.raw.frame
    rows = [frame[ROW].clear()]
    for wanted, marks in state.mapping.cancelled.items():
        for key in find_header(wanted, state.headers):
            rows.append(frame[ROW].filter(pl.Series(among(frame[key], pl.Series(marks, dtype=pl.String)))))
    return pl.concat(rows)


def without_cancelled(state: TableState, frame: pl.DataFrame) -> pl.DataFrame:
    """Leave out the cancelled rows, unless they are courses or workers, which other tables may still name."""
    for wanted in state.mapping.cancelled:
        if not find_header(wanted, state.headers):
            message = f"In allot.toml, cancelled names {quoted(wanted)}, but no column is so headed."
            state.add("error", message, row=state.header_row)
    if state.mapping.cancelled and state.table.role == "roster" and not _can_be_absent(state):
        state.add(
            "error", "A roster takes no key cancelled. Delete those rows, here and in the other tables."
        )
    if _has_seats(state) or _can_be_absent(state):
        return frame
    return state.without(frame, _cancelled_rows(state), "cancelled")


def unavailable_if_cancelled(state: TableState, long: pl.DataFrame) -> pl.DataFrame:
    """Give a cancelled course no seats, and make such a worker absent."""
    if not (state.mapping.cancelled and (_has_seats(state) or _can_be_absent(state))):
        return long
    is_cancelled = pl.col(ROW).is_in(_cancelled_rows(state).implode())
    if _can_be_absent(state):
        for key in find_header(next(iter(state.mapping.cancelled)), state.headers):
            state.keys.setdefault("available", key)
        _warn_of_other_marks(state)
        own = pl.col("available") if "available" in long else pl.lit(None, pl.String)
        return long.with_columns(available=pl.when(is_cancelled).then(pl.lit("no")).otherwise(own))
    given = {name: pl.col(name) if name in long else pl.lit(None, pl.String) for name in _SEATS}
    names = [name for name in _SEATS if name in long or name in state.mapping.defaults]
    return long.with_columns(
        pl.when(is_cancelled).then(pl.lit("0")).otherwise(given[n]).alias(n) for n in names
    )


def _warn_of_other_marks(state: TableState) -> None:
    """Warn of workers who count as present, though their cell in a column of absences does not say so."""
    frame = state.raw.frame.filter(~pl.col(ROW).is_in(_cancelled_rows(state).implode()))
    for wanted, marks in state.mapping.cancelled.items():
        says_who_is_in = any(MARKS.get(mark.casefold()) is False for mark in marks)
        plain = [word for word, flag in MARKS.items() if flag == says_who_is_in] + [""] * (not says_who_is_in)
        for key in () if wanted in state.mapping.ignore else find_header(wanted, state.headers):
            cells = frame.select(ROW, pl.col(key).fill_null("").str.strip_chars())
            if len(other := cells.filter(~pl.col(key).str.to_lowercase().is_in(plain))):
                state.add_unused_rule(
                    f"Only {quoted_list(marks, 'or')} makes a worker absent, so these work: "
                    f"{_rows(state, other)}. To silence this, {state.setting(f'ignore = [{quoted(key)}]')}.",
                    key,
                )


def _rows(state: TableState, cells: pl.DataFrame) -> str:
    """Such as 'rows 3 ("closed") and 7 ("x")', for a table of row numbers and cells."""
    rows = [f"{state.row_name(row)} ({quoted(cell)})" for row, cell in cells.head(_SHOWN).iter_rows()]
    return f"row{'s' * (len(cells) > 1)} {some(rows, len(cells))}"


def warn_if_rows_are_gone(state: TableState, key: str) -> bool:
    """Warn if the column marks some rows as cancelled or the like, and name them. Say whether it does."""
    if not (marks := marks_in(state.headers[key], state.raw.frame[key])):
        return False
    gone = state.raw.frame.select(ROW, key).filter(pl.col(key).is_in(marks))
    way_out = state.setting(f"cancelled = {{ {quoted(key)} = [{quoted(marks[0])}] }}")
    way_out = "delete them" if state.table.role == "roster" and not _can_be_absent(state) else way_out
    silence = state.setting(f"ignore = [{quoted(key)}]")
    state.add_unused_rule(
        f"This column looks like a rule about which rows still count, but the plan ignores it. "
        f"See {_rows(state, gone)}. "
        f"Every row is read. If these should not be, {way_out}. To silence this, {silence}.",
        key,
    )
    return True
