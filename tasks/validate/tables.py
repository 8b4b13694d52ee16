"""The steps that every table goes through, from its raw form to its typed one."""

from copy import copy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import polars as pl

from schemas.config import CONFIG_FILE
from schemas.inputs import Table
from schemas.inputs.tables import WHEN
from schemas.settings import UNLIMITED, Settings
from tasks.names import name_keys, names_in
from tasks.records import ROW
from tasks.reshape import ids
from tasks.reshape.cells import read_cells
from tasks.reshape.columns import unused_keys
from tasks.reshape.forms import warn_of_unfinished_forms, without_lesser_forms
from tasks.reshape.identity import check_identity
from tasks.reshape.layouts import long_form
from tasks.reshape.meetings import read_meetings
from tasks.reshape.repeats import without_old_forms, without_repeats
from tasks.reshape.state import SAMPLE, STAMP, TableState
from tasks.validate import id_checks
from tasks.validate.complete import empty_frame
from tasks.validate.editing import LINE, Editor
from tasks.validate.edits import naming_columns
from tasks.validate.model import check_model
from tasks.validate.scanning import Scan, scan
from tasks.validate.sections import section_names, with_sections_found
from tasks.words import quoted


@dataclass(eq=False)
class Tables:
    """The kind's tables so far. One that could not be made out is not in `frames`."""

    kind: dict[str, Table]
    settings: Settings
    states: dict[str, TableState] = field(default_factory=dict)
    frames: dict[str, pl.DataFrame] = field(default_factory=dict)
    barred: dict[str, pl.DataFrame] = field(default_factory=dict)  # the pairs that say inf, by table
    times: dict[str, pl.DataFrame] = field(default_factory=dict)  # meetings or busy times, by their table
    defaults: dict[str, dict[str, Any]] = field(default_factory=dict)  # the mappings', by table and column
    implied: pl.DataFrame | None = None  # if tasks have times: the pairs of rules that need no row of times
    editors: dict[str, Editor] = field(default_factory=dict)  # of the tables that have edits
    named: dict[str, pl.Series] = field(default_factory=dict)  # the main table's ids, by their roster

    @property
    def main(self) -> Table:
        return next(table for table in self.kind.values() if table.role == "main")

    def ids(self, name: str) -> pl.Series:
        listed = self.frames[name][self.kind[name].key[0]].drop_nulls()
        return listed.unique(maintain_order=True) if self.kind[name].subkey else listed

    def frame(self, name: str) -> pl.DataFrame:
        """A table, which is empty if it could not be made out."""
        return self.frames[name] if name in self.frames else empty_frame(self.kind[name])

    def source(self, name: str) -> TableState:
        """The state of the file that a table came from: courses and sections may come from each other's."""
        return self.states.get(name) or self.states["courses" if name == "sections" else "sections"]

    def has_file(self, name: str) -> bool:
        return name in self.states and self.states[name].has_file

    def describing(self, roster: str) -> TableState | None:
        """The state of the file that describes a roster's people: its own, or else the main table's."""
        state = self.states.get(roster if self.has_file(roster) else self.main.name)
        return state if state and state.table.name in self.frames else None

    def file(self, name: str) -> str:
        """What a message calls the list of a table's ids."""
        file = self._file(name)
        return (
            f"{file} (as edited in {CONFIG_FILE})" if name in self.editors and file != CONFIG_FILE else file
        )

    def _file(self, name: str) -> str:
        table = self.kind[name]
        source = self.main.name if table.role == "roster" and not self.has_file(name) else name
        if name in ("courses", "sections") and self.states.keys() & {"courses", "sections"}:
            return self.source(name).raw.file
        return self.states[source].raw.file if source in self.states else f"a table {name}"


