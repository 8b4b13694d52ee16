"""Bounds in exact arithmetic, from any prices on the constraints.

Price each unit of a worker's time, each of a worker's tasks, and each unit of total time. A plan that meets
a target then costs at most what the target's limits are worth, and at least each task's cheapest option.
The difference is the slack. If it is negative no such plan exists, and otherwise none uses an option that
costs more than the slack above its task's cheapest. This holds for all non-negative prices, so rounding
errors in finding them can weaken a bound but never make it wrong.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Integers, Mask
from solvers.workers.problem import WorkersProblem
from solvers.workers.target import Target

MAX_PRICE = 2.0**60


class Prices(NamedTuple):
    """Non-negative Lagrangian multipliers."""

    time: Floats  # of each worker's time
    place: Floats  # of each task that a worker takes
    total: float

    def of_options(self, problem: WorkersProblem) -> Floats:
        return (self.time + self.total)[problem.option_worker] * problem.time + self.place[
            problem.option_worker
        ]

    def blend(self, other: "Prices") -> "Prices":
        return Prices(
            (self.time + other.time) / 2, (self.place + other.place) / 2, (self.total + other.total) / 2
        )

    def floor(self, problem: WorkersProblem, target: Target) -> float:
        """About the bound that these prices prove."""
        least = problem.least_by_task(self.of_options(problem)).sum() - self.place @ problem.max_tasks
        if target.criterion == "makespan":
            return float((least - self.total * (target.total or 0)) / self.time.sum())
        return float((least - self.time.sum() * target.makespan) / self.total)


@dataclass(frozen=True, eq=False)
class Proof:
    bound: int  # on the criterion, among plans that meet the target; above the target if there are none
    is_possible: Mask  # the options that such a plan could use


def prove(problem: WorkersProblem, target: Target, prices: Prices) -> Proof:
    """Round `prices` to integers and see what they prove. No task may be stranded."""
    dearest = (prices.time.max() + prices.total) * max(1, problem.time.max()) + prices.place.max()
    scale = MAX_PRICE / dearest
    time, place = (np.rint(price * scale).astype(np.int64) for price in (prices.time, prices.place))
    total = round(prices.total * scale)

    option_price = (time + total)[problem.option_worker] * problem.time + place[problem.option_worker]
    least = problem.least_by_task(option_price)
    worth = _exact_sum(time) * target.makespan + total * (target.total or 0)
    worth += _exact_sum(place.astype(object) * problem.max_tasks.astype(object))
    slack = worth - _exact_sum(least)

    # Each unit by which the target's value falls takes this much from the slack.
    rate = _exact_sum(time) if target.criterion == "makespan" else total
    bound = target.value + 1 if slack < 0 else target.value - slack // rate if rate else 0
    surplus = option_price - least[problem.option_task]
    return Proof(bound, surplus <= min(max(slack, -1), np.iinfo(np.int64).max))


def _exact_sum(values: Integers) -> int:
    return int(sum(values.tolist()))
