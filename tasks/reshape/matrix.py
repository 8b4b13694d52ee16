"""Read a matrix: a row for each of one id, a column for each of the other, and the pair's value in the cell.

A form's grid question is one too. It gives a column to each of its rows, headed as in "Rate each [Jazz]".
"""

import re
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import polars as pl

from schemas.inputs.headers import choice_number, plain, spellings
from tasks.records import ROW
from tasks.reshape.columns import has_no_header, home_of, is_aside, mapped_choices, usable_headers
from tasks.reshape.ids import among, tidied
from tasks.reshape.state import ORIGIN, SAMPLE, TableState
from tasks.reshape.titles import by_alias
from tasks.reshape.unpivot import choose_id_column, one_row_each, unpivot
from tasks.words import quoted, quoted_list

_ROSTER_COLUMNS = ("demand", "penalty", "available", "maxtasks")
_LIKE_A_VALUE = re.compile(r"\W*\d|[#=]|(\W+|x|n/?a|nan|no|none|null)$")
_IN_BRACKETS = re.compile(r"(.*)\[(.+)\]", re.DOTALL)
_AFTER_DASH = re.compile(r"(.+?)(?: - |->)(.+)", re.DOTALL)


class GridColumn(NamedTuple):
    question: str
    id: str


def grid_columns(headers: Mapping[str, str], ids: pl.Series | None) -> dict[str, GridColumn]:
    """The columns of a form's grid, by key: a header holds a listed id, or else repeats a question."""
    is_listed = among(list(headers.values()), ids)
    others = {key: text for (key, text), is_id in zip(headers.items(), is_listed, strict=True) if not is_id}
    bracketed, dashed = _parted(others, _IN_BRACKETS), _parted(others, _AFTER_DASH)
    if questions := _questions_on(bracketed, ids):  # a lone header of another question may be misspelt
        uses = Counter(column.question for column in bracketed.values())
        return {
            key: part
            for key, part in bracketed.items()
            if part.question in questions or uses[part.question] == 1
        }
    if questions := _questions_on(dashed, ids):
        return {key: column for key, column in dashed.items() if column.question in questions}
    uses = Counter(column.question for key, column in bracketed.items() if not choice_number(headers[key]))
    return {
        key: column for key, column in bracketed.items() if uses[column.question] > 1 and not any(is_listed)
    }


def _parted(headers: Mapping[str, str], pattern: re.Pattern[str]) -> dict[str, GridColumn]:
    matches = {key: pattern.fullmatch(text) for key, text in headers.items()}
    return {key: GridColumn(match[1].strip(), match[2]) for key, match in matches.items() if match}


def _questions_on(columns: Mapping[str, GridColumn], ids: pl.Series | None) -> set[str]:
    is_listed = among([column.id for column in columns.values()], ids) if columns else []
    return {column.question for column, is_id in zip(columns.values(), is_listed, strict=True) if is_id}


def _column_ids(headers: Mapping[str, str], ids: pl.Series | None) -> dict[str, str]:
    grid = grid_columns(headers, ids)
    return {key: grid[key].id if key in grid else text for key, text in headers.items()}


def _share_known(headers: Mapping[str, str], ids: pl.Series | None) -> float:
    texts = [text for text in _column_ids(headers, ids).values() if not is_aside(text)]
    return sum(among(texts, ids)) / max(1, len(texts) - 1)


def _is_numeric(cells: pl.Series) -> bool:
    texts = tidied(cells.head(SAMPLE)).drop_nulls()
    return 2 * texts.str.contains(r"(?i)^([\d.,:\s+-]+|\d[\d\s.,]*(h|min)[\w\s]*|inf)$").sum() >= len(texts)


