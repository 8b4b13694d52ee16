"""Sheets of an Excel 97-2003 workbook. xlrd reads them, as it also shows merged cells and hidden rows."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import polars as pl

from tasks.read import limits
from tasks.read.reading import Reading
from tasks.read.sheet import Sheet, clock_text, number_text

MARK = b"\xd0\xcf\x11\xe0"
_HEADER_BYTES = 512
_LONGEST_TIME = 60  # days: a date nearer than this to the workbook's first day is a length of time


def sheet_names(data: bytes) -> list[str]:
    with _opened(data, formatting_info=False) as book:
        return [sheet.name for sheet in book.sheets() if sheet.nrows]


def read(data: bytes, name: str | None, reading: Reading) -> Sheet:
    with _opened(data, formatting_info=True) as book:
        found = book.sheet_by_name(name) if name else book.sheet_by_index(0)
        sheet = Sheet(found.name, "xls")
        for column in range(found.ncols):
            texts = [_text(cell, book.datemode) for cell in found.col(column)]
            sheet.columns[column] = pl.Series(texts, dtype=pl.String)
    limits.check_shape(found.nrows, found.ncols, reading)
    sheet.merged = [(range(*cells[2:]), range(*cells[:2])) for cells in found.merged_cells]
    sheet.hidden_rows = sorted(row for row, about in found.rowinfo_map.items() if about.hidden)
    return sheet


@contextmanager
def _opened(data: bytes, *, formatting_info: bool) -> Iterator[Any]:
    """Open a workbook. Raises `ValueError` for a broken one, which xlrd reports with errors of any class."""
    if len(data) < _HEADER_BYTES:
        raise ValueError("cut short")
    import xlrd

    try:
        yield xlrd.open_workbook(
            file_contents=data, formatting_info=formatting_info, on_demand=True, logfile=io.StringIO()
        )
    except Exception as error:
        raise ValueError("not an xls workbook") from error


def _text(cell: Any, datemode: int) -> str | None:
    import xlrd

    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(cell.value, "#VALUE!"))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return "true" if cell.value else "false"
    if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < _LONGEST_TIME:
        return clock_text(cell.value * 86400)
    if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 2_900_000:  # which is about the year 9999
        return f"{xlrd.xldate_as_datetime(cell.value, datemode):%Y-%m-%d %H:%M:%S}"
    return number_text(cell.value) if isinstance(cell.value, float) else cell.value or None
