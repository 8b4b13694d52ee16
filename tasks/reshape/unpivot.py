"""Turn a row for each student, task or worker into a row for each of its cells."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from tasks.records import ROW
from tasks.reshape.cells import without_blanks
from tasks.reshape.columns import choose_column, has_no_header, usable_headers
from tasks.reshape.forms import warn_of_unfinished_forms, without_lesser_forms, without_nameless_forms
from tasks.reshape.identity import check_identity
from tasks.reshape.ids import distinct, may_repeat, tidied, with_one_name, with_one_spelling
from tasks.reshape.repeats import without_repeats
from tasks.reshape.state import ORIGIN, STAMP, TableState
from tasks.words import quoted, quoted_list


def choose_id_column(
    state: TableState, name: str, found: dict[str, list[str]], data_keys: Sequence[str]
) -> bool:
    """Find the column of ids, or number the rows if there is none. False if the user must be asked."""
    if state.mapping.numbered:
        return True
    if name in found:
        choose_column(state, name, found, is_required=True)
        return name in state.keys
    others = [key for key in usable_headers(state) if key not in {*data_keys, *state.keys.values()}]
    if not others:
        state.add("warning", f'There is no column of ids, so each {name} is named by its row, as in "row 2".')
    elif others == list(state.headers)[:1] or has_no_header(state, others[0]):
        state.keys[name] = others[0]
    else:
        way_out = state.setting(f"columns = {{ {name} = {quoted(others[0])} }} (or another)")
        message = f"Which column names the {name}: {quoted_list(others, 'or')}? To say, {way_out}."
        state.add("error", f"{message} If none does, set numbered = true.", row=state.header_row)
        return False
    return True


def one_row_each(state: TableState, frame: pl.DataFrame, name: str) -> pl.DataFrame:
    """The rows that count, with the cells of `state.origins` under the names "0", "1" and so on."""
    ids = tidied(frame[state.keys[name]]) if name in state.keys else "row " + frame[ROW].cast(pl.String)
    if state.raw.is_current:
        ids = with_one_spelling(ids, distinct(ids))[0]
    if name == state.table.key[0]:
        ids = with_one_name(ids, state.mapping)
    shared = check_identity(state, frame, name, ids)
    beside = [tidied(frame[key]).alias(other) for other, key in state.keys.items() if other != name]
    cells = [without_blanks(state, frame[key]).alias(str(place)) for place, key in enumerate(state.origins)]
    rows = pl.DataFrame([frame[ROW], ids.alias(name), *beside, *cells])
    answers = [column.name for column in cells]
    if len(shared):  # so that they are not also reported as repeats
        rows = rows.filter(~ids.is_in(shared.implode()).fill_null(False) | ids.is_first_distinct())
    rows = without_nameless_forms(state, rows, name, answers)
    blank = rows.select(ROW, name).filter(pl.col(name).is_null())
    state.add_rows("error", blank, name, lambda _: f"The {name} is blank. Fill it in, or delete the row.")
    key = [name, "slot"] if "slot" in state.keys else [name]
    rows = rows.drop_nulls(name)
    if may_repeat([rows[part] for part in key]):
        rows = without_repeats(state, without_lesser_forms(state, rows, key, answers), key, answers)
    warn_of_unfinished_forms(state, rows)
    state.num_unpivoted = len(rows)
    state.listed[name] = rows.select(name, ROW)
    return rows.drop(STAMP, strict=False)


def unpivot(state: TableState, rows: pl.DataFrame) -> pl.DataFrame:
    """A row for each `cell` that is not null, in the order of reading, with its row's other columns."""
    columns = [rows[str(place)] for place in range(len(state.origins))]
    places = [column.is_not_null().arg_true().to_numpy() for column in columns]
    origins = np.repeat(np.arange(len(columns), dtype=np.uint16), [len(part) for part in places])
    owners = np.concatenate(places)
    order = np.argsort(owners, kind="stable")
    cells = pl.concat([column.drop_nulls() for column in columns], rechunk=True).gather(order)
    beside = pl.DataFrame([column for column in rows if not column.name.isdigit()])
    return beside[owners[order]].with_columns(cells.alias("cell"), pl.Series(ORIGIN, origins[order]))
