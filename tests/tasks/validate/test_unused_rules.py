"""A column or a setting that does not do what it seems to is never passed over in silence."""

import pytest

from tests.tasks.read.folders import CHOICES, COURSES, UNITS, advice, error, load, rows, students, warning

WIDE = "student,Choice 1\nS1,Art\n"
INPUTS = {
    "choices": {"choices": WIDE, "courses": COURSES},
    "students": {"choices": CHOICES, "courses": COURSES, "students": "student\nS1\nS2\n"},
    "courses": {"choices": CHOICES, "courses": COURSES},
    "options": {"options": "task,unit,dissatisfaction\nT,A,1\n", "units": UNITS},
    "units": {"options": "task,unit,dissatisfaction\nT,A,1\n", "units": UNITS},
    "workers": {"times": "worker,task,time\nW,T,1\n", "workers": "worker\nW\n"},
    "tasks": {"times": "worker,task,time\nW,T,1\n", "tasks": "task\nT\n"},
    "jobs": {"jobs": "job,work,release,due\nJ,1,0,5\n", "machines": "machine,speed\nM,1\n"},
}


def with_column(folder, table, header, cell="x"):
    first, *rest = INPUTS[table][table].splitlines()
    text = "\n".join([f"{first},{header}", *(f"{line},{cell}" for line in rest)]) + "\n"
    return load(folder, INPUTS[table] | {table: text})


@pytest.mark.parametrize(
    ("table", "header", "words"),
    [
        ("students", "Team", "stay together"),
        ("choices", "Who would you like to work with?", "stay together"),
        ("students", "keep_apart", "kept apart"),
        ("students", "PriorityLevel", "comes first"),
        ("students", "Pre-assigned", "add a pin"),
        ("students", "Size", "gives no size_limit"),
        ("students", "togther", "If it is together"),
        ("courses", "Part", "it is for sections"),
        ("students", "Withdrawn", "Every row is read"),
        ("courses", "Sections", "a column section"),
        ("courses", "Meets", "both a day and a time"),
        ("courses", "Start time", "both a day and a time"),
        ("courses", "Eligible years", "add a forbid"),
        ("courses", "ECTS", "max_credits"),
        ("options", "hours", "size_limit"),
        ("units", "Max hours", "size_limit"),
        ("workers", "Skills", "tasks that have a time"),
        ("workers", "Hours", "max_time"),
        ("tasks", "Deadline", "check the plan"),
        ("jobs", "priority", "earlier due"),
    ],
)
def test_a_column_like_a_rule_gets_a_warning_that_ignore_ends(tmp_path, table, header, words):
    message = warning(with_column(tmp_path, table, header))
    assert f'column "{header}"' in message
    assert words in message
    assert not load(tmp_path, toml=advice(message)[0]).findings


@pytest.mark.parametrize(
    ("table", "header", "cell"),
    [
        ("students", "Team", ""),
        ("students", "Steam account", "x"),
        ("choices", "Start time", "x"),
        ("choices", "Duration (in seconds)", "x"),
        ("courses", "Room", "x"),
    ],
)
def test_other_columns_get_none(tmp_path, table, header, cell):
    assert not with_column(tmp_path, table, header, cell).findings


def test_that_warning_comes_before_those_on_single_rows(tmp_path):
    validated = students(
        tmp_path, CHOICES + "S1,Art,1\n", courses=COURSES + "Art,2\n", students="student,team\nS1,a\nS2,a\n"
    )
    assert [finding.column for finding in validated.findings] == ["team", "course", "course"]


@pytest.mark.parametrize(
    ("choices", "toml", "better"),
    [
        ("student,course,rank\nS1,Art,1\nS1,Jazz,4\n", "", 4),
        ("student,course,rank\nS1,Art,1\nS1,Jazz,2\n", "rank_costs = [0, 10]\n", 11),
        ("student,course,score\nS1,Art,5\nS1,Jazz,1.5\n", "", 4.5),
    ],
)
def test_unranked_that_beats_a_listed_course_gets_a_warning(tmp_path, choices, toml, better):
    assert f"set unranked = {better}." in warning(students(tmp_path, choices, toml=f"{toml}unranked = 2"))
    for unranked in (better, better - 1):
        assert not load(tmp_path, toml=f"{toml}unranked = {unranked}").findings


@pytest.mark.parametrize(
    "values", [(9e-8, 1e-8, 5e-8), (1.00000009, 1.00000001, 1.00000005), (9e-8, 1e-8, 2e-8, 3e-8, 1e6)]
)
def test_numbers_that_rounding_would_make_equal_are_refused(tmp_path, values):
    def options(factor):
        return "task,unit,dissatisfaction\n" + "".join(
            f"T{n},A,{value * factor:.12g}\n" for n, value in enumerate(values)
        )

    assert "Multiply them by 100,000,000" in error(load(tmp_path, options=options(1), units=UNITS))
    assert len(set(rows(load(tmp_path, options=options(10**8)), "options", "dissatisfaction"))) == len(values)


def test_many_numbers_that_lie_close_but_spread_wide_are_only_rounded(tmp_path):
    options = "".join(f"T{n},A,{n / 30_001!r}\n" for n in range(30_000))
    validated = load(tmp_path, options=f"task,unit,dissatisfaction\n{options}", units=UNITS)
    assert "rounded to six decimals" in warning(validated)
