"""The parts of the general method, each against enumeration."""

import itertools

import numpy as np
import pytest
from scipy import sparse

from solvers.flow import Goal, check, make_problem, solve
from solvers.flow.integer import Form, Program, minimise, minimiser
from solvers.flow.integer.cuts import share_cuts
from solvers.flow.integer.relaxation import DualBound
from solvers.flow.reachable import least_blocked
from solvers.flow.rules.base import UNBOUNDED, Rows
from solvers.search import Search, Status, TooLargeError
from tests.counting import counting
from tests.instances.ruled import term_with_rules


def random_program(seed, scale=1):
    """Six variables of up to 2, four rows of any sort, and the cost of each solution."""
    rng = np.random.default_rng(seed)
    upper, matrix = rng.integers(1, 3, 6), rng.integers(-3, 5, (4, 6)) * (rng.random((4, 6)) < 0.7)
    middle = matrix @ rng.integers(0, upper + 1) + rng.integers(-1, 2, 4)
    low, high = middle - rng.choice([0, 2, UNBOUNDED], 4), middle + rng.choice([0, 2, UNBOUNDED], 4)
    sides = (np.where(np.abs(side) > UNBOUNDED // 2, np.sign(side) * UNBOUNDED, side) for side in (low, high))
    program = Program(0 * upper, upper, sparse.csr_array(matrix), *sides, np.arange(6), 1 + 0 * upper)
    points = np.array(list(itertools.product(*map(range, upper + 1))))
    is_solution = ((low <= points @ matrix.T) & (points @ matrix.T <= high)).all(axis=1)
    return program, rng.integers(-9, 10, 6) * scale + rng.integers(0, 2, 6), points[is_solution]


@pytest.mark.parametrize("scale", [1, 10**15])
def test_any_duals_give_a_true_bound_and_a_true_core(scale):
    with counting(solvable=10, ruled_out=10) as cases:
        for seed in range(20):
            program, cost, solutions = random_program(seed, scale)
            bound = DualBound.of(program, cost, np.random.default_rng(seed).normal(0, scale, 4))
            core, outside = bound.core(program, int(np.median(np.abs(bound.reduced_cost))))
            for point in solutions:
                assert cost @ point >= (bound.least() if core.admits(point) else outside) >= bound.least(), (
                    seed
                )
                cases["ruled_out"] += not core.admits(point)
            cases["solvable"] += len(solutions) > 0


@pytest.mark.slow
def test_the_method_for_large_programs_finds_the_minimum_or_that_there_is_none(monkeypatch):
    monkeypatch.setattr(minimiser, "SMALL_PROGRAM", -1)
    monkeypatch.setattr(minimiser, "FIRST_CORE", 1)
    with counting(solvable=10, unsolvable=2) as cases:
        for seed in range(25):
            program, cost, solutions = random_program(seed)
            found = minimise(program, Form(np.arange(6), cost, 7), Search(1))
            assert found.is_proven and (found.values is None) == (not len(solutions)), seed
            if len(solutions):
                assert program.admits(found.values), seed
                assert cost @ found.values + 7 == found.bound == (solutions @ cost).min() + 7, seed
            cases["solvable" if len(solutions) else "unsolvable"] += 1


def test_numbers_that_could_overflow_are_refused():
    program, cost, _ = random_program(0)
    with pytest.raises(TooLargeError, match="fewer decimals"):
        minimise(program, Form(np.arange(6), 0 * cost + 2**60), Search())


def test_share_cuts_keep_every_whole_mix_and_cut_off_fractions():
    with counting(cut=10) as cases:
        for percent, seats in itertools.product([10, 25, 40, 50, 67], range(1, 13)):
            row = Rows.grouped(
                np.zeros(2, np.int64), np.arange(2), [100 - percent, -percent], high=0, clause=0
            )
            cuts = share_cuts(row, np.zeros(2, np.int64), np.array([seats]))
            matrix = np.zeros((len(cuts.high), 2))
            matrix[cuts.row, cuts.column] = cuts.coefficient
            for x, y in itertools.product(range(seats + 1), repeat=2):
                assert x + y > seats or 100 * x > percent * (x + y) or (matrix @ [x, y] <= cuts.high).all()
            corner = np.array([percent, 100 - percent]) * seats / 100
            assert (matrix @ corner > cuts.high + 1e-9).any() == bool(percent * seats % 100)
            cases["cut"] += len(cuts.high) > 0


def test_the_loads_alone_say_how_many_tasks_fit():
    rng = np.random.default_rng(0)
    with counting(short=10) as cases:
        for tasks in [*range(1, 15)] * 3:
            least = rng.integers(2, 7, 3)
            most, start = least + rng.choice([0, 0, 1, 3], 3), np.arange(tasks + 1) * 3
            units = np.tile(np.arange(3), tasks)
            problem = make_problem(start, units, 0 * units, most, min_load=least, can_close=most > 0)
            loads = itertools.product(
                *([0, *range(low, high + 1)] for low, high in zip(least, most, strict=True))
            )
            fit = max(total for total in map(sum, loads) if total <= tasks)
            assert least_blocked(problem, 0) == tasks - fit
            cases["short"] += fit < tasks


@pytest.mark.slow
def test_a_term_with_teams_and_quotas_is_proven_with_the_same_plan_each_time():
    problem = term_with_rules(400, 16)
    first, second = solve(problem, search=Search(600)), solve(problem, search=Search(300))
    check(problem, Goal(), first)
    assert first.status == Status.OPTIMAL and first.certificate is None
    assert first.plan.option.tolist() == second.plan.option.tolist()
