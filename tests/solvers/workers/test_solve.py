"""The way in, against the paper, exhaustive enumeration, other solvers and published optima."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from solvers.packing.problem import Plan
from solvers.search import CheckError, Search, Status, TooLargeError
from solvers.workers import Goal, WorkersProblem, WorkersResult, check, solve
from solvers.workers.construct import greedy_options
from solvers.workers.problem import CANNOT
from tests.counting import counting
from tests.instances.crew import FAMILIES, crew
from tests.instances.workers_peers import highs_makespan, scipy_bottleneck
from tests.solvers.workers.oracle import all_values, best_values, random_case

TABLE_1 = np.array(
    [
        [1, 3, 2, 2, 3, 2, 1, 2],
        [4, 3, 6, 5, 4, 7, 3, 3],
        [5, 6, 7, 12, 5, 5, 4, 5],
        [8, 6, 7, 9, 8, 5, 6, 8],
        [9, 3, 4, 4, 8, 4, 5, 4],
    ]
)
TABLE_4 = np.tile(np.arange(1, 9), (5, 1))
GREEDY, BOTTLENECK = Goal(method="greedy"), Goal("bottleneck")


def problem_of(times, **fields):
    return replace(WorkersProblem.from_matrix(np.array(times)), **fields)


def checked(problem, goal=None, search=None):
    result = solve(problem, goal, search)
    check(problem, goal or Goal(), result)
    return result


@pytest.mark.parametrize(("times", "single", "several"), [(TABLE_1, 5, 5), (TABLE_4, 5, 3)])
def test_the_papers_tables(times, single, several):
    for objective, makespan in (("bottleneck", single), ("makespan", several)):
        result = checked(problem_of(times), Goal(objective))
        assert (result.status, result.plan.makespan) == (Status.OPTIMAL, makespan)


def test_the_greedy_rule_gives_the_papers_table_6():
    plan = checked(problem_of(TABLE_1), GREEDY).plan
    assert (plan.worker + 1).tolist() == [1, 2, 7, 6, 3]
    assert plan.makespan == 5


@pytest.mark.parametrize("seed", range(20))
def test_the_greedy_rule_is_the_papers_step_by_step(seed):
    times = np.random.default_rng(seed).integers(0, 6, (12, 4))
    load, worker_of = [0] * 4, {}
    while len(worker_of) < 12:
        offers = [(load[w] + times[t, w], t, w) for t in range(12) if t not in worker_of for w in range(4)]
        finish, task, worker = min(offers)
        load[worker], worker_of[task] = finish, worker
    problem = problem_of(times)
    assert dict(enumerate(problem.option_worker[greedy_options(problem)])) == worker_of


def test_the_greedy_rule_gets_out_of_a_dead_end():
    times = [[1, 9, 9], [2, 2, CANNOT], [3, 3, CANNOT]]
    result = checked(problem_of(times, max_tasks=np.ones(3, np.int64)), GREEDY)
    assert result.plan.worker.tolist() == [2, 1, 0]


@pytest.mark.parametrize("objective", ["makespan", "bottleneck"])
def test_agrees_with_enumeration(objective):
    with counting(optimal=70, uncovered=20, over_max_total=10) as cases:
        for seed in range(150):
            problem, goal = random_case(seed, objective)
            result, best = checked(problem, goal), best_values(problem, goal)
            if best is None:
                assert result.status == Status.INFEASIBLE, seed
                totals = [total for _, total in all_values(problem, objective)]
                assert result.least_total == min(totals, default=None), seed
                cases["over_max_total" if totals else "uncovered"] += 1
            else:
                assert (result.status, result.is_total_proven) == (Status.OPTIMAL, True), seed
                assert (result.plan.makespan, result.plan.total) == best, seed
                cases["optimal"] += 1


@pytest.mark.parametrize(
    ("objective", "method"), [("makespan", "greedy"), ("makespan", "exact"), ("bottleneck", "exact")]
)
def test_with_no_time_there_is_still_a_plan_and_a_true_bound(objective, method):
    with counting(optimal=1, feasible=20) as cases:
        for seed in range(60):
            problem, goal = random_case(seed, objective)
            goal = GREEDY if method == "greedy" else goal
            result, best = checked(problem, goal, Search(time_limit=0)), best_values(problem, goal)
            assert (result.plan is None) == (best is None), seed
            if best:
                assert result.bound <= best[0] <= result.plan.makespan, seed
                assert result.is_cut_short or result.status == Status.OPTIMAL or method == "greedy"
                cases[result.status.value] += 1


@pytest.mark.parametrize("family", FAMILIES)
def test_makespan_agrees_with_highs(family):
    times = crew(4, 18, family)
    result = checked(problem_of(times))
    assert (result.status, result.plan.makespan) == (Status.OPTIMAL, highs_makespan(times, 60).makespan)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("num_workers", [80, 120])
def test_bottleneck_agrees_with_scipy(family, num_workers):
    times = crew(num_workers, 80, family)
    plan = checked(problem_of(times), BOTTLENECK).plan
    assert plan.makespan == scipy_bottleneck(times)
    assert plan.total == times[linear_sum_assignment(np.where(times <= plan.makespan, times, np.inf))].sum()


@pytest.mark.parametrize("instance", ["111", "131", "211", "511", "1011"])
def test_published_optima(public_data, instance):
    folder = public_data / "fanjul-ruiz"
    optima = {
        row["instance"]: row for row in csv.DictReader((folder / "optima.csv").read_text().splitlines())
    }
    numbers = np.array((folder / f"{instance}.txt").read_text().split(), np.int64)
    result = checked(problem_of(numbers[4:].reshape(numbers[0], numbers[1], 2)[:, :, 1]))
    assert (result.status, result.bound) == (Status.OPTIMAL, int(optima[instance]["optimum"]))


def test_a_ladder_with_a_dead_end_ends_at_once():
    times = np.full((81, 81), CANNOT)
    for layer in range(40):
        times[2 * layer : 2 * layer + 2, 2 * layer : min(2 * layer + 4, 80)] = 1
    times[80, :2] = 1
    assert checked(problem_of(times), BOTTLENECK).status == Status.INFEASIBLE


def test_bottleneck_is_not_optimal_until_its_total_is():
    result = checked(problem_of([[1, 2, 9], [2, 1, 9], [9, 9, 5]]), BOTTLENECK, Search(0))
    assert (result.status, result.bound, result.plan.makespan) == (Status.FEASIBLE, 5, 5)


def test_a_proven_plan_does_not_depend_on_the_time_limit():
    problem = problem_of(crew(8, 60, "uniform"))
    first, second = (checked(problem, Goal(), Search(limit, seed=3)) for limit in (60, 6000))
    assert first.status == Status.OPTIMAL and not first.is_cut_short
    assert np.array_equal(first.plan.worker, second.plan.worker)


def test_bounds_are_counted_in_the_times_common_unit():
    result = checked(problem_of(np.full((7, 2), 15)), GREEDY)
    assert (result.status, result.bound) == (Status.OPTIMAL, 60)


def test_no_tasks_and_no_workers():
    assert checked(problem_of(np.zeros((0, 2), int))).plan.makespan == 0
    assert checked(problem_of(np.zeros((2, 0), int))).status == Status.INFEASIBLE


def test_totals_that_could_overflow_are_refused():
    with pytest.raises(TooLargeError, match="9,007,199,254,740,992"):
        solve(problem_of([[2**62], [2**62]]))


@pytest.mark.parametrize("fields", [{"max_total": 9}, {"objective": "bottleneck"}])
def test_the_greedy_rule_refuses_what_it_would_ignore(fields):
    with pytest.raises(ValueError, match="greedy"):
        Goal(method="greedy", **fields)


@pytest.mark.parametrize(
    ("fields", "workers", "times", "status", "bound", "fault"),
    [
        ({}, [0], [1], "optimal", 1, "not every task"),
        ({}, [0, 2], [1, 4], "optimal", 4, "cannot do it"),
        ({}, [0, 1], [1, 3], "optimal", 3, "not its worker's"),
        ({"max_tasks": np.ones(3, int)}, [0, 0], [1, 3], "optimal", 4, "max_tasks"),
        ({"objective": "bottleneck"}, [0, 0], [1, 3], "optimal", 4, "more than one"),
        ({"max_total": 4}, [0, 1], [1, 4], "optimal", 4, "max_total"),
        ({}, [0, 1], [1, 4], "feasible", 5, "bound is above"),
        ({}, [0, 1], [1, 4], "optimal", 3, "status"),
        ({}, [0, 1], [1, 4], "infeasible", None, "has a plan"),
    ],
)
def test_the_checker_catches_each_fault(fields, workers, times, status, bound, fault):
    result = WorkersResult(Status(status), Plan(np.array(workers), np.array(times)), bound)
    limits = {name: value for name, value in fields.items() if name == "max_tasks"}
    goal = Goal(**{name: value for name, value in fields.items() if name not in limits})
    with pytest.raises(CheckError, match=fault):
        check(problem_of([[1, 2, 5], [3, 4, CANNOT]], **limits), goal, result)
