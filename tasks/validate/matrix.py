"""A matrix: a row for each of one id, a column for each of the other, and the pair's value in the cell."""

import re
from collections import Counter
from collections.abc import Mapping

import polars as pl

from schemas.inputs.headers import choice_number, plain, spellings
from tasks.records import ROW
from tasks.validate.columns import has_no_header, is_aside, usable_headers
from tasks.validate.grids import grid_columns
from tasks.validate.ids import among, tidied
from tasks.validate.sheet import ORIGIN, Sheet
from tasks.validate.spread import one_row_each, settle_owner, stacked
from tasks.words import quoted, quoted_list

_ROSTER_COLUMNS = ("demand", "penalty", "available", "maxtasks")
_LIKE_A_VALUE = re.compile(r"\W*\d|[#=]|(\W+|x|n/?a|nan|no|none|null)$")
_SAMPLE = 200


def _column_ids(headers: Mapping[str, str], ids: pl.Series | None) -> dict[str, str]:
    grid = grid_columns(headers, ids)
    return {key: grid[key].id if key in grid else text for key, text in headers.items()}


def _share_known(headers: Mapping[str, str], ids: pl.Series | None) -> float:
    texts = [text for text in _column_ids(headers, ids).values() if not is_aside(text)]
    return sum(among(texts, ids)) / max(1, len(texts) - 1)


def _is_numeric(cells: pl.Series) -> bool:
    texts = tidied(cells.head(_SAMPLE)).drop_nulls()
    return 2 * texts.str.contains(r"(?i)^([\d.,:\s+-]+|\d[\d\s.,]*(h|min)[\w\s]*|inf)$").sum() >= len(texts)


def looks_like_matrix(sheet: Sheet, found: Mapping[str, list[str]], known: Mapping[str, pl.Series]) -> bool:
    headers, frame = usable_headers(sheet), sheet.raw.frame
    down, across = sheet.table.key[:2]
    grid = grid_columns(headers, known.get(across))
    if grid or any(_share_known(headers, known.get(name)) >= 0.5 for name in (across, down)):
        # Courses may be numbered 1, 2, 3 just as columns of choices are.
        keys = list(grid) or list(headers)[1:]
        cells = pl.concat([frame[key].head(_SAMPLE) for key in keys] or [pl.Series(dtype=pl.String)])
        return _is_numeric(cells) or 2 * sum(among(cells, known.get(across))) < cells.count()
    is_long = any(name in found for name in sheet.table.values) or (down in found and across in found)
    rest = [key for key in list(headers)[1:] if not is_aside(headers[key])]
    if "rank" in sheet.table.values and not sheet.mapping.value:
        return False
    return not is_long and len(rest) > 1 and 2 * sum(_is_numeric(frame[key]) for key in rest) >= len(rest)


def from_matrix(
    sheet: Sheet, frame: pl.DataFrame, found: dict[str, list[str]], known: Mapping[str, pl.Series]
) -> pl.DataFrame | None:
    down, across = _directions(sheet, found, known)
    ids = _column_ids(usable_headers(sheet), known.get(across))
    is_known = dict(zip(ids, among(list(ids.values()), known.get(across)), strict=True))
    found = {
        name: free
        for name, keys in found.items()
        if (free := [k for k in keys if not is_known.get(k)]) or not keys
    }
    first = next(iter(ids), None)
    if down not in found and first and not is_known[first] and first not in sheet.keys.values():
        if not _may_be_data(sheet, first, across in known):
            found[down] = [first]
        elif not sheet.mapping.numbered:
            way_out = sheet.setting(f"columns = {{ {down} = {quoted(first)} }}")
            sheet.add(
                "error",
                f"If this column names the {down}, {way_out}. If none does, set numbered = true.",
                first,
            )
            return None
    answers = _answers(sheet, known.get(across))
    data = [key for key in ids if is_known[key] or key in answers or not (answers or is_aside(ids[key]))]
    if not settle_owner(sheet, down, found, data):
        return None
    if "slot" in sheet.table.columns and found.get("slot"):
        sheet.keys["slot"] = found["slot"][0]
    free = [key for key in (data if answers else ids) if key not in sheet.keys.values()]
    sheet.origins = [key for key in free if is_known[key] or _holds_values(sheet, key)]
    value = _value_name(sheet, frame)
    if not sheet.origins:
        sheet.add(
            "error", f"A matrix needs a column for each {across}, and this has none.", row=sheet.header_row
        )
    if not sheet.origins or value is None:
        return None
    heads = tidied(pl.Series(across, [ids[key] for key in sheet.origins], pl.String))
    row = pl.lit(sheet.header_row, pl.Int64).alias(ROW)
    sheet.listed[across] = heads.to_frame().with_row_index(ORIGIN).with_columns(row)
    pairs = stacked(sheet, one_row_each(sheet, frame, down)).rename({"cell": value})
    return pairs.with_columns(heads.gather(pairs[ORIGIN]))


