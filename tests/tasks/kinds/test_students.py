import itertools
import random
from collections import Counter

import pytest

from flows.frames import solve
from tasks.folder import read_results, read_used_previous, read_validated
from tasks.kinds.flow.placed import restore
from tests.counting import counting
from tests.solvers.flow.oracle import score
from tests.tables import choices, courses, errors, pairs, places, solve_into, table


def test_a_first_choice_without_seats_gives_the_second():
    results = solve({"choices": choices(a="X Y"), "courses": courses(X=0, Y=1)})
    assert results["assignments"].select("unit", "rank", "dissatisfaction").rows() == [("Y", 2, 1)]


def test_scores_count_down_from_the_tables_highest():
    scores = table("student course score", ("a", "X", 9.5), ("b", "X", 4), ("b", "Y", 4), ("b", "Z", -1))
    results = solve({"choices": scores, "courses": courses(X=1, Y=0, Z=1)})
    assert results["assignments"].select("rank", "dissatisfaction").rows() == [(1, 0), (2, 10.5)]


def test_rank_costs_change_the_plan():
    tables = {"choices": choices(a="X Y Z", b="Y Z", c="X Y"), "courses": courses(X=1, Y=1, Z=1)}
    assert solve(tables, rank_costs=[0, 1, 9]).run["worst"] == 1
    assert places(solve(tables, rank_costs="0,5,6")) == {"a": "Z", "b": "Y", "c": "X"}


def test_a_student_without_choices_has_a_row_and_the_others_are_placed():
    tables = {
        "choices": choices(a="X"),
        "courses": courses(X=2),
        "students": table("student", ("a",), ("b",)),
    }
    assert solve(tables)["assignments"].select("unit", "reason").rows() == [("X", None), (None, "no_options")]
    assert solve(tables, unranked=7.5)["assignments"].select("unit", "rank", "dissatisfaction").rows() == [
        ("X", 1, 0),
        ("X", None, 7.5),
    ]


def test_nobody_gets_a_course_twice():
    results = solve({"choices": choices(a="X"), "courses": courses(X=5)}, demand=2)
    assert results.status == "infeasible"
    assert results["assignments"].select("unit", "reason").rows() == [("X", None), (None, "blocked")]


def test_slots_need_different_courses_and_unranked_keeps_to_the_slot():
    rows = [("a", "X", 1, "am"), ("a", "X", 1, "pm"), ("b", "Y", 1, "am"), ("b", "Z", 1, "pm")]
    tables = {"choices": table("student course rank slot", *rows), "courses": courses(X=2, Y=1, Z=2, W=9)}
    assert solve(tables).run["unassigned"] == 1
    assert solve(tables, unranked=3)["assignments"].select("task", "slot", "unit").rows() == [
        ("a", "am", "X"),
        ("a", "pm", "Z"),
        ("b", "am", "Y"),
        ("b", "pm", "Z"),
    ]


def test_lists_that_would_fill_the_memory_are_refused():
    lists = table("student course rank", *[(f"s{n}", "c0", 1) for n in range(8000)])
    many = table("course capacity", *[(f"c{n}", 1) for n in range(8000)])
    (message,) = errors(solve({"choices": lists, "courses": many}, unranked=1))
    assert "unranked" in message and "60,000,000" in message


def restored(folder):
    return restore(read_validated(folder), read_used_previous(folder), read_results(folder))


def random_term(rng):
    names = "WXYZ"[: rng.randint(2, 4)]
    lists = {s: rng.sample(names, rng.randint(len(names) - 1, len(names))) for s in "abc"}
    demand = {student: rng.randint(0, 2) for student in lists}
    capacity = {name: rng.randint(1, 3) for name in names}
    rules = {
        (student, rng.choice(lists[student])): rng.choice(["pin", "forbid"])
        for student in lists
        if demand[student] and rng.random() < 0.4
    }
    tables = {
        "choices": choices(**{student: " ".join(wanted) for student, wanted in lists.items()}),
        "courses": courses(**capacity),
        "students": table("student demand", *demand.items()),
    }
    if rules:
        tables["rules"] = table("student course rule", *[(*pair, rule) for pair, rule in rules.items()])
    plans = []
    for picks in itertools.product(*(itertools.combinations(lists[s], demand[s]) for s in lists)):
        plan = {(student, course) for student, held in zip(lists, picks, strict=True) for course in held}
        fits = all(load <= capacity[course] for course, load in Counter(c for _, c in plan).items())
        if fits and all((pair in plan) == (rule == "pin") for pair, rule in rules.items()):
            plans.append((plan, sum(lists[student].index(course) for student, course in plan)))
    return tables, plans, demand


def check_random_term(seed, tmp_path):
    rng = random.Random(seed)
    before = set(pairs(solve_into(tmp_path / "before", random_term(rng)[0])))
    tables, plans, demand = random_term(rng)
    results = solve_into(tmp_path / "after", tables, previous=tmp_path / "before", move_penalty=1.5)
    assert results.status == ("optimal" if plans else "infeasible")
    if not plans:
        return results.status

    def moves(plan):
        had, kept = (Counter(student for student, _ in part) for part in (before, before & plan))
        return sum(min(had[student], demand[student]) - kept[student] for student in had)

    best = min(total + 1.5 * moves(plan) for plan, total in plans)
    assert results.run["total"] + 1.5 * moves(set(pairs(results))) == results.run["bound"] == best
    model, plan = restored(tmp_path / "after")
    again = score(model.problem, plan.option)
    assert (again.total, again.moves) == (plan.total, moves(set(pairs(results))))
    assert model.problem.is_usable[plan.option].all()
    return results.status


@pytest.mark.slow
def test_demand_rules_and_moves_agree_with_enumeration(tmp_path):
    with counting(optimal=8, infeasible=1) as cases:
        cases.update(check_random_term(seed, tmp_path / str(seed)) for seed in range(12))
