"""A generalised assignment problem, and a plan. In a crew's words: a unit is a worker, and a size a time."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from solvers.arrays import Indices, Integers, Mask


@dataclass(frozen=True, eq=False)
class PackingProblem:
    """Give each task to one worker, within each worker's `max_tasks` and `max_time`.

    All numbers are non-negative integers. Task t owns the options from `option_start[t]` up to
    `option_start[t + 1]`, at most one for each worker. A plan's criteria are its makespan and its cost.
    """

    option_start: Integers
    option_worker: Indices
    time: Integers
    max_tasks: Integers  # for each worker
    start: Integers | None = None  # when each worker begins; None if all begin at 0
    max_time: Integers | None = None  # for each worker, with MAX_TOTAL for no limit; None if nobody has one
    option_cost: Integers | None = None  # None if an option costs its time
    step: Integers | None = None  # for each worker, a divisor of all their times: see `with_steps`

    @property
    def num_tasks(self) -> int:
        return len(self.option_start) - 1

    @property
    def num_workers(self) -> int:
        return len(self.max_tasks)

    @property
    def num_options(self) -> int:
        return len(self.time)

    @property
    def cost(self) -> Integers:
        return self.time if self.option_cost is None else self.option_cost

    @cached_property
    def finish(self) -> Integers:
        """When each option would end as its worker's only task."""
        return self.time if self.start is None else self.time + self.start[self.option_worker]

    @cached_property
    def horizon(self) -> int:
        """A makespan that no plan exceeds."""
        most = self.sum_by_worker(self.option_worker, self.time)
        most = most if self.max_time is None else np.minimum(most, self.max_time)
        return int((most if self.start is None else most + self.start).max(initial=0))

    @cached_property
    def option_task(self) -> Indices:
        return np.repeat(np.arange(self.num_tasks, dtype=np.int32), np.diff(self.option_start))

    @cached_property
    def has_stranded_task(self) -> bool:
        """Whether some task has no option at all."""
        return bool((np.diff(self.option_start) == 0).any())

    @cached_property
    def is_forced(self) -> Mask:
        """The tasks that only one worker can do."""
        return np.diff(self.option_start) == 1

    @property
    def forced(self) -> "Plan":
        """The part of every plan that covers the forced tasks."""
        return self.plan_of(self.option_start[:-1][self.is_forced])

    def limits(self, makespan: int) -> tuple[Integers, Integers]:
        """The most time and tasks that each worker can have in a plan that ends by `makespan`."""
        time = np.full(self.num_workers, makespan) if self.start is None else makespan - self.start
        tasks = np.where(time < 0, 0, self.max_tasks)
        time = np.clip(time, 0, self.max_time)
        return (time if self.step is None else time - time % self.step), tasks

    def with_steps(self) -> Self:
        """Note each worker's common unit of time, to which their limits are then rounded down."""
        step = np.zeros(self.num_workers, np.int64)
        np.gcd.at(step, self.option_worker, self.time)
        return replace(self, step=np.maximum(step, 1)) if step.max(initial=0) > 1 else self

    def in_steps(self, time: Integers, worker: np.ndarray | slice = slice(None)) -> Integers:
        """Amounts of time, one for each of these workers, in their own units. This keeps knapsacks small."""
        return time if self.step is None else time // self.step[worker]

    def keeps_hours(self, plan: "Plan") -> bool:
        """Whether nobody works more than their `max_time`."""
        return self.max_time is None or bool((self.loads(plan)[0] <= self.max_time).all())

    def loads(self, plan: "Plan") -> tuple[Integers, Integers]:
        """Each worker's busy time in a plan, and how many more tasks `max_tasks` allows."""
        return self.sum_by_worker(plan.worker, plan.time), self.max_tasks - self.sum_by_worker(plan.worker, 1)

    def restrict(self, is_kept: Mask) -> Self:
        """The same problem with only some of its options."""
        kept = np.flatnonzero(is_kept)
        if len(kept) == self.num_options:
            return self
        return replace(
            self,
            option_start=np.searchsorted(kept, self.option_start),
            option_worker=self.option_worker[kept],
            time=self.time[kept],
            option_cost=None if self.option_cost is None else self.option_cost[kept],
        )

    def usable(self) -> Self:
        """The same problem without the options that their worker could not take even alone."""
        can_work = self.max_tasks > 0
        if self.max_time is None:
            return self if can_work.all() else self.restrict(can_work[self.option_worker])
        return self.restrict(self.time <= np.where(can_work, self.max_time, -1)[self.option_worker])

    def least_by_task(self, values: np.ndarray) -> np.ndarray:
        """The least of each task's `values`, one for each option. No task may be stranded."""
        return np.minimum.reduceat(values, self.option_start[:-1])

    def cheapest(self, values: np.ndarray) -> Integers:
        """Each task's first option of the least value. No task may be stranded."""
        tied = np.flatnonzero(values == np.repeat(self.least_by_task(values), np.diff(self.option_start)))
        return tied[np.searchsorted(tied, self.option_start[:-1])]

    def plan_of(self, options: np.ndarray) -> "Plan":
        """The plan that takes these options, one for each task."""
        costs = None if self.option_cost is None else self.option_cost[options]
        return Plan(self.option_worker[options], self.time[options], self.start, costs)

    def adopt(self, plan: "Plan") -> "Plan":
        """The plan with the same workers, at this problem's times and costs."""
        return self.plan_of(np.flatnonzero(self.is_used_by(plan)))

    def is_used_by(self, plan: "Plan") -> Mask:
        """Which options the plan takes."""
        return self.option_worker == plan.worker[self.option_task]

    def sum_by_worker(self, workers: Indices, amounts: Integers | int) -> Integers:
        sums = np.zeros(self.num_workers, np.int64)
        np.add.at(sums, workers, amounts)
        return sums

    def sort_by_worker(self, workers: Indices, values: np.ndarray) -> tuple[Integers, Integers]:
        """Sort stably by worker, then by value. Return where each worker's entries start, and the order."""
        narrow = workers.astype(np.min_scalar_type(self.num_workers))  # NumPy sorts 16 bits by radix
        order = np.argsort(narrow, kind="stable")
        start = np.append(0, np.cumsum(np.bincount(workers, minlength=self.num_workers)))
        for own in np.split(order, start[1:-1]):
            own[:] = own[np.argsort(values[own], kind="stable")]
        return start, order


@dataclass(frozen=True, eq=False)
class Plan:
    """Each task's worker, and the time that the task takes that worker."""

    worker: Indices
    time: Integers
    start: Integers | None = None  # of each worker, as in the problem
    task_cost: Integers | None = None  # None if a task costs its time

    @cached_property
    def cost(self) -> int:
        return self.total if self.task_cost is None else int(self.task_cost.sum())

    @cached_property
    def total(self) -> int:
        return int(self.time.sum())

    @cached_property
    def makespan(self) -> int:
        """When the last task ends. A worker who has no task does not count."""
        busy = np.bincount(self.worker, self.time).astype(np.int64)  # exact, up to MAX_TOTAL
        ends = busy if self.start is None else busy[self.worker] + self.start[self.worker]
        return int(ends.max(initial=0))
