"""The steps that every table goes through, from its raw form to its typed one."""

from dataclasses import dataclass, field

import polars as pl
from pandera.errors import SchemaError, SchemaErrorReason, SchemaErrors

from schemas.inputs import Table
from schemas.settings import Settings
from tasks.checking import full_checks
from tasks.records import ROW
from tasks.reshape import ids
from tasks.reshape.cells import read_cells
from tasks.reshape.columns import unused_keys
from tasks.reshape.layouts import long_form
from tasks.reshape.repeats import without_old_forms, without_repeats
from tasks.reshape.state import SAMPLE, STAMP, Row, TableState, cell_words
from tasks.validate import id_checks
from tasks.validate.scanning import Scan, scan
from tasks.words import quoted

_BOUNDS = {
    "greater_than_or_equal_to": "{value} is below {min_value}, the least that {name} can be.",
    "greater_than": "{value} is not allowed: {name} must be above {min_value}.",
    "less_than_or_equal_to": "{value} is above {max_value}, the most that {name} can be.",
}


@dataclass(eq=False)
class Tables:
    """The kind's tables so far. One that could not be made out is not in `frames`."""

    kind: dict[str, Table]
    settings: Settings
    states: dict[str, TableState] = field(default_factory=dict)
    frames: dict[str, pl.DataFrame] = field(default_factory=dict)
    barred: pl.DataFrame | None = None  # the main table's pairs that say inf

    @property
    def main(self) -> Table:
        return next(table for table in self.kind.values() if table.role == "main")

    def ids(self, name: str) -> pl.Series:
        return self.frames[name][self.kind[name].key[0]].drop_nulls()

    def file(self, name: str) -> str:
        """What a message calls the list of a table's ids."""
        table = self.kind[name]
        source = self.main.name if table.role == "roster" and name not in self.states else name
        return self.states[source].raw.file if source in self.states else f"a table {name}"


def empty_frame(table: Table) -> pl.DataFrame:
    return pl.DataFrame(schema={**table.dtypes, ROW: pl.Int64})


def add_table(state: TableState, tables: Tables, ahead: Scan | None = None) -> None:
    table = state.table
    known = {name: tables.ids(other) for name, other in table.refers.items() if other in tables.frames}
    frame = long_form(state, {name: listed for name, listed in known.items() if len(listed)})
    if frame is None:
        return
    work = scan(state, frame, ahead)
    frame, is_respelt = read_cells(state, frame, tables.settings.time_unit), False
    for name, tidy in work.tidy.items():
        column, distinct = tidy.result()
        tidied = frame.with_columns(column)
        frame = _matched(state, tidied, name, distinct, tables)
        is_respelt |= column is not work.typed[name] or frame is not tidied
    if STAMP in frame.columns and table.is_ranked:
        frame = without_old_forms(state, frame)
    if is_respelt or work.may_repeat.result():
        frame = _without_repeats(state, frame)
    if table.values:
        frame = _allowed_pairs(state, frame, tables)
    _check_model(state, frame)
    tables.frames[table.name] = frame


def _matched(
    state: TableState, frame: pl.DataFrame, name: str, distinct: pl.Series, tables: Tables
) -> pl.DataFrame:
    """Match a column of ids with the table that lists them."""
    if name in state.listed:
        distinct = ids.distinct(state.listed[name][name])
    id_checks.review_ids(state, state.listed.get(name, frame), name, distinct)
    other = state.table.refers.get(name)
    if other is None:
        id_checks.warn_of_near_duplicates(state, frame, name, distinct)
    elif other in tables.frames and not _uses_another_column(state, name, distinct, tables):
        is_open = tables.kind[other].role == "roster" and state.table.role == "main"
        return (_join_roster if is_open else _refer)(state, frame, name, distinct, tables)
    return frame


def _uses_another_column(state: TableState, name: str, distinct: pl.Series, tables: Tables) -> bool:
    """Report ids that the listing table has, but not as its ids: names, say, where it goes by codes."""
    other = state.table.refers[name]
    listing, some = tables.states.get(other), distinct.head(SAMPLE)
    keys = unused_keys(listing)[:SAMPLE] if listing else []
    if not listing or not keys or 10 * sum(ids.among(some, tables.ids(other))) > len(some):
        return False
    for key in keys:
        cells = ids.tidied(listing.raw.frame[key]).drop_nulls()
        if cells.is_unique().all() and 2 * sum(ids.among(some, cells)) > len(some):
            own = listing.table.key[0]
            way_out = listing.setting(f"columns = {{ {own} = {quoted(key)} }}")
            message = (
                f"{listing.raw.file} goes by {quoted(listing.keys[own])}, but this table by its "
                f"{quoted(key)}, as in {quoted(some[0])}. To match them, {way_out}."
            )
            state.add("error", message, state.keys.get(name))
            return True
    return False


