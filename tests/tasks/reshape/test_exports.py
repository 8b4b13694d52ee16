"""Files as forms, school systems and office workbooks leave them."""

import numpy as np
import pandas as pd
import pytest

from tasks.read import from_frames, read_input
from tasks.validate import validate
from tests.tasks.read.folders import (
    CHOICES,
    COURSES,
    PAIRS,
    error,
    load,
    pairs,
    rows,
    said,
    students,
    warning,
    write_workbook,
)

WIDE = "\nS1,Art,Jazz\nS2,Pottery,\n"
GRID = "Rank [Art],Rank [Jazz],Rank [Pottery]"
EXPORTS = {
    "a number in the question": f"student,Year 9 option: first choice,Year 9 option: second choice{WIDE}",
    "a grid of ordinals": f"Who,{GRID}\nS1,1st choice,2nd choice,\nS2,,,1st choice\n",
    "a grid with arrows": "student,Q1->Art,Q1->Jazz,Q1->Pottery\nS1,1st,2nd,\nS2,,,1st\n",
    "every cell in quotes": f'student,{GRID}\n"S1","1st","2nd",""\n"S2","","","1st"\n',
    "choices beside a grid": "student,Choice 1,Choice 2,Had [Art]\nS1,Art,Jazz,1\nS2,Pottery,,0\n",
    "a grid beside another": f"student,{GRID},Mood [Maths],Mood [Sport]\nS1,1st,2nd,,3,4\nS2,,,1st,2,2\n",
    "French": f"Élève,1er choix,Vœu 2{WIDE}",
    "German": f"Schüler,1. Wahl,2. Wahl{WIDE}",
    "row names from R": f",student,{GRID}\n1,S1,1st,2nd,\n2,S2,,,1st\n",
    "a grid of places": f"student,Pick 1 course [1st],Pick 1 course [2nd]{WIDE}",
    "a grid among other questions": (
        f"Timestamp,What is your student ID?,Email,Year,Form,{GRID},Anything else?\n"
        "1,S1,a,9,9B,1st,2nd,,2 friends\n2,S2,b,9,9C,,,1st,\n"
    ),
    "a ranking question": "student,Please rank the electives\nS1,Art;Jazz;\nS2,Pottery;\n",
    "an anonymous form": (
        "ID,Email,Name,Choice 1,Choice 2\nS1,anonymous,,Art,Jazz\nS2,anonymous,,Pottery,\n"
    ),
    "guarded cells": CHOICES.replace("S1", '="S1"').replace("Art", '="Art"'),
    "an underlined header": CHOICES.replace("rank\n", "rank\n-------,------,----\n"),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_an_export_needs_no_mapping(tmp_path, export):
    validated = students(tmp_path, EXPORTS[export])
    assert pairs(validated) == PAIRS
    assert not validated.findings


def test_a_qualtrics_export_has_its_questions_in_row_two(tmp_path):
    text = "Q1,Q2_1,Q2_2,Q2_3\nStudent ID,Rank - Art,Rank - Jazz,Rank - Pottery\n"
    text += ",".join(['"{""ImportId"":""QID""}"'] * 4) + "\nS1,1,2,\nS2,,,1\n"
    assert pairs(students(tmp_path, text, 'value = "rank"')) == PAIRS


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"student,Semester 1 elective,Semester 2 elective{WIDE}", "For one list in each slot"),
        ('student,Which would you take?\nS1,"Art, Jazz"\n', 'if they are in order, set layout = "list"'),
        (CHOICES.partition("\n")[2], "Add a header above it"),
        ("ID,Email,Choice 1\n1,S1,Art\n", 'student = "Email"'),
        ("student,course,rank\nS1,Art,1 (best)\n", 'words = { "1 (best)"'),
        ("student,Choice 1\n2.02601E+11,Art\n", "Export the ids as text"),
        ("student,Choice 1,Why choice 1?,Choice 2\nS1,Art,fun,None\n", 'blank = ["None"]'),
    ],
)
def test_an_export_in_doubt_is_told_the_way_out(tmp_path, text, words):
    assert words in error(students(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"student,First choice,Backup{WIDE}", "This holds courses"),
        ("student,AM [Art],AM [Jazz],PM [Pottery]\nS1,1st,2nd,1st\n", '"AM" and "PM" are read as one'),
    ],
)
def test_answers_that_may_mean_more_are_mentioned(tmp_path, text, words):
    assert words in warning(students(tmp_path, text))


@pytest.mark.parametrize("choices", [CHOICES, f"student,{GRID}\nS1,1st,2nd,\nS2,,,1st\n"])
def test_choices_by_name_for_courses_by_code_are_told_the_mapping(tmp_path, choices):
    courses = "Course code,Title,Seats\nA1,Art,2\nJ1,Jazz,1\nP1,Pottery,1\n"
    way_out = 'columns = { course = "Title" }'
    assert f"{way_out} under [tables.courses]" in error(students(tmp_path, choices, courses=courses))
    assert pairs(load(tmp_path, toml=f"[tables.courses]\n{way_out}")) == PAIRS


