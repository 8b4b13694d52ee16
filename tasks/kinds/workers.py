"""The kind `workers`: finish the day's tasks as early as possible.

Each worker does the shortest task first. A day that has no full plan is handed to the flow model.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
import polars as pl

from schemas.findings import InvalidInputError
from schemas.settings import Settings
from solvers import flow, workers
from solvers.arrays import MAX_TOTAL, Indices, Mask
from solvers.flow.problem import NONE
from solvers.search import CheckError, Search, Status
from solvers.workers import Goal, WorkersProblem, WorkersResult
from solvers.workers.problem import Objective
from tasks.kinds import Diagnosis, Kind, Outcome, Tables, WhyNot
from tasks.kinds.checks.schedules import check_workers
from tasks.kinds.flow.build import refuse_overflow
from tasks.kinds.flow.diagnosis import diagnose as diagnose_flow
from tasks.kinds.flow.model import FlowModel
from tasks.kinds.flow.phrases import Phrases
from tasks.kinds.flow.repair import amounts, drop_rule, upsert, with_worst
from tasks.lottery import draw_tasks, draw_units, positions
from tasks.records import Previous, Results, Validated
from tasks.scaling import common_scale, scaled, scaled_limit, unscaled
from tasks.words import amount, capitalised, count, listing, with_article

FINISHERS_TOLD = 3  # named in the note on the finishing time, which is one sentence
PARTIAL_PLAN = "The plan shown has the least total time, and does not try to finish early."

WORKERS_TOLD = 10  # in an explanation, so that it stays about a screen long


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
        """The day as a flow model, to diagnose it: workers are units, and times are dissatisfactions."""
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
        )


@dataclass(frozen=True, eq=False)
class WorkersSolution:
    result: WorkersResult
    fallback: flow.FlowResult | None = None  # if infeasible: the most tasks, in the least total time


def build(validated: Validated, previous: Previous | None) -> WorkersModel:
    settings, times, rules = validated.settings, validated.tables["times"], validated.tables["rules"]
    workers = draw_units(validated.tables["workers"], "worker", settings.seed)
    task_ids = draw_tasks(validated.tables["tasks"], "task", settings.seed, workers["worker"])["task"]
    unit_ids, limits, scale = workers["worker"], _limits(workers, settings), common_scale(times["time"])
    goal = _goal(settings, scale)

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


def _goal(settings: Settings, scale: int) -> Goal:
    if settings.method == "greedy" and settings.max_total is not None:
        raise InvalidInputError("The setting max_total does not apply to the method greedy. Remove either.")
    max_total = scaled_limit(settings.max_total, scale, MAX_TOTAL)
    return Goal(cast(Objective, settings.objective), max_total, settings.method)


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
    """Check the plan, or have the flow's checker confirm that none exists, or none within `max_total`."""
    result, fallback = solution.result, solution.fallback
    workers.check(model.problem, model.goal, result)
    if fallback is not None:
        flow.check(model.as_flow.problem, flow.Goal(), fallback)
        least_total = None if fallback.status == Status.INFEASIBLE else fallback.plan.total
        if least_total != result.least_total:
            raise CheckError("The plan failed its check: the solvers disagree on why there is no full plan.")


def diagnose(model: WorkersModel, solution: WorkersSolution, search: Search) -> Diagnosis:
    if solution.fallback is None:
        return Diagnosis()
    reason = replace(solution.fallback, status=Status.INFEASIBLE, least_total=solution.result.least_total)
    diagnosis = diagnose_flow(model.as_flow, reason, search)
    num_tasks, num_workers = len(model.task_ids), len(model.unit_ids)
    if model.goal.objective != "bottleneck" or num_tasks <= num_workers:
        return diagnosis
    words = model.validated.words
    note = (
        f"The objective bottleneck gives each {words.unit} at most one {words.task}, and there are "
        f"{count(num_tasks, words.task)} for {count(num_workers, words.unit)}. "
        f"Use the objective makespan, or add {words.units}."
    )
    return replace(diagnosis, notes=(note, *diagnosis.notes))


def tabulate(model: WorkersModel, solution: WorkersSolution) -> Outcome:
    result, schedule = solution.result, _schedule(model, solution)
    makespan, total = schedule.select(pl.col("end").max(), pl.col("time").sum()).row(0)
    summary = {
        "solution": 1,
        "chosen": True,
        "total": total / model.scale,
        "makespan": None if makespan is None else makespan / model.scale,
        "proven": result.status != Status.FEASIBLE,
    }
    tables = {
        "solutions": pl.DataFrame([summary]),
        "assignments": _assignments(model, schedule),
        "loads": _loads(model, schedule),
    }
    notes: tuple[str, ...] = (PARTIAL_PLAN,) if result.bound is None and schedule.height > 1 else ()
    if result.bound is not None and makespan:
        notes = (_finishing_note(model, schedule, makespan), *_search_notes(model, solution))
    bound = None if result.bound is None else result.bound / model.scale
    return Outcome(result.status, tables, bound, notes=notes, counts={"options": len(model.problem.time)})


