"""From validated tables to a flow model: the part that `tasks` and `students` share."""

from dataclasses import dataclass
from typing import cast

import numpy as np
import polars as pl

from schemas.findings import Finding, InvalidInputError
from schemas.settings import Settings
from solvers.arrays import MAX_TOTAL, Indices, Integers, expand_ranges
from solvers.flow.problem import NONE, FlowProblem, Goal, Objective, make_problem
from solvers.search import TooLargeError
from tasks.kinds.flow.model import FlowModel
from tasks.kinds.fronts import point_of
from tasks.lottery import positions
from tasks.records import ROW, Previous, Validated
from tasks.scaling import common_scale, exact, scaled, scaled_limit


@dataclass(frozen=True, eq=False)
class TaskLists:
    """Each task's options, best first. The fields are those of `FlowProblem` and `FlowModel`."""

    owner: Indices
    task_ids: pl.Series
    task_slots: pl.Series
    penalty: Integers
    option_start: Integers
    option_unit: Indices
    dissatisfaction: Integers
    option_cost: Integers
    option_group: Indices
    option_rank: Indices
    group_ids: pl.Series

    def tasks_frame(self) -> pl.DataFrame:
        """A row for each task: index, task, slot, and copy, which counts a student's like tasks from 0."""
        tasks = pl.DataFrame({"task": self.task_ids, "slot": self.task_slots}).with_row_index()
        return tasks.with_columns(copy=pl.int_range(pl.len()).over("task", "slot"))

    def options_of(self, tasks: pl.DataFrame) -> pl.DataFrame:
        """`tasks` with a row for each option of the task `index`: option, and unit as an index."""
        index = tasks["index"].to_numpy()
        options, rows = expand_ranges(self.option_start[index], self.option_start[index + 1])
        return tasks[rows].with_columns(option=options, unit=self.option_unit[options])


def best_first(task: Indices, dissatisfaction: Integers, unit: Indices) -> Integers:
    """The order of options by task, then dissatisfaction, then unit."""
    tasks, levels, units = (int(values.max(initial=0)) + 1 for values in (task, dissatisfaction, unit))
    if tasks * levels * units >= 2**63:
        return np.lexsort((unit, dissatisfaction, task))
    return np.argsort((task.astype(np.int64) * levels + dissatisfaction) * units + unit)


def starts_of(task: Indices | Integers, num_tasks: int) -> Integers:
    return np.concatenate([[0], np.cumsum(np.bincount(task, minlength=num_tasks))])


def dense_ranks(option_start: Integers, dissatisfaction: Integers) -> Indices:
    """Which choice each option is in lists that are best first. Equal options share a rank.

    >>> dense_ranks(np.array([0, 3, 3, 4]), np.array([2, 2, 7, 9])).tolist()
    [1, 1, 2, 1]
    """
    rises = np.cumsum(np.diff(dissatisfaction, prepend=dissatisfaction[:1]) != 0, dtype=np.int32)
    lengths = np.diff(option_start)
    return rises - np.repeat(rises[option_start[:-1][lengths > 0]], lengths[lengths > 0]) + np.int32(1)


def amounts_scale(settings: Settings, units: pl.DataFrame, *amounts: pl.Series) -> int:
    """The one scale of dissatisfactions, costs and penalties."""
    steps = units["overload_cost"].explode()
    return common_scale(steps, np.array([settings.move_penalty], np.float64), *amounts)


def scaled_penalties(penalties: pl.Series, scale: int) -> Integers:
    return np.where(penalties.is_null().to_numpy(), NONE, scaled(penalties.fill_null(0), scale))


