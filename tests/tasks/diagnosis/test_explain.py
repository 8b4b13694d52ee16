"""Explanations, from a result folder alone."""

import pytest

from schemas.findings import InvalidInputError
from solvers.search import UndecidedError
from tasks.explain import explain
from tests.tables import choices, courses, places, solve_into, table


@pytest.fixture
def why(tmp_path):
    def ask(tables, task, unit=None, **settings):
        solve_into(tmp_path / "out", tables, **settings)
        return "\n".join(explain(tmp_path / "out", task, unit))

    return ask


def term(**more):
    """The best plan gives a its second choice, since b's and c's next ones are far worse."""
    rows = [("a", "X", 1), ("a", "W", 2), ("b", "X", 1), ("b", "Y", 3), ("c", "Y", 1), ("c", "Z", 4)]
    return {"choices": table("student course rank", *rows), "courses": courses(W=1, X=1, Y=1, Z=1), **more}


@pytest.mark.parametrize("objective", ["sum", "bottleneck", "pareto3"])
def test_who_holds_the_seat_and_what_the_chain_costs(why, objective):
    assert why(term(), "a", "X", objective=objective).splitlines() == [
        "a has W (2nd choice).",
        "",
        "Why not X (1st choice)?",
        "  X is full: 1 of 1 seat taken.",
        "  Held by b (1st choice).",
        "  The cheapest way:",
        "    1. a moves from W (2nd choice) to X (1st choice).",
        "    2. b moves from X (1st choice) to Y (3rd choice).",
        "    3. c moves from Y (1st choice) to Z (4th choice).",
        "  That takes the worst dissatisfaction from 1 to 3 and the total dissatisfaction from 1 to 5.",
    ]


def test_leximin_names_the_level_that_decides(why):
    assert "the number at dissatisfaction 3 from 0 to 1" in why(term(), "a", "X", objective="leximin")


def test_without_a_unit_each_better_option_is_explained(why):
    assert why(term(), "a") == why(term(), "a", "X")
    assert why(term(), "b") == "b has X (1st choice).\nNo other option is liked better."
    assert why(term(), "b", "X").endswith("So b did get X.")
    assert why(term(), "b", "Z").endswith("Z is not among the options of b, so no plan could give it.")


def test_a_tie_is_put_down_to_the_lottery(why, tmp_path):
    tables = {"choices": choices(a="X Y", b="X Y"), "courses": courses(X=1, Y=1)}
    loser = next(task for task, unit in places(solve_into(tmp_path / "first", tables)).items() if unit == "Y")
    assert "that plan is just as good. The lottery (seed 0) chose between them: " in why(tables, loser)
    for move_penalty in (0, 3):
        answer = why(tables, loser, previous=tmp_path / "first", move_penalty=move_penalty)
        assert answer.endswith("That takes the moves since the previous plan from 0 to 2.")


def test_the_rule_or_limit_that_forbids_it(why):
    def rule(*row):
        return table("student course rule", row)

    assert "A rule forbids it (row" in why(term(rules=rule("a", "X", "forbid")), "a", "X")
    assert "A rule forbids Z to a (row" in why(term(rules=rule("a", "Z", "forbid")), "a", "Z")
    assert "A rule pins a to W" in why(term(rules=rule("a", "W", "pin")), "a", "X")
    assert "The limit rules it out: nobody below their 3rd choice (max_worst = 2)." in why(
        term(), "c", "Z", max_worst=2
    )
    answer = why(term(rules=rule("b", "X", "pin")), "a", "X")
    assert "Held by b (1st choice, pinned)." in answer and "No full plan gives it to a." in answer
    assert answer.endswith("A rule pins b to X.")
    assert "There is one with max_total 5." in why(term(), "a", "X", max_total=2)
    assert "Raise them as the table repairs says" in why(term(), "a", "W", max_total=0.5, max_cost=0)


def test_a_closed_course_opens_with_those_who_follow(why):
    rooms = table("course capacity min_load can_close", ("X", 5, 2, True), ("Y", 5, 0, False))
    rows = [("a", "X", 1), ("a", "Y", 2), ("b", "Y", 1), ("b", "X", 5)]
    answer = why({"choices": table("student course rank", *rows), "courses": rooms}, "a")
    for words in ("X is closed", "b moves from Y (1st choice) to X (5th choice)", "X opens.", "from 1 to 4"):
        assert words in answer


