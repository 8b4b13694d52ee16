"""A crew's skills and absences count under any header, and no other column goes unmentioned."""

import pytest

from tasks.infer import infer
from tasks.read import read_input
from tasks.validate import validate
from tests.tasks.infer.school import answered
from tests.tasks.read.folders import rows, said, write

TASKS = "Job,Minutes,Skill\nBoiler,90,gas\nLights,60,Electrical\nChairs,45,\n"


def crew(folder, header="Available", cells=("yes", "yes"), tasks=TASKS):
    workers = f"Name,Skills,{header}\nPat,gas|electrical,{cells[0]}\nLee,electrical,{cells[1]}\n"
    return write(folder, {"tasks": tasks, "workers": workers})


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Off sick", ("yes", "no")),
        ("Holiday", ("x", "-")),
        ("Off today", ("dentist", "")),
        ("Status", ("rang in ill", "in")),
        ("In today?", ("N", "Y")),
        ("Notes", ("On leave", "van")),
    ],
)
@pytest.mark.parametrize(("answer", "is_there"), [("Yes", False), ("No", True)])
def test_an_absence_is_asked_about(tmp_path, header, cells, answer, is_there):
    validated = answered(crew(tmp_path, header, cells), answer)
    assert dict(rows(validated, "workers", "worker", "available")) == {"Pat": is_there, "Lee": True}


def test_a_marked_absence_adds_to_those_of_the_column_available(tmp_path):
    validated = answered(crew(tmp_path, "Available,Status", ("yes,sick", "no,")), "Yes")
    assert validated.tables["workers"]["available"].to_list() == [False, False]


def test_skills_are_known_by_their_cells(tmp_path):
    crew(tmp_path, tasks=TASKS.replace("Skill", "Trade"))
    assert 'nothing from "Trade"' in " ".join(said(validate(read_input(tmp_path)), "warning"))
    assert answered(tmp_path).tables["tasks"]["skill"].to_list() == [["gas"], ["electrical"], None]


def test_two_columns_of_skills_are_asked_about(tmp_path):
    crew(tmp_path, tasks="Job,Minutes,Area,Trade\nBoiler,90,electrical,gas\n")
    assert answered(tmp_path, '"Trade" and').tables["tasks"]["skill"].to_list() == [["gas"]]


@pytest.mark.parametrize("header", ["Has van", "Off sick"])
def test_any_other_column_gets_a_warning_and_no_question(tmp_path, header):
    validated = validate(infer(crew(tmp_path, header, ("no", "no"))).raw)
    assert validated.is_valid
    assert f'nothing from "{header}"' in " ".join(said(validated, "warning"))


def test_a_new_mark_in_a_known_column_is_asked_about_too(tmp_path):
    answered(crew(tmp_path, "Notes", ("On leave", "")), "Yes")
    assert not infer(crew(tmp_path, "Notes", ("", "on leave"))).questions
    validated = answered(crew(tmp_path, "Notes", ("On leave", "sick")), "Yes")
    assert validated.tables["workers"]["available"].to_list() == [False, False]


@pytest.mark.parametrize(
    ("header", "first", "later"),
    [
        ("In today?", ("N", "Y"), ("Y", "")),
        ("Notes", ("sick", ""), ("", "at a funeral")),
        ("Off", ("x", ""), ("no", "9-12")),
    ],
)
def test_no_other_cell_in_a_column_of_absences_goes_unmentioned(tmp_path, header, first, later):
    assert "makes a worker absent" not in " ".join(
        said(answered(crew(tmp_path, header, first), "Yes"), "warning")
    )
    told = " ".join(said(validate(infer(crew(tmp_path, header, later)).raw), "warning"))
    assert f'makes a worker absent, so these work: row 3 ("{later[1]}").' in told


@pytest.mark.parametrize(("needed", "answers"), [("Skill", ()), ("Ticket needed", ('"Ticket needed" and',))])
def test_the_workers_skills_are_known_by_their_cells_too(tmp_path, needed, answers):
    write(
        tmp_path,
        {"tasks": TASKS.replace("Skill", needed), "workers": "Name,Holds\nPat,gas\nLee,electrical\n"},
    )
    tables = answered(tmp_path, *answers).tables
    assert (
        tables["workers"]["skills"].to_list()
        == tables["tasks"]["skill"].to_list()[:2]
        == [["gas"], ["electrical"]]
    )
