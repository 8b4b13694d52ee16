"""The solver against exhaustive enumeration, for the tests of its parts to share."""

import random
from dataclasses import replace
from fractions import Fraction

import numpy as np

from solvers.flow import Goal, check, solve
from solvers.flow.problem import NONE
from solvers.search import Status
from tests.solvers.flow import oracle

OBJECTIVES = ("sum", "total", "cost", "bottleneck", "leximin")


def with_copies(problem, seed):
    """The problem in which each task is a student who needs one to three different units."""
    rng = random.Random(seed)
    owner = np.repeat(np.arange(problem.num_tasks), [rng.choice([1, 2, 2, 3]) for _ in problem.pin])[:6]
    spans = [np.arange(problem.option_start[task], problem.option_start[task + 1]) for task in owner]
    options = np.concatenate(spans)
    return replace(
        problem,
        option_start=np.cumsum([0, *map(len, spans)]),
        option_unit=problem.option_unit[options],
        dissatisfaction=problem.dissatisfaction[options],
        option_cost=problem.option_cost[options],
        option_group=options.astype(np.int32),
        is_forbidden=problem.is_forbidden[options],
        is_move=problem.is_move[options],
        penalty=np.array([rng.choice([problem.penalty[task], problem.penalty[task], 2]) for task in owner]),
        pin=np.full(len(owner), NONE, np.int32),
        was_placed=np.array([problem.was_placed[task] and rng.random() < 0.7 for task in owner], np.bool_),
        capacity=problem.capacity + 1,
        max_capacity=problem.max_capacity + 1,
        pool_capacity=2 * problem.pool_capacity,
    )


def with_minimums(problem, seed):
    rng = np.random.default_rng(seed)
    min_load = rng.integers(1, 4, problem.num_units)
    most = np.maximum(problem.max_capacity, min_load)
    return replace(problem, min_load=min_load, max_capacity=most, can_close=rng.random(len(most)) < 0.9)


def assert_agrees(problem, seed):
    """Compare the solver with enumeration. Returns the sort of case: certified, searched or partial."""
    sort = "certified"
    rng = random.Random(seed)
    full = oracle.all_plans(problem)
    plans, key = (full, oracle.key) if full else (oracle.all_plans(problem, partial=True), oracle.partial_key)
    for objective in OBJECTIVES if full else [rng.choice(OBJECTIVES)]:
        weight = rng.choice([Fraction(1), Fraction(0), Fraction(2, 3), Fraction(5)])
        goal = Goal(objective, weight, move_penalty=rng.choice([0, 0, 2]))
        result = solve(problem, goal)
        assert result.status == (Status.OPTIMAL if full else Status.INFEASIBLE), (seed, goal)
        found = key(oracle.score(problem, result.plan.option), goal)
        assert found == min(key(plan, goal) for plan in plans), (seed, goal)
        assert result.certificate or problem.can_close.any()
        check(problem, goal, result)
        sort = sort if result.certificate else "searched"
    return sort if full else "partial"
