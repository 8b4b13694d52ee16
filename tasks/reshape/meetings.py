"""Turn the columns that say when something takes place into a row for each day that it does."""

import datetime as dt
import re
from collections.abc import Iterator
from typing import Any

import polars as pl

from schemas.inputs.tables import TIMES, WHEN
from tasks.records import ROW
from tasks.reshape.state import Row, TableState
from tasks.reshape.times import possible_orders
from tasks.reshape.timetable_cells import (
    DATE,
    DAY,
    NO_TIME,
    SPAN,
    Clock,
    Habits,
    UnclearError,
    on_weekdays,
    read_clock,
    read_day,
    read_days,
    read_weeks,
    span_of,
    spells_thursday,
)
from tasks.words import count, quoted

_FIRST_REAL_YEAR = 1971  # a spreadsheet or a database may put a bare time on a day before this
_LONGEST_CELL = 2000
_LATEST_EVENING_START = 9 * 60  # past noon: little starts at 9 PM or later, so a bare 9:00 is the morning
_NOTES = {
    "end": "no end, so each is taken as a moment: it clashes only with what is going on at its start. "
    "Give the end, as in Mon 09:00-10:15.",
    "start": "a day but no time, and so clashes with nothing. For a whole day, write 00:00-24:00.",
    "half": "a start in the small hours. If the afternoon is meant, write it as 13:00 or 1:00 PM.",
    "bare": "no AM or PM, though others do, and so is read as in the morning. Write 07:00 or 7:00 PM.",
}

Days = list[int | dt.date]
Span = tuple[int, int | None]


def read_meetings(state: TableState, frame: pl.DataFrame) -> pl.DataFrame:
    """The rows' ids and `TIMES`. Each distinct way of writing a time is read once."""
    owners = [name for name in ("student", "course", "section", "slot") if name in state.table.columns]
    written = frame.select(WHEN).unique(maintain_order=True).with_row_index("way")
    frame = frame.select(*owners, *WHEN, ROW).join(written, WHEN, nulls_equal=True, maintain_order="left")
    if not state.has("meets") and not any(map(state.has, ("days", "date", "start"))):
        way_out = state.setting('columns = { days = "...", start = "...", end = "..." }')
        message = (
            f"There are no columns days, start and end, nor one column meets. Name them so, or {way_out}."
        )
        state.add("error", message, row=state.header_row)
    habits, is_busy = _habits(state, written), "student" in owners
    times, faults, notes = list[tuple[Any, ...]](), [], []
    for cells in written.iter_rows(named=True):
        reader = _RowReader(cells, habits, is_busy)
        try:
            times += [(cells["way"], *time) for time in list(reader.times())]
            notes.append((cells["way"], reader.lacks))
        except UnclearError as error:
            faults.append((cells["way"], reader.column, reader.cell, str(error)))
    _report(state, frame, faults, notes)
    found = pl.DataFrame(times, {"way": pl.UInt32, **TIMES}, orient="row")
    frame = frame.drop(WHEN).join(found, "way", maintain_order="left_right")
    return frame.select(*owners, *TIMES, ROW)


def says_when(cells: pl.DataFrame) -> bool:
    """Whether some row of these columns seems to hold both a day and a time."""
    for row in cells.iter_rows():
        text = " ".join(cell[:_LONGEST_CELL] for cell in row if cell)
        undated = DATE.sub(" ", text)
        is_timed = re.search(
            r"(?i)\d[:.h]\d\d|\d\s*[ap]\.?m|\d\s*-\s*\d|\b\d{3,4}\b|0\.\d", undated.replace("00:00:00", "")
        )
        if is_timed and (undated != text or any(map(_is_days, re.findall("[A-Za-z]+", undated)))):
            return True
    return False


def _is_days(word: str) -> bool:
    try:
        return bool(read_days(word, Habits(spells_thursday=True)))
    except UnclearError:
        return word.lower() == "s"


