"""Every objective against exhaustive enumeration, on small problems that mix all features."""

import numpy as np
import pytest

from solvers.flow import make_problem
from tests.solvers.flow import oracle
from tests.solvers.flow.agreement import assert_agrees, with_twins


@pytest.mark.parametrize("first", range(0, 180, 60))
def test_mixed_features(first):
    for seed in range(first, first + 60):
        assert_agrees(oracle.random_problem(seed), seed)


@pytest.mark.parametrize("feature", oracle.FEATURES)
def test_each_feature_alone(feature):
    for seed in range(8):
        assert_agrees(oracle.random_problem(seed, [feature], min_tasks=3), seed)


def test_students_who_need_several_courses():
    for seed in range(50):
        assert_agrees(with_twins(oracle.random_problem(seed, max_tasks=3), seed), seed)


def test_large_values_stay_exact():
    for seed in range(20):
        assert_agrees(oracle.random_problem(seed, offset=10**15), seed)


@pytest.mark.parametrize(("num_tasks", "num_units"), [(0, 0), (0, 2), (2, 0)])
def test_no_tasks_or_no_units(num_tasks, num_units):
    nothing = np.zeros(0)
    problem = make_problem(np.zeros(num_tasks + 1), nothing, nothing, np.ones(num_units))
    assert_agrees(problem, 0)
