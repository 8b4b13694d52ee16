"""From the tables `jobs` and `machines` to a problem in whole numbers, and its checked solution."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import polars as pl

from schemas.findings import Finding, InvalidInputError
from solvers import machines as solver
from solvers.arrays import Integers
from solvers.machines import MachinesProblem, MachinesResult
from solvers.machines.problem import Objective, require_exact
from solvers.search import Search, Status, TooLargeError
from tasks.kinds.machines.clock import Clock, to_ticks
from tasks.lottery import draw, positions
from tasks.records import Previous, Validated
from tasks.scaling import common_scale, scaled
from tasks.words import count


@dataclass(frozen=True, eq=False)
class MachinesModel:
    problem: MachinesProblem
    objective: Objective
    point: int | None
    jobs: pl.Series
    machines: pl.Series
    clock: Clock
    work_unit: Fraction  # the user's work in one of the problem's


def build(validated: Validated, previous: Previous | None) -> MachinesModel:
    settings = validated.settings
    jobs, machines = _drawn(validated, "jobs", "job"), _drawn(validated, "machines", "machine")
    clock, release, due = to_ticks(jobs["release"], jobs["due"], settings.time_unit)
    work, work_unit = _lowest_terms(jobs["work"])
    speed, speed_unit = _lowest_terms(machines["speed"])
    ticks = work_unit / speed_unit / Fraction(clock.tick, clock.parts)  # that one work takes at speed one
    require_exact(max(int(work.max()), 1) * ticks.numerator + int(speed.max()) * ticks.denominator)
    return MachinesModel(
        MachinesProblem(work * ticks.numerator, release, due, speed * ticks.denominator),
        Objective(settings.objective or Objective.PARETO),
        settings.point,
        jobs["job"],
        machines["machine"],
        clock,
        work_unit / ticks.numerator,
    )


def _drawn(validated: Validated, table: str, key: str) -> pl.DataFrame:
    frame = validated.tables[table]
    if frame.is_empty():
        message = f"There is no {key}. Add a row for each."
        raise InvalidInputError([Finding("error", message, validated.files.get(table))])
    return frame[positions(draw(frame[key], validated.settings.seed), frame[key])]


def _lowest_terms(values: pl.Series) -> tuple[Integers, Fraction]:
    """Whole numbers with no common factor, and what one of them stands for."""
    scale = common_scale(values)
    whole = scaled(values, scale)
    factor = int(np.gcd.reduce(whole)) or 1
    return whole // factor, Fraction(factor, scale)


def solve(model: MachinesModel, search: Search) -> MachinesResult:
    result = solver.solve(model.problem, model.objective, search)
    if model.point is not None and model.point > len(result.schedules):
        found = (
            "the front has" if result.status is Status.OPTIMAL else "within the time limit the search found"
        )
        raise InvalidInputError(
            f"The setting point is {model.point:,}, but {found} {count(len(result.schedules), 'point')}. "
            "Choose one of those, counting from 1, or leave the setting out."
        )
    if not model.clock.is_in_calendar(result.schedules[-1].makespan):
        raise TooLargeError("The jobs would end after the year 9999, the limit for dates. Check time_unit.")
    return result


def verify(model: MachinesModel, result: MachinesResult) -> None:
    solver.check(model.problem, model.objective, result)
