"""What a file says of its own numbers, people and rows is never overruled in silence."""

import re

import pytest

from tasks.infer import infer
from tasks.read import read_input
from tasks.reshape.scales import UNCLEAR, stated_value
from tasks.validate import validate
from tests.tasks.infer.school import FULL, NAMES, endings, long, matrix, offer, truth, understood, wide
from tests.tasks.read.folders import rows, said

THREE = "First choice,Second choice,Third choice"


def folder(path, **tables):
    for name, text in tables.items():
        (path / f"{name}.csv").write_text(text, encoding="utf-8")
    return path


def messages(path, severity):
    return [f.message for f in validate(infer(path).raw).findings if f.severity == severity]


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("Rank (1 = first choice)", "rank"),
        ("Rate from best (1) to worst (5)", "rank"),
        ("Score, lower is better", "rank"),
        ("Rate from 1 (not at all interested) to 5 (very interested)", "score"),
        ("Rank 1 to 5, 5 being the best", "score"),
        ("Rank (highest is best)", "score"),
        ("Rank 1-5 (worst to best)", UNCLEAR),
        ("Rang (1 = egal)", UNCLEAR),
        ("2. Rank your 3 favourite clubs", None),
        ("Score (1-5)", None),
        ("Rang (5 für den Lieblingskurs)", "score"),
        ("Notez de 1 (préféré) à 5 (pas du tout)", "rank"),
        ("Puntúa de 1 (nada) a 5 (mi favorito)", "score"),
    ],
)
def test_a_header_states_its_scale(header, value):
    assert stated_value(header) == value


@pytest.mark.parametrize(
    ("question", "cell"),
    [
        ("Rate each (1 = love it; 5 = hate it)", str),
        ("Rank the clubs (5 = best; 1 = worst)", lambda rank: 6 - rank),
        ("Give 5 to your favourite and 1 to your least favourite choice", lambda rank: 6 - rank),
    ],
)
def test_a_scale_against_the_reading_is_asked_about(tmp_path, question, cell):
    folder(tmp_path, a=matrix("Name", lambda c: f"{question} [{c}]", cell, wishes=FULL), b=offer())
    assert question in infer(tmp_path).questions[0].text
    assert understood(next(endings(tmp_path))[1]) == truth(FULL)


def test_a_scale_that_agrees_needs_no_question(tmp_path):
    folder(tmp_path, a=matrix("Name", lambda c: f"Rank (1 = best) [{c}]", wishes=FULL), b=offer())
    assert understood(validate(infer(tmp_path).raw)) == truth(FULL)


def test_the_usual_names_do_not_hide_a_scale(tmp_path):
    choices = long("student,course,Rank (3 = best)", lambda name, course, rank: [name, course, 4 - rank])
    folder(tmp_path, choices=choices, courses=offer("course,capacity"))
    assert "Rank (3 = best)" in messages(tmp_path, "error")[0]
    (tmp_path / "allot.toml").write_text('[tables.choices]\ncolumns = { score = "Rank (3 = best)" }\n')
    assert understood(validate(infer(tmp_path).raw)) == truth()


@pytest.mark.parametrize("header", ["Room size (m2)", "Size"])
def test_a_size_does_not_win_against_the_data(tmp_path, header):
    courses = offer(f"Activity,{header},Campers", lambda course, seats: [course, 30 + seats, seats])
    folder(tmp_path, a=wide(f"Camper,{THREE}"), b=courses)
    depth, validated = next(endings(tmp_path))
    assert (depth, understood(validated)) == (1, truth())


@pytest.mark.parametrize(
    "choices",
    [
        matrix("Name", lambda c: f"Rank them - 5 is best - {c}", lambda rank: 6 - rank, wishes=FULL),
        matrix("Name", lambda c: f"Rank (5 = best) [{c}]", lambda rank: f"Rank {6 - rank}", wishes=FULL),
        "Ranks: 5 is your favourite\n" + matrix("Rank", cell=lambda rank: 6 - rank, wishes=FULL),
        wide("Name,Choice 5 (favourite),Choice 4,Choice 3,Choice 2,Choice 1 (least wanted)", wishes=FULL),
    ],
    ids=["between dashes", "over ranks in words", "above the header", "in wide headers"],
)
def test_a_scale_is_heeded_wherever_it_stands(tmp_path, choices):
    depth, validated = next(endings(folder(tmp_path, choices=choices, courses=offer("course,capacity"))))
    assert (depth, understood(validated)) == (1, truth(FULL))


@pytest.mark.parametrize("header", ["Size", "Size (m2)"])
def test_the_usual_names_do_not_hide_a_size_that_does_not_fit(tmp_path, header):
    courses = offer(f"course,{header},Campers", lambda course, seats: [course, 30 + seats, seats])
    depth, validated = next(endings(folder(tmp_path, choices=long("student,course,rank"), courses=courses)))
    assert (depth, understood(validated)) == (1, truth())


