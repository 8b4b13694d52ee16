"""Chains of moves, against every plan that gives the task the option."""

import random
from dataclasses import replace

import numpy as np

from solvers.diagnosis.chain import Chain, DeadEnd, find_chain
from solvers.flow import solve
from solvers.flow.problem import NONE, Goal, make_problem
from solvers.flow.side_rules import Limit
from solvers.flow.weights import Weights
from tests.counting import counting
from tests.solvers.flow.oracle import all_plans, key, partial_key, random_problem, score, within_limits

OBJECTIVES = ["sum", "total", "cost", "bottleneck", "leximin"]


def wishes(problem, plan):
    """The options that no rule, limit or capacity of 0 bars outright."""
    seats = np.minimum(problem.max_capacity, np.append(problem.pool_capacity, 1)[problem.unit_pool])
    return [
        o
        for o in np.flatnonzero(problem.is_usable & (seats[problem.option_unit] > 0))
        if o not in plan.option
    ]


def check_chains(problem, goal, seed):
    """Check up to two wishes, and return the sorts of case that came up."""
    plan = solve(problem, goal).plan
    is_full = score(problem, plan.option).is_full
    plans = within_limits(all_plans(problem), goal) if is_full else all_plans(problem, partial=True)
    options, sorts = wishes(problem, plan), []
    for option in random.Random(seed).sample(options, min(len(options), 2)):
        found = find_chain(problem, goal, plan, option, solve)
        rivals = [rival for rival in plans if option in rival.option]
        assert isinstance(found, Chain if rivals else DeadEnd)
        sorts.append("chain" if rivals else "dead_end")
        if rivals:
            sorts += ["long"] * (len(found.tasks) > 1) + ["partial"] * (not is_full)
            after = score(problem, found.plan.option)
            assert after in rivals
            claimed = found.plan.worst, found.plan.total, found.plan.cost
            assert (after.worst, after.total, after.cost) == claimed
            assert found.tasks[0] == problem.option_task[option]
            assert sorted(found.tasks) == np.flatnonzero(plan.option != found.plan.option).tolist()
            assert measure(after, goal, is_full) == min(measure(rival, goal, is_full) for rival in rivals)
    return sorts


def measure(plan, goal, is_full):
    if not is_full:
        return partial_key(plan, goal)[:-1]
    if goal.objective == "bottleneck":  # side gains that a higher worst allows are no part of the chain
        return plan.worst
    return key(plan, goal if goal.objective in OBJECTIVES else replace(goal, objective="sum"))[:-1]


def test_the_chain_is_the_cheapest_plan_with_the_option():
    with counting(chain=80, long=45, partial=25, dead_end=12) as cases:
        for seed in range(100):
            goal = Goal(OBJECTIVES[seed % 5], move_penalty=seed % 2)
            cases.update(check_chains(random_problem(seed, min_tasks=2), goal, seed))


def test_with_limits_and_pareto_sets():
    with counting(chain=15, dead_end=3) as cases:
        for seed in range(30):
            problem = random_problem(seed, ("overload", "costs", "groups", "rules"), max_tasks=4, min_tasks=2)
            costs = sorted(plan.cost for plan in all_plans(problem))
            if costs:
                goal = Goal(["pareto", "sum", "total"][seed % 3], max_cost=costs[len(costs) // 3])
                cases.update(check_chains(problem, goal, seed))


def test_each_move_frees_a_seat_for_the_one_before():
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


def test_side_rules_are_never_ignored():
    problem = make_problem([0, 2], [0, 1], [0, 1], [1, 1])
    plan, ruled = solve(problem, Goal()).plan, replace(problem, side_rules=(Limit(Weights(total=1), 0),))
    assert isinstance(find_chain(problem, Goal(), plan, 1, solve), Chain)
    assert isinstance(find_chain(ruled, Goal(), plan, 1, solve), DeadEnd)
