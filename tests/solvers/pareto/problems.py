"""Random problems that have a real trade-off, which few of the oracle's own do."""

import functools
import itertools
import random
from collections import defaultdict
from dataclasses import replace
from fractions import Fraction

import numpy as np

from solvers.flow.problem import NONE, Goal
from tests.instances.campus import campus
from tests.solvers.flow import oracle


def contested(seed, features=oracle.FEATURES, scale=1, max_tasks=6, **sizes):
    """The oracle's problem with few free seats, dear overload, and liked options that cost more."""
    problem = oracle.random_problem(seed, features, max_tasks=max_tasks, min_tasks=max_tasks - 2, **sizes)
    rng = np.random.default_rng(seed)
    steps = np.sort(rng.integers(0, 9 * scale, (problem.num_units, 3)), axis=1)
    cost = problem.option_cost
    if seed % 4 == 0 and cost.any():
        cost = cost.min() + rng.integers(0, 6 * scale, problem.num_units)[problem.option_unit]
    elif cost.any():
        cost = cost.min() + (cost - cost.min()) * scale + rng.integers(0, scale, len(cost))
    level = problem.dissatisfaction
    low = level.min(initial=2**62)
    return replace(
        problem,
        dissatisfaction=low + (level - low) * scale + rng.integers(0, scale, len(level)),
        option_cost=cost,
        capacity=rng.integers(0, 2, problem.num_units),
        max_capacity=problem.max_capacity + 2,
        overload_start=3 * np.arange(problem.num_units + 1),
        overload_cost=steps.ravel(),
    )


@functools.cache
def solvable(seed, **sizes):
    """A `contested` problem with more than one non-dominated point, and all its plans."""
    for attempt in itertools.count(100 * seed):
        problem = contested(attempt, **sizes)
        plans = oracle.all_plans(problem)
        if len(oracle.front((plan.total, plan.cost) for plan in plans)) > 1:
            return problem, plans


def midsize(seed):
    """Too many plans to try, but few enough loads: 14 tasks in grouped pairs on 5 units."""
    rng = np.random.default_rng(seed)
    problem = campus(14, 5, 3, "rank" if seed % 2 else "wide", paired=seed % 3 == 0, seed=seed)
    top = 4 if seed % 2 else 300
    costs = [np.zeros(42, np.int64), rng.integers(0, top, 42), rng.integers(0, top, 5)[problem.option_unit]]
    return replace(
        problem,
        capacity=rng.integers(0, 4, 5),
        max_capacity=rng.integers(5, 7, 5),
        option_cost=costs[rng.integers(3)],
        penalty=np.where(rng.random(14) < 0.2, 2 * top, NONE),
        min_load=rng.choice([0, 0, 1, 3], 5),
        can_close=rng.random(5) < 0.4,
        unit_pool=rng.integers(-2, 1, 5).clip(NONE).astype(np.int32),
        pool_capacity=np.array([9]),
    )


def front_by_loads(problem):
    """The (total, cost) front of a `midsize` problem, by a dynamic program over the loads."""
    states = {((0,) * problem.num_units, NONE): [(0, 0)]}
    for task in range(problem.num_tasks):
        reached = defaultdict(list)
        for (loads, last_group), points in states.items():
            for o in range(problem.option_start[task], problem.option_start[task + 1]):
                unit, group = int(problem.option_unit[o]), int(problem.option_group[o])
                if loads[unit] < problem.max_capacity[unit] and (group == NONE or group != last_group):
                    more = (*loads[:unit], loads[unit] + 1, *loads[unit + 1 :])
                    total, cost = int(problem.dissatisfaction[o]), int(problem.option_cost[o])
                    reached[more, NONE if task % 2 else group] += [(t + total, c + cost) for t, c in points]
            if problem.penalty[task] != NONE:
                reached[loads, NONE] += [(t + int(problem.penalty[task]), c) for t, c in points]
        states = {state: oracle.front(points) for state, points in reached.items()}
    return oracle.front(
        (total, cost + _overload(problem, loads))
        for (loads, _), points in states.items()
        if _is_allowed(problem, np.array(loads))
        for total, cost in points
    )


def _overload(problem, loads):
    steps = problem.overload_cost.reshape(problem.num_units, -1).tolist()
    beyond = np.array(loads) - problem.capacity
    return sum(steps[unit][min(s, 1)] for unit, count in enumerate(beyond) for s in range(count))


def _is_allowed(problem, loads):
    is_met = (loads >= problem.min_load) | (problem.can_close & (loads == 0))
    return is_met.all() and loads[problem.unit_pool == 0].sum() <= problem.pool_capacity[0]


def limited_goal(seed, objective, plans, may_fail=False):
    """A goal whose limits lie on or next to the front."""
    rng = random.Random(seed)
    points = oracle.front((plan.total, plan.cost) for plan in plans) or [(0, 0)]
    total, cost = rng.choice(points)
    if may_fail:
        total, cost = max(0, total - rng.choice([0, 1, 4, 30])), max(0, cost - rng.choice([0, 1, 4, 30]))
    else:
        total, cost = total + rng.choice([0, 1, 5]), cost + rng.choice([0, 1, 5])
    limits = rng.choice([{"max_total": total}, {"max_cost": cost}, {"max_total": total, "max_cost": cost}])
    return Goal(
        objective,
        cost_weight=rng.choice([Fraction(1), Fraction(0), Fraction(2, 3), Fraction(4)]),
        move_penalty=0 if objective.startswith("pareto") else rng.choice([0, 0, 1, 4]),
        **limits,
    )
