"""What a plan must achieve to beat the incumbent, and exact proofs of which options cannot be part of one.

Duals put a cost on each unit of a worker's time, each of a worker's tasks, and each unit of total time. A
plan that meets a target then costs at most what the target's limits are worth, and at least each task's
cheapest option. The difference is the slack. If it is negative no such plan exists, and otherwise none uses
an option whose reduced cost is above it (reduced-cost fixing). This holds for all non-negative duals, so
rounding errors in finding them can weaken a bound but never make it wrong.
"""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from solvers.arrays import Floats, Mask
from solvers.workers.problem import WorkersProblem

MAX_OPTION_COST = 2.0**60  # duals are scaled up to this before rounding: precise, and safe in int64

Criterion = Literal["makespan", "total"]


class Target(NamedTuple):
    """Limits on both criteria. The one that is being minimised lies under the incumbent's value."""

    criterion: Criterion
    makespan: int
    total: int | None

    @property
    def value(self) -> int:
        """The limit on the criterion that is being minimised."""
        return int(getattr(self, self.criterion))

    def lowered_to(self, value: int) -> "Target":
        """The same target with another limit on the criterion that is being minimised."""
        return self._replace(makespan=value) if self.criterion == "makespan" else self._replace(total=value)


class Duals(NamedTuple):
    """Non-negative duals of the linear relaxation's limits. They need not be optimal."""

    time: Floats  # of each worker's limit on time
    tasks: Floats  # of each worker's max_tasks
    total: float

    def option_costs(self, problem: WorkersProblem) -> Floats:
        """What each option costs at these duals."""
        worker = problem.option_worker
        return (self.time + self.total)[worker] * problem.time + self.tasks[worker]

    def blend(self, other: "Duals") -> "Duals":
        """The mean of two sets of duals."""
        time, tasks = (self.time + other.time) / 2, (self.tasks + other.tasks) / 2
        return Duals(time, tasks, (self.total + other.total) / 2)

    def estimate_bound(self, problem: WorkersProblem, target: Target) -> float:
        """The bound that these duals give, in floating point. It steers the search and proves nothing."""
        least = problem.least_by_task(self.option_costs(problem)).sum() - self.tasks @ problem.max_tasks
        if target.criterion == "makespan":
            return float((least - self.total * (target.total or 0)) / self.time.sum())
        return float((least - self.time.sum() * target.makespan) / self.total)


def prove(problem: WorkersProblem, target: Target, duals: Duals) -> tuple[int, Mask]:
    """Round `duals` to integers, and return a bound and the options that a plan within `target` could use.

    The bound is above the target if there is no such plan. No task may be stranded.
    """
    largest = (duals.time.max() + duals.total) * max(1, problem.time.max()) + duals.tasks.max()
    scale = MAX_OPTION_COST / largest
    time, tasks = (np.rint(dual * scale).astype(np.int64) for dual in (duals.time, duals.tasks))
    total = round(duals.total * scale)

    cost = (time + total)[problem.option_worker] * problem.time + tasks[problem.option_worker]
    least, time_sum = problem.least_by_task(cost), sum(time.tolist())  # Python's integers cannot overflow
    worth = time_sum * target.makespan + total * (target.total or 0)
    slack = worth + int(tasks.astype(object) @ problem.max_tasks.astype(object)) - sum(least.tolist())

    # Each unit by which the target's value falls takes this much from the slack.
    rate = time_sum if target.criterion == "makespan" else total
    bound = target.value + 1 if slack < 0 else target.value - slack // rate if rate else 0
    return bound, cost - least[problem.option_task] <= min(max(slack, -1), np.iinfo(np.int64).max)


def tighten(problem: WorkersProblem, makespan: int) -> WorkersProblem:
    """Drop the options that cannot fit within `makespan`, and lower each `max_tasks` to what can."""
    load, tasks_left = problem.loads(problem.forced)
    time_left, is_forced = makespan - load, problem.is_forced[problem.option_task]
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
