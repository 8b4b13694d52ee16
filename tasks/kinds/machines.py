"""The kind `machines`: jobs with release and due dates, on machines of different speeds."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import cast

import numpy as np
import polars as pl

from solvers import machines
from solvers.arrays import Integers
from solvers.machines import Goal, MachinesProblem, MachinesResult
from solvers.machines.problem import Objective, require_exact
from solvers.machines.result import Overload, Schedule
from solvers.search import Search, Status, TooLargeError
from tasks.kinds import Diagnosis, Kind, Outcome, explain_free_choice
from tasks.kinds.checks.schedules import check_machines
from tasks.kinds.fronts import point_of, refusing_missing_point, solutions_table, unfinished_note
from tasks.lottery import draw_tasks, draw_units
from tasks.records import Previous, Validated
from tasks.scaling import common_scale, scaled
from tasks.words import Words, amount, capitalised, count, listing

MICROSECONDS = {"seconds": 10**6, "minutes": 60 * 10**6, "hours": 3600 * 10**6, "days": 86400 * 10**6}
EPOCH = dt.datetime(1970, 1, 1)

MOST_NAMED = 12  # jobs in a sentence; the table blocking has them all


@dataclass(frozen=True)
class Clock:
    """Turns ticks into the user's times. `origin` and `tick` count parts: microseconds, with dates."""

    origin: int
    tick: int
    parts: int  # in one unit of time
    time_unit: str | None  # None if the times are numbers

    def length(self, ticks: Fraction | int) -> float:
        return float(Fraction(ticks) * self.tick / self.parts)

    def time(self, ticks: Fraction | int) -> float:
        return float((self._zero + Fraction(ticks) * self.tick) / self.parts)

    def times(self, readings: Integers, speeds: Integers) -> pl.Series:
        """The times that machines of these speeds mean by these readings of their clocks."""
        pairs = zip(readings.tolist(), speeds.tolist(), strict=True)
        times = [
            (self._zero * speed + reading * self.tick) / (speed * self.parts) for reading, speed in pairs
        ]
        return pl.Series(times, dtype=pl.Float64)

    def dates(self, readings: Integers, speeds: Integers) -> pl.Series:
        """The moments that these readings stand for, to the nearest microsecond."""
        pairs = zip(readings.tolist(), speeds.tolist(), strict=True)
        moments = [self.origin + (2 * reading * self.tick + speed) // (2 * speed) for reading, speed in pairs]
        return pl.Series(moments, dtype=pl.Int64).cast(pl.Datetime("us"))

    def is_in_calendar(self, ticks: Fraction) -> bool:
        last = (dt.datetime.max - EPOCH) // dt.timedelta(microseconds=1)
        return self.time_unit is None or self.origin + ticks * self.tick <= last

    def say_length(self, ticks: Fraction | int) -> str:
        text = amount(self.length(ticks))
        if self.time_unit is None:
            return text
        return f"{text} {self.time_unit.removesuffix('s') if text == '1' else self.time_unit}"

    def say_time(self, ticks: Fraction | int) -> str:
        if self.time_unit is None:
            return amount(self.time(ticks))
        microseconds = self.origin + ticks * self.tick
        if ticks.denominator > 1:  # not a time that the user gave
            microseconds -= microseconds % 10**6
        moment = EPOCH + dt.timedelta(microseconds=int(microseconds))
        return moment.isoformat(" ", "auto" if moment.second or moment.microsecond else "minutes")

    @property
    def _zero(self) -> int:
        """Results count from the origin if the times are dates, and else from the user's own zero."""
        return 0 if self.time_unit else self.origin


def to_ticks(release: pl.Series, due: pl.Series, time_unit: str | None) -> tuple[Clock, Integers, Integers]:
    """The clock with the longest tick that makes every release and due date whole, and those."""
    times = pl.concat([release, due])
    if times.dtype != pl.Datetime:
        parts, time_unit = common_scale(times), None
        whole = scaled(times, parts)
    else:
        parts, whole = MICROSECONDS[str(time_unit)], times.dt.epoch("us").to_numpy()
    origin = int(whole[: len(release)].min())
    tick = int(np.gcd.reduce(whole - origin)) or parts
    ticks = (whole - origin) // tick
    return Clock(origin, tick, parts, time_unit), ticks[: len(release)], ticks[len(release) :]


@dataclass(frozen=True, eq=False)
class MachinesModel:
    problem: MachinesProblem
    goal: Goal
    task_ids: pl.Series
    unit_ids: pl.Series
    clock: Clock
    work_unit: Fraction  # the user's work in one of the problem's
    words: Words


def build(validated: Validated, previous: Previous | None) -> MachinesModel:
    settings = validated.settings
    machines = draw_units(validated.tables["machines"], "machine", settings.seed)
    jobs = draw_tasks(validated.tables["jobs"], "job", settings.seed, machines["machine"])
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
        words=validated.words,
    )


