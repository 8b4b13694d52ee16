"""Sections, slots and the rules about people: how they are read, and what is refused or warned of."""

import polars as pl
import pytest

from tasks.folder import INPUT_FOLDER, read_validated
from tasks.read import read_input
from tasks.repair import write_input
from tasks.validate import validate
from tests.tables import choices, courses, solve_into
from tests.tasks.read.folders import (
    CHOICES,
    COURSES,
    as_first_edition,
    error,
    load,
    outcomes,
    rows,
    students,
    warning,
    write,
)

SECTIONS = (
    "course,section,part,parent,capacity\nArt,L1,lecture,,4\nArt,01,lab,L1,2\nArt,02,lab,L1,2\nJazz,01,,,2\n"
)
TERM = {"sections": SECTIONS, "choices": "student,course,rank\nS1,Art,1\nS1,Jazz,2\nS2,Art,1\n"}
SCHOOL = {"choices": CHOICES, "courses": COURSES}
SLOTS = SCHOOL | {"choices": "student,slot,course,rank\nS1,am,Art,1\nS1,pm,Jazz,1\n"}
YEARS = SCHOOL | {"students": "student,Year group\nS1,1 | 2\nS2,2\n"}
PINS, QUOTAS = "student,course,section,rule\n", "unit,column,value,min,max\n"
ONLY_LAB_01 = {"choices": "student,course,section,rank\nS1,Art,01,1\n"}


def people(columns, first, second):
    return {"students": f"student,{columns}\nS1,{first}\nS2,{second}\n"}


def test_a_courses_table_with_sections_and_a_row_for_each_meeting(tmp_path):
    text = "Course,Section,Day,Time,Seats\nArt,1,Mon,9-10,2\nArt,1,Wed,9-10,2\n"
    text += "Art,2,TBA,,3\nJazz,,Fri,9-10,1\nPottery,1,,,1\n"
    validated = students(tmp_path, courses=text)
    assert rows(validated, "sections", "course", "section", "capacity") == [
        ("Art", "1", 2),
        ("Art", "2", 3),
        ("Pottery", "1", 1),
    ]
    assert rows(validated, "courses", "course") == ["Jazz", "Art", "Pottery"]
    assert rows(validated, "meetings", "course", "section", "weekday") == [
        ("Art", "1", 0),
        ("Art", "1", 2),
        ("Jazz", None, 4),
    ]
    assert outcomes(validated, "courses") == {"used": 5} and not validated.findings


@pytest.mark.parametrize(
    ("text", "toml"),
    [
        ("student,course,section,rank\nS1,Art,02,1\nS1,Jazz,01,2\n", ""),
        ("student,section,rank\nS1,02,1\nS1,Jazz/01,2\n", ""),
        ("student,Choice 1,Choice 2\nS1,02,Jazz/01\n", ""),
        ("student,02,Jazz/01\nS1,1,2\n", '[tables.choices]\nvalue = "rank"'),
    ],
)
def test_a_choice_names_a_section_in_any_layout(tmp_path, text, toml):
    validated = load(tmp_path, TERM, choices=text, toml=toml)
    assert rows(validated, "choices", "course", "section", "rank") == [("Art", "02", 1), ("Jazz", "01", 2)]


def test_a_whole_courses_meeting_does_not_clash_with_itself(tmp_path):
    validated = load(tmp_path, TERM, meetings="course,meets\nArt,Mon 9-10\nJazz,Mon 9-10\n")
    assert sorted(rows(validated, "meetings", "course", "section")) == [("Art", "L1"), ("Jazz", None)]


def test_pins_to_a_lecture_and_its_lab_are_one_course(tmp_path):
    assert not load(tmp_path, TERM, rules=PINS + "S1,Art,L1,pin\nS1,Art,01,pin\nS1,Art,02,forbid\n").findings


@pytest.mark.parametrize(
    "matrix",
    [
        "student,Art,Jazz\nS1,yes,no\nS2,0,1\n",
        "student,Art,Jazz\nS1,yes,\nS2,,yes\n",
        "student,Art,Jazz\nS1,,forbid\nS2,no,\n",
        "course,S1,S2\nArt,1,0\nJazz,0,1\n",
    ],
)
def test_rules_as_a_matrix_of_who_may_take_what(tmp_path, matrix):
    found = rows(students(tmp_path, rules=matrix), "rules", "task", "unit", "rule")
    assert sorted(found) == [("S1", "Jazz", "forbid"), ("S2", "Art", "forbid")]


@pytest.mark.parametrize(
    ("text", "toml"),
    [
        ("course,student,rank\nArt,S2,1\nArt,S1,2\n", ""),
        ("course,Choice 1,Choice 2\nArt,S2,S1\n", ""),
        ("course,ranking\nArt,S2;S1\n", ""),
        ("student,Art,Jazz\nS2,1,\nS1,2,\n", '[tables.priorities]\nvalue = "rank"'),
    ],
)
def test_priorities_in_any_layout(tmp_path, text, toml):
    validated = students(tmp_path, priorities=text, toml=toml)
    assert rows(validated, "priorities", "course", "student", "rank") == [("Art", "S2", 1), ("Art", "S1", 2)]


