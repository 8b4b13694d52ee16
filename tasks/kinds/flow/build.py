"""From validated tables to a flow model: the part that `tasks` and `students` share."""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np
import polars as pl

from schemas.settings import Settings
from solvers.arrays import MAX_TOTAL, Indices, Integers
from solvers.flow.problem import FlowProblem, Goal, Objective, make_problem
from solvers.search import TooLargeError
from tasks.kinds.flow.lists import TaskLists
from tasks.kinds.flow.model import FlowModel
from tasks.kinds.flow.moves import move_arrays
from tasks.kinds.flow.pins import read_pins
from tasks.kinds.flow.rules import RuleInput, stated_rules
from tasks.kinds.fronts import point_of
from tasks.positions import positions
from tasks.records import Previous, Validated
from tasks.scaling import common_scale, exact, scaled, scaled_limit
from tasks.words import count, plural


def amounts_scale(settings: Settings, units: pl.DataFrame, *amounts: pl.Series) -> int:
    """The one scale of dissatisfactions, costs and penalties."""
    steps = units["overload_cost"].explode()
    return common_scale(steps, np.array([settings.move_penalty], np.float64), *amounts)


def build_model(
    validated: Validated,
    previous: Previous | None,
    lists: TaskLists,
    units: pl.DataFrame,
    people: pl.DataFrame,
    scale: int,
) -> FlowModel:
    """Make the model. `units` comes from `tasks.kinds.flow.units`; `people` has each owner's roster row."""
    settings, pools = validated.settings, validated.tables["pools"].sort("pool")
    pins = read_pins(validated, lists, units)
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
        **pins.arrays,
        **move_arrays(previous, lists, units, pins.course),
    )
    problem = _with_people(problem, lists, people, settings)
    refuse_overflow(problem, scale)
    stated = [*stated_rules(RuleInput(validated, problem, lists, units, people, pools)), *pins.stated]
    return FlowModel(
        problem=replace(problem, side_rules=tuple(each.rule for each in stated)),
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
        units=units,
        validated=validated,
        stated=tuple(stated),
        in_force=(*filter(None, (each.summary for each in stated)), *_flow_rules(validated, problem, units)),
        history=previous.history if previous else None,
    )


def _flow_rules(validated: Validated, problem: FlowProblem, units: pl.DataFrame) -> Iterator[str]:
    """Name the rules in force that need no side rule."""
    if units["slot"].count():
        yield f"{plural(validated.words.seat)} for each slot"
    if problem.min_placed is not None:
        yield "min_demand"
    if problem.tier is not None:
        yield count(int(problem.tier.max()) + 1, "priority tier")
    if len(validated.tables.get("priorities", ())):
        yield f"the priorities of the {validated.words.units}, as cost"


def _with_people(
    problem: FlowProblem, lists: TaskLists, people: pl.DataFrame, settings: Settings
) -> FlowProblem:
    """Say whose each task is, how many each person needs, and who goes first."""
    if people["priority"].n_unique() > 1:
        tier = people["priority"].rank("dense")
        tier = tier.fill_null(tier.drop_nulls().n_unique() + 1) - 1
        problem = replace(problem, tier=tier.cast(pl.Int32).to_numpy(writable=True))
    if "min_demand" in people.columns and (people["min_demand"].count() or settings.min_demand is not None):
        wanted = pl.Series(np.bincount(lists.owner[~lists.is_follower], minlength=people.height))
        stated = pl.when(pl.col("penalty").is_null()).then(pl.coalesce("min_demand", settings.min_demand))
        least = people.select(pl.min_horizontal(stated, wanted).cast(pl.Int64)).to_series()
        problem = replace(
            problem, min_placed=least.to_numpy(writable=True) if (least < wanted).any() else None
        )
    if lists.task_slots.count():
        slot = lists.task_slots.rank("dense").fill_null(0).cast(pl.Int32)
        problem = replace(problem, task_slot=slot.to_numpy(writable=True))
    return replace(
        problem,
        task_person=lists.owner if len(lists.owner) > people.height else None,
        is_follower=lists.is_follower if lists.is_follower.any() else None,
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
        balance=settings.balance,
        break_ties=True,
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
