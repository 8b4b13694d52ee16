import polars as pl
import pytest

from schemas.inputs import KINDS
from tests.tasks.read.folders import (
    CHOICES,
    COURSES,
    PAIRS,
    UNITS,
    error,
    load,
    pairs,
    rows,
    said,
    students,
    warning,
)

OPTIONS = "task,unit,dissatisfaction\n"
SLOTS = "student,course,rank,slot\nS1,Art,1,am\nS1,Jazz,2,am\nS1,Art,1,pm\nS1,Pottery,2,pm\n"
LEAST = {
    "tasks": {"options": OPTIONS + "T,A,1\n", "units": UNITS},
    "students": {"choices": CHOICES, "courses": COURSES},
    "workers": {"times": "worker,task,time\nW,T,1\n"},
    "resources": {
        "agents": "agent,base_cost,rate,max_resource,resource_price\nA,9,2,4,1\n",
        "tasks": "task,weight\nT,1\n",
    },
    "machines": {"jobs": "job,work,release,due\nJ,1,0,2\n", "machines": "machine,speed\nM,1\n"},
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_least_input_gives_every_table_and_column(tmp_path, kind):
    validated = load(tmp_path, LEAST[kind])
    assert (validated.kind, validated.findings) == (kind, ())
    for name, table in KINDS[kind].items():
        assert validated.tables[name].schema == {**table.validated_dtypes, "_row": pl.Int64}


def test_absent_columns_take_their_defaults(tmp_path):
    tables = load(tmp_path, LEAST["tasks"]).tables
    assert tables["options"].rows() == [("T", "A", 1, 0, None, None, 2)]
    assert tables["units"].row(0) == ("A", 1, 1, [0], 0, False, None, None, 2)
    assert tables["tasks"].rows() == [("T", *[None] * 6)]


def test_every_problem_is_reported_in_one_pass(tmp_path):
    validated = students(
        tmp_path,
        CHOICES + "S3,Dance,1\n,Art,1\nS4,Art,soon\n",
        courses="course,capacity,pool\nArt,-2,P\nJazz,x,Q\nPottery,1,\n",
        pools="pool,capacity\nP,some\n",
        rules="student,course,rule\nS9,Art,pin\nS1,Art,pni\n",
        flags={"objective": "makespan"},
    )
    assert sorted((str(finding.file), finding.row or 0) for finding in validated.findings) == [
        ("None", 0),
        *(("choices.csv", row) for row in (5, 6, 7)),
        *(("courses.csv", row) for row in (2, 3, 3)),
        ("pools.csv", 2),
        *(("rules.csv", row) for row in (2, 3)),
    ]


def test_a_pair_listed_twice_is_a_warning_or_an_error_that_names_both_rows(tmp_path):
    same = load(tmp_path, options=OPTIONS + "T,A,1\nT,B,1\nT,A,1.0\n", units=UNITS)
    assert rows(same, "options", "unit", "_row") == [("A", 2), ("B", 3)]
    assert "rows 2 and 4" in warning(same)
    for other in ("2", "inf"):
        assert "rows 2 and 4" in error(load(tmp_path, options=OPTIONS + f"T,A,1\nT,B,1\nT,A,{other}\n"))


def test_a_course_listed_twice_is_an_error_if_its_rows_differ(tmp_path):
    assert 'rows 2 and 5, and capacity differs: "2" and "3"' in error(
        students(tmp_path, courses=COURSES + "Art,3\n")
    )


@pytest.mark.parametrize(
    "text", ["student,course,rank\nS1,Art,3\nS1,Art,1\nS1,Jazz,2\n", "student,1st,2nd,3rd\nS1,Art,Jazz,Art\n"]
)
def test_a_course_as_first_and_third_choice_counts_as_first(tmp_path, text):
    validated = students(tmp_path, text)
    assert pairs(validated) == PAIRS[:2]
    assert "The better rank, 1, counts" in warning(validated)


def test_ids_that_look_like_numbers_or_nulls_stay_apart_and_unchanged(tmp_path):
    ids = ["007", "7", "1e3", "NA", "null", "=1+1", "<b>", "{value}", "[red]"]
    options = OPTIONS + "".join(f"{name},{name},0\n" for name in ids)
    validated = load(
        tmp_path, options=options, units="unit,capacity\n" + "".join(f"{name},1\n" for name in ids)
    )
    assert rows(validated, "options", "task", "unit") == [(name, name) for name in ids]
    assert not validated.findings


def test_an_id_that_a_spreadsheet_made_a_decimal_is_matched(tmp_path):
    validated = students(tmp_path, "student,Art,Jazz\n1.0,1,2\n", 'value = "rank"', students="student\n1\n")
    assert rows(validated, "choices", "student") == ["1", "1"]
    assert rows(validated, "students", "student") == ["1"]
    assert '"1.0" was read as "1"' in warning(validated)


def test_two_spellings_stay_two_ids_when_either_could_be_meant(tmp_path):
    validated = students(tmp_path, "student,course,rank\n1.0,Art,1\n1,Jazz,1\n", students="student\n1\n")
    assert rows(validated, "students", "student") == ["1", "1.0"]
    assert said(validated, "warning")
    courses = "course,capacity\nart,1\nART,1\nJazz,1\nPottery,1\n"
    assert '"Art" is not in courses.csv' in error(students(tmp_path / "case", courses=courses))


def test_letter_case_is_matched_with_a_warning_and_lost_zeros_are_not(tmp_path):
    validated = students(tmp_path, CHOICES.replace("Jazz", "JAZZ"))
    assert pairs(validated) == PAIRS
    assert '"JAZZ" was read as "Jazz"' in warning(validated)
    assert 'Did you mean "007"?' in error(
        students(tmp_path, CHOICES + "S2,7,2\n", courses=COURSES + "007,1\n")
    )


def test_two_spellings_with_no_list_to_settle_them_are_mentioned(tmp_path):
    assert '"s1" and "S1" are two ids' in warning(students(tmp_path, CHOICES + "s1,Art,1\n"))


def test_the_roster_holds_students_with_no_choices_and_those_it_left_out(tmp_path):
    validated = students(tmp_path, students="student\nS3\nS1\n")
    assert rows(validated, "students", "student", "_row") == [("S3", 2), ("S1", 3), ("S2", None)]
    assert '"S2" is not in students.csv, and was added' in warning(validated)


def test_a_misspelt_absent_worker_does_not_go_unnoticed(tmp_path):
    times = "worker,task,time\nwelder,T,1\nfitter,T,2\n"
    assert 'Did you mean "weldr"?' in warning(
        load(tmp_path, times=times, workers="worker,available\nweldr,no\n")
    )
    assert not load(tmp_path, workers="worker,available\nwelder,no\n").findings


@pytest.mark.parametrize(
    ("header", "severity"),
    [("max_capcity", "error"), ("pools", "error"), ("pol", "warning"), ("Max", "warning")],
)
def test_a_column_that_looks_like_a_known_one_is_not_passed_over(tmp_path, header, severity):
    courses = COURSES.replace("capacity\n", f"capacity,{header}\n").replace(",2\n", ",2,3\n")
    (finding,) = students(tmp_path, courses=courses).findings
    assert (finding.severity, finding.column) == (severity, header)
    assert not students(tmp_path, courses=courses, toml=f'[tables.courses]\nignore = ["{header}"]').findings


def test_a_column_in_the_wrong_table_is_mentioned_and_others_are_not(tmp_path):
    text = "student,course,rank,year,demand\nS1,Art,1,9,2\n"
    assert "belongs in the table students" in warning(students(tmp_path, text))


@pytest.mark.parametrize("header", ["Seats", "Max students", "max_capacity"])
def test_the_only_limit_of_a_course_is_its_capacity(tmp_path, header):
    validated = students(tmp_path, courses=COURSES.replace("course,capacity", f"Code,{header}"))
    assert rows(validated, "courses", "capacity", "max_capacity")[0] == (2, 2)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"pools": "pool,capacity\nP,1\n"}, "limits in pools.csv would not apply"),
        ({"courses": "course,capacity,pool\nArt,1,P\nJazz,1,\nPottery,1,\n"}, "no table pools"),
        ({"courses": "course,capacity\n"}, "no rows"),
        ({"choices": "student,course,rank\n"}, "no rows"),
        ({"flags": {"rank_costs": "0"}}, 'row 3, column "rank": Rank 2 has no cost'),
        ({"choices": CHOICES.replace("rank", "score"), "flags": {"rank_costs": "0,1"}}, "scores, not ranks"),
        ({"choices": SLOTS, "flags": {"demand": 2}}, "The setting demand does not apply"),
        ({"choices": SLOTS, "students": "student,demand\nS1,2\n"}, 'students.csv row 2, column "demand"'),
        ({"choices": SLOTS + "S2,Art,1,\n"}, 'row 6, column "slot"'),
    ],
)
def test_tables_and_settings_must_agree(tmp_path, tables, words):
    assert words in error(students(tmp_path, **tables))


