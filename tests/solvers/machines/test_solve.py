from dataclasses import dataclass, field
from fractions import Fraction
from itertools import count

import numpy as np
import pytest

from solvers.machines import Goal, check, solve
from solvers.search import Search, Status, TooLargeError
from tests.counting import counting
from tests.instances.shop import shop
from tests.solvers.machines.oracle import make, points, small_problem, true_front


@dataclass(frozen=True)
class FewSteps(Search):
    """Stops after so many looks at the clock, however fast the machine is."""

    steps: int = 0
    looks: count = field(default_factory=count)

    @property
    def is_over(self):
        return next(self.looks) >= self.steps


def solved(problem, objective="pareto", search=None):
    result = solve(problem, Goal(objective), search)
    check(problem, Goal(objective), result)
    return result


def test_each_objective_agrees_with_enumeration():
    with counting(one_point=25, several_points=18) as cases:
        for seed in range(60):
            problem = small_problem(seed)
            front = true_front(problem)
            for objective, expected in (("pareto", front), ("makespan", front[:1]), ("lateness", front[-1:])):
                result = solved(problem, objective)
                assert (result.status, points(result), result.gap) == (Status.OPTIMAL, expected, None)
            cases["several_points" if len(front) > 1 else "one_point"] += 1


def test_points_less_than_one_apart_are_all_found():
    problem = make(work=[60, 20], release=[0, 1], due=[4, 2], speed=[25])
    assert points(solved(problem)) == [(Fraction(16, 5), Fraction(6, 5)), (Fraction(21, 5), Fraction(1, 5))]
    problem = shop(10, 6, 0.6)
    makespans = [makespan for makespan, _ in points(solved(problem))]
    assert 0 < min(np.diff(makespans)) < 1


def test_points_that_floats_cannot_tell_apart_are_both_found():
    big = 10**16
    problem = make(work=[3, 1], release=[big, big + 1], due=[0, -5], speed=[1])
    assert points(solved(problem)) == [(big + 4, big + 9), (big + 5, big + 7)]


def test_a_dozen_speeds_need_no_common_denominator():
    speeds = [1009, 1013, 1019, 1021, 1031, 1033, 1039, 1049, 1051, 1061, 1063, 1069]
    problem = make([10_000] * 13, [0] * 13, [15] * 13, speeds)
    assert points(solved(problem)) == [(Fraction(20_000, 1069), Fraction(20_000, 1069) - 15)]


def test_supported_points_are_best_for_some_weight():
    with counting(supported=12, unsupported=2) as cases:
        for seed in range(8):
            result = solved(shop(9, 2, 0.6, seed))
            front = points(result)
            weights = [0, *((a[1] - b[1]) / (b[0] - a[0]) for a in front for b in front if a < b)]
            for schedule, (makespan, lateness) in zip(result.plans, front, strict=True):
                is_best = any(
                    all(w * makespan + lateness <= w * c + late for c, late in front) for w in weights
                )
                assert schedule.is_supported == is_best
                cases["supported" if is_best else "unsupported"] += 1


def test_a_seed_gives_the_same_plans_whatever_the_time_limit():
    problem = shop(18, 4, 0.4)
    first, again, other = (
        solved(problem, search=Search(limit, seed)) for limit, seed in ((600, 1), (6000, 1), (600, 2))
    )
    assert first.status is Status.OPTIMAL
    assert points(first) == points(other)
    for left, right in zip(first.plans, again.plans, strict=True):
        assert (left.machine.tolist(), left.start.tolist()) == (right.machine.tolist(), right.start.tolist())


@pytest.mark.parametrize("objective", ["pareto", "makespan", "lateness"])
def test_an_unfinished_result_has_true_bounds(objective):
    problem = shop(16, 3, 0.4)
    front = points(solved(problem))
    results = [solved(problem, objective, FewSteps(steps=steps)) for steps in (0, 10, 60, 120, 250, 400)]
    assert results[0].status is Status.FEASIBLE
    assert objective != "pareto" or results[0].gap > (results[-1].gap or 0)
    for result in results:
        assert result.makespan_bound <= front[0][0]
        assert result.lateness_bound <= front[-1][1]
        assert all((each.makespan, each.lateness) in front for each in result.plans if each.is_proven)
        if objective == "pareto":
            for point in front:
                assert min(max(np.subtract(found, point)) for found in points(result)) <= (
                    result.tolerance or 0
                )


def test_thousands_of_jobs_get_a_close_plan_and_a_reason():
    result = solved(shop(2000, 12, 0.4), search=FewSteps(steps=80))
    assert (result.gap or 0) < 0.01
    assert result.overload.test == "energy"


def test_an_interrupt_ends_the_search():
    def interrupt(message, done):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve(shop(60, 6, 0.6), search=Search(on_progress=interrupt))


def test_numbers_that_could_overflow_are_refused_with_the_limit():
    with pytest.raises(TooLargeError, match=r"limit is 1\.2e\+18"):
        make([1], [0], [10**15], [10**6])


def test_numbers_just_under_the_limit_are_exact():
    problem = make([2**56, 2**56 + 1, 3, 2**55], [0, 5, 2**55, 0], [2**55, -(2**55), 2**55, 7], [1, 7])
    assert points(solved(problem)) == true_front(problem)


@pytest.mark.parametrize(
    "columns", [([], [], [], [1]), ([1], [0], [0], []), ([-1], [0], [0], [1]), ([1], [0], [0], [0])]
)
def test_a_malformed_problem_is_refused(columns):
    with pytest.raises(ValueError, match="must"):
        make(*columns)
