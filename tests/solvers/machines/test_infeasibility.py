from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

from solvers.machines import Goal, check, solve
from solvers.machines.infeasibility import find_overload, is_crowded, preemptive_overload
from solvers.machines.result import Overload
from solvers.machines.windows import Limits, windows_for
from tests.counting import counting
from tests.solvers.machines.oracle import make, small_problem, true_front


def test_no_test_refutes_limits_that_can_be_met():
    with counting(points=50) as cases:
        for seed in range(400, 440):
            problem = small_problem(seed, max_jobs=5)
            for point in true_front(problem):
                assert not is_crowded(windows_for(problem, Limits(*point)))
                assert preemptive_overload(problem, Limits(*point)) is None
                cases["points"] += 1


def is_short_when_split(problem, jobs):
    speeds = sorted(problem.speed, reverse=True)
    open_jobs = [sum(problem.release[j] <= time < problem.due[j] for j in jobs) for time in range(20)]
    return sum(problem.work[j] for j in jobs) > sum(sum(speeds[:number]) for number in open_jobs)


def test_the_flow_finds_jobs_that_do_not_fit_whenever_some_exist():
    with counting(overloaded=15, fitting=25) as cases:
        for seed in range(60):
            rng = np.random.default_rng(seed)
            release, length = rng.integers(0, 4, 5), rng.integers(1, 6, 5)
            problem = make(
                length * rng.integers(1, 4, 5), release, release + length, [3, *rng.integers(1, 4, 2)]
            )
            subsets = (jobs for size in range(1, 6) for jobs in combinations(range(5), size))
            found = preemptive_overload(problem, Limits(Fraction(100), Fraction(0)))
            assert (found is not None) == any(is_short_when_split(problem, jobs) for jobs in subsets)
            assert found is None or is_short_when_split(problem, found)
            cases["fitting" if found is None else "overloaded"] += 1


@pytest.mark.parametrize(
    ("columns", "overload"),
    [
        (([1, 9], [0, 2], [9, 6], [1, 2]), Overload("alone", (1,), 2, 6, 9, 8)),
        (([0], [5], [3], [2]), Overload("alone", (0,), 5, 3, 0, -4)),
        (([4, 4, 5, 1], [1, 1, 1, 0], [5, 5, 5, 50], [1, 2]), Overload("energy", (0, 1, 2), 1, 5, 13, 12)),
        (([2, 7], [4, 0], [6, 10], [1]), Overload("energy", (0, 1), 4, 6, 4, 2)),
        (([10, 10, 1], [0, 0, 7], [1, 1, 9], [10, 5, 5]), Overload("preemptive", (0, 1), 0, 1, 20, 15)),
    ],
    ids=["too long", "due before release", "too many", "a job that must overlap", "one fast machine"],
)
def test_an_overload_names_its_window_and_jobs(columns, overload):
    problem = make(*columns)
    result = solve(problem)
    check(problem, Goal(), result)
    assert result.overload == overload


def test_three_crowded_jobs_are_found_among_thousands():
    release = np.append(np.arange(5000) * 10, [12_345] * 3)
    problem = make([3] * 5003, release, release + 4, [1, 1])
    assert find_overload(problem) == Overload("energy", (5000, 5001, 5002), 12_345, 12_349, 9, 8)


def test_lateness_that_only_the_search_can_prove_has_no_overload():
    result = solve(make([2, 2, 2], [0, 0, 0], [3, 3, 3], [1, 1]))
    assert (result.lateness_bound, result.overload) == (1, None)