@pytest.mark.parametrize(
    ("choices", "rules", "words"),
    [
        (CHOICES, "S9,Art,forbid,", '"S9" is not in choices.csv'),
        (CHOICES, "S1,Arts,pin,", 'Did you mean "Art"?'),
        (CHOICES, "S1,Pottery,pin,", "does not allow that pair"),
        (CHOICES, "S1,Art,pin,\nS1,Jazz,pin,", "in rows 2 and 3"),
        (CHOICES, "S1,Art,pin,\nS1,Art,forbid,", "pinned in row 2 and forbidden in row 3"),
        (CHOICES, "S1,Art,pin,am", 'has no slot "am"'),
        (SLOTS, "S1,Art,pin,", 'could be for the slot "am" or "pm"'),
        (SLOTS, "S1,Art,pin,am\nS1,Jazz,pin,", "in rows 2 and 3"),
        (SLOTS, "S1,Art,pin,am\nS1,Art,pin,pm", "in two slots, in rows 2 and 3"),
    ],
)
def test_a_rule_that_cannot_hold_is_an_error(tmp_path, choices, rules, words):
    assert words in error(students(tmp_path, choices, rules=f"student,course,rule,slot\n{rules}\n"))


@pytest.mark.parametrize(
    ("choices", "rules", "flags"),
    [
        (CHOICES + "S2,Jazz,2\n", "S1,Jazz,PIN,\nS2,Jazz,pin,", {}),
        (CHOICES, "S1,Art,pin,\nS1,Jazz,pin,", {"demand": 2}),
        (CHOICES, "S1,Pottery,pin,\nS2,Art,forbid,", {"unranked": 9}),
        (SLOTS, "S1,Art,pin,am\nS1,Art,forbid,pm", {}),
    ],
)
def test_rules_that_can_hold_or_only_overfill_are_valid(tmp_path, choices, rules, flags):
    validated = students(tmp_path, choices, rules=f"student,course,rule,slot\n{rules}\n", flags=flags)
    assert len(rows(validated, "rules", "rule")) == 2


