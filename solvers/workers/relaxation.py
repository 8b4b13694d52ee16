"""The linear relaxation, in which workers may share a task, solved for its prices.

Few options matter to it. So HiGHS is given a shortlist, and any option that the resulting prices make the
cheapest of its task is added, until there is none. The duals of a shortlist swing widely, so options are
sought first at their blend with the best prices so far.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats
from solvers.search import Search
from solvers.workers.background import in_background
from solvers.workers.prices import Prices
from solvers.workers.problem import Plan, WorkersProblem
from solvers.workers.shortlist import shortlist
from solvers.workers.target import Target

BALANCING_STEPS = 30
MAX_ROUNDS = 30
FIRST_COLUMNS = 20  # for each worker
BREACH_COST = 1e3  # keeps the relaxation feasible: a broken limit shows as a very high price
TOLERANCE = 1e-8
MAX_SIMPLEX_COLUMNS = 6000  # beyond which the interior-point method is faster


class Relaxation(NamedTuple):
    prices: Prices
    rounded: Plan  # each task with the worker who has the largest share of it; it may break any limit


def relax(
    problem: WorkersProblem, target: Target, plan: Plan, earlier: Prices | None, search: Search
) -> Relaxation:
    """The best prices found in the time left. `plan` and the `earlier` prices suggest the shortlist."""
    prices = earlier or _balance(problem, target, search)
    floor, rounded = prices.floor(problem, target), plan
    is_column = shortlist(problem, prices, plan, FIRST_COLUMNS, np.random.default_rng(search.seed))
    for _ in range(MAX_ROUNDS):
        columns = problem.restrict(is_column)
        if search.is_over or (solved := _solve(columns, target, search)) is None:
            break
        value, duals, share = solved
        rounded = columns.plan_of(columns.cheapest(-share))
        blend = prices.blend(duals)
        for trial in (duals, blend):
            if (proven := trial.floor(problem, target)) > floor:
                prices, floor = trial, proven
        if floor >= min(value * (1 - TOLERANCE), target.value + 1):
            break
        wanted = problem.cheapest(blend.of_options(problem))
        if is_column[wanted].all():
            wanted = problem.cheapest(duals.of_options(problem))
        if is_column[wanted].all():
            break
        is_column[wanted] = True
    return Relaxation(prices, rounded)


def _balance(problem: WorkersProblem, target: Target, search: Search) -> Prices:
    """Rough prices: by each worker's speed, and raised for those who would be too busy at that price."""
    nothing = np.zeros(problem.num_workers)
    if target.criterion == "total":
        return Prices(nothing, nothing, 1.0)
    shortest = problem.least_by_task(problem.time)[problem.option_task] + 1.0
    fastest = np.bincount(problem.option_worker, shortest, problem.num_workers)
    speed = (fastest + 1) / (np.bincount(problem.option_worker, problem.time + 1.0, problem.num_workers) + 1)
    best = max(
        (Prices(time / time.sum(), nothing, 0.0) for time in (nothing + 1, speed * (fastest > 0))),
        key=lambda prices: prices.floor(problem, target),
    )
    prices, best_floor = best, 0.0
    for step in range(BALANCING_STEPS):
        plan = problem.plan_of(problem.cheapest(prices.of_options(problem)))
        load = problem.sum_by_worker(plan.worker, plan.time)
        floor = float(prices.time @ load)
        if floor > best_floor:
            best, best_floor = prices, floor
        if search.is_over or floor == 0:
            break
        time = prices.time * np.exp(np.minimum(load / floor - 1, 1) * 0.2 * 0.85**step)
        prices = prices._replace(time=time / time.sum())
    return best


def _solve(columns: WorkersProblem, target: Target, search: Search) -> tuple[float, Prices, Floats] | None:
    """The value, the duals and each option's share; or None if HiGHS does not finish.

    The rows are each worker's time, each worker's number of tasks, and the total. Beside the shares, the
    variables are the criterion and the amount by which each row is breached.
    """
    from scipy import sparse
    from scipy.optimize import linprog

    num_workers, num_options = columns.num_workers, columns.num_options
    unit = max(1.0, float(np.median(columns.time)))
    time, ones, index = columns.time / unit, np.ones(num_options), np.arange(num_options)
    by_worker = sparse.csr_array((ones, (columns.option_worker, index)), (num_workers, num_options))
    usage = sparse.vstack([by_worker * time, by_worker, time[None] * (target.total is not None)])
    limit = np.r_[np.full(num_workers, target.makespan / unit), columns.max_tasks, (target.total or 0) / unit]
    is_minimised = np.zeros(len(limit), np.bool_)
    is_minimised[slice(num_workers) if target.criterion == "makespan" else -1] = True
    limit[is_minimised] = 0
    relief = sparse.hstack([is_minimised[:, None] * 1.0, sparse.eye_array(len(limit))])
    shape = (columns.num_tasks, num_options + relief.shape[1])
    answer = in_background(
        lambda: linprog(
            np.r_[np.zeros(num_options), 1, np.full(len(limit), BREACH_COST)],
            A_ub=sparse.hstack([usage, -relief]),
            b_ub=limit,
            A_eq=sparse.csr_array((ones, index, columns.option_start), shape),
            b_eq=np.ones(columns.num_tasks),
            method="highs-ds" if num_options <= MAX_SIMPLEX_COLUMNS else "highs-ipm",
            options={"time_limit": max(search.remaining, 0.01)},
        )
    )
    if not answer.success:
        return None
    duals = np.maximum(-answer.ineqlin.marginals, 0)
    if not duals[is_minimised].any():
        return None
    prices = Prices(duals[:num_workers], duals[num_workers:-1] * unit, float(duals[-1]))
    return answer.fun * unit, prices, answer.x[:num_options]
