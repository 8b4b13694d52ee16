"""A flow problem together with the ids that its indices stand for."""

from dataclasses import dataclass

import polars as pl

from schemas.settings import Settings
from solvers.arrays import Indices
from solvers.flow.problem import FlowProblem, Goal
from tasks.words import Words


@dataclass(frozen=True, eq=False)
class FlowModel:
    """A student who needs several courses is several consecutive tasks of the problem, with one `owner`.

    The options of one owner at one unit form a group, whose id is null: no change may break it, since
    nobody takes a course twice. Without slots, an owner's tasks all have the same options.
    """

    problem: FlowProblem
    goal: Goal
    settings: Settings
    words: Words
    scale: int  # the problem's amounts are the user's times this
    owner: Indices  # for each task, rising from 0
    task_ids: pl.Series  # for each task, so an owner's id repeats
    task_slots: pl.Series  # for each task; null without slots
    unit_ids: pl.Series
    group_ids: pl.Series
    pool_ids: pl.Series
    option_rank: Indices | None = None  # which choice each option is, from 1; 0 if it was not listed
    rules: pl.DataFrame | None = None  # as validated: a forbid may name a pair that is no option
