"""The Pareto search and the objectives under limits, against trying every plan."""

from dataclasses import replace

import pytest

from solvers import flow, pareto
from solvers.flow.problem import Goal
from solvers.pareto import knapsack_bound, ranking, triangle
from tests.counting import counting
from tests.solvers.flow import oracle
from tests.solvers.pareto.agreement import assert_agrees
from tests.solvers.pareto.problems import front_by_loads, limited_goal, midsize, solvable

SINGLE = ["sum", "total", "cost", "bottleneck", "leximin"]
SETS = ["pareto", "pareto3"]
SIZES = {"small": {}, "offset": {"offset": 10**12}, "decimals": {"scale": 10**6}, "huge": {"scale": 10**13}}


@pytest.mark.parametrize("objective", SETS)
@pytest.mark.parametrize("sizes", SIZES.values(), ids=SIZES)
def test_sets(objective, sizes):
    with counting(unsupported=5) as cases:
        for seed in range(15):
            problem, plans = solvable(seed, **sizes)
            result = assert_agrees(problem, Goal(objective), plans)
            cases["unsupported"] += sum(not plan.is_supported for plan in result.plans)


@pytest.mark.parametrize("objective", SETS)
def test_a_chosen_point_has_the_fewest_moves(objective):
    with counting(moved=10) as cases:
        for seed in range(25):
            problem, plans = solvable(seed)
            size = len(oracle.front((plan.total, plan.cost) for plan in plans))
            result = assert_agrees(problem, Goal(objective, point=seed % size), plans)
            cases["moved"] += oracle.score(problem, result.plan.option).moves > 0


@pytest.mark.parametrize("objective", SINGLE + SETS)
def test_limits(objective):
    with counting(binding=25) as cases:
        for seed in range(30):
            problem, plans = solvable(seed % 15, **list(SIZES.values())[seed % 4])
            goal = limited_goal(seed, objective, plans)
            assert_agrees(problem, goal, plans)
            cases["binding"] += len(oracle.within_limits(plans, goal)) < len(plans)


def test_limits_that_no_plan_keeps():
    with counting(infeasible=15) as cases:
        for seed in range(30):
            problem, plans = solvable(seed, max_tasks=5)
            goal = limited_goal(seed, (SINGLE + SETS)[seed % 7], plans, may_fail=True)
            result = assert_agrees(problem, goal, plans)
            cases["infeasible"] += result.least_total is not None or result.least_cost is not None


def test_the_oracles_own_problems_many_of_them_infeasible():
    with counting(optimal=12, infeasible=15) as cases:
        for seed in range(40):
            cases[assert_agrees(oracle.random_problem(seed), Goal(SETS[seed % 2])).status.value] += 1


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 6, 9])
def test_midsize_fronts_with_every_aid_at_work(seed, monkeypatch):
    """Small searches end before the knapsack or a local search would start, so both start at once here."""
    problem, goal = midsize(seed), Goal("pareto")
    expected = front_by_loads(problem)
    monkeypatch.setattr(ranking, "TIGHTEN_WORK", 1)
    monkeypatch.setattr(triangle, "TURN", 20)
    for cells in (knapsack_bound.MAX_CELLS, 300):
        monkeypatch.setattr(knapsack_bound, "MAX_CELLS", cells)
        result = pareto.solve(problem, goal)
        flow.check(problem, goal, result)
        assert [(plan.total, plan.cost) for plan in result.plans] == expected
    total, cost = expected[len(expected) // 2]
    assert pareto.solve(problem, replace(goal, objective="total", max_cost=cost)).plan.total == total
