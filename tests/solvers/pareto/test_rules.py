"""Pareto sets and limits with side rules, `min_placed` and tiers, against trying every plan."""

import functools
import itertools
import random
from dataclasses import replace

import numpy as np
import pytest

from solvers import flow, pareto
from solvers.flow.problem import NONE, Goal
from solvers.flow.rules.barred import Busy
from solvers.flow.rules.people import Apart
from solvers.flow.rules.units import Sizes
from solvers.search import Search, Status
from tests.counting import counting
from tests.solvers.flow import oracle
from tests.solvers.pareto.agreement import assert_agrees, assert_claims_are_true, keeps_rules
from tests.solvers.pareto.problems import contested, limited_goal

SORTS = ("rules", "unfilled", "tiers", "all", "barred")
OBJECTIVES = ("pareto", "pareto3", "sum", "total", "cost", "bottleneck", "leximin", "fair")


def with_sort(problem, seed, sort):
    rng = np.random.default_rng(seed)
    problem = oracle.with_people(problem, seed, max_tasks=5)
    if sort == "unfilled":
        problem = replace(problem, min_placed=problem.num_requests - 1)
    size = rng.integers(1, 4, (problem.num_people, problem.num_units))
    rules = {
        "rules": (
            Apart(np.zeros(2, np.int64), np.array([0, problem.num_people - 1])),
            Sizes(
                size[problem.person[problem.option_task], problem.option_unit],
                rng.choice([NONE, 3, 5], problem.num_units),
            ),
        )[problem.num_people < 2 :],
        "barred": (Busy(np.arange(problem.num_options)[::7], np.arange(problem.num_options)[::7]),),
    }
    return replace(
        problem,
        side_rules=rules.get("rules" if sort == "all" else sort, ()),
        min_placed=problem.min_placed if sort in ("unfilled", "all") else None,
        tier=problem.tier if sort in ("tiers", "all") else None,
    )


@functools.cache
def ruled(seed):
    """A problem of one of the `SORTS` whose set has several points, and all its plans."""
    for attempt in itertools.count(1000 * seed):
        problem = with_sort(contested(attempt), attempt, SORTS[seed % len(SORTS)])
        plans = [plan for plan in oracle.all_plans(problem) if keeps_rules(problem, plan)]
        if len(oracle.front((plan.total, plan.cost) for plan in oracle.in_the_running(plans, Goal()))) > 1:
            return problem, plans


def slowly(*seeds):
    return pytest.param(range(*seeds), marks=pytest.mark.slow)


@pytest.mark.parametrize("seeds", [range(5), slowly(5, 60)], ids=len)
def test_sets(seeds):
    with counting(points=4 * len(seeds), unsupported=len(seeds) // 10) as cases:
        for seed, objective in itertools.product(seeds, ("pareto", "pareto3")):
            problem, plans = ruled(seed)
            result = assert_agrees(problem, Goal(objective, point=(None, 1)[seed % 2]), plans)
            cases["points"] += len(result.plans)
            cases["unsupported"] += sum(not plan.is_supported for plan in result.plans)


@pytest.mark.parametrize("seeds", [range(16), slowly(16, 140)], ids=len)
def test_limits(seeds):
    with counting(optimal=len(seeds) // 2, infeasible=len(seeds) // 16) as cases:
        for seed in seeds:
            problem, plans = ruled(seed % (5 if seed < 16 else 60))
            goal = limited_goal(seed, OBJECTIVES[seed % 8], plans, may_fail=seed % 3 == 0)
            cases[assert_agrees(problem, goal, plans).status.value] += 1


@pytest.mark.parametrize("seeds", [range(5), slowly(5, 60)], ids=len)
def test_a_stopped_search_claims_only_what_is_true(seeds, monkeypatch):
    with counting(feasible=len(seeds) // 2) as cases:
        for seed, looks in itertools.product(seeds, (0, 10, 40)):
            (problem, plans), count = ruled(seed), itertools.count(random.Random(seed).randint(0, 9))
            goal = limited_goal(seed, OBJECTIVES[seed % 3], plans) if seed % 2 else Goal("pareto")
            monkeypatch.setattr(
                Search, "remaining", property(lambda _, c=count, n=looks: 60.0 * (next(c) < n))
            )
            result = pareto.solve(problem, goal)
            flow.check(problem, goal, result)
            assert_claims_are_true(problem, goal, result, oracle.within_limits(plans, goal))
            cases[result.status.value] += 1


def test_a_partial_plan_keeps_the_limits_when_seats_are_short():
    """The second task has no option, and the first could only be placed at a cost."""
    problem = flow.make_problem(
        np.array([0, 1, 1]), np.zeros(1), np.zeros(1), np.ones(1), option_cost=np.array([5])
    )
    result = flow.solve(problem, Goal(max_cost=0))
    assert (result.status, result.plan.cost, result.plan.is_proven) == (Status.INFEASIBLE, 0, True)
