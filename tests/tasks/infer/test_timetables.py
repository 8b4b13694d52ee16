"""Sections, meetings, busy times, quotas and priorities are found under any name, or asked about."""

import re
import shutil

import pytest

from tasks.infer import infer, infer_input
from tasks.read import read_input
from tasks.validate import validate
from tests.tasks.infer.school import NAMES, NUMBER, SEATS, endings, lines, long, offer, wide
from tests.tasks.read.folders import rows, write

PLAIN = wide("Name,First choice,Second choice,Third choice")
LONG, COURSES = long("student,course,rank"), offer("course,capacity")
GROUPS = [[course, group, seats] for course, seats in SEATS.items() for group in "AB"]
TIMES = [[course, "Mon", f"{8 + n}:00", f"{9 + n}:30"] for course, n in NUMBER.items()]
SECTIONS = lines("Course,Section,Capacity", GROUPS)
MEETINGS = lines("Course,Day,Start,End", TIMES)
QUOTAS = "column,value,max\nHouse,Red,2\n"
HOUSES = lines("Name,House", [[name, ["Red", "Blue"][n % 2]] for n, name in enumerate(NAMES)])


def sizes(folder, table):
    """The number of answers, and of the table's rows, for each way to answer."""
    return [(depth, len(rows(validated, table, "_row"))) for depth, validated in endings(folder)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("files", "table", "size"),
    [
        ({"choices": PLAIN, "courses": SECTIONS}, "sections", 10),
        ({"a": PLAIN, "sections": SECTIONS}, "sections", 10),
        ({"a": PLAIN, "b": SECTIONS}, "sections", 10),
        ({"a": PLAIN, "b": SECTIONS, "courses": offer("course,credits")}, "sections", 10),
        ({"a": PLAIN, "sections": SECTIONS, "courses": offer("course,credits")}, "sections", 10),
        ({"a": PLAIN, "b": offer(), "c": MEETINGS}, "meetings", 5),
        ({"a": PLAIN, "b": offer(), "meetings": MEETINGS}, "meetings", 5),
        ({"a": PLAIN, "b": offer(), "c": QUOTAS, "d": HOUSES}, "quotas", 1),
        ({"a": PLAIN, "b": offer(), "quotas": QUOTAS, "d": HOUSES}, "quotas", 1),
        ({"priorities": PLAIN, "b": offer()}, "choices", 36),
    ],
)
def test_known_headers_need_no_question(tmp_path, files, table, size):
    assert sizes(write(tmp_path, files), table) == [(0, size)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("files", "table", "size"),
    [
        ({"a": PLAIN, "b": offer(), "c": lines("Mikä,Päivä,Alkaa,Loppuu", TIMES)}, "meetings", 5),
        ({"a": PLAIN, "b": offer(), "c": "Name,Day,From,To\nAda,Mon,9:00,10:00\n"}, "busy", 1),
        ({"a": PLAIN, "b": lines("Kurs,Gruppe,Plätze", GROUPS)}, "sections", 10),
        ({"choices": LONG, "courses": COURSES, "c": SECTIONS}, "sections", 10),
        ({"choices": LONG, "courses": COURSES, "c": MEETINGS, "toml": "demand = 2"}, "meetings", 5),
        ({"choices": LONG, "courses": COURSES, "c": QUOTAS, "students": HOUSES}, "quotas", 1),
    ],
)
def test_other_headers_or_an_input_that_is_valid_without_the_table_are_asked_about(
    tmp_path, files, table, size
):
    assert sizes(write(tmp_path, files), table) == [(1, size), (1, 0)]


def test_rows_that_differ_in_their_times_may_be_sections(tmp_path):
    times = [
        [c, seats, day, f"{hour}:00", "17:00"]
        for c, seats in SEATS.items()
        for day in ("Mon", "Tue")
        for hour in (9, 14)
    ]
    write(tmp_path, {"a": PLAIN, "b": lines("Activity,Slots,Day,Start,End", times)})
    assert sizes(tmp_path, "sections") == [(1, 20), (1, 0)]
    assert sizes(tmp_path, "meetings") == [(1, 20), (1, 20)]


def test_meetings_that_cannot_matter_do_not_stop_a_valid_input(tmp_path):
    raw = infer_input(write(tmp_path, {"choices": LONG, "courses": COURSES, "c": MEETINGS}))
    (warning,) = validate(raw).findings
    assert (warning.severity, warning.file) == ("warning", "c.csv")
    assert "name it meetings" in warning.message


@pytest.mark.slow
@pytest.mark.parametrize("name", ["umass", "sdu-2016", "itc-muni"])
def test_a_stray_file_leaves_a_timetable_as_it_is(tmp_path, public_data, name):
    folder = write(shutil.copytree(public_data / name, tmp_path / name), {"budget": "item,euros\nclay,30\n"})
    raw, told = infer_input(folder), read_input(folder)
    assert (raw.config, len(raw.findings)) == (told.config, len(told.findings))
    assert validate(raw).is_valid


@pytest.mark.slow
def test_the_advice_on_the_courses_own_scores_works(tmp_path, public_data):
    why = infer(public_data / "wpi-2017-whole").passed_over["project_preference.csv"]
    config = tmp_path / "allot.toml"
    config.write_text("\n".join(["[tables.priorities]", *re.findall(r'\w+ = "[^"]*"', why)]))
    validated = validate(infer_input(public_data / "wpi-2017-whole", config_file=config))
    assert len(rows(validated, "priorities", "score")) == 928 * 46
