"""From validated tables to a flow model: the part that `tasks` and `students` share."""

import math
from dataclasses import dataclass
from typing import cast

import numpy as np
import polars as pl

from schemas.settings import Settings
from solvers.arrays import Indices, Integers
from solvers.flow.problem import MAX_TOTAL, NONE, FlowProblem, Goal, Objective, make_problem
from solvers.search import TooLargeError
from tasks.kinds.flow.controls import previous_arrays, rule_arrays
from tasks.kinds.flow.lists import TaskLists
from tasks.kinds.flow.model import FlowModel
from tasks.lottery import draw, positions
from tasks.records import Previous, Validated
from tasks.scaling import common_scale, exact, scaled
from tasks.words import WORDS


@dataclass(frozen=True, eq=False)
class Units:
    """The units' table in the order of the lottery."""

    ids: pl.Series
    table: pl.DataFrame


def draw_units(table: pl.DataFrame, id_column: str, seed: int) -> Units:
    ids = draw(table[id_column], seed)
    return Units(ids, table[positions(ids, table[id_column])])


def amounts_scale(settings: Settings, units: Units, *amounts: pl.Series) -> int:
    """The one scale of dissatisfactions, costs and penalties."""
    steps = units.table["overload_cost"].explode()
    return common_scale(steps, np.array([settings.move_penalty], np.float64), *amounts)


def scaled_penalties(penalties: pl.Series, scale: int) -> Integers:
    return np.where(penalties.is_null().to_numpy(), NONE, scaled(penalties.fill_null(0), scale))


def build_model(
    validated: Validated, previous: Previous | None, lists: TaskLists, units: Units, scale: int
) -> FlowModel:
    settings, pools = validated.settings, validated.tables["pools"].sort("pool")
    rules = rule_arrays(validated, lists, units.ids)
    problem = make_problem(
        lists.option_start,
        lists.option_unit,
        lists.dissatisfaction,
        units.table["capacity"].to_numpy(),
        max_worst=_limit(settings.max_worst, scale),
        option_cost=lists.option_cost,
        option_group=lists.option_group,
        penalty=lists.penalty,
        pool_capacity=pools["capacity"].to_numpy(),
        **_unit_arrays(units.table, pools["pool"], scale),
        **rules,
        **previous_arrays(previous, lists, units.ids, rules.get("pin")),
    )
    _refuse_overflow(problem, scale)
    return FlowModel(
        problem=problem,
        goal=_goal(settings, scale),
        settings=settings,
        words=WORDS[str(validated.kind)],
        scale=scale,
        owner=lists.owner,
        task_ids=lists.task_ids,
        task_slots=lists.task_slots,
        unit_ids=units.ids,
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
        max_total=_limit(settings.max_total, scale),
        max_cost=_limit(settings.max_cost, scale),
        point=None if settings.point is None else settings.point - 1,
    )


def _limit(value: float | None, scale: int) -> int | None:
    """Criteria are whole and at most MAX_TOTAL, so neither rounding down nor the cap changes the limit."""
    return None if value is None else min(math.floor(exact(value) * scale), MAX_TOTAL)


def _refuse_overflow(problem: FlowProblem, scale: int) -> None:
    def largest_sum(values: Integers) -> int:
        if int(values.max(initial=0)) * problem.num_tasks < MAX_TOTAL // 2:
            return int(values.max(initial=0)) * problem.num_tasks
        largest = np.zeros(problem.num_tasks, np.int64)
        np.maximum.at(largest, problem.option_task, values)
        return sum(largest.tolist())

    room = np.minimum(problem.max_capacity - problem.capacity, problem.num_tasks)
    dearest = problem.overload_cost[problem.overload_start[1:] - 1]
    by_unit = sum(seats * step for seats, step in zip(room.tolist(), dearest.tolist(), strict=True))
    overload = min(by_unit, problem.num_tasks * int(dearest.max(initial=0)))
    total = largest_sum(problem.dissatisfaction) + sum(problem.penalty[problem.penalty > 0].tolist())
    if max(total, largest_sum(problem.option_cost) + overload) > MAX_TOTAL:
        raise TooLargeError(
            f"A plan's total or cost could pass {MAX_TOTAL // scale:,}, the limit of exact arithmetic with "
            "this many decimals. Use smaller numbers; to rule a pair out, leave it blank."
        )
