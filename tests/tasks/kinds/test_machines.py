import datetime as dt
from fractions import Fraction
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from tasks.read import from_frames, read_input
from tasks.steps import new_run, plan
from tests.solvers.machines.oracle import make, true_front

EXAMPLE = Path(__file__).parents[3] / "data" / "shop"
MORNING = dt.datetime(2026, 3, 2, 6)
TRADE_OFF = [("long", 6, 0, 9), ("rush", 2, 1, 2), ("early", 3, -5, 0)]


def run(raw, **settings):
    return plan(raw, settings, new_run("shop", dt.date(2026, 3, 2)))


def schedule(jobs, speeds, **settings):
    names = ("job", "work", "release", "due")
    frames = {
        "jobs": pl.DataFrame({name: [str(job[at]) for job in jobs] for at, name in enumerate(names)}),
        "machines": pl.DataFrame({"machine": list(speeds), "speed": list(map(str, speeds.values()))}),
    }
    return run(from_frames(frames), **settings)


def front(results):
    return results["solutions"].select("makespan", "lateness").rows()


def runs(frame):
    return frame.select("task", "unit", "start", "end").rows()


def error(results):
    assert results.status == "invalid"
    return results["findings"].filter(severity="error")["message"][0]


def test_the_least_late_plan_is_chosen_and_the_other_lists_its_differences():
    results = schedule(TRADE_OFF, {"M": 2})
    assert (results.status, results.run["bound"], results.run["gap"]) == ("optimal", None, None)
    assert results["solutions"].select("solution", "chosen", "makespan", "lateness", "proven").rows() == [
        (1, False, 4, 2, True),
        (2, True, 5, 0, True),
    ]
    assert runs(results["assignments"]) == [
        ("early", "M", -5, -3.5),
        ("rush", "M", 1, 2),
        ("long", "M", 2, 5),
    ]
    assert runs(results["alternatives"]) == [("long", "M", 0, 3), ("rush", "M", 3, 4)]
    assert results["loads"].select("unit", "load", "busy_time").rows() == [("M", 3, 5.5)]
    assert results["assignments"]["start_at"].is_null().all()


@pytest.mark.parametrize(("objective", "point", "bound"), [("makespan", (4, 2), 4), ("lateness", (5, 0), 0)])
def test_one_criterion_gives_one_plan_and_its_bound(objective, point, bound):
    results = schedule(TRADE_OFF, {"M": 2}, objective=objective)
    assert (front(results), results.run["bound"]) == ([point], bound)
    assert results["alternatives"].is_empty()


@pytest.mark.parametrize("seed", range(6))
def test_decimals_agree_with_enumeration(seed):
    rng = np.random.default_rng(seed)
    work, release, speed = rng.integers(0, 900, 5), rng.integers(-20, 30, 5), [110, 235]
    due = release + rng.integers(0, 80, 5)
    jobs = list(zip("ABCDE", work / 100, release / 10, due / 10, strict=True))
    exact = true_front(make(work * 10, release, due, speed))
    assert front(schedule(jobs, {"X": 1.1, "Y": 2.35})) == [(float(a / 10), float(b / 10)) for a, b in exact]


def test_a_dozen_speeds_with_six_decimals_are_exact():
    speeds = {f"M{index}": f"1.{index:02}0007" for index in range(12)}
    results = schedule([(f"J{index}", 60, 0, 500) for index in range(13)], speeds)
    assert results.run["makespan"] == float(120 / Fraction("1.110007"))


def test_dates_give_dates_and_state_their_origin():
    hours = [
        (job, work, *(MORNING + dt.timedelta(hours=h) for h in times)) for job, work, *times in TRADE_OFF
    ]
    results = schedule(hours, {"M": 2}, time_unit="hours")
    assert front(results) == [(9, 2), (10, 0)]
    assert results["assignments"].filter(task="early").select("start", "end", "start_at", "end_at").row(
        0
    ) == ((0, 1.5, dt.datetime(2026, 3, 2, 1), dt.datetime(2026, 3, 2, 2, 30)))
    assert results.run["notes"] == (
        "Times are in hours, counted from the earliest release, 2026-03-02 01:00. "
        "The last job ends at 2026-03-02 11:00."
    )
    assert "time_unit" in error(schedule(hours, {"M": 2}))


def test_an_end_beyond_the_calendar_is_refused():
    assert "9999" in error(schedule([("A", 10**7, MORNING, MORNING)], {"M": 1}, time_unit="days"))


def test_absurd_numbers_are_refused_with_the_limit():
    jobs = [("A", 10**8, 0.000001, 10**8), ("B", 0.000001, 0, 1)]
    assert "limit is" in error(schedule(jobs, {"M": 1.000001, "N": 999.999999}))


def test_zeros_are_ordinary_values():
    assert front(schedule([("A", 0, 0, 0), ("B", 0, 0, 0)], {"M": 1.5})) == [(0, 0)]


def test_row_order_changes_nothing_and_the_seed_breaks_ties():
    jobs, speeds = [("A", 2, 0, 9), ("B", 2, 0, 9)], {"fast": 2, "slow": 1.5}
    plans = [runs(schedule(jobs, speeds, seed=seed)["assignments"]) for seed in range(6)]
    assert {rows[0][0] for rows in plans} == {"A", "B"}
    assert runs(schedule(jobs[::-1], dict(reversed(speeds.items())))["assignments"]) == plans[0]


@pytest.mark.parametrize(
    ("jobs", "speeds", "blamed", "words"),
    [
        (
            [("A", 4.5, 1, 3), ("B", 1, 0, 9)],
            [2],
            "A",
            "4.5 of work, and between its release at 1 and its due",
        ),
        ([("A", 1, 3, 2.5)], [2], "A", "it is due at 2.5, before its release at 3"),
        (
            [("A", 2.5, 1, 3), ("B", 2, 1, 3), ("C", 1, 1, 3), ("D", 1, 0, 20)],
            [1.1, 1.3],
            "ABC",
            "between 1 and 3, 3 jobs (A, B and C) need 5.5 of work, and all machines together do only 4.8",
        ),
        ([("A", 2, 0, 1), ("B", 2, 0, 1)], [2, 1, 1], "AB", "one machine at a time, only 3 can be done"),
        ([(job, 2, 0, 3) for job in "ABC"], [1, 1], "", "Some job must be late, by 1 or more"),
    ],
)
def test_lateness_that_cannot_be_avoided_is_explained(jobs, speeds, blamed, words):
    results = schedule(jobs, dict(zip("XYZ", speeds, strict=False)))
    assert results.status == "optimal"
    assert words in results.run["notes"]
    assert results["blocking"]["id"].to_list() == list(blamed)


@pytest.mark.parametrize("objective", ["pareto", "makespan", "lateness"])
def test_no_time_still_gives_a_whole_plan_with_bounds(objective):
    results = run(read_input(EXAMPLE), objective=objective, time_limit=1e-6)
    assert (results.status, results.run["assigned"]) == ("feasible", 20)
    assert results.run["gap"] > 0 if objective == "pareto" else results.run["gap"] is None
    assert "No plan finishes before" in results.run["notes"]
    assert objective == "pareto" or results.run["bound"] < results.run[objective]


def test_the_example_has_a_proven_front():
    results = run(read_input(EXAMPLE))
    assert (results.status, results.run["solutions"], results["findings"].height) == ("optimal", 10, 0)
    assert results["solutions"]["lateness"][0] > 0 > results.run["lateness"]
