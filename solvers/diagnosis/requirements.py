"""All that a full plan must satisfy, as linear inequalities, each with the requirement that it belongs to.

A requirement is one thing that a planner could name or change: a person's demand, a unit's seats, a pin, a
team. Unlike in the solver's integer model, a barred option is a column too, since its bar may be dropped.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np

from solvers.arrays import Indices, Integers, Mask, expand_ranges
from solvers.diagnosis.inequalities import Inequalities
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.rules.barred import Busy, Pins
from solvers.flow.rules.base import NOTHING, LinearRule, Rows
from solvers.flow.rules.people import Apart, Together
from solvers.flow.rules.timetable import Clashes, Credits, Enrolment


class FlowRule(Enum):
    """The sorts of requirement that are no side rule, and what a clause of each is."""

    DEMAND = auto()  # a person
    SEATS = auto()  # a unit
    POOL = auto()  # a pool
    MINIMUM = auto()  # a unit, which may be one that can close
    GROUP = auto()  # one of the user's groups
    PIN = auto()  # a task
    FORBID = auto()  # the first option of a person and a course
    OPTION = auto()  # likewise in one slot, for a course that is beyond max_worst or was not asked for


Sort = FlowRule | type[LinearRule]

Alike = Mapping[Sort, Integers]
"""For each clause of some sorts, the first one that the user sees as the same rule: a quota at every unit."""


@dataclass(frozen=True, eq=False)
class Requirements:
    """A problem's requirements, which own the `rows`. The columns are numbered as in `Rows`."""

    problem: FlowProblem
    rows: Inequalities
    sorts: list[Sort]
    sort: Integers  # of each requirement, as an index of `sorts`
    clause: Integers  # of each requirement
    stand_in: Integers  # for each option, the column that stands for it

    def __len__(self) -> int:
        return len(self.sort)

    def __getitem__(self, requirement: int) -> tuple[Sort, int]:
        return self.sorts[self.sort[requirement]], int(self.clause[requirement])

    def of(self, *sorts: Sort) -> Mask:
        """The requirements of these sorts."""
        return np.array([sort in sorts for sort in self.sorts], np.bool_)[self.sort]

    def people_named(self, members: Integers) -> Integers:
        """The people whom these requirements name."""
        problem, named = self.problem, [NOTHING]

        def clauses(*sorts: Sort) -> Integers:
            return self.clause[members[self.of(*sorts)[members]]]

        for rule in problem.side_rules:
            if isinstance(rule, Together | Apart):
                named.append(rule.person[np.isin(rule.label, clauses(type(rule)))])
            if isinstance(rule, Pins):
                named.append(problem.person_of(rule.wanted[np.isin(rule.wanted_clause, clauses(Pins))]))
        named += [
            clauses(FlowRule.DEMAND, Busy),
            clauses(Credits) // 2,
            problem.person_of(problem.pin[clauses(FlowRule.PIN)]),
        ]
        return np.union1d(np.concatenate(named), problem.person_of(clauses(FlowRule.FORBID)))

    def columns_of(self, option: Indices) -> Integers:
        """The columns that are 1 in a plan."""
        return self.completed(self.stand_in[option[option >= 0]])

    def completed(self, columns: Integers) -> Integers:
        """The options among these columns, and the columns of exactly the units that they use."""
        used = self.options_in(columns)
        return np.append(used, self.problem.num_options + np.unique(self.problem.option_unit[used]))

    def options_in(self, columns: Integers) -> Integers:
        return columns[columns < self.problem.num_options]

    @cached_property
    def column_unit(self) -> Integers:
        return np.append(self.problem.option_unit, np.arange(self.problem.num_units))


def requirements_of(
    problem: FlowProblem, alike: Alike | None = None, is_new: Mask | None = None
) -> Requirements:
    """State the whole problem, but for the limits on its sums. Options that are new count as barred."""
    stand_in = _first_copies(problem)
    options = np.flatnonzero(stand_in == np.arange(problem.num_options))
    parts = [*personal_rows(problem, options, is_new), *shared_rows(problem, options)]
    parts += side_rows(problem, options, problem.side_rules)
    task = problem.option_task[options]
    copies = np.bincount(stand_in, minlength=problem.num_options)[options]
    parts.append((None, Rows.grouped(task, options, high=copies, clause=0)))
    parts.append((None, _openings(problem, options, parts)))
    return gather(
        problem, parts, stand_in, {Clashes: np.zeros(problem.num_people, np.int64), **(alike or {})}
    )


Part = tuple[Sort | None, Rows]
"""Rows of one sort. Those of the sort None say what a plan is, and belong to no requirement."""


def gather(problem: FlowProblem, parts: list[Part], stand_in: Integers, alike: Alike) -> Requirements:
    """Stack the parts, and number their requirements."""
    sorts, numbered = [sort for sort, _ in parts if sort], []
    sort_of, clause_of, first = [NOTHING], [NOTHING], 0
    for sort, rows in parts:
        owner = np.full(len(rows.clause), NONE)
        if sort:
            clauses, owner = np.unique(
                alike[sort][rows.clause] if sort in alike else rows.clause, return_inverse=True
            )
            sort_of.append(np.full(len(clauses), sorts.index(sort)))
            clause_of.append(clauses)
            owner, first = owner + first, first + len(clauses)
        numbered.append(rows._replace(clause=owner))
    person = np.append(problem.person[problem.option_task], np.full(problem.num_units, NONE))
    system = Inequalities.of(Rows.stacked(*numbered), person)
    return Requirements(problem, system, sorts, np.concatenate(sort_of), np.concatenate(clause_of), stand_in)


