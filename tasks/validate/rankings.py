"""Choices as forms collect them: a column for each choice, or a ranked list in one cell."""

import re
from collections.abc import Mapping

import polars as pl

from schemas.inputs.headers import choice_number, plain, plain_names
from tasks.records import ROW
from tasks.validate.cells import without_blanks
from tasks.validate.columns import has_no_header, mapped_key, settle, unused_keys, usable_headers
from tasks.validate.ids import among, tidied
from tasks.validate.sheet import ORIGIN, Sheet
from tasks.validate.spread import one_row_each, settle_owner, stacked
from tasks.words import quoted, quoted_list

_LISTS = plain_names(
    "choices, preferences, ranking, ranked list, ranked choices, courses, projects, modules, wishes, picks"
)
_ASKS_FOR_ORDER = re.compile(r"\b(rank(ed|ing)?|order)\b", re.IGNORECASE)
_CHOICES = 'choices = ["best", "next", ...] (the headers, in order)'
_SAMPLE = 200
_MARKS = ",;|>=\n"
_MASKS = "".join(chr(0xF8F0 + place) for place in range(len(_MARKS)))  # private use: in no one's id


def choice_columns(sheet: Sheet, known: Mapping[str, pl.Series]) -> dict[str, int]:
    """The rank of each column of choices, by key. Bare numbers count from the least, which may be 0."""
    headers = usable_headers(sheet)
    taken = set(sheet.mapping.columns.values())
    ranks = {key: choice_number(text) for key, text in headers.items() if key not in taken}
    if all(rank is None for rank in ranks.values()):
        ranks = {key: choice_number(headers[key], bare=True) for key in ranks}
        if sheet.mapping.layout is None and "course" in known:
            ranks = ranks if any(_holds_courses(sheet, key, known) for key in ranks if ranks[key]) else {}
    found = {key: rank for key, rank in ranks.items() if rank is not None}
    return {key: rank + (0 in found.values()) for key, rank in found.items()}


def _holds_courses(sheet: Sheet, key: str, known: Mapping[str, pl.Series]) -> bool:
    cells = tidied(sheet.raw.frame[key].drop_nulls().head(_SAMPLE)).drop_nulls()
    return 2 * sum(among(cells, known.get("course"))) > len(cells)


def _holds_lists(sheet: Sheet, key: str, known: Mapping[str, pl.Series]) -> bool:
    cells = sheet.raw.frame[key].drop_nulls().head(_SAMPLE)
    if "course" not in known or not cells.str.contains(f"[{_MARKS}]").any():
        return False
    items = _split(cells.to_frame("cell"), known["course"], is_list=False)["cell"]
    return len(items) > len(cells) and 2 * sum(among(items, known["course"])) > len(items)


def list_columns(sheet: Sheet, known: Mapping[str, pl.Series]) -> list[str]:
    """Ticked boxes also give a list in a cell, but in no order: so a question must speak of one."""
    headers = usable_headers(sheet)
    return [key for key, text in headers.items() if plain(text) in _LISTS] or [
        key
        for key, text in headers.items()
        if _ASKS_FOR_ORDER.search(text) and _holds_lists(sheet, key, known)
    ]


def has_ranked(sheet: Sheet, known: Mapping[str, pl.Series]) -> bool:
    """Whether a column of choices or a ranked list is there, and does name courses."""
    keys = [*choice_columns(sheet, known), *list_columns(sheet, known)][:_SAMPLE]
    return any(_holds_courses(sheet, key, known) or _holds_lists(sheet, key, known) for key in keys)


def has_unranked(sheet: Sheet, known: Mapping[str, pl.Series]) -> bool:
    """Whether a row names several courses, though no header says how they rank."""
    keys = list(usable_headers(sheet))[:_SAMPLE]
    return (
        sum(2 if _holds_lists(sheet, key, known) else _holds_courses(sheet, key, known) for key in keys) > 1
    )


def from_rankings(
    sheet: Sheet, frame: pl.DataFrame, found: dict[str, list[str]], known: Mapping[str, pl.Series]
) -> pl.DataFrame | None:
    is_list = sheet.layout == "list"
    columns = _list_column(sheet, found, known) if is_list else _wide_columns(sheet, known)
    if not columns:
        return None
    sheet.origins = list(columns)
    slots = pl.Series("slot", [slot for slot, _ in columns.values()], pl.String)
    if slots.null_count():
        settle(sheet, "slot", found, is_required=False)
    if not settle_owner(sheet, "student", found, sheet.origins):
        return None
    if not is_list and not sheet.mapping.choices:
        _report_strays(sheet, known)
    cells = stacked(sheet, one_row_each(sheet, frame, "student"))
    ranks = pl.Series("rank", [rank for _, rank in columns.values()], pl.Int64)
    cells = cells.with_columns(ranks.gather(cells[ORIGIN]))
    if not slots.null_count():
        cells = cells.with_columns(slots.gather(cells[ORIGIN]))
    pairs = _split(cells, known.get("course"), is_list)
    pairs = pairs.with_columns(
        without_blanks(sheet, pairs["cell"]).alias("course"), pl.col("rank").cast(pl.String)
    )
    return pairs.drop("cell").drop_nulls("course")