def test_groups_pools_and_rejections(why):
    options = table("task unit dissatisfaction group", ("t", "U", 3, "g"), ("u", "U", 0, "g"))
    tables = {
        "options": options,
        "units": table("unit capacity pool", ("U", 2, "P")),
        "pools": table("pool capacity", ("P", 1)),
        "tasks": table("task penalty", ("t", 4.5), ("u", 6)),
    }
    answer = why(tables, "t")
    assert answer.startswith("t has no unit: rejected, at a penalty of 4.5.")
    for words in ("Its pool P is full", "The group g takes one, and that is u.", "at a penalty of 6."):
        assert words in answer


def test_in_a_partial_plan_somebody_else_is_left_out(why):
    rows = [("a", "X", 2), ("b", "X", 1)]
    answer = why({"choices": table("student course rank", *rows), "courses": courses(X=1)}, "a")
    assert "1. a gets X (2nd choice).\n    2. b loses X (1st choice) and is left out." in answer


def test_a_student_with_two_courses_gives_up_just_one(why):
    rows = [("a", "X", 1), ("a", "Y", 2), ("a", "Z", 3), ("b", "X", 1), ("b", "Y", 2), ("b", "Z", 9)]
    answer = why(
        {"choices": table("student course rank", *rows), "courses": courses(X=1, Y=2, Z=2)}, "a", demand=2
    )
    assert answer.startswith("a has Y (2nd choice) and Z (3rd choice).")
    assert (
        "1. a moves from Z (3rd choice) to X (1st choice).\n    2. b moves from X (1st choice) to Z" in answer
    )


def test_a_course_given_in_another_slot(why):
    rows = [("a", "X", 1, "am"), ("a", "X", 1, "pm"), ("a", "Y", 2, "pm")]
    answer = why({"choices": table("student course rank slot", *rows), "courses": courses(X=5, Y=5)}, "a")
    assert "Why not X (1st choice) in slot pm?\n  It was given in another slot" in answer


def test_students_who_need_nothing_or_more_than_they_listed(why):
    roster = table("student demand", ("a", 0), ("b", 2))
    tables = {"choices": choices(a="X", b="X"), "courses": courses(X=5), "students": roster}
    assert why(tables, "a") == "a has a demand of 0, and so gets no course."
    assert why(tables, "b").endswith("needs 1 more: no full plan exists.\nThere is no other option.")


def test_a_search_without_a_verdict_claims_nothing(why, monkeypatch):
    def time_out(*_):
        raise UndecidedError

    monkeypatch.setattr("tasks.kinds.flow.explain.solve", time_out)
    assert why(term(), "a").endswith("before a full plan that gives it was found or ruled out.")


def test_an_unknown_id_gets_a_suggestion(why):
    tables = {"choices": choices(S001="Statistics"), "courses": courses(Statistics=1)}
    with pytest.raises(InvalidInputError, match=r'no course "Statistcs"\. Did you mean "Statistics"'):
        why(tables, "S001", "Statistcs")
    with pytest.raises(InvalidInputError, match=r'no student "s001"\. Did you mean "S001"'):
        why(tables, "s001")


def test_workers(why):
    rows = [("W1", "T1", 4), ("W1", "T2", 3), ("W2", "T2", 5), ("W3", "T2", 1), ("W4", "T2", 2)]
    tables = {
        "times": table("worker task time", *rows),
        "workers": table("worker available", ("W3", False), ("W1", True), ("W2", True), ("W4", True)),
        "rules": table("task worker rule", ("T2", "W4", "forbid")),
    }
    assert why(tables, "T2").splitlines() == [
        "T2 went to W2, who takes 5 for it.",
        *("", "Why not W3?", "  W3 is not available."),
        *("", "Why not W4?", "  A rule forbids it."),
        *("", "Why not W1?", "  W1 would take 3 for it, and has 1 task (T1), busy for 4."),
        "  With it that would be 7, above the makespan of 5.",
    ]
    assert "so T1 would have to go to somebody else" in why(tables, "T2", "W1", objective="bottleneck")
    assert "W2 has no time for T1" in why(tables, "T1", "W2")


def test_resources_and_machines_say_where_the_task_went(why):
    agents = table("agent base_cost rate max_resource resource_price", ("A", 10, 2, 4, 3))
    answer = why({"agents": agents, "tasks": table("task weight", ("T", 5))}, "T")
    assert answer.startswith("T went to A, with a resource of 4.") and "tasks and students" in answer
    jobs = {
        "jobs": table("job work release due", ("J", 6, 1, 9)),
        "machines": table("machine speed", ("M", 2)),
    }
    assert why(jobs, "J", "M").startswith("J went to M, from 1 to 4.")
