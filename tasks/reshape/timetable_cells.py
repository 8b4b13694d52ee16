"""Read days, times of day and weeks as people write them in a timetable. What is in doubt is refused."""

import datetime as dt
import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from schemas.errors import AllotflowError
from tasks.reshape.times import read_date

DAY = 24 * 60
_NOON = 12 * 60
_DOUBTFUL_HOURS = range(1, 7)  # with no AM, PM or leading 0: more often the afternoon than the night
_LONGEST_NIGHT = 16 * 60  # an end that lies further past its start, by way of midnight, is likelier a slip
_MOST_DAYS, _LAST_WEEK = 366, 999
_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SPELLINGS = {name[:length]: day for day, name in enumerate(_NAMES) for length in range(2, len(name) + 1)}
_SPELLINGS |= {f"{name}s": day for day, name in enumerate(_NAMES)} | {"weds": 2}
_LETTERS = {"m": 0, "t": 1, "w": 2, "r": 3, "f": 4, "s": 5, "u": 6}
_SETS = {"daily": range(7), "everyday": range(7), "weekday": range(5), "weekend": range(5, 7)}
_DAY_WORD = re.compile("|".join(sorted([*_SPELLINGS, *_LETTERS], key=len, reverse=True)))
_TO = r"(?:\s*[-\u2010-\u2015~]\s*|\s+(?:to|until|till|through|thru)\s+)"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_ORDINAL = r"\d\d?(?:st|nd|rd|th)?"
DATE = re.compile(
    r"(?<![\d:.])(?:\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/])\d\d?\2(?:\d{4}|\d\d)|\d\d?\.\d\d?\.(?:\d{4}|\d\d)|"
    rf"{_ORDINAL}[ -]{_MONTH},?[ -]\d{{4}}|\d\d?-{_MONTH}-\d\d|{_MONTH} {_ORDINAL},? \d{{4}})"
    r"(?![\d:])(?:T(?=\d))?",
    re.IGNORECASE,
)
_TIME = r"(?:noon|midnight|\d{1,4}(?:[:.h]\d+){0,2}h?(?:\s*[ap]\.?m\b\.?|[ap]\b)?)"
SPAN = re.compile(rf"({_TIME})(?:{_TO}({_TIME}))?", re.IGNORECASE)
_CLOCK = re.compile(r"(\d\d?)(?:[:.h]?([0-5]\d)(:[0-5]\d(?:\.\d+)?)?|\.0)?(h?)\s*(?:([ap])\.?(?:m\.?)?)?")
NO_TIME = re.compile(
    r"(?i)\W*+((t\.?b\.?[adc]|arr(anged)?|by (arrangement|appointment)|to be \w+|online|remote|virtual|"
    r"async\w*|self.paced|web|none|n/?a)\b\W*+)*"
)


class UnclearError(AllotflowError, ValueError):
    """A cell cannot be read in just one way. The message says how to write it."""


class Habits(NamedTuple):
    """What a table's other cells show about how it is written."""

    spells_thursday: bool = False  # as R or Th, so that T is Tuesday
    orders: Sequence[str | None] = (None,)  # of day and month, that no date rules out
    order_advice: str = ""
    says_pm: bool = False  # and never 14:00, so that a bare 7:00 may be in the evening


def spells_thursday(text: str) -> bool:
    words = re.findall("[a-z]+", text.lower())
    return any(token in ("r", "th") for word in words for token in _tokens(word))


def _tokens(word: str) -> list[str]:
    tokens = _DAY_WORD.findall(word)
    return tokens if "".join(tokens) == word else []


