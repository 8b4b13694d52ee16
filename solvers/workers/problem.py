"""The input of the workers solver (who can do which task, in what time), and its goal."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal, Self, get_args

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.packing.problem import PackingProblem, Plan

Objective = Literal["makespan", "bottleneck"]

Method = Literal["exact", "greedy"]

CANNOT = -1
"""In a matrix of times: the worker cannot do the task."""

NEW, GONE = -1, -2
"""In `previous`: the task had no worker, or one who is no longer in the crew."""


@dataclass(frozen=True, eq=False)
class WorkersProblem(PackingProblem):
    """Give each task to one worker, so that the last task ends first; then save total time.

    An absent worker, a missing skill or a rule is a missing option. `option_cost` is the solver's to set.
    """

    previous: Indices | None = None  # each task's worker in the previous plan, NEW or GONE
    has_nobody: bool = False  # the last worker stands for leaving a task out: see `with_nobody`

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
    def is_move(self) -> Mask:
        """The options that take a task from its previous worker."""
        if self.previous is None:
            return np.zeros(self.num_options, np.bool_)
        previous = self.previous[self.option_task]
        return (previous != NEW) & (previous != self.option_worker)

    def count_moves(self, plan: Plan) -> int:
        if self.previous is None:
            return 0
        return int(np.count_nonzero((self.previous != NEW) & (self.previous != plan.worker)))

    def with_nobody(self, most: int) -> Self:
        """The problem whose plans are the partial plans that leave out at `most` so many tasks.

        One more worker, "nobody", does any task in no time.
        """
        ends, is_stranded = self.option_start[1:], np.diff(self.option_start) == 0
        may_stay_out = is_stranded | (most > np.count_nonzero(is_stranded))
        return replace(
            self,
            option_start=self.option_start + np.append(0, np.cumsum(may_stay_out)),
            option_worker=np.insert(self.option_worker, ends[may_stay_out], self.num_workers),
            time=np.insert(self.time, ends[may_stay_out], 0),
            max_tasks=np.append(self.max_tasks, most),
            start=None if self.start is None else np.append(self.start, 0),
            max_time=None if self.max_time is None else np.append(self.max_time, 0),
            has_nobody=True,
        )


@dataclass(frozen=True)
class Goal:
    """What to minimise, and how. `bottleneck` allows one task each; `greedy` is the paper's rule alone.

    `move_penalty` x moves is added to the makespan, or under `bottleneck` to the total.
    """

    objective: Objective = "makespan"
    max_total: int | None = None
    method: Method = "exact"
    move_penalty: int | Fraction = 0

    def __post_init__(self) -> None:
        if self.objective not in get_args(Objective) or self.method not in get_args(Method):
            raise ValueError(
                f"objective must be one of {get_args(Objective)}, and method of {get_args(Method)}."
            )
        if self.method == "greedy" and (self.objective != "makespan" or self.max_total is not None):
            raise ValueError("The greedy rule serves only the objective makespan, without max_total.")

    def allows(self, plan: Plan) -> bool:
        return self.max_total is None or plan.total <= self.max_total
