"""Read dates, and lengths of time such as 1:30, 1h30 or 90 min.

03/04/2026 is read only where the column, or the mapping, shows whether the day comes first. A length becomes
a number in the table's unit, which is minutes unless it has one.
"""

import datetime as dt
import re
from collections.abc import Collection, Mapping
from typing import Any

import polars as pl

from tasks.reshape.state import Row, TableState
from tasks.words import quoted

ORDERS = ("day-first", "month-first")
LOOKS_LIKE_A_DATE = (
    r"(?i)^\s*(\d{4}[-/.]\d{1,2}[-/.]\d{1,2}|\d{1,2}[-/.]\d{1,2}[-/.]\d{2,4})|"
    r"\d.*(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec).*\d"
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})(?!\d)(.*)")
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.])(\d{1,2})\2(\d{4}|\d{2})(?!\d)(.*)")
_SPELT_OUT = re.compile(  # a short word after the time, or one with a full stop, may mean the afternoon
    r"(?P<day>\D{0,30}\d\d?\D{3,30}\d{4}\D{1,10})(?P<h>[01]?\d|2[0-3]):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d))?"
    r"(?: Uhr)?(?: \(?[^\d.]{3,60})?"
)
_LATE_OR_PADDED_HOUR = r"(^|[^\d:+-])(0\d|1[3-9]|2[0-3]):\d\d"
_LANGUAGES = ["en", "de", "fr", "es", "pt", "it", "nl", "sv", "da", "nb", "fi", "pl", "cs", "tr", "ru", "uk"]
_ZONE_HOURS = {"UTC": 0, "GMT": 0, "Z": 0, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3}
_ZONE_HOURS |= {"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}
_CLOCK = r"(?i)^(?<h>\d+):(?<m>[0-5]\d)(?::(?<s>[0-5]\d(?:\.\d+)?))?\s*(?<half>[ap]m)?$"
_WHOLE_HOUR = r"(?i)^(\d\d?)\s*([ap])\.?m\.?$"
_SPOKEN = (
    r"(?i)^(?:(?<h>\d+(?:\.\d+)?)\s*(?:h|hrs?|hours?)\s*(?<rest>[0-5]\d)?)?\s*"
    r"(?:(?<m>\d+(?:\.\d+)?)\s*(?:m|mins?|minutes?))?\s*(?:(?<s>\d+(?:\.\d+)?)\s*(?:s|secs?|seconds?))?$"
)
_HEADER_UNITS = {
    "seconds": "s|secs?|seconds",
    "minutes": "mins?|minutes",
    "hours": "h|hrs?|hours",
    "days": "days",
}


def read_date(text: str, order: str | None) -> dt.datetime | None:
    """The moment that `text` gives, or None. With no `order`, the day comes first only in 31.01.2026.

    >>> str(read_date("3/4/2026 1:05 PM GMT+1", "day-first")), read_date("3/4/2026", None)
    ('2026-04-03 13:05:00+01:00', None)
    """
    text = " ".join(text.split())
    if match := _YEAR_FIRST.fullmatch(text):
        text = f"{match[1]}-{match[2]:0>2}-{match[3]:0>2}{match[4]}"
    elif match := _YEAR_LAST.fullmatch(text):
        if order is None and match[2] != ".":
            return None
        day, month = (match[3], match[1]) if order == "month-first" else (match[1], match[3])
        text = f"{('20' + match[4])[-4:]}-{month:0>2}-{day:0>2}{match[5]}"
    elif not (re.search(LOOKS_LIKE_A_DATE, text[:100]) and re.search(r"\d{4}|^\d\d?-\w{3}-\d\d", text)):
        return None
    try:
        if match:
            dt.date.fromisoformat(text[:10])  # the free parser would swap a 13th month with the day
        moment = _parsed(text)
    except (ValueError, OverflowError, KeyError):
        return None
    return moment if 1900 <= moment.year < 9999 else None


def _parsed(text: str) -> dt.datetime:
    try:
        return dt.datetime.fromisoformat(text)
    except ValueError:
        from dateutil import parser

    def zone(name: str | None, seconds: int | None) -> dt.timezone | None:
        if name is None and seconds is None:
            return None
        return dt.timezone(
            dt.timedelta(seconds=_ZONE_HOURS[str(name)] * 3600 if seconds is None else seconds)
        )

    text = re.sub(r"(?:GMT|UTC)(?=[+-])", "", text)  # which dateutil would take with the opposite sign
    defaults = (dt.datetime(2000, 1, 1), dt.datetime(2001, 3, 2))
    first, second = (parser.parse(text, default=default, tzinfos=zone) for default in defaults)
    if first != second:
        raise ValueError("the year, month or day is missing")
    return first


def read_spelt_out(texts: Collection[str], column: pl.Series) -> dict[str, dt.datetime]:
    """Read timestamps that name their month in another language: all of them, or none.

    The words after the time are taken for its zone and dropped, so `column` must show a 24-hour clock.

    >>> stamps = pl.Series(["Freitag, 4. September 2026 um 08:00:00 Mitteleuropäische Sommerzeit"])
    >>> [str(moment) for moment in read_spelt_out(list(stamps), stamps).values()]
    ['2026-09-04 08:00:00']
    """
    parts = {text: match for text in texts if (match := _SPELT_OUT.fullmatch(text.strip()))}
    if not parts or len(parts) < len(texts) or not column.str.contains(_LATE_OR_PADDED_HOUR).any():
        return {}
    import dateparser

    settings: Any = {"STRICT_PARSING": True, "PARSERS": ["absolute-time"]}
    days = {}
    for day in {match["day"] for match in parts.values()}:
        if (date := dateparser.parse(day, languages=_LANGUAGES, settings=settings)) is None:
            return {}
        days[day] = date
    return {
        text: days[match["day"]].replace(
            hour=int(match["h"]), minute=int(match["m"]), second=int(match["s"] or 0)
        )
        for text, match in parts.items()
    }


def possible_orders(texts: Collection[str], given: str | None) -> list[str | None]:
    """The orders of day and month that no date rules out."""
    parts = [match for text in texts if (match := _YEAR_LAST.fullmatch(" ".join(text.split())))]
    if given or all(match[2] == "." for match in parts):
        return [given]
    fitting = [
        order for order, month in zip(ORDERS, (3, 1), strict=True) if all(int(m[month]) <= 12 for m in parts)
    ]
    return list(fitting or ORDERS)


def in_utc(moment: dt.datetime) -> dt.datetime:
    return moment.astimezone(dt.UTC).replace(tzinfo=None) if moment.tzinfo else moment


def ask_for_order(state: TableState, text: str) -> str:
    way_out = state.setting('dates = "day-first" or dates = "month-first"')
    return f"In {quoted(text)}, the day or the month could come first. To say which, {way_out}."


def read_dates(state: TableState, cells: Mapping[str, pl.DataFrame]) -> dict[str, pl.Series]:
    """Read columns of dates together. They come out naive, and in UTC if zones are given."""
    texts = {text for frame in cells.values() for text in frame["cell"].drop_nulls().unique() if text.strip()}
    orders = possible_orders(texts, state.mapping.dates)
    readings = {text: {read_date(text, order) for order in orders} for text in texts}
    moments = {text: next(iter(found)) for text, found in readings.items() if len(found) == 1}
    has_zones = any(moment and moment.tzinfo for moment in moments.values())
    sure = {
        text: in_utc(moment)
        for text, moment in moments.items()
        if moment and bool(moment.tzinfo) == has_zones
    }

    def describe(row: Row) -> str:
        if row["cell"] not in moments:
            return ask_for_order(state, row["cell"])
        if moments[row["cell"]]:
            return (
                f"{quoted(row['cell'])} has no time zone, but other dates have. Give one to all or to none."
            )
        return f"{quoted(row['cell'])} is not a date, but others are. Write it as 2026-01-31 14:30."

    dates = {}
    for name, frame in cells.items():
        state.add_unreadable(frame.filter(pl.col("cell").is_in(list(texts - sure.keys()))), name, describe)
        dates[name] = pl.Series([sure.get(text) for text in frame["cell"]], dtype=pl.Datetime("us"))
    return dates


def clock_seconds(text: pl.Expr) -> pl.Expr:
    def total(parts: pl.Expr, **weights: int) -> pl.Expr:
        amounts = [
            parts.struct[name].cast(pl.Float64, strict=False) * weight for name, weight in weights.items()
        ]
        return pl.when(pl.coalesce(amounts).is_not_null()).then(pl.sum_horizontal(amounts))

    clock = text.str.replace(_WHOLE_HOUR, "${1}:00${2}m").str.extract_groups(_CLOCK)
    shown, half = total(clock, h=3600, m=60, s=1), clock.struct["half"].str.to_lowercase()
    of_day = (
        pl.when(half.is_null())
        .then(shown)
        .when(shown < 13 * 3600)
        .then(shown % 43200 + (half == "pm") * 43200)
    )
    return pl.coalesce(of_day, total(text.str.extract_groups(_SPOKEN), h=3600, rest=60, m=60, s=1))


def in_time_unit(
    state: TableState, readings: Mapping[str, pl.DataFrame], time_unit: str | None
) -> dict[str, pl.DataFrame]:
    """Turn `seconds` into `number`. Among plain numbers of no known unit, a time `is_mixed` and has none."""
    timed = [name for name in readings if state.table.columns[name].form in ("duration", "instant")]
    if "release" in state.table.columns:  # a job's times are all in one unit
        return _converted(
            state, readings, timed, time_unit or state.mapping.time_unit or _unit_in_headers(state, timed)
        )
    converted: dict[str, pl.DataFrame] = {}
    for name, reading in readings.items():
        unit = stated_unit(state, name) or time_unit
        converted |= _converted(state, {name: reading}, [name] * (name in timed), unit)
        if reading["seconds"].count():
            state.units[name] = unit or "minutes"
    return converted


def stated_unit(state: TableState, name: str) -> str | None:
    """The unit of time that the mapping or the column's header names."""
    return state.mapping.time_unit or _unit_in_headers(state, [name])


def _converted(
    state: TableState, readings: Mapping[str, pl.DataFrame], timed: list[str], unit: str | None
) -> dict[str, pl.DataFrame]:
    plain = [readings[name]["number"] for name in timed]
    is_mixed = unit is None and any((numbers.is_finite() & (numbers != 0)).any() for numbers in plain)
    converted = {}
    for name, reading in readings.items():
        seconds = reading["seconds"]
        if unit == "seconds" and state.table.columns[name].form == "duration":
            seconds = seconds.zip_with(~reading["text"].str.contains(r"^\d+:\d\d$"), seconds // 60)
        numbers = pl.Series(seconds.to_numpy() / SECONDS[unit or "minutes"], nan_to_null=True)
        filled = reading["number"] if is_mixed else reading["number"].fill_null(numbers)
        converted[name] = reading.with_columns(number=filled, is_mixed=seconds.is_not_null() & is_mixed)
    return converted


def _unit_in_headers(state: TableState, names: list[str]) -> str | None:
    headers = " ".join(state.headers[state.keys[name]] for name in names if name in state.keys).lower()
    units = [
        unit
        for unit, words in _HEADER_UNITS.items()
        if re.search(rf"(?<![a-z'])({words})(?![a-z:])", headers)
    ]
    return units[0] if len(units) == 1 else None
