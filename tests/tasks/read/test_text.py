import gzip
import unicodedata

import pytest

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
)

SAVED = {
    "byte-order mark": CHOICES.encode("utf-8-sig"),
    "UTF-16": CHOICES.encode("utf-16"),
    "UTF-16 with no mark": CHOICES.encode("utf-16-be"),
    "UTF-32": CHOICES.encode("utf-32"),
    "Unicode text": CHOICES.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "Windows line ends": CHOICES.replace("\n", "\r\n"),
    "old Mac line ends": CHOICES.replace("\n", "\r"),
    "mixed line ends": CHOICES.replace("\n", "\r\n", 1).replace("1\n", "1\r", 1),
    "no last line end": CHOICES.strip(),
    "end-of-file mark": CHOICES + "\x1a",
    "semicolons": CHOICES.replace(",", ";"),
    "bars": CHOICES.replace(",", "|"),
    "declared separator": "sep=;\n" + CHOICES.replace(",", ";"),
    "spaces": CHOICES.replace(",", " , "),
    "no-break spaces": CHOICES.replace(",", "\u00a0,"),
    "quotes": "".join('"' + line.replace(",", '","') + '"\r\n' for line in CHOICES.splitlines()),
    "spaced quotes": "".join('"' + line.replace(",", '" , "') + '" \n' for line in CHOICES.splitlines()),
    "title": "Electives, autumn term\n\n" + CHOICES,
    "title that is a header's word": "Student,,\n" + CHOICES,
    "export details": "# exported\nCourse:,all\nRows:,3\n" + CHOICES,
    "group names": "Who,What,\n" + CHOICES,
    "empty rows": "\n\n" + CHOICES.replace("2\n", "2\n\n  \n,,\n") + ",,\n\n",
    "empty columns": "".join(f",{line.replace(',', ',,')},\n" for line in CHOICES.splitlines()),
    "trailing separators": CHOICES.replace("1\n", "1,,\n"),
    "capitals": CHOICES.replace("student,course,rank", "STUDENT, Course ,Rank"),
    "code fence": f"```csv\n{CHOICES}```\n",
    "gzip under a plain name": gzip.compress(CHOICES.encode()),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, way):
    validated = students(tmp_path, SAVED[way])
    assert pairs(validated) == PAIRS
    assert not validated.findings


def test_row_numbers_are_those_of_a_spreadsheet(tmp_path):
    text = 'Title\n\nstudent,course,rank,note\nS1,Art,1,"two\nlines"\n\nS1,Statistcs,2,\n'
    validated = students(tmp_path, text, courses=COURSES + "Statistics,1\n")
    assert error(validated) == (
        'choices.csv row 6, column "course": "Statistcs" is not in courses.csv. Did you mean "Statistics"?'
    )


def named(course):
    return CHOICES.replace("Art", course), COURSES.replace("Art", course)


def test_accents_match_in_either_form(tmp_path):
    choices, courses = named("Théâtre")
    validated = students(tmp_path, unicodedata.normalize("NFD", choices), courses=courses)
    assert pairs(validated)[0] == ("S1", "Théâtre", 1)
    assert not validated.findings


def test_a_western_code_page_is_read_with_a_warning(tmp_path):
    choices, courses = named("Théâtre")
    validated = students(tmp_path, choices.encode("cp1252"), courses=courses)
    assert pairs(validated)[0][1] == "Théâtre"
    assert "cp1252" in warning(validated)


@pytest.mark.parametrize(
    ("course", "page"), [("История", "cp1251"), ("日本語表", "cp932"), ("Język", "cp1250")]
)
def test_another_code_page_is_asked_for_and_then_read(tmp_path, course, page):
    choices, courses = named(course)
    unsure = students(tmp_path, choices.encode(page), courses=courses)
    assert not unsure.is_valid
    assert any("row 2" in str(finding) and "encoding = " in str(finding) for finding in unsure.findings)
    told = students(tmp_path, choices.encode(page), f'encoding = "{page}"', courses=courses)
    assert pairs(told)[0][1] == course


def test_a_file_in_two_encodings_is_refused_at_the_row(tmp_path):
    text = "student,course,rank\nZoé,Art,1\n".encode() + "Léa,Art,1\n".encode("cp1252")
    assert error(students(tmp_path, text)).startswith("choices.csv row 3: The file mixes UTF-8")


def test_a_quote_inside_a_cell_is_text(tmp_path):
    validated = load(tmp_path, times='worker,task,time\nW1,5" pipe,1\nW1,6" pipe,2\n')
    assert rows(validated, "times", "task", "time") == [('5" pipe', 1), ('6" pipe', 2)]


@pytest.mark.parametrize("rest", ["S2,Jazz,1\n", 'S2,"Jazz,1\nS3,Art,1\n'])
def test_an_unclosed_quote_does_not_swallow_rows(tmp_path, rest):
    assert error(students(tmp_path, f'student,course,rank\nS1,"Art,1\n{rest}')).startswith(
        "choices.csv row 2: A quote"
    )


@pytest.mark.parametrize("rows_before", [0, 80])
def test_an_unquoted_decimal_comma_is_not_cut_off(tmp_path, rows_before):
    before = "".join(f"W1,X{number},1\n" for number in range(rows_before))
    message = error(load(tmp_path, times=f"worker,task,time\n{before}W1,T1,2,5\n"))
    assert f"row {rows_before + 2}: The row has more cells than the header" in message


def test_a_file_cut_in_its_last_row_is_noticed(tmp_path):
    assert "cut short" in warning(students(tmp_path, CHOICES + "S2,Art"))


def test_one_column_is_not_split_at_its_commas(tmp_path):
    validated = load(
        tmp_path, times='worker,task,time\nW1,"Pump, north",1\n', tasks="Tasks today\ntask\nPump, north\n"
    )
    assert rows(validated, "tasks", "task") == ["Pump, north"]


def test_semicolons_in_a_cell_do_not_decide_the_separator(tmp_path):
    validated = students(tmp_path, "student,choices\nS1,Art;Jazz;\nS2,Pottery;\n")
    assert pairs(validated) == PAIRS


def test_empty_repeated_and_odd_headers_are_kept_apart(tmp_path):
    text = "student,course,rank,Note,note,_row,*,^.*$,\nS1,Art,1,a,b,c,d,e,f\n"
    validated = students(tmp_path, text)
    assert pairs(validated) == PAIRS[:1]
    assert "no header" in warning(validated)


def test_a_full_row_above_the_header_is_mentioned_and_header_row_settles_it(tmp_path):
    text = "Report,autumn,draft\n" + CHOICES
    assert "row 1: This row was passed over" in warning(students(tmp_path, text))
    assert not students(tmp_path, text, "header_row = 2").findings
    assert "past the end" in error(students(tmp_path, text, "header_row = 20"))


@pytest.mark.parametrize(
    "content", [b"", b"\xef\xbb\xbf", b",,\n,,\n", b"\0" * 50, bytes(range(256)), b"%PDF-1.7\n\xe2"]
)
def test_what_is_no_table_is_an_error(tmp_path, content):
    assert said(students(tmp_path, content), "error")[0].startswith("choices.csv")


def test_an_id_that_reads_like_a_header_does_not_silently_become_one(tmp_path):
    times = "worker,task,time\nW,Pack,1\n"
    assert rows(load(tmp_path, times=times, tasks="task\nPack\nOrder\n"), "tasks", "task") == [
        "Pack",
        "Order",
    ]
    assert "passed over" in said(load(tmp_path, tasks="Aufgabe\nPack\nOrder\nShip\n"), "warning")[0]
