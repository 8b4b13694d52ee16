"""The tables and notes of a diagnosis, in the user's ids."""

import subprocess
import sys

import polars as pl
import pytest

from flows.frames import solve
from tests.tables import choices, courses, places, solve_folder, table


def members(results, block=1):
    return sorted(results["blocking"].filter(block=block).select("role", "id").rows())


def blocks(results):
    return results["blocking"].unique("block", maintain_order=True).select("cause", "shortfall").rows()


def repairs(results, *columns):
    return results["repairs"].select("change", *columns).rows()


def test_the_example_of_roy_and_slowinski():
    results = solve_folder("roy-blocked")
    assert (results.status, results.run["assigned"], blocks(results)) == ("infeasible", 4, [("group", 1)])
    tasks = [("task", f"t{number}") for number in range(1, 5)]
    assert members(results) == [("group", "Q12"), ("group", "Q13"), *tasks, ("unit", "p1")]
    assert places(results)["t5"] == "p2"  # so it is the paper's own initial flow
    release = "release_from_group"
    arcs = {"p2": [("allow", "t2"), ("allow", "t3"), (release, "t1"), (release, "t4")]}
    expected = {
        (1, "raise_capacity", None, "p1", 1, True),
        *((2, "allow", task, "p3", 0, True) for task in ("t1", "t3")),
        *((3, release, task, "p3", 0, True) for task in ("t2", "t4")),
        *((4, *arc, "p2", 1, False) for arc in arcs["p2"]),
        *((6, *arc, "p2", 0, True) for arc in arcs["p2"]),
    }
    actions = results["unblocking"].select("type", "change", "task", "unit", "extra_capacity", "minimal")
    assert (actions.height, actions["minimal"].sum(), set(actions.rows())) == (13, 9, expected)
    assert repairs(results, "unit", "amount", "price") == [("raise_capacity", "p1", 1, 1)]


def test_glasgow_within_the_third_choice(public_data):
    results = solve_folder(public_data / "glasgow-7", max_worst=2)
    assert (results.run["assigned"], sum(shortfall for _, shortfall in blocks(results))) == (43, 8)
    assert (
        "gives a full plan on its own: nobody below their 5th choice (max_worst = 4)." in results.run["notes"]
    )
    assert "Supervisor" in results.run["notes"] and results["repairs"]["price"].sum() == 8
    results = solve_folder(public_data / "glasgow-7", max_worst=2, price_seat="never")
    assert repairs(results, "setting", "amount") == [("raise_limit", "max_worst", 4)]


def test_three_who_list_one_course_are_one_block_among_twenty_who_fit():
    others = {f"s{number}": "B C" for number in range(20)}
    results = solve({"choices": choices(x="A", y="A", z="A", **others), "courses": courses(A=1, B=15, C=15)})
    assert members(results) == [("task", "x"), ("task", "y"), ("task", "z"), ("unit", "A")]
    assert blocks(results) == [("capacity", 2)]
    assert results.run["notes"].splitlines()[0] == (
        "3 students (x, y and z) can only go to A, which can take 1 of them: 2 too few. "
        "To place one more, add a seat to A; or offer one of them another course (2 could take one more)."
    )
    assert results["repairs"]["text"].to_list() == ["Add 2 seats to A (from 1 to 3)."]


def test_independent_blocks_come_largest_first_whatever_the_seed():
    tables = {"choices": choices(a="X", b="X", c="Y", d="Y", e="Y"), "courses": courses(X=1, Y=1)}
    first, second = (solve(tables, seed=seed) for seed in (1, 2))
    assert blocks(first) == [("capacity", 2), ("capacity", 1)] and ("unit", "Y") in members(first)
    assert first["blocking"].drop("run_id").equals(second["blocking"].drop("run_id"))


@pytest.mark.parametrize(("seats", "pool_seats"), [(0, 9), (9, 0)])
def test_a_course_with_no_seats_makes_nobody_compete(seats, pool_seats):
    tables = {
        "choices": choices(a="Z X", b="X", c="Z Y", d="Y", e="Y", f="Z", g="Z"),
        "courses": table("course capacity pool", ("X", 1, None), ("Y", 1, None), ("Z", seats, "P")),
        "pools": table("pool capacity", ("P", pool_seats)),
    }
    results = solve(tables)
    found = ["".join(name for _, name in members(results, block)) for block in (1, 2, 3)]
    assert found == ["P" * (not pool_seats) + names for names in ("cdeYZ", "fgZ", "abXZ")]
    assert ("The pool P has no seats." in results.run["notes"]) == (not pool_seats)


