"""The kind `workers`, from the user's tables to the result tables."""

import itertools
from collections import Counter
from fractions import Fraction

import numpy as np
import polars as pl
import pytest

from allotflow.cli import main
from flows.frames import solve
from solvers.search import Search
from tasks.kinds.workers import KIND
from tasks.read import from_frames
from tasks.validate import validate
from tests.counting import counting
from tests.tables import errors, places, solve_folder, table


def times(**by_worker):
    """times(A=[1, None]) is the worker A, who does t1 in 1 and cannot do t2."""
    rows = [(w, f"t{t}", time) for w, own in by_worker.items() for t, time in enumerate(own, 1)]
    return pl.DataFrame(rows, {"worker": pl.String, "task": pl.String, "time": pl.Float64}, orient="row")


def rules(*rows):
    return table("task worker rule", *(row.split() for row in rows))


def solution_of(tables, **settings):
    """The kind's steps alone, which is quick enough for many runs."""
    model = KIND.build(validate(from_frames(tables), settings), None)
    solution = KIND.solve(model, Search(seed=settings.get("seed", 0)))
    KIND.verify(model, solution)
    return model, solution


@pytest.mark.parametrize(
    ("example", "objective", "makespan"),
    [
        ("chauvet-table-1", "bottleneck", 5),
        ("chauvet-table-1", "makespan", 5),
        ("chauvet-table-4", "bottleneck", 5),
        ("chauvet-table-4", "makespan", 3),
    ],
)
def test_the_papers_tables(example, objective, makespan):
    run = solve_folder(example, objective=objective).run
    assert (run["status"], run["makespan"], run["bound"]) == ("optimal", makespan, makespan)


def test_the_crew_keeps_its_absence_limits_and_rules():
    results = solve_folder("crew")
    load = dict(results["loads"].select("unit", "load").iter_rows())
    assert (results.status, results.run["assigned"]) == ("optimal", 50)
    assert load["MECH-3"] == 0 and load["ELEC-1"] <= 4 and load["HELP-2"] <= 5
    assert places(results)["Rewire panel 1"] == "ELEC-1"
    assert places(results)["Service compressor 2"] != "MECH-4"


def test_start_end_and_busy_time_are_exact_decimals():
    results = solve({"times": times(A=[0.2, 0.1, None, 0], B=[9, 9, 0.25, None], C=[9, 9, 9, 9])})
    assert results["assignments"].select("task", "unit", "start", "end").rows() == [
        ("t1", "A", 0.1, 0.3),
        ("t2", "A", 0, 0.1),
        ("t3", "B", 0, 0.25),
        ("t4", "A", 0, 0),
    ]
    loads = results["loads"].select("unit", "load", "capacity", "busy_time").rows()
    assert loads == [("A", 3, None, 0.3), ("B", 1, None, 0.25), ("C", 0, None, 0)]
    assert (results.run["total"], results.run["worst"], results.run["cost"]) == (0.55, None, None)
    assert results.run["notes"] == "The finishing time, 0.3, is set by worker A (tasks t4, t2 and t1)."


@pytest.mark.parametrize("objective", ["makespan", "bottleneck"])
def test_zeros_are_times_and_blanks_are_not(objective):
    results = solve({"times": times(A=[0, None], B=[0, 0])}, objective=objective)
    assert places(results)["t2"] == "B"
    assert (results.status, results.run["makespan"], results.run["bound"]) == ("optimal", 0, 0)


def check_random_day(seed):
    rng, objective = np.random.default_rng(seed), ("makespan", "bottleneck")[seed % 2]
    crew, tasks = "ABCDE"[: 3 + 2 * (seed % 2)], range(5 - 2 * (seed % 2))
    cell = {
        (w, t): Fraction(int(rng.integers(9)), 10)
        for w in crew
        for t in tasks
        if rng.random() < 0.85 or t == 0
    }
    roster = [(w, bool(rng.random() < 0.85), (None, 1, 2, 3)[rng.integers(4)]) for w in crew]
    pin, forbid = (list(cell)[place] for place in rng.choice(len(cell), 2, replace=False))
    most = {w: is_in * (1 if seed % 2 else limit or 9) for w, is_in, limit in roster}
    values = []
    for plan in itertools.product(crew, repeat=len(tasks)):
        used = set(zip(plan, tasks, strict=True))
        if used <= set(cell) and pin in used and forbid not in used and Counter(plan) <= Counter(most):
            loads = [sum(cell[pair] for pair in used if pair[0] == w) for w in crew]
            values.append((float(max(loads)), float(sum(loads))))
    tables = {
        "times": times(**{w: [float(cell[w, t]) if (w, t) in cell else None for t in tasks] for w in crew}),
        "workers": table("worker available max_tasks", *roster),
        "rules": rules(f"t{pin[1] + 1} {pin[0]} pin", f"t{forbid[1] + 1} {forbid[0]} forbid"),
    }
    outcome = KIND.tabulate(*solution_of(tables, objective=objective))
    assert outcome.status == ("optimal" if values else "infeasible")
    assert not values or outcome.tables["solutions"].select("makespan", "total").row(0) == min(values)
    return outcome.status


