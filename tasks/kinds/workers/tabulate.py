"""A crew's plan as result tables. Each worker does the shortest task first."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from solvers.search import Status
from tasks.clock import DayClock
from tasks.kinds import Outcome
from tasks.kinds.workers.model import WorkersModel, WorkersSolution
from tasks.records import Validated
from tasks.scaling import unscaled
from tasks.words import count, listing


def tabulate(model: WorkersModel, solution: WorkersSolution) -> Outcome:
    result, schedule = solution.result, _schedule(model, solution)
    makespan, total = schedule.select(pl.col("end").max(), pl.col("time").sum()).row(0)
    summary = {
        "solution": 1,
        "chosen": True,
        "total": total / model.scale,
        "makespan": None if makespan is None else makespan / model.scale,
        "proven": result.status == Status.OPTIMAL
        or (result.status == Status.INFEASIBLE and not result.is_cut_short),
    }
    tables = {
        "solutions": pl.DataFrame([summary]),
        "assignments": _assignments(model, schedule),
        "loads": _loads(model, schedule),
    }
    notes = tuple(_taken_into_account(model.validated))
    if result.bound is not None and makespan:
        notes = (_finishing_note(model, schedule, makespan), *_search_notes(model, solution), *notes)
    elif result.status == Status.INFEASIBLE and result.is_cut_short:
        notes = ("The time limit ended the search, so a better partial plan may exist.", *notes)
    bound = None if result.bound is None else float(result.bound / model.scale)
    return Outcome(result.status, tables, bound, notes=notes, counts={"options": len(model.problem.time)})


def _schedule(model: WorkersModel, solution: WorkersSolution) -> pl.DataFrame:
    """The placed tasks, with `time` and `end` on the problem's scale."""
    plan = solution.result.plan or solution.result.partial
    assert plan is not None
    is_placed = plan.worker < model.problem.num_workers
    worker, start = plan.worker[is_placed], model.problem.start
    placed = pl.DataFrame(
        {
            "task": model.task_ids.filter(is_placed),
            "unit": model.unit_ids.gather(worker),
            "time": plan.time[is_placed],
            "start": np.zeros(len(worker), np.int64) if start is None else start[worker],
        }
    )
    end = pl.col("start") + pl.col("time").cum_sum().over("unit")
    return placed.sort("unit", "time", "task").with_columns(end=end)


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


def _taken_into_account(validated: Validated) -> Iterator[str]:
    tasks, workers, words = validated.tables["tasks"], validated.tables["workers"], validated.words
    timed = tasks.drop_nulls("time")
    counts = {
        "time": (timed.height, words.task),
        "skill": (timed["skill"].count(), words.task),
        "speed": (int((workers["speed"] != 1).sum()) if timed.height else 0, words.unit),
        "start": (int((workers["start"] > 0).sum()), words.unit),
        "max_time": (workers["max_time"].count(), words.unit),
    }
    if rules := [f"the {name} of {count(*number)}" for name, number in counts.items() if number[0]]:
        yield f"The plan takes into account {listing(rules)}."
    if absent := workers.filter(~pl.col("available"))["worker"].to_list():
        yield f"Absent: {listing(absent, most=10)}."


def _finishing_note(model: WorkersModel, schedule: pl.DataFrame, makespan: int) -> str:
    words = model.validated.words
    last = (
        schedule.group_by("unit", maintain_order=True).agg("task", pl.col("end").max()).filter(end=makespan)
    )
    if last.height == 1:
        worker, tasks, _ = last.row(0)
        told = f"{words.unit} {worker} ({words.tasks if len(tasks) > 1 else words.task} {listing(tasks)})"
    else:
        told = f"{words.units} {listing(last['unit'].to_list())}"
    finish = DayClock.of(model.validated.tables).moment(makespan / model.scale)
    return f"The finishing time, {finish}, is set by {told}."


def _search_notes(model: WorkersModel, solution: WorkersSolution) -> Iterator[str]:
    result, goal = solution.result, model.goal
    assert result.plan is not None
    best = "No plan finishes earlier."
    if goal.move_penalty and model.problem.previous is not None and goal.objective == "makespan":
        best = "No plan finishes enough earlier to pay for its moves."
        moves, each = model.problem.count_moves(result.plan), model.validated.settings.move_penalty
        if moves:
            later = DayClock.of(model.validated.tables).length(each)
            yield f"The plan has {count(moves, 'move')}, and each counts as finishing {later} later."
    if goal.method == "greedy":
        gain = "finish earlier" if result.status == Status.FEASIBLE else "save total time"
        yield f"This is the greedy rule's plan. The method exact may {gain}."
    elif result.is_cut_short and (result.status == Status.OPTIMAL or result.plan.makespan == result.bound):
        yield (
            f"{best} The time limit ended the search for a smaller total, so another run "
            "may choose another plan. Raise time_limit to avoid that."
        )
    elif result.status == Status.OPTIMAL and not result.is_total_proven:
        yield f"{best} One that finishes as early might have a smaller total."
