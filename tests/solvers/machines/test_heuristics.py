from fractions import Fraction

import numpy as np
import pytest

from solvers.machines.annealing import anneal
from solvers.machines.archive import criteria, schedule_of
from solvers.machines.construct import construct, dispatch, insert
from solvers.machines.sequences import Sequences
from solvers.machines.windows import Limits, windows_for
from tests.counting import counting
from tests.instances.shop import shop
from tests.solvers.machines.oracle import make

ON_TIME = Limits(Fraction(1000), Fraction(0))


def constructed(problem):
    return schedule_of(problem, construct(windows_for(problem, ON_TIME), problem.speed))


def test_construction_goes_by_release_while_no_job_is_urgent():
    assert constructed(make([4, 1], [0, 1], [20, 5], [1])).start.tolist() == [0, 4]


def test_construction_takes_an_urgent_job_first():
    assert constructed(make([4, 1], [0, 1], [20, 4], [1])).start.tolist() == [2, 1]


def test_construction_puts_a_job_where_it_ends_first():
    assert constructed(make([6, 2], [0, 0], [9, 10], [1, 3])).machine.tolist() == [1, 0]


@pytest.mark.parametrize(("last_due", "expected"), [(9, [2, 0, 1]), (8, None)])
def test_insertion_shifts_blocks_as_far_as_the_tightest_allows(last_due, expected):
    problem = make([2, 2, 5], [1, 4, 0], [20, last_due, 5], [1])
    windows = windows_for(problem, ON_TIME)
    sequences = Sequences.empty(windows)
    sequences.job[0, :2], sequences.length[0] = [0, 1], 2
    is_inserted = insert(windows, sequences, np.array([2], np.int32))
    assert (sequences.job[0].tolist() if is_inserted else None) == expected


def test_annealing_keeps_its_sums_true():
    with counting(on_time=2, late=5) as cases:
        for seed in range(10):
            problem = shop(70, 1 + seed % 4, 0.8, seed)
            order = dispatch(problem)
            limits = Limits(*(value - seed for value in criteria(schedule_of(problem, order))))
            windows = windows_for(problem, limits)
            sequences = Sequences.of(windows, order)
            anneal(windows, sequences, order.jobs, 3000, 5.0, 0.2, seed)
            placed = np.concatenate([jobs[:length] for jobs, length in zip(*sequences[:2], strict=True)])
            assert sorted(placed) == list(range(70))
            assert sequences.warp == Sequences.of(windows, sequences.order()).warp
            is_on_time = criteria(schedule_of(problem, sequences.order())).is_within(limits)
            assert (sequences.warp == 0) == is_on_time
            cases["on_time" if is_on_time else "late"] += 1


def test_dispatching_keeps_slow_machines_busy_when_late_arrivals_are_due_first():
    release = np.arange(400) * 2
    problem = make([60] * 400, release, 2000 - release, [10, 2, 2, 1])
    assert schedule_of(problem, dispatch(problem)).makespan < 1.05 * 400 * 60 / 15
