"""The flow model of Roy and Slowinski (2005), with the minimums and penalties of Hu et al. (2023)."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, cast

import numpy as np

from solvers.arrays import Indices, Integers, Mask

if TYPE_CHECKING:
    from solvers.flow.rules.base import SideRule

NONE = -1
"""No group, no pool, no pin, no penalty."""


Objective = Literal["sum", "total", "cost", "bottleneck", "leximin", "fair", "pareto", "pareto3"]


@dataclass(frozen=True, eq=False)
class FlowProblem:
    """Tasks to put on units. All amounts are non-negative integers on one scale.

    Solvers are deterministic in these arrays. A person's index is their place in the lottery.
    """

    # Options. Task t owns option_start[t] up to option_start[t + 1], at most one for each unit.
    option_start: Integers
    option_unit: Indices
    dissatisfaction: Integers
    option_cost: Integers
    option_group: Indices  # a group lies within one unit, and at most one of its options is used; or NONE
    is_forbidden: Mask  # by a rule
    is_move: Mask  # taking the option departs from the previous plan

    # Tasks.
    penalty: Integers  # the dissatisfaction of being rejected, or NONE if the task must be placed
    pin: Indices  # the option that a rule forces on the task, or NONE
    was_placed: Mask  # in the previous plan, so that leaving the task out is a move

    # Units. capacity <= max_capacity and min_load <= max_capacity; any may be far above num_tasks.
    capacity: Integers
    max_capacity: Integers
    min_load: Integers
    can_close: Mask  # the load may also be 0
    overload_start: Integers  # unit u owns overload_start[u] up to overload_start[u + 1], at least one step
    overload_cost: Integers  # of each task beyond capacity: non-decreasing, and the last one repeats
    unit_pool: Indices  # or NONE

    pool_capacity: Integers
    max_worst: int | None = None  # binds penalties too
    side_rules: tuple["SideRule", ...] = ()  # besides closing, which `can_close` asks for

    # People, who may have several tasks. None gives each task a person of its own, who needs it.
    task_person: Indices | None = None  # rising from 0, with no gap
    task_slot: Indices | None = None  # from 0
    is_follower: Mask | None = None  # the task is a further part of a course, with a penalty of 0: no request
    min_placed: Integers | None = None  # for each person: the requests to place. The rest may be UNFILLED
    tier: Indices | None = None  # for each person, from 0 with no gap

    @property
    def num_tasks(self) -> int:
        return len(self.option_start) - 1

    @property
    def num_options(self) -> int:
        return len(self.option_unit)

    @property
    def num_units(self) -> int:
        return len(self.capacity)

    @property
    def num_pools(self) -> int:
        return len(self.pool_capacity)

    @cached_property
    def num_groups(self) -> int:
        return int(self.option_group.max(initial=NONE)) + 1

    @cached_property
    def option_task(self) -> Indices:
        return np.repeat(np.arange(self.num_tasks, dtype=np.int32), np.diff(self.option_start))

    @cached_property
    def person(self) -> Indices:
        """Each task's person."""
        return np.arange(self.num_tasks, dtype=np.int32) if self.task_person is None else self.task_person

    @property
    def num_people(self) -> int:
        return int(self.person[-1]) + 1 if self.num_tasks else 0

    def person_of(self, options: np.ndarray) -> Integers:
        return self.person[self.option_task[options]].astype(np.int64)

    @cached_property
    def slot(self) -> Indices:
        """Each task's slot."""
        return np.zeros(self.num_tasks, np.int32) if self.task_slot is None else self.task_slot

    @cached_property
    def num_slots(self) -> int:
        return int(self.slot.max(initial=0)) + 1

    @cached_property
    def is_request(self) -> Mask:
        """The tasks that stand for something that a person wants: all but the followers."""
        return np.ones(self.num_tasks, np.bool_) if self.is_follower is None else ~self.is_follower

    @cached_property
    def num_requests(self) -> Integers:
        """Each person's number of requests."""
        return np.bincount(self.person[self.is_request], minlength=self.num_people)

    @cached_property
    def max_unfilled(self) -> Integers:
        """How many of each person's requests may be UNFILLED: none, if they have a penalty."""
        if self.min_placed is None:
            return np.zeros(self.num_people, np.int64)
        most = np.maximum(self.num_requests - self.min_placed, 0)
        most[self.person[self.is_request & (self.penalty != NONE)]] = 0
        return most

    @cached_property
    def may_be_unfilled(self) -> Mask:
        """The tasks that may be UNFILLED, up to `max_unfilled` for each person."""
        if self.min_placed is None:
            return np.zeros(self.num_tasks, np.bool_)
        return self.is_request & (self.pin == NONE) & (self.max_unfilled > 0)[self.person]

    @cached_property
    def num_tiers(self) -> int:
        return 1 if self.tier is None else int(self.tier.max(initial=0)) + 1

    @cached_property
    def task_tier(self) -> Indices:
        """Each task's tier."""
        return np.zeros(self.num_tasks, np.int32) if self.tier is None else self.tier[self.person]

    def people_of(self, tier: int | None) -> Mask:
        """The people of one tier, or everybody if it is None."""
        return np.ones(self.num_people, np.bool_) if tier is None or self.tier is None else self.tier == tier

    def in_tier(self, tier: int | None) -> Mask:
        """The tasks of one tier's people, or all tasks if it is None."""
        return np.ones(self.num_tasks, np.bool_) if tier is None else self.task_tier == tier

    @cached_property
    def is_usable(self) -> Mask:
        """The options that the rules and `max_worst` leave."""
        usable = ~self.is_forbidden
        for rule in self.side_rules:
            usable[rule.barred] = False
        if self.max_worst is not None:
            usable &= self.dissatisfaction <= self.max_worst
        if (self.pin != NONE).any():
            pin = self.pin[self.option_task]
            usable &= (pin == NONE) | (pin == np.arange(self.num_options))
        return usable

    @cached_property
    def is_rejectable(self) -> Mask:
        """The tasks that a full plan may leave out."""
        rejectable = (self.penalty != NONE) & (self.pin == NONE)
        if self.max_worst is not None:
            rejectable &= self.penalty <= self.max_worst
        return rejectable


