"""Seat values, against adding the seat and trying every plan."""

import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from solvers.diagnosis import seats
from solvers.diagnosis.inputs import make_input
from solvers.diagnosis.seats import UNKNOWN, seat_values
from solvers.flow.problem import Goal, make_problem
from solvers.search import CheckError, TooLargeError
from tests.counting import counting
from tests.solvers.diagnosis.changes import random_input
from tests.solvers.flow.oracle import FEATURES, all_plans, key, random_problem


def check_values(inputs, goal, seed):
    """Check the value of every seat, and return the sorts of case that came up."""
    problem, plans = inputs.problem, all_plans(inputs.problem)
    if not plans:
        return []
    best = min(key(plan, goal)[0] for plan in plans)
    plan = random.Random(seed).choice([plan for plan in plans if key(plan, goal)[0] == best])
    values = seat_values(inputs, goal, np.array(plan.option, np.int32))
    for unit, value in enumerate(values):
        seat = np.arange(problem.num_units) == unit
        wider = replace(problem, capacity=problem.capacity + seat, max_capacity=problem.max_capacity + seat)
        gain = best - min(key(plan, goal)[0] for plan in all_plans(wider))
        assert Fraction(int(value), goal.cost_weight.denominator) == gain
    return ["feasible"] + ["gain"] * bool(values.any())


def test_a_seat_is_worth_what_adding_it_gains():
    with counting(feasible=140, gain=25) as cases:
        for seed in range(400):
            problem = random_problem(seed, [name for name in FEATURES if name != "closing"])
            goal = Goal(
                "sum", [Fraction(1), Fraction(0), Fraction(3, 2)][seed % 3], move_penalty=seed % 4 // 2
            )
            cases.update(check_values(make_input(problem), goal, seed))


def test_students_with_several_courses():
    with counting(feasible=35, gain=15) as cases:
        for seed in range(60):
            given = random_input(seed, ("pools", "rules", "minimums"), shape=["copies", "slots"][seed % 2])
            given.penalty = dict.fromkeys(given.penalty, 6)
            cases.update(check_values(given.inputs(), Goal(), seed))


def pooled():
    """Two tasks want unit 0, and the second is in unit 1, of the same full pool."""
    return make_input(
        make_problem([0, 2, 4], [0, 1, 0, 1], [0, 9, 0, 4], [1, 1], unit_pool=[0, 0], pool_capacity=[2])
    )


def test_a_seat_in_a_full_pool_is_filled_from_the_same_pool(monkeypatch):
    assert seat_values(pooled(), Goal(), np.array([0, 3])).tolist() == [4, 0]
    monkeypatch.setattr(seats, "POOL_SEARCH_STEPS", 0)
    assert seat_values(pooled(), Goal(), np.array([0, 3])).tolist() == [UNKNOWN, UNKNOWN]


def test_a_plan_that_is_not_the_best_is_a_fault():
    with pytest.raises(CheckError):
        seat_values(pooled(), Goal(), np.array([1, 2]))


def test_weights_that_could_overflow_are_refused():
    with pytest.raises(TooLargeError):
        seat_values(pooled(), Goal(cost_weight=Fraction(1, 10**18)), np.array([0, 3]))
