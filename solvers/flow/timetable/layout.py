"""Laying a flow problem out for pricing: like people are merged, and their options are sorted by course."""

from collections.abc import Sequence

import numpy as np

from solvers.arrays import Indices, Integers, expand_ranges
from solvers.flow.measures import label_left_out
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.rules.barred import Pins
from solvers.flow.rules.base import UNBOUNDED, SideRule, join
from solvers.flow.rules.timetable import Clashes, Credits, Enrolment
from solvers.flow.timetable.records import BUNDLE, CANDIDATE, SECTION, TYPE, Types


class Layout:
    """The types of a problem, each described by its first person's tasks and options."""

    def __init__(self, problem: FlowProblem, rules: Sequence[SideRule]) -> None:
        self.problem = problem
        self.first_task = np.searchsorted(problem.person, np.arange(problem.num_people + 1))
        self.max_tasks = int(np.diff(self.first_task).max())
        self.pins_met, self.num_pins = _pins(problem, rules)
        credits, enrolment = _credits(problem, rules), _enrolment(problem, rules)
        self.first_person, self.type_of = np.unique(self._first_like(credits), return_inverse=True)
        people = self.first_person
        self.tasks, self.task_type = expand_ranges(self.first_task[people], self.first_task[people + 1])
        self._list_copies()
        self.option, bundle, request, config = self._list_candidates(enrolment)
        self.task = problem.option_task[self.option]
        conflicts = _conflicts(enrolment, [rule for rule in rules if isinstance(rule, Clashes)])
        sections = np.zeros(problem.num_units, SECTION)
        sections["credits"] = credits.credits
        sections["twin"] = _first_equal(_rows(conflicts), _rows(credits.credits))
        candidates = self._candidates(bundle, enrolment)
        bundles = self._bundles(candidates, sections, request)
        part_config = enrolment.config[np.unique(enrolment.part, return_index=True)[1]]
        bundles["num_parts"] = np.bincount(part_config)[config]
        self.arrays = Types(self._types(credits), bundles, candidates, sections, conflicts)
        most_parts = int(bundles["num_parts"].max(initial=1))
        # The most sections in a timetable of each type.
        self.width = np.minimum(np.diff(self.first_task), problem.num_requests * most_parts)[people]

    def sum_by_type(self, values: np.ndarray) -> Integers:
        """Add up numbers that are given for each of `tasks`."""
        first = np.searchsorted(self.task_type, np.arange(len(self.first_person)))
        return np.add.reduceat(values.astype(np.int64), first)

    def left_level(self, tasks: np.ndarray, otherwise: int = 0) -> Integers:
        """The dissatisfaction of leaving these tasks out, where they have one."""
        return np.where(self.problem.is_rejectable[tasks], self.problem.penalty[tasks], otherwise)

    def plan(self, person: Integers, candidate: Integers) -> Indices:
        """Each task's option, if these people take these candidates. A person's are together, in order."""
        problem, task = self.problem, self.task[candidate]
        place = self.option[candidate] - problem.option_start[task]
        requests = np.flatnonzero(problem.is_request[task])
        is_first = np.diff(person[requests] * problem.num_tasks + task[requests], prepend=-1) != 0
        copy = np.arange(len(requests)) - np.flatnonzero(is_first)[np.cumsum(is_first) - 1]
        task[requests] = self._copies[self._first_copy.searchsorted(task[requests]) + copy]
        task = task + self.first_task[person] - self.first_task[problem.person[task]]
        option = np.full(problem.num_tasks, NONE, np.int32)
        option[task] = problem.option_start[task] + place
        return label_left_out(problem, option)

    def _first_like(self, credits: Credits) -> Integers:
        """For each person, the first one who is alike."""
        tier = self.problem.task_tier[self.first_task[:-1]]
        own = np.column_stack([self.problem.max_unfilled, tier, credits.least, credits.most, self.num_pins])
        return _first_equal(_rows(own), *self._contents(self.first_task[:-1], self.first_task[1:]))

    def _contents(self, first: Integers, end: Integers) -> list[list[bytes]]:
        """Everything that can tell some runs of tasks apart."""
        problem, start = self.problem, self.problem.option_start
        of_task = [np.diff(start), problem.slot, problem.is_request, problem.penalty + 1, problem.was_placed]
        of_option = [problem.option_unit, problem.is_usable, problem.dissatisfaction, problem.option_cost]
        return [
            *_runs([*of_task, problem.pin != NONE], first, end),
            *_runs([*of_option, problem.is_move, self.pins_met], start[first], start[end]),
        ]

    def _list_copies(self) -> None:
        """Sort the requests by the first like request of their person and slot, which stands for them all."""
        problem = self.problem
        requests = self.tasks[problem.is_request[self.tasks]]
        _, need, size = np.unique(self._need(requests), return_inverse=True, return_counts=True)
        first, has_others = requests.copy(), size[need] > 1
        if (some := requests[has_others]).size:
            first[has_others] = some[_first_equal(need[has_others].tolist(), *self._contents(some, some + 1))]
        order = np.argsort(first, kind="stable")
        self._copies, self._first_copy = requests[order], first[order]

    def _need(self, tasks: np.ndarray) -> Integers:
        """A number for each task's person and slot."""
        return self.problem.person[tasks].astype(np.int64) * self.problem.num_slots + self.problem.slot[tasks]

    def _list_candidates(self, enrolment: Enrolment) -> tuple[Integers, Integers, Integers, Integers]:
        """Each candidate's option and bundle, and each bundle's request and config."""
        problem, size = self.problem, int(enrolment.config.max(initial=0)) + 1

        def options_of(tasks: np.ndarray) -> tuple[Integers, Integers, Integers]:
            options, which = expand_ranges(problem.option_start[tasks], problem.option_start[tasks + 1])
            is_usable = problem.is_usable[options]
            options, which = options[is_usable], which[is_usable]
            return options, tasks[which], enrolment.config[problem.option_unit[options]]

        option, task, config = options_of(self._copies[self._copies == self._first_copy])
        keys, bundle = np.unique(task * size + config, return_inverse=True)
        further, task, config = options_of(self.tasks[~problem.is_request[self.tasks]])
        entry, joined = join(self._need(task) * size + config, self._need(keys // size) * size + keys % size)
        option, bundle = np.append(option, further[entry]), np.append(bundle, joined)
        part = enrolment.part[problem.option_unit[option]]
        order = np.argsort(bundle * (int(part.max(initial=0)) + 1) + part, kind="stable")
        return option[order], bundle[order], keys // size, keys % size

    def _candidates(self, bundle: Integers, enrolment: Enrolment) -> np.ndarray:
        problem, candidates = self.problem, np.zeros(len(bundle), CANDIDATE)
        candidates["unit"] = unit = problem.option_unit[self.option]
        is_new_part = (np.diff(bundle, prepend=-1) != 0) | (np.diff(enrolment.part[unit], prepend=-1) != 0)
        candidates["bundle"], candidates["part"] = bundle, np.cumsum(is_new_part)
        candidates["is_request"] = problem.is_request[self.task]
        candidates["total"] = problem.dissatisfaction[self.option] - self.left_level(self.task)
        return candidates

    def _bundles(self, candidates: np.ndarray, sections: np.ndarray, request: Integers) -> np.ndarray:
        bundles = np.zeros(len(request), BUNDLE)
        bundles["request"] = request - self.first_task[self.problem.person[request]]
        first, end = (self._first_copy.searchsorted(request, side) for side in ("left", "right"))
        bundles["copies"] = end - first
        parts = np.flatnonzero(np.diff(candidates["part"], prepend=-1))
        first_part = np.flatnonzero(np.diff(candidates["bundle"][parts], prepend=-1))
        credits = sections["credits"][candidates["unit"]]
        for name, extreme, values in (
            ("least_credits", np.minimum, credits),
            ("most_credits", np.maximum, credits),
            ("least_total", np.minimum, candidates["total"]),
        ):
            bundles[name] = np.add.reduceat(extreme.reduceat(values, parts), first_part)
        return bundles

    def _types(self, credits: Credits) -> np.ndarray:
        problem, people = self.problem, self.first_person
        types, owner = np.zeros(len(people), TYPE), problem.person[self.task]
        types["people"] = np.bincount(self.type_of)
        types["first"], types["end"] = owner.searchsorted(people), owner.searchsorted(people, "right")
        types["first_count"][1:] = np.cumsum(problem.num_requests[people] + 1)[:-1]
        types["least_credits"] = credits.least[people]
        types["most_credits"] = np.where(credits.most == NONE, UNBOUNDED, credits.most)[people]
        types["total"] = self.sum_by_type(self.left_level(self.tasks))
        types["tier"] = problem.task_tier[self.first_task[people]]
        return types


def _pins(problem: FlowProblem, rules: Sequence[SideRule]) -> tuple[Indices, Integers]:
    """The number of pins that each option meets, and that each person has."""
    met, number = np.zeros(problem.num_options, np.int32), np.zeros(problem.num_people, np.int64)
    for rule in rules:
        if isinstance(rule, Pins):
            np.add.at(met, rule.wanted, 1)
            one_of_each = rule.wanted[np.unique(rule.wanted_clause, return_index=True)[1]]
            np.add.at(number, problem.person_of(one_of_each), 1)
    return met, number


def _credits(problem: FlowProblem, rules: Sequence[SideRule]) -> Credits:
    """The rule on credits, or one that binds nobody."""
    nothing = np.zeros(problem.num_people, np.int64)
    free = Credits(np.zeros(problem.num_units, np.int64), nothing, nothing + NONE)
    return next((rule for rule in rules if isinstance(rule, Credits)), free)


def _enrolment(problem: FlowProblem, rules: Sequence[SideRule]) -> Enrolment:
    """The rule on whole courses, or one by which each unit is a course."""
    units = np.arange(problem.num_units)
    plain = Enrolment(units, units, units, np.full(problem.num_units, NONE))
    return next((rule for rule in rules if isinstance(rule, Enrolment)), plain)


def _conflicts(enrolment: Enrolment, clashes: list[Clashes]) -> np.ndarray:
    """Mark the units that meet at once, or are rivals within a course.

    A timetable has one section of each part, so to need a parent is to conflict with the parent's rivals.
    """
    config, part, parent = enrolment.config, enrolment.part, enrolment.parent
    conflicts = np.zeros((len(part), len(part) // 8 + 1), np.uint8)
    one, other = join(enrolment.course, enrolment.course)
    is_rival = (config[one] != config[other]) | (part[one] == part[other])
    for child, rival in ((one, other), (other, one)):
        is_rival |= (parent[child] != NONE) & (part[parent[child]] == part[rival]) & (parent[child] != rival)
    one, other = one[is_rival], other[is_rival]
    np.bitwise_or.at(conflicts, (one, other // 8), (1 << other % 8).astype(np.uint8))
    for rule in clashes:
        for units in np.split(rule.unit, np.flatnonzero(np.diff(rule.clique)) + 1):
            is_member = np.zeros(8 * conflicts.shape[1], np.bool_)
            is_member[units] = True
            conflicts[units] |= np.packbits(is_member, bitorder="little")
    return conflicts


def _rows(values: np.ndarray) -> list[bytes]:
    """The bytes of each row."""
    content, size = values.tobytes(), values[:1].nbytes
    return [content[at : at + size] for at in range(0, len(content), size)]


def _runs(arrays: list[np.ndarray], first: Integers, end: Integers) -> list[list[bytes]]:
    """The bytes of these runs of each array, none of which is negative. One that is all 0 is left out."""
    runs = []
    for values in arrays:
        if largest := int(values.max(initial=0)):
            small = values.astype(np.min_scalar_type(largest))
            content, bounds = small.tobytes(), (np.array([first, end]) * small.itemsize).tolist()
            runs.append([content[start:stop] for start, stop in zip(*bounds, strict=True)])
    return runs


def _first_equal(*columns: Sequence[object]) -> Integers:
    """For each row of these columns, the first row that equals it."""
    seen: dict[tuple[object, ...], int] = {}
    return np.array([seen.setdefault(row, at) for at, row in enumerate(zip(*columns, strict=True))], np.int64)
