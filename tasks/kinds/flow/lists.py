"""Each task's list of options, in an order that does not depend on the order of the input's rows."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from solvers.arrays import Indices, Integers, expand_ranges


@dataclass(frozen=True, eq=False)
class TaskLists:
    """The fields are those of `FlowProblem` and `FlowModel`."""

    owner: Indices
    task_ids: pl.Series
    task_slots: pl.Series
    penalty: Integers
    option_start: Integers
    option_unit: Indices
    dissatisfaction: Integers
    option_cost: Integers
    option_group: Indices
    option_rank: Indices
    group_ids: pl.Series

    def tasks_frame(self) -> pl.DataFrame:
        """A row for each task: index, task, slot, and copy, which counts a student's like tasks from 0."""
        tasks = pl.DataFrame({"task": self.task_ids, "slot": self.task_slots}).with_row_index()
        return tasks.with_columns(copy=pl.int_range(pl.len()).over("task", "slot"))

    def options_of(self, tasks: pl.DataFrame) -> pl.DataFrame:
        """`tasks` with a row for each option of the task `index`: option, and unit as an index."""
        index = tasks["index"].to_numpy()
        options, rows = expand_ranges(self.option_start[index], self.option_start[index + 1])
        return tasks[rows].with_columns(option=options, unit=self.option_unit[options])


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
