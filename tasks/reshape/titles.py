"""Courses' titles as forms show them: spelt another way, or with their seats attached."""

import polars as pl

from tasks.reshape.ids import tidied
from tasks.reshape.state import TableState

_SEATS = (
    "seats?|places?|spots?|spaces?|slots?|students?|people|persons?|pax|participants?|pl[aä]e?tze?|"
    "plazas?|plaatsen|posti|vagas|platser|plasser|pladser|miejsc|teilnehmer|tn"
)
_AT_MOST = r"max\w*|cap|capacit\w+|limit\w*|up to|quota"
_SPELT_OUT = rf"(?i)\b(?:(\d+)\s*(?:{_SEATS}|max)|(?:{_AT_MOST})[\s.:=]*(\d+)|(?:{_SEATS})\s*[:=]\s*(\d+))\b"
SEAT_RANGE = r"^\s*(\d+)\s*(?:[-\u2013]|to)\s*(\d+)\s*$"
_BARE = r"(?:[(\[]\s*|_)(\d+)\s*[)\]]?\s*$"


def seats_in(titles: pl.Series, *, bare: bool = True) -> pl.Series:
    """The seats that each title gives, as text. If `bare`, a last number in brackets or after _ will do.

    >>> seats_in(pl.Series(["Art 2 (12 seats)", "Jazz, max. 8", "Clay [5]", "Chess 101"])).to_list()
    ['12', '8', '5', None]
    """
    title = pl.first()
    ways = [title.str.extract(_SPELT_OUT, group) for group in (2, 1, 3)]
    return titles.to_frame().select(pl.coalesce(*ways, *[title.str.extract(_BARE)] * bare)).to_series()


def with_ranges_split(state: TableState, long: pl.DataFrame) -> pl.DataFrame:
    """Take seats such as 3-5 as a min_load and a capacity, where nothing else gives the min_load."""
    if "min_load" not in state.table.columns or state.has("min_load") or "capacity" not in long:
        return long
    if not state.raw.is_current or not long["capacity"].str.contains("[^0-9]").any():
        return long
    least, most = (long["capacity"].str.extract(SEAT_RANGE, group) for group in (1, 2))
    if not least.count():
        return long
    state.keys["min_load"] = state.keys["capacity"]
    return long.with_columns(min_load=least, capacity=most.fill_null(long["capacity"]))


def by_alias(state: TableState, ids: pl.Series) -> pl.Series:
    """The ids, with each one that the mapping's `aliases` names replaced by the id that it stands for."""
    if not state.mapping.aliases:
        return ids
    return tidied(ids).replace(state.mapping.aliases)