def add_table(state: TableState, tables: Tables, ahead: Scan | None = None) -> None:
    table, editor = state.table, tables.editors.get(state.table.name)
    state.idle |= _idle_columns(tables)
    known = _known_ids(table, tables)
    frame = long_form(state, known) if state.has_file else state.raw.frame
    if frame is None:
        return
    if editor:
        frame = editor.apply(_ready_for_edits(state, frame, tables), known, partial(_takes_one, tables))
    work = scan(state, frame, ahead)
    frame = read_cells(state, frame, tables.settings.time_unit)
    frame, is_respelt = _with_ids(state, editor.with_exact_numbers(frame) if editor else frame, work, tables)
    frame = frame if editor else _with_one_form_each(state, frame)
    if "meets" in table.columns and (table.has_repeats or any(map(state.has, WHEN))):
        tables.times[table.name] = read_meetings(state, frame)
        frame = frame if table.has_repeats else _one_row_a_section(state, frame)
    if not table.has_repeats and (is_respelt or work.may_repeat.result()):
        frame = _without_repeats(state, frame)
    if table.values:
        frame = _allowed_pairs(state, frame, tables)
    if state.has("size_limit") or "capacity" in state.excused:
        frame = _with_optional_seats(state, frame)
    given = {*state.keys, *state.defaults, *table.values}
    check_model(state, frame, [n for n, column in table.columns.items() if column.is_required or n in given])
    tables.frames[table.name], state.num_used = frame, state.num_in_file(frame)


def _with_ids(
    state: TableState, frame: pl.DataFrame, work: Scan, tables: Tables
) -> tuple[pl.DataFrame, bool]:
    """Give each id its final spelling, and say whether any may have changed."""
    table, is_respelt = state.table, False
    tidy = {name: future.result() for name, future in work.tidy.items()}
    if (course := _beside_section(table, tables)) and ("section" in tidy or len(tables.frames["sections"])):
        frame = frame.with_columns(column for column, _ in tidy.values())
        courses, sections, file = tables.ids("courses"), tables.frames["sections"], tables.file("sections")
        frame, is_respelt = with_sections_found(state, frame, course, courses, sections, file), True
        tidy = {
            name: (frame[name], ids.distinct(frame[name])) for name in (*tidy, course) if name != "section"
        }
    for name, (column, distinct) in tidy.items():
        if state.raw.is_current and name not in state.listed:
            column, distinct = ids.with_one_spelling(column, distinct)
        if name == table.key[0] and (named := ids.with_one_name(column, state.mapping)) is not column:
            column, distinct = named, ids.distinct(named)
        tidied = frame.with_columns(column)
        frame = _matched(state, tidied, name, distinct, tables)
        is_respelt |= column is not work.typed.get(name) or frame is not tidied
    return frame, is_respelt


