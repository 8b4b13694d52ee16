"""Stray quotes in delimited text, and the rows that they draw into one cell."""

import csv
import re

import polars as pl

from tasks.read.header import ROWS_SEARCHED, filled
from tasks.read.reading import Reading
from tasks.words import count, quoted

_MOST_LINES = 50  # of one cell, that are looked at: the first few swallowed rows show it


def has_stray_quote(data: bytes, separator: str) -> bool:
    """Whether a quote is left once every cell that is properly quoted, or within one line, is taken out."""
    mark = re.escape(separator.encode())
    in_quotes = rb'"(?:[^"]++|"")*+"'
    on_one_line = rb'(?:[^"\n%s]*+"[^"\n]*+")++[^"\r\n%s]*+' % (mark, mark)
    cell = rb"(?<![^\n%s])(?:%s|%s)(?![^\r\n%s])" % (mark, in_quotes, on_one_line, mark)
    return b'"' in re.sub(cell, b"", data)


def with_last_cells_quoted(data: bytes, separator: str, header: int, reading: Reading) -> bytes:
    """Take stray quotes in last cells as text, if every line is then a row as wide as the header."""
    lines, repaired, width = data.decode().split("\n"), [], None
    for place, line in enumerate(lines):
        cells = _cells(line, separator)
        if cells is None and place < len(lines) - 1:  # a last line with no end may have been cut short
            start, mark, last = line.rpartition(separator)
            lines[place] = start + mark + '"' + last.strip().strip('"').replace('"', '""') + '"'
            cells = _cells(lines[place], separator)
            repaired.append(place + 1)
        width = len(cells or ()) if place == header else width
        if cells is None or (cells and width not in (None, len(cells))):
            return data
    if repaired:
        reading.warn(
            f'A stray quote (") in the last cell was passed over, in {count(len(repaired), "row")} from this '
            "one on. Each line was read as one row.",
            repaired[0],
        )
    return "\n".join(lines).encode()


def _cells(line: str, separator: str) -> list[str] | None:
    """The cells of a line on its own, or None if its quotes do not close."""
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return None


def check_for_swallowed_rows(grid: pl.DataFrame, separator: str, reading: Reading) -> None:
    """Refuse a cell that holds whole rows, and warn of one that may.

    A long comment has line breaks too. But these lines have as many cells as the table's rows, or hold the
    values that its columns do.
    """
    if reading.mapping.multiline or grid.width < 2:
        return
    is_suspect = pl.all().str.contains("\n", literal=True) & pl.all().str.contains(separator, literal=True)
    places = grid.select(pl.any_horizontal(is_suspect)).to_series().arg_true()
    if places.is_empty():
        return
    width = max(2, *(max(filled(row), default=0) + 1 for row in grid.head(ROWS_SEARCHED).rows()))
    known = [set(column.drop_nulls().unique().str.strip_chars()) - {""} for column in grid]
    doubts = []
    for place in places:
        record = separator.join(cell or "" for cell in grid.row(place)[:width])
        lines = [line.split(separator) for line in record.splitlines()[:_MOST_LINES] if line.strip()]
        inner = [line for cell in grid.row(place) for line in (cell or "").splitlines()[1:_MOST_LINES]]
        whole = [cells for cells in lines if len(cells) >= width]
        rows = [line for line in inner if _has_known_values(line.split(separator), known, width)]
        is_tight = all(len(cells) == width and cells[1] == cells[1].lstrip() for cells in lines)
        is_ragged = len(rows) == len(inner) > 1 and not any(f"{separator} " in line for line in rows)
        if len(lines) > 1 and (is_tight or is_ragged or (rows and len(whole) > 1)):
            raise reading.refusal(_message("holds", (rows or inner or [record])[0], reading), place + 1)
        if len(whole) > 1 or rows:
            doubts.append((_message("may hold", (rows or inner or [record])[0], reading), place + 1))
    if doubts:
        reading.warn(*doubts[0])


def _has_known_values(cells: list[str], known: list[set[str]], width: int) -> bool:
    """Whether a line has a value of the table in its own column, after a first cell that is no such value."""
    matches = [cell.strip(' "') in values for cell, values in zip(cells[1:], known[1:], strict=False)]
    is_list = any(cells[0].strip() in values for values in known[1:width])
    return any(matches) and not is_list


def _message(verb: str, line: str, reading: Reading) -> str:
    return (
        f'A cell in this row {verb} whole rows, such as {quoted(line)}. Remove the stray quote (") that '
        "opens it, or double the quotes inside it. If the line breaks are meant, "
        f"{reading.setting('multiline = true')}."
    )
