"""The exact search alone: on small problems the heuristics would otherwise do its work for it."""

import numpy as np
import pytest

from solvers.machines import branching, covering, pricing, solve
from solvers.machines.archive import criteria, schedule_of
from solvers.machines.construct import dispatch
from solvers.machines.sequences import Sequences
from solvers.machines.windows import Limits, just_before, windows_for
from tests.counting import counting
from tests.instances.shop import shop
from tests.solvers.machines.oracle import finish, points, small_problem, true_front


@pytest.fixture
def assert_decides(monkeypatch):
    def accept_if_on_time(windows, order, rng):
        yield 0
        return None if Sequences.of(windows, order).warp else order

    def search(problem, limits):
        windows, rng = windows_for(problem, limits), np.random.default_rng(0)
        return finish(branching.search_tree(windows, problem.speed, dispatch(problem), rng))

    def assert_decides(problem, front):
        """Return the number of points."""
        monkeypatch.setattr(branching, "polish", accept_if_on_time)
        for makespan, lateness in front:
            order = search(problem, Limits(makespan, lateness))
            assert criteria(schedule_of(problem, order)) == (makespan, lateness)
            sooner, less_late = just_before(makespan, problem), just_before(lateness, problem)
            assert isinstance(search(problem, Limits(sooner, lateness)), branching.Refutation)
            assert isinstance(search(problem, Limits(makespan, less_late)), branching.Refutation)
        return len(front)

    return assert_decides


def test_the_front_is_met_and_anything_better_refuted(assert_decides):
    with counting(points=70) as cases:
        for seed in range(100, 160):
            problem = small_problem(seed)
            cases["points"] += assert_decides(problem, true_front(problem))


def test_it_agrees_with_the_whole_solver_on_larger_problems(assert_decides):
    with counting(points=15) as cases:
        for seed in range(3):
            problem = shop(14, 4, 0.4, seed)
            cases["points"] += assert_decides(problem, points(solve(problem)))


def test_it_stays_exact_when_labels_are_merged(assert_decides, monkeypatch):
    monkeypatch.setattr(pricing, "MAX_LABELS", 4)
    with counting(points=17) as cases:
        for seed in range(200, 215):
            problem = small_problem(seed)
            cases["points"] += assert_decides(problem, true_front(problem))


def test_it_stays_exact_when_the_simplex_is_of_no_use(assert_decides, monkeypatch):
    def fail(self, allowed):
        yield 0
        return covering.Cover.UNKNOWN

    monkeypatch.setattr(covering.Covering, "solve", fail)
    with counting(points=23) as cases:
        for seed in range(300, 320):
            problem = small_problem(seed, max_jobs=4)
            cases["points"] += assert_decides(problem, true_front(problem))
