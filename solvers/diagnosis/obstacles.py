"""What stands between each request that a plan leaves out and the course that it comes nearest to getting.

The obstacles that are named close every way to take the course. They are those that a failed search met, less
each that is not needed for that, the mildest first. So a full section is named only if a seat would help.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.diagnosis.requirements import FlowRule, Requirements, gather, shared_rows, side_rows
from solvers.diagnosis.ways import (
    FULL,
    NO_WAY,
    RULE,
    Heeded,
    RuleColumns,
    Term,
    Way,
    exchange,
    search_from,
    term_of,
)
from solvers.flow.measures import loads_of
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.result import BLOCKED
from solvers.flow.rules.barred import Barred
from solvers.flow.rules.people import Quotas
from solvers.flow.rules.timetable import Clashes, Enrolment
from solvers.flow.rules.units import Sizes
from solvers.kernel import inner_kernel, noalloc_kernel, signed

USUAL_OBSTACLES = 16
"""Room is made for so many a request. If there are more, the search runs again."""


class Obstacle(IntEnum):
    """The sorts of obstacle, mildest first, and what the index of each is."""

    FULL = 0  # a unit
    NO_ROOM = 1  # a requirement: a pool's seats or a size_limit
    RULE = 2  # any other requirement
    CLASH = 3  # a course of the person's; or the wished one, if its own parts always clash
    BAR = 4  # an option


class RequestObstacles(NamedTuple):
    """The wishes, and a list of obstacles by rising request."""

    wish: Integers  # for each request, an option of the course; NONE if no course is left on the list
    request: Integers  # of each obstacle, as a place in the requests
    sort: Integers
    which: Integers  # an index, as its sort says
    is_lacking: Mask  # room that the mildest way needs, and nothing else. It may be listed again


class ObstacleSearch:
    """Looks at some requests that a plan leaves out, in rising order."""

    def __init__(self, problem: FlowProblem, option: Indices, requests: Integers) -> None:
        self._problem, self._option, self._requests = problem, option, requests
        is_looked_at = np.isin(problem.person, problem.person[requests])[problem.option_task]
        is_looked_at[option[option >= 0]] = True
        self._term, self.requirements = term_of(problem), _other_rules(problem, is_looked_at)
        sizes = problem.num_units, len(self.requirements), len(self.requirements), problem.num_units
        self._first = np.cumsum([0, *sizes, problem.num_options])  # the first number of each sort

    def obstacles(self) -> RequestObstacles:
        """Find each request's obstacles in the plan as it is.

        In a partial plan, an empty seat that a quota denies comes nearer than a full unit.
        """
        is_room, is_partial = self.requirements.of(FlowRule.POOL, Sizes), (self._option == BLOCKED).any()
        cost, wish = np.where(is_room, FULL, RULE), np.full(len(self._requests), NONE)
        choosing = np.where(self.requirements.of(Quotas) & is_partial, FULL // 2, cost)
        _choose_all(self._term, *self._state(choosing), self._requests, False, wish)
        size, room = USUAL_OBSTACLES * len(wish), NONE
        while size > room:
            room, found = size, np.zeros((size, 3), np.int64)
            size = _name_all(self._term, *self._state(cost), self._first, self._requests, wish, found)
        request, number, is_lacking = found[:size].T
        sort = self._first.searchsorted(number, "right") - 1
        return RequestObstacles(wish, request, sort, number - self._first[sort], is_lacking > 0)

    def filled(self) -> Indices:
        """The plan with each request filled, in turn, that lacks nothing but seats in units or pools."""
        rules, way, heeded = self._state(np.where(self.requirements.of(FlowRule.POOL), FULL, RULE))
        _choose_all(self._term, rules, way, heeded, self._requests, True, np.full(len(self._requests), NONE))
        return way.option

    def _state(self, cost: Integers) -> tuple[RuleColumns, Way, Heeded]:
        """What a search starts from, given the cost of breaking each requirement."""
        rows, term, first = self.requirements.rows, self._term, self._first
        excess, matrix = rows.excess(self.requirements.columns_of(self._option)), rows.matrix.tocsc()
        start, row, coefficient = (
            part.astype(np.int64) for part in (matrix.indptr, matrix.indices, matrix.data)
        )
        cost = cost[rows.owner]
        number = rows.owner + first[np.where(cost < RULE, Obstacle.NO_ROOM, Obstacle.RULE)]
        depth = int((term.end_task - term.first_task).max(initial=0)) + 1
        option = self._option.astype(np.int32)
        return (
            RuleColumns(start, row, coefficient, excess, np.maximum(excess, 0), cost, number),
            Way(
                option,
                loads_of(self._problem, option),
                np.zeros(3, np.int64),
                *np.zeros((6, depth), np.int64),
            ),
            Heeded(
                int(first[Obstacle.CLASH]),
                int(first[Obstacle.BAR]),
                np.full(1, NONE),
                np.zeros(first[-1], np.bool_),
                np.zeros(first[-1] + 1, np.int64),
            ),
        )


def _other_rules(problem: FlowProblem, is_looked_at: Mask) -> Requirements:
    """The requirements that the search does not hold by itself."""
    rules = [rule for rule in problem.side_rules if not isinstance(rule, Enrolment | Clashes | Barred)]
    has_groups = problem.task_person is None and problem.num_groups
    is_needed = rules or has_groups or problem.num_pools or problem.min_load.any()
    options = np.flatnonzero(is_looked_at & bool(is_needed))
    shared = [part for part in shared_rows(problem, options) if part[0] not in (None, FlowRule.SEATS)]
    return gather(problem, [*side_rows(problem, options, rules), *shared], np.arange(problem.num_options), {})


@noalloc_kernel
def _choose_all(
    term: Term,
    rules: RuleColumns,
    way: Way,
    heeded: Heeded,
    requests: Integers,
    does_fill: bool,
    wish: Integers,
) -> None:
    """Find each request's mildest way, and take it or note its course."""
    for place in range(len(requests)):
        request = requests[place]
        way.best[0], way.best[1] = RULE if does_fill else NO_WAY, 0
        for lead in range(term.option_start[request], term.option_start[request + 1]):
            if _is_wish(term, way, requests, wish, place, lead):
                search_from(term, rules, way, heeded, request, lead)
        if way.best[1] and does_fill:
            exchange(term, rules, way, way.best_task, way.best_pick, way.best[1])
        elif way.best[1]:
            wish[place] = way.best_pick[0]


