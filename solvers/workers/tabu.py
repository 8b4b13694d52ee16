"""Local search for a plan that meets a target, among the options that the prices favour."""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Integers
from solvers.search import Search
from solvers.workers.prices import Prices
from solvers.workers.problem import Plan, WorkersProblem
from solvers.workers.shortlist import shortlist
from solvers.workers.tabu_moves import Walk, advance
from solvers.workers.target import Target

SLICE = 5_000_000  # moves weighed between looks at the clock
UNLIMITED = 2**62


class Style(NamedTuple):
    length: int  # of each worker's shortlist
    thrift: float  # how much the prices of options count beside excess
    rise: float  # of a stuck worker's weight, as a share of its base
    fade: float  # the share of all such rises that is lost in as many steps as there are workers
    tenure: int  # about the most steps for which a task cannot go back


# Short lists suit times that differ widely, and long ones many ties. Walks take these in turn.
STYLES = (
    Style(length=40, thrift=2.0, rise=0.1, fade=0.1, tenure=3),
    Style(length=400, thrift=1.0, rise=0.03, fade=0.03, tenure=5),
    Style(length=12, thrift=2.0, rise=0.03, fade=0.03, tenure=4),
    Style(length=100, thrift=2.0, rise=0.03, fade=0.03, tenure=4),
    Style(length=24, thrift=1.5, rise=0.005, fade=0.003, tenure=4),
)


def improve(
    problem: WorkersProblem,
    target: Target,
    bound: int,
    prices: Prices,
    start: Plan,
    style: Style,
    effort: int,
    rng: np.random.Generator,
    search: Search,
) -> Plan | None:
    """The best plan that meets `target` on a walk from `start`, if any. It stops early at `bound`."""
    listed = problem.restrict(shortlist(problem, prices, start, style.length, rng))
    walk = _begin(listed, target, prices, start, style, rng)
    gap = left = target.value + 1 - bound
    while effort > 0 and left > 0 and not search.is_over:
        left -= advance(walk, min(effort, SLICE), left)
        effort -= SLICE
    return listed.plan_of(walk.best) if left < gap else None


def _begin(
    problem: WorkersProblem,
    target: Target,
    prices: Prices,
    start: Plan,
    style: Style,
    rng: np.random.Generator,
) -> Walk:
    price = prices.of_options(problem)
    choice = problem.cheapest(np.where(problem.is_used_by(start), -1, price))
    plan = problem.plan_of(choice)
    listed = problem.sum_by_worker(problem.option_worker, 1)
    task_size = np.maximum(
        1, problem.sum_by_worker(problem.option_worker, problem.time) // np.maximum(1, listed)
    )
    held, held_start, held_end = _held_tasks(problem, plan, listed)
    base_weight = _base_weights(prices, task_size)
    total_room = UNLIMITED if target.total is None else target.total - plan.total
    return Walk(
        option_start=problem.option_start,
        option_task=problem.option_task,
        option_worker=problem.option_worker,
        time=problem.time,
        price=style.thrift * (price - problem.least_by_task(price)[problem.option_task]),
        free_at=np.zeros(problem.num_options, np.int64),
        choice=choice,
        best=choice.copy(),
        held=held,
        held_start=held_start,
        held_end=held_end,
        room=target.makespan - problem.sum_by_worker(plan.worker, plan.time),
        spare=problem.max_tasks - problem.sum_by_worker(plan.worker, 1),
        task_size=task_size,
        weight=base_weight.copy(),
        base_weight=base_weight,
        counters=np.array([0, rng.integers(UNLIMITED), total_room]),
        is_for_total=target.criterion == "total",
        rise=style.rise,
        fade=style.fade,
        tenure=style.tenure,
    )


def _held_tasks(problem: WorkersProblem, plan: Plan, listed: Integers) -> tuple[Integers, Integers, Integers]:
    """Each worker's movable tasks, in a stretch that is long enough for all the worker's options."""
    movable = np.flatnonzero(~problem.is_forced)
    movable = movable[np.argsort(plan.worker[movable], kind="stable")]
    holder = plan.worker[movable]
    held, start = np.zeros(problem.num_options, np.int64), np.cumsum(listed) - listed
    held[start[holder] + np.arange(len(movable)) - np.searchsorted(holder, holder)] = movable
    return held, start, start + problem.sum_by_worker(holder, 1)


def _base_weights(prices: Prices, task_size: Integers) -> Floats:
    """What a unit of time is worth to each worker, and last to the total. None is free."""
    worth = prices.time + prices.total + prices.place / task_size
    return np.maximum(np.append(worth, prices.total), 0.05 * worth.mean())
