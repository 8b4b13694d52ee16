"""Units that can close, by each of the methods that decide on them."""

import numpy as np
import pytest

from solvers.flow import Goal, check, closing, make_problem, solve
from solvers.search import Search, Status
from tests.counting import counting
from tests.instances.flow_shapes import thin_term
from tests.solvers.flow import oracle
from tests.solvers.flow.agreement import OBJECTIVES, assert_agrees, with_copies, with_minimums


@pytest.fixture(params=["tree", "general", "general without a first plan"])
def method(request, monkeypatch):
    monkeypatch.setattr(closing, "MAX_MODEL_VALUE" if request.param == "tree" else "SMALL_TREE", -1)
    if request.param != "general":
        monkeypatch.setattr(closing, "dive", lambda state: None)


@pytest.mark.usefixtures("method")
def test_agrees_with_enumeration():
    with counting(searched=3, partial=5) as cases:
        for seed in range(20):
            problem = oracle.random_problem(seed, min_tasks=3)
            cases[
                assert_agrees(
                    with_minimums(with_copies(problem, seed) if seed % 5 == 0 else problem, seed), seed
                )
            ] += 1


def test_a_course_with_too_few_applicants_closes():
    problem = make_problem(
        np.array([0, 2, 4]),
        np.array([0, 1, 0, 1]),
        np.array([0, 1, 0, 1]),
        np.array([5, 5]),
        min_load=np.array([3, 0]),
        can_close=np.array([True, False]),
    )
    assert solve(problem).plan.option.tolist() == [1, 3]


def test_numbers_beyond_cpsat_are_left_to_the_tree(monkeypatch):
    monkeypatch.setattr(closing, "SMALL_TREE", -1)
    with counting(searched=3, partial=5) as cases:
        for seed in range(30):
            cases[
                assert_agrees(
                    with_minimums(oracle.random_problem(seed, min_tasks=4, offset=10**15), seed), seed
                )
            ] += 1


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_time_limit_leaves_a_plan_and_a_true_bound(objective):
    problem, goal = thin_term(240, 24), Goal(objective)
    hurried, proven = solve(problem, goal, Search(time_limit=0)), solve(problem, goal)
    assert (hurried.status, proven.status) == (Status.FEASIBLE, Status.OPTIMAL)
    assert hurried.bound <= proven.bound
    check(problem, goal, hurried)
    check(problem, goal, proven)


def test_loads_that_cannot_add_up_are_infeasible_at_any_time_limit():
    """Seven tasks do not fill units that take exactly two."""
    two = np.full(5, 2)
    problem = make_problem(
        np.arange(8) * 5, np.tile(np.arange(5), 7), np.zeros(35), two, min_load=two, can_close=two > 0
    )
    hurried, proven = solve(problem, search=Search(time_limit=0)), solve(problem)
    check(problem, Goal(), hurried)
    assert (hurried.status, proven.status) == (Status.INFEASIBLE, Status.INFEASIBLE)
    assert (proven.plan.option >= 0).sum() == 6 and proven.plan.is_proven
