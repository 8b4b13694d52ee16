"""The exact search alone: on small problems the heuristics would otherwise do its work for it."""

import numpy as np
import pytest

from solvers.machines import covering, pricing, solve, tree
from solvers.machines.archive import criteria, schedule_of
from solvers.machines.construct import dispatch
from solvers.machines.sequences import sequences_of, total_excess
from solvers.machines.windows import Limits, just_before, windows_for
from tests.instances.shop import shop
from tests.solvers.machines.oracle import finish, points, small_problem, true_front


@pytest.fixture
def assert_decides(monkeypatch):
    def accept_if_on_time(windows, order, rng):
        yield 0
        return None if total_excess(sequences_of(windows, order)) else order

    def search(problem, limits):
        windows, rng = windows_for(problem, limits), np.random.default_rng(0)
        return finish(tree.search_tree(windows, problem.speed, dispatch(problem), rng))

    def assert_decides(problem, front):
        monkeypatch.setattr(tree, "polish", accept_if_on_time)
        for makespan, lateness in front:
            order = search(problem, Limits(makespan, lateness))
            assert criteria(schedule_of(problem, order)) == (makespan, lateness)
            assert isinstance(
                search(problem, Limits(just_before(makespan, problem), lateness)), tree.Impossible
            )
            assert isinstance(
                search(problem, Limits(makespan, just_before(lateness, problem))), tree.Impossible
            )

    return assert_decides


@pytest.mark.parametrize("seed", range(100, 160))
def test_the_front_is_met_and_anything_better_refuted(seed, assert_decides):
    problem = small_problem(seed)
    assert_decides(problem, true_front(problem))


@pytest.mark.parametrize("seed", range(3))
def test_it_agrees_with_the_whole_solver_on_larger_problems(seed, assert_decides):
    problem = shop(14, 4, 0.4, seed)
    assert_decides(problem, points(solve(problem)))


@pytest.mark.parametrize("seed", range(200, 215))
def test_it_stays_exact_when_labels_are_merged(seed, assert_decides, monkeypatch):
    monkeypatch.setattr(pricing, "MAX_LABELS", 4)
    problem = small_problem(seed)
    assert_decides(problem, true_front(problem))


@pytest.mark.parametrize("seed", range(300, 320))
def test_it_stays_exact_when_the_simplex_is_of_no_use(seed, assert_decides, monkeypatch):
    def fail(self, allowed):
        yield 0
        return covering.Cover.UNKNOWN

    monkeypatch.setattr(covering.Covering, "solve", fail)
    problem = small_problem(seed, max_jobs=4)
    assert_decides(problem, true_front(problem))
