import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from solvers import flow, pareto
from solvers.flow.problem import NONE, Goal, make_problem
from solvers.flow.result import BLOCKED
from solvers.search import Status
from tests.instances.tuyttens import published_front, tuyttens


@pytest.fixture
def roy():
    """Example 6.2 of Roy and Slowinski (2005)."""
    return make_problem(
        np.array([0, 2, 5, 7, 10]),
        np.array([1, 2, 0, 1, 2, 1, 2, 0, 1, 2]),
        np.array([1, 3, 10, 5, 12, 0, 2, 7, 3, 0]),
        np.ones(3),
        option_group=np.array([NONE, NONE, NONE, NONE, 0, NONE, NONE, 1, NONE, 0]),
        max_capacity=np.array([1, 2, 2]),
        overload_cost=np.array([0, 15, 3]),
    )


def one_task(totals, costs):
    size = len(totals)
    return make_problem(
        np.array([0, size]), np.arange(size), np.array(totals), np.ones(size), option_cost=np.array(costs)
    )


def points(result):
    return [(plan.total, plan.cost) for plan in result.plans]


def test_the_papers_front_under_a_worst_of_seven(roy):
    result = pareto.solve(replace(roy, max_worst=7), Goal("pareto"))
    assert points(result) == [(8, 18), (15, 15), (17, 3)]
    assert [plan.is_supported for plan in result.plans] == [True, False, True]
    assert (result.status, result.chosen) == (Status.OPTIMAL, 2)


def test_the_papers_front_with_no_limit(roy):
    assert points(pareto.solve(roy, Goal("pareto"))) == [(8, 18), (11, 15), (13, 3)]


def test_the_papers_front_by_three_criteria(roy):
    triples = [(plan.worst, plan.total, plan.cost) for plan in pareto.solve(roy, Goal("pareto3")).plans]
    assert triples == [(5, 8, 18), (7, 15, 15), (7, 17, 3), (10, 11, 15), (10, 13, 3)]


def test_a_budget_reaches_an_unsupported_point(roy):
    result = pareto.solve(roy, Goal("total", max_cost=17))
    assert (points(result), result.bound) == ([(11, 15)], 11)


def test_a_budget_that_no_plan_keeps(roy):
    result = pareto.solve(roy, Goal("sum", max_cost=2))
    assert (result.status, result.least_cost, result.least_total) == (Status.INFEASIBLE, 3, None)
    assert (result.plan.cost, result.plan.option.tolist().count(BLOCKED)) == (0, 1)


@pytest.mark.parametrize("offset", [0, 10**6, 2**52])
def test_an_offset_hides_no_point(offset):
    result = pareto.solve(
        one_task(offset + np.array([0, 6, 6, 10]), offset + np.array([10, 6, 7, 0])), Goal("pareto")
    )
    assert points(result) == [(offset + total, offset + cost) for total, cost in [(0, 10), (6, 6), (10, 0)]]


def test_points_that_floats_cannot_tell_from_a_line():
    big = 2**52
    totals, costs = (
        [0, big // 4, big // 2, big // 2 + 2, big + 1],
        [big - 1, 3 * big // 4, big // 2 - 1, big // 2 - 2, 0],
    )
    result = pareto.solve(one_task(totals, costs), Goal("pareto"))
    assert points(result) == list(zip(totals, costs, strict=True))
    assert [plan.is_supported for plan in result.plans] == [True, False, True, False, True]


def test_the_weight_of_cost_moves_the_choice(roy):
    assert pareto.solve(roy, Goal("pareto", cost_weight=Fraction(1, 10))).chosen == 0


@pytest.mark.parametrize("point", [-1, 3])
def test_a_point_out_of_range_says_how_many_there_are(roy, point):
    with pytest.raises(IndexError, match="has 3 plans"):
        pareto.solve(roy, Goal("pareto", point=point))


def test_a_set_refuses_a_move_penalty(roy):
    with pytest.raises(ValueError, match="move_penalty"):
        pareto.solve(roy, Goal("pareto", move_penalty=1))


@pytest.mark.parametrize("objective", ["pareto", "pareto3", "leximin"])
def test_no_tasks(objective):
    problem = make_problem(np.array([0]), np.array([]), np.array([]), np.ones(1))
    assert points(pareto.solve(problem, Goal(objective, max_cost=0))) == [(0, 0)]


@pytest.mark.parametrize("size", [5, 10, 25, 50, 100])
def test_published_fronts(public_data, size):
    problem = tuyttens(public_data, size)
    result = pareto.solve(problem, Goal("pareto"))
    flow.check(problem, Goal("pareto"), result)
    assert (result.status, points(result)) == (Status.OPTIMAL, published_front(public_data, size))


def test_a_front_loads_no_general_solver():
    script = (
        "import sys; from tests.instances.campus import campus; from solvers import flow, pareto;"
        "pareto.solve(campus(60, 6, 3), flow.Goal('pareto'));"
        "print(sorted({'ortools', 'scipy.optimize'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"
