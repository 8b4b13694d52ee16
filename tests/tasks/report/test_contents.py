from flows.frames import solve
from tasks.report.fared import how_people_fared
from tasks.report.rules import rule_tables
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
