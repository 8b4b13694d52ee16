"""Leave out rows that are not data: totals, notes at the foot, an export's trimmings, the header again."""

import itertools
import re
from collections.abc import Iterator

import numpy as np
import polars as pl

from tasks.read.header import IMPORT_IDS, filled
from tasks.records import ROW
from tasks.reshape.state import TableState
from tasks.reshape.subheadings import without_subheadings
from tasks.reshape.times import clock_seconds

_UNDERLINE = re.compile(r"[-+=]{3}[-+= ]*")
_ROW_COUNT = re.compile(r"\(\d+ rows?( affected)?\)|\d+ rows? selected\.?")
_COUNTED = "seats|places|capacity|students|time|hours|minutes|work|weight"
_TOTAL = rf"(.+ |sub-?|sous-)?totals?|total ({_COUNTED})|zwischensumme|summe|gesamt|totaal|totale"
_AVERAGE = "average|avg|mean"
_AT_THE_FOOT = f"sum|count|{_AVERAGE}"  # elsewhere, these may well be ids
_STEMS = ["tota", "sum", "gesamt", "count", "av", "mean"]  # one is in each label, and is found far faster
# Totals and notes stand at the foot, with a label at the left: only there is a large table searched.
_ROWS_SEARCHED, _FOOT, _MOST_TOTALS = 2000, 10, 100
_LABEL_COLUMNS, _SUMMED_COLUMNS = 3, 12


def data_rows(state: TableState) -> pl.DataFrame:
    frame = _without_notes(state, _without_underline(state, state.raw.frame))
    return without_subheadings(state, _without_totals(state, _without_headers(state, frame)))


def _without_underline(state: TableState, frame: pl.DataFrame) -> pl.DataFrame:
    cells = filled(frame.row(0)[:-1]).values() if len(frame) else ()
    is_line = cells and all(_UNDERLINE.fullmatch(cell) or cell.startswith(IMPORT_IDS) for cell in cells)
    state.count_left_out(int(bool(is_line)), "header")
    return frame.slice(1) if is_line else frame


def _without_notes(state: TableState, frame: pl.DataFrame) -> pl.DataFrame:
    """Leave out lone sentences at the foot that have an empty row above them."""
    if state.header_row is None:
        return frame
    rows, num_notes = frame.tail(_FOOT).rows()[::-1], 0
    for place, (row, above) in enumerate(itertools.pairwise(rows), 1):
        text, *more = filled(row[:-1]).values() or [""]
        is_count = bool(_ROW_COUNT.fullmatch(text))
        if more or not (is_count or (len(text.split()) > 3 and len(state.headers) > 1)):
            break
        if is_count or row[-1] > above[-1] + 1:
            num_notes = place
    for row in reversed(rows[:num_notes]):
        state.add("warning", "This row is taken as a note below the table, and was left out.", row=row[-1])
    state.count_left_out(num_notes, "note")
    return frame.head(len(frame) - num_notes)


def _without_headers(state: TableState, frame: pl.DataFrame) -> pl.DataFrame:
    if state.header_row is None or (len(state.headers) < 2 and state.table.role != "roster"):
        return frame
    again = frame
    for key, header in state.headers.items():
        is_same = again[key].eq_missing(header or None)
        if not is_same.any():
            return frame
        again = again.filter(is_same)
    state.add_rows(
        "warning", again.select(ROW), "", lambda _: "This row repeats the header, and was left out."
    )
    return state.without(frame, again[ROW], "header")


def _without_totals(state: TableState, frame: pl.DataFrame) -> pl.DataFrame:
    """Leave out a row called "Total" if it sums a column, wholly or since the last total."""
    labels = _labels(state, frame) if len(frame) > 2 else {}
    if not labels:
        return frame
    amounts, totals = _amounts(frame), list[int]()
    for place, key in sorted(labels.items()):
        row, label = frame[ROW][place], (frame[key][place] or "").strip(" :").lower()
        is_average = bool(re.fullmatch(_AVERAGE, label))
        what = "average" if is_average else "total"
        if (_is_average if is_average else _adds_up)(amounts, place, totals):
            state.add("warning", f"This row is the {what} of those above, and was left out.", key, row)
            totals.append(place)
        elif label == "total" or (label and not np.isnan(amounts[place]).all()):
            message = f"This row is read as data, since it is not the {what} of the rows above."
            state.add("warning", f"{message} If it is meant to be, delete it.", key, row)
    return state.without(frame, frame[ROW].gather(totals), "total")


def _labels(state: TableState, frame: pl.DataFrame) -> dict[int, str]:
    """The places of the rows that may be totals, each with the key of its label."""
    keys, start = list(state.headers)[:_LABEL_COLUMNS], max(0, len(frame) - _ROWS_SEARCHED)
    labels = {start + place: key for key in keys for place in _labelled(state, frame[key].slice(start))}
    first = frame.to_series()
    if first[-1] is None and first.null_count() == 1 and not first[0].strip().isdigit():
        labels.setdefault(len(frame) - 1, first.name)  # a sum with no label
    return labels


def _labelled(state: TableState, cells: pl.Series) -> Iterator[int]:
    if not cells.str.contains_any(_STEMS, ascii_case_insensitive=True).any():
        return
    found = cells.str.contains(rf"(?i)^\s*({_TOTAL}|{_AT_THE_FOOT})[\s:]*$").arg_true()
    for place in found if len(found) <= _MOST_TOTALS else ():
        label = cells[place].strip(" :").lower()
        is_id = (cells == cells[place]).sum() > 1 and (state.table.values or not label.endswith("total"))
        is_last = len(cells) - place <= (found >= place).sum()
        if not is_id and (is_last or not re.fullmatch(_AT_THE_FOOT, label)):
            yield place


def _amounts(frame: pl.DataFrame) -> np.ndarray:
    """The cells as numbers, side by side in each way of writing them. NaN where there is none."""
    texts = [pl.col(key).str.strip_chars() for key in frame.columns[:-1][:_SUMMED_COLUMNS]]
    ways = [
        way
        for text in texts
        for way in (
            text.str.replace_all(r"[,\s]", ""),
            text.str.replace_all(r"[.\s]", "").str.replace(",", "."),
            clock_seconds(text),
        )
    ]
    numbers = frame.select(way.cast(pl.Float64, strict=False).alias(str(n)) for n, way in enumerate(ways))
    return numbers.select(pl.all().replace([np.inf, -np.inf], None)).to_numpy()


def _adds_up(amounts: np.ndarray, place: int, totals: list[int]) -> bool:
    since = np.nansum(amounts[totals[-1] + 1 if totals else 0 : place], axis=0)
    whole = np.nansum(amounts[:place], axis=0) - np.nansum(amounts[totals], axis=0)
    row = amounts[place]
    return bool(((np.isclose(row, since, 1e-6, 0) | np.isclose(row, whole, 1e-6, 0)) & (row != 0)).any())


def _is_average(amounts: np.ndarray, place: int, totals: list[int]) -> bool:
    above = np.delete(amounts[:place], totals, axis=0)
    means = np.nansum(above, axis=0) / np.maximum(1, (~np.isnan(above)).sum(axis=0))
    return bool((np.isclose(amounts[place], means, 0.02, 0) & (means != 0)).any())  # it may be shown rounded
