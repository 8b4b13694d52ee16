"""Dates with times. 03/04/2026 is read only where the column, or the mapping, shows which comes first."""

import datetime as dt
import re
from collections.abc import Collection, Mapping

import polars as pl

from tasks.validate.sheet import Row, Sheet
from tasks.words import quoted

ORDERS = ("day-first", "month-first")
LOOKS_LIKE_A_DATE = (
    r"(?i)^\s*(\d{4}[-/.]\d{1,2}[-/.]\d{1,2}|\d{1,2}[-/.]\d{1,2}[-/.]\d{2,4})|"
    r"\d.*(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec).*\d"
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})(?!\d)(.*)")
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.])(\d{1,2})\2(\d{4}|\d{2})(?!\d)(.*)")
_ZONE_HOURS = {"UTC": 0, "GMT": 0, "Z": 0, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3}
_ZONE_HOURS |= {"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}


def read_date(text: str, order: str | None) -> dt.datetime | None:
    """With no `order`, the day comes first only in 31.01.2026.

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


def ask_for_order(sheet: Sheet, text: str) -> str:
    way_out = sheet.setting('dates = "day-first" or dates = "month-first"')
    return f"In {quoted(text)}, the day or the month could come first. To say which, {way_out}."


def read_dates(sheet: Sheet, cells: Mapping[str, pl.DataFrame]) -> dict[str, pl.Series]:
    """Columns of dates that are read together: naive, and in UTC if zones are given."""
    texts = {text for frame in cells.values() for text in frame["cell"].drop_nulls().unique() if text.strip()}
    orders = possible_orders(texts, sheet.mapping.dates)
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
            return ask_for_order(sheet, row["cell"])
        if moments[row["cell"]]:
            return (
                f"{quoted(row['cell'])} has no time zone, but other dates have. Give one to all or to none."
            )
        return f"{quoted(row['cell'])} is not a date, but others are. Write it as 2026-01-31 14:30."

    dates = {}
    for name, frame in cells.items():
        sheet.add_unreadable(frame.filter(pl.col("cell").is_in(list(texts - sure.keys()))), name, describe)
        dates[name] = pl.Series([sure.get(text) for text in frame["cell"]], dtype=pl.Datetime("us"))
    return dates
