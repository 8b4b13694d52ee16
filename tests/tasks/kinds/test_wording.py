"""What people read uses their own nouns, and never shows the number that stands for no limit."""

import random
import re

import openpyxl
import polars as pl
import pytest

import allotflow
from allotflow.cli import main
from tasks.explain import explain
from tasks.folder import replace_results
from tasks.report.summary import summary_lines
from tests.counting import counting
from tests.tasks.kinds.inputs import random_agents, random_crew, random_flow, random_shop
from tests.tasks.read.folders import error, students, write

pytestmark = pytest.mark.slow

NOUNS = ["person", "activity"]
OWN_NOUN = re.compile(
    r"(?i)(?<![\w.])(student|course|task|unit|worker|job|machine|agent)s?\b|persons|activitys|a activity"
)


def all_that_is_said(results, folder):
    """The summary, the diagnosis and each explanation, but for what names a kind or an input table."""
    replace_results(results, folder)
    lines = summary_lines(results)
    lines = lines[: next(place for place, line in enumerate(lines) if line.startswith("  Rows:"))]
    for table in ("blocking", "unblocking", "repairs"):
        lines += results[table]["text"].drop_nulls().to_list()
    for task in results["assignments"]["task"].unique(maintain_order=True).head(2):
        lines += explain(folder, task, results["loads"]["unit"][0])
    return "\n".join(lines).replace("the kinds tasks and students", "")


@pytest.mark.parametrize("make", [random_flow, random_crew, random_agents, random_shop])
def test_nouns_replace_the_kind_s_own(tmp_path, make):
    with counting(solved=6, diagnosed=1) as cases:
        for seed in range(8):
            tables, settings = make(random.Random(seed))
            results = allotflow.solve(tables, nouns=NOUNS, **settings)
            if results.status == "invalid":
                continue
            text = all_that_is_said(results, tmp_path)
            assert not OWN_NOUN.search(text), (seed, text)
            assert re.search("person|people", text)
            cases.update(solved=1, diagnosed=results["blocking"].height > 0)


def test_nouns_reach_the_report_the_hand_out_and_the_diff(tmp_path, capsys):
    files = {
        "choices": "student,Choice 1,Choice 2\nA,X,Y\n",
        "toml": 'nouns = ["TA", "rank"]\nexport = ["xlsx"]',
    }
    for name, seats in (("before", 1), ("after", 0)):
        folder = write(tmp_path / "in", files | {"courses": f"course,capacity\nX,{seats}\nY,1\n"})
        assert main(["solve", str(folder), "--out", str(tmp_path / name)]) == 0
    main(["diff", str(tmp_path / "before"), str(tmp_path / "after")])
    assert "1 TA moved" in capsys.readouterr().out
    assert "Search by TA or rank" in (tmp_path / "after" / "report.html").read_text()
    book = openpyxl.load_workbook(next((tmp_path / "after").glob("*.xlsx")))
    assert book.sheetnames == ["Plan", "Ranks", "Mail merge", "Y"]
    assert list(book["Y"].values) == [("TA", "Rank"), ("A", "Y")]


@pytest.mark.parametrize("nouns", ["one", "a,b,c", "same,same", "a,{b}"])
def test_nouns_are_two_words(tmp_path, nouns):
    assert '["volunteer", "shift"]' in error(students(tmp_path, flags={"nouns": nouns}))
    assert students(tmp_path, toml='nouns = ["volunteer", "shift"]').words.units == "shifts"


def test_no_limit_is_as_good_as_room_for_all_and_is_null_in_the_results(tmp_path):
    with counting(optimal=10, infeasible=10) as cases:
        for seed in range(70):
            draw = random.Random(seed)
            tables, settings = random_flow(draw)
            limited = [name for name in ("units", "courses", "pools") if name in tables]
            is_open = {
                name: pl.Series([draw.random() < 0.5 for _ in tables[name].rows()]) for name in limited
            }

            def with_seats(text, tables=tables, is_open=is_open):
                seats = {
                    name: tables[name]["capacity"].cast(pl.String).set(mask, text)
                    for name, mask in is_open.items()
                }
                return tables | {name: tables[name].with_columns(column) for name, column in seats.items()}

            roomy = allotflow.solve(with_seats("1000"), **settings)
            if roomy.status == "invalid":
                continue
            results = allotflow.solve(with_seats("unlimited"), **settings)
            assert [results.run[name] for name in ("status", "assigned", "total")] == [
                roomy.run[name] for name in ("status", "assigned", "total")
            ]
            assert results["loads"]["max_capacity"].null_count() == is_open[limited[0]].sum()
            assert not re.search(r"\d{3},?\d{3},?\d{3}", all_that_is_said(results, tmp_path)), seed
            cases[results.status] += 1


def test_no_limit_is_null_in_the_results_and_words_elsewhere(tmp_path, capsys):
    files = {"choices": "student,Choice 1,Choice 2\nA,X,Y\nB,Y\n", "courses": "course,capacity\nX,1\nY,inf\n"}
    assert main(["solve", str(write(tmp_path / "in", files)), "--out", str(tmp_path)]) == 0
    assert pl.read_parquet(tmp_path / "loads.parquet")["capacity"].to_list() == [1, None]
    assert "Y (1, no limit)" in capsys.readouterr().out
    assert "with no limit" in "".join(explain(tmp_path, "A", "Y"))


def test_a_repair_writes_no_limit_as_a_word(tmp_path):
    files = {"choices": "student,Choice 1\nA,X\nB,Y\n", "courses": "course,capacity\nX,inf\nY,0\n"}
    main(["repair", str(write(tmp_path / "in", files)), "--out", str(tmp_path / "out")])
    assert (tmp_path / "out" / "courses.csv").read_text() == "course,capacity\nX,unlimited\nY,1\n"


def test_an_address_in_another_case_is_the_same_person_in_a_later_plan(tmp_path, capsys):
    for name, address, more in (
        ("before", "Ada@x.example", []),
        ("after", "ada@X.example", ["--previous", str(tmp_path / "before")]),
    ):
        courses = f"course,capacity\nX,{len(more)}\nY,1\n"
        folder = write(
            tmp_path / "in", {"choices": f"email,Choice 1,Choice 2\n{address},X,Y\n", "courses": courses}
        )
        main(["solve", str(folder), "--out", str(tmp_path / name), *more])
    assert pl.read_parquet(tmp_path / "after" / "changes.parquet")["to_unit"].to_list() == ["X"]
    assert "ada@X.example" in explain(tmp_path / "after", "ADA@x.example")[0]
    main(["diff", str(tmp_path / "before"), str(tmp_path / "after")])
    assert "ada@X.example: Y (2nd choice) -> X (1st choice)" in capsys.readouterr().out