def _lowest_terms(values: pl.Series) -> tuple[Integers, Fraction]:
    """Whole numbers with no common factor, and what one of them stands for."""
    scale = common_scale(values)
    whole = scaled(values, scale)
    factor = int(np.gcd.reduce(whole)) or 1
    return whole // factor, Fraction(factor, scale)


def solve(model: MachinesModel, search: Search) -> MachinesResult:
    with refusing_missing_point():
        result = machines.solve(model.problem, model.goal, search)
    if not model.clock.is_in_calendar(result.plans[-1].makespan):
        raise TooLargeError(
            f"The {model.words.tasks} would end after the year 9999, the limit for dates. Check time_unit."
        )
    return result


def verify(model: MachinesModel, result: MachinesResult) -> None:
    machines.check(model.problem, model.goal, result)


def diagnose(model: MachinesModel, result: MachinesResult, search: Search) -> Diagnosis:
    """Say why some job must be late, if one must. The jobs that prove it go into `blocking`."""
    if result.overload is None:
        return Diagnosis(notes=(_without_window(model, result),) if result.lateness_bound > 0 else ())
    jobs = model.task_ids.gather(list(result.overload.jobs)).sort()
    text = _explain(model, result.overload, jobs.to_list())
    blocking = pl.DataFrame({"block": 1, "role": "task", "id": jobs, "cause": "window", "text": text})
    return Diagnosis({"blocking": blocking}, notes=(text,))


def _without_window(model: MachinesModel, result: MachinesResult) -> str:
    return (
        f"Some {model.words.task} must be late, by {model.clock.say_length(result.lateness_bound)} or more. "
        "No overfull window of time was found to show it: the search proved that the "
        f"{model.words.tasks} do not fit as whole pieces."
    )


def _explain(model: MachinesModel, overload: Overload, jobs: list[str]) -> str:
    start, end = model.clock.say_time(overload.start), model.clock.say_time(overload.end)
    needed, available = (
        amount(float(work * model.work_unit)) for work in (overload.needed, overload.available)
    )
    words, first = model.words, f"{capitalised(model.words.task)} {jobs[0]}"
    if overload.end < overload.start:
        return f"{first} must be late: it is due at {end}, before its release at {start}."
    if overload.test == "alone":
        return (
            f"{first} must be late: it has {needed} of work, and between its release at {start} and "
            f"its due time at {end} even the fastest {words.unit} does only {available}."
        )
    who = f"between {start} and {end}, {count(len(jobs), words.task)} ({listing(jobs, MOST_NAMED)})"
    if overload.test == "energy":
        supply = f"all {words.units} together do only {available}"
    else:
        supply = (
            f"with each {words.task} on one {words.unit} at a time, only {available} can be done for them"
        )
    return (
        f"Some {words.task} must be late: {who} need {needed} of work, and {supply}. "
        f"Earlier releases, later due dates or a faster {words.unit} would ease it."
    )


def tabulate(model: MachinesModel, result: MachinesResult) -> Outcome:
    chosen = result.plan
    alternatives = [
        _runs(model, other, _differences(other, chosen)).with_columns(solution=pl.lit(number, pl.Int64))
        for number, other in enumerate(result.plans, 1)
    ]
    makespan = [model.clock.time(plan.makespan) for plan in result.plans]
    lateness = [model.clock.length(plan.lateness) for plan in result.plans]
    tables = {
        "solutions": solutions_table(result, makespan=makespan, lateness=lateness),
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
            f"The last {model.words.task} ends at {clock.say_time(result.plan.makespan)}."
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


KIND = Kind(build, solve, verify, tabulate, diagnose, check_machines, explain_free_choice)

__all__ = ["KIND"]