def _refer(
    state: TableState, frame: pl.DataFrame, name: str, distinct: pl.Series, tables: Tables
) -> pl.DataFrame:
    other = state.table.refers[name]
    known = tables.ids(other)
    strangers = distinct.filter(~distinct.is_in(known.implode()))
    if strangers.is_empty() or (known.is_empty() and tables.kind[other].is_required):
        return frame
    if other not in tables.states and tables.kind[other].role == "optional":
        way_out = state.setting(f"ignore = [{quoted(state.keys[name])}]")
        state.add(
            "error",
            f"There is no table {other} to give each {name} a capacity. Add it, or {way_out}.",
            state.keys[name],
        )
        return frame
    pairs = id_checks.respellings(strangers, known)
    unknown = strangers.filter(~strangers.is_in(pairs["typed"].implode()))
    id_checks.report_unknown(state, frame, name, unknown, known, tables.file(other))
    return id_checks.respell(state, frame, name, pairs, tables.file(other))


def _join_roster(
    state: TableState, frame: pl.DataFrame, name: str, distinct: pl.Series, tables: Tables
) -> pl.DataFrame:
    """Add the main table's other ids to the roster. Two spellings are one id if nothing else could be."""
    other = state.table.refers[name]
    roster, known, strangers = tables.kind[other], tables.ids(other), distinct
    if len(known):
        strangers = distinct.filter(~distinct.is_in(known.implode()))
        if strangers.is_empty():
            return frame
        idle = known.filter(~known.is_in(distinct.implode()))
        pairs = id_checks.respellings(strangers, known).filter(pl.col("meant").is_in(idle.implode()))
        frame = id_checks.respell(state, frame, name, pairs, tables.file(other))
        strangers = strangers.filter(~strangers.is_in(pairs["typed"].implode()))
        idle = idle.filter(~idle.is_in(pairs["meant"].implode()))
        is_whole = len(tables.states[other].keys) == 1 or 10 * len(strangers) <= len(known)
        id_checks.warn_off_roster(state, frame, name, strangers, idle, tables.file(other), is_whole)
    id_checks.warn_of_near_duplicates(state, state.listed.get(name, frame), name, strangers)
    defaults = [
        pl.lit(column.default, roster.dtypes[n]).alias(n) for n, column in list(roster.columns.items())[1:]
    ]
    added = strangers.to_frame(roster.key[0]).with_columns(*defaults, pl.lit(None, pl.Int64).alias(ROW))
    tables.frames[other] = pl.concat([tables.frames[other].select(added.columns), added])
    return frame


def _without_repeats(state: TableState, frame: pl.DataFrame) -> pl.DataFrame:
    table = state.table
    values = [name for name in table.columns if name not in table.key]
    is_ranked = table.is_ranked and frame["rank"].null_count() < len(frame)
    return without_repeats(state, frame, table.key, values, best="rank" if is_ranked else None)


def _allowed_pairs(state: TableState, frame: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """Drop the pairs whose value is blank or inf. One with a blank id stays, to be reported."""
    value = min((frame[name] for name in state.table.values), key=lambda column: column.null_count())
    is_allowed = value.is_finite()
    if is_allowed.all(ignore_nulls=False):
        return frame
    tables.barred = frame.filter(value.is_infinite())
    state.reported |= dict.fromkeys(state.table.values)
    first, second = state.table.key[:2]
    return frame.filter(is_allowed.fill_null(False) | frame[first].is_null() | frame[second].is_null())


def _check_model(state: TableState, frame: pl.DataFrame) -> None:
    """Check the columns that the user gave against the Pandera model, and put failures in their words."""
    columns = state.table.columns
    given = [name for name, column in columns.items() if column.is_required or name in state.keys]
    given += [name for name in state.table.values if name not in given]
    dated = [name for name in given if frame[name].dtype == pl.Datetime]
    schema = state.table.schema_of(tuple(given), tuple(dated))
    with full_checks():
        try:
            schema.validate(frame, lazy=True)
        except SchemaErrors as failures:
            for failure in failures.schema_errors:
                _report_failure(state, frame, failure)


def _report_failure(state: TableState, frame: pl.DataFrame, failure: SchemaError) -> None:
    if failure.check_output is None:
        raise failure  # a wrong type is this package's fault, not the user's
    name = failure.schema.name
    rows = frame.filter(~failure.check_output.lazy().collect().to_series())
    if failure.reason_code == SchemaErrorReason.SERIES_CONTAINS_NULLS:
        _report_blanks(state, rows, name)
        return

    def describe(row: Row) -> str:
        words = {column: cell_words(value) for column, value in row.items()}
        check = failure.check
        message = _BOUNDS.get(check.name, check.error).format(
            **words, **check.statistics, name=name, value=words[name]
        )
        if name == "rank" and row[name] == 0:
            way_out = state.setting('blank = ["0"]')
            return f"{message} If 0 means not chosen, {way_out}."
        return message

    state.add_rows("error", rows, name, describe)


def _report_blanks(state: TableState, rows: pl.DataFrame, name: str) -> None:
    if not state.table.columns[name].is_required:
        return  # its stand-in is blank, and is reported
    if name in state.reported:
        unreadable = state.reported[name]
        rows = rows.clear() if unreadable is None else rows.filter(~pl.col(ROW).is_in(unreadable.implode()))
    state.add_rows("error", rows, name, lambda _: f"The {name} is blank. Fill it in, or delete the row.")
