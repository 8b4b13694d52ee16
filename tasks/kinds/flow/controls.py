"""The planner's rules and the previous plan, as arrays over tasks and options."""

import numpy as np
import polars as pl

from schemas.findings import Finding, InvalidInputError
from solvers.flow.problem import NONE
from tasks.kinds.flow.lists import TaskLists
from tasks.lottery import positions
from tasks.records import ROW, Previous, Validated


def rule_arrays(validated: Validated, lists: TaskLists, unit_ids: pl.Series) -> dict[str, np.ndarray]:
    """A forbid binds all of a student's tasks. The student's pins take one task each."""
    rules = validated.tables["rules"]
    if rules.is_empty():
        return {}
    rules = rules.select(ROW, "task", "rule", named_slot="slot", unit=positions(rules["unit"], unit_ids))
    options = lists.options_of(lists.tasks_frame().join(rules, "task", "semi"))
    matches = options.join(rules, ["task", "unit"]).filter(
        pl.col("named_slot").is_null() | (pl.col("named_slot") == pl.col("slot"))
    )
    is_forbidden = np.zeros(len(lists.option_unit), np.bool_)
    is_forbidden[matches.filter(rule="forbid")["option"].to_numpy()] = True

    pins = matches.filter(rule="pin").with_columns(is_listed=pl.lit(lists.option_rank).gather("option") > 0)
    pins = pins.filter(pl.col("is_listed") == pl.col("is_listed").any().over(ROW))
    pins = pins.filter(pl.col("copy") == pl.col("unit").rank("dense").over("task", "slot") - 1)
    _refuse_lost_pins(rules.filter(rule="pin"), pins, validated.files.get("rules"))
    pin = np.full(len(lists.owner), NONE, np.int32)
    pin[pins["index"].to_numpy()] = pins["option"].to_numpy()
    return {"is_forbidden": is_forbidden, "pin": pin}


def _refuse_lost_pins(rules: pl.DataFrame, pins: pl.DataFrame, file: str | None) -> None:
    """A rule is never ignored. With slots and `unranked`, only the finished lists show which pins fit."""
    lost = rules.join(pins.filter(pl.col(ROW).is_unique()), ROW, "anti").sort(ROW)
    message = "This pin does not fit exactly one free slot of {}. Name the slot, or remove the pin."
    if lost.height:
        rows = lost.select(ROW, "task").iter_rows()
        raise InvalidInputError(
            Finding("error", message.format(task), file, row, value=task) for row, task in rows
        )


def previous_arrays(
    previous: Previous | None, lists: TaskLists, unit_ids: pl.Series, pin: np.ndarray | None
) -> dict[str, np.ndarray]:
    """Of a student's like tasks, as many count as placed as the student had courses.

    Those are the tasks pinned to an old course, then the free ones, so a new course displaces nothing.
    """
    if previous is None:
        return {}
    before = previous.assignments.drop_nulls("unit")
    before = before.select("task", "slot", unit=positions(before["unit"], unit_ids))
    tasks = lists.tasks_frame().join(
        before.group_by("task", "slot").len(), ["task", "slot"], nulls_equal=True
    )
    if pin is not None:
        pinned = np.append(lists.option_unit, NONE)[pin[tasks["index"].to_numpy()]]
        old = before.filter(pl.col("unit") != NONE).with_columns(is_old=True)
        tasks = tasks.with_columns(unit=pinned).join(old, ["task", "slot", "unit"], "left", nulls_equal=True)
        tasks = tasks.sort(pl.col("is_old").is_null(), pl.col("unit") != NONE, "index")
        tasks = tasks.with_columns(copy=pl.int_range(pl.len()).over("task", "slot"))
    tasks = tasks.filter(pl.col("copy") < pl.col("len")).select("index", "task", "slot")
    was_placed = np.zeros(len(lists.owner), np.bool_)
    was_placed[tasks["index"].to_numpy()] = True
    kept = tasks.join(before, ["task", "slot"], nulls_equal=True).select("index", "unit")
    moves = lists.options_of(tasks.select("index")).join(kept, ["index", "unit"], "anti")
    is_move = np.zeros(len(lists.option_unit), np.bool_)
    is_move[moves["option"].to_numpy()] = True
    return {"was_placed": was_placed, "is_move": is_move}