def test_minimums_that_too_few_can_reach_name_both_courses():
    rooms = table("course capacity min_load", ("A", 4, 2), ("B", 4, 2))
    results = solve({"choices": choices(a="A B", b="A B", c="A B"), "courses": rooms})
    assert (results.status, blocks(results)) == ("infeasible", [("min_load", 1)])
    assert "A and B together need at least 4 students (min_load), but only 3" in results.run["notes"]
    assert repairs(results, "amount") == [("lower_minimum", 1)] and results["unblocking"].is_empty()


def test_minimums_that_their_pool_cannot_hold():
    rooms = table("course capacity min_load pool", ("A", 4, 2, "P"), ("B", 4, 2, "P"), ("C", 9, 0, None))
    lists = choices(**dict.fromkeys("abcde", "A B C"))
    results = solve({"choices": lists, "courses": rooms, "pools": table("pool capacity", ("P", 3))})
    assert "The pool P holds 3, but the min_load of A and B takes 1 more." in results.run["notes"]
    assert repairs(results, "pool", "amount") == [("raise_pool", "P", 1)]


def test_a_course_that_can_neither_run_nor_close():
    rooms = table("course capacity min_load can_close", ("A", 9, 9, True), ("B", 9, 0, False))
    results = solve({"choices": choices(a="A", b="A B"), "courses": rooms})
    assert "a needs a course; and A has at least 9 students or closes (min_load)." in results.run["notes"]
    assert members(results) == [("rule", "min_load A"), ("task", "a"), ("unit", "A")]
    assert repairs(results, "task", "unit") == [("allow", "a", "B")]


def test_students_with_no_choices_are_told_of_together():
    roster = table("student", *[(name,) for name in "abc"])
    results = solve({"choices": choices(a="X"), "courses": courses(X=5), "students": roster})
    assert blocks(results) == [("no_options", 1)] * 2 and places(results)["a"] == "X"
    assert "2 students have no options: b and c." in results.run["notes"]
    assert "set unranked" in results.run["notes"]


def test_a_student_who_needs_two_courses_is_one_member_with_one_action_for_each_course():
    results = solve({"choices": choices(a="A"), "courses": courses(A=5, B=5)}, demand=2)
    assert blocks(results) == [("group", 1)] and members(results) == [("group", "a"), ("task", "a")]
    assert "a needs 2 seats but can only go to A, which can give 1" in results.run["notes"]
    assert results["unblocking"].select("change", "task", "unit").rows() == [("allow", "a", "B")]
    assert repairs(results, "task", "unit") == [("allow", "a", "B")]


def test_a_new_option_is_only_for_a_course_that_runs_in_the_slot():
    rows = [("a", "A", 1, "am"), ("b", "A", 1, "am"), ("b", "P", 1, "pm"), ("c", "B", 1, "am")]
    results = solve({"choices": table("student course rank slot", *rows), "courses": courses(A=1, B=5, P=5)})
    allowed = results["unblocking"].filter(change="allow").select("task", "slot", "unit").rows()
    assert sorted(allowed) == [("a", "am", "B"), ("b", "am", "B")]


def test_a_block_says_when_it_is_about_only_some_of_a_students_seats():
    rows = [("a", "A", 1, "am"), ("a", "P", 1, "pm"), ("b", "A", 1, "am"), ("b", "P", 1, "pm")]
    results = solve({"choices": table("student course rank slot", *rows), "courses": courses(A=2, P=1)})
    assert "2 students (a and b) can only go to P in slot pm, which can take 1" in results.run["notes"]
    rules = table("student course rule", ("a", "X", "pin"), ("b", "X", "pin"))
    tables = {"choices": choices(a="X Y Z", b="X Y Z"), "courses": courses(X=1, Y=2, Z=2), "rules": rules}
    notes = solve(tables, demand=2, price_seat="never").run["notes"]
    assert "can only go to X for 2 of the seats needed, and can get 1 there: 1 too few." in notes
    assert "To place one more, drop the pin of a or b." in notes


