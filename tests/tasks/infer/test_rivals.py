"""A table's name does not settle which of two tables holds the choices."""

import datetime as dt
import os

import pytest

from tasks.infer import infer
from tasks.validate import validate
from tests.tasks.infer.school import (
    LAST_YEAR,
    NUMBER,
    SEATS,
    WISHES,
    endings,
    long,
    offer,
    truth,
    understood,
    wide,
)
from tests.tasks.read.folders import said, write, write_workbook

HEADER = "Name,First choice,Second choice,Third choice"
NOW, BEFORE = wide(HEADER), wide(HEADER, wishes=LAST_YEAR)
LATE = {"Max": ["Drama", "Pottery", "Robots"], "Ned": ["Pottery", "Chess", "Robots"]}
COURSES = offer("course,capacity")
TODAY = dt.date(2026, 9, 21)


def readings(path):
    """What is understood after each answer to the one question."""
    ended = list(endings(path))
    assert {depth for depth, _ in ended} == {1}
    return [understood(validated) for _, validated in ended]


def test_a_second_sheet_of_choices_is_asked_about_and_named(tmp_path):
    write(tmp_path, {"courses": COURSES})
    write_workbook(tmp_path / "choices.xlsx", **{"7A": NOW, "7B": wide(HEADER, wishes=LATE)})
    assert readings(tmp_path) == [truth(), truth(LATE), truth(WISHES | LATE)]
    inference = infer(write(tmp_path, {"toml": '[tables.choices]\nsheet = "7A"'}))
    assert not inference.questions
    assert list(inference.passed_over) == ["choices.xlsx [7B]"]
    assert any("choices.xlsx [7B]" in text for text in said(validate(inference.raw), "warning"))


@pytest.mark.parametrize(
    ("named", "rival", "wishes"),
    [
        ("choices", "late entries", LATE),
        ("choices", "late entries 2026-09-20", LATE),
        ("choices", "choices (1)", LAST_YEAR),
        ("choices", "choices 2099", LAST_YEAR),
        ("choices", "choices 2099-01-31", LAST_YEAR),
        ("choices", "choices final", LAST_YEAR),
        ("choices", f"choices {dt.date.today().year}-01-01", WISHES | LATE),
        ("responses", "responses (1)", LAST_YEAR),
    ],
)
def test_a_rival_of_the_named_table_is_asked_about_until_the_file_is_set(tmp_path, named, rival, wishes):
    write(tmp_path, {named: NOW, rival: wide(HEADER, wishes=wishes), "courses": COURSES})
    assert readings(tmp_path) == [truth(), truth(wishes), *[truth(WISHES | LATE)] * (wishes is LATE)]
    inference = infer(write(tmp_path, {"toml": f'[tables.choices]\nfile = "{named}.csv"'}))
    assert understood(validate(inference.raw)) == truth()


def test_a_named_table_that_holds_a_result_is_asked_about(tmp_path):
    old = wide(f"{HEADER},Allocated", after=lambda n, name: [LAST_YEAR[name][0]], wishes=LAST_YEAR)
    write_workbook(tmp_path / "clubs.xlsx", **{"Choices": old, "Autumn 2026": NOW, "Clubs": offer()})
    assert readings(tmp_path) == [truth(LAST_YEAR), truth()]
    assert infer(tmp_path).questions[0].options[0].label.endswith("(but it holds a result)")


@pytest.mark.parametrize(
    ("rival", "text"),
    [
        ("choices-2026-09-20", BEFORE),
        ("choices_20260920", BEFORE),
        ("choices 2025", BEFORE),
        ("choices old", BEFORE),
        ("second go", BEFORE),
        ("choices (1)", NOW),
    ],
)
def test_an_edition_or_a_copy_is_passed_over_by_name(tmp_path, rival, text):
    inference = infer(write(tmp_path, {"choices": NOW, rival: text, "courses": COURSES}), date=TODAY)
    assert understood(validate(inference.raw)) == truth()
    assert list(inference.passed_over) == [f"{rival}.csv"]


@pytest.mark.parametrize(("older", "is_asked"), [("choices", True), ("choices-2026-09-20", False)])
def test_the_file_that_was_saved_later_is_the_newer(tmp_path, older, is_asked):
    edition = wide(HEADER, wishes=LAST_YEAR if is_asked else WISHES | LATE)
    write(tmp_path, {"choices": NOW, "choices-2026-09-20": edition, "courses": COURSES})
    os.utime(tmp_path / f"{older}.csv", (0, 0))
    assert bool(infer(tmp_path, date=TODAY).questions) == is_asked


def test_a_usual_name_does_not_make_the_courses_ranks_the_students(tmp_path):
    theirs = long(
        "student,course,rank", lambda name, course, _: [name, course, chosen(course).index(name) + 1]
    )
    write(tmp_path, {"rankings": theirs, "forms": NOW, "courses": COURSES})
    assert understood(next(endings(tmp_path))[1]) == truth()


def chosen(course):
    return [name for name, own in WISHES.items() if course in own]


def test_each_layout_says_what_it_means_for_the_first_person(tmp_path):
    wishes = {name: [*own, *(c for c in SEATS if c not in own)] for name, own in WISHES.items()}
    by_number = offer("Nr,Seats", lambda course, seats: [NUMBER[course], seats])
    write(tmp_path, {"a": wide("Name,1,2,3,4,5", NUMBER.get, wishes=wishes), "b": by_number})
    first, labels = NUMBER[WISHES["Ada"][0]], str(infer(tmp_path).questions[0])
    assert f'the first person chooses course "{first}", then' in labels
    assert f'the first person gives course "1" the rank or score "{first}"' in labels
