import csv

import openpyxl

from tasks.export.lists import sheets
from tests.tables import errors, solve_into, table

TERM = {
    "sections": table(
        "course section part capacity days start end",
        ("Art", "1", None, 1, "Mon Wed", "09:00", "10:00"),
        ("Bio", "1", "lecture", 9, "Tue", "09:00", "10:00"),
        ("Bio", "2", "lab", 9, "Mon", "14:00", "16:00"),
    ),
    "students": table(
        "student demand min_demand priority Name =Class Course",
        ("s1", 2, 1, 1, "Ada", "7a", "x"),
        ("s2", 2, 1, 2, "=Bo", "7b", "y"),
    ),
    "choices": table(
        "student course rank", *[(s, c, 1 + (c == "Bio")) for s in ("s1", "s2") for c in ("Art", "Bio")]
    ),
}


def test_a_timetable_has_weeks_section_lists_waiting_lists_and_a_row_for_each_person(tmp_path):
    results = solve_into(tmp_path, TERM, export="xlsx,csv")
    book = dict(sheets(results))
    assert openpyxl.load_workbook(tmp_path / "plan.xlsx").sheetnames == [
        name.replace("/", "_") for name in book
    ]
    assert book["Weeks"].filter(Student="s1")["Day", "Start", "Course"].rows() == [
        ("Mon", "09:00", "Art"),
        ("Mon", "14:00", "Bio"),
        ("Tue", "09:00", "Bio"),
        ("Wed", "09:00", "Art"),
    ]
    assert book["Bio/2"]["Student", "Section", "Name"].rows() == [("s1", "2", "Ada"), ("s2", "2", "=Bo")]
    assert "Rank" not in book["Bio/2"].columns
    assert book["Waiting lists"]["Course", "Position", "Name"].rows() == [("Art/1", 1, "=Bo")]
    assert "Art" in book["Not placed"]["Why"].item()
    with (tmp_path / "plan_csv" / "mail_merge.csv").open(encoding="utf-8-sig") as file:
        ada, bo = csv.DictReader(file)
    assert (ada["Course 1"], ada["Course 2"], ada["Section 2"]) == ("Art", "Bio", "lab 2, lecture 1")
    assert (bo["Name"], bo["'=Class"], bo["Course"], bo["Course 2"]) == ("'=Bo", "7b", "y", "")
    assert bo["Waiting for"] == "Art/1 (place 1 on the list)"


def test_a_form_that_is_its_own_roster_lends_the_columns_that_describe_a_person(tmp_path):
    form = table(
        "student slot course rank Class Note", ("a", "am", "X", 1, "7a", "p"), ("a", "pm", "Y", 1, "7a", "q")
    )
    tables = {"choices": form, "courses": table("course capacity", ("X", 1), ("Y", 1))}
    merge = dict(sheets(solve_into(tmp_path, tables)))["Mail merge"]
    assert merge.to_dicts() == [
        {"Student": "a", "Class": "7a", "Course am": "X", "Course pm": "Y", "Lottery": 1}
    ]
    assert "one value for each person" in errors(solve_into(tmp_path, tables, report_by="Note"))[0]
    assert 'Did you mean "Class"' in errors(solve_into(tmp_path, tables, report_by="Clas"))[0]
