"""Whatever its layout, a table becomes long: a row for each id or pair, as text, under the kind's names."""

from collections.abc import Mapping

import polars as pl

from schemas.inputs.headers import plain, spellings
from tasks.records import ROW
from tasks.reshape.cancelled import unavailable_if_cancelled, without_cancelled
from tasks.reshape.cells import without_blanks
from tasks.reshape.columns import (
    candidates,
    choose_column,
    report_missing,
    review_unused,
    unused_keys,
    usable_headers,
)
from tasks.reshape.eligibility import from_rule_matrix, is_rule_matrix
from tasks.reshape.exports import moodle_ratings
from tasks.reshape.forms import responses
from tasks.reshape.ids import among, tidied
from tasks.reshape.matrix import from_matrix, grid_columns, looks_like_matrix
from tasks.reshape.rankings import choice_columns, from_rankings, has_ranked, has_unranked, list_columns
from tasks.reshape.scales import check_scales
from tasks.reshape.state import TableState
from tasks.reshape.titles import by_alias, seats_in, with_ranges_split
from tasks.reshape.totals import data_rows
from tasks.words import quoted


def long_form(state: TableState, known: Mapping[str, pl.Series]) -> pl.DataFrame | None:
    """The table in long form, or None if its layout is unclear. `known` has the ids that others list."""
    frame, found = data_rows(state), candidates(state)
    if not found and state.mapping.header_row is None and _starts_with_data(state, known):
        message = "This row looks like data. Add a header above it, which names the columns."
        state.add("error", message, row=state.header_row)
        return None
    frame = without_cancelled(state, responses(state, frame))
    state.layout = state.mapping.layout or _layout(state, found, known)
    if state.layout == "long":
        long: pl.DataFrame | None = _from_long(state, frame, found)
    elif state.layout == "matrix":
        long = (from_matrix if state.table.values else from_rule_matrix)(state, frame, found, known)
    else:
        long = from_rankings(state, frame, found, known.get(state.table.key[1]))
    if long is None:
        return None
    check_scales(state)
    review_unused(state)
    _check_values(state)
    return with_default_ids(state, unavailable_if_cancelled(state, long))


def _check_values(state: TableState) -> None:
    """Refuse keys of the mapping that would give the pairs wrong values."""
    if state.layout != "long" and (names := set(state.table.values) & state.mapping.defaults.keys()):
        state.add(
            "error",
            f"A default {min(names)} applies only to the long layout, and this is {state.layout}. Take it "
            "out of defaults. To allow courses that were left blank, set unranked at the top of allot.toml.",
        )
    if state.mapping.value == "rank" and state.raw.is_current and moodle_ratings(state.headers):
        way_out = state.setting('value = "score"')
        state.add("error", f"These are Moodle's ratings, of which the highest is best: {way_out}.")


def with_default_ids(state: TableState, long: pl.DataFrame) -> pl.DataFrame:
    """Fill in the mapping's default pool, group or slot. They are matched like ids that were typed."""
    for name, default in state.mapping.defaults.items():
        if state.table.columns[name].form == "id":
            given = pl.lit(tidied(without_blanks(state, long[name])) if name in long else None, pl.String)
            long = long.with_columns(given.fill_null(str(default)).alias(name))
    return long


def _starts_with_data(state: TableState, known: Mapping[str, pl.Series]) -> bool:
    """Whether a header is a listed id, and so are the cells below it. Numbers may be so by chance."""
    keys = [key for key in list(state.headers)[:3] if any(map(str.isalpha, state.headers[key]))]
    columns = [[state.headers[key], *state.raw.frame[key].drop_nulls().head(20)] for key in keys]
    return any(len(cells) > 1 and all(among(cells, ids)) for cells in columns for ids in known.values())


