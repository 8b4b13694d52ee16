"""The plan for people with spreadsheets: a workbook of lists, and the tables as CSV."""

import datetime as dt
import io
import re
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from tasks.export.lists import has_people, mail_merge, sheets
from tasks.records import Results

_MOST_OPEN_SHEETS = 32  # saving memory takes an open file for each sheet, and macOS allows a process 256
_SHEET_ROWS = 1_048_575  # what Excel allows, less the header
_WIDEST_COLUMN = 50  # characters, so that one long id does not push the rest off the screen
_NUMBER_WIDTH = 16  # the length of a date and time


def write_csv(results: Results, folder: Path) -> None:
    """Write each table as a CSV file. Text that a spreadsheet would run gets an apostrophe before it."""
    folder.mkdir()
    tables = {**results.tables, **({"mail_merge": mail_merge(results)} if has_people(results) else {})}
    for name, frame in tables.items():
        columns = [_defused(column) if column.dtype == pl.String else column for column in frame]
        titles = _defused(pl.Series(frame.columns))
        text = pl.DataFrame([titles.to_list()], orient="row").write_csv(include_header=False)
        text += pl.DataFrame(columns).write_csv(include_header=False)
        (folder / f"{name}.csv").write_bytes(text.encode("utf-8-sig"))


def _defused(texts: pl.Series) -> pl.Series:
    return texts.str.replace(r"^([=+\-@\t\r])", "'${1}")


def write_workbook(results: Results, path: Path) -> None:
    """Write a workbook with the plan, and the lists to hand out."""
    import xlsxwriter

    frames = list(sheets(results))
    mode = "constant_memory" if len(frames) <= _MOST_OPEN_SHEETS else "in_memory"
    options = {mode: True, "default_date_format": "yyyy-mm-dd hh:mm", "use_zip64": True}
    buffer = io.BytesIO()  # so that a full disk is one plain OSError
    with xlsxwriter.Workbook(buffer, options) as workbook:
        taken, bold = {"history"}, workbook.add_format({"bold": True})  # Excel reserves that name
        for title, frame in frames:
            for first in range(0, max(1, frame.height), _SHEET_ROWS):
                sheet = workbook.add_worksheet(_sheet_name(title, taken))
                _fill(sheet, frame.slice(first, _SHEET_ROWS), bold)
    path.write_bytes(buffer.getbuffer())


def _sheet_name(title: str, taken: set[str]) -> str:
    """Make a sheet name: at most 31 UTF-16 units, none of []:*?/\\, no outer apostrophe, new in any case."""
    base = re.sub(r"[\[\]:*?/\\\x00-\x1f\U00010000-\U0010ffff]", "_", title)
    name, copies = base[:31].strip("' ") or "_", 1
    while name.lower() in taken:
        copies += 1
        name = f"{base[:24].strip(chr(39))} ({copies})"
    taken.add(name.lower())
    return name


def _fill(sheet: Any, frame: pl.DataFrame, bold: Any) -> None:
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)
    for index, column in enumerate(frame):
        longest = column.str.len_chars().max() if column.dtype == pl.String else _NUMBER_WIDTH
        sheet.set_column(index, index, min(_WIDEST_COLUMN, max(len(column.name), int(str(longest or 0)))) + 2)
        _write_text(sheet, 0, index, column.name, bold)
    writers = {str: partial(_write_text, sheet), bool: sheet.write_boolean, dt.datetime: sheet.write_datetime}
    for row, cells in enumerate(frame.iter_rows(), start=1):
        for index, cell in enumerate(cells):
            if cell is not None:
                writers.get(type(cell), sheet.write_number)(row, index, cell)


def _write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> None:
    """Write text as it is. XlsxWriter takes `<r>...</r>` for its own markup, unless it comes in pieces."""
    if text.startswith("<r>") and text.endswith("</r>"):
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *style)
    else:
        sheet.write_string(row, column, text, *style)
