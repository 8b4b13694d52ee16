import datetime as dt
import gzip
import json
import pickle
from dataclasses import replace

import polars as pl
import pytest

from schemas.findings import InputUnavailableError
from tasks.read import content_hash, files, from_frames, is_incomplete, limits, read_input
from tasks.validate import validate
from tests.tasks.read.folders import (
    CHOICES,
    COURSES,
    PAIRS,
    error,
    load,
    pairs,
    said,
    students,
    warning,
    write,
    write_workbook,
)

RULES = "student,course,rule\nS1,Art,pin\n"
CONFIG = 'kind = "students"  # é\nseed = 3\n[tables.choices]\nfile = "Vœux.csv"\n'


def test_a_missing_folder_is_a_late_drop(tmp_path):
    with pytest.raises(InputUnavailableError, match="tonight"):
        read_input(tmp_path / "tonight")


@pytest.mark.parametrize(
    "drop",
    [
        {},
        {"courses": COURSES},
        {"choices": CHOICES},
        {"choices": "", "courses": COURSES},
        {"choices": CHOICES, "courses": COURSES, "rules.csv.part": "stud"},
        {"choices": CHOICES, "courses": COURSES, "toml": '[tables.rules]\nfile = "pins.csv"'},
    ],
)
def test_half_a_drop_is_invalid_and_worth_waiting_for(tmp_path, drop):
    raw = read_input(write(tmp_path, drop))
    assert is_incomplete(raw)
    assert not validate(raw).is_valid


def test_waiting_does_not_depend_on_a_message(tmp_path):
    raw = read_input(write(tmp_path, {"choices": CHOICES}))
    reworded = tuple(replace(finding, message="Late.") for finding in raw.findings)
    assert is_incomplete(replace(raw, findings=reworded))


def test_a_wrong_cell_is_not_worth_waiting_for(tmp_path):
    assert not is_incomplete(
        read_input(write(tmp_path, {"choices": CHOICES + 'S3,"Art', "courses": COURSES}))
    )


def test_a_file_that_changes_while_it_is_read_is_unavailable(tmp_path, monkeypatch):
    read = files.read_delimited

    def read_while_writing(data, reading):
        with (tmp_path / "courses.csv").open("a") as stream:
            stream.write(f"{reading.table.name},1\n")
        return read(data, reading)

    monkeypatch.setattr(files, "read_delimited", read_while_writing)
    with pytest.raises(InputUnavailableError, match="changed while it was read"):
        students(tmp_path)


@pytest.mark.parametrize("name", ["ruels.csv", "rules (1).csv", "rules_final.csv", "rules.ods"])
def test_a_file_meant_as_a_table_is_never_passed_over(tmp_path, name):
    assert error(students(tmp_path, files={name: RULES})).startswith(name)
    assert students(tmp_path, toml="[tables.rules]\nskip = true").is_valid


def test_other_tables_are_mentioned_and_other_files_are_not(tmp_path):
    others = {
        "budget.csv": "a\n",
        "README.txt": "",
        "notes.md": "",
        "~$choices.xlsx": "",
        "._choices.csv": "",
    }
    assert warning(students(tmp_path, files=others)).endswith('"budget.csv".')


def test_two_files_for_one_table_need_a_choice(tmp_path):
    assert '"choices.csv" or "choices.tsv"' in error(students(tmp_path, files={"choices.tsv": CHOICES}))


def test_two_main_tables_need_a_kind(tmp_path):
    assert "Set kind" in error(students(tmp_path, jobs="job\n"))
    assert pairs(students(tmp_path, toml='kind = "Students"')) == PAIRS


def test_a_mapped_file_is_not_also_read_under_its_own_name(tmp_path):
    config = '[tables.choices]\nfile = "STUDENTS.csv"'
    validated = load(tmp_path, students=CHOICES, projects=COURSES, toml=config)
    assert validated.files == {"courses": "projects.csv", "choices": "students.csv"}


def test_a_mapped_name_takes_the_date(tmp_path):
    write(
        tmp_path,
        {"c-2026-03-04": CHOICES, "courses": COURSES, "toml": '[tables.choices]\nfile = "c-{date}.csv"'},
    )
    assert pairs(validate(read_input(tmp_path, date=dt.date(2026, 3, 4)))) == PAIRS


def test_a_workbook_takes_the_settings_beside_it_but_not_another_input(tmp_path):
    write_workbook(tmp_path / "term.xlsx", choices=CHOICES, courses=COURSES)
    write(tmp_path, {"toml": "seed = 4", "other": CHOICES})
    assert validate(read_input(tmp_path / "term.xlsx")).settings.seed == 4
    write(tmp_path, {"toml": '[tables.choices]\nfile = "other.csv"'})
    assert "maps another file" in error(validate(read_input(tmp_path / "term.xlsx")))


@pytest.mark.parametrize(
    "config",
    [
        CONFIG.encode("utf-8-sig"),
        CONFIG.encode("utf-16"),
        CONFIG.encode("cp1252"),
        CONFIG.replace("\n", "\r"),
        CONFIG.replace(" =", "\u00a0="),
        CONFIG.replace(' "', " \u201c").replace('"', "\u201d"),
        CONFIG.replace("kind", "Kind").replace("tables.choices", "Tables.Choices").replace("file", "FILE"),
    ],
)
def test_the_settings_file_reads_the_same_however_it_was_saved(tmp_path, config):
    validated = load(tmp_path, {"Allot.TOML": config, "Vœux": CHOICES, "courses": COURSES})
    assert (pairs(validated), validated.settings.seed, validated.findings) == (PAIRS, 3, ())


