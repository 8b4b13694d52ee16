"""From students' choices to task lists. A need is a student, or a student's slot, and becomes like tasks."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from schemas.findings import InvalidInputError
from schemas.settings import Settings
from solvers.arrays import Indices, Integers, expand_ranges
from solvers.flow.problem import NONE
from tasks.kinds.flow.lists import TaskLists, best_first, dense_ranks, scaled_penalties, starts_of
from tasks.kinds.flow.units import is_divided, options_in_units
from tasks.positions import positions
from tasks.ranks import choice_values
from tasks.scaling import scaled

MAX_OPTIONS = 60_000_000
"""After `demand` has repeated the lists and `unranked` has filled them. Tasks count too."""


@dataclass(frozen=True, eq=False)
class _Needs:
    student: Indices
    slot: pl.Series  # null without slots, and for a student who chose nothing
    demand: Integers


def student_lists(
    choices: pl.DataFrame, roster: pl.DataFrame, units: pl.DataFrame, settings: Settings, scale: int
) -> tuple[TaskLists, pl.DataFrame]:
    """Make the lists, in the order of `roster`. Also give the rows of the students who have a task."""
    has_own_seats = units["slot"].count() > 0
    needs, need = _needs(
        choices, roster, settings, silent_need_all=has_own_seats and settings.unranked is not None
    )
    courses = units["course"].unique(maintain_order=True)
    listed = _listed(
        choices, need, positions(choices["course"], courses), scaled(choice_values(choices, settings), scale)
    )
    if settings.unranked is not None:
        unranked = int(scaled(np.array([settings.unranked]), scale)[0])
        listed = pl.concat([listed, _unlisted(listed, needs, units, unranked)], how="diagonal_relaxed")
    people = roster[np.unique(needs.student[needs.demand > 0])].rename({"student": "task"})
    penalty = scaled_penalties(roster["penalty"], scale)
    if not is_divided(units):
        return _task_lists(listed.rename({"course_index": "unit"}), needs, roster["student"], penalty), people
    options, further = options_in_units(listed.with_columns(slot=needs.slot.gather(listed["need"])), units)
    lists = _task_lists(options, needs, roster["student"], penalty)
    further = further.filter(needs.demand[further["need"].to_numpy()] > 0)
    if further.height:
        first_task = (np.cumsum(needs.demand) - needs.demand)[further["need"].to_numpy()]
        part, unit = (column.to_numpy() for column in further["part_index", "unit"].cast(pl.Int64))
        lists = lists.with_followers(first_task, part, unit)
    return lists, people


def _needs(
    choices: pl.DataFrame, roster: pl.DataFrame, settings: Settings, silent_need_all: bool
) -> tuple[_Needs, Indices]:
    """The needs, and the need of each choice. A student needs the slots in which that student chose.

    One who chose nothing needs one course in no slot; or every slot, where seats are counted by slot.
    """
    student, everyone = (
        positions(choices["student"], roster["student"]),
        np.arange(roster.height, dtype=np.int32),
    )
    slot_ids = choices["slot"].drop_nulls().unique().sort()
    if slot_ids.is_empty():
        demand = roster["demand"].fill_null(settings.demand).to_numpy()
        return _Needs(everyone, pl.repeat(None, roster.height, dtype=pl.String, eager=True), demand), student
    width = len(slot_ids) + 1  # the last stands for no slot
    keys = student.astype(np.int64) * width + positions(choices["slot"], slot_ids)
    silent = np.setdiff1d(everyone, student).astype(np.int64)[:, None] * width
    silent = silent + (np.arange(width - 1) if silent_need_all else width - 1)
    keys, need = np.unique(np.append(keys, silent), return_inverse=True)
    slot = slot_ids.extend_constant(None, 1).gather(keys % width)
    return _Needs((keys // width).astype(np.int32), slot, np.ones_like(keys)), need[: choices.height].astype(
        np.int32
    )


def _listed(choices: pl.DataFrame, need: Indices, course: Indices, values: Integers) -> pl.DataFrame:
    """A row for each choice: need, course_index, section, dissatisfaction and rank."""
    if choices["rank"].has_nulls():
        values = values.max() - values
        order, rank = best_first(need, values, course), np.empty_like(need)
        rank[order] = dense_ranks(starts_of(need, 0), values[order])
    else:
        rank = choices["rank"].clip(1, 2**30).cast(pl.Int32).to_numpy()
    columns = {"need": need, "course_index": course, "dissatisfaction": values, "rank": rank}
    return pl.DataFrame(columns | {"section": choices["section"]})


def _unlisted(listed: pl.DataFrame, needs: _Needs, units: pl.DataFrame, unranked: int) -> pl.DataFrame:
    """The courses that a need does not list whole, with rank 0. A slot has those chosen or held in it."""
    num_courses = units["course_index"].n_unique()
    _refuse_size(
        len(needs.student) * units.height, "setting unranked gives every student every course, which"
    )
    is_open = np.ones((len(needs.student), num_courses), np.bool_)
    if needs.slot.count():
        slot_ids = needs.slot.drop_nulls().unique()
        slot = positions(needs.slot, slot_ids)
        offered = np.zeros((len(slot_ids) + 1, num_courses), np.bool_)
        offered[slot[listed["need"].to_numpy()], listed["course_index"].to_numpy()] = True
        offered[positions(units["slot"], slot_ids), units["course_index"].to_numpy()] = True
        offered[NONE] = True
        is_open = offered[slot]
    whole = listed.filter(pl.col("section").is_null())
    is_open[whole["need"].to_numpy(), whole["course_index"].to_numpy()] = False
    need, course = (part.astype(np.int32) for part in np.nonzero(is_open))
    return pl.DataFrame({"need": need, "course_index": course}).with_columns(dissatisfaction=unranked, rank=0)


def _task_lists(options: pl.DataFrame, needs: _Needs, student_ids: pl.Series, penalty: Integers) -> TaskLists:
    need, unit, dissatisfaction, rank = (
        column.to_numpy() for column in options["need", "unit", "dissatisfaction", "rank"]
    )
    order, option_start = best_first(need, dissatisfaction, unit), starts_of(need, len(needs.student))
    _refuse_size(int((np.diff(option_start) + 1) @ needs.demand), "demand repeats each student's list, which")
    need = np.repeat(np.arange(len(needs.student)), needs.demand)
    if (needs.demand != 1).any():
        source, task = expand_ranges(option_start[need], option_start[need + 1])
        order, option_start = order[source], starts_of(task, len(need))
    student, unit = needs.student[need], unit[order].astype(np.int32, copy=False)
    owner = np.cumsum(np.diff(student, prepend=student[:1]) != 0, dtype=np.int32)
    group = _own_groups(owner, option_start, unit)
    return TaskLists(
        owner=owner,
        task_ids=student_ids.gather(student),
        task_slots=needs.slot.gather(need),
        is_follower=np.zeros(len(need), np.bool_),
        penalty=penalty[student],
        option_start=option_start,
        option_unit=unit,
        dissatisfaction=dissatisfaction[order],
        option_cost=np.zeros(len(order), np.int64),
        option_group=group,
        option_rank=rank[order],
        group_ids=pl.repeat(None, int(group.max(initial=NONE)) + 1, dtype=pl.String, eager=True),
    )


def _own_groups(owner: Indices, option_start: Integers, unit: Indices) -> Indices:
    """Give a student with several tasks a group at each unit, so that nobody takes one twice."""
    group = np.full(len(unit), NONE, np.int32)
    has_several = np.repeat(np.bincount(owner)[owner] > 1, np.diff(option_start))
    if has_several.any():
        keys = np.repeat(owner.astype(np.int64), np.diff(option_start)) * (int(unit.max()) + 1) + unit
        group[has_several] = np.unique(keys[has_several], return_inverse=True)[1]
    return group


def _refuse_size(num_options: int, cause: str) -> None:
    if num_options > MAX_OPTIONS:
        raise InvalidInputError(f"The {cause} makes {num_options:,} options. The limit is {MAX_OPTIONS:,}.")
