"""The checker refuses each kind of wrong result."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from solvers.resources import Goal, ResourcesProblem, check, solve
from solvers.search import CheckError, Status
from tests.solvers.resources.oracle import SMALL_CASE

BUDGET = Goal("total", max_cost=14)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"agent": np.array([0, 0, 1])}, "two tasks"),
        ({"agent": np.array([0, 1, 3])}, "does not exist"),
        ({"agent": np.array([0, 1, -1])}, "left out"),
        ({"agent": np.array([0, 1])}, "number of tasks"),
        ({"agent": np.array([1, 2, 0])}, "its total is"),
        ({"full": np.array([1, 1])}, "twice"),
        ({"full": np.array([], np.int32), "partial": (2, Fraction(3))}, "out of range"),
        ({"total": Fraction(29)}, "its total is"),
        ({"cost": Fraction(13)}, "its cost is"),
        ({"is_proven": False}, "unproven"),
    ],
)
def test_a_wrong_plan(change, fault):
    result = solve(SMALL_CASE, BUDGET)
    with pytest.raises(CheckError, match=fault):
        check(SMALL_CASE, BUDGET, replace(result, plans=(replace(result.plan, **change),)))


@pytest.mark.parametrize(
    ("goal", "change", "fault"),
    [
        (Goal("total", max_cost=13), {}, "over max_cost"),
        (Goal("total", max_total=29), {}, "over max_total"),
        (BUDGET, {"bound": Fraction(30)}, "too high"),
        (BUDGET, {"bound": Fraction(29)}, "called optimal"),
        (BUDGET, {"chosen": 1}, "no plan is chosen"),
        (BUDGET, {"status": Status.INFEASIBLE, "bound": None}, "called infeasible"),
        (Goal("total", max_total=20), {"status": Status.INFEASIBLE, "bound": None}, "a lower total exists"),
    ],
)
def test_a_wrong_claim(goal, change, fault):
    with pytest.raises(CheckError, match=fault):
        check(SMALL_CASE, goal, replace(solve(SMALL_CASE, BUDGET), **change))


def test_a_wrong_front():
    goal = Goal("pareto")
    result = solve(SMALL_CASE, goal)
    faults = {
        "out of order": {"plans": result.plans[::-1]},
        "stops short": {"plans": result.plans[:-1]},
        "not the best by sum": {"chosen": len(result.plans) - 1},
    }
    for fault, change in faults.items():
        with pytest.raises(CheckError, match=fault):
            check(SMALL_CASE, goal, replace(result, **change))


def test_resource_for_an_idle_agent():
    problem, goal = ResourcesProblem([1], [5, 10], [1, 1], [1, 1], [1, 1]), Goal("total")
    result = solve(problem, goal)
    wasteful = replace(result.plan, full=np.array([0, 1]), cost=Fraction(2))
    with pytest.raises(CheckError, match="no work"):
        check(problem, goal, replace(result, plans=(wasteful,)))
