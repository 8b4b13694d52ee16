"""A start for the assignment, in floats. It saves most of the augmenting paths, and no proof rests on it."""

from fractions import Fraction

import numpy as np

from solvers.resources.box import Box
from solvers.resources.ladder import Ladder
from solvers.search import Search

ROUNDS = 150
_PRECISION = 2**40


def is_worth_guessing(num_discontent: int, num_agents: int) -> bool:
    """A guess takes about as long as 10 + 4000 / num_agents augmenting paths."""
    return (num_discontent - 10) * num_agents > 4000


def guess_assignment(
    ladder: Ladder, box: Box, price: Fraction, search: Search
) -> tuple[list[int], list[int]]:
    """Each agent's rung, and each rung's potential x the price's denominator, by the Frank-Wolfe method."""
    low, high, num_rungs = np.array(box.low), np.array(box.high), len(ladder.level)
    step, weight = np.array(ladder.step, np.float64), np.array(ladder.last_weight, np.float64)
    numerator, unit = price.as_integer_ratio()
    toll = np.array([cost * numerator / unit for cost in box.fall_cost])
    ranks = np.arange(len(weight)) - 0.5
    share_low, potential = np.full(len(low), 0.5), np.zeros(num_rungs)
    for done in range(ROUNDS):
        standing = np.bincount(low, share_low, num_rungs) + np.bincount(high, 1 - share_low, num_rungs)
        np.cumsum(step * np.interp(standing.cumsum()[:-1], ranks, weight), out=potential[1:])
        share_low += ((potential[high] - potential[low] > toll) - share_low) * 2 / (done + 3)
        if search.is_over:
            break
    rungs = np.where(share_low > 0.5, low, high).tolist()
    return rungs, [int(value) * unit // _PRECISION for value in (potential * _PRECISION).tolist()]
