"""From the tables of the kind `machines` to a problem in whole numbers."""

from fractions import Fraction
from typing import cast

import numpy as np
import polars as pl

from solvers.arrays import Integers
from solvers.machines import Goal, MachinesProblem
from solvers.machines.problem import Objective, require_exact
from tasks.kinds.fronts import point_of
from tasks.kinds.machines.clock import to_ticks
from tasks.kinds.machines.model import MachinesModel
from tasks.lottery import draw_tasks, draw_units
from tasks.records import Previous, Validated
from tasks.scaling import common_scale, scaled


def build(validated: Validated, previous: Previous | None) -> MachinesModel:
    settings = validated.settings
    jobs = draw_tasks(validated.tables["jobs"], "job", settings.seed)
    machines = draw_units(validated.tables["machines"], "machine", settings.seed)
    clock, release, due = to_ticks(jobs["release"], jobs["due"], settings.time_unit)
    work, work_unit = _lowest_terms(jobs["work"])
    speed, speed_unit = _lowest_terms(machines["speed"])
    ticks = work_unit / speed_unit / Fraction(clock.tick, clock.parts)  # that one work takes at speed one
    require_exact(max(int(work.max()), 1) * ticks.numerator + int(speed.max()) * ticks.denominator)
    return MachinesModel(
        problem=MachinesProblem(work * ticks.numerator, release, due, speed * ticks.denominator),
        goal=Goal(cast(Objective, settings.objective), point_of(settings)),
        task_ids=jobs["job"],
        unit_ids=machines["machine"],
        clock=clock,
        work_unit=work_unit / ticks.numerator,
    )


def _lowest_terms(values: pl.Series) -> tuple[Integers, Fraction]:
    """Whole numbers with no common factor, and what one of them stands for."""
    scale = common_scale(values)
    whole = scaled(values, scale)
    factor = int(np.gcd.reduce(whole)) or 1
    return whole // factor, Fraction(factor, scale)