def _habits(state: TableState, written: pl.DataFrame) -> Habits:
    texts = {text[:_LONGEST_CELL] for name in WHEN if name != "weeks" for text in written[name].drop_nulls()}
    dates = {match[0].removesuffix("T") for text in texts for match in DATE.finditer(text)}
    return Habits(
        any(spells_thursday(DATE.sub(" ", text)) for text in texts),
        possible_orders(dates, state.mapping.dates),
        state.setting('dates = "day-first" or dates = "month-first"'),
        any(re.search(r"(?i)\d\s*p\.?m\b", text) for text in texts)
        and not any(re.search(r"\b(1[3-9]|2[0-3]):[0-5]\d", text) for text in texts),
    )


def _report(
    state: TableState, frame: pl.DataFrame, faults: list[tuple[Any, ...]], notes: list[tuple[Any, ...]]
) -> None:
    rows = frame.select("way", ROW)
    schema = {"way": pl.UInt32, "name": pl.String, "cell": pl.String, "fault": pl.String}
    faulty = rows.join(pl.DataFrame(faults, schema, orient="row"), "way", maintain_order="left")
    for (name,), some in faulty.group_by("name", maintain_order=True):
        state.add_unreadable(some, str(name), lambda row: f"{quoted(row['cell'])} {row['fault']}")
    for lacks, note in _NOTES.items():
        some = rows.filter(pl.col("way").is_in([way for way, name in notes if name == lacks]))
        if len(some):
            key = next(
                (state.keys[name] for name in (lacks, "meets", "start", "days") if name in state.keys), None
            )
            subject = (
                "This row has" if len(some) == 1 else f"This and {count(len(some) - 1, 'more row')} have"
            )
            state.add("warning", f"{subject} {note}", key, some[ROW][0])


