"""Known answers, warm starts, limits, and the shapes that are hard for flow codes."""

import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from solvers.flow import Goal, check, make_problem, scaling, solve
from solvers.flow.engine import Engine
from solvers.flow.scaling import Progress
from solvers.flow.weights import Weights
from solvers.search import Search, Status, TooLargeError
from tests.counting import counting
from tests.instances.campus import campus
from tests.instances.flow_shapes import SHAPES, too_few_seats
from tests.solvers.flow import oracle
from tests.solvers.flow.agreement import OBJECTIVES, assert_agrees, with_copies, with_minimums


def from_table(table, capacity, **features):
    """A row for each task and a column for each unit, with -1 where there is no option."""
    table = np.array(table)
    task, unit = np.nonzero(table >= 0)
    start = np.searchsorted(task, np.arange(len(table) + 1))
    return make_problem(start, unit, table[task, unit], np.array(capacity), **features)


def proven(problem, objective="sum", **settings):
    goal = Goal(objective, **settings)
    result = solve(problem, goal)
    assert result.certificate
    check(problem, goal, result)
    return result


def test_the_example_of_hu_lichen_and_pan():
    times = [[3, 1], [1, 2], [1, 1], [2, 3]]
    assert proven(from_table(times, [3, 2], min_load=[1, 0], penalty=[3, 2, 2, 1])).bound == 4


@pytest.mark.parametrize(("name", "total"), [("assign100", 305), ("assign300", 626)])
def test_or_library(public_data, name, total):
    size, *costs = map(int, (public_data / "orlib" / f"{name}.txt").read_text().split())
    assert proven(from_table(np.reshape(costs, (size, size)), np.ones(size))).bound == total


def test_a_minimum_is_not_a_cost():
    assert proven(from_table([[0, 10**6]] * 4, [4, 4], min_load=[2, 2])).plan.total == 2 * 10**6


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_huge_capacities_allocate_nothing(objective):
    problem = from_table([[0, 9]] * 3, [1, 10**18], max_capacity=[10**18, 10**18], overload_cost=[4, 0])
    assert proven(problem, objective).plan.cost == (0 if objective == "cost" else 8)
    assert proven(replace(problem, min_load=np.array([0, 10**18])), objective).status == Status.INFEASIBLE


def test_numbers_beyond_the_limit_are_refused_with_it():
    with pytest.raises(TooLargeError, match=r"1\.15e\+18"):
        solve(from_table([[2**62, -1], [-1, 2**62]], [1, 1]))
    with pytest.raises(TooLargeError, match="cost_weight"):
        solve(from_table([[2**50, 0]], [1, 1]), Goal(cost_weight=Fraction(1, 10**6)))


def chain(length, step):
    """One task too many on the first unit pushes a task off every unit, at `step` each."""
    table = np.full((length + 1, length + 1), -1)
    table[np.arange(length), np.arange(length)], table[length, 0] = 0, 0
    table[np.arange(length), np.arange(length) + 1] = step - np.arange(length)
    return from_table(table, np.ones(length + 1))


def test_a_total_near_the_limit_is_exact_and_one_beyond_is_never_called_infeasible():
    assert proven(chain(8, 2**56)).plan.total == 2**59 - 28
    with pytest.raises(TooLargeError, match="price"):
        solve(chain(40, 2**59))


def test_leximin_with_hundreds_of_levels():
    problem = campus(300, 30, 5, "wide")
    problem = replace(problem, dissatisfaction=problem.dissatisfaction * 10**9)
    assert len(proven(problem, "leximin").certificate.stages) > 200
    hurried = solve(problem, Goal("leximin"), Search(time_limit=0))
    assert hurried.status == Status.FEASIBLE
    assert hurried.bound == hurried.plan.worst == proven(problem, "bottleneck").bound


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_rerun_moves_nobody_without_a_gain(objective):
    problem = campus(600, 20, 4)
    before = problem.option_unit[proven(problem, objective).plan.option]
    backwards = np.arange(problem.num_options).reshape(-1, 4)[::-1].ravel()
    unit = problem.option_unit[backwards]
    again = replace(
        problem, option_unit=unit, is_move=unit != before[::-1].repeat(4), was_placed=np.ones(600, np.bool_)
    )
    assert (unit[proven(again, objective).plan.option] == before[::-1]).all()


