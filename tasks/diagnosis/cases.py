"""What the diagnosis needs to know of a model and its settings, as arrays and whole numbers."""

import math
from dataclasses import fields

import numpy as np
import polars as pl

from schemas.settings import Settings
from solvers.arrays import Integers
from solvers.diagnosis.inputs import DiagnosisInput, RepairCosts, make_input
from solvers.flow.problem import NONE
from tasks.kinds.flow.model import FlowModel
from tasks.lottery import positions
from tasks.scaling import exact
from tasks.words import WORDS


def case_of(model: FlowModel) -> DiagnosisInput:
    slots = model.task_slots
    has_slots = slots.null_count() < len(slots)
    slot = positions(slots, slots.drop_nulls().unique().sort()) + np.int32(1) if has_slots else None
    takes_one_task = model.words == WORDS["workers"] and model.settings.objective == "bottleneck"
    return make_input(
        model.problem,
        model.owner,
        slot,
        _barred(model),
        ceiling=1 if takes_one_task else None,
        least_new=_least_new(model),
    )


def _barred(model: FlowModel) -> Integers | None:
    if model.rules is None or (forbids := model.rules.filter(rule="forbid")).is_empty():
        return None
    task, unit = positions(forbids["task"], _once_each(model)), positions(forbids["unit"], model.unit_ids)
    known = (task != NONE) & (unit != NONE)
    return np.unique(task[known].astype(np.int64) * model.problem.num_units + unit[known])


def _once_each(model: FlowModel) -> pl.Series:
    return model.task_ids.gather(np.flatnonzero(np.diff(model.owner, prepend=NONE)))


def _least_new(model: FlowModel) -> int:
    """A new choice has a rank, and `rank_costs` may put every rank beyond `max_worst`."""
    settings = model.settings
    least = min(settings.rank_costs or [0])
    if settings.max_worst is None or least <= settings.max_worst:
        return 0
    return math.ceil(exact(least) * model.scale)


def prices_of(settings: Settings) -> RepairCosts:
    """The prices as the smallest whole numbers in the same proportions."""
    given = {field.name: getattr(settings, f"price_{field.name}") for field in fields(RepairCosts)}
    whole = {name: int(exact(price) * 10**6) for name, price in given.items() if price != "never"}
    divisor = math.gcd(*whole.values()) or 1
    return RepairCosts(**{name: price // divisor for name, price in whole.items()})
