"""Read `rules` as a matrix of who may take what. A cell is yes or no, or else pin or forbid."""

from collections.abc import Mapping

import polars as pl

from schemas.inputs.headers import plain, plain_names
from tasks.records import ROW
from tasks.reshape.cells import FLAGS
from tasks.reshape.columns import choose_column, has_no_header, is_aside, usable_headers
from tasks.reshape.ids import among, tidied
from tasks.reshape.matrix import directions
from tasks.reshape.state import ORIGIN, TableState
from tasks.reshape.unpivot import choose_id_column, one_row_each, unpivot
from tasks.words import quoted

_MARKS = {text: "yes" if flag else "no" for text, flag in FLAGS.items()}
_MARKS |= dict.fromkeys(["x", "ok", "may", "allow", "allowed", "eligible"], "yes")
_MARKS |= dict.fromkeys(["✗", "✘", "ineligible", "not allowed", "not eligible"], "no")


def is_rule_matrix(state: TableState, found: Mapping[str, list[str]], known: Mapping[str, pl.Series]) -> bool:
    if "rule" not in state.table.columns or "rule" in found or "rule" in state.mapping.defaults:
        return False
    headers = list(usable_headers(state).values())[1:]
    return bool(state.mapping.rows) or any(any(among(headers, ids)) for ids in known.values())


def from_rule_matrix(
    state: TableState, frame: pl.DataFrame, found: dict[str, list[str]], known: Mapping[str, pl.Series]
) -> pl.DataFrame | None:
    """A row for each pair that the matrix pins or forbids."""
    down, across = directions(state, found, known)
    headers = usable_headers(state)
    is_known = dict(zip(headers, among(list(headers.values()), known.get(across)), strict=True))
    found = {name: keys for name, keys in found.items() if not any(map(is_known.get, keys))}
    found.setdefault(down, list(headers)[:1])
    if not choose_id_column(state, down, found, []):
        return None
    choose_column(state, "slot", found, is_required=False)
    state.origins = [
        key
        for key, text in headers.items()
        if key not in state.keys.values()
        and (is_known[key] or not (is_aside(text) or has_no_header(state, key)))
    ]
    if not state.origins:
        state.add(
            "error", f"A matrix needs a column for each {across}, and this has none.", row=state.header_row
        )
        return None
    heads = tidied(pl.Series(across, [headers[key] for key in state.origins], pl.String))
    header_row = pl.lit(state.header_row, pl.Int64).alias(ROW)
    state.listed[across] = heads.to_frame().with_row_index(ORIGIN).with_columns(header_row)
    rows = one_row_each(state, frame, down)
    cells = unpivot(state, rows.with_columns(pl.col(r"^\d+$").fill_null("")))
    cells = cells.with_columns(rule=_rules(state, cells)).drop("cell").drop_nulls("rule")
    return cells.with_columns(heads.gather(cells[ORIGIN]))


def _rules(state: TableState, cells: pl.DataFrame) -> pl.Series:
    """Each cell's rule, or null. A blank says no where the other cells say only yes."""
    words = state.table.columns["rule"].words
    rules = {spelt: word for word, others in words.items() for spelt in plain_names(f"{word},{others}")}
    marks = {
        text: _MARKS.get(text.strip().lower()) or rules.get(plain(text)) if text.strip() else "blank"
        for text in cells["cell"].unique()
    }
    way_out = f"If it means the same as a blank, {state.setting('blank = [...]')}."
    state.add_unreadable(
        cells.filter(pl.col("cell").is_in([text for text, mark in marks.items() if mark is None])),
        "rule",
        lambda row: f"{quoted(row['cell'])} is not yes, no, pin or forbid. Write one of these. {way_out}",
    )
    used = set(marks.values())
    is_ticked = "yes" in used and used.isdisjoint(["no", "forbid"])
    if {"yes", "blank"} <= used and not is_ticked:
        state.add(
            "warning", "Some cells say yes and some no, so a blank could be either. It is taken as yes."
        )
    elif "x" in map(plain, marks):
        state.add("warning", "An x is taken as yes, may take. If it means may not, write no in its place.")
    meanings = {"no": "forbid", "forbid": "forbid", "pin": "pin", "blank": "forbid" if is_ticked else None}
    by_text = {text: meanings.get(mark or "") for text, mark in marks.items()}
    return cells["cell"].replace_strict(by_text, default=None, return_dtype=pl.String)
