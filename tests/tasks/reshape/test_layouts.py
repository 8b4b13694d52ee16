import datetime as dt
import shutil

import networkx as nx
import pytest

from allotflow.cli import main
from tasks.read import read_input
from tasks.steps import new_run, plan
from tasks.validate import validate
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

SHAPES = {
    "synonyms": (
        "Student ID,Student name,Module,Ranking\nS1,a,Art,1\nS1,a,Jazz,2nd\nS2,b,Pottery,First\n",
        "",
    ),
    "mapped": (CHOICES.replace("student,course", "Wer,Was"), 'columns = { student = "wer", course = "Was" }'),
    "wide": ("student,First choice,Choice 2,3rd choice\nS1,Art,Jazz,\nS2,Pottery\n", ""),
    "wide, longer than its header": ("student,choice_1\nS1,Art,Jazz\nS2,Pottery\n", ""),
    "wide, numbered from 0": ("name,rank,0,1\nS1,7,Art,Jazz\nS2,3,Pottery,\n", ""),
    "wide, with reasons": (
        "student,Choice 1,Why choice 1?,Choice 2\nS1,Art,fun,Jazz\nS2,Pottery,clay,\n",
        "",
    ),
    "wide, named": ("who,Else,Best\nS1,Jazz,Art\nS2,,Pottery\n", 'choices = ["Best", "Else"]'),
    "wide, with none": ("student,Choice 1,Choice 2\nS1,Art,Jazz\nS2,Pottery,None\n", 'blank = ["none"]'),
    "matrix": ("student,Art,Jazz,Pottery\nS1,1,2,\nS2,,,1\n", 'value = "rank"'),
    "matrix, turned": ("course,S1,S2\nArt,1,\nJazz,2,\nPottery,,1\n", 'value = "rank"'),
    "matrix, turned, no corner": (",S1,S2\nArt,1,\nJazz,2,\nPottery,,1\n", 'value = "rank"'),
    "matrix, 0 for none": (",Art,Jazz,Pottery\nS1,1,2,0\nS2,0,0,1\n", 'value = "rank"\nblank = ["0"]'),
    "matrix of words": (
        "student,Art,Jazz,Pottery\nS1,Yes,maybe,no\nS2,no,,YES\n",
        'value = "rank"\nwords = { yes = 1, Maybe = 2, no = "forbid" }',
    ),
    "a form's grid": (
        "Timestamp,Email,Rank [Art],Rank [Jazz],Rank [Pottery],Comments\n"
        "1/2/2026 9:00,S1,1st choice,2nd choice,,hi\n1/2/2026 9:01,S2,,,1st choice,\n",
        "",
    ),
    "list": ('student,ranking\nS1,"Art, Jazz"\nS2,Pottery\n', ""),
    "list with arrows": ("student,Order\nS1,Art > Jazz\nS2,Pottery\n", 'layout = "list"'),
    "list, numbered": ('student,choices\nS1,"1. Art\n2. Jazz"\nS2,1. Pottery\n', ""),
    "list with spaces": ("student,choices\nS1,Art Jazz\nS2,Pottery\n", ""),
    "list, unquoted": ("student,choices\nS1,Art,Jazz\nS2,Pottery\n", ""),
    "list from Python": ("student,choices\nS1,\"['Art', 'Jazz']\"\nS2,['Pottery']\n", ""),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_same_choices(tmp_path, shape):
    validated = students(tmp_path, *SHAPES[shape])
    assert pairs(validated) == PAIRS
    assert not validated.findings


@pytest.mark.parametrize(
    ("text", "mapping"),
    [
        ("student,course,rank\nS1,Art,1\nS1,Jazz,1\nS1,Pottery,2\n", ""),
        ("student,Choice 1,Choice 2\nS1,Art; Jazz,Pottery\n", ""),
        ("student,choices\nS1,Art = Jazz > Pottery\n", ""),
        ("student,Art,Jazz,Pottery\nS1,1,1,2\n", 'value = "rank"'),
    ],
)
def test_ranks_may_tie(tmp_path, text, mapping):
    assert pairs(students(tmp_path, text, mapping)) == [
        ("S1", "Art", 1),
        ("S1", "Jazz", 1),
        ("S1", "Pottery", 2),
    ]


def test_a_comma_in_a_courses_name_does_not_split_it(tmp_path):
    courses = COURSES + '"Art, Craft",1\n'
    validated = students(tmp_path, 'student,choices\nS1,"Art, Craft, Jazz, Art"\n', courses=courses)
    assert rows(validated, "choices", "course") == ["Art, Craft", "Jazz", "Art"]


def test_numbered_courses_are_told_from_numbered_choices(tmp_path):
    courses = "course,capacity\n1,1\n2,1\n3,1\n"
    text = "student,1,2,3\nS1,2,3,1\n"
    assert 'layout = "wide"' in error(students(tmp_path, text, courses=courses))
    assert rows(students(tmp_path, text, 'layout = "wide"', courses=courses), "choices", "course") == [
        "2",
        "3",
        "1",
    ]
    assert rows(students(tmp_path, text, 'value = "rank"', courses=courses), "choices", "rank") == [2, 3, 1]


@pytest.mark.parametrize(
    ("text", "mapping"),
    [("Choice 1,Choice 2\nArt,Jazz\nPottery,\n", ""), ("Art,Jazz,Pottery\n1,2,\n,,1\n", 'value = "rank"')],
)
def test_with_no_id_column_students_are_named_by_row(tmp_path, text, mapping):
    validated = students(tmp_path, text, mapping)
    assert pairs(validated) == [("row 2", "Art", 1), ("row 2", "Jazz", 2), ("row 3", "Pottery", 1)]
    assert "no column of ids" in warning(validated)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("student,project,module,rank\nS1,Art,Jazz,1\n", 'The column course could be "project" or "module"'),
        ("ID,Email,Choice 1,Choice 2\n1,S1,Art,Jazz\n", 'The column student could be "ID" or "Email"'),
        ("student,course,rank,Rank\nS1,Art,1,2\n", "The column rank could be"),
        ("student,course,rank,score\nS1,Art,1,5\n", "both a rank and a score"),
        ("student,course,preference\nS1,Art,1\n", "a rank or a score"),
        ("student,Art,Jazz\nS1,1,2\n", "ranks or scores"),
        ("student,corse,rank\nS1,Art,1\n", 'Did you mean "corse"?'),
        ("student,course\nS1,Art\n", "There is no column rank"),
        ("student,AM choice 1,PM choice 1\nS1,Art,Jazz\n", "the same rank"),
        ("student,Choice 1,Last choice\nS1,Art,Jazz\n", "its header gives no rank"),
    ],
)
def test_where_two_things_could_be_meant_the_user_is_asked(tmp_path, text, words):
    message = error(students(tmp_path, text))
    assert words in message
    assert "[tables.choices]" in message