def side_rows(problem: FlowProblem, options: Integers, rules: Iterable[object]) -> Iterator[Part]:
    for rule in rules:
        assert isinstance(rule, LinearRule)
        yield None if isinstance(rule, Enrolment) else type(rule), rule.rows(problem, options)


def personal_rows(problem: FlowProblem, options: Integers, is_new: Mask | None) -> Iterator[Part]:
    """What each person needs, and may not have."""
    requests = options[problem.is_request[problem.option_task[options]]]
    yield FlowRule.DEMAND, _at_least(least_placed(problem), problem.person_of(requests), requests)
    pinned = np.flatnonzero(problem.pin != NONE)
    yield FlowRule.PIN, Rows.grouped(pinned, problem.pin[pinned], low=1, clause=pinned)
    is_out = np.zeros(problem.num_options, np.bool_) if is_new is None else is_new.copy()
    if problem.max_worst is not None:
        is_out |= problem.dissatisfaction > problem.max_worst
    for sort, barred in (
        (FlowRule.FORBID, options[problem.is_forbidden[options]]),
        (FlowRule.OPTION, requests[is_out[requests]]),
    ):
        slot = problem.slot[problem.option_task[barred]] * (sort == FlowRule.OPTION)
        need = problem.person_of(barred) * problem.num_slots + slot
        key = need * problem.num_units + courses_of(problem)[problem.option_unit[barred]]
        _, first, pair = np.unique(key, return_index=True, return_inverse=True)
        yield sort, Rows.grouped(pair, barred, high=0, clause=barred[first[pair]])


def shared_rows(problem: FlowProblem, options: Integers) -> Iterator[Part]:
    """The seats, pools, minimums and groups, for the plans that use no other options than these."""
    unit = problem.option_unit[options].astype(np.int64)
    yield FlowRule.SEATS, Rows.grouped(unit, options, high=problem.max_capacity[unit], clause=unit)
    pooled = options[problem.unit_pool[unit] != NONE]
    pool = problem.unit_pool[problem.option_unit[pooled]]
    yield FlowRule.POOL, Rows.grouped(pool, pooled, high=problem.pool_capacity[pool], clause=pool)

    always = _at_least(np.where(problem.can_close, 0, problem.min_load), unit, options)
    is_closable = problem.can_close & (problem.min_load > 1)
    units, members = np.flatnonzero(is_closable), options[is_closable[unit]]
    key, column = (
        np.append(problem.option_unit[members], units),
        np.append(members, problem.num_options + units),
    )
    weight = np.append(np.ones_like(members), -problem.min_load[units])
    yield FlowRule.MINIMUM, Rows.stacked(always, Rows.grouped(key, column, weight, low=0, clause=key))

    grouped = options[problem.option_group[options] != NONE]
    if not any(isinstance(rule, Enrolment) for rule in problem.side_rules) or problem.task_person is None:
        group = problem.option_group[grouped]
        is_own = problem.task_person is not None  # people with several tasks have no other groups
        yield None if is_own else FlowRule.GROUP, Rows.grouped(group, grouped, high=1, clause=group)


def least_placed(problem: FlowProblem) -> Integers:
    """How many of each person's requests a full plan places, whatever the pins."""
    is_optional = problem.is_request & (problem.penalty != NONE)
    if problem.max_worst is not None:
        is_optional &= problem.penalty <= problem.max_worst
    optional = np.bincount(problem.person[is_optional], minlength=problem.num_people)
    return problem.num_requests - problem.max_unfilled - optional


def courses_of(problem: FlowProblem) -> Integers:
    """Each unit's course."""
    stated = (rule.course for rule in problem.side_rules if isinstance(rule, Enrolment))
    return next(stated, np.arange(problem.num_units))


def _at_least(least: Integers, key: Integers, options: Integers) -> Rows:
    """For each key with a `least`, a row that asks for so many of its options, even if it has none."""
    keys, is_asked = np.flatnonzero(least > 0), least[key] > 0
    key, weight = np.append(key[is_asked], keys), np.repeat([1, 0], [is_asked.sum(), len(keys)])
    return Rows.grouped(key, np.append(options[is_asked], 0 * keys), weight, low=least[key], clause=key)


def _openings(problem: FlowProblem, options: Integers, parts: list[Part]) -> Rows:
    """An option opens its unit, if any row asks whether that is open."""
    asked = np.concatenate([rows.column[rows.column >= problem.num_options] for _, rows in parts])
    options = options[np.isin(problem.option_unit[options], asked - problem.num_options)]
    column = np.append(options, problem.num_options + problem.option_unit[options].astype(np.int64))
    return Rows.grouped(np.tile(options, 2), column, np.repeat([1, -1], len(options)), high=0, clause=0)


def _first_copies(problem: FlowProblem) -> Integers:
    """Map the options of a person's like requests to those of the first, unless the person has a pin."""
    stand_in, start = np.arange(problem.num_options), problem.option_start
    pinned = [problem.pin[problem.pin != NONE]]
    pinned += [rule.wanted for rule in problem.side_rules if isinstance(rule, Pins)]
    is_free = problem.is_request & ~np.isin(problem.person, problem.person_of(np.concatenate(pinned)))
    tasks = np.flatnonzero(is_free)
    need = problem.person[tasks].astype(np.int64) * problem.num_slots + problem.slot[tasks]
    _, first, which = np.unique(need, return_index=True, return_inverse=True)
    options, task = expand_ranges(start[tasks], start[tasks + 1])
    stand_in[options] -= (start[tasks] - start[tasks[first[which]]])[task]
    return stand_in
