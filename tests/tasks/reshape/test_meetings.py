"""Days and times as people write them: each is read in just one way, or refused at its cell."""

import datetime as dt

import pytest

from tasks.read import read_input
from tasks.reshape.timetable_cells import Habits, UnclearError, read_clock, read_days, span_of
from tasks.validate import validate
from tests.tasks.read.folders import (
    CHOICES,
    COURSES,
    advice,
    error,
    load,
    rows,
    said,
    students,
    warning,
    write_workbook,
)

DAYS = {
    "MWF": "024",
    "TuTh": "13",
    "TR": "13",
    "TTh": "13",
    "T/Th": "13",
    "M-W-F": "024",
    "MTWTF": "01234",
    "MTWRFS": "012345",
    "Mon-Fri": "01234",
    "M-F": "01234",
    "Sat to Mon": "560",
    "Tues. & Thurs.": "13",
    "Mondays and Wednesdays": "02",
    "weekends": "56",
    "every day": "0123456",
}
SPANS = {
    "9:05 AM|10:20 am": "09:05-10:20",
    "9.30|10.45": "09:30-10:45",
    "0900|1015": "09:00-10:15",
    "1:00|2:15 PM": "13:00-14:15",
    "11|1pm": "11:00-13:00",
    "1 p.m.|2:15": "13:00-14:15",
    "12:30|1:45": "12:30-13:45",
    "01:00|02:15": "01:00-02:15",
    "6:00|14:00": "06:00-14:00",
    "0.375|0.427083333": "09:00-10:15",
    "14h|15h30": "14:00-15:30",
    "noon|midnight": "12:00-24:00",
    "22:00|6:00": "22:00-30:00",
    "08:00|32:00": "08:00-32:00",
}


def shown(start, end):
    return "-".join(f"{minutes // 60:02}:{minutes % 60:02}" for minutes in (start, end))


def meets(folder, *cells, **tables):
    return students(
        folder, meetings="course,meets\n" + "".join(f'Art,"{cell}"\n' for cell in cells), **tables
    )


def times(validated, table="meetings"):
    return [
        f"{date or 'MTWRFSU'[day]} {shown(start, end)}"
        for day, date, start, end in rows(validated, table, "weekday", "date", "start", "end")
    ]


def test_days():
    assert {text: "".join(map(str, read_days(text, Habits()))) for text in DAYS} == DAYS


def test_times():
    assert {text: shown(*span_of(*map(read_clock, text.split("|")))) for text in SPANS} == SPANS


@pytest.mark.parametrize("text", ["S", "T", "MT", "M-W", "SS", "Funday", "1"])
def test_days_in_doubt_are_refused(text):
    with pytest.raises(UnclearError):
        read_days(text, Habits())


@pytest.mark.parametrize(
    "text", ["1:00|2:15", "13:00|2:15", "10:00|09:00", "9:00|9:00", "9.5|11", "25:00|26:00", "9:75|11"]
)
def test_times_in_doubt_are_refused(text):
    with pytest.raises(UnclearError):
        span_of(*map(read_clock, text.split("|")))


def test_whole_meetings_in_one_cell(tmp_path):
    cells = {
        "Mon 09:00-10:15": ["M 09:00-10:15"],
        "MW 9-10am; F 2:00 - 3:00 PM": ["M 09:00-10:00", "W 09:00-10:00", "F 14:00-15:00"],
        "Tue 9:00-10:00, 14:00-15:00": ["T 09:00-10:00", "T 14:00-15:00"],
        "10:00 to 11:00 TR": ["T 10:00-11:00", "R 10:00-11:00"],
        "T 8:00-9:00": ["T 08:00-09:00"],  # since the row above writes Thursday as R
        "Sat 6 March 2027 22:00-06:00": ["2027-03-06 22:00-30:00"],
        "13/03/2027 9.30-11.00": ["2027-03-13 09:30-11:00"],
        "TBA": [],
        "Online (asynchronous)": [],
        "": [],
    }
    validated = meets(tmp_path, *cells)
    assert times(validated) == [time for each in cells.values() for time in each] and not validated.findings


def test_each_cell_in_doubt_is_named_with_the_way_to_write_it(tmp_path):
    cells = {
        "S 9:00-10:00": "Sat or Sun",
        "T 9:00-10:00": "Tue or Thu",
        "Mon 1:00-2:15": "1:00 PM",
        "03/04/2027 9:00-10:00": "2027-03-04",
        "Mon 2027-03-06 9:00-10:00": "Correct either",
        "9:00-10:00": "has no day",
        "Wed 10/12 9:00-10:00": "may be no time",
    }
    messages = said(meets(tmp_path, *cells), "error")
    for row, (message, (cell, words)) in enumerate(zip(messages, cells.items(), strict=True), 2):
        assert f'meetings.csv row {row}, column "meets": "{cell}"' in message and words in message


def test_the_mapping_says_whether_the_day_comes_first(tmp_path):
    keys = advice(error(meets(tmp_path, "03/04/2027 9:00-10:00")))[0]
    assert times(load(tmp_path, toml=keys)) == ["2027-04-03 09:00-10:00"]


def test_a_start_with_no_end_is_a_moment(tmp_path):
    validated = meets(tmp_path, "Mon 09:00")
    assert times(validated) == ["M 09:00-09:01"] and "a moment" in warning(validated)


def test_weeks_cannot_be_compared_with_dates(tmp_path):
    validated = students(tmp_path, meetings="course,days,start,end,weeks\nArt,Mon,9:00,10:00,1-3|10\n")
    assert rows(validated, "meetings", "weeks") == [[1, 2, 3, 10]]
    message = error(load(tmp_path, busy="student,days\nS1,2027-03-01\n"))
    assert 'meetings.csv row 2, column "weeks"' in message and "busy.csv row 2" in message


def test_a_busy_day_with_no_time_is_all_of_it(tmp_path):
    validated = students(tmp_path, busy="student,days\nS1,Fri\nS2,2027-03-01 to 2027-03-02\n")
    assert times(validated, "busy") == ["F 00:00-24:00", "2027-03-01 00:00-24:00", "2027-03-02 00:00-24:00"]
    assert "no course says when it meets" in warning(validated)


def test_a_spreadsheets_times_and_dates(tmp_path):
    night = dt.datetime(2027, 3, 6, 22), dt.datetime(2027, 3, 7, 6)
    meetings = [
        ["course", "day", "start", "end"],
        ["Art", dt.date(2027, 3, 4), dt.time(9, 5), dt.time(13, 20)],
        ["Jazz", None, *night],
    ]
    write_workbook(tmp_path / "term.xlsx", choices=CHOICES, courses=COURSES, meetings=meetings)
    assert times(validate(read_input(tmp_path / "term.xlsx"))) == [
        "2027-03-04 09:05-13:20",
        "2027-03-06 22:00-30:00",
    ]
