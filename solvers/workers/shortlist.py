"""The few options that are likely to matter, by the prices of the relaxation."""

import numpy as np

from solvers.arrays import Floats, Indices, Integers, Mask
from solvers.workers.prices import Prices
from solvers.workers.problem import Plan, WorkersProblem
from solvers.workers.sorting import rank_in_lists, sort_by_worker

MAX_SORTED = 200_000


def shortlist(
    problem: WorkersProblem, prices: Prices, plan: Plan, length: int, rng: np.random.Generator
) -> Mask:
    """The options of `plan`, and each worker's `length` cheapest ways to take a task and to give one away."""
    price = prices.of_options(problem)
    surplus = price - problem.least_by_task(price)[problem.option_task]
    is_listed = problem.is_used_by(plan)
    is_near = ~is_listed
    surplus += is_near * rng.random(len(price)) * (1e-9 * price.mean())  # ties: the plan, then a lottery
    most = max(MAX_SORTED, 4 * length * problem.num_workers)
    if most < len(surplus):
        is_near &= surplus <= np.partition(surplus, most)[most]
    near = np.flatnonzero(is_near)
    for worker in (problem.option_worker[near], plan.worker[problem.option_task[near]]):
        is_listed[near[_least(worker, surplus[near], problem.num_workers, length)]] = True
    is_listed[problem.cheapest(surplus)] = True
    return is_listed


def _least(worker: Indices, values: Floats, num_workers: int, length: int) -> Integers:
    start, order = sort_by_worker(worker, values, num_workers)
    return order[rank_in_lists(start) < length]
