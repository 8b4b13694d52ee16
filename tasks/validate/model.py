"""Check a typed table against its Pandera model, and put each failure in the user's words."""

import polars as pl
from pandera.errors import SchemaError, SchemaErrorReason, SchemaErrors

from tasks.checking import full_checks
from tasks.records import ROW
from tasks.validate.sheet import Row, Sheet, cell_words

_BOUNDS = {
    "greater_than_or_equal_to": "{value} is below {min_value}, the least that {name} can be.",
    "greater_than": "{value} is not allowed: {name} must be above {min_value}.",
    "less_than_or_equal_to": "{value} is above {max_value}, the most that {name} can be.",
}


def check_model(sheet: Sheet, frame: pl.DataFrame) -> None:
    """A column that the user did not give holds only its default, and is passed over."""
    columns = sheet.table.columns
    given = [name for name, column in columns.items() if column.is_required or name in sheet.keys]
    given += [name for name in sheet.table.values if name not in given]
    dated = [name for name in given if frame[name].dtype == pl.Datetime]
    schema = sheet.table.schema_of(tuple(given), tuple(dated))
    with full_checks():
        try:
            schema.validate(frame, lazy=True)
        except SchemaErrors as failures:
            for failure in failures.schema_errors:
                _report(sheet, frame, failure)


def _report(sheet: Sheet, frame: pl.DataFrame, failure: SchemaError) -> None:
    if failure.check_output is None:
        raise failure  # a wrong type is this package's fault, not the user's
    name = failure.schema.name
    rows = frame.filter(~failure.check_output.lazy().collect().to_series())
    if failure.reason_code == SchemaErrorReason.SERIES_CONTAINS_NULLS:
        _report_blanks(sheet, rows, name)
        return

    def describe(row: Row) -> str:
        words = {column: cell_words(value) for column, value in row.items()}
        check = failure.check
        message = _BOUNDS.get(check.name, check.error).format(
            **words, **check.statistics, name=name, value=words[name]
        )
        if name == "rank" and row[name] == 0:
            way_out = sheet.setting('blank = ["0"]')
            return f"{message} If 0 means not chosen, {way_out}."
        return message

    sheet.add_rows("error", rows, name, describe)


def _report_blanks(sheet: Sheet, rows: pl.DataFrame, name: str) -> None:
    if not sheet.table.columns[name].is_required:
        return  # its stand-in is blank, and is reported
    if name in sheet.reported:
        unreadable = sheet.reported[name]
        rows = rows.clear() if unreadable is None else rows.filter(~pl.col(ROW).is_in(unreadable.implode()))
    sheet.add_rows("error", rows, name, lambda _: f"The {name} is blank. Fill it in, or delete the row.")
