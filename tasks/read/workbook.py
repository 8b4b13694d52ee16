"""A sheet of an xlsx, ods or xls workbook becomes a raw table."""

import io
import re
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import polars as pl

from schemas.findings import InvalidInputError
from tasks.read import limits, ods, xls, xlsx
from tasks.read.header import ROWS_SEARCHED, header_place, under_header
from tasks.read.quotes import check_for_swallowed_rows
from tasks.read.reading import Reading
from tasks.read.sheet import Sheet
from tasks.records import ROW, RawTable
from tasks.words import count, listing

_FAULTS = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError),
    *(ElementTree.ParseError, KeyError, RuntimeError, ValueError),
)
_READ = 'hidden = "read"'


def sheet_names(path: Path) -> list[str]:
    """The sheets that hold something. None do if the file is broken, which reading it will report."""
    try:
        with path.open("rb") as file:
            if file.read(len(xls.MARK)) == xls.MARK and path.stat().st_size <= limits.MAX_BYTES:
                return xls.sheet_names(path.read_bytes())
        with zipfile.ZipFile(path) as book:
            if ods.CONTENT not in book.namelist():
                return xlsx.sheet_names(book)
            return ods.sheet_names(book) if book.getinfo(ods.CONTENT).file_size <= limits.MAX_BYTES else []
    except _FAULTS:
        return []


def read_sheet(data: bytes, name: str | None, reading: Reading) -> RawTable:
    try:
        sheet = _sheet(data, name, reading)
    except InvalidInputError:
        raise
    except _FAULTS:
        raise reading.cut_short(
            "This is not a whole workbook. Save it again as xlsx, with no password."
        ) from None
    reading.details |= {"format": sheet.format, "sheet": sheet.name, "typed": True}
    grid = _with_blocks(_grid(sheet), sheet, reading)
    for separator in ",;\t":  # as when a spreadsheet has opened a CSV file with a stray quote
        check_for_swallowed_rows(grid, separator, reading)
    return _minding_hidden_rows(under_header(grid, reading), sheet, reading)


def _sheet(data: bytes, name: str | None, reading: Reading) -> Sheet:
    if data.startswith(xls.MARK):
        return xls.read(data, name, reading)
    with zipfile.ZipFile(io.BytesIO(data)) as book:
        limits.check_bytes(sum(part.file_size for part in book.infolist()), reading, "unpacks to")
        read = ods.read if ods.CONTENT in book.namelist() else xlsx.read
    return read(data, name, reading)


def _grid(sheet: Sheet) -> pl.DataFrame:
    """The sheet's cells. Those that are merged downwards all hold the value."""
    ends = [max(texts) + 1 for texts in sheet.texts.values()]
    height = max([*map(len, sheet.columns.values()), *ends], default=0)
    grid = []
    for place in range(max([*sheet.columns, *sheet.texts], default=-1) + 1):
        column = sheet.columns.get(place, pl.Series(dtype=pl.String))
        column = column.extend_constant(None, height - len(column))
        if texts := sheet.texts.get(place):
            column = column.scatter(sorted(texts), [texts[row] for row in sorted(texts)])
        if spans := [rows for columns, rows in sheet.merged if columns == range(place, place + 1)]:
            source = pl.int_range(height, eager=True).to_numpy(writable=True)
            for rows in spans:
                source[rows.start : rows.stop] = rows.start
            column = column.gather(source)
        grid.append(column.alias(str(place)))
    return pl.DataFrame(grid)


def _with_blocks(grid: pl.DataFrame, sheet: Sheet, reading: Reading) -> pl.DataFrame:
    """Copy a number that is merged across columns into all of them. Text so merged is a title."""
    blocks = [(columns, rows) for columns, rows in sheet.merged if len(columns) > 1]
    top = grid.head(max(ROWS_SEARCHED, reading.mapping.header_row or 0))
    header = header_place(top.rows(), reading) if blocks else None
    grid_columns = grid.get_columns()
    for columns, rows in blocks:
        if header is None or not (header < rows.start < grid.height and 0 < columns.start < grid.width):
            continue
        if re.fullmatch(r"[\d.,:]+", number := grid[rows.start, columns.start] or ""):
            for place in columns[: grid.width - columns.start]:
                grid_columns[place].scatter(list(rows[: grid.height - rows.start]), number)
    return pl.DataFrame(grid_columns)


def _minding_hidden_rows(table: RawTable, sheet: Sheet, reading: Reading) -> RawTable:
    """Leave out the rows that are hidden or filtered out, if the mapping says so. If it is silent, warn."""
    if not sheet.hidden_rows or reading.mapping.hidden == "read":
        return table
    if reading.mapping.turned:
        message = "Hidden rows of a turned table are read. Name them in ignore, or"
        reading.warn(f"{message} {reading.setting(_READ)}.", sheet.hidden_rows[0] + 1)
        return table
    is_hidden = (table.frame[ROW] - 1).is_in(sheet.hidden_rows)
    rows = table.frame[ROW].filter(is_hidden).to_list()
    if reading.mapping.hidden == "skip":
        left_out = {**table.details["left_out"], "hidden": len(rows)}
        return replace(
            table, frame=table.frame.filter(~is_hidden), details={**table.details, "left_out": left_out}
        )
    if rows:
        way_out = reading.setting('hidden = "skip"')
        reading.warn(
            f"The sheet has {count(len(rows), 'hidden row')} ({listing(list(map(str, rows)))}), read like "
            f"any other. To leave hidden rows out, {way_out}. To keep them, set {_READ} there.",
            rows[0],
        )
    return table
