"""What differs between two runs: figures, settings, input, loads, and who goes where."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from schemas.findings import InvalidInputError
from schemas.results import CRITERIA
from tasks.changes import changes_between, plan_of, spelt_as
from tasks.clock import CLOCK
from tasks.records import HISTORY, PREVIOUS, ROW, Results

FIGURES = ("kind", "status", "tasks", "assigned", "unassigned", "solutions", *CRITERIA)


@dataclass(frozen=True)
class Comparison:
    """The differences of two runs. A pair is (before, after), but in `inputs` (rows gone, rows new)."""

    figures: dict[str, tuple[Any, Any]]
    settings: dict[str, tuple[Any, Any]]
    inputs: dict[str, tuple[int, int]]
    loads: dict[str, tuple[int | None, int | None]]
    gone: list[str]
    new: list[str]
    moves: list[dict[str, Any]]


def compare(before: Results, after: Results) -> Comparison:
    for results in (before, after):
        if results.status == "invalid":
            raise InvalidInputError(
                f"The run {results.run['run_id']} was invalid, and has no plan to compare."
            )
    both = (spelt_as(before, after), after)
    plan, later = (plan_of(results["assignments"], results["enrolments"]) for results in both)
    old_tasks, new_tasks = set(plan["task"]), set(later["task"])
    return Comparison(
        figures=_differences(*({name: results.run[name] for name in FIGURES} for results in both)),
        settings=_differences(*(json.loads(results.run["settings"]) for results in both)),
        inputs=_input_differences(before.inputs, after.inputs),
        loads=_differences(*(dict(results["loads"].select("unit", "load").iter_rows()) for results in both)),
        gone=sorted(old_tasks - new_tasks),
        new=sorted(new_tasks - old_tasks),
        moves=changes_between(plan, later).to_dicts(),
    )


def _differences(before: Mapping[str, Any], after: Mapping[str, Any]) -> dict[str, tuple[Any, Any]]:
    pairs = {name: (before.get(name), after.get(name)) for name in {**before, **after}}
    return {name: (old, new) for name, (old, new) in pairs.items() if old != new}


def _input_differences(
    before: Mapping[str, pl.DataFrame], after: Mapping[str, pl.DataFrame]
) -> dict[str, tuple[int, int]]:
    counts = {}
    for name in sorted({*before, *after} - {PREVIOUS, HISTORY, CLOCK}):
        old, new = (tables.get(name, pl.DataFrame()).drop(ROW, strict=False) for tables in (before, after))
        counts[name] = (_rows_only_in(old, new), _rows_only_in(new, old))
    return {name: pair for name, pair in counts.items() if any(pair)}


def _rows_only_in(table: pl.DataFrame, other: pl.DataFrame) -> int:
    shared = [name for name, dtype in table.schema.items() if other.schema.get(name) == dtype]
    return table.join(other, shared, "anti", nulls_equal=True).height if shared else table.height