def test_each_slot_may_have_its_own_columns_of_choices(tmp_path):
    mapping = 'choices = { am = ["a1", "a2"], pm = ["p1"] }'
    validated = students(tmp_path, "student,a1,a2,p1\nS1,Art,Jazz,Art\n", mapping)
    assert rows(validated, "choices", "slot", "course", "rank") == [
        ("am", "Art", 1),
        ("am", "Jazz", 2),
        ("pm", "Art", 1),
    ]


def test_a_finding_in_a_matrix_names_the_cell_or_the_header(tmp_path):
    messages = said(
        students(tmp_path, "student,Art,Jaz,Pottery\nS1,1,2,\nS2,,,0\n", 'value = "rank"'), "error"
    )
    assert messages[0].startswith(
        'choices.csv row 1, column "Jaz": "Jaz" is not in courses.csv. Did you mean "Jazz"?'
    )
    assert messages[1].startswith('choices.csv row 3, column "Pottery": 0 is below 1')


def test_an_all_zero_matrix_keeps_its_zeros_and_its_missing_pair(tmp_path):
    validated = load(tmp_path, options="task,A,B\nT1,0,0\nT2,,0\n", units=UNITS)
    assert rows(validated, "options", "task", "unit") == [("T1", "A"), ("T1", "B"), ("T2", "B")]


@pytest.mark.parametrize("text", ["Employee,T1,T2\nW1,1,\nW2,,\n", "Task \\ Worker,W1,W2\nT1,1,\nT2,,\n"])
def test_a_matrix_of_times_lists_every_worker_and_task(tmp_path, text):
    validated = load(tmp_path, times=text)
    assert rows(validated, "times", "worker", "task", "time") == [("W1", "T1", 1)]
    assert (rows(validated, "workers", "worker"), rows(validated, "tasks", "task")) == (
        ["W1", "W2"],
        ["T1", "T2"],
    )


def test_a_first_column_of_numbers_is_not_guessed_to_be_ids(tmp_path):
    assert "numbered = true" in error(load(tmp_path, times="T1,T2,T3\n5,6,7\n8,9,4\n"))
    assert len(rows(load(tmp_path, toml="[tables.times]\nnumbered = true"), "times", "time")) == 6


def test_totals_beside_and_below_a_matrix_are_left_out(tmp_path):
    validated = load(tmp_path, times="worker,T1,T2,Total\nW1,1,2,3\nW2,3,4,7\nTotal,4,6,10\n")
    assert rows(validated, "times", "time") == [1, 2, 3, 4]
    assert len(said(validated, "warning")) == 2


def test_a_header_printed_again_is_left_out(tmp_path):
    validated = students(tmp_path, CHOICES.replace("S2", "student,course,rank\nS2"))
    assert pairs(validated) == PAIRS
    assert "row 4: This row repeats the header" in warning(validated)


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        ("2026-01-09 23:00", "2026-01-10 8:00"),
        ("1/20/2026 9:05:00", "1/20/2026 10:00:00"),
        ("2026/01/05 11:00:00 AM GMT+1", "2026/01/05 1:00:00 PM GMT+1"),
        ("2/3/2026", "2/4/2026"),
        ("2026/01/05 11:00:00 AM AEDT", "2026/01/05 1:00:00 PM AEDT"),
        ("46031.5", "46032.25"),
    ],
)
def test_the_later_of_two_submissions_wins(tmp_path, earlier, later):
    text = f"Timestamp,student,Choice 1,Choice 2\n{later},S1,Art,Jazz\n"
    text += f"{earlier},S1,Pottery,\n{earlier},S2,Pottery,\n"
    validated = students(tmp_path, text)
    assert pairs(validated) == PAIRS
    assert 'row 3, column "student": "S1" was submitted again later, in row 2' in warning(validated)


