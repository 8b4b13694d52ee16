import polars as pl
import pytest

from flows.frames import solve
from tests.tables import errors, places, solve_folder, table, units

OPTIONS = "task unit dissatisfaction"


def test_tied_decimals_add_up_exactly():
    rows = [(task, unit, value) for task in "abc" for unit, value in zip("XYZ", (0.1, 0.2, 0.3), strict=True)]
    results = solve({"options": table(OPTIONS, *rows), "units": units(X=1, Y=1, Z=1)})
    assert results.run["total"] == results.run["bound"] == 0.6
    assert sorted(results["assignments"]["dissatisfaction"]) == [0.1, 0.2, 0.3]


def test_small_decimals_are_told_apart():
    options = table(OPTIONS, ("t", "A", 0.004), ("t", "B", 0.001))
    assert places(solve({"options": options, "units": units(A=1, B=1)})) == {"t": "B"}


def test_zeros_are_options_and_a_missing_pair_is_not():
    options = table(OPTIONS, ("a", "X", 0), ("a", "Y", 0), ("b", "X", 0))
    assert places(solve({"options": options, "units": units(X=1, Y=1)})) == {"a": "Y", "b": "X"}


def test_a_minimum_is_not_a_cost():
    options = table(OPTIONS, *[(t, u, v) for t in "abcd" for u, v in (("X", 0), ("Y", 10**6))])
    results = solve({"options": options, "units": table("unit capacity min_load", ("X", 4, 2), ("Y", 4, 2))})
    assert results["loads"]["load"].to_list() == [2, 2]


def test_totals_that_could_overflow_are_refused_with_the_limit_and_the_cell():
    options = table(OPTIONS, *[(f"t{n}", "X", 9 * 10**14 + (n == 4)) for n in range(12)])
    results = solve({"options": options, "units": units(X=12)})
    (finding,) = results["findings"].to_dicts()
    assert results.status == "invalid"
    assert "9,007,199,254,740,992" in finding["message"]
    assert (finding["column"], finding["value"]) == ("dissatisfaction", "900000000000001")


def test_overload_is_priced_step_by_step_and_the_last_step_repeats():
    options = table(f"{OPTIONS} cost", *[(f"t{n}", "X", 0, 0.5) for n in range(5)])
    room = table("unit capacity max_capacity overload_cost", ("X", 1, 10**9, "10|25"))
    results = solve({"options": options, "units": room})
    assert results["loads"].select("load", "overload", "cost").rows() == [(5, 4, 87.5)]
    assert results.run["cost"] == 87.5


def test_one_group_name_at_two_units_is_two_groups():
    options = table(f"{OPTIONS} group", *[(t, u, 0, "g") for t in "abc" for u in "XY"])
    results = solve({"options": options, "units": units(X=3, Y=3)})
    assert (results.status, results["loads"]["load"].to_list()) == ("infeasible", [1, 1])


def test_each_unplaced_task_has_its_reason():
    tables = {
        "options": table(OPTIONS, ("a", "X", 0), ("b", "X", 1), ("c", "X", 0)),
        "units": units(X=1),
        "tasks": table("task penalty", ("a", None), ("b", None), ("c", 2.5), ("d", None)),
    }
    results = solve(tables)
    assert results["assignments"].select("task", "dissatisfaction", "reason").rows() == [
        ("a", 0, None),
        ("b", None, "blocked"),
        ("c", 2.5, "rejected"),
        ("d", None, "no_options"),
    ]
    assert (results.run["assigned"], results.run["unassigned"], results.run["bound"]) == (1, 3, None)


def test_alternatives_over_the_chosen_plan_give_each_point():
    results = solve_folder("tasks", objective="pareto")
    assert results.run["solutions"] > 3
    for point in results["solutions"].to_dicts():
        other = results["alternatives"].filter(solution=point["solution"]).drop("solution")
        plan = pl.concat([other, results["assignments"].join(other, "task", "anti")])
        assert plan["dissatisfaction"].sum() == point["total"]
        assert other.is_empty() == point["chosen"]


@pytest.mark.parametrize("offset", [0, 10**6])
def test_an_unsupported_point_can_be_chosen(offset):
    values = {"A": (0, 10), "B": (6, 6), "C": (6, 7), "D": (10, 0)}
    options = table(f"{OPTIONS} cost", *[("t", u, d + offset, c + offset) for u, (d, c) in values.items()])
    tables = {"options": options, "units": units(A=1, B=1, C=1, D=1)}
    results = solve(tables, objective="pareto", point=2)
    assert (results.run["solutions"], places(results)) == (3, {"t": "B"})
    (message,) = errors(solve(tables, objective="pareto", point=4))
    assert "point" in message and "3" in message


def test_a_limit_between_two_values_rounds_down():
    tables = {
        "options": table(f"{OPTIONS} cost", ("t", "A", 0, 3), ("t", "B", 1, 2)),
        "units": units(A=1, B=1),
    }
    assert places(solve(tables, objective="total", max_cost=2.999)) == {"t": "B"}
    assert places(solve(tables, objective="total", max_cost=3)) == {"t": "A"}
