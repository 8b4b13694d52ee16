"""The linear relaxation, in which workers may share a task, solved for its duals by column generation.

Few options matter to it. So HiGHS is given a shortlist, and any option that the resulting duals make the
cheapest of its task is added, until there is none. The duals of a shortlist swing widely, so options are
sought first at their mean with the best duals so far (dual smoothing).
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple, TypeVar

import numpy as np

from solvers.arrays import Floats, Mask, expand_ranges
from solvers.packing.bounds import Duals, Target, is_timed
from solvers.packing.problem import PackingProblem, Plan
from solvers.search import Search

BALANCING_STEPS = 30  # for the first duals; by then a step is under 1% of the first
MAX_ROUNDS = 30  # of column generation: any duals give a valid bound, so the long tail is cut off
FIRST_COLUMNS = 20  # for each worker: few, as pricing adds what is missing
VIOLATION_COST = 1e3  # keeps the relaxation feasible: a broken limit shows as a very high dual
COST_RANGE = 100  # no cost is above so many of the model's units, so a violation stays dearer than any
TOLERANCE = 1e-8  # a bound this close, relatively, to the shortlist's value ends column generation
MAX_SIMPLEX_COLUMNS = 6000  # beyond which the interior-point method is faster
MAX_SORTED = 200_000  # a shortlist is drawn from about so many options, so a huge table is never sorted

Answer = TypeVar("Answer")


class LinearRelaxation(NamedTuple):
    """The best duals found, and the fractional plan rounded."""

    duals: Duals
    rounded: Plan  # each task with the worker who has the largest share of it; it may break any limit


def relax(
    problem: PackingProblem, target: Target, plan: Plan, earlier: Duals | None, search: Search
) -> LinearRelaxation:
    """Solve the relaxation as far as the time allows. `plan` and `earlier` suggest the first columns."""
    duals = earlier or _balance(problem, target, search)
    bound, rounded = duals.estimate_bound(problem, target), plan
    is_column = shortlist(problem, duals, plan, FIRST_COLUMNS, np.random.default_rng(search.seed))
    for _ in range(MAX_ROUNDS):
        columns = problem.restrict(is_column)
        if search.is_over or (solved := _solve(columns, target, search)) is None:
            break
        value, latest, share = solved
        rounded = columns.plan_of(columns.cheapest(-share))
        blend = duals.blend(latest)
        for trial in (latest, blend):
            if (estimate := trial.estimate_bound(problem, target)) > bound:
                duals, bound = trial, estimate
        if bound >= min(value * (1 - TOLERANCE), target.value + 1):
            break
        wanted = problem.cheapest(blend.option_costs(problem))
        if is_column[wanted].all():
            wanted = problem.cheapest(latest.option_costs(problem))
        if is_column[wanted].all():
            break
        is_column[wanted] = True
    return LinearRelaxation(duals, rounded)


def _balance(problem: PackingProblem, target: Target, search: Search) -> Duals:
    """Guess duals from each worker's speed, then raise those of overloaded workers in shrinking steps."""
    nothing = np.zeros(problem.num_workers)
    if target.criterion == "cost":
        return Duals(nothing, nothing, 1.0)
    shortest = problem.least_by_task(problem.time)[problem.option_task] + 1.0
    fastest = np.bincount(problem.option_worker, shortest, problem.num_workers)
    speed = (fastest + 1) / (np.bincount(problem.option_worker, problem.time + 1.0, problem.num_workers) + 1)
    best = max(
        (Duals(time / time.sum(), nothing, 0.0) for time in (nothing + 1, speed * (fastest > 0))),
        key=lambda duals: duals.estimate_bound(problem, target),
    )
    duals, best_bound, limit = best, 0.0, np.maximum(1, problem.limits(target.makespan)[0])
    for step in range(BALANCING_STEPS):
        plan = problem.plan_of(problem.cheapest(duals.option_costs(problem)))
        load = problem.sum_by_worker(plan.worker, plan.time)
        bound = float(duals.time @ load / (duals.time @ limit))
        if bound > best_bound:
            best, best_bound = duals, bound
        if search.is_over or bound == 0:
            break
        time = duals.time * np.exp(np.minimum(load / limit / bound - 1, 1) * 0.2 * 0.85**step)
        duals = duals._replace(time=time / time.sum())
    return best


