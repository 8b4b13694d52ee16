"""From the tables of the kind `students` to a flow model: each course that is needed becomes a task."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from schemas.findings import InvalidInputError
from schemas.settings import Settings
from solvers.arrays import Indices, Integers, expand_ranges
from solvers.flow.problem import NONE
from tasks.kinds.flow.build import amounts_scale, build_model, scaled_penalties
from tasks.kinds.flow.lists import TaskLists, best_first, dense_ranks, starts_of
from tasks.kinds.flow.model import FlowModel
from tasks.lottery import draw_tasks, draw_units, positions
from tasks.records import Previous, Validated
from tasks.scaling import scaled

MAX_OPTIONS = 60_000_000
"""After `demand` has repeated the lists and `unranked` has filled them. Tasks count too."""


@dataclass(frozen=True, eq=False)
class _Needs:
    """A need is a student, or a student's slot. It becomes `demand` like tasks."""

    student: Indices
    slot: Indices  # 0 throughout without slots
    demand: Integers


@dataclass(frozen=True, eq=False)
class _Choices:
    need: Indices
    course: Indices
    dissatisfaction: Integers
    rank: Indices  # 0 for a course that was not listed


def build(validated: Validated, previous: Previous | None) -> FlowModel:
    table, settings = validated.tables["choices"], validated.settings
    units = draw_units(validated.tables["courses"], "course", settings.seed).rename({"course": "unit"})
    roster = draw_tasks(validated.tables["students"], "student", settings.seed)
    slot_ids = table["slot"].drop_nulls().unique().sort()
    values = _values(table, settings)
    scale = amounts_scale(
        settings, units, values, roster["penalty"], pl.Series([settings.unranked], dtype=pl.Float64)
    )

    needs, need = _needs(table, roster, slot_ids, settings)
    listed = _listed(table, need, positions(table["course"], units["unit"]), scaled(values, scale))
    choices = listed
    if settings.unranked is not None:
        price = int(scaled(np.array([settings.unranked]), scale)[0])
        choices = _with_unranked(listed, needs, units.height, price, has_slots=len(slot_ids) > 0)
    penalty = scaled_penalties(roster["penalty"], scale)
    lists = _task_lists(choices, needs, roster["student"], slot_ids, penalty)
    return build_model(validated, previous, lists, units, scale)


def _values(choices: pl.DataFrame, settings: Settings) -> pl.Series:
    """Each choice's dissatisfaction, or its score if scores were given."""
    if choices["rank"].has_nulls():
        return choices["score"]
    if settings.rank_costs is None:
        return (choices["rank"] - 1).round(6)
    return pl.Series(settings.rank_costs, dtype=pl.Float64).gather(choices["rank"].cast(pl.Int64) - 1)


def _needs(
    choices: pl.DataFrame, roster: pl.DataFrame, slot_ids: pl.Series, settings: Settings
) -> tuple[_Needs, Indices]:
    """The needs, and the need of each choice. A student needs the slots in which that student chose."""
    student, everyone = (
        positions(choices["student"], roster["student"]),
        np.arange(roster.height, dtype=np.int32),
    )
    if slot_ids.is_empty():
        demand = roster["demand"].fill_null(settings.demand).to_numpy()
        return _Needs(everyone, np.zeros_like(everyone), demand), student
    width = len(slot_ids) + 1  # the last stands for no slot, which is the need of one who chose nothing
    keys = student.astype(np.int64) * width + positions(choices["slot"], slot_ids)
    silent = np.setdiff1d(everyone, student).astype(np.int64) * width + width - 1
    keys, need = np.unique(np.concatenate([keys, silent]), return_inverse=True)
    needs = _Needs((keys // width).astype(np.int32), (keys % width).astype(np.int32), np.ones_like(keys))
    return needs, need[: choices.height].astype(np.int32)


def _listed(choices: pl.DataFrame, need: Indices, course: Indices, values: Integers) -> _Choices:
    if not choices["rank"].has_nulls():
        return _Choices(need, course, values, choices["rank"].clip(1, 2**30).cast(pl.Int32).to_numpy())
    dissatisfaction = values.max() - values
    order, rank = best_first(need, dissatisfaction, course), np.empty_like(need)
    rank[order] = dense_ranks(starts_of(need, 0), dissatisfaction[order])
    return _Choices(need, course, dissatisfaction, rank)


def _with_unranked(
    listed: _Choices, needs: _Needs, num_courses: int, price: int, has_slots: bool
) -> _Choices:
    """In a slot, the courses on offer are those that anybody chose in it."""
    _refuse_size(len(needs.student) * num_courses, "setting unranked gives every student every course, which")
    is_open = np.ones((len(needs.student), num_courses), np.bool_)
    if has_slots:
        offered = np.zeros((needs.slot.max() + 1, num_courses), np.bool_)
        offered[needs.slot[listed.need], listed.course] = True
        is_open = (offered | ~offered.any(axis=1, keepdims=True))[needs.slot]
    is_open[listed.need, listed.course] = False
    need, course = (part.astype(np.int32) for part in np.nonzero(is_open))
    return _Choices(
        np.concatenate([listed.need, need]),
        np.concatenate([listed.course, course]),
        np.concatenate([listed.dissatisfaction, np.full(len(need), price)]),
        np.concatenate([listed.rank, np.zeros_like(need)]),
    )


def _task_lists(
    choices: _Choices, needs: _Needs, student_ids: pl.Series, slot_ids: pl.Series, penalty: Integers
) -> TaskLists:
    order = best_first(choices.need, choices.dissatisfaction, choices.course)
    option_start = starts_of(choices.need, len(needs.student))
    _refuse_size(int((np.diff(option_start) + 1) @ needs.demand), "demand repeats each student's list, which")
    need = np.repeat(np.arange(len(needs.student)), needs.demand)
    if (needs.demand != 1).any():
        source, task = expand_ranges(option_start[need], option_start[need + 1])
        order, option_start = order[source], starts_of(task, len(need))
    student = needs.student[need]
    owner = np.cumsum(np.diff(student, prepend=student[:1]) != 0, dtype=np.int32)
    course = choices.course[order]
    group = _own_groups(owner, option_start, course)
    return TaskLists(
        owner=owner,
        task_ids=student_ids.gather(student),
        task_slots=slot_ids.extend_constant(None, 1).gather(needs.slot[need]),
        penalty=penalty[student],
        option_start=option_start,
        option_unit=course,
        dissatisfaction=choices.dissatisfaction[order],
        option_cost=np.zeros(len(order), np.int64),
        option_group=group,
        option_rank=choices.rank[order],
        group_ids=pl.repeat(None, int(group.max(initial=NONE)) + 1, dtype=pl.String, eager=True),
    )


def _own_groups(owner: Indices, option_start: Integers, course: Indices) -> Indices:
    """Nobody takes a course twice: a student with several tasks has a group at each course."""
    group = np.full(len(course), NONE, np.int32)
    has_several = np.repeat(np.bincount(owner)[owner] > 1, np.diff(option_start))
    if has_several.any():
        keys = np.repeat(owner.astype(np.int64), np.diff(option_start)) * (int(course.max()) + 1) + course
        group[has_several] = np.unique(keys[has_several], return_inverse=True)[1]
    return group


def _refuse_size(num_options: int, cause: str) -> None:
    if num_options > MAX_OPTIONS:
        raise InvalidInputError(f"The {cause} makes {num_options:,} options. The limit is {MAX_OPTIONS:,}.")
