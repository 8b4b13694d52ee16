"""`defaults` for optional columns, and capacities with no limit."""

import pytest

from schemas.settings import UNLIMITED
from tests.tasks.read.folders import CHOICES, UNITS, error, load, pairs, rows, students

OPTIONS = {
    "long": "task,unit,dissatisfaction\nT,A,1\nT,B,2\n",
    "matrix": "task,A,B\nT,1,2\n",
}


def test_a_default_fills_an_absent_column_and_blank_cells(tmp_path):
    validated = students(
        tmp_path,
        courses="course;capacity;min_load;pool\nArt;2;1;P\nJazz;; ;\nPottery;3;0; \n",
        pools="pool,capacity\nP,1\nQ,2\n",
        toml="[tables.courses]\ndefaults = { capacity = 4, min_load = 2, can_close = true, pool = 'Q', "
        "max_capacity = 'unlimited', overload_cost = [1.125, 2] }",
    )
    assert rows(validated, "courses", "capacity", "min_load", "pool") == [
        (2, 1, "P"),
        (4, 2, "Q"),
        (3, 0, "Q"),
    ]
    assert (
        rows(validated, "courses", "can_close", "max_capacity", "overload_cost")
        == [(True, UNLIMITED, [1.125, 2])] * 3
    )
    assert not validated.findings


@pytest.mark.parametrize("layout", OPTIONS)
def test_a_default_applies_in_any_layout_of_options(tmp_path, layout):
    toml = "[tables.options]\ndefaults = { cost = 2.5, group = 'g' }"
    validated = load(tmp_path, options=OPTIONS[layout], units=UNITS, toml=toml)
    assert rows(validated, "options", "cost", "group") == [(2.5, "g")] * 2


@pytest.mark.parametrize(
    "choices",
    ["student,course,rank,slot\nS1,Art,1,\n", "student,Choice 1\nS1,Art\n", "student,choices\nS1,Art\n"],
)
def test_a_default_applies_in_any_layout_of_choices(tmp_path, choices):
    assert rows(students(tmp_path, choices, "defaults = { slot = 'am' }"), "choices", "slot") == ["am"]


@pytest.mark.parametrize(
    ("roster", "penalties"), [({}, [9, 9]), ({"students": "student,penalty\nS1,inf\n"}, [None, 9])]
)
def test_a_default_of_a_roster_reaches_those_that_no_file_lists(tmp_path, roster, penalties):
    validated = students(tmp_path, toml="[tables.students]\ndefaults = { penalty = 9 }", **roster)
    assert rows(validated, "students", "penalty") == penalties


def test_a_default_rank_makes_a_list_of_pairs_a_table_of_choices(tmp_path):
    assert pairs(students(tmp_path, "student,course\nS1,Art\n", "defaults = { rank = 1 }")) == [
        ("S1", "Art", 1)
    ]


@pytest.mark.parametrize(
    ("table", "default", "words"),
    [
        ("courses", "can_clos = true", "no optional column. Use capacity"),
        ("courses", "course = 'Art'", "no optional column"),
        ("courses", "can_close = 'maybe'", 'default of can_close: "maybe" is not yes or no'),
        ("courses", "min_load = -1", "default of min_load: -1 is below 0"),
        ("courses", "min_load = { a = 1 }", "as in defaults = { can_close = true }"),
        ("courses", "pool = 'P'", "take pool out of defaults"),
        ("students", "demand = 1.5", "not a whole number"),
        ("choices", "score = 1", "Take score out of defaults"),
    ],
)
def test_a_wrong_default_is_one_error(tmp_path, table, default, words):
    assert words in error(students(tmp_path, toml=f"[tables.{table}]\ndefaults = {{ {default} }}"))
    assert load(tmp_path, toml="").is_valid


def test_a_default_is_checked_against_each_row(tmp_path):
    message = error(
        students(
            tmp_path,
            courses="course,capacity\nArt,2\nJazz,1\nPottery,2\n",
            toml="[tables.courses]\ndefaults = { min_load = 2 }",
        )
    )
    assert message.startswith("courses.csv row 3")


def test_a_default_rank_is_refused_where_a_blank_is_no_choice(tmp_path):
    assert "set unranked" in error(
        students(tmp_path, "student,Choice 1\nS1,Art\n", "defaults = { rank = 3 }")
    )
    assert load(tmp_path, toml="unranked = 2").is_valid


@pytest.mark.parametrize("word", ["inf", "Unlimited", "no limit", "∞"])
def test_a_limit_can_be_none(tmp_path, word):
    courses = f"course,capacity,max_capacity,pool\nArt,{word},,P\nJazz,1,{word},Q\nPottery,1,,\n"
    validated = students(tmp_path, CHOICES, courses=courses, pools=f"pool,capacity\nP,{word}\nQ,\n")
    assert rows(validated, "courses", "capacity", "max_capacity") == [
        (UNLIMITED, UNLIMITED),
        (1, UNLIMITED),
        (1, 1),
    ]
    assert rows(validated, "pools", "capacity") == [UNLIMITED] * 2
    crew = load(tmp_path / "crew", times="worker,task,time\nW,T,1\n", workers=f"worker,max_tasks\nW,{word}\n")
    assert rows(crew, "workers", "max_tasks") == [None]


@pytest.mark.parametrize("cell", ["", "any"])
def test_a_course_with_no_number_of_seats_is_told_the_word(tmp_path, cell):
    courses = "course,capacity\nArt,{}\nJazz,1\nPottery,1\n"
    assert "unlimited" in error(students(tmp_path, courses=courses.format(cell)))
    assert students(tmp_path, courses=courses.format("unlimited")).is_valid


def test_a_default_rule_makes_a_list_of_pairs_a_table_of_rules(tmp_path):
    toml = "[tables.rules]\ndefaults = { rule = 'pin' }"
    validated = students(tmp_path, rules="student,course\nS1,Jazz\nS1,Jazz\n", toml=toml)
    assert rows(validated, "rules", "task", "unit", "rule") == [("S1", "Jazz", "pin")]
