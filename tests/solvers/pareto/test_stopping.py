"""What holds wherever a search is stopped, and however its threads run."""

import itertools
import threading

import pytest

from solvers import flow, pareto
from solvers.flow.problem import Goal
from solvers.flow.result import BLOCKED
from solvers.pareto import front, triangle
from solvers.search import Search, Status
from tests.counting import counting
from tests.instances.campus import campus
from tests.solvers.flow import oracle
from tests.solvers.pareto.agreement import assert_claims_are_true
from tests.solvers.pareto.problems import limited_goal, solvable

PROBLEM = campus(120, 10, 4, "wide", seed=1)


@pytest.fixture
def solve_until(monkeypatch):
    """Solves with a clock that runs out after so many looks at it, and with short slices."""
    monkeypatch.setattr(triangle, "SLICE", 1)

    def solve(looks, goal, problem=PROBLEM):
        count = itertools.count()
        with monkeypatch.context() as patch:
            patch.setattr(Search, "remaining", property(lambda _: 60.0 * (next(count) < looks)))
            result = pareto.solve(problem, goal)
        flow.check(problem, goal, result)
        return result

    return solve


@pytest.fixture(scope="module")
def whole():
    return [(plan.total, plan.cost) for plan in pareto.solve(PROBLEM, Goal("pareto")).plans]


def test_a_stopped_front_claims_only_what_is_true(solve_until, whole):
    ranges, doubted = (whole[-1][0] - whole[0][0], whole[0][1] - whole[-1][1]), 0
    for looks in range(0, 100, 9):
        result = solve_until(looks, Goal("pareto"))
        found = [(plan.total, plan.cost) for plan in result.plans]
        assert result.status == Status.FEASIBLE
        assert (found[0], found[-1]) == (whole[0], whole[-1])
        assert result.plan.total + result.plan.cost == min(map(sum, whole))
        assert {(plan.total, plan.cost) for plan in result.plans if plan.is_proven} <= set(whole)
        doubted += sum(not plan.is_proven for plan in result.plans)
        for total, _ in set(whole) - set(found):
            left, right = next(pair for pair in itertools.pairwise(found) if pair[1][0] > total)
            assert max((right[0] - left[0]) / ranges[0], (left[1] - right[1]) / ranges[1]) <= result.gap
    assert doubted > 0


def test_a_stopped_set_by_three_claims_only_what_is_true(solve_until):
    problem, goal = campus(60, 8, 5, seed=2), Goal("pareto3")
    whole = {(plan.worst, plan.total, plan.cost) for plan in pareto.solve(problem, goal).plans}
    statuses = set()
    for looks in (0, 20, 40, 60, 80, 120, 10**6):
        result = solve_until(looks, goal, problem)
        proven = {(plan.worst, plan.total, plan.cost) for plan in result.plans if plan.is_proven}
        assert proven == whole if result.status == Status.OPTIMAL else proven <= whole
        statuses.add(result.status)
    assert statuses == {Status.FEASIBLE, Status.OPTIMAL}


@pytest.mark.parametrize("objective", ["total", "sum", "bottleneck"])
def test_a_stopped_objective_has_a_true_bound(solve_until, whole, objective):
    goal = Goal(objective, max_cost=whole[-9][1])
    best = pareto.solve(PROBLEM, goal).bound
    results = [solve_until(looks, goal) for looks in range(0, 24, 2)]
    assert all(result.bound <= best for result in results)
    assert all(result.bound == best for result in results if result.status == Status.OPTIMAL)
    assert results[0].status == Status.FEASIBLE


@pytest.mark.parametrize("objective", ["pareto", "pareto3", "sum", "cost", "bottleneck", "leximin"])
def test_every_feature_stopped_anywhere(solve_until, objective):
    with counting(optimal=8, feasible=3) as cases:
        for seed in range(8):
            problem, plans = solvable(seed)
            goal = limited_goal(seed, objective, plans, may_fail=seed % 4 == 0)
            for looks in (0, 3 + seed % 5, 10 + seed % 17, 60):
                result = solve_until(looks, goal, problem)
                assert_claims_are_true(problem, goal, result, oracle.within_limits(plans, goal))
                cases[result.status.value] += 1


def test_with_no_time_a_partial_plan_still_places_most_tasks(solve_until, whole):
    result = solve_until(0, Goal(max_total=whole[0][0] - 1))
    assert (result.status, result.least_total, result.plan.is_proven) == (
        Status.INFEASIBLE,
        whole[0][0],
        False,
    )
    assert 0 < result.plan.option.tolist().count(BLOCKED) < 10


def test_limits_that_are_neither_met_nor_ruled_out_in_time_are_not_called_infeasible(solve_until, whole):
    total, cost = whole[len(whole) // 4]
    for goal in (Goal(max_total=total, max_cost=cost), Goal("pareto", max_total=total, max_cost=cost - 1)):
        result = solve_until(0, goal)
        assert result.status == Status.UNDECIDED
        assert 0 < result.plan.option.tolist().count(BLOCKED) < PROBLEM.num_tasks / 2


def test_too_many_plans_to_hold_end_the_search(monkeypatch, whole):
    monkeypatch.setattr(front, "MAX_PLACEMENTS", 20 * PROBLEM.num_tasks)
    result = pareto.solve(PROBLEM, Goal("pareto"))
    assert result.status == Status.FEASIBLE
    assert len(result.plans) < len(whole) / 2


def test_threads_and_pauses_change_no_plan(monkeypatch):
    problem, answers = campus(200, 12, 4, paired=True), []
    for cores, work in ((1, triangle.SLICE), (4, 1)):
        monkeypatch.setattr(front, "_count_cores", lambda cores=cores: cores)
        monkeypatch.setattr(triangle, "SLICE", work)
        answers.append([plan.option.tolist() for plan in pareto.solve(problem, Goal("pareto")).plans])
    assert answers[0] == answers[1]


def test_progress_is_told_and_an_interrupt_leaves_no_thread(monkeypatch):
    monkeypatch.setattr(front, "REPORT_SECONDS", 1e-6)

    def interrupt(message, done):
        if done and "points" in message:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pareto.solve(PROBLEM, Goal("pareto"), Search(on_progress=interrupt))
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("pareto")]