def _schedule(model: WorkersModel, solution: WorkersSolution) -> pl.DataFrame:
    """The placed tasks, with `time` and `end` on the problem's scale."""
    plan, tasks = solution.result.plan, model.task_ids
    if plan is None:
        assert solution.fallback is not None
        option = solution.fallback.plan.option
        plan, tasks = model.listed.plan_of(option[option >= 0]), tasks.filter(option >= 0)
    placed = pl.DataFrame({"task": tasks, "unit": model.unit_ids.gather(plan.worker), "time": plan.time})
    return placed.sort("unit", "time", "task").with_columns(end=pl.col("time").cum_sum().over("unit"))


def _assignments(model: WorkersModel, schedule: pl.DataFrame) -> pl.DataFrame:
    tasks = pl.DataFrame({"task": model.task_ids, "has_options": np.diff(model.listed.option_start) > 0})
    rows = tasks.join(schedule, "task", "left").sort("task")
    why = pl.when("has_options").then(pl.lit("blocked")).otherwise(pl.lit("no_options"))
    return rows.select(
        "task",
        "unit",
        start=unscaled(rows["end"] - rows["time"], model.scale),
        end=unscaled(rows["end"], model.scale),
        reason=pl.when(pl.col("unit").is_null()).then(why),
    )


def _loads(model: WorkersModel, schedule: pl.DataFrame) -> pl.DataFrame:
    work = schedule.group_by("unit").agg(pl.col("time").sum(), load=pl.len())
    rows = pl.DataFrame({"unit": model.unit_ids, "capacity": model.limits}).join(work, "unit", "left")
    return rows.select(
        "unit",
        pl.col("load").fill_null(0),
        "capacity",
        max_capacity="capacity",
        busy_time=unscaled(rows["time"].fill_null(0), model.scale),
    ).sort("unit")


def _finishing_note(model: WorkersModel, schedule: pl.DataFrame, makespan: int) -> str:
    words = model.validated.words
    last = (
        schedule.group_by("unit", maintain_order=True).agg("task", pl.col("end").max()).filter(end=makespan)
    )
    told = [
        f"{words.unit} {worker} ({words.tasks if len(tasks) > 1 else words.task} {listing(tasks)})"
        for worker, tasks, _ in last.head(FINISHERS_TOLD).iter_rows()
    ]
    if last.height > FINISHERS_TOLD:
        told.append(count(last.height - FINISHERS_TOLD, f"more {words.unit}"))
    return f"The finishing time, {amount(makespan / model.scale)}, is set by {listing(told)}."


def _search_notes(model: WorkersModel, solution: WorkersSolution) -> Iterator[str]:
    result = solution.result
    if model.goal.method == "greedy":
        gain = "finish earlier" if result.status == Status.FEASIBLE else "save total time"
        yield f"This is the greedy rule's plan. The method exact may {gain}."
    elif result.plan and result.plan.makespan == result.bound and result.is_cut_short:
        yield (
            "No plan finishes earlier. The time limit ended the search for a smaller total, so another run "
            "may choose another plan. Raise time_limit to avoid that."
        )
    elif result.status == Status.OPTIMAL and not result.is_total_proven:
        yield "No plan finishes earlier. One that finishes as early might have a smaller total."


