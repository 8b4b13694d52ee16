"""From validated tables to a workers problem."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl

from schemas.findings import InvalidInputError
from schemas.settings import Settings
from solvers.arrays import Indices, Mask
from solvers.workers import WorkersProblem
from tasks.lottery import draw, positions
from tasks.records import Previous, Validated
from tasks.scaling import common_scale, exact, scaled

NO_PIN = -1


@dataclass(frozen=True, eq=False)
class WorkersModel:
    """Tasks and workers stand in the order of the lottery. An absent worker's `max_tasks` is 0."""

    listed: WorkersProblem  # with every pair that has a time
    problem: WorkersProblem  # with the pairs that the rules leave
    is_forbidden: Mask  # for each listed option
    pin: Indices  # for each task: a listed option, or NO_PIN
    task_ids: pl.Series
    worker_ids: pl.Series
    limits: pl.Series  # the most tasks that each worker may take; null if any number
    scale: int  # the problem's times are the user's times this
    settings: Settings
    rules: pl.DataFrame


def build(validated: Validated, previous: Previous | None) -> WorkersModel:
    settings, tables = validated.settings, validated.tables
    if settings.method == "greedy" and settings.max_total is not None:
        raise InvalidInputError("The setting max_total does not apply to the method greedy. Remove either.")
    task_ids = draw(tables["tasks"]["task"], settings.seed)
    worker_ids = draw(tables["workers"]["worker"], settings.seed + 1)
    limits = _limits(tables["workers"][positions(worker_ids, tables["workers"]["worker"])], settings)

    def pair_keys(task: pl.Series, worker: pl.Series) -> np.ndarray:
        return positions(task, task_ids).astype(np.int64) * len(worker_ids) + positions(worker, worker_ids)

    times, rules = tables["times"], tables["rules"]
    keys = pair_keys(times["task"], times["worker"])
    order = np.argsort(keys)
    keys, scale = keys[order], common_scale(times["time"])
    listed = WorkersProblem(
        option_start=np.searchsorted(keys, np.arange(len(task_ids) + 1) * len(worker_ids)),
        option_worker=(keys % max(1, len(worker_ids))).astype(np.int32),
        time=scaled(times["time"], scale)[order],
        max_tasks=np.minimum(limits.fill_null(len(task_ids)).to_numpy(), len(task_ids)),
        objective="bottleneck" if settings.objective == "bottleneck" else "makespan",
        max_total=None if settings.max_total is None else math.floor(exact(settings.max_total) * scale),
    )
    ruled, is_pin = pair_keys(rules["task"], rules["unit"]), (rules["rule"] == "pin").to_numpy()
    is_forbidden = np.isin(keys, ruled[~is_pin])
    pin = np.full(len(task_ids), NO_PIN, np.int32)
    pin[ruled[is_pin] // max(1, len(worker_ids))] = np.searchsorted(keys, ruled[is_pin])
    problem = _within_rules(listed, is_forbidden, pin)
    return WorkersModel(
        listed, problem, is_forbidden, pin, task_ids, worker_ids, limits, scale, settings, rules
    )


def _limits(workers: pl.DataFrame, settings: Settings) -> pl.Series:
    most = pl.min_horizontal("max_tasks", 1) if settings.objective == "bottleneck" else pl.col("max_tasks")
    return workers.select(pl.when("available").then(most).otherwise(0).cast(pl.Int64)).to_series()


def _within_rules(listed: WorkersProblem, is_forbidden: Mask, pin: Indices) -> WorkersProblem:
    is_allowed = np.repeat(pin == NO_PIN, np.diff(listed.option_start))
    is_allowed[pin[pin != NO_PIN]] = True
    return listed.restrict(is_allowed & ~is_forbidden)
