"""Cases that can be checked by hand, and sizes that the enumeration of assignments cannot reach."""

import random
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from solvers.resources import Goal, ResourcesProblem, branching, check, solve
from solvers.resources.result import BLOCKED
from solvers.search import Search, Status, TooLargeError
from tests.solvers.resources import oracle
from tests.solvers.resources.oracle import SMALL_CASE

LEAST_TOTALS = {0: 69, 1: 66, 4: Fraction(271, 5), 7: 48, 14: Fraction(88, 3), 19: 25, 25: 16}


def solved(problem, *goal, search=None, **limits):
    goal = Goal(*goal, **limits)
    result = solve(problem, goal, search)
    check(problem, goal, result)
    return result


def front_of(result):
    return [(plan.cost, plan.total) for plan in reversed(result.plans)]


def crowd(seed, size, num_tasks=None):
    """Agents whose reaches overlap a lot; by turns alike, at one price, or under few weights."""
    rng = random.Random(seed)

    def draw(*ranges):
        least, most = rng.choice(ranges)
        return [rng.randint(least, most) for _ in range(size)]

    weight, rate, most = draw((1, 100), (1, 3)), draw((1, 5), (1, 1)), draw((1, 10), (9, 12))
    price = rng.choice([rate, draw((1, 20), (10, 11))])
    base_cost = (np.multiply(rate, most) + draw((1, 30), (1, 8))).tolist()
    return ResourcesProblem(weight[:num_tasks], base_cost, rate, most, price)


def test_the_small_case():
    assert solved(SMALL_CASE, "sum").bound == 41
    front = front_of(solved(SMALL_CASE, "pareto"))
    for budget, total in LEAST_TOTALS.items():
        assert solved(SMALL_CASE, "total", max_cost=budget).plan.total == total
        assert solved(SMALL_CASE, "cost", max_total=total).plan.cost == budget
        assert oracle.interpolate(front, budget) == total


def test_a_spare_agent_makes_a_level_stretch_whose_dear_end_is_listed():
    problem = ResourcesProblem([1], [5, 10], [1, 1], [1, 9], [1, 1])
    result = solved(problem, "pareto", 0)
    assert front_of(result) == [(0, 5), (1, 4), (6, 4), (9, 1)]
    assert [plan.is_supported for plan in result.plans] == [True, False, True, True]
    assert front_of(solved(problem, "pareto", max_cost=6)) == [(0, 5), (1, 4)]
    assert solved(problem, "total", max_cost=5).plan.cost == 1
    assert solved(problem, "cost", max_total=Fraction(39, 10)).plan.cost == Fraction(61, 10)


def test_free_resource_is_taken_and_useless_resource_is_not():
    problem = ResourcesProblem([3, 2, 0], [9, 8, 20], [2, 0, 1], [4, 5, 5], [0, 0, 0])
    plan = solved(problem, "cost").plan
    assert (plan.agent.tolist(), plan.full.tolist(), plan.total, plan.cost) == ([0, 1, 2], [0], 19, 0)


def test_a_millionth_decides_beside_large_numbers():
    tiny, large = Fraction(1, 10**6), 10**12
    problem = ResourcesProblem([1], [large, large], [1, 1 + tiny], [tiny, tiny], [tiny, tiny])
    plan = solved(problem, "total", max_cost=tiny * tiny / 2).plan
    assert plan.partial == (1, tiny / 2)


def test_too_few_agents_leave_out_the_heaviest_tasks():
    problem = ResourcesProblem([5, 9, 1], [10, 8], [2, 1], [4, 3], [3, 1])
    result = solved(problem, "pareto", max_cost=12, max_total=0)
    assert result.status == Status.INFEASIBLE
    assert (result.plan.agent.tolist(), result.plan.total, result.plan.cost) == ([0, BLOCKED, 1], 18, 12)


@pytest.mark.parametrize("objective", ["sum", "total", "cost", "pareto"])
def test_nothing_to_do(objective):
    assert front_of(solved(ResourcesProblem([], [], [], [], []), objective)) == [(0, 0)]
    assert front_of(solved(ResourcesProblem([], [3], [1], [1], [1]), objective)) == [(0, 0)]
    assert solved(ResourcesProblem([1], [], [], [], []), objective).plan.agent.tolist() == [BLOCKED]


def test_totals_that_a_float_cannot_hold_are_refused():
    with pytest.raises(TooLargeError, match="9,007,199,254,740,992"):
        solve(ResourcesProblem([2**31, 2**31], [2**31] * 2, [0, 0], [0, 0], [0, 0]))


@pytest.mark.parametrize(
    "columns",
    [
        ([0.5], [3], [1], [1], [1]),
        ([-1], [3], [1], [1], [1]),
        ([1], [3], [], [1], [1]),
        ([1], [3], [2], [2], [1]),
    ],
)
def test_a_malformed_problem_is_refused(columns):
    with pytest.raises(ValueError, match=r"must hold|above the base_cost"):
        ResourcesProblem(*columns)


@pytest.mark.parametrize("seed", range(8))
def test_nine_agents_against_every_subset(seed):
    problem, rng = crowd(seed, 9, [9, 6][seed % 2]), random.Random(seed)
    front = front_of(solved(problem, "pareto"))
    for budget in (rng.randint(0, int(front[-1][0])) for _ in range(6)):
        least = oracle.least_total_by_subsets(problem, budget)
        assert oracle.interpolate(front, budget) == least
        assert solved(problem, "total", max_cost=budget).bound == least


@pytest.mark.parametrize("seed", range(4))
def test_every_objective_lands_on_the_front(seed):
    problem = crowd(seed, 25)
    front = front_of(solved(problem, "pareto"))
    for cost, total in front[:: len(front) // 5]:
        assert solved(problem, "total", max_cost=cost).bound == total
        assert solved(problem, "cost", max_total=total).bound == cost
        least = min(total + 3 * spent for spent, total in front if spent <= cost)
        assert solved(problem, "sum", 3, max_cost=cost).bound == least


def test_depth_first_gives_the_same_front(monkeypatch):
    problem = crowd(3, 20)
    front = front_of(solved(problem, "pareto"))
    monkeypatch.setattr(branching, "MAX_WAITING_AGENTS", 100)
    assert front_of(solved(problem, "pareto")) == front


@pytest.mark.parametrize("seed", range(8))
def test_sum_is_the_linear_assignment_of_the_paper(seed):
    problem = crowd(seed, 300, [300, 200][seed % 2])
    weight, base_cost, rate, most, price = map(np.array, vars(problem).values())
    cost_weight = max(1, int(np.median(weight) * np.median(rate / price)))
    with_all = np.outer(weight, base_cost - rate * most) + cost_weight * price * most
    matrix = np.minimum(np.outer(weight, base_cost), with_all)
    least = matrix[linear_sum_assignment(matrix)].sum()
    assert solved(problem, "sum", cost_weight).bound == least
    hurried = solved(problem, "sum", cost_weight, search=Search(0))
    assert hurried.status == Status.FEASIBLE and hurried.bound <= least


def test_two_limits_that_time_leaves_undecided_are_not_called_infeasible():
    problem = crowd(0, 30)
    least = solved(problem, "total", max_cost=100).plan.total
    result = solved(problem, "sum", max_cost=100, max_total=least, search=Search(0))
    assert result.status == Status.UNDECIDED and result.plan.cost <= 100
