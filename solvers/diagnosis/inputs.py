"""What a diagnosis is given: a flow problem, whose tasks they are, what may change, and at what cost."""

from dataclasses import astuple, dataclass, replace
from functools import cached_property

import numpy as np

from solvers.arrays import Indices, Integers, Mask, expand_ranges
from solvers.diagnosis.network import NodeNumbers
from solvers.flow.problem import NONE, FlowProblem
from solvers.search import Search


@dataclass(frozen=True)
class RepairCosts:
    """What each sort of change costs the planner, in whole numbers on one scale. None rules it out."""

    seat: int | None = None  # one more in a unit or a pool
    minimum: int | None = None  # a minimum load lowered by one
    release: int | None = None  # an option taken out of its group
    rule: int | None = None  # a pin or a forbid dropped
    option: int | None = None  # a new option, or a listed one let through max_worst
    limit: int | None = None  # raising max_worst, by any amount

    @property
    def largest(self) -> int:
        return max(cost or 0 for cost in astuple(self))


@dataclass(frozen=True, eq=False)
class DiagnosisInput:
    """A flow problem with the owners of its tasks, such as students, and the bounds on changing it.

    An owner's tasks are consecutive, and its options at one unit form a group that no change may break.
    The tasks of one owner in one slot are a request: they have the same options, and gain a new one together.
    """

    problem: FlowProblem
    owner: Indices  # for each task, rising from 0
    slot: Indices  # for each task; 0 throughout without slots
    is_own_group: Mask  # for each group: it is an owner's, not the user's
    barred: Integers  # owner x num_units + unit, for pairs that a rule forbids though they have no option
    ceiling: int | Integers | None = None  # no unit's max_capacity may be raised past this
    least_new: int = 0  # the least dissatisfaction that a new option can be given
    can_offer: bool = True  # new options as actions. A side rule might bar one that no array shows yet

    def with_max_worst(self, max_worst: int | None) -> "DiagnosisInput":
        return replace(self, problem=replace(self.problem, max_worst=max_worst))

    def pair(self, task: np.ndarray, unit: np.ndarray) -> Integers:
        """Encode each task's owner and its unit as one number."""
        return self.owner[task].astype(np.int64) * self.problem.num_units + unit

    def new_options(self, task: np.ndarray, unit: np.ndarray) -> tuple[Mask, Indices]:
        """Whether each task may be given an option at its unit, and the owner's group there, or NONE."""
        problem, pair = self.problem, self.pair(task, unit)
        tasks = np.unique(task) if self.has_slots else task[:0]
        first, end = (np.searchsorted(self.owner, self.owner[tasks], side) for side in ("left", "right"))
        options, _ = expand_ranges(problem.option_start[first], problem.option_start[end])
        known = self.pair(problem.option_task[options], problem.option_unit[options])
        known, where = np.unique(known, return_index=True)
        place = np.where(np.isin(pair, known), np.searchsorted(known, pair), NONE)
        group = np.append(problem.option_group[options[where]], np.int32(NONE))[place]

        is_asked = np.bincount(task, minlength=problem.num_tasks) > 0
        options = np.flatnonzero(is_asked[problem.option_task])
        listed = (
            problem.option_task[options].astype(np.int64) * problem.num_units + problem.option_unit[options]
        )
        is_listed = np.isin(task.astype(np.int64) * problem.num_units + unit, listed)
        is_barred = np.isin(pair, self.forbidden_pairs)
        return self.is_offered[self.slot[task], unit] & ~is_listed & ~is_barred, group

    @cached_property
    def nodes(self) -> NodeNumbers:
        return NodeNumbers(self.problem)

    @property
    def has_slots(self) -> bool:
        return len(self.is_offered) > 1

    @property
    def can_allow(self) -> bool:
        """Whether a new option could be within `max_worst`."""
        return self.problem.max_worst is None or self.least_new <= self.problem.max_worst

    @cached_property
    def request(self) -> Indices:
        """The number of each task's request, rising from 0."""
        is_first = np.ones(len(self.owner), np.bool_)
        is_first[1:] = (np.diff(self.owner) != 0) | (np.diff(self.slot) != 0)
        return np.cumsum(is_first, dtype=np.int32) - np.int32(1)

    @cached_property
    def has_sibling(self) -> Mask:
        """For each task: its owner has another."""
        return np.bincount(self.owner)[self.owner] > 1

    @cached_property
    def is_offered(self) -> Mask:
        """For each slot and unit: a new option may be made, unless the unit runs only in other slots."""
        problem = self.problem
        listed = np.zeros((int(self.slot.max(initial=0)) + 1, problem.num_units), np.bool_)
        if len(listed) > 1:
            listed[self.slot[problem.option_task], problem.option_unit] = True
        return listed | ~listed.any(axis=0) | ~listed.any(axis=1, keepdims=True)

    @cached_property
    def forbidden_pairs(self) -> Integers:
        """The sorted pairs that never become a new option."""
        options = np.flatnonzero(self.problem.is_forbidden)
        pairs = self.pair(self.problem.option_task[options], self.problem.option_unit[options])
        return np.union1d(pairs, self.barred)

    @cached_property
    def addable_seats(self) -> Integers:
        """For each unit, the most seats that may be added. No repair needs more than one for each task."""
        problem = self.problem
        if self.ceiling is None:
            return np.full(problem.num_units, problem.num_tasks, np.int64)
        return np.maximum(self.ceiling - problem.max_capacity, 0)

    @cached_property
    def is_over_limit(self) -> Mask:
        """For each option: it is beyond `max_worst`."""
        problem = self.problem
        if problem.max_worst is None:
            return np.zeros(problem.num_options, np.bool_)
        return problem.dissatisfaction > problem.max_worst

    @cached_property
    def is_ruled_out(self) -> Mask:
        """For each option: a side rule bars it, which no action changes."""
        is_barred = np.zeros(self.problem.num_options, np.bool_)
        for rule in self.problem.side_rules:
            is_barred[rule.barred] = True
        return is_barred

    @cached_property
    def is_off_pin(self) -> Mask:
        """For each option: its task is pinned to another."""
        problem = self.problem
        pinned = problem.pin != NONE
        off_pin = np.repeat(pinned, np.diff(problem.option_start))
        off_pin[problem.pin[pinned]] = False
        return off_pin

    @cached_property
    def is_releasable(self) -> Mask:
        """For each option: it is in one of the user's groups."""
        if self.is_own_group.all():
            return np.zeros(self.problem.num_options, np.bool_)
        return np.append(~self.is_own_group, False)[self.problem.option_group]

    @cached_property
    def has_usable_penalty(self) -> Mask:
        """For each task: it could be rejected, if it were not pinned."""
        problem = self.problem
        within = problem.max_worst is None or problem.penalty <= problem.max_worst
        return (problem.penalty != NONE) & within


def make_input(
    problem: FlowProblem,
    owner: Indices | None = None,
    slot: Indices | None = None,
    barred: Integers | None = None,
    *,
    ceiling: int | Integers | None = None,
    least_new: int = 0,
) -> DiagnosisInput:
    """Build the input. By default each task is its own owner, and there are no slots.

    Of the side rules, only the options that they bar are heeded.
    """
    owner = np.arange(problem.num_tasks, dtype=np.int32) if owner is None else owner
    slot = np.zeros(problem.num_tasks, np.int32) if slot is None else slot
    barred = np.zeros(0, np.int64) if barred is None else barred
    has_sibling = np.bincount(owner)[owner] > 1
    is_own_group = np.full(problem.num_groups + 1, has_sibling.all())  # the last is for NONE
    if has_sibling.any() and not has_sibling.all():
        is_own_group[problem.option_group[has_sibling[problem.option_task]]] = True
    return DiagnosisInput(problem, owner, slot, is_own_group[:-1], barred, ceiling, least_new)


def part_of(search: Search, share: float) -> Search:
    """A clock for a share of the time that is left."""
    return replace(search.part(search.remaining * share), on_progress=search.on_progress)
