"""The input of the workers solver (who can do which task, in what time), its goal, and a plan."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self, get_args

import numpy as np

from solvers.arrays import Indices, Integers, Mask

Objective = Literal["makespan", "bottleneck"]

Method = Literal["exact", "greedy"]

CANNOT = -1
"""In a matrix of times: the worker cannot do the task."""


@dataclass(frozen=True, eq=False)
class WorkersProblem:
    """Give each task to one worker, so that the busiest worker finishes first; then save total time.

    Times are non-negative integers. Task t owns the options from `option_start[t]` up to
    `option_start[t + 1]`, at most one for each worker. An absent worker or a rule is a missing option.
    """

    option_start: Integers
    option_worker: Indices
    time: Integers
    max_tasks: Integers  # for each worker

    @classmethod
    def from_matrix(cls, times: Integers) -> Self:
        """Build a problem from a row for each task and a column for each worker, with `CANNOT` for a blank.

        >>> WorkersProblem.from_matrix(np.array([[4, CANNOT], [0, 2]])).option_worker.tolist()
        [0, 0, 1]
        """
        num_tasks, num_workers = times.shape
        is_option = times != CANNOT
        return cls(
            option_start=np.append(0, np.cumsum(is_option.sum(axis=1))),
            option_worker=np.broadcast_to(np.arange(num_workers, dtype=np.int32), times.shape)[is_option],
            time=times[is_option].astype(np.int64, copy=False),
            max_tasks=np.full(num_workers, num_tasks, np.int64),
        )

    @property
    def num_tasks(self) -> int:
        return len(self.option_start) - 1

    @property
    def num_workers(self) -> int:
        return len(self.max_tasks)

    @property
    def num_options(self) -> int:
        return len(self.time)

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
        )

    def least_by_task(self, values: np.ndarray) -> np.ndarray:
        """The least of each task's `values`, one for each option. No task may be stranded."""
        return np.minimum.reduceat(values, self.option_start[:-1])

    def cheapest(self, values: np.ndarray) -> Integers:
        """Each task's first option of the least value. No task may be stranded."""
        tied = np.flatnonzero(values == np.repeat(self.least_by_task(values), np.diff(self.option_start)))
        return tied[np.searchsorted(tied, self.option_start[:-1])]

    def plan_of(self, options: np.ndarray) -> "Plan":
        """The plan that takes these options, one for each task."""
        return Plan(self.option_worker[options], self.time[options])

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

    @cached_property
    def total(self) -> int:
        return int(self.time.sum())

    @cached_property
    def makespan(self) -> int:
        return int(np.bincount(self.worker, self.time).max(initial=0))  # exact, up to MAX_TOTAL


@dataclass(frozen=True)
class Goal:
    """What to minimise, and how. `bottleneck` allows one task each; `greedy` is the paper's rule alone."""

    objective: Objective = "makespan"
    max_total: int | None = None
    method: Method = "exact"

    def __post_init__(self) -> None:
        if self.objective not in get_args(Objective) or self.method not in get_args(Method):
            raise ValueError(
                f"objective must be one of {get_args(Objective)}, and method of {get_args(Method)}."
            )
        if self.method == "greedy" and (self.objective != "makespan" or self.max_total is not None):
            raise ValueError("The greedy rule serves only the objective makespan, without max_total.")

    def allows(self, plan: Plan) -> bool:
        return self.max_total is None or plan.total <= self.max_total