def looks_like_matrix(
    state: TableState, found: Mapping[str, list[str]], known: Mapping[str, pl.Series]
) -> bool:
    headers, frame = usable_headers(state), state.raw.frame
    down, across = state.table.key[:2]
    grid = grid_columns(headers, known.get(across))
    if grid or any(_share_known(headers, known.get(name)) >= 0.5 for name in (across, down)):
        # Courses may be numbered 1, 2, 3 just as columns of choices are.
        keys = list(grid) or list(headers)[1:]
        cells = pl.concat([frame[key].head(SAMPLE) for key in keys] or [pl.Series(dtype=pl.String)])
        return _is_numeric(cells) or 2 * sum(among(cells, known.get(across))) < cells.count()
    is_long = any(name in found for name in state.table.values) or (down in found and across in found)
    rest = [key for key in list(headers)[1:] if not is_aside(headers[key])]
    if state.table.is_ranked and not state.mapping.value:
        return False
    return not is_long and len(rest) > 1 and 2 * sum(_is_numeric(frame[key]) for key in rest) >= len(rest)


def from_matrix(
    state: TableState, frame: pl.DataFrame, found: dict[str, list[str]], known: Mapping[str, pl.Series]
) -> pl.DataFrame | None:
    down, across = directions(state, found, known)
    ids = _column_ids(usable_headers(state), known.get(across))
    if state.mapping.aliases:
        named = by_alias(state, pl.Series([state.headers[key] for key in ids]))
        ids |= {k: name for k, name in zip(ids, named, strict=True) if name in state.mapping.aliases.values()}
    is_known = dict(zip(ids, among(list(ids.values()), known.get(across)), strict=True))
    found = {
        name: free
        for name, keys in found.items()
        if (free := [k for k in keys if not is_known.get(k)]) or not keys
    }
    first = next(iter(ids), None)
    if down not in found and first and not is_known[first] and first not in state.keys.values():
        if not _may_be_data(state, first, across in known):
            found[down] = [first]
        elif not state.mapping.numbered:
            way_out = state.setting(f"columns = {{ {down} = {quoted(first)} }}")
            state.add(
                "error",
                f"If this column names the {down}, {way_out}. If none does, set numbered = true.",
                first,
            )
            return None
    slots = {key: slot for key, (slot, _) in mapped_choices(state).items() if key in ids}
    answers = list(slots) if state.mapping.choices else _answers(state, known.get(across))
    data = list(slots) or [
        key for key in ids if is_known[key] or key in answers or not (answers or is_aside(ids[key]))
    ]
    for key in ids:
        if slots and is_known[key] and ids[key] not in map(ids.get, slots):
            way_out = state.setting(f"ignore = [{quoted(key)}]")
            state.add("error", f"This {across} is not among the choices. Add it to them, or {way_out}.", key)
    if not choose_id_column(state, down, found, data):
        return None
    if "slot" in state.table.columns and found.get("slot"):
        state.keys["slot"] = found["slot"][0]
    free = [key for key in (data if answers else ids) if key not in state.keys.values()]
    state.origins = [key for key in free if is_known[key] or slots or _holds_values(state, key)]
    value = _value_name(state, frame)
    if not state.origins:
        state.add(
            "error", f"A matrix needs a column for each {across}, and this has none.", row=state.header_row
        )
    if not state.origins or value is None:
        return None
    heads = tidied(pl.Series(across, [ids[key] for key in state.origins], pl.String))
    row = pl.lit(state.header_row, pl.Int64).alias(ROW)
    state.listed[across] = heads.to_frame().with_row_index(ORIGIN).with_columns(row)
    if down == state.table.key[1] and down in state.keys:
        frame = frame.with_columns(by_alias(state, frame[state.keys[down]]))
    pairs = unpivot(state, one_row_each(state, frame, down)).rename({"cell": value})
    if any(slots.values()):
        pairs = pairs.with_columns(
            pl.Series("slot", list(map(slots.get, state.origins))).gather(pairs[ORIGIN])
        )
    return pairs.with_columns(heads.gather(pairs[ORIGIN]))