def test_rules_of_workers_take_the_kinds_own_names(tmp_path):
    validated = load(tmp_path, LEAST["workers"], rules="worker,task,rule\nW,T,pin\n")
    assert rows(validated, "rules", "task", "unit", "rule", "slot") == [("T", "W", "pin", None)]


def test_unranked_does_not_allow_what_a_student_ruled_out(tmp_path):
    validated = students(tmp_path, CHOICES + "S2,Art,inf\nS2,Jazz,\n", flags={"unranked": 5})
    assert rows(validated, "rules", "task", "unit", "rule") == [("S2", "Art", "forbid")]
    pinned = students(
        tmp_path, CHOICES + "S2,Art,inf\n", rules="student,course,rule\nS2,Art,pin\n", flags={"unranked": 5}
    )
    assert "forbidden in row 5 of choices.csv" in error(pinned)


def test_a_pair_that_a_word_rules_out_becomes_a_rule(tmp_path):
    validated = load(tmp_path, times="worker,A,B\nW,1,no\n", toml='[tables.times]\nwords = { no = "forbid" }')
    assert rows(validated, "rules", "task", "unit", "rule") == [("B", "W", "forbid")]


def test_a_long_table_is_checked_as_a_short_one_is(tmp_path):
    options = OPTIONS + "".join(f"T{task},{unit},0\n" for task in range(900) for unit in "ABC")
    validated = load(tmp_path, options=options + "T5,A,0\n T6,D,0\n", units=UNITS + "C,1\nD,1\n")
    assert rows(validated, "tasks", "task") == [f"T{task}" for task in range(900)]
    assert "rows 17 and 2702" in warning(validated)