def build_model(
    validated: Validated, previous: Previous | None, lists: TaskLists, units: pl.DataFrame, scale: int
) -> FlowModel:
    settings, pools = validated.settings, validated.tables["pools"].sort("pool")
    rules = rule_arrays(validated, lists, units["unit"])
    problem = make_problem(
        lists.option_start,
        lists.option_unit,
        lists.dissatisfaction,
        units["capacity"].to_numpy(),
        max_worst=scaled_limit(settings.max_worst, scale, MAX_TOTAL),
        option_cost=lists.option_cost,
        option_group=lists.option_group,
        penalty=lists.penalty,
        pool_capacity=pools["capacity"].to_numpy(),
        **_unit_arrays(units, pools["pool"], scale),
        **rules,
        **previous_arrays(previous, lists, units["unit"], rules.get("pin")),
    )
    refuse_overflow(problem, scale)
    return FlowModel(
        problem=problem,
        goal=_goal(settings, scale),
        settings=settings,
        words=validated.words,
        scale=scale,
        owner=lists.owner,
        task_ids=lists.task_ids,
        task_slots=lists.task_slots,
        unit_ids=units["unit"],
        group_ids=lists.group_ids,
        pool_ids=pools["pool"],
        option_rank=lists.option_rank,
        rules=validated.tables["rules"],
    )


def _unit_arrays(units: pl.DataFrame, pool_ids: pl.Series, scale: int) -> dict[str, Integers | Indices]:
    steps = units["overload_cost"]
    return {
        **{name: units[name].to_numpy() for name in ("max_capacity", "min_load", "can_close")},
        "overload_start": np.concatenate([[0], np.cumsum(steps.list.len().to_numpy(), dtype=np.int64)]),
        "overload_cost": scaled(steps.explode().drop_nulls(), scale),
        "unit_pool": positions(units["pool"], pool_ids),
    }


def _goal(settings: Settings, scale: int) -> Goal:
    return Goal(
        objective=cast(Objective, settings.objective),
        cost_weight=exact(settings.cost_weight),
        move_penalty=int(exact(settings.move_penalty) * scale),
        max_total=scaled_limit(settings.max_total, scale, MAX_TOTAL),
        max_cost=scaled_limit(settings.max_cost, scale, MAX_TOTAL),
        point=point_of(settings),
    )


def refuse_overflow(problem: FlowProblem, scale: int) -> None:
    """Raise `TooLargeError` if some plan's total or cost could be too large to be exact."""

    def largest_sum(values: Integers) -> int:
        if int(values.max(initial=0)) * problem.num_tasks < MAX_TOTAL // 2:
            return int(values.max(initial=0)) * problem.num_tasks
        largest = np.zeros(problem.num_tasks, np.int64)
        np.maximum.at(largest, problem.option_task, values)
        return sum(largest.tolist())

    overload_seats = np.minimum(problem.max_capacity - problem.capacity, problem.num_tasks)
    last_step = problem.overload_cost[problem.overload_start[1:] - 1]
    by_unit = sum(
        seats * step for seats, step in zip(overload_seats.tolist(), last_step.tolist(), strict=True)
    )
    overload = min(by_unit, problem.num_tasks * int(last_step.max(initial=0)))
    total = largest_sum(problem.dissatisfaction) + sum(problem.penalty[problem.penalty > 0].tolist())
    if max(total, largest_sum(problem.option_cost) + overload) > MAX_TOTAL:
        raise TooLargeError(
            f"A plan's total or cost could pass {MAX_TOTAL // scale:,}, the limit of exact arithmetic with "
            "this many decimals. Use smaller numbers; to rule a pair out, leave it blank."
        )


def rule_arrays(validated: Validated, lists: TaskLists, unit_ids: pl.Series) -> dict[str, np.ndarray]:
    """Turn pins and forbids into arrays. A forbid binds all of a student's tasks, and a pin takes one."""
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
    """Refuse pins that found no option. With slots and `unranked`, only the finished lists show that."""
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
    """Mark the tasks that the previous plan placed, and the options that would move them.

    A student has as many placed tasks as old courses: those pinned to an old course, then the free ones.
    """
    if previous is None or previous.history is not None:  # a night with carry_over is drawn afresh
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