@inner_kernel
def _is_wish(term: Term, way: Way, requests: Integers, wish: Integers, place: int, lead: int) -> bool:
    """Whether the person neither has the option's course, nor wishes it in an earlier request."""
    course, first = term.course[term.option_unit[lead]], term.first_task[requests[place]]
    for task in range(first, term.end_task[first]):
        if way.option[task] >= 0 and term.course[term.option_unit[way.option[task]]] == course:
            return False
    for other in range(place - 1, -1, -1):
        if requests[other] < first:
            break
        if wish[other] != NONE and term.course[term.option_unit[wish[other]]] == course:
            return False
    return True


@noalloc_kernel
def _name_all(
    term: Term,
    rules: RuleColumns,
    way: Way,
    heeded: Heeded,
    first: Integers,
    requests: Integers,
    wish: Integers,
    found: Integers,
) -> int:
    """Write a row for each obstacle: its request, its number and whether it is lacking. Count them."""
    size = 0
    for place in range(len(requests)):
        if wish[place] == NONE:
            continue
        request, course = requests[place], term.course[term.option_unit[wish[place]]]
        heeded.floor[0] = NONE
        _search_course(term, rules, way, heeded, request, course, NO_WAY)
        if way.best[0] < FULL:
            continue
        if way.best[0] < RULE:
            size = _write_lacking(term, rules, way, place, found, size)
        _list_enough(term, rules, way, heeded, first, request, course)
        before = size
        for entry in range(1, heeded.listed[0] + 1):
            if heeded.is_listed[heeded.listed[entry]]:
                size = _write(found, size, place, heeded.listed[entry], 0)
            heeded.is_listed[heeded.listed[entry]] = False
        if size == before:
            size = _write(found, size, place, heeded.first_course + course, 0)
    return size


@inner_kernel
def _list_enough(
    term: Term, rules: RuleColumns, way: Way, heeded: Heeded, first: Integers, request: int, course: int
) -> None:
    """Heed ever milder sorts until no way is left. Then let go of each obstacle that is not needed."""
    heeded.listed[0] = 0
    for sort in range(len(first) - 2, -1, -1):
        heeded.floor[0] = first[sort]
        _search_course(term, rules, way, heeded, request, course, FULL)
        if not way.best[1]:
            break
    heeded.floor[0] = first[len(first) - 1]
    for entry in range(1, heeded.listed[0] + 1):
        heeded.is_listed[heeded.listed[entry]] = False
        has_tried_all = _search_course(term, rules, way, heeded, request, course, FULL)
        heeded.is_listed[heeded.listed[entry]] = way.best[1] > 0 or not has_tried_all


@noalloc_kernel
def _search_course(
    term: Term, rules: RuleColumns, way: Way, heeded: Heeded, request: int, course: int, below: int
) -> bool:
    """Find the mildest way to take the course that costs less than `below`. Tell whether it tried all."""
    way.best[0], way.best[1], has_tried_all = below, 0, True
    for lead in range(term.option_start[request], term.option_start[request + 1]):
        if term.course[term.option_unit[lead]] == course and way.best[0] >= FULL:
            has_tried_all &= search_from(term, rules, way, heeded, request, lead)
    return has_tried_all


@inner_kernel
def _write_lacking(term: Term, rules: RuleColumns, way: Way, place: int, found: Integers, size: int) -> int:
    for depth in range(way.best[1]):
        pick = way.best_pick[depth]
        unit = signed(term.option_unit[pick])
        if pick != way.option[way.best_task[depth]] and way.load[unit] >= term.capacity[unit]:
            size = _write(found, size, place, unit, 1)
    return size if way.best[2] == NONE else _write(found, size, place, rules.obstacle[way.best[2]], 1)


@inner_kernel
def _write(found: Integers, size: int, place: int, obstacle: int, is_lacking: int) -> int:
    if size < len(found):
        found[size, 0], found[size, 1], found[size, 2] = place, obstacle, is_lacking
    return size + 1
