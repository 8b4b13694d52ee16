"""From a machines result back to the user's ids and times."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
import polars as pl

from solvers.arrays import Integers
from solvers.machines import MachinesResult
from solvers.machines.result import Schedule
from solvers.search import Status
from tasks.kinds import Outcome
from tasks.kinds.fronts import unfinished_note
from tasks.kinds.machines.model import MachinesModel


def tabulate(model: MachinesModel, result: MachinesResult) -> Outcome:
    chosen = result.plan
    alternatives = [
        _runs(model, other, _differences(other, chosen)).with_columns(solution=pl.lit(number, pl.Int64))
        for number, other in enumerate(result.plans, 1)
    ]
    tables = {
        "solutions": _solutions(model, result),
        "assignments": _runs(model, chosen, np.arange(model.problem.num_jobs)),
        "alternatives": pl.concat(alternatives),
        "loads": _loads(model, chosen),
    }
    bounds = {
        "makespan": model.clock.time(result.makespan_bound),
        "lateness": model.clock.length(result.lateness_bound),
    }
    bound = bounds.get(model.goal.objective)
    return Outcome(result.status, tables, bound, result.gap, tuple(_notes(model, result)))


def _solutions(model: MachinesModel, result: MachinesResult) -> pl.DataFrame:
    rows = [
        {
            "solution": number,
            "chosen": schedule is result.plan,
            "makespan": model.clock.time(schedule.makespan),
            "lateness": model.clock.length(schedule.lateness),
            "supported": schedule.is_supported,
            "proven": schedule.is_proven,
        }
        for number, schedule in enumerate(result.plans, 1)
    ]
    return pl.DataFrame(rows, schema_overrides={"supported": pl.Boolean})


def _differences(schedule: Schedule, chosen: Schedule) -> Integers:
    return np.flatnonzero((schedule.machine != chosen.machine) | (schedule.start != chosen.start))


def _runs(model: MachinesModel, schedule: Schedule, jobs: Integers) -> pl.DataFrame:
    """Each machine's jobs in the order in which it runs them."""
    machine, start, clock = schedule.machine[jobs], schedule.start[jobs], model.clock
    speed, end = model.problem.speed[machine], start + model.problem.work[jobs]
    columns = {
        "task": model.task_ids.gather(jobs),
        "unit": model.unit_ids.gather(machine),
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
        "unit": model.unit_ids,
        "load": np.bincount(schedule.machine, minlength=problem.num_machines),
        "busy_time": [model.clock.length(ticks) for ticks in busy],
    }
    return pl.DataFrame(columns).sort("unit")


def _notes(model: MachinesModel, result: MachinesResult) -> Iterator[str]:
    clock, objective = model.clock, model.goal.objective
    if clock.time_unit:
        yield (
            f"Times are in {clock.time_unit}, counted from the earliest release, {clock.say_time(0)}. "
            f"The last job ends at {clock.say_time(result.plan.makespan)}."
        )
    if result.status == Status.OPTIMAL:
        return
    yield (
        f"No plan finishes before {clock.say_time(result.makespan_bound)}, and none has a largest "
        f"lateness below {clock.say_length(result.lateness_bound)}."
    )
    if result.tolerance is not None:
        left_open = (
            f"Any plan that is missing is matched by one of these to within "
            f"{clock.say_length(result.tolerance)}, in both finishing time and lateness."
        )
        yield unfinished_note([plan.is_proven for plan in result.plans], left_open)
    elif objective == "makespan" and result.plan.makespan == result.makespan_bound:
        yield "The finishing time is proven least; the time limit came before the lateness was proven too."
    elif objective == "lateness" and result.plan.lateness == result.lateness_bound:
        yield "The lateness is proven least; the time limit came before the finishing time was proven too."