def _solve(columns: PackingProblem, target: Target, search: Search) -> tuple[float, Duals, Floats] | None:
    """Solve over `columns` for the value, the duals and each option's share. None if HiGHS does not finish.

    The rows are each worker's time, each worker's number of tasks, and the cost. Beside the shares, the
    variables are the criterion and the amount by which each row is violated.
    """
    from scipy import sparse
    from scipy.optimize import linprog

    num_workers, num_options = columns.num_workers, columns.num_options
    unit = max(1.0, float(np.median(columns.time)))
    time, ones, index = columns.time / unit, np.ones(num_options), np.arange(num_options)
    by_worker = sparse.csr_array((ones, (columns.option_worker, index)), (num_workers, num_options))
    cost_unit = max(1.0, float(np.median(columns.cost)), columns.cost.max() / COST_RANGE)
    usage = sparse.vstack(
        [by_worker * time, by_worker, columns.cost[None] * (target.cost is not None) / cost_unit]
    )
    limit = np.r_[
        columns.limits(target.makespan)[0] / unit, columns.max_tasks, (target.cost or 0) / cost_unit
    ]
    is_minimised = np.zeros(len(limit), np.bool_)
    if target.criterion == "makespan":
        is_minimised[:num_workers], value_unit = is_timed(columns, target), unit
    else:
        is_minimised[-1], value_unit = True, cost_unit
    limit[is_minimised] -= target.value / value_unit
    violation = sparse.hstack([is_minimised[:, None] * 1.0, sparse.eye_array(len(limit))])
    shape = (columns.num_tasks, num_options + violation.shape[1])
    answer = in_background(
        lambda: linprog(
            np.r_[np.zeros(num_options), 1, np.full(len(limit), VIOLATION_COST)],
            A_ub=sparse.hstack([usage, -violation]),
            b_ub=limit,
            A_eq=sparse.csr_array((ones, index, columns.option_start), shape),
            b_eq=np.ones(columns.num_tasks),
            method="highs-ds" if num_options <= MAX_SIMPLEX_COLUMNS else "highs-ipm",
            options={"time_limit": max(search.remaining, 0.01)},
        )
    )
    if not answer.success:
        return None
    by_row = np.maximum(-answer.ineqlin.marginals, 0)
    if not by_row[is_minimised].any():
        return None
    duals = Duals(by_row[:num_workers], by_row[num_workers:-1] * unit, float(by_row[-1]) * unit / cost_unit)
    return answer.fun * value_unit, duals, answer.x[:num_options]


def shortlist(
    problem: PackingProblem, duals: Duals, plan: Plan, length: int, rng: np.random.Generator
) -> Mask:
    """Mark the plan's options, and each worker's `length` cheapest ways to take a task or give one away."""
    cost = duals.option_costs(problem)
    reduced_cost = cost - problem.least_by_task(cost)[problem.option_task]
    is_listed = problem.is_used_by(plan)
    is_near = ~is_listed
    reduced_cost += is_near * rng.random(len(cost)) * (1e-9 * cost.mean())  # ties: the plan, then chance
    most = max(MAX_SORTED, 4 * length * problem.num_workers)
    if most < len(reduced_cost):
        is_near &= reduced_cost <= np.partition(reduced_cost, most)[most]
    near = np.flatnonzero(is_near)
    for worker in (problem.option_worker[near], plan.worker[problem.option_task[near]]):
        start, order = problem.sort_by_worker(worker, reduced_cost[near])
        cheapest, _ = expand_ranges(start[:-1], np.minimum(start[:-1] + length, start[1:]))
        is_listed[near[order[cheapest]]] = True
    is_listed[problem.cheapest(reduced_cost)] = True
    return is_listed


def in_background(work: Callable[[], Answer]) -> Answer:
    """Run `work` in another thread and wait for it, since Python hears no Ctrl-C inside a library's solver.

    The thread is no daemon, so the process outlives the work: HiGHS aborts if it returns as Python exits.
    """
    pool = ThreadPoolExecutor(1)
    try:
        future = pool.submit(work)
        while not future.done():
            wait([future], timeout=0.1)
        return future.result()
    finally:
        pool.shutdown(wait=False)
