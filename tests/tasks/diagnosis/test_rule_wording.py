"""What a planner reads about timetables and rules."""

import polars as pl
import pytest

from flows.frames import solve
from solvers.search import Search, Status
from tasks import steps
from tasks.explain import explain
from tasks.kinds.flow.diagnosis import diagnose
from tasks.read import from_frames, read_input
from tasks.repair import repair
from tasks.validate import validate
from tests.tables import choices, courses, solve_folder, solve_into, table


def team():
    students = table("student together", ("Ada", "blue"), ("Bo", "blue"), ("Cy", "blue"))
    lists = choices(Ada="Clay Jazz", Bo="Clay Jazz", Cy="Jazz Clay")
    return {"choices": lists, "courses": courses(Clay=2, Jazz=2), "students": students}


def timetable(**more):
    """Ada wants three courses. Art clashes with Bio, and Bo has the one seat in Cad that fits."""
    sections = [("Art", "A1", 5), ("Bio", "B1", 5), ("Cad", "C1", 1), ("Cad", "C2", 5)]
    times = {
        "A1": "Mon 09:00-10:00",
        "B1": "Mon 09:30-11:00",
        "C1": "Tue 09:00-10:00",
        "C2": "Mon 09:00-11:00",
    }
    return {
        "choices": choices(Ada="Art Bio Cad", Bo="Cad Art"),
        "sections": table("course section capacity meets", *((*row, times[row[1]]) for row in sections)),
        "students": table("student demand min_demand", ("Ada", 3, 0), ("Bo", 2, 2)),
    } | more


def notes(results):
    return results.run["notes"].splitlines()


def test_a_team_that_fits_nowhere():
    results = solve(team())
    assert (
        notes(results)[0] == "The team Ada, Bo and Cy needs 3 seats together, and its choices have at most 2."
    )
    people, units = [("task", name) for name in ("Ada", "Bo", "Cy")], [("unit", "Clay"), ("unit", "Jazz")]
    assert results["blocking"]["role", "id"].rows() == [*people, ("rule", "together blue"), *units]
    assert results["repairs"]["change", "amount"].rows() == [("raise_capacity", 1)]
    split = solve(team(), price_seat="never")["repairs"]["text"].item()
    assert split == "Let Ada, Bo and Cy split up (drop the together label blue)."


def test_an_undecided_run_is_helped_all_the_same():
    solved = steps.solve(validate(from_frames(team()), {}))
    undecided = type(solved.solution)(Status.UNDECIDED, solved.solution.plans)
    diagnosis = diagnose(solved.model, undecided, Search())
    assert "then proved that no full plan exists" in diagnosis.notes[0] and "The team" in diagnosis.notes[1]
    assert diagnosis.tables["repairs"].height == 1


def test_a_quota_is_loosened_no_more_than_it_takes():
    names = [f"s{number}" for number in range(8)]
    results = solve(
        {
            "choices": choices(**dict.fromkeys(names, "Clay Jazz")),
            "courses": courses(Clay=4, Jazz=4),
            "students": table("student year", *zip(names, "11222222", strict=True)),
            "quotas": table("column value min", ("year", "1", "50%")),
        }
    )
    assert "each course has at least 50% of its students with year 1" in notes(results)[0]
    assert "Of all 8 students, 2 (25%) have year 1." in notes(results)[0]
    assert results["repairs"]["change", "setting", "amount"].rows() == [("loosen_quota", "min_share", 0.25)]


def test_a_busy_time_is_named_and_only_that_one_is_given_up(tmp_path):
    tables = {
        "choices": choices(Ada="Clay"),
        "courses": table("course capacity meets", ("Clay", 1, "Mon 09:00-10:00")),
        "busy": table("student meets", ("Ada", "Mon 08:00-12:00"), ("Ada", "Fri 08:00-12:00")),
    }
    results = solve_into(tmp_path / "out", tables)
    assert results["blocking"]["cause", "text"].rows() == [
        ("busy", "Ada has no option outside their busy times.")
    ]
    assert "  A rule bars it: Ada is busy Mon 08:00-12:00." in explain(tmp_path / "out", "Ada", "Clay")
    assert repair(validate(from_frames(tables), {}), tmp_path / "new").changes == (
        "Free Ada on Mon 08:00-12:00.",
    )
    assert validate(read_input(tmp_path / "new"), {}).tables["busy"]["weekday"].to_list() == [4]


def test_a_block_counts_only_the_requests_that_must_be_filled():
    tables = {"choices": choices(a="X Y", b="X Y", c="X Y"), "courses": courses(X=1, Y=1)}
    results = solve(tables, demand=2, min_demand=1)
    assert notes(results)[0].startswith(
        "3 students (a, b and c) can only go to X and Y, which can take 2 of them"
    )
    assert results["repairs"]["change", "amount"].rows() == [("raise_capacity", 1)]


def test_max_worst_rises_under_rules_by_the_least_that_works():
    tables = team() | {"choices": choices(Ada="A B C D", Bo="B A C D", Cy="C A B D")}
    tables["courses"] = courses(A=3, B=3, C=3, D=3)
    results = solve(tables, max_worst=0, price_rule="never", price_option="never")
    assert results["repairs"]["setting", "amount"].rows() == [("max_worst", 1)]
    assert "Options beyond the limit do not count: first choices only (max_worst = 0)." in notes(results)[0]


