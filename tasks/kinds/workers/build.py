"""From the tables of the kind `workers` to a problem in whole numbers."""

from typing import cast

import numpy as np
import polars as pl

from schemas.findings import InvalidInputError
from schemas.settings import Settings
from solvers.arrays import MAX_TOTAL, Indices, Mask
from solvers.flow.problem import NONE
from solvers.workers import Goal, WorkersProblem
from solvers.workers.problem import Objective
from tasks.kinds.workers.model import WorkersModel
from tasks.lottery import draw_tasks, draw_units, positions
from tasks.records import Previous, Validated
from tasks.scaling import common_scale, scaled, scaled_limit


def build(validated: Validated, previous: Previous | None) -> WorkersModel:
    settings, times, rules = validated.settings, validated.tables["times"], validated.tables["rules"]
    task_ids = draw_tasks(validated.tables["tasks"], "task", settings.seed)["task"]
    workers = draw_units(validated.tables["workers"], "worker", settings.seed)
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
    problem = _within_rules(listed, is_forbidden, pin)
    return WorkersModel(
        problem, goal, task_ids, unit_ids, listed, is_forbidden, pin, limits, scale, settings, rules
    )


def _goal(settings: Settings, scale: int) -> Goal:
    if settings.method == "greedy" and settings.max_total is not None:
        raise InvalidInputError("The setting max_total does not apply to the method greedy. Remove either.")
    max_total = scaled_limit(settings.max_total, scale, MAX_TOTAL)
    return Goal(cast(Objective, settings.objective), max_total, settings.method)


def _limits(workers: pl.DataFrame, settings: Settings) -> pl.Series:
    most = pl.min_horizontal("max_tasks", 1) if settings.objective == "bottleneck" else pl.col("max_tasks")
    return workers.select(pl.when("available").then(most).otherwise(0).cast(pl.Int64)).to_series()


def _within_rules(listed: WorkersProblem, is_forbidden: Mask, pin: Indices) -> WorkersProblem:
    is_allowed = np.repeat(pin == NONE, np.diff(listed.option_start))
    is_allowed[pin[pin != NONE]] = True
    return listed.restrict(is_allowed & ~is_forbidden)
