"""A machines problem together with the ids that its indices stand for."""

from dataclasses import dataclass
from fractions import Fraction

import polars as pl

from solvers.machines import Goal, MachinesProblem
from tasks.kinds.machines.clock import Clock


@dataclass(frozen=True, eq=False)
class MachinesModel:
    problem: MachinesProblem
    goal: Goal
    task_ids: pl.Series
    unit_ids: pl.Series
    clock: Clock
    work_unit: Fraction  # the user's work in one of the problem's