@pytest.mark.parametrize("values", ["rank", "wide"])
@pytest.mark.parametrize("shape", [*SHAPES.values(), too_few_seats])
def test_hard_shapes_are_solved_with_a_proof(shape, values):
    problem = shape(2000, values, 0)
    expected = Status.INFEASIBLE if shape is too_few_seats else Status.OPTIMAL
    assert proven(problem).status == proven(problem, "bottleneck").status == expected


@pytest.mark.parametrize("paired", [False, True])
def test_a_crowded_unit_gives_the_least_worst_with_one_maximum_flow(paired):
    problem, said = campus(2000, 40, 6, "wide", paired), []
    first = np.arange(problem.num_options) % 6 <= paired
    problem = replace(problem, dissatisfaction=np.where(first, 0, problem.dissatisfaction))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Progress, "say", lambda _, message: said.append(message))
        assert proven(problem, "bottleneck").plan.worst > 0
    assert len(said) == 1


def test_a_ladder_with_a_dead_end():
    table = np.full((81, 80), -1)
    for task in range(81):
        layer = min(task // 2, 39)
        table[task, 2 * layer : 2 * layer + 4] = 0
    assert (proven(from_table(table, np.ones(80))).plan.option < 0).sum() == 1


@pytest.mark.parametrize("max_phases", [1, 64])
def test_small_cores_and_scaling_agree_with_enumeration(monkeypatch, max_phases):
    """Small problems skip these paths, unless the sizes at which they begin are made small too."""
    monkeypatch.setattr(scaling, "_SAMPLE", scaling._SAMPLE[:2])
    for name, value in {
        "SMALL_EXCESS": 0,
        "FIRST_BITS": 1,
        "BITS_PER_SCALE": 1,
        "MAX_PHASES": max_phases,
    }.items():
        monkeypatch.setattr(scaling, name, value)
    with counting(certified=10, partial=10) as cases:
        for seed in range(40):
            problem = oracle.random_problem(seed + 1000 * max_phases, min_tasks=4)
            cases[assert_agrees(with_copies(problem, seed) if seed % 8 == 0 else problem, seed)] += 1


def test_a_cut_from_a_thin_core_does_not_overstate_the_least_worst():
    """Some of the stuck tasks could move along ties that the core left out, so the cut holds back fewer."""
    problem = with_minimums(oracle.random_problem(579, min_tasks=3), 579)
    assert_agrees(problem, 579)


@pytest.mark.parametrize("paired", [False, True])
def test_a_warm_start_gives_the_cold_value(paired):
    problem, start = campus(1000, 25, 6, "wide", paired), None
    for max_worst, weights in [(None, (1, 1)), (None, (7, 1)), (950, (1, 30)), (None, (1, 0))]:
        engine, stage = Engine(replace(problem, max_worst=max_worst)), Weights(*weights)
        start = engine.minimise([stage], start)
        assert start.value(stage) == engine.minimise([stage]).value(stage)
    assert engine.with_loads(engine.min_load, problem.capacity - 1).minimise([stage], start) is None


def test_ctrl_c_gets_through_and_the_same_input_gives_the_same_plan():
    def interrupt(message, done):
        raise KeyboardInterrupt

    problem = campus(3000, 50, 6, "wide")
    with pytest.raises(KeyboardInterrupt):
        solve(problem, search=Search(on_progress=interrupt))
    assert (solve(problem).plan.option == solve(problem).plan.option).all()


def test_importing_loads_no_general_solver():
    code = "import sys, solvers.flow; sys.exit(any(m in sys.modules for m in ('ortools', 'scipy.optimize')))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