def read_days(text: str, habits: Habits) -> list[int | dt.date]:
    """The weekdays, from 0 for Monday, or the dates.

    >>> [read_days(text, Habits()) for text in ("MWF", "TuTh", "TR", "Mon/Wed", "Fri-Sun")]
    [[0, 2, 4], [1, 3], [1, 3], [0, 2], [4, 5, 6]]
    """
    if DATE.search(text):
        return list(_dates(text, habits))
    spelt = re.sub(r"\b(and|every(?! day)|on|at|from)\b", " ", re.sub(_TO, "-", text.lower()))
    spelt = re.sub(r"(weekday|weekend)s", r"\1", spelt.replace("every day", "daily"))
    days: list[int] = []
    for piece in re.findall(r"[^\s,;/|&+.:@()]+", spelt.replace(".-", "-")):
        ends = [word for word in piece.split("-") if word]
        if piece in _SETS:
            days += _SETS[piece]
        elif not all(map(_tokens, ends)):
            raise UnclearError("has no days that can be read. Write them as Mon Wed, Mon-Fri or 2027-03-04.")
        else:
            days += _weekdays(ends, days[-1] if days else None, text, habits)
    return list(dict.fromkeys(days))


def _weekdays(words: list[str], last: int | None, text: str, habits: Habits) -> list[int]:
    """The days of words that dashes join: a range if they are two, and else a list."""
    tokens, days = [token for word in words for token in _tokens(word)], list[int]()
    has_week = bool(re.search(r"(?i)t\W*w", text))  # as in MTWTF
    is_t_tuesday = habits.spells_thursday or spells_thursday(text) or has_week or tokens[:2] == ["t", "t"]
    for token in tokens:
        day = _SPELLINGS.get(token, _LETTERS.get(token, 0))
        if token == "t" and (last == 1 or (last == 2 and has_week)):
            day = 3
        elif token == "t" and (last == 2 or not is_t_tuesday):
            raise UnclearError("has a T that could be Tuesday or Thursday. Write Tue or Thu.")
        if (token == "s" and last != 4) or (text.strip() == "SU" and habits.spells_thursday):
            raise UnclearError("has an S that could be Saturday or Sunday. Write Sat or Sun.")
        if token == "su" and last == 4 and len(tokens) > 1 and text.isupper():  # as in MTWRFSU
            days.append(5)
        days.append(last := day)
    if len(words) != 2 or len(days) != 2:
        return days
    length = (days[1] - days[0]) % 7
    if length == 2 and min(map(len, words)) == 1:
        raise UnclearError("could be two days or three. Write two as Mon Wed, and three as Mon-Wed.")
    return [(days[0] + step) % 7 for step in range(length + 1)]


def read_day(text: str, habits: Habits) -> dt.date:
    readings = {read_date(text.removesuffix("T"), order) for order in habits.orders}
    if len(readings) > 1:
        raise UnclearError(
            f"could have the day or the month first. Write it as 2027-03-04, or {habits.order_advice}."
        )
    if (moment := readings.pop()) is None:
        raise UnclearError("is not a date. Write it as 2027-03-04.")
    return moment.date()


def _dates(text: str, habits: Habits) -> list[dt.date]:
    """The dates and ranges of dates. A weekday beside them must agree."""
    text, days, end = re.sub(r"[ T]00:00(:00(\.0+)?)?\b", "", text), list[dt.date](), 0
    rest = []
    for match in DATE.finditer(text):
        day, between = read_day(match[0], habits), text[end : match.start()]
        if days and re.fullmatch(_TO, between):
            if not 0 <= (length := (day - days[-1]).days) <= _MOST_DAYS:
                raise UnclearError("is a range that runs backwards, or for more than a year. Correct it.")
            days += [days[-1] + dt.timedelta(step + 1) for step in range(length)]
        else:
            days.append(day)
            rest.append(between)
        end = match.end()
    return on_weekdays(days, read_days(" ".join([*rest, text[end:]]), habits))


def on_weekdays(dates: Sequence[dt.date], weekdays: Collection[int | dt.date]) -> list[dt.date]:
    """The dates that fall on the weekdays, if any are named."""
    if not {date.weekday() for date in dates}.issuperset(weekdays):
        raise UnclearError("has no date on a weekday that is named with it. Correct either.")
    return [date for date in dict.fromkeys(dates) if not weekdays or date.weekday() in weekdays]


class Clock(NamedTuple):
    """A time of day as it is written."""

    minutes: int
    has_half: bool = False  # whether it says AM or PM, which `minutes` then includes
    is_bare: bool = False  # whether it could be on a 12-hour clock, with no AM or PM


