"""Rows of a hand-kept sheet that are not data: a total at the foot, or the header printed again."""

import polars as pl

from tasks.records import ROW
from tasks.validate.sheet import Sheet

_TOTAL = ("total", "totals", "grand total", "sum", "summe", "gesamt", "totaal", "totale")


def data_rows(sheet: Sheet) -> pl.DataFrame:
    return _without_total(sheet, _without_headers(sheet, sheet.raw.frame))


def _without_headers(sheet: Sheet, frame: pl.DataFrame) -> pl.DataFrame:
    if sheet.header_row is None or (len(sheet.headers) < 2 and sheet.table.role != "roster"):
        return frame
    again = frame
    for key, header in sheet.headers.items():
        is_same = again[key].eq_missing(header or None)
        if not is_same.any():
            return frame
        again = again.filter(is_same)
    sheet.add_rows(
        "warning", again.select(ROW), "", lambda _: "This row repeats the header, and was left out."
    )
    return frame.filter(~frame[ROW].is_in(again[ROW].implode()))


def _without_total(sheet: Sheet, frame: pl.DataFrame) -> pl.DataFrame:
    """A last row called "Total" is left out if a number in it is the sum of its column."""
    if len(frame) < 3:
        return frame
    last = {key: cell.strip() for key in sheet.headers if (cell := frame[key][-1])}
    label = next((key for key, cell in last.items() if cell.lower().rstrip(":") in _TOTAL), None)
    if label is None or (frame[label].head(-1) == frame[label][-1]).any():
        return frame
    columns = [
        frame[key].str.strip_chars().str.replace(",", ".").cast(pl.Float64, strict=False) for key in last
    ]
    sums = [(column.head(-1).sum(), column[-1]) for column in columns if column[-1] is not None]
    if any(abs(above - total) <= 1e-6 * abs(total) for above, total in sums):
        sheet.add("warning", "This row is the total of those above, and was left out.", label, frame[ROW][-1])
        return frame.head(-1)
    message = (
        "This row is read as data, since it does not add up the rows above. If it is a total, delete it."
    )
    sheet.add("warning", message, label, frame[ROW][-1])
    return frame
