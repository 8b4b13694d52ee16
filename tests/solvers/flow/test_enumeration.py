"""Every objective against exhaustive enumeration, on small problems that mix all features."""

import numpy as np
import pytest

from solvers.flow import make_problem
from tests.counting import counting
from tests.solvers.flow import oracle
from tests.solvers.flow.agreement import assert_agrees, with_copies


@pytest.mark.parametrize("first", range(0, 180, 60))
def test_mixed_features(first):
    with counting(certified=15, partial=15) as cases:
        for seed in range(first, first + 60):
            cases[assert_agrees(oracle.random_problem(seed), seed)] += 1


@pytest.mark.parametrize("feature", oracle.FEATURES)
def test_each_feature_alone(feature):
    with counting(certified=2) as cases:
        for seed in range(8):
            cases[assert_agrees(oracle.random_problem(seed, [feature], min_tasks=3), seed)] += 1


def test_students_who_need_several_courses():
    with counting(certified=10, partial=10) as cases:
        for seed in range(50):
            cases[assert_agrees(with_copies(oracle.random_problem(seed, max_tasks=3), seed), seed)] += 1


def test_large_values_stay_exact():
    with counting(certified=5, partial=5) as cases:
        for seed in range(20):
            cases[assert_agrees(oracle.random_problem(seed, offset=10**15), seed)] += 1


@pytest.mark.parametrize(("num_tasks", "num_units"), [(0, 0), (0, 2), (2, 0)])
def test_no_tasks_or_no_units(num_tasks, num_units):
    nothing = np.zeros(0)
    problem = make_problem(np.zeros(num_tasks + 1), nothing, nothing, np.ones(num_units))
    assert_agrees(problem, 0)