def test_a_roster_by_another_id_does_not_double_the_students(tmp_path):
    roster = "Student ID,Login\n1,S1\n2,S2\n"
    assert 'student = "Login"' in error(students(tmp_path, students=roster))


@pytest.mark.parametrize(
    ("courses", "left_out"),
    [
        (COURSES + "Total seats,4\n", 1),
        (COURSES + ",4\n", 1),
        (COURSES + "Total,4\n\n* The kiln is new in May\nAsk the office for more\n", 3),
        (COURSES + "(3 rows affected)\n", 1),
        (COURSES.replace("Pottery", "Subtotal,3\nPottery") + "Subtotal,1\nGrand Total,4\n", 3),
        ("Area,Course,Seats\nA,Art,2\nA,Jazz,1\nA Total,,3\nB,Pottery,1\nB Total,,1\n", 2),
        (COURSES.replace("2", '"1,200"') + 'Total,"1,202"\n', 1),
    ],
)
def test_totals_and_notes_are_no_courses(tmp_path, courses, left_out):
    validated = students(tmp_path, courses=courses)
    assert rows(validated, "courses", "course") == ["Art", "Jazz", "Pottery"]
    assert ["was left out" in message for message in said(validated, "warning")] == [True] * left_out


@pytest.mark.parametrize(
    "foot", ["Total Fitness,4", "Total,5", "\nA course of many words,4", "Count,9", "Mean,9"]
)
def test_a_course_that_only_resembles_a_total_or_a_note_stays(tmp_path, foot):
    assert len(rows(students(tmp_path, courses=f"{COURSES}{foot}\n"), "courses", "course")) == 4


@pytest.mark.parametrize(
    "times",
    [
        "worker,T1,T2,Average\nW1,90,30,60\nW2,60,40,50\nAverage,75,35,\n",
        "worker,T1,T2\nW1,1:30,0:30\nW2,1:00,0:40\nTotal,2:30,1:10\n",
    ],
)
def test_an_average_or_a_total_of_times_is_no_worker_and_no_task(tmp_path, times):
    assert rows(load(tmp_path, times=times), "times", "time") == [90, 30, 60, 40]


def test_a_column_of_absences_is_not_passed_over(tmp_path):
    validated = load(tmp_path, times="worker,task,time\nW1,T1,1\n", workers="worker,Absent\nW1,yes\n")
    assert "a column available" in warning(validated)


def test_a_number_merged_across_a_matrix_is_in_each_column(tmp_path):
    book = write_workbook(tmp_path / "times.xlsx", Crew=[[None, 2026], ["worker", "T1", "T2"], ["W1", 5]])
    for cells in ("B1:C1", "B3:C3"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "times.xlsx")
    assert rows(validate(read_input(tmp_path)), "times", "task", "time") == [("T1", 5), ("T2", 5)]


NUMBERED = pd.DataFrame({"student": [1, 1, 2], "course": [101, 102, 102], "rank": [1, 2, 1]})


@pytest.mark.parametrize(
    "choices",
    [
        NUMBERED.reindex(range(4)),
        NUMBERED.astype("category"),
        NUMBERED.pivot(index="student", columns="course"),
        NUMBERED.assign(
            month=pd.period_range("2026-01", periods=3, freq="M"),
            band=pd.cut([1, 2, 3], 2),
            sparse=pd.arrays.SparseArray([0, 0, 1]),
            mixed=pd.Categorical([1, "a", None]),
            wave=np.array([1j, 2j, 3j]),
        ),
    ],
)
def test_whole_numbers_in_pandas_are_the_same_ids_in_any_dress(choices):
    courses = pd.DataFrame({"course": [101, 102], "capacity": [1, 1]})
    raw = from_frames({"choices": choices, "courses": courses}, {"tables": {"choices": {"value": "rank"}}})
    assert pairs(validate(raw)) == [("1", "101", 1), ("1", "102", 2), ("2", "102", 1)]
    assert not validate(raw).findings


def test_a_question_with_a_link_can_be_mapped(tmp_path):
    question = "See https://school.example: who are you (id@school)?"
    text = CHOICES.replace("student", question)
    assert pairs(students(tmp_path, text, f'columns = {{ student = "{question}" }}')) == PAIRS


@pytest.mark.parametrize("again", ["S1 ,Art,1", "S1,ART,1"])
def test_a_pair_that_repeats_only_once_respelt_counts_once(tmp_path, again):
    assert pairs(students(tmp_path, f"{CHOICES}{again}\n")) == PAIRS
