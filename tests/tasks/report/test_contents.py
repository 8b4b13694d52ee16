import pytest

from flows.frames import solve
from tasks.report.charts import list_data
from tasks.report.fared import how_people_fared
from tasks.report.page import contents
from tasks.report.rules import rule_tables
from tasks.report.summary import figures, highlights, summary_lines
from tests.tables import choices, table

TEAMS = {
    "choices": choices(a="X Y", b="X Y", c="X Y", d="X Y"),
    "courses": table("course capacity size_limit pool", ("X", 2, 9, "P"), ("Y", 2, 9, "P")),
    "pools": table("pool max_open", ("P", 2)),
    "students": table(
        "student together apart size priority Year",
        ("a", "t", "k", 1, 1, "1"),
        ("b", "t", None, 2, 1, "2"),
        ("c", None, "k", 3, 2, "1"),
        ("d", None, None, 4, 2, "2"),
    ),
    "quotas": table("unit column value min", (None, "Year", "1", "50%")),
}


def test_the_report_says_how_people_fared_and_how_each_rule_is_kept():
    results = solve(TEAMS, report_by="year")
    fared = how_people_fared(results)
    assert fared["totals"] == [("0", 2), ("1", 2)]
    assert fared["without_first"]["names"] == sorted(row["task"] for row in fared["worst_off"]) == ["c", "d"]
    firsts = {
        group["column"]: [(row["label"], row["first"]) for row in group["rows"]] for group in fared["groups"]
    }
    assert firsts == {"Year": [("1", 50), ("2", 50)], "priority": [("1", 100), ("2", 0)]}
    assert {title: rows.rows() for title, rows in rule_tables(results)} == {
        "Teams": [("t", "a, b: X")],
        "Kept apart": [("k", "a: X; c: Y")],
        "Quotas": [(unit, "Year 1", "at least 50%", "1 of 2") for unit in "XY"],
        "Open courses": [("P", 2, 2)],
        "Sizes": [("X", 3, 9), ("Y", 7, 9)],
    }


def test_a_shortage_is_told_in_ranks_and_names():
    tables = {
        "choices": choices(a="X Y", b="X Y"),
        "courses": table("course capacity", ("X", 1), ("Y", 1)),
        "students": table("student Forename Surname", ("a", "Ada", "Byron"), ("b", "Bo", None)),
    }
    results = solve(tables, max_worst=0, rank_costs=[0, 3], price_limit=0.5)
    assert summary_lines(results, 80)[:5] == [
        "infeasible: No full plan exists: 1 of 2 students is placed.",
        "",
        "  To fix:   Allow second choices (max_worst = 3).",
        "  Why:      With first choices only (max_worst = 0), 2 students (a and b) can",
        "            only go to X, which can take 1 of them: 1 too few.",
    ]
    data, left_out = contents(results)["data"], results["people"].filter(placed=0)["task"].item()
    assert [block["title"] for block in data["blocks"]] == ["X"]
    assert data["fared"]["without_first"]["names"] == [{"a": "a (Ada Byron)", "b": "b (Bo)"}[left_out]]
    ids, names, *_ = list_data(results)["people"]["columns"]
    assert dict(zip(ids, names, strict=True)) == {"a": "Ada Byron", "b": "Bo"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("given", "settings", "worst", "said"),
    [
        (
            choices(a="X Y", b="X Y"),
            {"rank_costs": [0, 7]},
            ("worst choice", "2nd"),
            ["Nobody is below their 2nd choice."],
        ),
        (choices(a="X Y", b="Y X"), {}, ("worst choice", "1st"), ["Everyone has their first choice."]),
        (choices(a="X", b="X"), {"unranked": 4}, ("worst dissatisfaction", "4"), []),
        (
            table("student course score", ("a", "X", 9), ("b", "X", 8), ("b", "Y", 3)),
            {},
            ("lowest score", "3"),
            ["Nobody is placed where they gave a score below 3."],
        ),
    ],
)
def test_the_worst_is_a_rank_or_a_score_only_where_that_is_true(given, settings, worst, said):
    results = solve({"choices": given, "courses": table("course capacity", ("X", 1), ("Y", 1))}, **settings)
    assert (figures(results)["worst"], highlights(results)) == (worst, said)
