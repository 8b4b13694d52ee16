"""Every objective, with and without limits, against the enumeration of all assignments."""

import random
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import count, pairwise

import pytest

from solvers.resources import Goal, check, solve
from solvers.search import Search, Status
from tests.counting import counting
from tests.solvers.resources import oracle

SEEDS = range(45)


@dataclass(frozen=True)
class Countdown(Search):
    """A clock that runs out after it has been read so many times."""

    readings: int = 0
    ticks: count = field(default_factory=count)

    @property
    def is_over(self):
        return next(self.ticks) >= self.readings


def random_limits(rng, curves):
    """Limits on breakpoints, between them, and beyond reach."""
    points = sorted(point for curve in curves for point in curve)
    (cost, total), (other_cost, other_total) = rng.choice(points), rng.choice(points)
    share = rng.choice([0, Fraction(rng.randint(1, 99), 100)])
    max_cost = cost + (other_cost - cost) * share
    nearby = oracle.least_total(curves, rng.choice([max_cost, cost, other_cost, Fraction(max_cost, 2)]))
    max_total = rng.choice([nearby, nearby, nearby * Fraction(99, 100), total, other_total])
    return rng.choice([(None, max_cost), (max_total, None), (max_total, max_cost)])


def merit(goal, cost, total):
    first = {"sum": total + goal.cost_weight * cost, "total": total, "cost": cost}[goal.objective]
    return first, cost, total


def assert_least_total_is_reported(result, curves, max_cost):
    assert result.status == Status.INFEASIBLE
    least = min((total, cost) for cost, total in oracle.candidates(curves, None, max_cost))
    assert (result.plan.total, result.plan.cost) == least


def test_single_objectives():
    with counting(optimal=400, infeasible=20) as cases:
        for seed in SEEDS:
            problem, rng = oracle.random_problem(seed), random.Random(seed)
            curves = oracle.curves(problem)
            for limits in [(None, None), *(random_limits(rng, curves) for _ in range(3))]:
                points = oracle.candidates(curves, *limits)
                for objective in ("sum", "total", "cost"):
                    goal = Goal(objective, rng.choice([0, 1, 1, 2, Fraction(7, 10), 5]), *limits)
                    result = solve(problem, goal)
                    check(problem, goal, result)
                    if not points:
                        assert_least_total_is_reported(result, curves, goal.max_cost)
                        cases["infeasible"] += 1
                        continue
                    assert result.status == Status.OPTIMAL
                    assert merit(goal, result.plan.cost, result.plan.total) == min(
                        merit(goal, *at) for at in points
                    )
                    cases["optimal"] += 1


@pytest.mark.slow
def test_the_front_gives_the_optimum_at_every_budget():
    with counting(infeasible=2, supported=250, unsupported=180) as cases:
        for seed in SEEDS:
            problem, rng = oracle.random_problem(seed), random.Random(seed)
            curves = oracle.curves(problem)
            for limits in [(None, None), random_limits(rng, curves)]:
                goal = Goal("pareto", 1, *limits)
                result = solve(problem, goal)
                check(problem, goal, result)
                points = oracle.candidates(curves, *limits)
                if not points:
                    assert_least_total_is_reported(result, curves, goal.max_cost)
                    cases["infeasible"] += 1
                    continue
                front = [(plan.cost, plan.total) for plan in reversed(result.plans)]
                assert result.status == Status.OPTIMAL
                assert front[0] == min(points)
                assert front[-1] == min(points, key=lambda point: point[::-1])
                # Between two breakpoints, the front less a curve is greatest at one of the curve's points.
                assert all(oracle.interpolate(front, cost) <= total for cost, total in points)
                middles = [(cheaper[0] + dearer[0]) / 2 for cheaper, dearer in pairwise(front)]
                for budget in [cost for cost, _ in front] + middles:
                    assert oracle.interpolate(front, budget) == oracle.least_total(curves, budget)
                for before, point, after in zip(front, front[1:], front[2:], strict=False):
                    assert oracle.interpolate([before, after], point[0]) != point[1]
                for plan in result.plans:
                    assert plan.is_supported == oracle.is_supported((plan.cost, plan.total), front)
                    cases["supported" if plan.is_supported else "unsupported"] += 1


@pytest.mark.slow
def test_bounds_hold_wherever_the_clock_stops():
    with counting(proven=180, unproven=180) as cases:
        for seed in SEEDS[:20]:
            problem, rng = oracle.random_problem(seed), random.Random(seed)
            curves = oracle.curves(problem)
            for limits in [(None, None), random_limits(rng, curves)]:
                points = oracle.candidates(curves, *limits)
                for readings in range(12):
                    goal = Goal(rng.choice(["sum", "total", "cost"]), 1, *limits)
                    result = solve(problem, goal, Countdown(readings=readings))
                    check(problem, goal, result)
                    if result.status == Status.UNDECIDED:
                        assert None not in limits
                        continue
                    assert (result.status == Status.INFEASIBLE) == (not points)
                    if points:
                        best = min(merit(goal, *point) for point in points)
                        assert result.bound <= best[0]
                        assert (
                            not result.plan.is_proven
                            or merit(goal, result.plan.cost, result.plan.total) == best
                        )
                        cases["proven" if result.plan.is_proven else "unproven"] += 1


def test_an_unfinished_front_is_honest():
    with counting(finished=40, unfinished=90) as cases:
        for seed in SEEDS[:20]:
            problem, goal = oracle.random_problem(seed), Goal("pareto")
            truth = [(plan.cost, plan.total) for plan in reversed(solve(problem, goal).plans)]
            for readings in (0, 1, 2, 3, 5, 8, 13, 21, 34):
                result = solve(problem, goal, Countdown(readings=readings))
                check(problem, goal, result)
                front = [(plan.cost, plan.total) for plan in reversed(result.plans)]
                assert (result.gap is None) == (result.status == Status.OPTIMAL)
                assert result.gap is not None or front == truth
                for plan in result.plans:
                    assert not plan.is_proven or plan.total == oracle.interpolate(truth, plan.cost)
                for cost, total in truth:
                    least_share = 1 - Fraction(result.gap or 0) * Fraction(1001, 1000)
                    assert total >= oracle.interpolate(front, cost) * least_share
                cases["finished" if result.gap is None else "unfinished"] += 1