class _RowReader:
    """Reads one row's cells. `column` and `cell` are what it was reading when it raised `UnclearError`."""

    def __init__(self, cells: Row, habits: Habits, is_busy: bool) -> None:
        self.cells = {name: cells[name] for name in WHEN if not NO_TIME.fullmatch(cells[name] or "")}
        if cells["days"] and self.cells.keys().isdisjoint(["days", "date", "meets"]):
            self.cells = {}  # the days are to be arranged, so the times say nothing yet
        self.habits, self.is_busy = habits, is_busy
        self.column, self.cell = "", ""
        self.lacks: str | None = None  # a key of `_NOTES`

    def _take(self, name: str) -> str:
        self.column, self.cell = name, self.cells[name]
        if len(self.cell) > _LONGEST_CELL:
            raise UnclearError("is too long. Give each meeting a row.")
        return self.cell

    def times(self) -> Iterator[tuple[int, dt.date | None, int, int, list[int] | None]]:
        meetings = list(self._meetings())
        weeks = read_weeks(self._take("weeks")) if meetings and "weeks" in self.cells else None
        for days, (start, end) in meetings:
            if end is None:
                self.lacks, end = "end", start + 1
            for day in days:
                if isinstance(day, int):
                    yield day, None, start, end, weeks
                elif weeks is None:
                    yield day.weekday(), day, start, end, None
                else:
                    raise UnclearError("stands beside a date. Give weekdays with weeks, or dates without.")

    def _meetings(self) -> Iterator[tuple[Days, Span]]:
        days: Days = []
        for name in [name for name in ("days", "date") if name in self.cells]:
            if (
                SPAN.search(DATE.sub(" ", self._take(name)).replace("00:00:00", ""))
                and len(self.cells.keys() & {"start", "meets"}) == 0
            ):
                yield from self._in_one_cell(name, days)
                return
            days = self._agreeing(days, read_days(self.cell, self.habits))
        if "start" in self.cells and ("end" in self.cells or "meets" not in self.cells):
            if "meets" in self.cells and not days:
                days = [day for own, _ in self._in_one_cell("meets", []) for day in own]
            yield from self._in_columns(days)
        elif "meets" in self.cells:
            yield from self._in_one_cell("meets", days)
        elif "end" in self.cells:
            self._take("end")
            raise UnclearError("is an end with no start. Fill in the start.")
        elif days:
            yield from self._untimed(days)

    def _agreeing(self, days: Days, dates: Days) -> Days:
        """The dates that fall on the weekdays, if both are given."""
        if not days or not dates or not isinstance(days[0], int):
            return dates or days
        if isinstance(dates[0], int):
            raise UnclearError("is not a date. Write it as 2027-03-04.")
        return list(on_weekdays([date for date in dates if not isinstance(date, int)], days))

    def _untimed(self, days: Days) -> Iterator[tuple[Days, Span]]:
        if self.is_busy:
            yield days, (0, DAY)
        elif "start" not in self.cells:
            self.lacks = "start"
        else:
            yield days, (0, None)

    def _in_columns(self, days: Days) -> Iterator[tuple[Days, Span]]:
        if "end" not in self.cells and not re.fullmatch(r"0?\.\d+", self.cells["start"]):
            yield from self._in_one_cell("start", days)
            return
        first_day, start = self._moment("start")
        last_day, end = self._moment("end") if "end" in self.cells else (None, None)
        if re.fullmatch(r"[1-5]:\d\d:00", self.cells["start"]):  # what a spreadsheet makes of 1:00
            self.lacks = "half"
        if self.cells.get("end") in ("1", "1.0") and self.cells["start"].startswith("0."):
            end = Clock(DAY)
        self.column, self.cell = (
            "start",
            "-".join(self.cells[name] for name in ("start", "end") if name in self.cells),
        )
        days = self._agreeing(days, [first_day] if first_day else [])
        if first_day and last_day and end and last_day != first_day:
            end = Clock(end.minutes + DAY * (last_day - first_day).days)
        yield self._needed(days), self._span(start, end)

    def _span(self, start: Clock, end: Clock | None) -> Span:
        span = span_of(start, end)
        may_be_evening = span[0] < _LATEST_EVENING_START and (span[1] or span[0]) < DAY // 2
        if self.habits.says_pm and start.is_bare and not (end and end.has_half) and may_be_evening:
            self.lacks = "bare"
        return span

    def _moment(self, name: str) -> tuple[dt.date | None, Clock]:
        text = self._take(name)
        match = DATE.match(text)
        if not match:
            return None, read_clock(text)
        is_real = not (match[0][:4].isdigit() and int(match[0][:4]) < _FIRST_REAL_YEAR)
        return read_day(match[0], self.habits) if is_real else None, read_clock(
            text[match.end() :] or "00:00"
        )

    def _needed(self, days: Days) -> Days:
        if not days:
            raise UnclearError("has no day. Give the days, as in Mon Wed, or a date.")
        return days

    def _in_one_cell(self, name: str, days: Days) -> Iterator[tuple[Days, Span]]:
        """Read meetings such as "MW 9-10; F 14:00-15:00". The days may also follow their times."""
        text = self._take(name)
        spans = list(SPAN.finditer(DATE.sub(lambda match: "#" * len(match[0]), text)))
        edges = [0, *(edge for span in spans for edge in span.span()), len(text)]
        between = [text[start:end] for start, end in zip(edges[::2], edges[1::2], strict=True)]
        named = [read_days(re.sub(r"(?i)\b(tb[adc]|online)\b", "", part), self.habits) for part in between]
        if not spans:
            yield from self._untimed(named[0])
            return
        if named[0] and named[-1]:
            raise UnclearError("has days with no time. Write each meeting as Mon 09:00-10:15.")
        follows = bool(named[-1])
        order = list(zip(spans, named[1:], strict=True))[::-1] if follows else zip(spans, named, strict=False)
        current = days
        for span, own in order:
            if re.fullmatch(r"\d\d?(\W+\d\d?)?", span[0].replace(":", "h").replace(".", "h")) and (
                not span[2] or (not own and ":" in text)
            ):
                raise UnclearError(
                    f"has a {span[0]} that may be no time. Write a meeting as Mon 09:00-10:15."
                )
            is_dated = days and not isinstance(days[0], int)
            current = (self._agreeing(own, days) if is_dated else own) if own else current
            yield (
                self._needed(current),
                self._span(read_clock(span[1]), read_clock(span[2]) if span[2] else None),
            )
