"""The kind `tasks`: each option has a dissatisfaction, a cost, and perhaps a group."""

import numpy as np
import polars as pl

from solvers.arrays import Indices
from solvers.flow.problem import NONE
from tasks.kinds import Tables
from tasks.kinds.checks.flow import check_tasks
from tasks.kinds.flow import flow_kind
from tasks.kinds.flow.build import amounts_scale, build_model
from tasks.kinds.flow.lists import TaskLists, best_first, dense_ranks, scaled_penalties, starts_of
from tasks.kinds.flow.model import FlowModel
from tasks.kinds.flow.priorities import priority_costs, with_priorities
from tasks.kinds.flow.repair import edit_rows, is_among, rule_repairs, seat_repairs, upsert, with_worst
from tasks.kinds.flow.units import plain_units
from tasks.lottery import draw_people
from tasks.positions import positions
from tasks.records import Previous, Validated
from tasks.scaling import scaled


def build(validated: Validated, previous: Previous | None) -> FlowModel:
    options, settings = validated.tables["options"], validated.settings
    units = plain_units(validated.tables["units"], settings.seed)
    roster = draw_people(validated, previous)
    task_ids, priorities = roster["task"], priority_costs(validated.tables["priorities"])
    scale = amounts_scale(
        settings, units, options["dissatisfaction"], options["cost"], roster["penalty"], priorities["cost"]
    )

    task, unit = positions(options["task"], task_ids), positions(options["unit"], units["unit"])
    dissatisfaction = scaled(options["dissatisfaction"], scale)
    order = best_first(task, dissatisfaction, unit)
    option_start, dissatisfaction = starts_of(task, len(task_ids)), dissatisfaction[order]
    group, group_ids = _groups(unit, options["group"])
    lists = TaskLists(
        owner=np.arange(len(task_ids), dtype=np.int32),
        task_ids=task_ids,
        task_slots=pl.repeat(None, len(task_ids), dtype=pl.String, eager=True),
        is_follower=np.zeros(len(task_ids), np.bool_),
        penalty=scaled_penalties(roster["penalty"], scale),
        option_start=option_start,
        option_unit=unit[order],
        dissatisfaction=dissatisfaction,
        option_cost=scaled(options["cost"], scale)[order],
        option_group=group[order],
        option_rank=dense_ranks(option_start, dissatisfaction),
        group_ids=group_ids,
        option_size=options["size"].gather(order) if options["size"].count() else None,
    )
    lists = with_priorities(lists, priorities, units, scale)
    return build_model(validated, previous, lists, units, roster, scale)


def _groups(unit: Indices, names: pl.Series) -> tuple[Indices, pl.Series]:
    """One name at two units is two groups."""
    known = names.drop_nulls().unique().sort()
    group = np.full(len(unit), NONE, np.int32)
    if known.is_empty():
        return group, known
    name = positions(names, known)
    keys = unit[name != NONE].astype(np.int64) * len(known) + name[name != NONE]
    keys, group[name != NONE] = np.unique(keys, return_inverse=True)
    return group, known.gather(keys % len(known))


def _release(validated: Validated, rows: pl.DataFrame) -> Tables:
    return {"options": validated.tables["options"].with_columns(group=pl.when(~is_among(rows)).then("group"))}


def _allow(validated: Validated, rows: pl.DataFrame) -> Tables:
    options = validated.tables["options"]
    new = with_worst(rows.select("task", "unit", cost=0.0), options, ["task"], "dissatisfaction")
    new = new.with_columns(pl.col("dissatisfaction").clip(upper_bound=validated.settings.max_worst))
    new = new.join(options.group_by("task").agg(pl.col("size").max()), "task", "left", maintain_order="left")
    return {"options": upsert(options, new, ["task", "unit"], "dissatisfaction")}


def _edit_seats(validated: Validated, rows: pl.DataFrame, expression: pl.Expr) -> Tables:
    return {"units": edit_rows(validated.tables["units"], rows, ["unit"], expression)}


_REPAIRS = seat_repairs(_edit_seats) | rule_repairs("tasks", "task", "units")
_REPAIRS |= {"release_from_group": _release, "allow": _allow}
KIND = flow_kind(build, check=check_tasks, repairs=_REPAIRS)

__all__ = ["KIND"]
