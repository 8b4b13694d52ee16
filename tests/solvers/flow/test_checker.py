"""The checker must refuse whatever is wrong, whatever prices come with it."""

import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from solvers.flow import FlowResult, Goal, Plan, check, make_problem, solve
from solvers.flow.result import BLOCKED, REJECTED
from solvers.search import CheckError, Status
from tests.solvers.flow import oracle
from tests.solvers.flow.agreement import OBJECTIVES, with_copies


def plan_of(score):
    return Plan(np.array(score.option, np.int32), score.worst, score.total, score.cost)


def shaken(prices, rng):
    def shake(values):
        return None if values is None else values + np.array([rng.choice([-1, 0, 0, 1]) for _ in values], int)

    return prices and replace(
        prices, unit=shake(prices.unit), pool=shake(prices.pool), task=shake(prices.task)
    )


def test_no_prices_prove_a_plan_that_is_not_the_best():
    refused = 0
    for seed in range(120):
        rng = random.Random(seed)
        problem = oracle.random_problem(seed, oracle.FLOW_FEATURES, max_tasks=4)
        problem, goal = with_copies(problem, seed) if seed % 8 == 0 else problem, Goal(rng.choice(OBJECTIVES))
        result = solve(problem, goal)
        is_partial = result.status == Status.INFEASIBLE
        key = oracle.partial_key if is_partial else oracle.key
        best = key(oracle.score(problem, result.plan.option), goal)
        worse = [plan for plan in oracle.all_plans(problem, is_partial) if key(plan, goal) > best]
        for plan in sorted(worse, key=lambda plan: key(plan, goal))[:3]:
            first = plan.worst if goal.objective == "leximin" else key(plan, goal)[0]
            honest = result.certificate
            forged = replace(
                honest, stages=[shaken(prices, rng) for prices in honest.stages], cut=shaken(honest.cut, rng)
            )
            for certificate in (honest, forged):
                with pytest.raises(CheckError):
                    check(
                        problem,
                        goal,
                        replace(result, plans=(plan_of(plan),), bound=first, certificate=certificate),
                    )
                refused += 1
    assert refused > 300


def two_by_two(**features):
    return make_problem(
        np.array([0, 2, 4]), np.array([0, 1, 0, 1]), np.array([1, 2, 1, 2]), np.array([2, 1]), **features
    )


@pytest.mark.parametrize(
    ("features", "plan", "fault"),
    [
        ({}, ([0], 1, 1, 0), "number of tasks"),
        ({}, ([0, 0], 1, 2, 0), "not its own"),
        ({}, ([1, 3], 2, 4, 0), "maximum capacity"),
        ({}, ([0, REJECTED], 1, 1, 0), "is rejected"),
        ({}, ([0, BLOCKED], 1, 1, 0), "is blocked"),
        ({}, ([0, 2], 2, 2, 0), "worst"),
        ({}, ([0, 2], 1, 3, 0), "total"),
        ({"max_capacity": [2, 2], "overload_cost": [0, 5]}, ([1, 3], 2, 4, 0), "cost"),
        ({"option_group": [0, -1, 0, -1]}, ([0, 2], 1, 2, 0), "group"),
        ({"unit_pool": [0, -1], "pool_capacity": [1]}, ([0, 2], 1, 2, 0), "pool"),
        ({"is_forbidden": [1, 0, 0, 0]}, ([0, 2], 1, 2, 0), "forbidden"),
        ({"pin": [1, -1]}, ([0, 2], 1, 2, 0), "pin"),
        ({"min_load": [0, 1]}, ([0, 2], 1, 2, 0), "minimum"),
        ({"min_load": [2, 0], "can_close": [1, 0]}, ([0, 3], 2, 3, 0), "minimum"),
        ({"max_worst": 1}, ([0, 3], 2, 3, 0), "max_worst"),
    ],
)
def test_each_broken_rule_is_named(features, plan, fault):
    result = FlowResult(Status.FEASIBLE, (Plan(np.array(plan[0]), *plan[1:]),), bound=Fraction(0))
    with pytest.raises(CheckError, match=fault):
        check(two_by_two(**features), Goal(), result)


@pytest.mark.parametrize(
    ("change", "goal", "fault"),
    [
        ({"bound": Fraction(1)}, Goal(), "above its bound"),
        ({"bound": Fraction(3)}, Goal(), "bound is missing or above"),
        ({"status": Status.INFEASIBLE}, Goal(), "called infeasible"),
        ({}, Goal(max_total=1), "max_total"),
    ],
)
def test_a_false_claim_is_named(change, goal, fault):
    with pytest.raises(CheckError, match=fault):
        check(two_by_two(), goal, replace(solve(two_by_two()), **change))


@pytest.mark.parametrize(
    ("options", "chosen", "fault"),
    [
        ([0, 1, 3], 0, None),
        ([0, 1, 2, 3], 0, "dominates"),
        ([1, 0], 1, "rising"),
        ([0, 1, 3], 1, "best by sum"),
    ],
)
@pytest.mark.parametrize("objective", ["pareto", "pareto3"])
def test_a_pareto_set(objective, options, chosen, fault):
    points = np.array([(0, 10), (6, 6), (6, 7), (10, 0)])
    problem = make_problem(np.array([0, 4]), np.arange(4), points[:, 0], np.ones(4), option_cost=points[:, 1])
    plans = tuple(plan_of(oracle.score(problem, [option])) for option in options)
    result = FlowResult(Status.OPTIMAL, plans, chosen)
    if fault is None:
        assert check(problem, Goal(objective), result) is None
    else:
        with pytest.raises(CheckError, match=fault):
            check(problem, Goal(objective), result)