class _Explainer:
    def __init__(self, validated: Validated, results: Results, task: str) -> None:
        self._validated, self._results, self._task = validated, results, task
        times = validated.tables["times"].filter(task=task).sort("time", "worker")
        self._times: dict[str, float] = dict(times.select("worker", "time").iter_rows())
        self._worker: str | None = results["assignments"].filter(task=task)["unit"].item()

    def explain(self, worker: str | None) -> list[str]:
        """Without `worker`, each one who would be faster."""
        task, own = self._task, self._times.get(self._worker or "", float("inf"))
        noun = self._validated.words.unit
        if self._worker is not None:
            lines = [f"{task} went to {self._worker}, who takes {amount(own)} for it."]
        else:
            lines = [f"{task} has no {noun}: {'no full plan exists' if self._times else 'it has no times'}."]
        if worker is not None and worker == self._worker:
            return lines
        others = [name for name, time in self._times.items() if time < own] if worker is None else [worker]
        for name in others[:WORKERS_TOLD]:
            reasons = [*self._bars(name)] or [*self._load(name)]
            lines += ["", f"Why not {name}?", *(f"  {reason}" for reason in reasons)]
        if len(others) > WORKERS_TOLD:
            lines += ["", f"To hear of the other {len(others) - WORKERS_TOLD:,}, name the {noun}."]
        return lines + [f"No other {noun} is faster."] * (not others and self._worker is not None)

    def _roster(self, worker: str) -> dict:
        return self._validated.tables["workers"].row(by_predicate=pl.col("worker") == worker, named=True)

    def _bars(self, worker: str) -> Iterator[str]:
        for rule in self._validated.tables["rules"].filter(task=self._task).iter_rows(named=True):
            if rule["rule"] == "forbid" and rule["unit"] == worker:
                yield "A rule forbids it."
            elif rule["rule"] == "pin" and rule["unit"] != worker:
                yield f"A rule pins {self._task} to {rule['unit']}."
        if worker not in self._times:
            yield f"{worker} has no time for {self._task}, so the pair is not allowed."
        if not self._roster(worker)["available"]:
            yield f"{worker} is not available."
        elif self._roster(worker)["max_tasks"] == 0:
            yield f"{worker} has a max_tasks of 0."

    def _load(self, worker: str) -> Iterator[str]:
        held = sorted(self._results["assignments"].filter(unit=worker)["task"])
        busy = self._results["loads"].filter(unit=worker)["busy_time"].item() or 0
        time, makespan = self._times[worker], self._results.run["makespan"]
        words = self._validated.words
        has = (
            f"has {count(len(held), words.task)} ({listing(held)}), busy for {amount(busy)}"
            if held
            else "is idle"
        )
        yield f"{worker} would take {amount(time)} for it, and {has}."
        is_alone = self._validated.settings.objective == "bottleneck"
        if makespan is not None and time > makespan:
            yield f"That alone is above the plan's makespan of {amount(makespan)}."
        elif held and (is_alone or len(held) == self._roster(worker)["max_tasks"]):
            alone = f"{capitalised(with_article(words.unit))} takes one {words.task}"
            limit = alone if is_alone else f"That is all that max_tasks allows {worker}"
            yield f"{limit}, so {listing(held, joint='or')} would have to go to somebody else."
        elif makespan is not None and round(busy + time, 6) > makespan:
            yield f"With it that would be {amount(busy + time)}, above the makespan of {amount(makespan)}."
        elif self._worker is not None:
            extra = round(time - self._times[self._worker], 6)
            effect = (
                f"{'add' if extra > 0 else 'save'} {amount(abs(extra))} in total time"
                if extra
                else "change no total"
            )
            yield f"The move would keep within the makespan, and {effect}."


class _CrewPhrases(Phrases):
    def add_seats(self, unit: int, number: int) -> str:
        name, old = self.unit(unit), int(self.model.problem.max_capacity[unit])
        if old == 0:
            return f"call in {name} for {count(number, self.model.words.task)}"
        return f"raise max_tasks of {name} from {old:,} to {old + number:,}"

    def ways_to_add_a_seat(self, units: set[int]) -> dict[str, set[int]]:
        absent = {unit for unit in units if self.model.problem.max_capacity[unit] == 0}
        return {"call in {}": absent, "raise max_tasks of {}": units - absent}

    def allow(self, task: int, unit: int) -> str:
        return f"give {self.unit(unit)} a time for {self.task(task)}"


def _call_in(validated: Validated, rows: pl.DataFrame) -> Tables:
    """Give workers more places. An absent worker had none at all, whatever `max_tasks` says."""
    most, extra = pl.col("max_tasks"), amounts(rows, "unit", "worker")
    most = pl.when("available").then(most + extra).when(most < extra).then(extra).otherwise(most)
    available = pl.col("available") | (extra > 0)
    return {"workers": validated.tables["workers"].with_columns(max_tasks=most, available=available)}


def _allow(validated: Validated, rows: pl.DataFrame) -> Tables:
    times = validated.tables["times"]
    new = with_worst(rows.select("task", worker="unit"), times, ["task"], "time")
    return {"times": upsert(times, new, ["task", "worker"], "time")}


def explain(why_not: WhyNot) -> list[str]:
    return _Explainer(why_not.validated, why_not.results, why_not.task).explain(why_not.unit)


_REPAIRS = {"raise_capacity": _call_in, "drop_rule": drop_rule, "allow": _allow}
KIND = Kind(build, solve, verify, tabulate, diagnose, check_workers, explain, repairs=_REPAIRS)

__all__ = ["KIND"]