@pytest.mark.slow
def test_agrees_with_enumeration_under_all_controls():
    with counting(optimal=10, infeasible=2) as cases:
        cases.update(map(check_random_day, range(20)))


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{}, {"objective": "bottleneck"}, {"method": "greedy"}])
def test_row_order_changes_nothing_and_the_seed_is_fair(settings):
    tied, wins = times(A=[1, 1], B=[2, 2]), 0
    roster = table("worker max_tasks", ("A", 1), ("B", 1))
    for seed in range(16):
        plans = [
            KIND.tabulate(*solution_of(tables, seed=seed, **settings)).tables["assignments"]
            for tables in ({"times": tied, "workers": roster}, {"times": tied[::-1], "workers": roster[::-1]})
        ]
        assert plans[0].equals(plans[1])
        wins += plans[0]["unit"][0] == "A"
    assert 4 <= wins <= 12


def test_the_greedy_rule_is_optimal_only_if_it_meets_its_bound():
    results = solve({"times": times(A=[1, 1, 2], B=[1, 1, 2])}, method="greedy")
    assert (results.status, results.run["makespan"], results.run["bound"]) == ("feasible", 3, 2)
    assert "greedy" in results.run["notes"]
    assert solve_folder("chauvet-table-1", objective="makespan", method="greedy").status == "optimal"


def test_the_greedy_rule_refuses_max_total_by_name():
    (message,) = errors(solve({"times": times(A=[1])}, method="greedy", max_total=5))
    assert "max_total" in message and "greedy" in message


@pytest.mark.parametrize("objective", ["makespan", "bottleneck"])
def test_max_total_is_a_hard_limit(objective):
    tables = {"times": times(A=[0.1, 0.4], B=[0.4, 0.5])}
    runs = [solve(tables, objective=objective, max_total=limit).run for limit in (0.8, 0.79)]
    assert [(run["status"], run["makespan"]) for run in runs] == [("optimal", 0.4), ("optimal", 0.5)]
    results = solve(tables, objective=objective, max_total=0.45)
    least = 0.5 if objective == "makespan" else 0.6
    assert (results.status, results.run["total"], results.run["bound"]) == ("infeasible", 0.1, None)
    assert results["repairs"].select("change", "setting", "amount").rows() == [
        ("raise_limit", "max_total", least)
    ]


def test_a_task_that_nobody_can_do_leaves_the_others_placed():
    results = solve({"times": times(A=[1, None], B=[2, None])})
    assert results.status == "infeasible"
    assert results["assignments"].select("unit", "end", "reason").rows() == [
        ("A", 1, None),
        (None, None, "no_options"),
    ]


@pytest.mark.parametrize("settings", [{}, {"objective": "bottleneck"}, {"method": "greedy"}])
def test_a_partial_plan_finishes_as_early_as_it_can(settings):
    results = solve({"times": times(A=[1, 1, None], B=[1.5, 1.5, None])}, **settings)
    assert (results.status, results.run["assigned"], results.run["makespan"]) == ("infeasible", 2, 1.5)


def test_more_tasks_than_workers_under_bottleneck_points_to_makespan():
    results = solve({"times": times(A=[1, 2, 3])}, objective="bottleneck")
    assert "3 tasks for 1 worker. Use the objective makespan" in results.run["notes"]


def test_with_everyone_absent_there_is_no_finishing_time():
    results = solve({"times": times(A=[1, 2]), "workers": table("worker available", ("A", False))})
    assert (results.status, results.run["assigned"], results.run["makespan"]) == ("infeasible", 0, None)
    assert results["repairs"].select("change", "unit", "amount").rows() == [("raise_capacity", "A", 2)]


def test_clashing_pins_are_named():
    tables = {"times": times(A=[1, 1], B=[1, 1]), "rules": rules("t1 A pin", "t2 A pin")}
    assert solve(tables).status == "optimal"
    results = solve(tables, objective="bottleneck")
    assert results.status == "infeasible"
    assert {"t1", "t2", "A"} <= set(results["blocking"]["id"])
    assert set(results["unblocking"].select("change", "task").rows()) == {
        ("drop_rule", "t1"),
        ("drop_rule", "t2"),
    }


@pytest.mark.parametrize(
    ("objective", "roster", "change", "unit"),
    [
        ("makespan", [("A", True, 1), ("B", False, None), ("C", True, None)], "raise_capacity", "AB"),
        ("bottleneck", [("A", True, None), ("B", False, None), ("C", True, None)], "raise_capacity", "B"),
        ("bottleneck", [("A", True, None), ("C", True, None)], "allow", "C"),
    ],
)
def test_the_repair_suits_a_crew_and_can_be_applied(tmp_path, objective, roster, change, unit):
    tables = {
        "times": times(**{w: [None, None] if w == "C" else [1, 2] for w, *_ in roster}),
        "workers": table("worker available max_tasks", *roster),
    }
    for name, frame in tables.items():
        frame.write_csv(tmp_path / f"{name}.csv")
    (tmp_path / "allot.toml").write_text(f'objective = "{objective}"')
    (repair,) = solve_folder(tmp_path)["repairs"].iter_rows(named=True)
    assert repair["change"] == change and repair["unit"] in unit
    assert main(["repair", str(tmp_path), "--out", str(tmp_path / "mended")]) == 0
    assert solve_folder(tmp_path / "mended").status == "optimal"


@pytest.mark.parametrize("last", [1, None], ids=["full plan", "partial plan"])
def test_times_that_could_overflow_are_refused(last):
    (message,) = errors(solve({"times": times(A=[*[1e15] * 10, last])}))
    assert "exact" in message
