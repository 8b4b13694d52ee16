"""A flow problem with the ids that its indices stand for, and the calls that hand it to the solvers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from schemas.settings import Settings
from solvers import flow
from solvers.arrays import Indices, Integers
from solvers.diagnosis.inputs import DiagnosisInput, make_input
from solvers.flow import FlowResult
from solvers.flow.problem import NONE, FlowProblem, Goal
from solvers.flow.rules.base import LinearRule
from solvers.search import Search
from tasks.kinds.flow.phrases import Phrases
from tasks.kinds.flow.units import is_divided
from tasks.kinds.fronts import refusing_missing_point
from tasks.positions import positions
from tasks.records import Validated
from tasks.scaling import exact
from tasks.words import Words


class StatedRule(NamedTuple):
    """A side rule, with what its indices and amounts stand for."""

    rule: LinearRule
    clauses: pl.DataFrame  # a row for each clause, in the user's ids
    summary: str | None  # for the list of the rules in force
    scale: int = 1  # the rule's amounts are the user's times this


@dataclass(frozen=True, eq=False)
class FlowModel:
    """A flow problem in which a student who needs several courses is consecutive tasks with one `owner`.

    The options of one owner at one unit form a group, whose id is null: no change may break it, since
    nobody takes a course twice. Without slots, an owner's tasks all have the same options.
    """

    problem: FlowProblem
    goal: Goal
    settings: Settings
    words: Words
    scale: int  # the problem's amounts are the user's times this
    owner: Indices  # for each task, rising from 0
    task_ids: pl.Series  # for each task, so an owner's id repeats
    task_slots: pl.Series  # for each task; null without slots
    unit_ids: pl.Series
    group_ids: pl.Series
    pool_ids: pl.Series
    option_rank: Indices | None = None  # which choice each option is, from 1; 0 if it was not listed
    rules: pl.DataFrame | None = None  # as validated: a forbid may name a pair that is no option
    max_seats: int | None = None  # beyond which no repair may raise a unit's capacity
    may_reopen: bool = True  # whether a repair may give seats to a unit that has none
    skilled: frozenset[str] = frozenset()  # a crew's tasks that need a skill, which its own notes speak of
    phrasing: type[Phrases] = Phrases
    units: pl.DataFrame = field(default_factory=pl.DataFrame)  # as `tasks.kinds.flow.units` makes them
    stated: tuple[StatedRule, ...] = ()  # for each of the problem's side rules
    in_force: tuple[str, ...] = ()  # the rules beyond seats and choices, in a few words each
    validated: Validated | None = None  # what it was built from, for a diagnosis to read and to vary
    drawn_ids: pl.Series | None = None  # in the order of the lottery, if some may have no task
    history: pl.DataFrame | None = None  # of the nights that were carried over, as in `Previous`
    asked: Integers | None = None  # the options to which an explanation, not the user, has pinned a task

    def stated_as(self, kind: type[LinearRule]) -> StatedRule | None:
        return next((each for each in self.stated if type(each.rule) is kind), None)

    @property
    def tables(self) -> Mapping[str, pl.DataFrame]:
        return self.validated.tables if self.validated else {}

    @cached_property
    def is_divided(self) -> bool:
        """Whether any unit is less than a whole course."""
        return self.units.height > 0 and is_divided(self.units)

    @property
    def has_sections(self) -> bool:
        return self.is_divided and self.units["section"].count() > 0

    @cached_property
    def phrases(self) -> Phrases:
        return self.phrasing(self)


def solve(model: FlowModel, search: Search) -> FlowResult:
    with refusing_missing_point():
        return flow.solve(model.problem, model.goal, search)


def verify(model: FlowModel, result: FlowResult) -> None:
    flow.check(model.problem, model.goal, result)


def diagnosis_input(model: FlowModel) -> DiagnosisInput:
    slots = model.task_slots
    has_slots = slots.null_count() < len(slots)
    slot = positions(slots, slots.drop_nulls().unique().sort()) + np.int32(1) if has_slots else None
    problem = model.problem
    ceiling: int | Integers | None = model.max_seats
    if not model.may_reopen:
        most = model.max_seats or problem.max_capacity + problem.num_tasks
        ceiling = np.where(problem.max_capacity > 0, most, 0)
    return make_input(problem, model.owner, slot, _barred(model), ceiling=ceiling, least_new=least_new(model))


def _barred(model: FlowModel) -> Integers | None:
    if model.rules is None or (forbids := model.rules.filter(rule="forbid")).is_empty():
        return None
    task, unit = positions(forbids["task"], _once_each(model)), positions(forbids["unit"], model.unit_ids)
    known = (task != NONE) & (unit != NONE)
    return np.unique(task[known].astype(np.int64) * model.problem.num_units + unit[known])


def _once_each(model: FlowModel) -> pl.Series:
    return model.task_ids.gather(np.flatnonzero(np.diff(model.owner, prepend=NONE)))


def least_new(model: FlowModel) -> int:
    """The least dissatisfaction of a new choice, if `rank_costs` puts all beyond `max_worst`; else 0."""
    settings = model.settings
    least = min(settings.rank_costs or [0])
    if settings.max_worst is None or least <= settings.max_worst:
        return 0
    return math.ceil(exact(least) * model.scale)
