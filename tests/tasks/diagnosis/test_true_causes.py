"""A stated cause suffices, and an explanation speaks only of the user's own rules."""

import itertools
import random

import pytest

from flows.frames import solve
from tasks.explain import explain
from tasks.report.summary import summary_lines
from tests.counting import counting
from tests.tables import choices, courses, solve_into, table

MON, TUE = "Mon 09:00-10:00", "Tue 09:00-10:00"


def sections(*rows):
    return table("course section capacity meets", *rows)


def test_all_that_closes_a_course_is_named():
    tables = {
        "choices": choices(Ann="Bio Chem Art"),
        "sections": sections(
            ("Bio", "1", 9, MON), ("Chem", "1", 9, TUE), ("Art", "1", 9, MON), ("Art", "2", 9, TUE)
        ),
    }
    assert solve(tables, demand=3, min_demand=0)["unfilled"]["clashes_with"].item() == "Bio|Chem"
    tables |= {"choices": choices(Ann="Bio Art"), "busy": table("student meets", ("Ann", TUE))}
    text = solve(tables, demand=2, min_demand=0)["unfilled"]["text"].item()
    assert text.endswith("Art clashes with Bio; Art section 2 meets at a busy time.")


@pytest.mark.slow
def test_what_a_row_names_bars_the_course_in_a_crowded_week():
    rng, days, names = random.Random(0), ["Mon", "Tue", "Wed", "Thu"], "ABCDEF"
    day = {f"{name}{number}": each for name in names for number, each in enumerate(rng.sample(days, 2))}
    busy = {f"s{number}": rng.choice(days) for number in range(24)}
    tables = {
        "choices": choices(**{student: " ".join(rng.sample(names, 5)) for student in busy}),
        "sections": sections(
            *((unit[0], unit, rng.choice([1, 30, 30]), f"{day[unit]} 09:00-10:00") for unit in day)
        ),
        "busy": table("student meets", *((student, f"{each} 09:00-10:00") for student, each in busy.items())),
    }
    results = solve(tables, demand=5, min_demand=0, objective="total")
    with counting(several_courses=5, busy_too=5) as cases:
        for row in results["unfilled"].iter_rows(named=True):
            closed = set((row["full"] or "").split("|")) - set(
                results["enrolments"].filter(task=row["task"])["section"]
            )
            if is_busy := "busy time" in row["text"]:
                closed |= {unit for unit in day if day[unit] == busy[row["task"]]}
            wanted = [row["course"], *(row["clashes_with"] or "").replace("|", "")]
            ways = itertools.product(*({f"{course}0", f"{course}1"} - closed for course in wanted))
            assert not any(len({day[unit] for unit in way}) == len(way) for way in ways), row
            cases.update(several_courses=len(wanted) > 2, busy_too=is_busy and len(wanted) > 1)


def test_a_full_pool_does_not_hide_the_credits(tmp_path):
    parts = [("Art", "1", None, None), ("Bio", "L", "lecture", "P"), ("Bio", "x", "lab", None)]
    tables = {
        "choices": choices(Ann="Art Bio", Bo="Bio"),
        "courses": table("course credits", ("Art", 4), ("Bio", 2)),
        "sections": table("course section part pool capacity", *((*row, 9) for row in parts)),
        "pools": table("pool capacity", ("P", 1)),
        "students": table("student demand max_credits", ("Ann", 2, 5), ("Bo", 1, None)),
    }
    results = solve_into(tmp_path / "out", tables, min_demand=0)
    assert results["unfilled"]["cause"].item() == "credits" and results["shortages"].is_empty()
    assert "Its pool P is full" in "".join(explain(tmp_path / "out", "Ann", "Bio"))
    tables["students"] = table("student demand max_credits", ("Ann", 2, 5), ("Bo", 1, 1))
    solve_into(tmp_path / "out", tables, min_demand=0)
    lines = explain(tmp_path / "out", "Bo")
    assert "Why not Bio (1st choice)?" in lines and "Bo has at most 1 credit" in "".join(lines)


def test_a_course_whose_parts_overlap_is_no_pair():
    parts = [("Bio", "L1", "lecture", 9, MON), ("Bio", "A", "lab", 9, MON)]
    results = solve(
        {"choices": choices(Ann="Bio"), "sections": table("course section part capacity meets", *parts)}
    )
    assert "two of its own parts" in results["unfilled"]["text"].item() and results["clashes"].is_empty()


def test_a_quota_that_leaves_seats_empty_is_the_cause():
    tables = {
        "choices": choices(a="X Y", b="X Y"),
        "courses": courses(X=1, Y=1),
        "students": table("student year", ("a", "1"), ("b", "2")),
        "quotas": table("column value min", ("year", "1", "50%")),
    }
    assert solve(tables)["unfilled"]["task", "cause"].rows() == [("b", "rule")]


def test_shared_seats_are_pointed_out_in_a_full_plan():
    rows = [(student, slot, course, 1) for student in "ab" for slot in ("am", "pm") for course in "XY"]
    results = solve(
        {"choices": table("student slot course rank", *rows), "courses": courses(X=1, Y=1)}, min_demand=0
    )
    assert 'set capacity_per = "slot": a plan then fills 2 more requests.' in results.run["notes"]


def test_a_team_is_told_of_once_and_without_a_pin(tmp_path):
    tables = {
        "choices": choices(Ada="X Y", Bo="X Y", Cy="X Y"),
        "courses": courses(X=2, Y=2),
        "students": table("student together", ("Ada", "t"), ("Bo", "t"), ("Cy", "t")),
    }
    solve_into(tmp_path / "out", tables)
    text = "\n".join(explain(tmp_path / "out", "Ada", "X"))
    assert "needs 3 seats together" in text and "pin" not in text
    tables["students"] = table("student together", ("Ada", "t"), ("Bo", "t|u"), ("Cy", "u"))
    notes = solve(tables).run["notes"]
    assert notes.count("cannot all hold") == 1 and "X and Y have 2 seats each" in notes


def test_sizes_are_given(tmp_path):
    tables = {
        "choices": choices(Ada="X", Bo="X"),
        "courses": table("course size_limit", ("X", 4)),
        "students": table("student size", ("Ada", 4.5), ("Bo", 2)),
    }
    assert "Size: Ada 4.5." in solve_into(tmp_path / "out", tables).run["notes"]
    lack = "  X has too little room: its sizes add up to 2 of 4 (size_limit), and Ada has size 4.5."
    assert lack in explain(tmp_path / "out", "Ada", "X")


def test_a_better_course_is_not_traded_away(tmp_path):
    tables = {"choices": choices(a="X Y Z", b="X Y Z"), "courses": courses(X=1, Y=1, Z=2)}
    results = solve_into(tmp_path / "out", tables, demand=2)
    text = "\n".join(explain(tmp_path / "out", results["assignments"].filter(unit="X")["task"].item(), "Y"))
    assert "No full plan gives it to" in text and "beside X." in text
    tables = {"choices": choices(a="X Y Z W", b="X Y Z W"), "courses": courses(X=1, Y=1, Z=2, W=2)}
    results = solve_into(tmp_path / "out", tables, demand=2)
    text = "\n".join(explain(tmp_path / "out", results["assignments"].filter(unit="X")["task"].item(), "Y"))
    assert "The cheapest way that keeps X:" in text and "from X" not in text


def test_a_long_repair_is_totalled():
    lists = {f"{who}{number}": f"C{number}" for number in range(9) for who in "ab"}
    results = solve({"choices": choices(**lists), "courses": courses(**dict.fromkeys(lists.values(), 1))})
    assert "            In all, 9 seats added." in summary_lines(results)
