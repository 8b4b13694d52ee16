"""From a workers result back to the user's ids. Each worker does the shortest task first."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from solvers.search import Status
from tasks.kinds import Outcome
from tasks.kinds.workers.model import WorkersModel, WorkersSolution
from tasks.scaling import unscaled
from tasks.words import amount, count, listing

WORKERS_TOLD = 3
PARTIAL_PLAN = "The plan shown has the least total time, and does not try to finish early."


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
    if result.bound is None:
        return Outcome(result.status, tables, notes=(PARTIAL_PLAN,) if schedule.height > 1 else ())
    if not makespan:
        return Outcome(result.status, tables, 0.0)
    notes = (_finishing_note(schedule, makespan, model.scale), *_search_notes(model, solution))
    return Outcome(result.status, tables, result.bound / model.scale, notes=notes)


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


def _finishing_note(schedule: pl.DataFrame, makespan: int, scale: int) -> str:
    last = (
        schedule.group_by("unit", maintain_order=True).agg("task", pl.col("end").max()).filter(end=makespan)
    )
    told = [
        f"worker {worker} ({'tasks' if len(tasks) > 1 else 'task'} {listing(tasks)})"
        for worker, tasks, _ in last.head(WORKERS_TOLD).iter_rows()
    ]
    if last.height > WORKERS_TOLD:
        told.append(count(last.height - WORKERS_TOLD, "more worker"))
    return f"The finishing time, {amount(makespan / scale)}, is set by {listing(told)}."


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