def test_a_lone_size_that_fits_is_the_seats_with_a_warning_of_its_unit(tmp_path):
    folder(tmp_path, choices=long("student,course,rank"), courses=offer("course,Size (m2)"))
    assert understood(validate(infer(tmp_path).raw)) == truth()
    assert "Size (m2)" in messages(tmp_path, "warning")[0]


@pytest.mark.parametrize(
    ("cell", "is_another"),
    [
        (lambda n, name: f"{name} de Vries", True),
        (lambda n, name: f"{name.lower()} lee", True),
        (lambda n, name: f"K{100 + n}", True),
        (lambda n, name: f"Put me near {name} please", False),
        (lambda n, name: f"2026-03-01 08:{n:02}", False),
    ],
)
def test_siblings_are_not_one_person(tmp_path, cell, is_another):
    def before(n, name):
        return [f"2026-03-02 09:{n:02}:00", f"home{n % 11}@example.org", cell(n, name)]

    folder(tmp_path, a=wide(f"Timestamp,Email Address,Xy,{THREE}", before=before), b=offer())
    assert ['"Xy"' in error for error in messages(tmp_path, "error")[:1]] == [True] * is_another


def test_siblings_are_not_one_person_in_a_long_table(tmp_path):
    def row(name, course, rank):
        return [f"home{NAMES.index(name) % 11}@example.org", course, rank, name.lower()]

    folder(tmp_path, choices=long("student,course,rank,child", row), courses=offer("course,capacity"))
    assert '"child" differs' in messages(tmp_path, "error")[0]


def test_namesakes_are_told_apart_by_their_class(tmp_path):
    form = wide(f"Name,Form,{THREE}", before=lambda n, name: ["Ada" if n == 1 else name, f"7{'AB'[n % 2]}"])
    folder(tmp_path, a=form, b=offer())
    validated = next(endings(tmp_path))[1]
    assert {"Ada 7A", "Ada 7B"} <= set(validated.tables["choices"]["student"])


@pytest.mark.parametrize(("header", "on", "off"), [("Status", "Running", "Cancelled"), ("Active", "y", "no")])
def test_a_cancelled_course_is_asked_about(tmp_path, header, on, off):
    courses = offer(f"course,capacity,{header}", lambda c, seats: [c, seats, off if c == "Chess" else on])
    folder(tmp_path, choices=long("student,course,rank"), courses=courses)
    ended = [validated for _, validated in endings(tmp_path)]
    assert [rows(validated, "courses", "capacity") for validated in ended] == [
        [4, 3, 0, 3, 5],
        [4, 3, 2, 3, 5],
    ]
    assert not any(said(validated, "warning") for validated in ended)


def test_the_advice_on_a_cancelled_course_works_with_default_seats(tmp_path):
    courses = offer("course,Status", lambda course, _: [course, "Cancelled" * (course == "Chess")])
    folder(tmp_path, choices=long("student,course,rank"), courses=courses)
    config = "[tables.courses]\ndefaults = { capacity = 4, min_load = 1 }\n"
    (tmp_path / "allot.toml").write_text(config)
    (warning,) = said(validate(read_input(tmp_path)), "warning")
    (tmp_path / "allot.toml").write_text(config + re.search(r"cancelled = \{.*?\}", warning)[0])
    seats = rows(validate(read_input(tmp_path)), "courses", "capacity", "max_capacity", "min_load")
    assert seats[1:3] == [(4, 4, 1), (0, 0, 0)]


def test_someone_who_withdrew_is_asked_about(tmp_path):
    folder(tmp_path, a=wide(f"Name,{THREE},Status", after=lambda n, _: ["Withdrawn" * (n == 0)]), b=offer())
    assert [rows(validated, "students", "student") for _, validated in endings(tmp_path)] == [
        NAMES[1:],
        NAMES,
    ]


def test_a_shared_code_is_not_the_id(tmp_path):
    folder(tmp_path, a=wide(f"Name,{THREE},Team", after=lambda n, name: [f"T{n * 2 // 3}"]), b=offer())
    assert understood(validate(infer(tmp_path).raw)) == truth()


@pytest.mark.parametrize(("header", "rule"), [("Zusammen mit", "stay together"), ("max_load", "how many")])
def test_a_rule_in_other_words_is_warned_of(tmp_path, header, rule):
    folder(
        tmp_path,
        choices=long("student,course,rank"),
        courses=offer("course,capacity"),
        students=f"student,{header}\n" + "".join(f"{name},2\n" for name in NAMES),
    )
    assert rule in messages(tmp_path, "warning")[0]
