"""The integer multipliers of the knapsack bound, and where they start."""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Integers, Mask
from solvers.workers.prices import Prices
from solvers.workers.problem import WorkersProblem
from solvers.workers.target import Target

MAX_SUM = 2**59
HEADROOM = 64  # how far the multipliers may grow


class Multipliers(NamedTuple):
    """The arrays have an entry for each task, then for each worker's `max_tasks`, and last for the total."""

    value: Integers
    ceiling: Integers
    pace: Floats  # how readily each moves
    margin: float  # how far below zero the steps aim the slack


def first_multipliers(
    problem: WorkersProblem, target: Target, prices: Prices, is_limited: Mask
) -> Multipliers:
    """Each task pays its cheapest price, which makes the bound as strong as the linear one from the start."""
    most = MAX_SUM // (problem.num_options + problem.num_tasks)
    longest = max(1, int(problem.time.max()))
    ceiling = np.full(problem.num_tasks + problem.num_workers + 1, most)
    ceiling[-1] = 0 if target.total is None else most // longest

    price = prices.of_options(problem)
    scale = most / HEADROOM / max(price.max(), 1e-9)
    pay = problem.least_by_task(price) * scale
    value = np.minimum(np.r_[pay, prices.place * is_limited * scale, prices.total * scale], ceiling)

    typical = max(1.0, pay.mean())
    is_total_free = target.total is not None and target.criterion == "makespan"
    total_pace = is_total_free / (problem.num_tasks * max(1.0, problem.time.mean()) ** 2)
    pace = np.r_[np.sqrt(pay / typical + 0.1), 0.5 * is_limited, total_pace]
    return Multipliers(np.minimum(value.astype(np.int64), ceiling), ceiling, pace, 0.02 * typical)
