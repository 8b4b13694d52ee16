"""Find the header in a grid of text, and make a raw table of what is below it."""

import itertools
import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from schemas.inputs.headers import choice_number, find_header, match_headers
from tasks.read.reading import Reading
from tasks.read.rearrange import rearranged
from tasks.records import EDITION, ROW, RawTable
from tasks.words import escaped

ROWS_SEARCHED = 50  # for the header: more than any title block takes
IMPORT_IDS = '{"ImportId":'  # how Qualtrics starts each cell of the row below its questions
_QUALTRICS_FIELDS = {"StartDate": "Start Date", "ResponseId": "Response ID", "V1": "ResponseID"}
Cells = Sequence[str | None]


def filled(cells: Cells) -> dict[int, str]:
    return {place: cell.strip() for place, cell in enumerate(cells) if cell and cell.strip()}


def recognised(cells: Cells, reading: Reading) -> int:
    """How many of the table's columns a row names. All choices are one, as cells say "1st choice" too."""
    headers = {str(place): text for place, text in list(filled(cells).items())[:60]}
    mapped = {
        name: keys[0]
        for name, wanted in reading.mapping.columns.items()
        if (keys := find_header(wanted, headers))
    }
    known = {keys[0] for keys in match_headers(reading.table, headers, mapped).values()}
    is_choice = reading.table.is_ranked and any(choice_number(headers[key]) for key in headers.keys() - known)
    return len(known) + is_choice


def header_place(rows: Sequence[Cells], reading: Reading) -> int | None:
    """The index of the header: the row that names the most columns, or else the first that is no title.

    The search ends one row after the first full row, so that data is never taken for the header.
    """
    if reading.mapping.header_row:
        return reading.mapping.header_row - 1 if reading.mapping.header_row <= len(rows) else None
    cells = {place: found for place, row in enumerate(rows) if (found := filled(row))}
    if not cells or reading.mapping.header_row == 0:
        return next(iter(cells), None)
    if _has_codes_above_questions(rows):
        return 1
    used = sorted(set().union(*cells.values()))
    places = list(cells)
    full = [place for place in places if len(used) > 2 and cells[place].keys() >= set(used[1:])]
    searched = places[: places.index(full[0]) + 2] if full else places[:12]
    known = {place: recognised(rows[place], reading) for place in searched}
    if full and searched[-1] != full[0] and known[searched[-1]] < 2:
        known[searched[-1]] = 0
    if len(reading.table.key) > 1 or len(used) > 2:
        known |= {place: 0 for place in searched if len(cells[place]) == 1 and len(cells[places[-1]]) > 1}
    best = max(searched, key=lambda place: (known[place], len(cells[place])))
    if known[best]:
        return best
    least = min(3, max(map(len, cells.values())))
    return next(place for place in places if len(cells[place]) >= least or place in full)


def _has_codes_above_questions(rows: Sequence[Cells]) -> bool:
    """Whether the rows start as a Qualtrics export does. Only its CSV has a third row, of import ids."""
    codes, questions, ids = (filled(row) for row in [*rows[:3], (), (), ()][:3])
    pairs = [(code, questions.get(place, "")) for place, code in codes.items()]
    return any(cell.startswith(IMPORT_IDS) for cell in ids.values()) or any(
        _QUALTRICS_FIELDS.get(code) == question or (re.fullmatch(r"Q[\d.]+_\d+", code) and " - " in question)
        for code, question in pairs
    )


