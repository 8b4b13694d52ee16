"""A plan in the user's ids, and back in a model's options."""

import numpy as np
import polars as pl

from solvers.arrays import Indices, Mask
from solvers.flow.measures import label_left_out
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.result import Plan
from solvers.flow.rules.barred import Pins
from tasks.kinds import get_kind
from tasks.kinds.flow.model import FlowModel
from tasks.kinds.flow.tabulate import needs_of
from tasks.records import Previous, Results, Validated


def restore(validated: Validated, previous: Previous | None, results: Results) -> tuple[FlowModel, Plan]:
    """Rebuild a stored run's model and its chosen plan. Nothing is solved again."""
    model: FlowModel = get_kind(str(validated.kind)).build(validated, previous)
    courses = results["assignments"].drop_nulls("unit").select("task", "slot", course="unit")
    sections = results["enrolments"].select("task", "slot", "course", "section")
    option = plan_of(model, courses.join(sections, ["task", "slot", "course"], "left", nulls_equal=True))
    worst, total, cost = (
        round((results.run[name] or 0) * model.scale) for name in ("worst", "total", "cost")
    )
    proven = results["solutions"].filter("chosen")["proven"].item()
    return model, Plan(option, worst, total, cost, is_proven=proven)


def placed_in_plan(model: FlowModel, option: Indices) -> pl.DataFrame:
    """A row for each unit that somebody has: task, slot, course and section."""
    tasks = np.flatnonzero(option >= 0)
    units = model.units.select("course", "section")[model.problem.option_unit[option[tasks]]]
    return units.with_columns(task=model.task_ids.gather(tasks), slot=model.task_slots.gather(tasks))


def options_of(model: FlowModel, placed: pl.DataFrame) -> Mask:
    """The options that these rows name, in each of a person's like tasks. With no column section, in any."""
    problem, keys = model.problem, [key for key in ("course", "section") if key in placed.columns]
    tasks = pl.DataFrame({"task": model.task_ids, "slot": model.task_slots}).with_row_index()
    tasks = tasks.with_columns(first=pl.col("index").min().over("task", "slot").cast(pl.Int64))
    rows = placed.join(tasks.select("task", "slot", "first").unique(), ["task", "slot"], nulls_equal=True)
    rows = rows.join(model.units.select(keys).with_row_index(), keys, nulls_equal=True)
    pairs = tasks["first"].to_numpy()[problem.option_task] * problem.num_units + problem.option_unit
    return np.isin(pairs, (rows["first"] * problem.num_units + rows["index"]).to_numpy())


def plan_of(model: FlowModel, placed: pl.DataFrame) -> Indices:
    """Each task's option. A person's courses go to their like tasks in the order of the list."""
    problem, need = model.problem, needs_of(model)
    is_held = options_of(model, placed)
    held = np.flatnonzero(is_held)
    task = problem.option_task[held]
    is_dealt = np.arange(len(held)) - task.searchsorted(task) == task - need.searchsorted(need[task])
    option = np.full(problem.num_tasks, NONE, np.int32)
    option[task[is_dealt]] = held[is_dealt]
    is_pinned = pinned_tasks(problem)
    for special in np.unique(need[is_pinned | problem.was_placed]):
        first, end = np.searchsorted(need, np.array([special, special + 1], need.dtype))
        if end - first > 1:
            option[first:end] = _deal(problem, range(first, end), is_held, is_pinned)
    return label_left_out(problem, option)


def pinned_tasks(problem: FlowProblem) -> Mask:
    is_pinned = problem.pin != NONE
    for pins in (rule for rule in problem.side_rules if isinstance(rule, Pins)):
        is_pinned[problem.option_task[np.append(pins.option, pins.wanted)]] = True
    return is_pinned


def _deal(problem: FlowProblem, tasks: range, is_held: Mask, is_pinned: Mask) -> list[int]:
    """Hand a person's courses to like tasks: a pinned one gets its pin, one placed before an old course."""
    dealt, taken = {}, set()
    for task in sorted(tasks, key=lambda task: (not is_pinned[task], not problem.was_placed[task])):
        options = range(problem.option_start[task], problem.option_start[task + 1])
        fits = [
            o for o in options if is_held[o] and problem.is_usable[o] and problem.option_unit[o] not in taken
        ]
        dealt[task] = min(fits, key=lambda option: problem.is_move[option], default=NONE)
        if fits:
            taken.add(problem.option_unit[dealt[task]])
    return [dealt[task] for task in tasks]
