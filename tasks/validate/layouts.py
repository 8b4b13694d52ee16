"""Whatever its layout, a table becomes long: a row for each id or pair, as text, under the kind's names."""

from collections.abc import Mapping

import polars as pl

from schemas.inputs.headers import plain, spellings
from tasks.records import ROW
from tasks.validate.columns import (
    candidates,
    report_missing,
    review_unused,
    settle,
    unused_keys,
    usable_headers,
)
from tasks.validate.grids import grid_columns
from tasks.validate.ids import among
from tasks.validate.matrix import from_matrix, looks_like_matrix
from tasks.validate.rankings import choice_columns, from_rankings, has_ranked, has_unranked, list_columns
from tasks.validate.sheet import Sheet
from tasks.validate.totals import data_rows
from tasks.words import quoted


def long_form(sheet: Sheet, known: Mapping[str, pl.Series]) -> pl.DataFrame | None:
    """`known` has the ids that other tables list, by this table's names. None if the layout is unclear."""
    frame, found = data_rows(sheet), candidates(sheet)
    if not found and _starts_with_data(sheet, known):
        message = "This row looks like data. Add a header above it, which names the columns."
        sheet.add("error", message, row=sheet.header_row)
        return None
    sheet.layout = sheet.mapping.layout or _layout(sheet, found, known)
    if sheet.layout == "long":
        long: pl.DataFrame | None = _from_long(sheet, frame, found)
    elif sheet.layout == "matrix":
        long = from_matrix(sheet, frame, found, known)
    else:
        long = from_rankings(sheet, frame, found, known)
    if long is not None:
        review_unused(sheet)
    return long


def _starts_with_data(sheet: Sheet, known: Mapping[str, pl.Series]) -> bool:
    """Whether a header is a listed id, and so are the cells below it. Numbers may be so by chance."""
    keys = [key for key in list(sheet.headers)[:3] if any(map(str.isalpha, sheet.headers[key]))]
    columns = [[sheet.headers[key], *sheet.raw.frame[key].drop_nulls().head(20)] for key in keys]
    return any(len(cells) > 1 and all(among(cells, ids)) for cells in columns for ids in known.values())


def _layout(sheet: Sheet, found: Mapping[str, list[str]], known: Mapping[str, pl.Series]) -> str:
    table = sheet.table
    if not table.values:
        return "long"
    has_ids = all(len(found.get(name, ())) == 1 or name in sheet.mapping.columns for name in table.key[:2])
    is_long = has_ids and any(name in found for name in table.values)
    is_matrix = not is_long and (bool(sheet.mapping.rows) or looks_like_matrix(sheet, found, known))
    if "rank" in table.values and (not is_matrix or _ranks_beside_a_grid(sheet, known)):
        if sheet.mapping.choices or len(choice_columns(sheet, known)) > is_long:
            return "wide"
        if not is_long and list_columns(sheet, known):
            return "list"
        if found.keys().isdisjoint(["course", *table.values]) and has_unranked(sheet, known):
            return "wide"
    return "matrix" if is_matrix else "long"


def _ranks_beside_a_grid(sheet: Sheet, known: Mapping[str, pl.Series]) -> bool:
    """A form that asks for choices may also have a grid, about something else."""
    if (
        sheet.mapping.rows
        or sheet.mapping.value
        or not grid_columns(usable_headers(sheet), known.get("course"))
    ):
        return False
    return bool(sheet.mapping.choices) or has_ranked(sheet, known)


def _from_long(sheet: Sheet, frame: pl.DataFrame, found: dict[str, list[str]]) -> pl.DataFrame | None:
    table = sheet.table
    for name, column in table.columns.items():
        if column.is_required and column.stand_in in found and name not in found:
            found[name] = found[str(column.stand_in)]
        if name not in table.values:
            settle(sheet, name, found, is_required=column.is_required)
    if table.values:
        _settle_value(sheet, found)
        _warn_of_vague_id(sheet)
    if any(name not in sheet.keys for name in table.key if table.columns[name].is_required):
        return None
    return pl.DataFrame([frame[ROW], *(frame[key].alias(name) for name, key in sheet.keys.items())])


def _settle_value(sheet: Sheet, found: dict[str, list[str]]) -> None:
    """A pair has one value, though choices may give it as a rank or as a score."""
    names, frame = sheet.table.values, sheet.raw.frame
    given = [name for name in names if name in found]
    mapped = [name for name in given if name in sheet.mapping.columns]
    filled = [name for name in given if any(frame[key].null_count() < len(frame) for key in found[name])]
    meant = [sheet.mapping.value] if sheet.mapping.value else mapped or filled or given[:1]
    if len(meant) == 1:
        settle(sheet, meant[0], found, is_required=True)
        return
    if meant:
        way_out = sheet.setting('value = "rank" (1 is best) or value = "score" (the highest is best)')
        is_one = found[meant[0]] == found[meant[1]]
        problem = "This could be a rank or a score" if is_one else "There is both a rank and a score"
        sheet.add("error", f"{problem}. To say which counts, {way_out}.", found[meant[0]][0])
    else:
        layouts = '"wide", "list" or "matrix"' if "rank" in names else '"matrix"'
        other_way = f" If the table has no row for each pair, set layout = {layouts} there."
        report_missing(sheet, names[0], sheet.keys.values(), other_way)
    sheet.reported |= dict.fromkeys(names)


def _warn_of_vague_id(sheet: Sheet) -> None:
    """A column called "id" may number the rows, while the real id is under a header that is not known."""
    name = sheet.table.key[0]
    key = sheet.keys.get(name)
    if not key or name in sheet.mapping.columns or plain(key) not in spellings(sheet.table, name)[-1]:
        return
    if (others := unused_keys(sheet)) and sheet.raw.frame[key].is_unique().all():
        way_out = sheet.setting(f"columns = {{ {name} = {quoted(others[0])} }} (or another)")
        sheet.add("warning", f"This is taken as the {name}, though it never repeats. If not, {way_out}.", key)
