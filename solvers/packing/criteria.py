"""Several additive criteria, each breaking the ties of those before it, as one cost of each option."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.arrays import MAX_TOTAL, Integers
from solvers.packing.problem import PackingProblem


class Combined(NamedTuple):
    """A cost that orders plans as the first `num_criteria` do. The rest would have overflowed."""

    cost: Integers
    num_criteria: int
    least: int  # of the first criterion, with every task at its best
    step: int  # between the first criterion's values
    weight: int  # what such a step costs

    def first_at_least(self, cost: int) -> int:
        """The least that a plan of this cost or more has by the first criterion."""
        return self.least + self.step * (cost // self.weight)


def combine(problem: PackingProblem, criteria: Sequence[Integers]) -> Combined:
    """Weigh each criterion above the whole range of those after it. No task may be stranded."""
    combined, most = Combined(np.zeros(problem.num_options, np.int64), 0, 0, 1, 1), 0
    for values in criteria:
        least = problem.least_by_task(values)
        above = values - least[problem.option_task]
        step = max(1, int(np.gcd.reduce(above)))
        span = sum(np.maximum.reduceat(above, problem.option_start[:-1]).tolist()) // step + 1
        most = (most + 1) * span - 1
        if most > MAX_TOTAL:
            break
        if combined.num_criteria:
            cost, count = combined.cost * span + above // step, combined.num_criteria + 1
            combined = combined._replace(cost=cost, num_criteria=count, weight=combined.weight * span)
        else:
            combined = Combined(above // step, 1, sum(least.tolist()), step, 1)
    return combined
