"""A resources problem together with the ids that its indices stand for."""

from dataclasses import dataclass

import polars as pl

from solvers.resources import Goal, ResourcesProblem


@dataclass(frozen=True, eq=False)
class ResourcesModel:
    problem: ResourcesProblem
    goal: Goal
    task_ids: pl.Series
    unit_ids: pl.Series
