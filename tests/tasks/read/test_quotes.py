"""A stray quote never takes rows away in silence, and a real line break is no fault."""

import random

import pytest

from tests.counting import counting
from tests.tasks.read.folders import advice, error, load, rows, said, students, warning, write_workbook

HEADER = "student,Choice 1,Choice 2,comment\n"


@pytest.mark.parametrize(
    "body",
    [
        'S1,Art,"Jazz,an easel of 24" wide"\nS2,Jazz,Art,none\nS3,Art,Jazz,"12" wide"\n',
        'S1,Art,Jazz,"see you\nS2,Jazz,Art,none\nS3,Art,Jazz,a board of 12"\n',
        'S1,Art,Jazz,"see you\nS2,Jazz,Art,bye"\nS3,Art,Jazz,\n',
        '"S1,Art,Jazz,\nS2",Jazz,Art,\nS3,Art,Jazz,\n',
        'S1,Art,"Jazz\nS2,Art\nS3,Art,Pottery"\nS4,Art,Jazz\n',
    ],
)
def test_a_cell_that_holds_rows_is_an_error_at_its_row(tmp_path, body):
    assert error(students(tmp_path, HEADER + body)).startswith("choices.csv row 2:")
    assert {"S1", "S2", "S3"} <= set(
        rows(students(tmp_path, HEADER + body.replace('"', "")), "students", "student")
    )


@pytest.mark.parametrize(
    "comment",
    ['"two\nlines"', '"Dear all,\nArt, if possible.\nThanks"', '"Art, Jazz\nPottery, Art"', '"a ""b""\nc"'],
)
def test_a_comment_of_several_lines_is_no_fault(tmp_path, comment):
    validated = students(tmp_path, f'{HEADER}S1,Art,Jazz,{comment}\nS2,Pottery,Art,"say "hi" now"\n')
    assert rows(validated, "students", "student") == ["S1", "S2"]
    assert not validated.findings


@pytest.mark.parametrize(
    ("first", "last"), [('"an easel of 24" wide"', '"12" wide"'), ('"see you', '"a, b"')]
)
def test_stray_quotes_in_a_last_column_are_text_if_each_line_is_then_a_row(tmp_path, first, last):
    validated = students(
        tmp_path, f"{HEADER}S1,Art,Jazz,{first}\r\nS2,Jazz,Art,none\r\nS3,Art,Jazz,{last}\r\n"
    )
    assert rows(validated, "students", "student") == ["S1", "S2", "S3"]
    assert warning(validated).startswith("choices.csv row 2: A stray quote")


def test_text_after_a_closing_quote_is_part_of_a_last_cell(tmp_path):
    text = 'student\tchoices\tcomment\nS1\t"Art, Jazz"\t"thanks!" :)\nS2\t "Art"\t\n'
    assert rows(students(tmp_path, text), "choices", "student") == ["S1", "S1", "S2"]


def test_bars_in_every_list_do_not_make_the_bar_the_separator(tmp_path):
    text = "Who\tPreferences\nS1\tArt|Jazz|Pottery\nS2\tJazz|Art|Pottery\n"
    assert rows(students(tmp_path, text), "students", "student") == ["S1", "S2"]


def test_a_file_that_stops_inside_a_quote_is_refused(tmp_path):
    assert "row 3: A quote" in error(students(tmp_path, 'student,course,rank\nS1,Art,"1"\nS2,Art,"1'))


def test_lines_that_are_meant_can_be_said_to_be(tmp_path):
    message = error(students(tmp_path, f'{HEADER}S1,Art,Jazz,"free at\n1,2,3,4"\n'))
    assert rows(load(tmp_path, toml=advice(message)[0]), "students", "student") == ["S1"]


def test_a_sheet_made_from_such_a_file_is_refused_too(tmp_path):
    cells = [HEADER.strip().split(","), ["S1", "Art", "Jazz", "hi\nS2,Jazz,Art,\nS3,Art,Jazz,12"]]
    write_workbook(tmp_path / "choices.xlsx", choices=cells)
    assert "holds whole rows" in error(load(tmp_path, courses="course,capacity\nArt,1\nJazz,1\n"))


@pytest.mark.slow
def test_no_student_is_lost_to_random_quotes_without_an_error(tmp_path):
    with counting(refused=40, read=15) as cases:
        for seed in range(150):
            draw = random.Random(seed)
            separator, size = draw.choice([",", ";", "\t", ", "]), draw.randint(3, 7)
            table = [
                [f"S{n}", *draw.sample(["Art", "Jazz", "Pottery"], 2), draw.choice(["", "ok", "a b"])]
                for n in range(size)
            ]
            for _ in range(draw.choice([1, 2, 2, 2, 3, 4])):
                row, column = draw.choice(table), draw.choice([0, 2, 3, 3, 3, 3, 3])
                row[column] = draw.choice(['"{}', '{}"', '{} 5" x', '"{} 5" x"']).format(row[column])
            lines = [separator.join(row) + "\n" for row in [HEADER.strip().split(","), *table]]
            validated = students(tmp_path, "".join(lines))
            if validated.is_valid:
                assert len(validated.tables["students"]) == size, (seed, said(validated, "warning"))
            cases["read" if validated.is_valid else "refused"] += 1
