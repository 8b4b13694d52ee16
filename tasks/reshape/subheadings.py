"""Rows such as "Year 5" that only head the rows below. The mapping's `subheadings` leaves them out."""

import re

import polars as pl

from tasks.records import ROW
from tasks.reshape.ids import among, tidied
from tasks.reshape.state import SAMPLE, TableState
from tasks.words import quoted, quoted_list

_SIGNS = (  # each tells a subheading from the ids, if it has the sign and few of them do
    r"\d",
    r"^[^@]*$",
    r"^\D*$",
    r":$|^\W{2}",
    r"(\S+\s+){5}",
    r"(?i)\b(year|grade|class|form|group|house|room|klasse|jahrgang|classe|groep|clase|grupo)\b",
)
_FEW = 0.1  # of the ids
_LABEL_COLUMNS = 2  # from the left: a running number may stand before the ids
_FEWEST_ROWS = 4  # of data, to show what the ids are like


def lone_cells(frame: pl.DataFrame) -> tuple[list[str], list[str]]:
    """The cells that stand alone in their rows, and those of them that are unlike the rest of their column.

    >>> names, courses = ["Year 5", "Ada", "Bo", "Cy", "Di", "Ed"], [None, None, "Art", "Art", "Art", "Art"]
    >>> lone_cells(pl.DataFrame({"name": names, "course": courses}))
    (['Year 5', 'Ada'], ['Year 5'])
    """
    if frame.width < 2 or sum(not column.null_count() for column in frame) > 1:
        return [], []
    is_lone = frame.select(pl.sum_horizontal(pl.all().is_not_null()) == 1).to_series()
    lone, unlike = list[str](), list[str]()
    for column in frame.get_columns()[:_LABEL_COLUMNS]:
        ids = tidied(column.filter(~is_lone).head(SAMPLE)).drop_nulls()
        cells = tidied(column.filter(is_lone).head(SAMPLE)).drop_nulls().unique(maintain_order=True)
        if len(ids) >= max(_FEWEST_ROWS, len(cells)) and len(cells):
            signs = [sign for sign in _SIGNS if ids.str.contains(sign).sum() <= _FEW * len(ids)]
            lone += cells.to_list()
            unlike += [cell for cell in cells if any(re.search(sign, cell) for sign in signs)]
    return lone, unlike


def _cells(state: TableState, frame: pl.DataFrame) -> pl.DataFrame:
    """The file's own columns, without those that the reading added."""
    keys = list(state.headers)[bool(state.mapping.joined) : -1 if "parts" in state.raw.details else None]
    return pl.DataFrame([frame[key] for key in keys])


def without_subheadings(state: TableState, frame: pl.DataFrame) -> pl.DataFrame:
    """Leave out the rows that the mapping names. If it is silent, warn of any that look so."""
    named = state.mapping.subheadings
    if named is None and state.table.is_ranked and (unlike := lone_cells(_cells(state, frame))[1]):
        way_out = state.setting(f"subheadings = [{', '.join(map(quoted, unlike))}]")
        state.add(
            "warning",
            f"Rows that hold only {quoted_list(unlike, 'or')} are read as data. If they head the rows below, "
            f"{way_out}. If not, set subheadings = [] there.",
        )
    if not named:
        return frame
    is_lone = pl.sum_horizontal(pl.exclude(ROW).is_not_null()) == 1
    lone = _cells(state, frame).with_columns(frame[ROW]).filter(is_lone)
    is_named = among(lone.select(pl.coalesce(pl.exclude(ROW))).to_series(), pl.Series(named))
    return state.without(frame, lone[ROW].filter(pl.Series(is_named, dtype=pl.Boolean)), "header")