@pytest.mark.parametrize(
    ("config", "words"),
    [
        ("seed = 1\nkind = students", "allot.toml row 2: This is not valid TOML"),
        ('kind = "studnets"', 'Did you mean "students"?'),
        ("tables = 3", "a section for each table"),
        ("[tables.choises]", 'Did you mean "choices"?'),
        ('[tables.choices]\nlayuot = "wide"', 'Did you mean "layout"?'),
        ("[tables.choices]\nmax_worst = 1", "A setting goes above"),
        ('[tables.choices]\nlayout = "tall"', "layout is wrong"),
        ('[tables.courses]\nlayout = "matrix"', 'layout cannot be "matrix"'),
        ('[tables.choices]\nencoding = "rot13"', "should be an encoding"),
        ('[tables.choices]\nwords = { yes = "good" }', "each word needs a number"),
        ('[tables.choices]\nquery = "select 1"', "exactly one of url"),
        ('[tables.choices]\ncolumns = { ID = "student" }', "on the left"),
        ('[tables.choices]\ncolumns = { student = "Studnet" }', 'Did you mean "student"?'),
        ("[tables.choices]\nskip = true", "the table is required"),
    ],
)
def test_a_wrong_settings_file_is_one_clear_error(tmp_path, config, words):
    assert words in error(students(tmp_path, toml=config))


def test_a_raw_input_is_all_that_validation_needs(tmp_path):
    choices = "Title\nID;Art;Jazz;ID\nS1;1,5;no;S1\n"
    config = 'unranked = 9\n[tables.choices]\nvalue = "score"\nwords = { no = inf }'
    raw = read_input(write(tmp_path, {"choices": choices, "courses": COURSES, "toml": config}))
    through_json = lambda value: json.loads(json.dumps(value, allow_nan=False))  # noqa: E731
    tables = {name: replace(table, details=through_json(table.details)) for name, table in raw.tables.items()}
    stored = pickle.loads(pickle.dumps(replace(raw, tables=tables, config=through_json(raw.config))))
    assert set(raw.tables["choices"].frame.drop("_row").dtypes) == {pl.String}
    assert pairs(validate(stored), "score") == [("S1", "Art", 1.5)]
    assert content_hash(stored) == content_hash(raw)


def test_the_hash_follows_cells_and_mapping_but_not_settings():
    def of(cells, **config):
        return content_hash(from_frames({"times": pl.DataFrame({"worker": cells})}, config))

    assert (
        of(["ab", "c"])
        == of(["ab", "c"], seed=5)
        == "469abe6ab98253c2aca1d5746a9d2199e108389bec8115752e78250148a3386a"
    )
    others = [of(["a", "bc"]), of(["c", "ab"]), of(["ab", "c"], tables={"times": {"decimal": ","}})]
    assert len({of(["ab", "c"]), *others}) == 4


@pytest.mark.parametrize(
    ("limit", "size", "content", "words"),
    [
        ("MAX_BYTES", 100, CHOICES * 9, "is more than the limit of 100 bytes"),
        ("MAX_BYTES", 1000, gzip.compress(b"0" * 100_000), "unpacks to more than the limit of 1,000 bytes"),
        ("MAX_ROWS", 10, CHOICES * 9, "limit of 10 rows"),
        ("MAX_COLUMNS", 5, "a,b,c,d,e,f\n", "limit of 5 columns"),
        ("MAX_CELLS", 1000, CHOICES * 20 + "," * 100, "limit of 1,000 cells"),
    ],
)
def test_each_limit_is_enforced_and_stated(tmp_path, monkeypatch, limit, size, content, words):
    monkeypatch.setattr(limits, limit, size)
    assert words in error(students(tmp_path, content))


def test_a_stray_cell_in_the_far_corner_of_a_sheet_is_refused_unread(tmp_path):
    book = write_workbook(tmp_path / "choices.xlsx", Sheet1=CHOICES)
    book.active["XFD1048576"] = "x"
    book.save(tmp_path / "choices.xlsx")
    assert "Delete stray cells" in error(load(tmp_path, courses=COURSES))


def test_findings_of_one_sort_are_capped_and_counted(tmp_path):
    times = "worker,task,time\n" + "".join(f"W,T{number},-{number}\n" for number in range(1, 1501))
    messages = said(load(tmp_path, times=times), "error")
    assert len(messages) == 21
    assert messages[-1].endswith("1,500 in all.")


def test_tables_beside_a_single_file_and_a_misnamed_settings_file_are_mentioned(tmp_path):
    write(tmp_path, {"times": "worker,task,time\nW,T,1\n", "workers": "worker\nW\n", "alot.toml": ""})
    assert warning(validate(read_input(tmp_path / "times.csv"))).endswith('"workers.csv".')
    assert warning(validate(read_input(tmp_path))).endswith('"alot.toml".')


def test_a_table_that_arrives_during_the_reading_is_not_missed(tmp_path, monkeypatch):
    read = files.read_delimited
    monkeypatch.setattr(
        files, "read_delimited", lambda *given: write(tmp_path, {"rules": RULES}) and read(*given)
    )
    with pytest.raises(InputUnavailableError):
        students(tmp_path)
