"""The table `repairs`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from solvers.diagnosis.repair import Repair
from tasks.diagnosis.limits import limit_repair
from tasks.diagnosis.phrases import Phrases, sentence
from tasks.kinds.flow.model import FlowModel
from tasks.scaling import MAX_DECIMALS

SCHEMA = pl.Schema(
    dict.fromkeys(("change", "task", "unit", "group", "pool", "slot", "setting", "text"), pl.String)
    | dict.fromkeys(("amount", "price"), pl.Float64)
)


def tabulate_repair(model: FlowModel, repair: Repair | None) -> pl.DataFrame:
    rows = [] if repair is None else [*_limit_rows(model, repair), *_unit_rows(model, repair)]
    rows += [] if repair is None else _task_rows(model, repair)
    table = pl.DataFrame(rows, SCHEMA)
    sort = pl.col("change").rle_id()
    return table.sort(sort, -pl.col("amount"), "task", "slot", "unit", "pool", maintain_order=True)


def _row(
    model: FlowModel, change: str, price: str, phrase: str, number: int = 1, **ids: Any
) -> dict[str, Any]:
    price_of_all = round(float(getattr(model.settings, f"price_{price}")) * number, MAX_DECIMALS)
    return {"change": change, "amount": float(number), "price": price_of_all, "text": sentence(phrase), **ids}


def _limit_rows(model: FlowModel, repair: Repair) -> Iterator[dict[str, Any]]:
    if repair.max_worst is not None:
        row, _ = limit_repair("max_worst", model.settings.max_worst or 0, repair.max_worst / model.scale)
        yield {**row, "price": float(model.settings.price_limit)}


def _unit_rows(model: FlowModel, repair: Repair) -> Iterator[dict[str, Any]]:
    phrases = Phrases(model)
    for change, price, numbers, phrase, column, name in (
        ("raise_capacity", "seat", repair.seats, phrases.add_seats, "unit", phrases.unit),
        ("raise_pool", "seat", repair.pool_seats, phrases.add_pool_seats, "pool", phrases.pool),
        ("lower_minimum", "minimum", repair.lowered, phrases.lower_minimum, "unit", phrases.unit),
    ):
        for place in np.flatnonzero(numbers).tolist():
            number = int(numbers[place])
            yield _row(model, change, price, phrase(place, number), number) | {column: name(place)}


def _task_rows(model: FlowModel, repair: Repair) -> Iterator[dict[str, Any]]:
    phrases, problem = Phrases(model), model.problem

    def pair(task: int, unit: int) -> dict[str, Any]:
        return {"task": model.task_ids[task], "slot": model.task_slots[task], "unit": phrases.unit(unit)}

    def of(option: int) -> dict[str, Any]:
        return pair(int(problem.option_task[option]), problem.option_unit[option])

    for task in repair.unpinned.tolist():
        yield _row(model, "drop_rule", "rule", phrases.drop_pin(task), **of(problem.pin[task]))
    for option in repair.unforbidden.tolist():
        yield _row(model, "drop_rule", "rule", phrases.drop_forbid(option), **of(option)) | {"slot": None}
    for option in repair.released.tolist():
        group = phrases.group(problem.option_group[option])
        yield _row(model, "release_from_group", "release", phrases.release(option), group=group, **of(option))
    for option in repair.admitted.tolist():
        yield _row(model, "allow", "option", phrases.admit(option), **of(option))
    for task, unit in zip(repair.new_task.tolist(), repair.new_unit.tolist(), strict=True):
        yield _row(model, "allow", "option", phrases.allow(task, unit), **pair(task, unit))