def _list_column(
    sheet: Sheet, found: Mapping[str, list[str]], known: Mapping[str, pl.Series]
) -> dict[str, tuple[str | None, int]]:
    taken = {*sheet.keys.values(), *found.get("student", ()), *found.get("slot", ())}
    free = [key for key in usable_headers(sheet) if key not in taken]
    keys = (
        found["course"]
        if "course" in sheet.mapping.columns
        else list_columns(sheet, known)
        or found.get("course")
        or [key for key in free if _holds_lists(sheet, key, known)]
        or free
    )
    if len(keys) == 1:
        names = list(sheet.headers)
        beyond = names[sheet.raw.details.get("header_width", len(names)) :]
        unquoted = beyond if beyond and names[names.index(beyond[0]) - 1] == keys[0] else []
        return dict.fromkeys([*keys, *unquoted], (None, 1))
    way_out = sheet.setting(f"columns = {{ course = {quoted(next(iter(keys), '...'))} }}")
    sheet.add("error", f"Which column holds the ranked list? To say, {way_out}.", row=sheet.header_row)
    return {}


def _wide_columns(sheet: Sheet, known: Mapping[str, pl.Series]) -> dict[str, tuple[str | None, int]]:
    """The slot and rank of each column of choices, by key."""
    if given := sheet.mapping.choices:
        by_slot = given.items() if isinstance(given, dict) else [(None, given)]
        columns = {
            mapped_key(sheet, wanted, "choices"): (slot, rank)
            for slot, headers in by_slot
            for rank, wanted in enumerate(headers, 1)
        }
        return {} if None in columns else {str(key): place for key, place in columns.items()}
    ranks = choice_columns(sheet, known)
    if len(set(ranks.values())) < len(ranks):  # such as "Reason for first choice"
        holders = {key: rank for key, rank in ranks.items() if _holds_courses(sheet, key, known)}
        ranks = {key: rank for key, rank in ranks.items() if key in holders or rank not in holders.values()}
    if not ranks or len(set(ranks.values())) < len(ranks):
        problem = (
            f"Some of {quoted_list(list(ranks))} have the same rank" if ranks else "No header gives a rank"
        )
        other_way = (
            'Courses in one cell tie: if they are in order, set layout = "list" in its place.'
            if any(_holds_lists(sheet, key, known) for key in list(usable_headers(sheet))[:_SAMPLE])
            else 'For one list in each slot, set choices = { Morning = ["..."], Afternoon = ["..."] }.'
        )
        message = f"{problem}. To name the choices, {sheet.setting(_CHOICES)}. {other_way}"
        sheet.add("error", message, row=sheet.header_row)
        return {}
    keys = list(usable_headers(sheet))
    for key in keys[keys.index(list(ranks)[-1]) + 1 :]:  # ragged rows run on past the last header
        if not has_no_header(sheet, key):
            break
        ranks[key] = max(ranks.values()) + 1
    return {key: (None, rank) for key, rank in ranks.items()}


def _report_strays(sheet: Sheet, known: Mapping[str, pl.Series]) -> None:
    """Other columns of courses. Numbers alone, such as a year, may be courses by chance."""
    message = (
        f"This holds courses, but its header gives no rank. Name it in ignore, or {sheet.setting(_CHOICES)}."
    )
    for key in unused_keys(sheet)[:_SAMPLE]:
        is_choice = bool(re.search("choice|pref", plain(key)))
        has_letters = sheet.raw.frame[key].head(_SAMPLE).str.contains(r"\pL").any()
        if (is_choice or has_letters) and _holds_courses(sheet, key, known):
            sheet.add("error" if is_choice else "warning", message, key)


def _split(cells: pl.DataFrame, courses: pl.Series | None, is_list: bool) -> pl.DataFrame:
    """A row for each course in a cell. They tie in a column of choices, and in a list where = joins them."""
    cell = pl.col("cell")
    marks = f"[{_MARKS}]"
    if not is_list and not cells["cell"].str.contains(marks).any():
        return cells.filter(cell.str.strip_chars() != "")
    if (
        courses is not None
        and not courses.str.contains(r"\s").any()
        and not cells["cell"].str.contains(marks).any()
    ):
        cells = cells.with_columns(
            cell.str.replace_all(r"\s+", "|")
        )  # a list with only spaces between its ids
    marked = [] if courses is None else courses.filter(courses.str.contains(marks)).to_list()
    if marked:  # a course's own commas do not split it
        masks = [name.translate(str.maketrans(_MARKS, _MASKS)) for name in marked]
        masked = cell.str.normalize("NFC").str.replace_many(
            marked, masks, ascii_case_insensitive=True, leftmost=True
        )
        cells = cells.with_columns(masked)
    bare = pl.when(cell.str.contains(r"""^\s*\[['"].*\]\s*$""")).then(
        cell.str.replace_all(r"""[\[\]'"]""", "")
    )
    cells = cells.with_columns(bare.otherwise(cell).str.replace_all(r"[,;|>\n]", "|").str.split("|"))
    cells = cells.explode("cell").filter(cell.str.strip_chars() != "")
    if is_list:
        cells = _ranked(cells, courses)
    cells = cells.with_columns(cell.str.split("=")).explode("cell").filter(cell.str.strip_chars() != "")
    return cells.with_columns(cell.str.replace_many(list(_MASKS), list(_MARKS))) if marked else cells


def _ranked(items: pl.DataFrame, courses: pl.Series | None) -> pl.DataFrame:
    """An item's rank is its place in the list, or the number before it, as in "2. Jazz"."""
    cell = pl.col("cell").str.strip_chars()
    place = pl.int_range(pl.len())
    items = items.with_columns(
        cell, rank=place - pl.when(pl.col(ROW).is_first_distinct()).then(place).forward_fill() + 1
    )
    numbered = r"^(\d{1,4})[.):]\s+"
    if courses is None or courses.str.contains(numbered).any():
        return items
    given = cell.str.extract(numbered).cast(pl.Int64, strict=False)
    return items.with_columns(cell.str.replace(numbered, ""), rank=pl.coalesce(given, "rank"))
