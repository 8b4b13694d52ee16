import polars as pl
import pytest

from flows.frames import solve
from tasks.examples import EXAMPLES
from tasks.lottery import draw_tasks
from tests.tables import choices, courses, errors, places, solve_into, table

pytestmark = pytest.mark.slow

OBJECTIVES = ["sum", "total", "cost", "bottleneck", "leximin", "pareto", "pareto3"]


def term(students=60):
    lists = pl.read_csv(EXAMPLES / "students" / "choices.csv").head(5 * students)
    rooms = lists.select("course").unique().sort("course")
    return {"choices": lists, "courses": rooms.with_columns(capacity=4, max_capacity=5, overload_cost=1)}


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_row_order_changes_nothing(objective):
    shuffled = {name: frame.sample(fraction=1, shuffle=True, seed=1) for name, frame in term().items()}
    first, second = (solve(tables, objective=objective, seed=3) for tables in (term(), shuffled))
    for name in ("assignments", "alternatives", "solutions", "loads"):
        assert first[name].drop("run_id").equals(second[name].drop("run_id"))


def test_the_seed_decides_between_equal_students():
    tables = {"choices": choices(a="X Y", b="X Y"), "courses": courses(X=1, Y=1)}
    wins = sum(places(solve(tables, seed=seed))["a"] == "X" for seed in range(30))
    assert 8 <= wins <= 22


def test_every_order_of_the_lottery_is_about_as_likely():
    tasks = pl.DataFrame({"task": list("abc")})
    orders = pl.Series(["".join(draw_tasks(tasks, "task", seed)["task"]) for seed in range(3000)])
    counts = orders.value_counts()["count"]
    assert len(counts) == 6 and counts.min() > 430 and counts.max() < 570


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_course_below_its_minimum_closes(objective):
    rooms = table("course capacity min_load can_close", ("X", 9, 3, True), ("Y", 9, 0, False))
    results = solve({"choices": choices(a="X Y", b="X Y"), "courses": rooms}, objective=objective)
    assert places(results) == {"a": "Y", "b": "Y"}
    assert results["loads"]["closed"].to_list() == [True, False]
    assert "1 course closed: X." in results.run["notes"]


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_pins_and_forbids_hold(objective):
    rules = table("student course rule", ("a", "Z", "pin"), ("b", "X", "forbid"))
    tables = {"choices": choices(a="X Y Z", b="X Y Z"), "courses": courses(X=2, Y=2, Z=2), "rules": rules}
    assert places(solve(tables, objective=objective)) == {"a": "Z", "b": "Y"}


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_rerun_with_another_seed_keeps_the_plan(objective, tmp_path):
    first = solve_into(tmp_path, term(), objective=objective)
    second = solve(term(), objective=objective, seed=99, previous=tmp_path)
    assert places(second) == places(first)
    assert second["changes"].is_empty()
    assert second.run["previous_run_id"] == first.run["run_id"]


def test_after_a_withdrawal_nobody_moves_without_a_gain(tmp_path):
    first = solve_into(tmp_path, term())
    for student in ("S001", "S002", "S003", "S004", "S005", "S006"):
        fewer = {**term(), "choices": term()["choices"].filter(pl.col("student") != student)}
        second = solve(fewer, previous=tmp_path)
        frozen = solve(fewer, previous=tmp_path, move_penalty=1000)
        assert frozen["changes"].is_empty()
        gain = frozen.run["total"] + frozen.run["cost"] - second.run["total"] - second.run["cost"]
        assert (gain > 0) == (second["changes"].height > 0)
        moved = {task for task, unit in places(second).items() if places(first)[task] != unit}
        assert set(second["changes"]["task"]) == moved


def test_changes_pair_the_course_given_up_with_the_one_gained(tmp_path):
    solve_into(tmp_path, {"choices": choices(a="X Y Z"), "courses": courses(X=1, Y=1, Z=1)}, demand=2)
    tables = {"choices": choices(a="X Y Z", new="Y Z"), "courses": courses(X=0, Y=2, Z=2)}
    results = solve(tables, demand=2, previous=tmp_path)
    assert results["changes"].select("task", "from_unit", "to_unit").rows() == [("a", "X", "Z")]


def test_a_previous_plan_that_is_not_there_is_refused(tmp_path):
    (message,) = errors(solve(term(), previous=tmp_path))
    assert "previous" in message and "not a result folder" in message


def test_a_partial_plan_gives_a_pinned_course_in_no_other_section():
    results = solve(
        {
            "choices": choices(bo="Art Bio"),
            "sections": table(
                "course section capacity", ("Art", "A1", 1), ("Art", "A2", 0), ("Bio", "B1", 1)
            ),
            "rules": table("student course section rule", ("bo", "Art", "A2", "pin")),
        },
        demand=2,
    )
    assert (results.status, results["enrolments"]["section"].to_list()) == ("infeasible", ["B1"])
