"""What a plan must achieve to beat the incumbent, and exact proofs of which options cannot be part of one.

Duals put a value on each unit of a worker's time, each of a worker's tasks, and each unit of the cost. A
plan that meets a target is then worth at most what the target's limits are, and at least each task's
cheapest option. The difference is the slack. If it is negative no such plan exists, and otherwise none uses
an option whose reduced cost is above it (reduced-cost fixing). This holds for all non-negative duals, so
rounding errors in finding them can weaken a bound but never make it wrong.
"""

from bisect import bisect_left
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from solvers.arrays import Floats, Mask
from solvers.packing.problem import PackingProblem

MAX_OPTION_COST = 2.0**60  # duals are scaled up to this before rounding: precise, and safe in int64

Criterion = Literal["makespan", "cost"]


class Target(NamedTuple):
    """Limits on both criteria. The one that is being minimised lies under the incumbent's value."""

    criterion: Criterion
    makespan: int
    cost: int | None

    @property
    def value(self) -> int:
        """The limit on the criterion that is being minimised."""
        return int(getattr(self, self.criterion))

    def lowered_to(self, value: int) -> "Target":
        """The same target with another limit on the criterion that is being minimised."""
        return self._replace(makespan=value) if self.criterion == "makespan" else self._replace(cost=value)


class Duals(NamedTuple):
    """Non-negative duals of the linear relaxation's limits. They need not be optimal."""

    time: Floats  # of each worker's limit on time
    tasks: Floats  # of each worker's max_tasks
    cost: float

    def option_costs(self, problem: PackingProblem) -> Floats:
        """What each option costs at these duals."""
        worker = problem.option_worker
        return self.time[worker] * problem.time + self.cost * problem.cost + self.tasks[worker]

    def blend(self, other: "Duals") -> "Duals":
        """The mean of two sets of duals."""
        time, tasks = (self.time + other.time) / 2, (self.tasks + other.tasks) / 2
        return Duals(time, tasks, (self.cost + other.cost) / 2)

    def estimate_bound(self, problem: PackingProblem, target: Target) -> float:
        """The bound that these duals give, in floating point. It steers the search and proves nothing."""
        worth = self.time @ problem.limits(target.makespan)[0] + self.tasks @ problem.max_tasks
        slack = (
            worth + self.cost * (target.cost or 0) - problem.least_by_task(self.option_costs(problem)).sum()
        )
        rate = self.time @ is_timed(problem, target) if target.criterion == "makespan" else self.cost
        return float(target.value - slack / rate) if rate else -np.inf


def is_timed(problem: PackingProblem, target: Target) -> Mask:
    """The workers whose time is limited by the target's makespan, and not by `max_time`."""
    problem = replace(problem, step=None)
    return problem.limits(target.makespan + 1)[0] > problem.limits(target.makespan)[0]


def prove(problem: PackingProblem, target: Target, duals: Duals) -> tuple[int, Mask]:
    """Round `duals` to integers, and return a bound and the options that a plan within `target` could use.

    The bound is above the target if there is no such plan. No task may be stranded.
    """
    largest = duals.time.max() * max(1, problem.time.max()) + duals.cost * max(1, problem.cost.max())
    scale = MAX_OPTION_COST / (largest + duals.tasks.max())
    time, tasks = (np.rint(dual * scale).astype(np.int64) for dual in (duals.time, duals.tasks))
    per_cost, worker = round(duals.cost * scale), problem.option_worker

    value = time[worker] * problem.time + per_cost * problem.cost + tasks[worker]
    least = problem.least_by_task(value)
    rest = tasks.astype(object) @ problem.max_tasks.astype(object) - sum(least.tolist())  # cannot overflow

    def slack(limit: int) -> int:
        _, makespan, cost = target.lowered_to(limit)
        worth = time.astype(object) @ problem.limits(makespan)[0].astype(object)
        return int(worth + per_cost * (cost or 0) + rest)

    bound = bisect_left(range(target.value + 1), 0, key=slack)
    most = min(max(slack(target.value), -1), np.iinfo(np.int64).max)
    return bound, value - least[problem.option_task] <= most


def tighten(problem: PackingProblem, makespan: int) -> PackingProblem:
    """Drop the options that cannot fit within `makespan`, and lower each `max_tasks` to what can."""
    most_time, most_tasks = problem.limits(makespan)
    problem = replace(problem, max_tasks=most_tasks)
    load, tasks_left = problem.loads(problem.forced)
    time_left, is_forced = most_time - load, problem.is_forced[problem.option_task]
    fits = np.where(
        is_forced,
        ((time_left >= 0) & (tasks_left >= 0))[problem.option_worker],
        problem.time <= np.where(tasks_left > 0, time_left, -1)[problem.option_worker],
    )
    free = problem.restrict(fits & ~is_forced)
    start, order = free.sort_by_worker(free.option_worker, free.time)
    shortest_first = zip(np.split(free.time[order], start[1:-1]), time_left, strict=True)
    num_fitting = [np.searchsorted(np.cumsum(times), left, "right") for times, left in shortest_first]
    most = problem.max_tasks - tasks_left + num_fitting
    return replace(problem.restrict(fits), max_tasks=np.minimum(problem.max_tasks, most))