def _ready_for_edits(state: TableState, frame: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """The long form with only the forms that count, and with ids as the results spell them.

    The errors of ids and cells wait until the edits are made, which may put them right.
    """
    if frame.is_empty():
        return frame
    trial, frame = copy(state), frame.with_row_index(LINE)
    trial.findings, trial.reported, trial.units = [], dict(state.reported), {}
    typed = read_cells(trial, frame, tables.settings.time_unit)
    trial.findings.clear()
    scratch = replace(tables, frames=dict(tables.frames), named={})
    typed, _ = _with_ids(trial, typed, scan(trial, frame, None), scratch)
    state.findings += [finding for finding in trial.findings if finding.severity == "warning"]
    course = _beside_section(state.table, tables)
    if course and course in state.keys and state.keys[course] == state.keys.get("section"):
        frame = frame.with_columns(pl.lit(None, pl.String).alias(course))
        del state.keys[course]
    names = [name for name in naming_columns(state.table) if name in frame.columns or typed[name].count()]
    spelt = frame.with_columns(pl.lit(None, pl.String).alias(name) for name in names if name not in frame)
    spelt = spelt.update(typed.select(LINE, *names), LINE, maintain_order="left")
    replaced = typed.join(_with_one_form_each(state, typed), LINE, "anti")
    return spelt.join(replaced, LINE, "anti", maintain_order="left").drop(LINE)


def _takes_one(tables: Tables, task: str) -> bool:
    """Whether a task or student gets just one unit."""
    roster = tables.kind[tables.kind["rules"].refers["task"]]
    if "demand" not in roster.columns:
        return True
    own = tables.frame(roster.name).filter(pl.col(roster.key[0]) == task)["demand"]
    is_one = own.fill_null(tables.settings.demand).to_list() == [1]
    return is_one and not tables.frame(tables.main.name)["slot"].count()


def _idle_columns(tables: Tables) -> dict[str, str]:
    """The added columns that would mean nothing beside the seats that have been read, and why."""
    names = [name for name, table in tables.kind.items() if "size_limit" in table.columns]
    if not names or not set(names) <= tables.frames.keys():
        return {}
    listed_in, seats, idle = names[0], [tables.frames[name] for name in names], {}
    if not any(frame["size_limit"].count() for frame in seats):
        idle["size"] = f"{tables.file(listed_in)} gives no size_limit. Add that column there."
    if not len(tables.frames.get("sections", ())):
        idle["section"] = f"{tables.file(listed_in)} lists no sections."
    if "slot" in seats[0] and not seats[0]["slot"].count():
        idle["slot"] = f"{tables.file(listed_in)} has no column slot."
    return idle


def _beside_section(table: Table, tables: Tables) -> str | None:
    """The column of courses, if the table's rows may name sections too."""
    if "section" not in table.columns or not {"courses", "sections"} <= tables.frames.keys():
        return None
    return next((name for name, other in table.refers.items() if other == "courses"), None)


def _known_ids(table: Table, tables: Tables) -> dict[str, pl.Series]:
    known = {name: tables.ids(other) for name, other in table.refers.items() if other in tables.frames}
    if (course := _beside_section(table, tables)) and len(tables.frames["sections"]):
        known[course] = pl.concat([known[course], section_names(tables.frames["sections"])["name"]])
    return {name: listed for name, listed in known.items() if len(listed)}


def _one_row_a_section(state: TableState, frame: pl.DataFrame) -> pl.DataFrame:
    """Drop the rows that only give a section another meeting, as registrars' exports have them."""
    is_new = pl.struct(name for name in state.table.columns if name not in WHEN).is_first_distinct()
    is_whole, is_same = pl.col("section").is_null(), ~pl.struct(list(state.table.columns)).is_first_distinct()
    state.add_rows(
        "error",
        frame.filter(is_whole & ~is_new & ~is_same).drop_nulls("course"),
        "course",
        lambda row: (
            f"{quoted(row['course'])} is listed again, at another time. If students choose one of the times, "
            "tell them apart in a column section. If they attend both, give both rows the same section."
        ),
    )
    kept = frame.filter(is_new | (is_whole & is_same))
    state.count_left_out(len(frame) - len(kept), "used")
    return kept


def _with_optional_seats(state: TableState, frame: pl.DataFrame) -> pl.DataFrame:
    """Take a blank capacity as no limit where a size_limit stands in for it, or sections may."""
    is_free = pl.lit("capacity" in state.excused or not state.has("capacity"))
    seats = pl.when(is_free | pl.col("size_limit").is_not_null()).then(
        pl.col("max_capacity").fill_null(UNLIMITED)
    )
    frame = frame.with_columns(
        pl.col("capacity").fill_null(seats), is_seatless=pl.col("max_capacity").is_null()
    )
    return frame.with_columns(pl.col("max_capacity").fill_null(pl.col("capacity")))


def _with_one_form_each(state: TableState, frame: pl.DataFrame) -> pl.DataFrame:
    """Check that each id of a long table is one person or thing, and keep the form of each that counts."""
    table, raw = state.table, state.raw.frame
    if state.layout != "long" or table.name == "rules" or table.has_repeats:
        return frame
    if unused_keys(state):
        raw = raw if len(raw) == len(frame) else raw.filter(pl.col(ROW).is_in(frame[ROW].implode()))
        whole = {name: frame[name] for name in table.key[:2]}
        if len(table.key) == 1 and (parts := [name for name in table.subkey if name in state.keys]):
            label = pl.concat_str(*table.key, *parts, separator="/", ignore_nulls=True)
            whole = frame.select(label).to_dict()
        shared = {name: check_identity(state, raw, name, column) for name, column in whole.items()}
        for name, found in shared.items():  # so that they are not also reported as repeats
            if len(found):
                is_shared = pl.col(name).is_in(found.implode()).fill_null(False)
                frame = frame.filter(~is_shared | pl.col(name).is_first_distinct())
    if table.is_ranked and table.role == "main" and (STAMP in frame.columns or len(state.unfinished)):
        frame = without_lesser_forms(state, frame, [table.key[0], "slot"], table.values)
        frame = without_old_forms(state, frame) if STAMP in frame.columns else frame
        warn_of_unfinished_forms(state, frame)
    return frame


def _matched(
    state: TableState, frame: pl.DataFrame, name: str, distinct: pl.Series, tables: Tables
) -> pl.DataFrame:
    """Match a column of ids with the table that lists them."""
    if name in state.listed:
        distinct = ids.distinct(state.listed[name][name])
    id_checks.review_ids(state, state.listed.get(name, frame), name, distinct)
    other = state.table.refers.get(name)
    if other is None or (state.table.name, other) == ("sections", "courses"):
        id_checks.warn_of_near_duplicates(state, frame, name, distinct)
    elif other in tables.frames:
        is_open = tables.kind[other].role == "roster" and state.table.role == "main"
        if not is_open and other == tables.main.refers.get(tables.main.key[0]):
            frame, distinct = _with_ids_for_names(state, frame, name, distinct, tables)
        if not _uses_another_column(state, name, distinct, tables):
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
        key = state.keys.get(name)
        way_out = state.setting(f"ignore = [{quoted(key)}]") if key else f"take {name} out of defaults"
        state.add(
            "error", f"There is no table {other} to give each {name} a capacity. Add it, or {way_out}.", key
        )
        return frame
    pairs = id_checks.respellings(strangers, known)
    unknown = strangers.filter(~strangers.is_in(pairs["typed"].implode()))
    id_checks.report_unknown(state, frame, name, unknown, known, tables.file(other))
    return id_checks.respell(state, frame, name, pairs, tables.file(other))


def _with_ids_for_names(
    state: TableState, frame: pl.DataFrame, name: str, distinct: pl.Series, tables: Tables
) -> tuple[pl.DataFrame, pl.Series]:
    """Read people's names as their ids, where they are no ids. Also give the cells that are no such name."""
    people = state.table.refers[name]
    known, own = tables.ids(people), tables.describing(people)
    strangers = distinct.filter(~distinct.is_in(known.implode()))
    if strangers.is_empty() or own is None:
        return frame, distinct
    strangers = strangers.filter(~ids.loosely(strangers).is_in(ids.loosely(known).implode()))
    raw = own.raw.frame
    cells = pl.DataFrame([raw[ROW], *(ids.tidied(raw[key]) for key in name_keys(unused_keys(own)))])
    rows = tables.frames[own.table.name].select(ROW, task=own.table.key[0]).unique()
    frame, names = id_checks.read_names(state, frame, name, strangers, names_in(rows.join(cells, ROW)))
    return frame, distinct.filter(~distinct.is_in(names.implode()))


def _join_roster(
    state: TableState, frame: pl.DataFrame, name: str, distinct: pl.Series, tables: Tables
) -> pl.DataFrame:
    """Add the main table's other ids to the roster. Two spellings are one id if nothing else could be."""
    other = state.table.refers[name]
    roster, known, strangers = tables.kind[other], tables.ids(other), distinct
    tables.named[other] = distinct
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
        if tables.has_file(other):
            id_checks.warn_off_roster(state, frame, name, strangers, idle, tables.file(other), is_whole)
    id_checks.warn_of_near_duplicates(state, state.listed.get(name, frame), name, strangers)
    values = {n: column.default for n, column in list(roster.columns.items())[1:]} | tables.defaults.get(
        other, {}
    )
    defaults = [pl.lit(value, roster.dtypes[n]).alias(n) for n, value in values.items()]
    added = strangers.to_frame(roster.key[0]).with_columns(*defaults, pl.lit(None, pl.Int64).alias(ROW))
    tables.frames[other] = pl.concat([tables.frames[other].select(added.columns), added])
    return frame


def _without_repeats(state: TableState, frame: pl.DataFrame) -> pl.DataFrame:
    table = state.table
    key = [*table.key, *table.subkey]
    values = [name for name in table.columns if name not in key]
    is_ranked = table.is_ranked and frame["rank"].null_count() < len(frame)
    return without_repeats(state, frame, key, values, best="rank" if is_ranked else None)


def _allowed_pairs(state: TableState, frame: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """Drop the pairs whose value is blank or inf. One with a blank id stays, to be reported."""
    value = min((frame[name] for name in state.table.values), key=lambda column: column.null_count())
    is_allowed = value.is_finite()
    if is_allowed.all(ignore_nulls=False):
        return frame
    has_stand_in = state.table.stand_in and state.layout == "long"  # over which even a blank row wins
    tables.barred[state.table.name] = frame.filter(value.is_infinite().fill_null(bool(has_stand_in)))
    state.reported |= dict.fromkeys(state.table.values)
    first, second = state.table.key[:2]
    is_kept = is_allowed.fill_null(False) | frame[first].is_null() | frame[second].is_null()
    state.count_left_out(state.num_in_file(frame.filter(~is_kept)), "not_allowed")
    return frame.filter(is_kept)