def test_two_pins_on_one_seat_are_both_named():
    rules = table("student course rule", ("a", "X", "pin"), ("b", "X", "pin"))
    tables = {"choices": choices(a="X Y", b="X Y"), "courses": courses(X=1, Y=1), "rules": rules}
    results = solve(tables, price_seat="never")
    assert blocks(results) == [("pins", 1)] and "Rules pin a to X and b to X." in results.run["notes"]
    drops = results["unblocking"].filter(change="drop_rule").select("task", "unit").rows()
    assert sorted(drops) == [("a", "X"), ("b", "X")] and repairs(results, "unit") == [("drop_rule", "X")]


def test_a_forbidden_pair_is_never_a_new_option():
    rules = table("student course rule", ("a", "Y", "forbid"), ("b", "Y", "forbid"))
    results = solve(
        {"choices": choices(a="X", b="X"), "courses": courses(X=1, Y=1), "rules": rules}, price_seat="never"
    )
    assert results["unblocking"]["change"].to_list() == ["raise_capacity"] and results["repairs"].is_empty()
    assert "No repair exists" in results.run["notes"] and "price_seat" in results.run["notes"]


def test_a_task_that_may_be_rejected_is_not_blocked():
    roster = table("student penalty", ("c", 9))
    results = solve({"choices": choices(a="X", b="X", c="X"), "courses": courses(X=1), "students": roster})
    assert members(results) == [("task", "a"), ("task", "b"), ("unit", "X")]


def test_actions_past_the_size_are_counted():
    results = solve({"choices": choices(a="X", b="X"), "courses": courses(X=1, Y=1, Z=1)}, max_actions=2)
    assert results["unblocking"]["change"].to_list() == ["raise_capacity", "allow"]
    assert "lists 2 of 5 single changes that would each place one more" in results.run["notes"]
    assert solve({"choices": choices(a="X", b="X"), "courses": courses(X=1)}, max_actions=0)[
        "unblocking"
    ].is_empty()


def test_absurd_prices_cost_only_the_repair():
    results = solve(
        {"choices": choices(a="X", b="X"), "courses": courses(X=1)}, price_seat=1e-6, price_option=1e15
    )
    assert blocks(results) == [("capacity", 1)] and "too far apart" in results.run["notes"]


def trade_off():
    rooms = table("course capacity max_capacity overload_cost", ("X", 1, 2, 2.5), ("Y", 1, 1, 0))
    return {"choices": choices(a="X Y", b="X Y"), "courses": rooms}


def test_a_limit_that_cannot_be_met_gives_the_least_that_can():
    results = solve({"choices": choices(a="X Y", b="X Y"), "courses": courses(X=1, Y=1)}, max_total=0.5)
    assert repairs(results, "setting", "amount") == [("raise_limit", "max_total", 1)]
    assert "No full plan keeps within max_total 0.5. The least that works is 1." in results.run["notes"]


def test_of_two_limits_that_clash_one_is_raised():
    results = solve(trade_off(), max_total=0, max_cost=0)
    assert repairs(results, "setting", "amount") == [("raise_limit", "max_total", 1)]
    assert "There is one with max_total 1 or max_cost 2.5." in results.run["notes"]


@pytest.mark.parametrize("objective", ["sum", "cost", "leximin", "pareto"])
def test_every_objective_is_diagnosed_and_values_its_seats(objective):
    assert blocks(solve({"choices": choices(a="X", b="X"), "courses": courses(X=1)}, objective=objective))
    loads = solve(trade_off(), objective=objective)["loads"]
    assert dict(loads.select("unit", "seat_value").rows()) == {"X": 1, "Y": 0}


def test_a_seat_is_valued_in_the_users_units():
    loads = solve(trade_off(), cost_weight=0.12)["loads"]
    assert dict(loads.select("unit", "seat_value").rows()) == {"X": 0.3, "Y": 0}


def test_a_seat_has_no_value_where_it_could_not_be_exact():
    closing = trade_off()["courses"].with_columns(min_load=pl.Series([2, 0]), can_close=True)
    for results in solve(trade_off(), max_cost=9), solve({**trade_off(), "courses": closing}):
        assert results.status == "optimal" and results["loads"]["seat_value"].null_count() == 2


def test_valuing_seats_imports_no_other_solver():
    code = "import sys, tasks.diagnosis; print({'networkx', 'ortools', 'scipy.sparse'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