def test_submissions_whose_order_is_in_doubt_are_an_error(tmp_path):
    text = "Timestamp,student,Choice 1\n1/2/2026,S1,Art\n2/1/2026,S1,Jazz\n"
    assert 'dates = "day-first"' in error(students(tmp_path, text))
    assert pairs(students(tmp_path, text, 'dates = "day-first"')) == [("S1", "Art", 1)]
    untimed = students(tmp_path, "student,Choice 1\nS1,Art\nS1,Jazz\n")
    assert 'rows 2 and 3, and "Choice 1" differs' in error(untimed)


def test_a_form_in_long_rows_is_replaced_whole(tmp_path):
    text = (
        "student,course,rank,submitted\nS1,Pottery,1,1\nS1,Art,2,1\nS1,Art,1,2\nS1,Jazz,2,2\nS2,Pottery,1,1\n"
    )
    assert pairs(students(tmp_path, text)) == PAIRS


def test_rows_with_timestamps_of_their_own_are_replaced_one_by_one(tmp_path):
    text = "student,course,rank,updated at\nS1,Art,1,1\nS1,Jazz,1,2\nS1,Jazz,2,3\nS2,Pottery,1,4\n"
    assert pairs(students(tmp_path, text)) == PAIRS


def test_the_wpi_export_is_read_whole(public_data):
    validated = validate(read_input(public_data / "wpi-2017"))
    assert [len(validated.tables[name]) for name in ("students", "courses", "choices")] == [928, 46, 928 * 46]
    assert not validated.findings


def wide_choices_network(folder):
    """The files as a network, read with no help from the product. A course not listed costs 25."""

    def lines(name):
        return [line.split(",") for line in (folder / name).read_text().splitlines()[1:]]

    graph = nx.DiGraph()
    for student, _, *listed in lines("students.csv"):
        graph.add_edge("in", student, capacity=1)
        for project, *_ in lines("projects.csv"):
            graph.add_edge(student, project, weight=listed.index(project) if project in listed else 25)
    for project, capacity, supervisor in lines("projects.csv"):
        graph.add_edge(project, supervisor, capacity=int(capacity))
    for supervisor, capacity in lines("supervisors.csv"):
        graph.add_edge(supervisor, "out", capacity=int(capacity))
    return graph


def test_check_leads_to_a_full_plan_of_the_wide_choices(public_data, tmp_path, capsys):
    folder, config = public_data / "wide-choices", tmp_path / "allot.toml"

    def solved():
        return plan(read_input(folder, config_file=config), {}, new_run("public", dt.date(2026, 1, 1))).run

    assert main(["init", str(folder), "--config", str(config)]) == 0
    run = solved()
    assert (run["status"], run["assigned"]) == ("infeasible", 97)
    assert main(["check", str(folder), "--config", str(config)]) == 0
    printed = capsys.readouterr().out
    assert "3 students listed no course" in printed
    assert "set unranked = 25 at the top" in printed
    config.write_text(f"unranked = 25\n{config.read_text()}")
    run, graph = solved(), wide_choices_network(folder)
    assert (run["status"], run["assigned"]) == ("optimal", 100)
    assert run["total"] == nx.cost_of_flow(graph, nx.max_flow_min_cost(graph, "in", "out"))


def test_reviewers_bids_solve_with_a_mapping_and_capacities(public_data, tmp_path):
    shutil.copy(public_data / "aamas-2021" / "bids.csv", tmp_path)
    papers = {line.split(",")[1] for line in (tmp_path / "bids.csv").read_text().splitlines()[1:]}
    courses = "course,capacity\n" + "".join(f"{paper},3\n" for paper in sorted(papers))
    config = '[tables.choices]\nwords = { yes = 2, maybe = 1, conflict = "forbid" }'
    assert len(rows(load(tmp_path, courses=courses, toml=config), "choices", "score")) == 6665 + 6253
    run = plan(read_input(tmp_path), {}, new_run("public", dt.date(2026, 1, 1))).run
    assert (run["tasks"], run["status"]) == (667, "optimal")


def test_a_remark_beside_a_matrix_is_told_from_a_task_that_nobody_can_do(tmp_path):
    text = "worker,Trade,T1,T2,T3\nW1,welder,1h30,-,1:00\nW2,fitter,45 min,-,\n"
    assert len(said(load(tmp_path, times=text), "error")) == 2
    validated = load(tmp_path, toml='[tables.times]\nblank = ["-"]')
    assert rows(validated, "tasks", "task") == ["T1", "T2", "T3"]
    assert 'column "Trade"' in warning(validated)
