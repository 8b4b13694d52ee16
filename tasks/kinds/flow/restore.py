"""A flow model and its published plan, from a result folder alone."""

from pathlib import Path

import numpy as np
import polars as pl

from solvers.arrays import Indices
from solvers.flow.problem import NONE
from solvers.flow.result import BLOCKED, REJECTED, Plan
from tasks.folder import read_results, read_used_previous, read_validated
from tasks.kinds import get_kind
from tasks.kinds.flow.model import FlowModel
from tasks.kinds.flow.tabulate import needs_of
from tasks.lottery import positions


def restore(folder: Path) -> tuple[FlowModel, Plan]:
    """For the kinds `tasks` and `students`. Nothing is solved again."""
    folder = Path(folder).resolve()
    validated, results = read_validated(folder), read_results(folder)
    model: FlowModel = get_kind(str(validated.kind)).build(validated, read_used_previous(folder))
    problem = model.problem
    unit = _units_of_tasks(model, results["assignments"])
    option = np.where(problem.is_rejectable, REJECTED, BLOCKED).astype(np.int32)
    used = np.flatnonzero(problem.option_unit == unit[problem.option_task])
    option[problem.option_task[used]] = used
    worst, total, cost = (
        round((results.run[name] or 0) * model.scale) for name in ("worst", "total", "cost")
    )
    proven = results["solutions"].filter("chosen")["proven"].item()
    return model, Plan(option, worst, total, cost, is_proven=proven)


def _units_of_tasks(model: FlowModel, assignments: pl.DataFrame) -> Indices:
    copy = pl.int_range(pl.len()).over("task", "slot")
    tasks = pl.DataFrame({"task": model.task_ids, "slot": model.task_slots}).with_columns(copy=copy)
    rows = assignments.select("task", "slot", "unit", copy=copy)
    rows = tasks.join(rows, ["task", "slot", "copy"], "left", nulls_equal=True, maintain_order="left")
    unit, need = positions(rows["unit"], model.unit_ids), needs_of(model)
    for special in np.unique(need[(model.problem.pin != NONE) | model.problem.was_placed]):
        first, last = np.searchsorted(need, np.array([special, special + 1], need.dtype))
        if last - first > 1:
            unit[first:last] = _deal(model, range(first, last), unit[first:last].tolist())
    return unit


def _deal(model: FlowModel, tasks: range, units: list[int]) -> list[int]:
    """Hand a student's courses to like tasks: a pinned one gets its pin, one placed before an old course."""
    problem, dealt = model.problem, {}
    held = [unit for unit in units if unit != NONE]
    for task in sorted(tasks, key=lambda task: (problem.pin[task] == NONE, not problem.was_placed[task])):
        options = range(problem.option_start[task], problem.option_start[task + 1])
        fits = [o for o in options if problem.option_unit[o] in held and problem.pin[task] in (NONE, o)]
        dealt[task] = int(problem.option_unit[min(fits, key=lambda o: problem.is_move[o])]) if fits else NONE
        if fits:
            held.remove(dealt[task])
    return [dealt[task] for task in tasks]
