"""The plan for people with spreadsheets: a workbook with a list for each unit, and the tables as CSV."""

import datetime as dt
import io
import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from tasks.records import Results
from tasks.report.summary import natural, words_of
from tasks.words import capitalised

MOST_SHEETS = 500
"""With more units than this, the lists share one sheet, sorted by unit."""

_MOST_OPEN_SHEETS = 32  # saving memory takes an open file for each sheet, and macOS allows a process 256
_SHEET_ROWS = 1_048_575  # what Excel allows, less the header
_WIDEST_COLUMN = 50  # characters, so that one long id does not push the rest off the screen
_NUMBER_WIDTH = 16  # the length of a date and time
_KEYS = ("run_id", "dataset", "date")


def write_csv(results: Results, folder: Path) -> None:
    """Write each table as a CSV file. Text that a spreadsheet would run gets an apostrophe before it."""
    folder.mkdir()
    defused = pl.col(pl.String).str.replace(r"^([=+\-@\t\r])", "'${1}")
    for name, frame in results.tables.items():
        (folder / f"{name}.csv").write_bytes(frame.with_columns(defused).write_csv().encode("utf-8-sig"))


def write_workbook(results: Results, path: Path) -> None:
    """Write a workbook with the plan, the loads, those not placed, and a list for each unit."""
    import xlsxwriter

    words = words_of(results)
    titles = {"task": words.task, "unit": words.unit}
    plan = _in_use(results["assignments"].sort(natural("task"), maintain_order=True))
    loads = _in_use(results["loads"].sort(natural("unit")))
    order = [natural("unit"), "start" if "start" in plan.columns else natural("task")]
    placed = plan.drop_nulls("unit").drop("reason", strict=False).sort(order)
    handout = placed.drop("rank", "dissatisfaction", "cost", strict=False)
    sheets = [("Plan", plan), (capitalised(words.units), loads)]
    if results.run["unassigned"]:
        sheets.append(("Not placed", _in_use(plan.filter(pl.col("unit").is_null()), "task")))
    if placed["unit"].n_unique() <= MOST_SHEETS:
        sheets += [(str(unit), rows) for (unit,), rows in handout.partition_by("unit", as_dict=True).items()]
    else:
        sheets.append((f"By {words.unit}", handout))
    mode = "constant_memory" if len(sheets) <= _MOST_OPEN_SHEETS else "in_memory"
    options = {mode: True, "default_date_format": "yyyy-mm-dd hh:mm", "use_zip64": True}
    buffer = io.BytesIO()  # so that a full disk is one plain OSError
    with xlsxwriter.Workbook(buffer, options) as workbook:
        taken, bold = {"history"}, workbook.add_format({"bold": True})  # Excel reserves that name
        for title, frame in sheets:
            for first in range(0, max(1, frame.height), _SHEET_ROWS):
                sheet = workbook.add_worksheet(_sheet_name(title, taken))
                _fill(sheet, frame.slice(first, _SHEET_ROWS), titles, bold)
    path.write_bytes(buffer.getbuffer())


def _in_use(frame: pl.DataFrame, *kept: str) -> pl.DataFrame:
    """Drop the run's keys and the columns that are empty."""
    always = kept or ("task", "unit")
    return frame.select(c for c in frame.columns if c in always or (c not in _KEYS and frame[c].count()))


def _sheet_name(title: str, taken: set[str]) -> str:
    """Make a sheet name: at most 31 UTF-16 units, none of []:*?/\\, no outer apostrophe, new in any case."""
    base = re.sub(r"[\[\]:*?/\\\x00-\x1f\U00010000-\U0010ffff]", "_", title)
    name, copies = base[:31].strip("' ") or "_", 1
    while name.lower() in taken:
        copies += 1
        name = f"{base[:24].strip(chr(39))} ({copies})"
    taken.add(name.lower())
    return name


def _fill(sheet: Any, frame: pl.DataFrame, titles: Mapping[str, str], bold: Any) -> None:
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)
    for index, column in enumerate(frame):
        longest = column.str.len_chars().max() if column.dtype == pl.String else _NUMBER_WIDTH
        title = capitalised(titles.get(column.name) or column.name.replace("_", " "))
        sheet.set_column(index, index, min(_WIDEST_COLUMN, max(len(title), int(str(longest or 0)))) + 2)
        sheet.write_string(0, index, title, bold)
    writers = {str: partial(_write_text, sheet), bool: sheet.write_boolean, dt.datetime: sheet.write_datetime}
    for row, cells in enumerate(frame.iter_rows(), start=1):
        for index, cell in enumerate(cells):
            if cell is not None:
                writers.get(type(cell), sheet.write_number)(row, index, cell)


def _write_text(sheet: Any, row: int, column: int, text: str) -> None:
    """Write text as it is. XlsxWriter takes `<r>...</r>` for its own markup, unless it comes in pieces."""
    if text.startswith("<r>") and text.endswith("</r>"):
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text)
