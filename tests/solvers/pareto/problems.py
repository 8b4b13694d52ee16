"""Random problems that have a real trade-off, which few of the oracle's own do."""

import random
from dataclasses import replace
from fractions import Fraction

import numpy as np

from solvers.flow.problem import Goal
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
