import datetime as dt
import gzip
import io
import json

import pandas as pd
import polars as pl
import pytest
import xlsxwriter

from tasks.read import from_frames, is_incomplete, read_input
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
    warning,
    write,
    write_workbook,
)

FRAME = pl.read_csv(CHOICES.encode())


def parquet(frame):
    frame.write_parquet(stream := io.BytesIO())
    return stream.getvalue()


FILES = {
    "choices.tsv": CHOICES.replace(",", "\t").encode(),
    "CHOICES.CSV": CHOICES.encode(),
    "choices.csv.gz": gzip.compress(CHOICES.encode()),
    "choices.parquet": parquet(FRAME),
    "choices.jsonl": FRAME.write_ndjson().encode("utf-8-sig"),
    "choices.jsonl.gz": gzip.compress(FRAME.write_ndjson().encode()),
    "choices.json": json.dumps(FRAME.to_dicts(), indent=1).encode(),
    "Preferences.txt": CHOICES.encode(),
}


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_table(tmp_path, name):
    validated = load(tmp_path / "night [1]*", {name: FILES[name]}, courses=COURSES)
    assert pairs(validated) == PAIRS
    assert not validated.findings


@pytest.mark.parametrize("name", ["choices.csv.gz", "choices.parquet"])
def test_half_a_file_is_an_error_worth_waiting_for(tmp_path, name):
    raw = read_input(write(tmp_path, {name: FILES[name][:-20], "courses": COURSES}))
    assert "not a whole" in error(validate(raw))
    assert is_incomplete(raw)


def test_json_keeps_numbers_as_written_and_counts_lines(tmp_path):
    lines = '{"worker": 1e3, "task": 7, "time": 1.5}\n\n'
    lines += '{"task": "007", "worker": 12345678901234567890, "time": "2"}\n'
    found = rows(load(tmp_path, {"times.jsonl": lines}), "times", "worker", "task", "time", "_row")
    assert found == [("1e3", "7", 1.5, 1), ("12345678901234567890", "007", 2, 3)]


@pytest.mark.parametrize("line", ['{"worker": "W1",', "3", '{"time": 1, "time": 2}', r'{"task": "\ud800"}'])
def test_a_bad_json_line_is_named(tmp_path, line):
    assert "times.jsonl row 2" in error(load(tmp_path, {"times.jsonl": f'{{"worker": "W1"}}\n{line}\n'}))


def test_typed_columns_keep_their_meaning(tmp_path):
    units = pl.DataFrame(
        {"unit": [7], "capacity": [1.0], "max_capacity": [3], "overload_cost": [[1.125, 2.0]]}
    )
    options = pl.DataFrame(
        {"task": ["T"], "unit": [7], "dissatisfaction": pl.Series([0.1], dtype=pl.Float32)}
    )
    validated = load(tmp_path, {"units.parquet": parquet(units), "options.parquet": parquet(options)})
    assert rows(validated, "units", "unit", "capacity", "overload_cost") == [("7", 1, [1.125, 2])]
    assert rows(validated, "options", "dissatisfaction") == [0.1]
    assert not validated.findings


def test_one_workbook_holds_every_table(tmp_path):
    write_workbook(tmp_path / "term.xlsx", Courses=COURSES, CHOICES="Autumn\n\n" + CHOICES, Empty="")
    for path in (tmp_path, tmp_path / "term.xlsx"):
        validated = validate(read_input(path))
        assert pairs(validated) == PAIRS
        assert rows(validated, "choices", "_row") == [4, 5, 6]
        assert validated.files["choices"] == "term.xlsx [CHOICES]"
        assert not validated.findings


def test_a_workbook_of_several_sheets_for_one_table_needs_its_sheet(tmp_path):
    write_workbook(tmp_path / "choices.xlsx", Old="student,course,rank\nS9,Art,1", New=CHOICES)
    assert 'sheet = "Old"' in error(load(tmp_path, courses=COURSES))
    assert pairs(load(tmp_path, toml='[tables.choices]\nsheet = "new"')) == PAIRS
    assert '"Old" and "New"' in error(load(tmp_path, toml='[tables.choices]\nsheet = "Newer"'))


def test_a_sheet_of_notes_is_passed_over(tmp_path):
    write_workbook(tmp_path / "choices.xlsx", **{"Read me": "Ranks start at 1", "Sheet1": CHOICES})
    validated = load(tmp_path, courses=COURSES)
    assert (pairs(validated), validated.findings) == (PAIRS, ())


def test_cells_of_a_workbook_keep_their_meaning(tmp_path):
    cells = [["007", "NA", dt.time(1, 30)], [7, 1.5, dt.timedelta(hours=26, minutes=5)]]
    write_workbook(tmp_path / "times.xlsx", Sheet1=[["worker", "task", "time"], *cells])
    assert rows(load(tmp_path), "times", "worker", "task", "time") == [("007", "NA", 90), ("7", "1.5", 1565)]


@pytest.mark.parametrize(("cell", "words"), [("#DIV/0!", "spreadsheet's error"), ("=1+1", "no saved value")])
def test_a_broken_formula_is_not_taken_for_a_blank(tmp_path, cell, words):
    write_workbook(tmp_path / "times.xlsx", Sheet1=[[], [None, "worker", "T1", "T2"], [None, "W1", 1, cell]])
    message = error(load(tmp_path))
    assert message.startswith('times.xlsx row 3, column "T2"')
    assert words in message


def test_cells_merged_downwards_all_hold_the_value(tmp_path):
    book = write_workbook(tmp_path / "choices.xlsx", Sheet1=CHOICES)
    book.active.merge_cells("A2:A3")
    book.save(tmp_path / "choices.xlsx")
    assert pairs(load(tmp_path, courses=COURSES)) == PAIRS


@pytest.mark.parametrize(
    ("name", "content"), [("times.xlsx", b"PK\x03\x04 cut"), ("times.xls", b"\xd0\xcf\x11\xe0")]
)
def test_a_workbook_that_cannot_be_read_says_how_to_save_it(tmp_path, name, content):
    assert "xlsx, with no password" in error(load(tmp_path, {name: content}))


def test_polars_and_pandas_frames_give_the_same_tables():
    courses = pl.read_csv(COURSES.encode())
    for convert in (pl.DataFrame.lazy, pl.DataFrame.to_pandas):
        assert pairs(validate(from_frames({"choices": convert(FRAME), "courses": convert(courses)}))) == PAIRS


def test_a_pandas_matrix_has_its_ids_in_the_index_and_nan_for_blank():
    times = pd.DataFrame({1: [1.125, float("nan")], "T2": [3, "4"]}, index=["W1", "W2"])
    validated = validate(from_frames({"times": times}))
    assert rows(validated, "times", "worker", "task", "time") == [
        ("W1", "1", 1.125),
        ("W1", "T2", 3),
        ("W2", "T2", 4),
    ]
    assert "Each row is taken as a worker" in warning(validated)


def test_wrong_frames_are_findings():
    messages = said(validate(from_frames({"choices": [1], "course": FRAME})), "error")
    assert len(messages) == 3
    assert 'Did you mean "courses"?' in messages[0]


def test_the_saved_values_of_formulas_are_read(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "times.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["worker", "T1", "T2"])
        sheet.write(1, 0, "W1")
        sheet.write_formula(1, 1, "=1+1", None, 2)
        sheet.write_formula(1, 2, "=IF(1<2,NA())", None, "#N/A")
    assert error(load(tmp_path)).startswith('times.xlsx row 2, column "T2": "#N/A"')
