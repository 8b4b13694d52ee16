"""The steps that every table goes through, from its raw form to its typed one."""

from dataclasses import dataclass, field

import polars as pl

from schemas.inputs import Table
from schemas.settings import Settings
from tasks.records import ROW
from tasks.validate import ids
from tasks.validate.cells import read_cells
from tasks.validate.columns import unused_keys
from tasks.validate.layouts import long_form
from tasks.validate.model import check_model
from tasks.validate.repeats import without_old_forms, without_repeats
from tasks.validate.scanning import Scan, scan
from tasks.validate.sheet import STAMP, Sheet
from tasks.words import quoted


@dataclass(eq=False)
class Tables:
    """The kind's tables so far. One that could not be made out is not in `frames`, and is not held against
    the others."""

    kind: dict[str, Table]
    settings: Settings
    sheets: dict[str, Sheet] = field(default_factory=dict)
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
        source = self.main.name if table.role == "roster" and name not in self.sheets else name
        return self.sheets[source].raw.file if source in self.sheets else f"a table {name}"


def empty_frame(table: Table) -> pl.DataFrame:
    return pl.DataFrame(schema={**table.dtypes, ROW: pl.Int64})


def add_table(sheet: Sheet, tables: Tables, ahead: Scan | None = None) -> None:
    table = sheet.table
    known = {name: tables.ids(other) for name, other in table.refers.items() if other in tables.frames}
    frame = long_form(sheet, {name: listed for name, listed in known.items() if len(listed)})
    if frame is None:
        return
    work = scan(sheet, frame, ahead)
    frame, is_respelt = read_cells(sheet, frame, tables.settings.time_unit), False
    for name, tidy in work.tidy.items():
        column, distinct = tidy.result()
        tidied = frame.with_columns(column)
        frame = _matched(sheet, tidied, name, distinct, tables)
        is_respelt |= column is not work.typed[name] or frame is not tidied
    if STAMP in frame.columns and "rank" in table.values:
        frame = without_old_forms(sheet, frame)
    if is_respelt or work.may_repeat.result():
        frame = _without_repeats(sheet, frame)
    if table.values:
        frame = _allowed_pairs(sheet, frame, tables)
    check_model(sheet, frame)
    tables.frames[table.name] = frame


def _matched(
    sheet: Sheet, frame: pl.DataFrame, name: str, distinct: pl.Series, tables: Tables
) -> pl.DataFrame:
    """Match a column of ids with the table that lists them."""
    if name in sheet.listed:
        distinct = ids.distinct(sheet.listed[name][name])
    ids.review_ids(sheet, sheet.listed.get(name, frame), name, distinct)
    other = sheet.table.refers.get(name)
    if other is None:
        ids.warn_of_twins(sheet, frame, name, distinct)
    elif other in tables.frames and not _uses_another_column(sheet, name, distinct, tables):
        is_open = tables.kind[other].role == "roster" and sheet.table.role == "main"
        return (_join_roster if is_open else _refer)(sheet, frame, name, distinct, tables)
    return frame


def _uses_another_column(sheet: Sheet, name: str, distinct: pl.Series, tables: Tables) -> bool:
    """Report ids that the listing table has, but not as its ids: names, say, where it goes by codes."""
    other = sheet.table.refers[name]
    listing, some = tables.sheets.get(other), distinct.head(200)
    keys = unused_keys(listing)[:50] if listing else []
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
            sheet.add("error", message, sheet.keys.get(name))
            return True
    return False


def _refer(sheet: Sheet, frame: pl.DataFrame, name: str, distinct: pl.Series, tables: Tables) -> pl.DataFrame:
    other = sheet.table.refers[name]
    known = tables.ids(other)
    strangers = distinct.filter(~distinct.is_in(known.implode()))
    if strangers.is_empty() or (known.is_empty() and tables.kind[other].is_required):
        return frame
    if other not in tables.sheets and tables.kind[other].role == "optional":
        way_out = sheet.setting(f"ignore = [{quoted(sheet.keys[name])}]")
        sheet.add(
            "error",
            f"There is no table {other} to give each {name} a capacity. Add it, or {way_out}.",
            sheet.keys[name],
        )
        return frame
    pairs = ids.respellings(strangers, known)
    unknown = strangers.filter(~strangers.is_in(pairs["typed"].implode()))
    ids.report_unknown(sheet, frame, name, unknown, known, tables.file(other))
    return ids.respell(sheet, frame, name, pairs, tables.file(other))


def _join_roster(
    sheet: Sheet, frame: pl.DataFrame, name: str, distinct: pl.Series, tables: Tables
) -> pl.DataFrame:
    """Add the main table's other ids to the roster. Two spellings are one id if nothing else could be."""
    other = sheet.table.refers[name]
    roster, known, strangers = tables.kind[other], tables.ids(other), distinct
    if len(known):
        strangers = distinct.filter(~distinct.is_in(known.implode()))
        if strangers.is_empty():
            return frame
        idle = known.filter(~known.is_in(distinct.implode()))
        pairs = ids.respellings(strangers, known).filter(pl.col("meant").is_in(idle.implode()))
        frame = ids.respell(sheet, frame, name, pairs, tables.file(other))
        strangers = strangers.filter(~strangers.is_in(pairs["typed"].implode()))
        idle = idle.filter(~idle.is_in(pairs["meant"].implode()))
        is_whole = len(tables.sheets[other].keys) == 1 or 10 * len(strangers) <= len(known)
        ids.warn_off_roster(sheet, frame, name, strangers, idle, tables.file(other), is_whole)
    ids.warn_of_twins(sheet, sheet.listed.get(name, frame), name, strangers)
    defaults = [
        pl.lit(column.default, roster.dtypes[n]).alias(n) for n, column in list(roster.columns.items())[1:]
    ]
    added = strangers.to_frame(roster.key[0]).with_columns(*defaults, pl.lit(None, pl.Int64).alias(ROW))
    tables.frames[other] = pl.concat([tables.frames[other].select(added.columns), added])
    return frame


def _without_repeats(sheet: Sheet, frame: pl.DataFrame) -> pl.DataFrame:
    table = sheet.table
    values = [name for name in table.columns if name not in table.key]
    is_ranked = "rank" in table.values and frame["rank"].null_count() < len(frame)
    return without_repeats(sheet, frame, table.key, values, best="rank" if is_ranked else None)


def _allowed_pairs(sheet: Sheet, frame: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """Drop the pairs whose value is blank or inf. One with a blank id stays, to be reported."""
    value = min((frame[name] for name in sheet.table.values), key=lambda column: column.null_count())
    is_allowed = value.is_finite()
    if is_allowed.all(ignore_nulls=False):
        return frame
    tables.barred = frame.filter(value.is_infinite())
    sheet.reported |= dict.fromkeys(sheet.table.values)
    first, second = sheet.table.key[:2]
    return frame.filter(is_allowed.fill_null(False) | frame[first].is_null() | frame[second].is_null())