def _answers(sheet: Sheet, ids: pl.Series | None) -> list[str]:
    """The keys of a form's grid, beside which its other questions are no part of the matrix."""
    headers = usable_headers(sheet)
    grid = grid_columns(headers, ids)
    if any(among(list(headers.values()), ids)):
        return []
    uses = Counter(column.question for column in grid.values())
    if len(uses) > 1 and max(uses.values()) > 1:
        sheet.add(
            "warning",
            f"The answers to {quoted_list(list(uses))} are read as one. If each is a slot, give a row to "
            "each choice, with a column slot.",
            row=sheet.header_row,
        )
    return list(grid)


def _directions(
    sheet: Sheet, found: Mapping[str, list[str]], known: Mapping[str, pl.Series]
) -> tuple[str, str]:
    """The id that runs down the rows, and the one that runs across."""
    down, across = sheet.table.key[:2]
    if sheet.mapping.rows:
        return (down, across) if sheet.mapping.rows == down else (across, down)
    headers = usable_headers(sheet)
    corner = next(iter(headers), "")
    label = plain(re.split(r"[\\/]", headers.get(corner, ""))[0])
    cells = sheet.raw.frame[corner].head(_SAMPLE) if corner else pl.Series(dtype=pl.String)

    def evidence(rows: str, columns: str) -> tuple[bool, bool, int]:
        is_named = any(label in names for names in spellings(sheet.table, rows)[:3])
        is_listed = 2 * sum(among(cells, known.get(rows))) > len(cells)
        return (
            rows in sheet.mapping.columns,
            is_named,
            is_listed + (_share_known(headers, known.get(columns)) > 0.5),
        )

    usual, turned = evidence(down, across), evidence(across, down)
    if usual == turned and down not in found and not sheet.mapping.layout:
        way_out = sheet.setting(f'rows = "{across}"')
        sheet.add(
            "warning", f"Each row is taken as a {down}, and each column as a {across}. If not, {way_out}."
        )
    return (across, down) if turned > usual else (down, across)


def _may_be_data(sheet: Sheet, key: str, has_list: bool) -> bool:
    """Whether a first column with a header that nobody knows could be the first column of values."""
    is_corner = has_no_header(sheet, key) or bool(re.search(r"[\\/]", sheet.headers[key]))
    return sheet.mapping.numbered or (not is_corner and not has_list and _is_numeric(sheet.raw.frame[key]))


def _holds_values(sheet: Sheet, key: str) -> bool:
    """Whether a column whose header no table lists is part of the matrix, and not a remark beside it."""
    header, cells = sheet.headers[key], sheet.raw.frame[key]
    if has_no_header(sheet, key):
        place = list(sheet.headers).index(key)  # in the first, R and pandas number the rows
        if _is_numeric(cells) and 0 < place < sheet.raw.details.get("header_width", 1e9):
            sheet.add("error", "This column has values but no header. Give it one, or delete it.", key)
        return False
    if plain(header) in _ROSTER_COLUMNS:
        return False
    texts = (
        tidied(cells.drop_nulls().unique(maintain_order=True).head(_SAMPLE)).drop_nulls().str.to_lowercase()
    )
    words = {word.lower() for word in (*sheet.mapping.words, *sheet.mapping.blank, "inf")}
    is_remark = not any(text in words or _LIKE_A_VALUE.match(text) or choice_number(text) for text in texts)
    if is_aside(header) and (is_remark or not _is_numeric(cells)):
        return False
    if is_aside(header) or (is_remark and len(texts)):
        sheet.add("warning", "This column is not taken as part of the matrix.", key)
        return False
    return True


def _value_name(sheet: Sheet, frame: pl.DataFrame) -> str | None:
    if sheet.mapping.value or len(sheet.table.values) == 1:
        return sheet.mapping.value or sheet.table.values[0]
    texts = [text for key in sheet.origins[:20] for text in tidied(frame[key].head(_SAMPLE)).drop_nulls()]
    if texts and all(choice_number(text, bare=True) and re.search("[a-zA-Z]", text) for text in texts):
        return "rank"
    way_out = sheet.setting('value = "rank" (1 is best) or value = "score" (the highest is best)')
    if all(choice_number(key, bare=True) for key in sheet.origins):
        way_out += '. If the columns are choices and the cells are courses, set layout = "wide" there'
    sheet.add("error", f"The cells of this matrix could be ranks or scores. To say which, {way_out}.")
    return None
