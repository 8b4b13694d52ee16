"""Put rows of validated tables, and the difference of two inputs, as edits."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from schemas.config import EDIT_VERBS, EXACTLY
from schemas.inputs import KINDS, Table
from schemas.settings import UNLIMITED
from tasks.records import Validated
from tasks.validate.edits import naming_columns
from tasks.validate.written import as_written

Keys = dict[str, Any]


def as_change(**edits: list[Keys]) -> dict[str, Any]:
    return {verb: edits[verb] for verb in EDIT_VERBS if edits.get(verb)}


def as_edit(table: Table, cells: Mapping[str, Any]) -> Keys:
    """An edit that has these validated cells. None is a blank."""
    first = table.key[0] if table.name != "rules" else None  # a rule reads better with its task
    names = sorted(cells, key=lambda name: name != table.key[0])
    return {"table": table.name} | {
        "id" if name == first else name: _value(table, name, cells[name]) for name in names
    }


def _value(table: Table, name: str, cell: Any) -> Any:
    if isinstance(cell, list):
        return [_value(table, name, part) for part in cell]
    if isinstance(cell, bool) or not isinstance(cell, int | float):
        return "" if cell is None else cell if isinstance(cell, bool) else str(cell)
    number = int(cell) if cell == int(cell) else cell
    if table.columns[name].form == "duration" or name in table.values:
        return {EXACTLY: number}
    return "unlimited" if number == UNLIMITED else number


def new_row(table: Table, cells: Mapping[str, Any]) -> Keys:
    """The edit that adds a row. Cells that say nothing are left out."""
    return as_edit(table, {name: cells[name] for name in table.columns if cells.get(name) is not None})


def ids_of(table: Table, rows: pl.DataFrame, whole: pl.DataFrame) -> list[Keys]:
    """For each of the rows, the ids that tell it from the others in `whole`, blank ones included."""
    names = [name for name in naming_columns(table) if name in whole.columns and whole[name].count()]
    return rows.select(names).to_dicts() if len(rows) else []


def removals(table: Table, rows: pl.DataFrame, whole: pl.DataFrame) -> list[Keys]:
    distinct = {tuple(ids.values()): ids for ids in ids_of(table, rows, whole)}
    return [as_edit(table, ids) for ids in distinct.values()]


def lifting(remove: list[Keys], pairs: set[tuple[str, str]]) -> list[Keys]:
    """Let the forbids of new pairs be absent: one that a cell `inf` implied goes with that cell."""
    return [
        edit | {"optional": True}
        if edit.get("rule") == "forbid" and (edit["task"], edit["unit"]) in pairs
        else edit
        for edit in remove
    ]


def edits_between(before: Validated, after: Validated) -> dict[str, list[Keys]]:
    """The edits that turn the tables of one input into those of another, by verb."""
    edits: dict[str, list[Keys]] = {verb: [] for verb in EDIT_VERBS}
    old, new = as_written(before), as_written(after)
    for name, table in KINDS[str(before.kind)].items():
        if not before.tables[name].equals(after.tables[name]):
            columns = [column for column in table.columns if column in old[name].columns]
            for verb, edit in _table_edits(table, old[name].select(columns), new[name].select(columns)):
                edits[verb].append(edit)
    return edits


def _table_edits(table: Table, old: pl.DataFrame, new: pl.DataFrame) -> Iterator[tuple[str, Keys]]:
    key, new = [name for name in naming_columns(table) if name in old.columns], new.cast(old.schema)

    def joined(rows: pl.DataFrame, others: pl.DataFrame, on: list[str], how: Any) -> pl.DataFrame:
        return rows.join(others, on, how, nulls_equal=True, maintain_order="left")

    gone, come = joined(old, new, old.columns, "anti"), joined(new, old, old.columns, "anti")
    if table.has_repeats:  # no ids tell its rows apart, so all that share some are written anew
        gone = joined(old, pl.concat([gone, come]), key, "semi")
        added = joined(new, pl.concat([gone, come]), key, "semi")
    else:
        added, altered = joined(come, old, key, "anti"), joined(come, old, key, "semi")
        earlier = joined(altered.select(key), old, key, "left").iter_rows(named=True)
        whole = pl.concat([old, new])
        for ids, was, now in zip(
            ids_of(table, altered, whole), earlier, altered.iter_rows(named=True), strict=True
        ):
            yield "set", as_edit(table, ids | {name: cell for name, cell in now.items() if cell != was[name]})
        gone = joined(gone, new, key, "anti")
        if table.loses:  # a course that gets a row for each slot keeps its own, which may hold its meetings
            gone = joined(gone, new, key[:1], "anti")
    yield from (("remove", edit) for edit in removals(table, gone, old))
    yield from (("add", new_row(table, row)) for row in added.iter_rows(named=True))
