"""Who is one person, which of their forms counts, and what a night of the first edition keeps."""

import pandas as pd
import pytest

from tasks.read import from_frames, read_input
from tasks.validate import validate
from tests.tasks.read.folders import (
    advice,
    as_first_edition,
    error,
    load,
    outcomes,
    pairs,
    rows,
    said,
    students,
    warning,
)

EARLY, LATE = "2026-09-01 10:00", "2026-09-02 09:00"


def twice(header, first, second):
    return f"Timestamp,student,{header},Choice 1\n{EARLY},Alex,{first},Art\n{LATE},Alex,{second},Jazz\n"


@pytest.mark.parametrize(
    "text",
    [
        twice("Email Address", "a1@x.example", "a2@x.example"),
        twice("Correo", "a1@x.example", "a2@x.example"),
        twice("What is your student number?", 17, 18),
        twice("NetID", "at1", "at2"),
        twice("Surname", "Tan", "Wu"),
        "student,Email,course,rank\nAlex,a1@x.example,Art,1\nAlex,a2@x.example,Jazz,1\n",
    ],
)
def test_two_people_with_one_name_stay_two_unless_the_user_says_otherwise(tmp_path, text):
    message = error(students(tmp_path, text))
    assert 'Rows 2 and 3 are both "Alex"' in message
    if_two, if_one = advice(message)
    assert len(rows(load(tmp_path, toml=if_two), "students", "student")) == 2
    assert rows(load(tmp_path, toml=if_one), "students", "student") == ["Alex"]


@pytest.mark.parametrize(
    "text",
    [
        twice("Email", "a@x.example", "A@X.example "),
        twice("Email", "a@x.example", ""),
        twice("Parent email", "mum@x.example", "dad@x.example"),
        twice("Full name", "Alexander Tan", "tan alex"),
        twice("ID", 1, 2),
        twice("Response ID", "R_1", "R_2"),
        twice("Comment", "none", "changed my mind"),
    ],
)
def test_one_person_who_answers_again_is_one(tmp_path, text):
    assert pairs(students(tmp_path, text)) == [("Alex", "Jazz", 1)]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("name", ["Fine art", "Big band", "Fine art", "Big band"]),
        ("Contact", ["art@x.example", "jazz@x.example"] * 2),
        ("id", [1, 2, 3, 4]),
        ("Submission ID", [1, 1, 2, 2]),
        ("Class name", ["9A", "9A", "9B", "9B"]),
    ],
)
def test_in_a_long_table_a_column_may_be_about_the_other_id(tmp_path, header, cells):
    lines = ["S1,Art,1", "S1,Jazz,2", "S2,Art,2", "S2,Jazz,1"]
    text = "".join(f"{line},{cell}\n" for line, cell in zip(lines, cells, strict=True))
    assert len(pairs(students(tmp_path, f"student,course,rank,{header}\n{text}"))) == 4


@pytest.mark.parametrize("header", ["Course code", "Period", "Supervisor"])
def test_two_courses_with_one_title_do_not_count_once(tmp_path, header):
    courses = f"course,{header},capacity\nArt,A1,1\nArt,A2,1\nJazz,J1,1\nPottery,P1,1\n"
    message = error(students(tmp_path, courses=courses))
    assert f'"{header}" differs: "A1" and "A2"' in message
    assert rows(load(tmp_path, toml=advice(message)[-1]), "courses", "course") == ["Art", "Jazz", "Pottery"]


def test_one_address_under_two_names_is_mentioned(tmp_path):
    text = (
        f"Timestamp,student,Email,Choice 1\n{EARLY},Al Tan,a@x.example,Art\n{LATE},A. Tan,A@x.example,Jazz\n"
    )
    (by_email,) = advice(warning(students(tmp_path, text)))
    assert pairs(load(tmp_path, toml=by_email)) == [("a@x.example", "Jazz", 1)]


@pytest.mark.parametrize(
    "text",
    [
        f"Timestamp,Email,Choice 1\n{EARLY},ADA@x.example,Art\n{LATE},ada@X.example,Jazz\n",
        f"Timestamp,Email,course,rank\n{EARLY},ADA@x.example,Jazz,2\n{LATE},ada@X.example,Jazz,1\n",
    ],
)
def test_addresses_ignore_case_within_a_table_and_between_tables(tmp_path, text):
    validated = students(
        tmp_path,
        text,
        students="email\nAda@x.example\n",
        rules="student,course,rule\nada@x.EXAMPLE,Jazz,pin\n",
    )
    assert pairs(validated) == [("Ada@x.example", "Jazz", 1)]
    assert rows(validated, "rules", "task") == rows(validated, "students", "student") == ["Ada@x.example"]
    assert "submitted again" in warning(validated)


WHOLE = [("S1", "Art", 1), ("S1", "Jazz", 2)]
LESSER = {
    "blank": f"Timestamp,student,Choice 1,Choice 2\n{EARLY},S1,Art,Jazz\n{LATE},S1,,\n",
    "blank, with no timestamp": "student,Choice 1,Choice 2\nS1,,\nS1,Art,Jazz\n",
    "unfinished": (
        f"Recorded Date,Finished,student,Choice 1,Choice 2\n{EARLY},1,S1,Art,Jazz\n{LATE},0,S1,Jazz,\n"
    ),
    "blank and long": (
        f"Timestamp,student,course,rank\n{EARLY},S1,Art,1\n{EARLY},S1,Jazz,2\n"
        f"{LATE},S1,Art,\n{LATE},S1,Jazz,\n"
    ),
    "unfinished and long": (
        f"Timestamp,Finished,student,course,rank\n{EARLY},True,S1,Art,1\n{EARLY},True,S1,Jazz,2\n{LATE},False,S1,Jazz,1\n"
    ),
}


