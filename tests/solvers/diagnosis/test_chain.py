"""Chains of moves, against every plan that gives the task the option."""

import random
from dataclasses import replace

import numpy as np
import pytest

from solvers import flow, pareto
from solvers.diagnosis.chain import Chain, DeadEnd, find_chain
from solvers.flow.problem import NONE, Goal, make_problem
from tests.solvers.flow.oracle import all_plans, key, partial_key, random_problem, score, within_limits

OBJECTIVES = ["sum", "total", "cost", "bottleneck", "leximin"]


def solve(problem, goal):
    is_plain = goal.objective in OBJECTIVES and goal.max_total is None and goal.max_cost is None
    return (flow if is_plain else pareto).solve(problem, goal)


def wishes(problem, plan):
    """The options that no rule, limit or capacity of 0 bars outright."""
    seats = np.minimum(problem.max_capacity, np.append(problem.pool_capacity, 1)[problem.unit_pool])
    return [
        o
        for o in np.flatnonzero(problem.is_usable & (seats[problem.option_unit] > 0))
        if o not in plan.option
    ]


def check_chains(problem, goal, seed):
    plan = solve(problem, goal).plan
    is_full = score(problem, plan.option).is_full
    plans = within_limits(all_plans(problem), goal) if is_full else all_plans(problem, partial=True)
    options = wishes(problem, plan)
    for option in random.Random(seed).sample(options, min(len(options), 2)):
        found = find_chain(problem, goal, plan, option, solve)
        rivals = [rival for rival in plans if option in rival.option]
        assert isinstance(found, Chain if rivals else DeadEnd)
        if rivals:
            after = score(problem, found.plan.option)
            assert after in rivals
            assert (after.worst, after.total, after.cost) == (
                found.plan.worst,
                found.plan.total,
                found.plan.cost,
            )
            assert found.tasks[0] == problem.option_task[option]
            assert sorted(found.tasks) == np.flatnonzero(plan.option != found.plan.option).tolist()
            assert measure(after, goal, is_full) == min(measure(rival, goal, is_full) for rival in rivals)


def measure(plan, goal, is_full):
    if not is_full:
        return partial_key(plan, goal)[:-1]
    if goal.objective == "bottleneck":  # side gains that a higher worst allows are no part of the chain
        return plan.worst
    return key(plan, goal if goal.objective in OBJECTIVES else replace(goal, objective="sum"))[:-1]


@pytest.mark.parametrize("seed", range(60))
def test_the_chain_is_the_cheapest_plan_with_the_option(seed):
    check_chains(random_problem(seed, min_tasks=2), Goal(OBJECTIVES[seed % 5], move_penalty=seed % 2), seed)


@pytest.mark.parametrize("seed", range(12))
def test_with_limits_and_pareto_sets(seed):
    problem = random_problem(seed, ("overload", "costs", "groups", "rules"), max_tasks=4, min_tasks=2)
    costs = sorted(plan.cost for plan in all_plans(problem))
    if costs:
        check_chains(
            problem, Goal(["pareto", "sum", "total"][seed % 3], max_cost=costs[len(costs) // 3]), seed
        )


def test_each_move_makes_room_for_the_one_before():
    """Task t is on unit t, and could go to the next."""
    problem = make_problem(np.arange(5) * 2, [0, 1, 1, 2, 2, 3, 3, 4], [0, 1] * 4, [1] * 5)
    chain = find_chain(problem, Goal(), solve(problem, Goal()).plan, 3, solve)
    assert (chain.tasks, chain.plan.total) == ([1, 2, 3], 3)


def test_a_chosen_point_of_a_pareto_set_keeps_its_cost_if_it_can():
    problem = make_problem(
        [0, 2, 4], [0, 1, 0, 1], [0, 5, 0, 4], [1, 2], max_capacity=[2, 2], overload_cost=[1, 0]
    )
    goal = Goal("pareto", point=1)
    plan = solve(problem, goal).plan
    chain = find_chain(problem, goal, plan, 2, solve)
    assert (plan.total, plan.cost, chain.plan.total, chain.plan.cost) == (4, 0, 5, 0)
    assert (problem.pin == NONE).all()