def test_a_student_whom_a_course_rules_out_is_forbidden_it(tmp_path):
    validated = students(tmp_path, priorities="course,student,rank\nArt,S2,1\nArt,S1,inf\n")
    assert rows(validated, "rules", "task", "unit", "rule") == [("S1", "Art", "forbid")]


def test_quotas_are_counts_or_shares_of_a_column_of_the_roster(tmp_path):
    validated = load(tmp_path, YEARS, quotas=QUOTAS + "Art,year_group,1,1,40%\n,Year group,2,0.25,\n")
    assert rows(validated, "quotas", "unit", "column", "min", "min_share", "max_share") == [
        ("Art", "Year group", 1, None, 0.4),
        (None, "Year group", None, 0.25, None),
    ]
    assert rows(validated, "roster", "task", "Year group") == [("S1", "1|2"), ("S2", "2")]


def test_size_limit_and_max_open_stand_in_for_capacity(tmp_path):
    validated = load(
        tmp_path,
        options="task,unit,dissatisfaction,size\nT,A,1,2.5\n",
        units="unit,size_limit,pool\nA,8,P\n",
        pools="pool,max_open\nP,1\n",
    )
    assert rows(validated, "options", "size") == [2.5] and not validated.findings
    assert min(rows(validated, "units", "capacity") + rows(validated, "pools", "capacity")) > 10**9


ERRORS = {
    'row 2, column "section": "01" is a section of "Art" and "Jazz"': TERM
    | {"meetings": "section,meets\n01,Mon 9-10\n"},
    '"Art" has no section "2" in sections.csv. Did you mean "02"?': TERM | {"rules": PINS + "S1,Art,2,pin\n"},
    '"Art" has no section "L9"': TERM | {"sections": SECTIONS + "Art,03,lab,L9,2\n"},
    "is its own parent": TERM | {"sections": SECTIONS + "Art,03,lab,03,2\n"},
    "which is of the same part": TERM | {"sections": SECTIONS + "Jazz,02,,01,2\n"},
    "its parent in another config": TERM
    | {"sections": "course,section,config,parent,capacity\nArt,1,a,,2\nArt,2,b,1,2\nJazz,1,,,1\n"},
    "has no part, but others": TERM | {"sections": SECTIONS + "Art,03,,,2\n"},
    "a header but no rows": TERM | {"sections": "course,section,capacity\n"},
    "has no capacity, and no section": TERM | {"courses": "course,credits\nArt,3\nChess,3\n"},
    "two parts of": TERM | {"choices": "student,course,section,rank\nS1,Art,L1,1\nS1,Art,01,1\n"},
    "nobody takes both": TERM | {"rules": PINS + "S1,Art,01,pin\nS1,Art,02,pin\n"},
    "chose only other sections": TERM | ONLY_LAB_01 | {"rules": PINS + "S1,Art,02,pin\n"},
    "and forbidden in row 3": TERM | {"rules": PINS + "S1,Art,01,pin\nS1,Art,,forbid\n"},
    "can take only 1": TERM | {"rules": PINS + "S1,Art,01,pin\nS1,Jazz,,pin\n"},
    "has no slots, so this column cannot count": SCHOOL
    | {"courses": "course,slot,capacity\nArt,a,1\nArt,b,1\nJazz,a,1\nPottery,a,1\n"},
    'has the slot "Morning"': SLOTS | {"courses": "course,slot,capacity\nArt,Morning,1\nJazz,Morning,1\n"},
    "above the demand of 2": SCHOOL | people("demand,min_demand", "2,3", "1,1"),
    "No course has credits": SCHOOL | people("min_credits", 3, 3),
    "above the max_credits": TERM
    | {"courses": "course,credits\nArt,3\nJazz,3\n"}
    | people("min_credits,max_credits", "4,3", ","),
    "would be a label that 2 share": SCHOOL | people("together", "none", "none"),
    'not meant as a rule, set ignore = ["priority"]': SCHOOL | people("priority", "high", 1),
    'has no column "gender"': YEARS | {"quotas": QUOTAS + ",gender,F,1,\n"},
    "There is no table students": SCHOOL | {"quotas": QUOTAS + ",gender,F,1,\n"},
    "not a count or a share": YEARS | {"quotas": QUOTAS + ",Year group,1,120%,\n"},
    "min is above the max": YEARS | {"quotas": QUOTAS + ",Year group,1,60%,40%\n"},
    "one person or 100%": YEARS | {"quotas": QUOTAS + ",Year group,1,0.4,1\n"},
    "where each quota holds": YEARS | {"quotas": "centre,column,value,max\nArt,Year group,1,1\n"},
    "not yes, no, pin or forbid": SCHOOL | {"rules": "student,Art\nS1,maybe\n"},
}
WARNINGS = {
    "they add up": TERM
    | {"sections": "course,section,part,credits,capacity\nArt,1,a,3,2\nArt,2,b,3,2\nJazz,1,,3,1\n"},
    'capacity of "Art" is not used': TERM | {"courses": "course,capacity\nArt,1\nJazz,2\n"},
    "lists no sections": SCHOOL | ONLY_LAB_01,
    'no seats in the slot "pm"': SLOTS | {"courses": "course,slot,capacity\nArt,am,1\nJazz,am,1\n"},
    "capacity_per has no effect": SCHOOL | {"toml": 'capacity_per = "slot"'},
    "min_demand does not apply": SCHOOL | people("penalty,min_demand", "5,0", ",0"),
    "they must get the same": SCHOOL | people("together,demand", "t,1", "t,2"),
    "does not bind the one who has that id": SCHOOL | people("apart", "S2", ""),
    "binds nobody": SCHOOL | people("together", "red", "blue"),
    'Nobody in students.csv has "3"': YEARS | {"quotas": QUOTAS + ",Year group,3,,1\n"},
    "add the sign %": YEARS | {"quotas": QUOTAS + ",Year group,1,,50\n"},
    "a blank could be either": SCHOOL | {"rules": "student,Art,Jazz\nS1,yes,no\nS2,,yes\n"},
}


