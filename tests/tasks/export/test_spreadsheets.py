import csv
import resource
from typing import get_args

import openpyxl

from schemas.settings import Settings
from tasks.export import HANDOUTS, lists, write_handout
from tests.tables import solve_into, table

NAMES = ["=1+1", "a/b:c", "A/B?C", "history", "Plan", "x" * 40, "x" * 41, "'q'", "007", "<r>a&b</r>"]
TABLES = {
    "choices": table("student course rank", *[(f"@{n}", name, 1) for n, name in enumerate([*NAMES, "007"])]),
    "courses": table("course capacity", *[(name, 1) for name in NAMES]),
}


def test_the_workbook_has_a_list_for_each_unit_and_no_formula(tmp_path):
    solve_into(tmp_path, TABLES, export="xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames[:5] == ["Plan", "Courses", "Not placed", "Mail merge", "Waiting lists"]
    assert sorted(sheet["B2"].value for sheet in book.worksheets[5:]) == sorted(NAMES)
    assert [cell.value for cell in book["=1+1"][2]] == ["@0", "=1+1"]
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n", "b"}


def test_too_many_units_share_one_sheet(tmp_path, monkeypatch):
    monkeypatch.setattr(lists, "MOST_SHEETS", 3)
    solve_into(tmp_path, TABLES, export="xlsx")
    assert openpyxl.load_workbook(tmp_path / "plan.xlsx")["By course"].max_row == len(NAMES) + 1


def test_csv_holds_no_formula(tmp_path):
    solve_into(tmp_path, TABLES, export="csv")
    with (tmp_path / "plan_csv" / "assignments.csv").open(encoding="utf-8-sig") as file:
        first = next(csv.DictReader(file))
    assert (first["task"], first["unit"]) == ("'@0", "'=1+1")


def test_the_choices_of_the_setting_are_the_table_of_handouts():
    [choice] = get_args(Settings.model_fields["export"].annotation)
    assert set(get_args(choice)) == set(HANDOUTS)


def test_a_workbook_of_many_sheets_needs_few_open_files(tmp_path):
    names = [f"=C{number}" for number in range(300)]
    tables = {
        "choices": table("student course rank", *[(f"S{name}", name, 1) for name in names]),
        "courses": table("course capacity", *[(name, 1) for name in names]),
    }
    results, limits = solve_into(tmp_path, tables), resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, limits[1]))
    try:
        book = write_handout(results, "xlsx", tmp_path)
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    sheets = openpyxl.load_workbook(book).worksheets[3:]
    assert sorted((sheet["B2"].value, sheet["B2"].data_type) for sheet in sheets) == [
        (n, "s") for n in sorted(names)
    ]
