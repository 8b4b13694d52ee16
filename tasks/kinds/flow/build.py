"""From validated tables to a flow model: the part that `tasks` and `students` share."""

from typing import cast

import numpy as np
import polars as pl

from schemas.settings import Settings
from solvers.arrays import MAX_TOTAL, Indices, Integers
from solvers.flow.problem import NONE, FlowProblem, Goal, Objective, make_problem
from solvers.search import TooLargeError
from tasks.kinds.flow.controls import previous_arrays, rule_arrays
from tasks.kinds.flow.lists import TaskLists
from tasks.kinds.flow.model import FlowModel
from tasks.kinds.fronts import point_of
from tasks.lottery import positions
from tasks.records import Previous, Validated
from tasks.scaling import common_scale, exact, scaled, scaled_limit
from tasks.words import WORDS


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
        words=WORDS[str(validated.kind)],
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
