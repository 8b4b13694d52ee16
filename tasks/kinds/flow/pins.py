"""From the table `rules` to a problem's pins and forbids. Each is for a course, or for one section of it."""

from typing import NamedTuple

import numpy as np
import polars as pl

from schemas.findings import Finding, InvalidInputError
from solvers.arrays import Indices
from solvers.flow.problem import NONE
from solvers.flow.rules.barred import Pins
from tasks.kinds.flow.lists import TaskLists
from tasks.kinds.flow.model import StatedRule
from tasks.positions import positions
from tasks.records import ROW, Validated

_NEED = ["task", "slot"]


class ReadPins(NamedTuple):
    arrays: dict[str, np.ndarray]  # of `FlowProblem`
    stated: tuple[StatedRule, ...] = ()  # with sections, where one option does not stand for a pin
    course: Indices | None = None  # that each task is pinned to, or NONE


def read_pins(validated: Validated, lists: TaskLists, units: pl.DataFrame) -> ReadPins:
    """Find the options that the rules name. A forbid binds all of a student's tasks, and a pin takes one."""
    given = validated.tables["rules"]
    if given.is_empty():
        return ReadPins({})
    course = positions(given["unit"], units["course"].unique(maintain_order=True))
    rules = given.select(ROW, "task", "rule", named_slot="slot", named_section="section", course_index=course)
    options = lists.options_of(lists.tasks_frame().join(rules, "task", "semi"), units)
    matches = options.join(rules, ["task", "course_index"]).filter(
        pl.col(f"named_{key}").is_null() | (pl.col(f"named_{key}") == pl.col(key))
        for key in ("slot", "section")
    )
    is_forbidden = np.zeros(len(lists.option_unit), np.bool_)
    is_forbidden[matches.filter(rule="forbid")["option"].to_numpy()] = True

    pins = _pinned_options(matches.filter(rule="pin"), options, lists)
    _refuse_lost_pins(rules.filter(rule="pin"), pins, validated.files.get("rules"))
    pin, pinned_course = np.full((2, len(lists.owner)), NONE, np.int32)
    pinned_course[pins["request"].to_numpy()] = pins["course_index"].to_numpy()
    if not units["section"].count() or pins.is_empty():
        pin[pins["index"].to_numpy()] = pins["option"].to_numpy()
        return ReadPins({"is_forbidden": is_forbidden, "pin": pin}, course=pinned_course)
    return ReadPins(
        {"is_forbidden": is_forbidden}, (_as_rule(given.filter(rule="pin"), pins, options),), pinned_course
    )


def _pinned_options(matches: pl.DataFrame, options: pl.DataFrame, lists: TaskLists) -> pl.DataFrame:
    """The options that meet each pin, and the `request` that it takes, in a slot that lists the course."""
    requests = options.filter(~pl.col("is_follower")).with_columns(
        rank=pl.lit(lists.option_rank).gather("option")
    )
    requests = requests.group_by(*_NEED, "course_index").agg(
        first=pl.col("index").min(), is_listed=pl.col("rank").max() > 0
    )
    pins = matches.filter(~pl.col("is_follower") | pl.col("named_section").is_not_null())
    pins = pins.join(requests, [*_NEED, "course_index"], nulls_equal=True)
    pins = pins.filter(pl.col("is_listed") == pl.col("is_listed").any().over(ROW))
    pins = pins.with_columns(request=pl.col("first") + pl.col("course_index").rank("dense").over(_NEED) - 1)
    return pins.filter(pl.col("is_follower") | (pl.col("index") == pl.col("request")))


def _refuse_lost_pins(rules: pl.DataFrame, pins: pl.DataFrame, file: str | None) -> None:
    """Refuse pins that found no option. With slots and `unranked`, only the finished lists show that."""
    lost = rules.join(pins.filter(pl.col("request").n_unique().over(ROW) == 1), ROW, "anti").sort(ROW)
    message = "This pin does not fit exactly one free slot of {}. Name the slot, or remove the pin."
    if lost.height:
        rows = lost.select(ROW, "task").iter_rows()
        raise InvalidInputError(
            Finding("error", message.format(task), file, row, value=task) for row, task in rows
        )


def _as_rule(given: pl.DataFrame, pins: pl.DataFrame, options: pl.DataFrame) -> StatedRule:
    """Bar a pinned task's other options, its request's other configs, and the course to other requests.

    The last matters in a partial plan, which may leave the pinned request out.
    """
    pins = pins.join(given.select(ROW).with_row_index("clause"), ROW).sort("clause", "option")
    others = (
        pins.select("clause", "index")
        .unique()
        .join(options, "index")
        .join(pins, ["clause", "option"], "anti")
    )
    configs = pins.select("clause", index="request").unique().join(options, "index")
    configs = configs.join(pins, ["clause", "config_index"], "anti")
    rivals = pins.select("clause", "task", "course_index", "request").unique()
    rivals = rivals.join(options, ["task", "course_index"])
    rivals = rivals.filter(~pl.col("is_follower"), pl.col("index") != pl.col("request"))
    barred = pl.concat(part.select("option", "clause") for part in (others, configs, rivals))
    barred = barred.unique().sort("clause", "option")
    arrays = (column.to_numpy().astype(np.int64) for column in (*barred, *pins["option", "clause"]))
    return StatedRule(Pins(*arrays), given, None)
