"""Check a typed table against its Pandera model, and put the failures in the user's words."""

import polars as pl

from tasks.checking import FailedCheck, failed_checks
from tasks.records import ROW
from tasks.reshape.state import Row, TableState, cell_words

_BOUNDS = {
    "greater_than_or_equal_to": "{value} is below {min_value}, the least that {name} can be.",
    "greater_than": "{value} is not allowed: {name} must be above {min_value}.",
    "less_than_or_equal_to": "{value} is above {max_value}, the most that {name} can be.",
}


def check_model(state: TableState, frame: pl.DataFrame, given: list[str]) -> None:
    """Check the `given` columns. The others hold only their defaults."""
    dated = [name for name in given if frame[name].dtype == pl.Datetime]
    schema = state.table.schema_of(tuple(given), tuple(dated))
    for failure in failed_checks(schema, frame):
        if failure.check is None:
            _report_blanks(state, failure.rows, failure.column)
        else:
            _report_failure(state, failure, _BOUNDS.get(failure.check, failure.message))


def _report_failure(state: TableState, failure: FailedCheck, wording: str) -> None:
    name = failure.column

    def describe(row: Row) -> str:
        words = {column: cell_words(value) for column, value in row.items()}
        message = wording.format(**words, **failure.limits, name=name, value=words[name])
        if name == "rank" and row[name] == 0:
            way_out = state.setting('blank = ["0"]')
            return f"{message} If 0 means not chosen, {way_out}."
        return message

    state.add_rows("error", failure.rows, name, describe)


def _report_blanks(state: TableState, rows: pl.DataFrame, name: str) -> None:
    if not state.table.columns[name].is_required:
        return  # its stand-in is blank, and is reported
    if name in state.reported:
        unreadable = state.reported[name]
        rows = rows.clear() if unreadable is None else rows.filter(~pl.col(ROW).is_in(unreadable.implode()))
    no_limit = " (unlimited, if there is no limit)" if state.table.columns[name].is_limit else ""
    message = f"The {name} is blank. Fill it in{no_limit}, or delete the row."
    state.add_rows("error", rows, name, lambda _: message)
