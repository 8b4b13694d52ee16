"""Choices as forms collect them: a column for each choice, or a ranked list in one cell."""

import re
from collections.abc import Mapping

import polars as pl

from schemas.inputs.headers import choice_number, plain, plain_names
from tasks.records import ROW
from tasks.reshape.cells import without_blanks
from tasks.reshape.columns import choose_column, has_no_header, mapped_choices, unused_keys, usable_headers
from tasks.reshape.ids import among, tidied
from tasks.reshape.state import ORIGIN, SAMPLE, TableState
from tasks.reshape.titles import by_alias
from tasks.reshape.unpivot import choose_id_column, one_row_each, unpivot
from tasks.words import quoted, quoted_list

_LISTS = plain_names(
    "choices, preferences, ranking, ranked list, ranked choices, courses, projects, modules, wishes, picks"
)
_ASKS_FOR_ORDER = re.compile(r"\b(rank(ed|ing)?|order)\b", re.IGNORECASE)
_CHOICES = 'choices = ["best", "next", ...] (the headers, in order)'
_MARKS = ",;|>=\n"
_MASKS = "".join(chr(0xF8F0 + place) for place in range(len(_MARKS)))  # private use: in no one's id


def choice_columns(state: TableState, courses: pl.Series | None) -> dict[str, int]:
    """The rank of each column of choices, by key. Bare numbers count from the least, which may be 0."""
    headers = usable_headers(state)
    taken = set(state.mapping.columns.values())
    ranks = {key: choice_number(text) for key, text in headers.items() if key not in taken}
    if all(rank is None for rank in ranks.values()):
        ranks = {key: choice_number(headers[key], bare=True) for key in ranks}
        if state.mapping.layout is None and courses is not None:
            ranks = ranks if any(_holds_courses(state, key, courses) for key in ranks if ranks[key]) else {}
    found = {key: rank for key, rank in ranks.items() if rank is not None}
    return {key: rank + (0 in found.values()) for key, rank in found.items()}


def _holds_courses(state: TableState, key: str, courses: pl.Series | None) -> bool:
    cells = tidied(state.raw.frame[key].drop_nulls().head(SAMPLE)).drop_nulls()
    return 2 * sum(among(cells, courses)) > len(cells)


def _holds_lists(state: TableState, key: str, courses: pl.Series | None) -> bool:
    cells = state.raw.frame[key].drop_nulls().head(SAMPLE)
    if courses is None or not cells.str.contains(f"[{_MARKS}]").any():
        return False
    items = _split(cells.to_frame("cell"), courses, is_list=False)["cell"]
    return len(items) > len(cells) and 2 * sum(among(items, courses)) > len(items)


def list_columns(state: TableState, courses: pl.Series | None) -> list[str]:
    """The columns that hold a ranked list. Ticked boxes look the same, so a header must speak of order."""
    headers = usable_headers(state)
    return [key for key, text in headers.items() if plain(text) in _LISTS] or [
        key
        for key, text in headers.items()
        if _ASKS_FOR_ORDER.search(text) and _holds_lists(state, key, courses)
    ]


def has_ranked(state: TableState, courses: pl.Series | None) -> bool:
    """Whether a column of choices or a ranked list is there, and does name courses."""
    keys = [*choice_columns(state, courses), *list_columns(state, courses)][:SAMPLE]
    return any(_holds_courses(state, key, courses) or _holds_lists(state, key, courses) for key in keys)


def has_unranked(state: TableState, courses: pl.Series | None) -> bool:
    """Whether a row names several courses, though no header says how they rank."""
    keys = list(usable_headers(state))[:SAMPLE]
    return (
        sum(2 if _holds_lists(state, key, courses) else _holds_courses(state, key, courses) for key in keys)
        > 1
    )


