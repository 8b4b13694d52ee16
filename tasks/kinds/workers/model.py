"""From a crew's tables to its problem, and the solve. A day with no full plan is also a flow model."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
import polars as pl

from schemas.findings import InvalidInputError
from schemas.settings import Settings
from solvers import flow, workers
from solvers.arrays import MAX_TOTAL, Indices, Integers, Mask
from solvers.flow.problem import NONE
from solvers.search import CheckError, Search, Status
from solvers.workers import Goal, WorkersProblem, WorkersResult
from solvers.workers.problem import GONE, NEW, Objective
from tasks.kinds.flow.build import refuse_overflow
from tasks.kinds.flow.model import FlowModel
from tasks.kinds.flow.phrases import Phrases
from tasks.lottery import draw_tasks, draw_units
from tasks.positions import positions
from tasks.records import Previous, Validated
from tasks.scaling import crew_scale, scaled, scaled_limit
from tasks.words import count


@dataclass(frozen=True, eq=False)
class WorkersModel:
    """A workers problem with the ids of its indices. An absent worker's `max_tasks` is 0."""

    problem: WorkersProblem  # with the pairs that the rules leave
    goal: Goal
    task_ids: pl.Series
    unit_ids: pl.Series
    listed: WorkersProblem  # with every pair that has a time
    is_forbidden: Mask  # for each listed option
    pin: Indices  # for each task: a listed option, or NONE
    limits: pl.Series  # the most tasks that each worker may take; null if any number
    scale: int  # the problem's times are the user's times this
    validated: Validated

    @cached_property
    def as_flow(self) -> FlowModel:
        """The day as a flow model, to diagnose all but its hours: times are dissatisfactions."""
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
            settings=self.validated.settings,
            words=self.validated.words,
            scale=self.scale,
            owner=np.arange(listed.num_tasks, dtype=np.int32),
            task_ids=self.task_ids,
            task_slots=nobody.extend_constant(None, listed.num_tasks),
            unit_ids=self.unit_ids,
            group_ids=nobody,
            pool_ids=nobody,
            rules=self.validated.tables["rules"],
            max_seats=1 if self.goal.objective == "bottleneck" else None,
            phrasing=_CrewPhrases,
            skilled=frozenset(self.validated.tables["tasks"].drop_nulls(["time", "skill"])["task"]),
        )


@dataclass(frozen=True, eq=False)
class WorkersSolution:
    result: WorkersResult
    fallback: flow.FlowResult | None = (
        None  # if infeasible: the most tasks in the least total time, without hours
    )