def _layout(state: TableState, found: Mapping[str, list[str]], known: Mapping[str, pl.Series]) -> str:
    table = state.table
    if not table.values:
        return "matrix" if is_rule_matrix(state, found, known) else "long"
    courses = known.get(table.key[1])
    has_ids = all(
        len(found.get(name, found.get(str(table.columns[name].stand_in), ()))) == 1
        or name in state.mapping.columns
        for name in table.key[:2]
    )
    is_long = has_ids and any(name in found or name in state.mapping.defaults for name in table.values)
    is_matrix = not is_long and (bool(state.mapping.rows) or looks_like_matrix(state, found, known))
    if table.is_ranked and (not is_matrix or _ranks_beside_a_grid(state, courses)):
        if state.mapping.choices or len(choice_columns(state, courses)) > is_long:
            return "wide"
        if not is_long and list_columns(state, courses):
            return "list"
        if found.keys().isdisjoint([table.key[1], *table.values]) and has_unranked(state, courses):
            return "wide"
    return "matrix" if is_matrix else "long"


def _ranks_beside_a_grid(state: TableState, courses: pl.Series | None) -> bool:
    """Whether a form has columns of choices, so that its grid is about something else."""
    if state.mapping.rows or state.mapping.value or not grid_columns(usable_headers(state), courses):
        return False
    return bool(state.mapping.choices) or has_ranked(state, courses)


def _from_long(state: TableState, frame: pl.DataFrame, found: dict[str, list[str]]) -> pl.DataFrame | None:
    table = state.table
    for name, column in table.columns.items():
        if column.is_required and column.stand_in in found and name not in found:
            found[name] = found[str(column.stand_in)]
        if name not in table.values:
            is_given = name in state.mapping.defaults or name in state.excused
            if name == "capacity":
                has_limit = not {"size_limit", "max_open"}.isdisjoint([*found, *state.mapping.defaults])
                is_given |= has_limit or state.mapping.seats_in_title
            choose_column(state, name, found, is_required=column.is_required and not is_given)
    if table.values:
        _choose_value(state, found)
        _warn_of_vague_id(state)
    given = {*state.keys, *state.mapping.defaults}
    if any(name not in given for name in (*table.key, *table.subkey) if table.columns[name].is_required):
        return None
    long = pl.DataFrame([frame[ROW], *(frame[key].alias(name) for name, key in state.keys.items())])
    if state.mapping.seats_in_title:
        state.keys["capacity"] = state.keys[table.key[0]]
        long = long.with_columns(capacity=seats_in(long[table.key[0]]))
    if state.mapping.aliases:
        long = long.with_columns(by_alias(state, long[table.key[1]]))
    return with_ranges_split(state, long)


def _choose_value(state: TableState, found: dict[str, list[str]]) -> None:
    """Choose the one column that holds a pair's value: for choices, a rank or a score."""
    names, frame = state.table.values, state.raw.frame
    given = [name for name in names if name in found]
    mapped = [name for name in given if name in state.mapping.columns]
    filled = [name for name in given if any(frame[key].null_count() < len(frame) for key in found[name])]
    meant = [state.mapping.value] if state.mapping.value else mapped or filled or given[:1]
    meant = meant or [name for name in names if name in state.mapping.defaults][:1]
    if others := [name for name in names if name in state.mapping.defaults and name not in meant]:
        state.add("error", f"The values are not {others[0]}s. Take {others[0]} out of defaults.")
    if len(meant) == 1:
        choose_column(state, meant[0], found, is_required=meant[0] not in state.mapping.defaults)
        return
    if meant:
        way_out = state.setting('value = "rank" (1 is best) or value = "score" (the highest is best)')
        is_one = found[meant[0]] == found[meant[1]]
        problem = "This could be a rank or a score" if is_one else "There is both a rank and a score"
        state.add("error", f"{problem}. To say which counts, {way_out}.", found[meant[0]][0])
    else:
        layouts = '"wide", "list" or "matrix"' if "rank" in names else '"matrix"'
        other_way = f" If the table has no row for each pair, set layout = {layouts} there."
        report_missing(state, names[0], state.keys.values(), other_way)
    state.reported |= dict.fromkeys(names)


def _warn_of_vague_id(state: TableState) -> None:
    """Warn if a column called "id" may only number the rows, while another holds the real id."""
    name = state.table.key[0]
    key = state.keys.get(name)
    if not key or name in state.mapping.columns or plain(key) not in spellings(state.table, name)[-1]:
        return
    if (others := unused_keys(state)) and state.raw.frame[key].is_unique().all():
        way_out = state.setting(f"columns = {{ {name} = {quoted(others[0])} }} (or another)")
        state.add("warning", f"This is taken as the {name}, though it never repeats. If not, {way_out}.", key)