def under_header(grid: pl.DataFrame, reading: Reading, place: int | None = None) -> RawTable:
    """The raw table in `grid`, which has a row of text for each of the file's, blank ones too."""
    if span := reading.mapping.span:
        if span[0] > grid.width:
            raise reading.refusal(f"span starts at column {span[0]}, past the last one.")
        grid, place = grid[:, span[0] - 1 : span[1]], None
        reading.details.pop("header_width", None)
    top = grid.head(max(ROWS_SEARCHED, reading.mapping.header_row or 0)).rows()
    place = header_place(top, reading) if place is None else place
    if place is None and reading.mapping.header_row:
        raise reading.refusal(f"header_row is {reading.mapping.header_row}, past the end of the file.")
    if place is None:
        raise reading.cut_short(f"There is no header in the first {ROWS_SEARCHED} rows.")
    if reading.mapping.header_row == 0:
        reading.details.pop("header_width", None)
        headers = [
            f"column {place + 1}" if not _is_blank(grid[:, place]).all() else ""
            for place in range(grid.width)
        ]
        return raw_table(grid, headers, pl.int_range(1, len(grid) + 1, eager=True), reading)
    as_wide = 3 if recognised(top[place], reading) > 1 else min(3, len(filled(top[place])))
    passed = [above for above in range(place) if len(filled(top[above])) >= as_wide]
    if passed and not reading.mapping.header_row and not _has_codes_above_questions(top):
        reading.warn(
            f"This row was passed over, and row {place + 1} taken as the header. "
            f"If that is wrong, {reading.setting('header_row')}.",
            passed[0] + 1,
        )
    reading.details["header_row"] = place + 1
    body = grid.slice(place + 1)
    return raw_table(body, top[place], pl.Series(np.arange(place + 2, place + 2 + len(body))), reading)


def raw_table(body: pl.DataFrame, headers: Cells, rows: pl.Series, reading: Reading) -> RawTable:
    """Leave out empty rows, and empty columns with no header. Give the other columns unique names."""
    body, headers, rows = rearranged(body, headers, rows, reading)
    texts = [(header or "").strip(" \t\r\n\ufeff\u00a0\u200b") for header in headers]
    kept = [
        (place, column) for place, column in enumerate(body) if texts[place] or not _is_blank(column).all()
    ]
    names = _unique_names([(place, texts[place]) for place, _ in kept])
    columns = [column.alias(name) for name, (_, column) in zip(names, kept, strict=True)]
    frame = pl.DataFrame([*columns, _chunked_like(body, rows.cast(pl.Int64).alias(ROW))])
    frame = _without_empty_rows(frame)
    details = {**reading.details, "headers": [texts[place] for place, _ in kept], "edition": EDITION}
    span = frame[ROW][-1] - details.get("header_row", 0) if len(frame) else 0
    details["left_out"] = {"empty": max(0, span - len(frame))}
    places = {place for place, _ in kept}
    if gaps := [place + 1 for place in range(max(places, default=0)) if place not in places]:
        details["gaps"] = gaps  # the numbers of the empty columns
    if "header_width" in details:
        details["header_width"] = sum(place < details["header_width"] for place, _ in kept)
    return RawTable(reading.file, frame, details)


def _chunked_like(frame: pl.DataFrame, column: pl.Series) -> pl.Series:
    """Cut `column` into the frame's chunks, since Polars copies a frame whose columns are cut unalike."""
    lengths = frame.to_series().chunk_lengths() if frame.width else [len(column)]
    starts = itertools.accumulate(lengths, initial=0)
    return pl.concat([column.slice(*span) for span in zip(starts, lengths, strict=False)], rechunk=False)


def _is_blank(column: pl.Series) -> pl.Series:
    return column.str.strip_chars().fill_null("") == ""


def _without_empty_rows(frame: pl.DataFrame) -> pl.DataFrame:
    first = frame.to_series(0)
    if frame.width == 1 or (not first.null_count() and str(first.min()) >= "!"):
        return frame
    empty = _is_blank(first).arg_true()
    for column in frame.drop(ROW):
        if empty.is_empty():
            return frame
        empty = empty.filter(_is_blank(column.gather(empty)))
    return frame.filter(pl.repeat(True, len(frame), eager=True).scatter(empty, False))


def _unique_names(headers: Sequence[tuple[int, str]]) -> list[str]:
    """Name the columns uniquely in any letter case, as SQL needs, and never as a Polars pattern."""
    names: dict[str, str] = {ROW: ROW}
    for place, header in headers:
        name = escaped(header) or f"column {place + 1}"
        while name.casefold() in names or name == "*" or (name.startswith("^") and name.endswith("$")):
            name = f"{name} ({place + 1})"
        names[name.casefold()] = name
    return list(names.values())[1:]