def _answers(state: TableState, ids: pl.Series | None) -> list[str]:
    """The keys of a form's grid, beside which its other questions are no part of the matrix."""
    headers = usable_headers(state)
    grid = grid_columns(headers, ids)
    if any(among(list(headers.values()), ids)):
        return []
    uses = Counter(column.question for column in grid.values())
    if len(uses) > 1 and max(uses.values()) > 1:
        state.add(
            "warning",
            f"The answers to {quoted_list(list(uses))} are read as one. If each is a slot, give a row to "
            "each choice, with a column slot.",
            row=state.header_row,
        )
    return list(grid)


def directions(
    state: TableState, found: Mapping[str, list[str]], known: Mapping[str, pl.Series]
) -> tuple[str, str]:
    """The id that runs down the rows, and the one that runs across."""
    down, across = state.table.key[:2]
    if state.mapping.rows:
        return (down, across) if state.mapping.rows == down else (across, down)
    headers = usable_headers(state)
    corner = next(iter(headers), "")
    label = plain(re.split(r"[\\/]", headers.get(corner, ""))[0])
    cells = state.raw.frame[corner].head(SAMPLE) if corner else pl.Series(dtype=pl.String)

    def evidence(rows: str, columns: str) -> tuple[bool, bool, int]:
        is_named = any(label in names for names in spellings(state.table, rows)[:3])
        is_listed = 2 * sum(among(cells, known.get(rows))) > len(cells)
        return (
            rows in state.mapping.columns,
            is_named,
            is_listed + (_share_known(headers, known.get(columns)) > 0.5),
        )

    usual, turned = evidence(down, across), evidence(across, down)
    if usual == turned and down not in found and not state.mapping.layout:
        way_out = state.setting(f'rows = "{across}"')
        state.add(
            "warning", f"Each row is taken as a {down}, and each column as a {across}. If not, {way_out}."
        )
    return (across, down) if turned > usual else (down, across)


def _may_be_data(state: TableState, key: str, has_list: bool) -> bool:
    """Whether a first column with a header that nobody knows could be the first column of values."""
    is_corner = has_no_header(state, key) or bool(re.search(r"[\\/]", state.headers[key]))
    return state.mapping.numbered or (not is_corner and not has_list and _is_numeric(state.raw.frame[key]))


def _holds_values(state: TableState, key: str) -> bool:
    """Whether a column whose header no table lists is part of the matrix, and not a remark beside it."""
    header, cells = state.headers[key], state.raw.frame[key]
    if has_no_header(state, key):
        place = list(state.headers).index(key)  # in the first, R and pandas number the rows
        if _is_numeric(cells) and 0 < place < state.raw.details.get("header_width", 1e9):
            state.add("error", "This column has values but no header. Give it one, or delete it.", key)
        return False
    if plain(header) in _ROSTER_COLUMNS or (
        state.table.is_ranked and state.raw.is_current and home_of(state, plain(header))
    ):
        return False
    texts = (
        tidied(cells.drop_nulls().unique(maintain_order=True).head(SAMPLE)).drop_nulls().str.to_lowercase()
    )
    words = {word.lower() for word in (*state.mapping.words, *state.mapping.blank, "inf")}
    is_remark = not any(text in words or _LIKE_A_VALUE.match(text) or choice_number(text) for text in texts)
    if is_aside(header) and (is_remark or not _is_numeric(cells)):
        return False
    if is_aside(header) or (is_remark and len(texts)):
        state.add("warning", "This column is not taken as part of the matrix.", key)
        return False
    return True


def _value_name(state: TableState, frame: pl.DataFrame) -> str | None:
    if state.mapping.value or len(state.table.values) == 1:
        return state.mapping.value or state.table.values[0]
    texts = [text for key in state.origins[:20] for text in tidied(frame[key].head(SAMPLE)).drop_nulls()]
    if texts and all(choice_number(text, bare=True) and re.search("[a-zA-Z]", text) for text in texts):
        return "rank"
    way_out = state.setting('value = "rank" (1 is best) or value = "score" (the highest is best)')
    if all(choice_number(key, bare=True) for key in state.origins):
        way_out += '. If the columns are choices and the cells are courses, set layout = "wide" there'
    state.add("error", f"The cells of this matrix could be ranks or scores. To say which, {way_out}.")
    return None