@dataclass(frozen=True)
class Goal:
    """What to minimise. Amounts are on the problem's scale.

    `move_penalty` x moves is added to the first additive criterion: the sum in `sum` and `bottleneck`, the
    total in `total`, the cost in `cost`, `leximin` and `fair`. The number of moves comes next, and then the
    tie-breaks.
    """

    objective: Objective = "sum"
    cost_weight: Fraction = Fraction(1)
    move_penalty: int = 0
    max_total: int | None = None
    max_cost: int | None = None
    point: int | None = None  # which plan of a Pareto set to choose, from 0; the best by `sum` if None
    balance: bool = False  # break ties by even loads, as shares of capacity
    break_ties: bool = False  # by `solvers.flow.ties`. Otherwise any of the best plans will do


def make_problem(
    option_start: Integers,
    option_unit: Indices,
    dissatisfaction: Integers,
    capacity: Integers,
    *,
    max_worst: int | None = None,
    **features: np.ndarray,
) -> FlowProblem:
    """Make a problem with the given `features`, named as the arrays of `FlowProblem`, and no others.

    >>> make_problem(np.array([0, 2]), np.array([0, 1]), np.array([4, 1]), np.array([1, 1])).num_tasks
    1
    """
    options, tasks, units = len(option_unit), len(option_start) - 1, len(capacity)
    fields: dict[str, np.ndarray] = {
        "option_start": np.ascontiguousarray(option_start, np.int64),
        "option_unit": np.ascontiguousarray(option_unit, np.int32),
        "dissatisfaction": np.ascontiguousarray(dissatisfaction, np.int64),
        "option_cost": np.zeros(options, np.int64),
        "option_group": np.full(options, NONE, np.int32),
        "is_forbidden": np.zeros(options, np.bool_),
        "is_move": np.zeros(options, np.bool_),
        "penalty": np.full(tasks, NONE, np.int64),
        "pin": np.full(tasks, NONE, np.int32),
        "was_placed": np.zeros(tasks, np.bool_),
        "capacity": np.ascontiguousarray(capacity, np.int64),
        "max_capacity": np.array(capacity, np.int64),
        "min_load": np.zeros(units, np.int64),
        "can_close": np.zeros(units, np.bool_),
        "overload_start": np.arange(units + 1, dtype=np.int64),
        "overload_cost": np.zeros(units, np.int64),
        "unit_pool": np.full(units, NONE, np.int32),
        "pool_capacity": np.zeros(0, np.int64),
    }
    fields |= {name: np.ascontiguousarray(values, fields[name].dtype) for name, values in features.items()}
    # Numba compiles a kernel again for a read-only array, which is what Polars hands out.
    writable = {name: np.require(values, requirements="W") for name, values in fields.items()}
    return FlowProblem(**cast(dict[str, Any], writable), max_worst=max_worst)