def test_each_unfilled_request_has_its_cause_and_the_week_explains_it(tmp_path):
    results = solve_into(tmp_path / "out", timetable())
    assert results.status == "optimal"
    assert results["unfilled"]["task", "course", "cause", "full", "clashes_with"].rows() == [
        ("Ada", "Bio", "clash", None, "Art"),
        ("Ada", "Cad", "seats", "C1", "Art"),
    ]
    assert results["clashes"]["course", "other", "requests"].rows() == [("Art", "Bio", 1)]
    assert results["shortages"]["unit", "requests", "seats"].rows() == [("C1", 1, 1)]
    assert (
        "Adding 1 seat, as in the table shortages, would fill at least 1 more request. No fewer would do."
        in notes(results)
    )
    lines = explain(tmp_path / "out", "Ada", "Cad")
    assert lines[:6] == [
        "Ada has Art (1st choice), with 2 requests unfilled.",
        "  Art section A1 (Mon 09:00-10:00)",
        "",
        "Why not Cad (3rd choice)?",
        "  Cad section C1 (Tue 09:00-10:00) is full: 1 of 1 seat taken.",
        "  Cad section C2 (Mon 09:00-11:00) has room: 0 of 5 seats taken. "
        "It clashes with Art section A1 (Mon 09:00-10:00).",
    ]
    by_section = explain(tmp_path / "out", "Ada", "C1")
    assert "  No full plan gives it to Ada. With Ada there:" in by_section
    assert "Ada gets Cad section C1" in by_section[-1] and "pin" not in by_section[-1]
    assert by_section[-1] == explain(tmp_path / "out", "Ada", "Cad/C1")[-1]


def test_exact_demands_that_clash_suggest_min_demand():
    results = solve(timetable(students=table("student demand", ("Ada", 3), ("Bo", 1))))
    assert results["blocking"]["cause"][0] == "clash"
    assert any("set min_demand = 0" in note for note in notes(results))
    assert results["repairs"]["task", "setting", "amount"].rows() == [("Ada", "min_demand", 2)]
    assert results["repairs"]["text"].item() == "Let Ada take 2 courses in place of 3."


@pytest.mark.parametrize(
    ("case", "advice"), [("at-most-n", "min_demand = 0"), ("periods-share-capacity", 'capacity_per = "slot"')]
)
def test_the_setting_that_was_meant(public_data, case, advice):
    assert advice in solve_folder(public_data.parent / "cases" / case).run["notes"]


def test_a_repair_may_let_courses_close(tmp_path):
    tables = {
        "choices": choices(Ada="Tides Moss", Bo="Tides Moss", Cy="Moss Tides"),
        "courses": table("course min_load capacity", *((name, 2, 4) for name in ("Tides", "Moss", "Bells"))),
    }
    assert solve(tables)["repairs"]["change"].to_list() == ["allow_closing"]
    repair(validate(from_frames(tables), {}), tmp_path / "new")
    assert solve_folder(tmp_path / "new").run["total"] == 1


def changes_written(folder, tables, **settings):
    repaired = repair(validate(from_frames(tables), settings), folder / "new")
    assert repaired.is_solvable, repaired.notes
    return repaired.changes


def test_max_open_and_sizes_in_the_kind_tasks(tmp_path):
    tables = {
        "options": table("task unit dissatisfaction size", ("a", "U", 0, 2.5), ("b", "V", 0, 1)),
        "units": table("unit size_limit pool", ("U", 1.25, "P"), ("V", 1, "P")),
        "pools": table("pool max_open", ("P", 1)),
    }
    assert "the sizes on U add up to at most 1.25 (size_limit)" in notes(solve(tables))[0]
    assert changes_written(tmp_path, tables) == (
        "Raise the max_open of the pool P from 1 to 2.",
        "Raise the size_limit of U from 1.25 to 2.5.",
    )
    tables["units"] = table("unit size_limit pool", ("U", 3, "P"), ("V", 1, "P"))
    assert set(solve(tables)["blocking"]["cause"]) == {"max_open"}


def test_a_seat_is_added_in_one_slot_alone(tmp_path):
    rows = [("a", "am", "X", 1), ("b", "am", "X", 1), ("c", "pm", "X", 1)]
    tables = {"choices": table("student slot course rank", *rows), "courses": courses(X=1)}
    assert changes_written(tmp_path, tables, capacity_per="slot") == (
        "Add 1 seat to X in slot am (from 1 to 2).",
    )
    assert solve_folder(tmp_path / "new")["loads"]["unit", "capacity"].rows() == [("X/am", 2), ("X/pm", 1)]


@pytest.mark.slow
def test_an_impossible_quota_at_every_centre(public_data):
    source = public_data / "wpi-2017-whole"
    tables = {
        "choices": pl.read_csv(source / "student_preference.csv").unpivot(index="StudentID \\ ProjectID"),
        "courses": pl.read_csv(source / "project_capacity.csv", new_columns=["course", "capacity"]),
        "students": pl.read_csv(source / "student_info.csv").rename({"StudentID": "student"}),
        "quotas": table("column value min", ("Gender", "Female", "50%")),
    }
    tables["choices"].columns = ["student", "course", "score"]
    tables["choices"] = tables["choices"].cast({"student": pl.Int64})
    results = solve(tables)
    assert results["blocking"].filter(role="rule")["id"].str.starts_with("quota").to_list() == [True]
    assert "Of all 928 students, 339 (37%) have Gender Female." in results["blocking"]["text"][0]
    assert results["repairs"]["change"].to_list() == ["loosen_quota"]