@pytest.mark.parametrize("form", LESSER)
def test_a_blank_or_unfinished_form_never_replaces_a_whole_one(tmp_path, form):
    validated = students(tmp_path, LESSER[form])
    assert pairs(validated) == WHOLE
    assert "was left out" in warning(validated)
    assert outcomes(validated, "choices").keys() == {"used", "unfinished"}


def test_a_lone_unfinished_form_counts_unless_it_is_skipped(tmp_path):
    text = f"Recorded Date,Finished,student,Choice 1\n{EARLY},True,S1,Art\n{LATE},False,S2,Jazz\n"
    skip, read = advice(warning(students(tmp_path, text)))
    for key, ids in ((skip, ["S1"]), (read, ["S1", "S2"])):
        validated = load(tmp_path, toml=key)
        assert (rows(validated, "students", "student"), validated.findings) == (ids, ())


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        (
            "Zeitstempel",
            "Freitag, 2. Oktober 2026 um 08:00:00 MESZ",
            "Montag, 28. September 2026 um 13:39:50 MESZ",
        ),
        ("Horodatage", "jeudi 3 septembre 2026 à 14:05", "jeudi 3 septembre 2026 à 9:40"),
        ("Carimbo de data/hora", "13/10/2026 08:00:00", "28/09/2026 09:00:00"),
    ],
)
def test_timestamps_in_other_languages_give_the_later_form(tmp_path, header, first, second):
    text = f'{header},student,Choice 1\n"{first}",S1,Art\n"{second}",S1,Jazz\n'
    assert pairs(students(tmp_path, text)) == [("S1", "Art", 1)]


@pytest.mark.parametrize("stamp", ["soon", "3 septembre 2026 1:05 soir", ""])
@pytest.mark.parametrize(
    "text",
    [
        "Timestamp,student,Choice 1\n{},S1,Art\n{},S1,Jazz\n",
        "Timestamp,student,course,rank\n{0},S1,Art,1\n{0},S1,Jazz,2\n{1},S1,Jazz,1\n",
    ],
)
def test_a_timestamp_that_cannot_be_read_is_said(tmp_path, text, stamp):
    message = error(students(tmp_path, text.format(EARLY, stamp)))
    assert 'column "Timestamp"' in message
    assert "the later is not known" in message
    assert pairs(students(tmp_path, text.format(EARLY, "2026-10-31 14:30"))) == [("S1", "Jazz", 1)]


def test_equal_forms_need_no_timestamps(tmp_path):
    assert "counts once" in warning(
        students(tmp_path, "Timestamp,student,Choice 1\nsoon,S1,Art\nlate,S1,Art\n")
    )


@pytest.mark.parametrize(
    ("text", "then"),
    [
        (twice("Email", "a1@x.example", "a2@x.example"), [("Alex", "Jazz", 1)]),
        (LESSER["unfinished"], [("S1", "Jazz", 1)]),
        ("Email,Choice 1\nA@x,Art\na@x,Art\n", [("A@x", "Art", 1), ("a@x", "Art", 1)]),
        (
            f"Recorded Date,Response Type,student,Choice 1\n{EARLY},Survey Preview,S1,Art\n",
            [("S1", "Art", 1)],
        ),
    ],
)
def test_a_night_of_the_first_edition_is_understood_as_it_was(tmp_path, text, then):
    now = students(tmp_path, text)
    assert pairs(validate(as_first_edition(read_input(tmp_path)))) == then
    assert said(now, "error") or pairs(now) != then


IDS = [20417, 20981]


@pytest.mark.parametrize(
    ("choices", "ids"),
    [
        (pd.DataFrame({"Choice 1": [101, 102]}, IDS), IDS),
        (pd.DataFrame({101: [1, None], 102: [None, 1]}, IDS), IDS),
        (pd.DataFrame({"course": [101, 102], "rank": 1}, IDS), IDS),
        (pd.DataFrame({"student": ["a", "b"], "Choice 1": [101, 102]}, IDS), ["a", "b"]),
        (pd.DataFrame({"Who": [7, 8], "Choice 1": [101, 102]}, IDS), [7, 8]),
        (pd.DataFrame({"Choice 1": [101, 102]}, [1, 0]), ["row 1", "row 2"]),
    ],
)
def test_an_index_of_whole_numbers_holds_the_ids_if_no_column_does(choices, ids):
    frames = {"choices": choices, "courses": pd.DataFrame({"capacity": 1}, [101, 102])}
    validated = validate(from_frames(frames, {"tables": {"choices": {"value": "rank"}}}))
    assert pairs(validated) == [(str(ids[0]), "101", 1), (str(ids[1]), "102", 1)]


@pytest.mark.parametrize("is_shuffled", [False, True])
def test_one_clash_among_thousands_of_rows_is_found(is_shuffled):
    lines = [(f"S{n}", f"C{rank}", rank, f"s{n}@x.example") for n in range(500) for rank in range(1, 5)]
    lines[1234] = (*lines[1234][:3], "other@x.example")
    choices = pd.DataFrame(lines, columns=["student", "course", "rank", "email"])
    choices = choices.sample(frac=1, random_state=0) if is_shuffled else choices
    courses = pd.DataFrame({"course": ["C1", "C2", "C3", "C4"], "capacity": 200})
    assert 'are both "S308"' in error(validate(from_frames({"choices": choices, "courses": courses})))
