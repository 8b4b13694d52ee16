"""Each task's options, best first, as the flat arrays that a flow problem is made of."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from solvers.arrays import Indices, Integers, Mask, expand_ranges
from solvers.flow.problem import NONE
from tasks.scaling import scaled


@dataclass(frozen=True, eq=False)
class TaskLists:
    """Each task's options, best first. The fields are those of `FlowProblem` and `FlowModel`."""

    owner: Indices
    task_ids: pl.Series
    task_slots: pl.Series
    is_follower: Mask
    penalty: Integers
    option_start: Integers
    option_unit: Indices
    dissatisfaction: Integers
    option_cost: Integers
    option_group: Indices
    option_rank: Indices
    group_ids: pl.Series
    option_size: pl.Series | None = None  # where an option has a size of its own

    def tasks_frame(self) -> pl.DataFrame:
        """A row for each task: index, task, slot, is_follower, and copy, its place among like tasks."""
        columns = {"task": self.task_ids, "slot": self.task_slots, "is_follower": self.is_follower}
        tasks = pl.DataFrame(columns).with_row_index()
        return tasks.with_columns(copy=pl.int_range(pl.len()).over("task", "slot"))

    def options_of(self, tasks: pl.DataFrame, units: pl.DataFrame) -> pl.DataFrame:
        """`tasks` with each option of the task `index`: option, course_index, config_index, section."""
        index = tasks["index"].to_numpy()
        options, rows = expand_ranges(self.option_start[index], self.option_start[index + 1])
        where = units.select("course_index", "config_index", "section")[self.option_unit[options]]
        return tasks[rows].with_columns(*where, option=options)

    def for_each_option(self, values: np.ndarray) -> np.ndarray:
        """Repeat each task's value for each of its options."""
        return np.repeat(values, np.diff(self.option_start))

    def with_followers(self, request: Integers, part: Integers, unit: Integers) -> "TaskLists":
        """Add a follower for each request and part, after its person's requests. The arrays are by option."""
        order = np.lexsort((unit, part, request))
        request, part, unit = request[order], part[order], unit[order]
        first = np.flatnonzero(np.diff(request, prepend=NONE) | np.diff(part, prepend=NONE))
        like = np.append(np.arange(len(self.owner)), request[first])
        tasks = np.argsort(self.owner[like], kind="stable")
        start = np.concatenate([self.option_start[:-1], len(self.option_unit) + np.append(first, len(unit))])
        options, task = expand_ranges(start[tasks], start[tasks + 1])
        like, is_follower = like[tasks], tasks >= len(self.owner)

        def extended(values: np.ndarray, new: int | Integers) -> np.ndarray:
            return np.append(values, np.broadcast_to(new, unit.shape).astype(values.dtype))[options]

        return replace(
            self,
            owner=self.owner[like],
            task_ids=self.task_ids.gather(like),
            task_slots=self.task_slots.gather(like),
            is_follower=is_follower,
            penalty=np.where(is_follower, 0, self.penalty[like]),
            option_start=starts_of(task, len(tasks)),
            option_unit=extended(self.option_unit, unit),
            dissatisfaction=extended(self.dissatisfaction, 0),
            option_cost=extended(self.option_cost, 0),
            option_group=extended(self.option_group, NONE),
            option_rank=extended(self.option_rank, 0),
        )


def best_first(task: Indices, dissatisfaction: Integers, unit: Indices) -> Integers:
    """The order of options by task, then dissatisfaction, then unit."""
    tasks, levels, units = (int(values.max(initial=0)) + 1 for values in (task, dissatisfaction, unit))
    if tasks * levels * units >= 2**63:
        return np.lexsort((unit, dissatisfaction, task))
    return np.argsort((task.astype(np.int64) * levels + dissatisfaction) * units + unit)


def starts_of(task: Indices | Integers, num_tasks: int) -> Integers:
    return np.concatenate([[0], np.cumsum(np.bincount(task, minlength=num_tasks))])


def dense_ranks(option_start: Integers, dissatisfaction: Integers) -> Indices:
    """Which choice each option is in lists that are best first. Equal options share a rank.

    >>> dense_ranks(np.array([0, 3, 3, 4]), np.array([2, 2, 7, 9])).tolist()
    [1, 1, 2, 1]
    """
    rises = np.cumsum(np.diff(dissatisfaction, prepend=dissatisfaction[:1]) != 0, dtype=np.int32)
    lengths = np.diff(option_start)
    return rises - np.repeat(rises[option_start[:-1][lengths > 0]], lengths[lengths > 0]) + np.int32(1)


def scaled_penalties(penalties: pl.Series, scale: int) -> Integers:
    return np.where(penalties.is_null().to_numpy(), NONE, scaled(penalties.fill_null(0), scale))