def from_rankings(
    state: TableState, frame: pl.DataFrame, found: dict[str, list[str]], courses: pl.Series | None
) -> pl.DataFrame | None:
    is_list, (owner, item) = state.layout == "list", state.table.key[:2]
    columns = _list_column(state, found, courses) if is_list else _wide_columns(state, courses)
    if not columns:
        return None
    state.origins = list(columns)
    slots = pl.Series("slot", [slot for slot, _ in columns.values()], pl.String)
    if slots.null_count():
        choose_column(state, "slot", found, is_required=False)
    if not choose_id_column(state, owner, found, state.origins):
        return None
    if not is_list and not state.mapping.choices:
        _report_strays(state, courses)
    cells = unpivot(state, one_row_each(state, frame, owner))
    ranks = pl.Series("rank", [rank for _, rank in columns.values()], pl.Int64)
    cells = cells.with_columns(ranks.gather(cells[ORIGIN]))
    if not slots.null_count():
        cells = cells.with_columns(slots.gather(cells[ORIGIN]))
    if state.mapping.aliases and courses is not None:  # so that a comma in one does not split it
        courses = pl.concat([courses, pl.Series(list(state.mapping.aliases))])
    pairs = _split(cells, courses, is_list)
    pairs = pairs.with_columns(
        by_alias(state, without_blanks(state, pairs["cell"])).alias(item), pl.col("rank").cast(pl.String)
    )
    return pairs.drop("cell").drop_nulls(item)


def _list_column(
    state: TableState, found: Mapping[str, list[str]], courses: pl.Series | None
) -> dict[str, tuple[str | None, int]]:
    owner, item = state.table.key[:2]
    taken = {*state.keys.values(), *found.get(owner, ()), *found.get("slot", ())}
    free = [key for key in usable_headers(state) if key not in taken]
    keys = (
        found[item]
        if item in state.mapping.columns
        else list_columns(state, courses)
        or found.get(item)
        or [key for key in free if _holds_lists(state, key, courses)]
        or free
    )
    if len(keys) == 1:
        names = list(state.headers)
        beyond = names[state.raw.details.get("header_width", len(names)) :]
        unquoted = beyond if beyond and names[names.index(beyond[0]) - 1] == keys[0] else []
        return dict.fromkeys([*keys, *unquoted], (None, 1))
    way_out = state.setting(f"columns = {{ {item} = {quoted(next(iter(keys), '...'))} }}")
    state.add("error", f"Which column holds the ranked list? To say, {way_out}.", row=state.header_row)
    return {}


def _wide_columns(state: TableState, courses: pl.Series | None) -> dict[str, tuple[str | None, int]]:
    """The slot and rank of each column of choices, by key."""
    if state.mapping.choices:
        return mapped_choices(state)
    ranks = choice_columns(state, courses)
    if len(set(ranks.values())) < len(ranks):  # such as "Reason for first choice"
        holders = {key: rank for key, rank in ranks.items() if _holds_courses(state, key, courses)}
        ranks = {key: rank for key, rank in ranks.items() if key in holders or rank not in holders.values()}
    if not ranks or len(set(ranks.values())) < len(ranks):
        problem = (
            f"Some of {quoted_list(list(ranks))} have the same rank" if ranks else "No header gives a rank"
        )
        other_way = (
            'Courses in one cell tie: if they are in order, set layout = "list" in its place.'
            if any(_holds_lists(state, key, courses) for key in list(usable_headers(state))[:SAMPLE])
            else 'For one list in each slot, set choices = { Morning = ["..."], Afternoon = ["..."] }.'
        )
        message = f"{problem}. To name the choices, {state.setting(_CHOICES)}. {other_way}"
        state.add("error", message, row=state.header_row)
        return {}
    keys = list(usable_headers(state))
    for key in keys[keys.index(list(ranks)[-1]) + 1 :]:  # ragged rows run on past the last header
        if not has_no_header(state, key):
            break
        ranks[key] = max(ranks.values()) + 1
    return {key: (None, rank) for key, rank in ranks.items()}


def _report_strays(state: TableState, courses: pl.Series | None) -> None:
    """Report unused columns that hold courses. Numbers alone, such as a year, may do so by chance."""
    message = (
        f"This holds courses, but its header gives no rank. Name it in ignore, or {state.setting(_CHOICES)}."
    )
    for key in unused_keys(state)[:SAMPLE]:
        is_choice = bool(re.search("choice|pref", plain(key)))
        has_letters = state.raw.frame[key].head(SAMPLE).str.contains(r"\pL").any()
        is_spare = bool(re.search("reserve|backup|fallback|alternat|ersatz", plain(key)))
        if (is_choice or has_letters or is_spare) and _holds_courses(state, key, courses):
            state.add("error" if is_choice else "warning", message, key)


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
    """Rank each item by its place in the list, or by the number before it, as in "2. Jazz"."""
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
