"""Validate a whole input: its settings, each table, and then the tables together."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from schemas.config import CONFIG_FILE, EDIT_VERBS, KEPT, TableMapping
from schemas.findings import Finding, InvalidInputError, has_errors
from schemas.inputs import KINDS
from tasks.read.config import table_mappings
from tasks.read.folder import absence
from tasks.read.kept import kept_plan
from tasks.records import ROW, Previous, RawInput, RawTable, Validated
from tasks.reshape.columns import candidates
from tasks.reshape.ids import loosely, tidied
from tasks.reshape.layouts import long_form
from tasks.reshape.state import TableState
from tasks.settings import resolve_settings
from tasks.validate.complete import completed, empty_frame
from tasks.validate.crew import finish_crew
from tasks.validate.cross_table import check_cross_table
from tasks.validate.defaults import read_defaults
from tasks.validate.edited_input import edit_findings, edit_notes, hand_out_edits
from tasks.validate.edits import read_edits
from tasks.validate.offerings import finish_offerings
from tasks.validate.quotas import finish_quotas
from tasks.validate.row_counts import row_counts
from tasks.validate.scanning import scan_ahead
from tasks.validate.tables import Tables, add_table

_NOT_SETTINGS = ("kind", "tables", KEPT, *EDIT_VERBS)


def validate(raw: RawInput, overrides: Mapping[str, Any] | None = None) -> Validated:
    """The typed tables and the settings, or all that is wrong with them. `overrides` are the flags."""
    return validate_with_states(raw, overrides or {})[0]


def validate_with_states(
    raw: RawInput, overrides: Mapping[str, Any]
) -> tuple[Validated, dict[str, TableState]]:
    """As `validate`, and also how each table was understood."""
    from_file = {key: value for key, value in raw.config.items() if key not in _NOT_SETTINGS}
    settings, findings = resolve_settings(raw.kind, from_file, overrides)
    findings = [*raw.findings, *findings]
    if raw.kind not in KINDS:
        unknown = (
            [] if has_errors(raw.findings) else [Finding("error", "The kind of the input is not known.")]
        )
        return Validated(None, settings, {}, {}, (*findings, *unknown)), {}

    mappings, faults = table_mappings(raw.kind, raw.config)
    findings += [] if has_errors(raw.findings) else faults
    tables = Tables(KINDS[raw.kind], settings)
    states = {
        name: TableState(table, raw.tables[name], mappings[name])
        for name, table in tables.kind.items()
        if name in raw.tables and name in mappings
    }
    states |= _implied_lists(tables, states, mappings)
    edits, wrong_edits = read_edits(raw.kind, raw.config)
    kept, wrong_plan = _kept(raw)
    if not has_errors([*raw.findings, *faults]):  # or else a table may only seem to have no file
        hand_out_edits(edits, tables, states, mappings)
    for name, mapping in mappings.items():
        state = states.get(name) or TableState(
            tables.kind[name], RawTable(CONFIG_FILE, pl.DataFrame()), mapping
        )
        read_defaults(state, settings.time_unit)
        tables.defaults[name] = state.defaults
        findings += [] if name in states else state.findings
    _share_columns(tables, states)
    unedited = {name: state for name, state in states.items() if name not in tables.editors}
    ahead = {name: scan_ahead(state) for name, state in unedited.items() if state.table.role == "main"}
    for name, table in tables.kind.items():
        if name in states:
            tables.states[name] = states[name]
            states[name].excused |= {"capacity"} & table.columns.keys() if table.stand_in in states else set()
            add_table(states[name], tables, ahead.get(name))
        elif table.is_required and table.stand_in not in states:
            findings += [] if has_errors(findings) else [absence(table)]
        elif table.role == "roster" or not has_errors(raw.findings):
            tables.frames[name] = empty_frame(table)
        if name == "sections":
            finish_offerings(tables)
        if table.role == "main" and name not in tables.frames:  # so the rosters are not complete
            tables.frames = {
                n: frame for n, frame in tables.frames.items() if tables.kind[n].role != "roster"
            }
    finish_quotas(tables)
    finish_crew(tables)
    check_cross_table(tables)

    findings += [*wrong_edits, *wrong_plan, *edit_findings(tables)]
    findings += [state.located(each) for state in tables.states.values() for each in state.unused_rules]
    for name, state in tables.states.items():
        editor = tables.editors.get(name)
        own = map(editor.attributed, dict.fromkeys(state.findings)) if editor else state.findings
        findings += map(state.located, own)
    read = sorted((name for name in tables.states if name in raw.tables), key=lambda n: n != tables.main.name)
    counts = [each for name in read for each in row_counts(tables.states[name], tables.frames.get(name))]
    frames = _final_frames(tables)
    frames = frames if has_errors(findings) else completed(raw.kind, frames)
    files = {name: table.file for name, table in raw.tables.items()}
    is_current = all(table.is_current for table in raw.tables.values())
    return Validated(
        raw.kind,
        settings,
        frames,
        files,
        tuple(findings),
        tuple(counts),
        is_current,
        kept,
        edit_notes(edits, raw.config_file),
    ), tables.states


def _kept(raw: RawInput) -> tuple[Previous | None, tuple[Finding, ...]]:
    try:
        return None if raw.config.get(KEPT) is None else kept_plan(raw.config[KEPT]), ()
    except InvalidInputError as error:
        return None, error.findings


def _share_columns(tables: Tables, states: Mapping[str, TableState]) -> None:
    """Where one file is both the main table and that of its people, let each added column serve just one."""
    main, people = states.get(tables.main.name), states.get(tables.main.refers.get(tables.main.key[0], ""))
    if not main or not people or not main.has_file or main.raw.file != people.raw.file:
        return
    taken, wanted = (candidates(TableState(each.table, each.raw, each.mapping)) for each in (main, people))
    for name, keys in wanted.items():
        if keys and people.table.columns[name].is_added:
            if rival := next(
                (other for other, own in taken.items() if keys[0] in own and other != name), None
            ):
                people.idle[name] = f"the table {main.table.name} reads it as {rival}."
            else:
                main.traits += keys


def _final_frames(tables: Tables) -> dict[str, pl.DataFrame]:
    """The tables with just their validated columns, and all meetings in one."""
    frames = {name: frame for name, frame in tables.frames.items() if name not in ("meetings", "busy")}
    if meetings := [times for name, times in tables.times.items() if name != "busy"]:
        frames["meetings"] = pl.concat([empty_frame(tables.kind["meetings"]), *meetings], how="diagonal")
    if "busy" in tables.times:
        frames["busy"] = tables.times["busy"]
    return frames | {
        name: pl.DataFrame([frames[name][column] for column in (*table.validated_dtypes, ROW)])
        for name, table in tables.kind.items()
        if name in frames
    }


def _implied_lists(
    tables: Tables, states: Mapping[str, TableState], mappings: Mapping[str, TableMapping]
) -> dict[str, TableState]:
    """A table of the courses or units that the main table names, if there is none and the seats are set."""
    main, implied = states.get(tables.main.name), {}
    for column, name in tables.main.refers.items():
        if main is None or name in states or name not in mappings or not mappings[name].gives_seats:
            continue
        if tables.kind[name].stand_in in states:
            continue
        trial = TableState(main.table, main.raw, main.mapping)  # its findings are dropped
        long = long_form(trial, {})
        rows = pl.DataFrame(schema={column: pl.String, ROW: pl.Int64}) if long is None else long
        rows = trial.listed.get(column, rows).select(column, ROW)
        rows = rows.with_columns(tidied(rows[column])).drop_nulls(column)
        rows = rows.filter(loosely(rows[column]).is_first_distinct())
        if len(rows):
            implied[name] = TableState(tables.kind[name], RawTable(main.raw.file, rows), mappings[name])
    return implied