@pytest.mark.parametrize("words", ERRORS)
def test_nonsense_is_refused(tmp_path, words):
    assert words in error(load(tmp_path, ERRORS[words]))


@pytest.mark.parametrize("words", WARNINGS)
def test_no_rule_is_passed_over_in_silence(tmp_path, words):
    assert words in warning(load(tmp_path, WARNINGS[words]))


RULED = {
    "toml": '[tables.choices]\nvalue = "rank"\n',
    "choices": "student,course,priority\nS1,Art,1\nS2,Art,2\n",
    "courses": "course,section,size,meets,credits,size_limit\nArt,1,2,Mon 9-10,3,5\n",
} | people("together,priority,size,max_credits", "t,1,2,9", "t,2,2,9")


def test_columns_that_did_nothing_can_be_turned_off_and_stay_off_in_a_stored_night(tmp_path):
    def in_force(validated):
        assert rows(validated, "choices", "rank") == [1, 2]  # as ever, and a size is seats
        assert 2 in rows(validated, "courses", "capacity") + rows(validated, "sections", "capacity")
        tables = validated.tables
        columns = [
            *tables["students"]["together", "priority", "size", "max_credits"],
            tables["courses"]["credits"],
        ]
        return sum(map(pl.Series.count, columns)) + len(tables["sections"]) + len(tables["meetings"])

    raw = read_input(write(tmp_path, RULED))
    assert in_force(validate(raw)) == 10
    assert in_force(validate(as_first_edition(raw))) == 0
    toml = RULED["toml"] + '[tables.courses]\nignore = ["section", "meets", "credits", "size_limit"]\n'
    ignored = load(
        tmp_path, toml=toml + '[tables.students]\nignore = ["together", "priority", "size", "max_credits"]'
    )
    assert in_force(ignored) == 0 and not ignored.findings


def test_a_result_folder_of_the_first_release_is_completed(tmp_path):
    solve_into(tmp_path, {"choices": choices(a="X"), "courses": courses(X=1)})
    whole = read_validated(tmp_path).tables
    for name in ("sections", "meetings", "busy", "quotas", "priorities", "roster"):
        (tmp_path / INPUT_FOLDER / f"{name}.parquet").unlink()
    whole["students"]["student", "demand", "penalty", "_row"].write_parquet(
        tmp_path / INPUT_FOLDER / "students.parquet"
    )
    again = read_validated(tmp_path).tables
    assert again.keys() == whole.keys() and all(again[name].equals(whole[name]) for name in whole)


def test_what_a_repair_writes_is_read_back_the_same(tmp_path):
    files = TERM | people("together,team,priority", "a|b,x,1", "a|b,y,2")
    files |= {
        "meetings": "section,meets,weeks\nL1,MW 1-2:15pm,1-3\n02,Sun 22:00-06:00,\n",
        "busy": "student,days\nS1,Fri\n",
        "quotas": QUOTAS + "02,team,x,1,33.3%\n,priority,1,,2\n",
        "priorities": "course,student,score\nArt,S1,2.5\n",
        "rules": PINS + "S1,Art,01,pin\n",
    }
    first = load(tmp_path / "given", files)
    write_input(first, write(tmp_path / "written", {}))
    second = validate(read_input(tmp_path / "written"))
    assert not first.findings and not second.findings
    for name, frame in first.tables.items():
        assert second.tables[name].select(frame.columns[:-1]).equals(frame.drop("_row")), name