def pair_times(tables: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """Every allowed pair's `time`: its row of `times`, or else time / speed if the worker has the skills."""
    times, tasks = tables["times"].select("worker", "task", "time"), tables["tasks"].drop_nulls("time")
    if tasks.is_empty():
        return times
    tasks = tasks.select("task", "time", "skill", needs=pl.col("skill").list.join("|").fill_null(""))
    able = tasks.unique("needs").select("needs", "skill").join(tables["workers"], how="cross")
    able = able.filter(lacking_skills().list.len() == 0).select("needs", "worker", "speed")
    implied = tasks.join(able, "needs").select("worker", "task", pl.col("time") / pl.col("speed"))
    return pl.concat([times, implied.join(times, ["worker", "task"], "anti")])


def lacking_skills() -> pl.Expr:
    """Those of a task's `skill` that are not among a worker's `skills`."""
    return pl.col("skill").fill_null([]).list.set_difference(pl.col("skills").fill_null([]))


def build(validated: Validated, previous: Previous | None) -> WorkersModel:
    settings, times, rules = validated.settings, pair_times(validated.tables), validated.tables["rules"]
    workers = draw_units(validated.tables["workers"], "worker", settings.seed)
    task_ids = draw_tasks(validated.tables["tasks"], "task", settings.seed, workers["worker"])["task"]
    unit_ids, limits = workers["worker"], _limits(workers, settings)
    scale, _ = crew_scale(validated.tables, settings.move_penalty)
    goal = _goal(settings, scale)
    previous = previous if validated.is_current or settings.previous else None  # as the first release did

    def pair_keys(task: pl.Series, worker: pl.Series) -> np.ndarray:
        return positions(task, task_ids).astype(np.int64) * len(unit_ids) + positions(worker, unit_ids)

    keys = pair_keys(times["task"], times["worker"])
    order = np.argsort(keys)
    keys = keys[order]
    listed = WorkersProblem(
        option_start=np.searchsorted(keys, np.arange(len(task_ids) + 1) * len(unit_ids)),
        option_worker=(keys % max(1, len(unit_ids))).astype(np.int32),
        time=scaled(times["time"], scale)[order],
        max_tasks=np.minimum(limits.fill_null(len(task_ids)).to_numpy(), len(task_ids)),
        start=scaled(workers["start"], scale) if workers["start"].fill_null(0).sum() else None,
        max_time=_hours(workers["max_time"], scale),
        previous=_previous_workers(previous, task_ids, unit_ids) if previous else None,
    )
    ruled, is_pin = pair_keys(rules["task"], rules["unit"]), (rules["rule"] == "pin").to_numpy()
    is_forbidden = np.isin(keys, ruled[~is_pin])
    pin = np.full(len(task_ids), NONE, np.int32)
    pin[ruled[is_pin] // max(1, len(unit_ids))] = np.searchsorted(keys, ruled[is_pin])
    is_allowed = np.repeat(pin == NONE, np.diff(listed.option_start))
    is_allowed[pin[pin != NONE]] = True
    return WorkersModel(
        problem=listed.restrict(is_allowed & ~is_forbidden),
        goal=goal,
        task_ids=task_ids,
        unit_ids=unit_ids,
        listed=listed,
        is_forbidden=is_forbidden,
        pin=pin,
        limits=limits,
        scale=scale,
        validated=validated,
    )


def _hours(max_time: pl.Series, scale: int) -> Integers | None:
    limits = [scaled_limit(limit, scale, MAX_TOTAL) for limit in max_time]
    return pl.Series(limits).fill_null(MAX_TOTAL).to_numpy(writable=True) if max_time.count() else None


def _previous_workers(previous: Previous, task_ids: pl.Series, unit_ids: pl.Series) -> Indices:
    placed = previous.assignments.drop_nulls("unit").unique("task", keep="first")
    before = task_ids.to_frame("task").join(placed, "task", "left", maintain_order="left")["unit"]
    worker = positions(before, unit_ids)
    return np.where(worker != NONE, worker, np.where(before.is_null(), NEW, GONE)).astype(np.int32)


def _goal(settings: Settings, scale: int) -> Goal:
    if settings.method == "greedy" and settings.max_total is not None:
        raise InvalidInputError("The setting max_total does not apply to the method greedy. Remove either.")
    max_total = scaled_limit(settings.max_total, scale, MAX_TOTAL)
    penalty = scaled_limit(settings.move_penalty, scale, MAX_TOTAL) or 0
    return Goal(cast(Objective, settings.objective), max_total, settings.method, penalty)


def _limits(workers: pl.DataFrame, settings: Settings) -> pl.Series:
    most = pl.min_horizontal("max_tasks", 1) if settings.objective == "bottleneck" else pl.col("max_tasks")
    return workers.select(pl.when("available").then(most).otherwise(0).cast(pl.Int64)).to_series()


def solve(model: WorkersModel, search: Search) -> WorkersSolution:
    result = workers.solve(model.problem, model.goal, search)
    if result.status != Status.INFEASIBLE:
        return WorkersSolution(result)
    refuse_overflow(model.as_flow.problem, model.scale)
    return WorkersSolution(result, flow.solve(model.as_flow.problem, flow.Goal(), search))


def verify(model: WorkersModel, solution: WorkersSolution) -> None:
    """Check the plan, and have the flow's checker confirm that none exists, unless hours are in the way."""
    result, fallback = solution.result, solution.fallback
    workers.check(model.problem, model.goal, result)
    if fallback is not None:
        flow.check(model.as_flow.problem, flow.Goal(), fallback)
        least_total = None if fallback.status == Status.INFEASIBLE else fallback.plan.total
        if model.problem.max_time is None and least_total != result.least_total:
            raise CheckError("The plan failed its check: the solvers disagree on why there is no full plan.")


class _CrewPhrases(Phrases):
    def add_seats(self, unit: int, number: int) -> str:
        name, old = self.unit(unit), int(self.model.problem.max_capacity[unit])
        if old == 0:
            return f"call in {name} (needed for at least {count(number, self.model.words.task)})"
        return f"raise max_tasks of {name} from {old:,} to {old + number:,}"

    def ways_to_add_a_seat(self, units: set[int]) -> dict[str, set[int]]:
        absent = {unit for unit in units if self.model.problem.max_capacity[unit] == 0}
        return {"call in {}": absent, "raise max_tasks of {}": units - absent}

    def allow(self, task: int, unit: int) -> str:
        if self.task(task) in self.model.skilled:
            return f"let {self.unit(unit)} do {self.task(task)} without the skill"
        return f"give {self.unit(unit)} a time for {self.task(task)}"

    def without(self, names: str) -> str:
        return f"To do without {names}, any overtime aside"

    def seatless(self, names: str, is_one: bool) -> str:
        return f"{names} {'is' if is_one else 'are'} not available."