def read_clock(text: str) -> Clock:
    """
    >>> [read_clock(text).minutes for text in ("9:05 AM", "9.30", "0900", "0.375", "12 am", "14h30")]
    [545, 570, 540, 540, 0, 870]
    """
    spelt = text.strip().lower().removesuffix("uhr").strip()
    spelt = {"noon": "12pm", "12 noon": "12pm", "midnight": "12am"}.get(spelt, spelt)
    if re.fullmatch(r"0?\.(\d|[27]5|\d{3,})", spelt):  # a spreadsheet's share of the day
        return Clock(round(float(spelt) * DAY))
    match = _CLOCK.fullmatch(spelt)
    if not match or (match[5] and int(match[1]) > 12) or int(match[1]) >= 48:
        raise UnclearError("has no time of day that can be read. Write it as 09:05 or 2:30 PM.")
    hour, minute = int(match[1]), int(match[2] or 0)
    if match[5]:
        return Clock((hour % 12 + 12 * (match[5] == "p")) * 60 + minute, has_half=True)
    is_24_hours = match[1][0] == "0" or hour > 12 or match[3] or "h" in spelt
    return Clock(hour * 60 + minute, is_bare=not is_24_hours)


def span_of(start: Clock, end: Clock | None) -> tuple[int, int | None]:
    """The minutes at which something starts and ends. An end past midnight is above 1440.

    >>> [span_of(*map(read_clock, pair)) for pair in (("11", "1pm"), ("12:30", "1:45"), ("22:00", "6:00"))]
    [(660, 780), (750, 825), (1320, 1800)]
    """
    first = start.minutes
    if end and end.has_half and not start.has_half and 60 <= first < _NOON + 60:
        later = first % _NOON + _NOON  # the half that makes it shorter, unless a leading 0 says otherwise
        halves = (first % _NOON, later) if start.is_bare or later < end.minutes else (first,)
        first = min(halves, key=lambda minutes: (end.minutes - minutes - 1) % DAY)
    elif start.is_bare and first // 60 in _DOUBTFUL_HOURS and (not end or end.minutes < _NOON + 60):
        shown = f"{first // 60}:{first % 60:02}"
        raise UnclearError(f"could be before or after noon. Write {shown} PM, or 0{shown} for the morning.")
    if first >= DAY:
        raise UnclearError("starts after the day has ended. Write a time before 24:00.")
    if end is None:
        return first, None
    last = end.minutes
    is_afternoon = start.has_half or (first < _NOON + 60 and last < first and last // 60 in _DOUBTFUL_HOURS)
    if end.is_bare and is_afternoon:
        last = first + (last - first) % _NOON
    elif end.is_bare and first >= _NOON + 60 and first < last % _NOON + _NOON:
        raise UnclearError("has an end that could be before or after midnight. Write it as 15:30 or 03:30.")
    if last < first and last + DAY - first <= _LONGEST_NIGHT and (first >= _NOON + 60 or not last):
        last += DAY
    if not first < last <= first + DAY:
        raise UnclearError(
            "does not end after it starts, within a day. Correct it. If it does run for so long past "
            "midnight, count the hours on, as in 08:00-32:00."
        )
    return first, last


def read_weeks(text: str) -> list[int] | None:
    """The weeks' numbers, or None for all.

    >>> read_weeks("1-3|10"), read_weeks("weeks 2, 4"), read_weeks("all")
    ([1, 2, 3, 10], [2, 4], None)
    """
    spelt = re.sub(r"\b(weeks?|wks?|w)\.?\s*(?=\d)|\.0\b", "", re.sub(_TO, "-", text.lower()))
    if re.fullmatch(r"(all|every)( weeks?)?|weekly", spelt):
        return None
    weeks: set[int] = set()
    for piece in re.findall(r"[^\s,;|\[\]]+", spelt) or [""]:
        match = re.fullmatch(r"(\d{1,3})(?:-(\d{1,3}))?", piece)
        if not match or int(match[1]) > int(match[2] or _LAST_WEEK):
            as_date = " A spreadsheet may have made a date of it." if DATE.search(text) else ""
            raise UnclearError(f"is not a list of weeks.{as_date} Write it as 1-8|10.")
        weeks.update(range(int(match[1]), int(match[2] or match[1]) + 1))
    return sorted(weeks)
