"""A workers problem together with the ids that its indices stand for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from schemas.settings import Settings
from solvers import flow
from solvers.arrays import Indices, Mask
from solvers.workers import Goal, WorkersProblem, WorkersResult
from tasks.kinds.flow.model import FlowModel
from tasks.words import WORDS


@dataclass(frozen=True, eq=False)
class WorkersModel:
    """An absent worker's `max_tasks` is 0."""

    problem: WorkersProblem  # with the pairs that the rules leave
    goal: Goal
    task_ids: pl.Series
    unit_ids: pl.Series
    listed: WorkersProblem  # with every pair that has a time
    is_forbidden: Mask  # for each listed option
    pin: Indices  # for each task: a listed option, or NONE
    limits: pl.Series  # the most tasks that each worker may take; null if any number
    scale: int  # the problem's times are the user's times this
    settings: Settings
    rules: pl.DataFrame

    @cached_property
    def as_flow(self) -> FlowModel:
        """For a day that has no full plan: workers are units, and times are dissatisfactions."""
        listed, nobody = self.listed, pl.Series([], dtype=pl.String)
        problem = flow.make_problem(
            listed.option_start,
            listed.option_worker,
            listed.time,
            self.limits.fill_null(listed.num_tasks).to_numpy(),
            is_forbidden=self.is_forbidden,
            pin=self.pin,
        )
        return FlowModel(
            problem=problem,
            goal=flow.Goal(max_total=self.goal.max_total),
            settings=self.settings,
            words=WORDS["workers"],
            scale=self.scale,
            owner=np.arange(listed.num_tasks, dtype=np.int32),
            task_ids=self.task_ids,
            task_slots=nobody.extend_constant(None, listed.num_tasks),
            unit_ids=self.unit_ids,
            group_ids=nobody,
            pool_ids=nobody,
            rules=self.rules,
        )


@dataclass(frozen=True, eq=False)
class WorkersSolution:
    result: WorkersResult
    fallback: flow.FlowResult | None = None  # if infeasible: the most tasks, in the least total time
