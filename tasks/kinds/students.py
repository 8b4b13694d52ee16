"""The kind `students`: `tasks` in the words of a school. Each course that a student needs is a task."""

import math
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from schemas.findings import InvalidInputError
from schemas.settings import Settings
from solvers.arrays import Indices, Integers, expand_ranges
from solvers.flow.problem import NONE
from tasks.kinds import Tables
from tasks.kinds.checks.flow import check_students
from tasks.kinds.flow import flow_kind
from tasks.kinds.flow.build import (
    TaskLists,
    amounts_scale,
    best_first,
    build_model,
    dense_ranks,
    scaled_penalties,
    starts_of,
)
from tasks.kinds.flow.model import FlowModel
from tasks.kinds.flow.phrases import Phrases
from tasks.kinds.flow.repair import drop_rule, seat_repairs, upsert, with_worst
from tasks.lottery import draw_people, draw_units, positions
from tasks.records import Previous, Validated
from tasks.scaling import scaled
from tasks.words import with_article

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
    roster = draw_people(validated, previous)
    slot_ids = table["slot"].drop_nulls().unique().sort()
    values = _values(table, settings)
    scale = amounts_scale(
        settings, units, values, roster["penalty"], pl.Series([settings.unranked], dtype=pl.Float64)
    )

    needs, need = _needs(table, roster, slot_ids, settings)
    listed = _listed(table, need, positions(table["course"], units["unit"]), scaled(values, scale))
    choices = listed
    if settings.unranked is not None:
        unranked = int(scaled(np.array([settings.unranked]), scale)[0])
        choices = _with_unranked(listed, needs, units.height, unranked, has_slots=len(slot_ids) > 0)
    penalty = scaled_penalties(roster["penalty"], scale)
    lists = _task_lists(choices, needs, roster["student"], slot_ids, penalty)
    return replace(build_model(validated, previous, lists, units, scale), phrasing=_StudentPhrases)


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
    listed: _Choices, needs: _Needs, num_courses: int, unranked: int, has_slots: bool
) -> _Choices:
    """Add the courses that were not listed. In a slot, these are the ones that anybody chose in it."""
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
        np.concatenate([listed.dissatisfaction, np.full(len(need), unranked)]),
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
    """Give a student with several tasks a group at each course, so that nobody takes a course twice."""
    group = np.full(len(course), NONE, np.int32)
    has_several = np.repeat(np.bincount(owner)[owner] > 1, np.diff(option_start))
    if has_several.any():
        keys = np.repeat(owner.astype(np.int64), np.diff(option_start)) * (int(course.max()) + 1) + course
        group[has_several] = np.unique(keys[has_several], return_inverse=True)[1]
    return group


def _refuse_size(num_options: int, cause: str) -> None:
    if num_options > MAX_OPTIONS:
        raise InvalidInputError(f"The {cause} makes {num_options:,} options. The limit is {MAX_OPTIONS:,}.")


class _StudentPhrases(Phrases):
    def choice(self, option: int) -> str:
        ranks = self.model.option_rank
        return f"choice {ranks[option]}" if ranks is not None and ranks[option] else "not listed"

    def hints_for_no_options(self) -> list[str]:
        units, task = self.model.words.units, with_article(self.model.words.task)
        hint = f"To allow {units} that {task} did not list, set unranked to their dissatisfaction."
        return [hint] if self.model.settings.unranked is None else []


def _explain_absence(validated: Validated, student: str) -> str | None:
    needs_none = validated.tables["students"].filter(student=student, demand=0).height
    return f"{student} has a demand of 0, and so gets no {validated.words.unit}." if needs_none else None


def _allow(validated: Validated, rows: pl.DataFrame) -> Tables:
    choices, settings = validated.tables["choices"], validated.settings
    limit = math.inf if settings.max_worst is None else settings.max_worst
    new = _in_a_slot(rows.select("slot", student="task", course="unit"), choices)
    if choices["rank"].has_nulls():
        new, value = _scored(new, choices, limit), "score"
    else:
        new, value = _ranked(new, choices, settings, limit), "rank"
    rules = _with_slots_named(validated.tables["rules"], choices, new)
    return {"choices": upsert(choices, new, ["student", "course", "slot"], value), "rules": rules}


def _scored(new: pl.DataFrame, choices: pl.DataFrame, limit: float) -> pl.DataFrame:
    new = with_worst(new, choices.with_columns(-pl.col("score")), ["student", "slot"], "score")
    least = choices.select(pl.col("score").max()).item() - limit
    return new.with_columns(score=(0.0 - pl.col("score")).clip(lower_bound=least).round(6))


def _ranked(new: pl.DataFrame, choices: pl.DataFrame, settings: Settings, limit: float) -> pl.DataFrame:
    """The rank after the student's last, or the nearest one that has a cost within the limit."""
    new = with_worst(new, choices, ["student", "slot"], "rank").with_columns(pl.col("rank").floor() + 1)
    if settings.rank_costs is None:
        return new.with_columns(
            pl.col("rank").clip(upper_bound=limit // 1 + 1 if limit < math.inf else limit)
        )
    within = [float(rank) for rank, cost in enumerate(settings.rank_costs, 1) if cost <= limit]
    nearest = [max((rank for rank in within if rank <= wanted), default=within[0]) for wanted in new["rank"]]
    return new.with_columns(rank=pl.Series(nearest))


def _in_a_slot(new: pl.DataFrame, choices: pl.DataFrame) -> pl.DataFrame:
    """Give a student who chose nothing, and so has no slot yet, one in which the new course runs."""
    if choices["slot"].null_count() == choices.height:
        return new
    slots = choices.group_by("course").agg(pl.col("slot").min())
    slot = pl.col("course").replace_strict(slots["course"], slots["slot"], default=choices["slot"].min())
    return new.with_columns(pl.col("slot").fill_null(slot))


def _with_slots_named(rules: pl.DataFrame, choices: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """Name the slot of each pin whose course is about to be listed in a second one."""
    listed = choices.join(new, ["student", "course"], "semi").unique(
        ["student", "course"], maintain_order=True
    )
    listed = listed.select(task="student", unit="course", rule=pl.lit("pin"), _listed="slot")
    rules = rules.join(listed, ["task", "unit", "rule"], "left", maintain_order="left")
    return rules.with_columns(pl.coalesce("slot", "_listed")).drop("_listed")


_REPAIRS = seat_repairs("courses", "course") | {"drop_rule": drop_rule, "allow": _allow}
KIND = flow_kind(build, check=check_students, explain_absence=_explain_absence, repairs=_REPAIRS)

__all__ = ["KIND"]
