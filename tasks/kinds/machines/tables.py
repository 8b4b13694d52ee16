"""A result as tables in the user's ids and times, with notes on what is left open."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
import polars as pl

from solvers.arrays import Integers
from solvers.machines import MachinesResult
from solvers.machines.problem import Objective
from solvers.machines.result import Schedule
from solvers.search import Status
from tasks.kinds import Outcome
from tasks.kinds.machines.model import MachinesModel
from tasks.words import amount


def tabulate(model: MachinesModel, result: MachinesResult) -> Outcome:
    chosen = result.schedules[model.point - 1 if model.point else -1]
    alternatives = [
        _runs(model, other, _differences(other, chosen)).with_columns(solution=pl.lit(number, pl.Int64))
        for number, other in enumerate(result.schedules, 1)
    ]
    tables = {
        "solutions": _solutions(model, result, chosen),
        "assignments": _runs(model, chosen, np.arange(model.problem.num_jobs)),
        "alternatives": pl.concat(alternatives),
        "loads": _loads(model, chosen),
    }
    bounds = {
        Objective.MAKESPAN: model.clock.time(result.makespan_bound),
        Objective.LATENESS: model.clock.length(result.lateness_bound),
    }
    gap = None if result.status is Status.OPTIMAL else result.gap
    return Outcome(result.status, tables, bounds.get(model.objective), gap, tuple(_notes(model, result)))


def _solutions(model: MachinesModel, result: MachinesResult, chosen: Schedule) -> pl.DataFrame:
    rows = [
        {
            "solution": number,
            "chosen": schedule is chosen,
            "makespan": model.clock.time(schedule.makespan),
            "lateness": model.clock.length(schedule.lateness),
            "supported": schedule.is_supported,
            "proven": schedule.is_proven
            if model.objective is Objective.PARETO
            else result.status is Status.OPTIMAL,
        }
        for number, schedule in enumerate(result.schedules, 1)
    ]
    return pl.DataFrame(rows, schema_overrides={"supported": pl.Boolean})


def _differences(schedule: Schedule, chosen: Schedule) -> Integers:
    return np.flatnonzero((schedule.machine != chosen.machine) | (schedule.start != chosen.start))


def _runs(model: MachinesModel, schedule: Schedule, jobs: Integers) -> pl.DataFrame:
    """Each machine's jobs in the order in which it runs them."""
    machine, start, clock = schedule.machine[jobs], schedule.start[jobs], model.clock
    speed, end = model.problem.speed[machine], start + model.problem.work[jobs]
    columns = {
        "task": model.jobs.gather(jobs),
        "unit": model.machines.gather(machine),
        "start": clock.times(start, speed),
        "end": clock.times(end, speed),
    }
    if clock.time_unit:
        columns |= {"start_at": clock.dates(start, speed), "end_at": clock.dates(end, speed)}
    return pl.DataFrame(columns).sort("unit", "start", "end", "task")


def _loads(model: MachinesModel, schedule: Schedule) -> pl.DataFrame:
    problem = model.problem
    work = np.zeros(problem.num_machines, np.int64)
    np.add.at(work, schedule.machine, problem.work)
    busy = map(Fraction, work.tolist(), problem.speed.tolist())
    columns = {
        "unit": model.machines,
        "load": np.bincount(schedule.machine, minlength=problem.num_machines),
        "busy_time": [model.clock.length(ticks) for ticks in busy],
    }
    return pl.DataFrame(columns).sort("unit")


def _notes(model: MachinesModel, result: MachinesResult) -> Iterator[str]:
    clock = model.clock
    if clock.time_unit:
        yield f"Times are in {clock.time_unit}, counted from the earliest release, {clock.say_time(0)}."
    if result.status is Status.OPTIMAL:
        return
    yield (
        f"No plan finishes before {amount(clock.time(result.makespan_bound))}, and none has a largest "
        f"lateness below {amount(clock.length(result.lateness_bound))}."
    )
    if model.objective is Objective.PARETO:
        yield (
            f"Any plan that is missing is matched by one of these to within "
            f"{clock.say_length(result.tolerance)}, in both finishing time and lateness."
        )
    elif result.gap == 0:
        first, second = "finishing time", "largest lateness"
        if model.objective is Objective.LATENESS:
            first, second = second, first
        yield f"The {first} is proven least; the time limit came before the {second} was proven too."
