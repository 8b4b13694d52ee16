"""How many tasks the units' loads can add up to, where each that can close is empty or has its minimum."""

import numpy as np

from solvers.flow.measures import closable
from solvers.flow.problem import FlowProblem


def least_blocked(problem: FlowProblem, known: int) -> int:
    """Raise a `known` bound on the blocked tasks by the loads alone: teams of exactly 4 hold 400 of 402."""
    may_close = closable(problem)
    if not may_close.any():
        return known
    applicants = np.bincount(problem.option_unit[problem.is_usable], minlength=problem.num_units)
    most, least = np.minimum(problem.max_capacity, applicants), np.where(may_close, problem.min_load, 0)
    within = (2 << (problem.num_tasks - known)) - 1
    totals = 1  # bit n is set if the units so far can hold exactly n
    for low, high in zip(least[least <= most].tolist(), most[least <= most].tolist(), strict=True):
        opened, width = totals << low, 1
        while width <= high - low:
            step = min(width, high - low + 1 - width)
            opened, width = opened | opened << step, width + step
        totals = (totals | opened) & within
    optional = int(problem.is_rejectable.sum() + problem.max_unfilled.sum())
    return max(known, problem.num_tasks - optional - (totals.bit_length() - 1))
