"""What stands between each request that a plan leaves out and the course that it comes nearest to getting.

A depth-first search fits the course into the person's week, a section of each part. A section that the person
has may change for another of its part, if it is in the way. Everybody else stays put. The way with the
mildest obstacles wins: full sections, then a broken rule, then a clash, and last a barred option.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.diagnosis.requirements import FlowRule, Requirements, gather, shared_rows, side_rows
from solvers.flow.measures import loads_of
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.rules.barred import Barred
from solvers.flow.rules.timetable import Clashes, Enrolment
from solvers.kernel import inner_kernel, noalloc_kernel, signed

_MOVE, _FULL, _RULE, _CLASH, _BARRED, _NO_WAY = 1, 2**10, 2**20, 2**30, 2**45, 2**60

MOST_STEPS = 5_000
"""Of the search for one section of one request. A course seldom has a hundredth as many ways to take it."""

MOST_NAMED = 4
"""The full sections, and the clashing ones, that are kept for one request."""


class RequestObstacles(NamedTuple):
    """For each request. What does not apply is NONE."""

    wish: Integers  # an option of the course; NONE if the person has, or is told of, every course listed
    barred: Integers  # an option that the course would take
    broken: Integers  # a requirement
    full: Integers  # a row of units
    clashing: Integers  # a row of units


class _Term(NamedTuple):
    option_start: Integers
    option_unit: Indices
    is_usable: Mask
    first_task: Integers  # of each task's person
    end_task: Integers
    slot: Indices
    is_request: Mask
    capacity: Integers
    course: Integers  # of each unit, as are the next four
    config: Integers
    part: Integers
    parent: Integers
    num_parts: Integers
    clique_start: Integers
    clique: Integers  # rising within each unit


class _RuleColumns(NamedTuple):
    """The rows of the other rules, by column, with their values in the plan."""

    start: Integers
    row: Integers
    coefficient: Integers
    value: Integers
    most: Integers


class _Way(NamedTuple):
    """The plan, and the search's stack. Depth d gives `task[d]` the option `pick[d]`."""

    option: Indices
    load: Integers
    best: Integers  # the cost and the length of the best way, and the row that it breaks
    wanted: Integers  # the request and its followers
    task: Integers
    pick: Integers
    cost: Integers  # of the picks above each depth
    best_task: Integers
    best_pick: Integers


class ObstacleSearch:
    """Looks at some requests that a plan leaves out, in rising order."""

    def __init__(self, problem: FlowProblem, option: Indices, requests: Integers) -> None:
        self._problem, self._option, self._requests = problem, option, requests
        is_looked_at = np.isin(problem.person, problem.person[requests])[problem.option_task]
        is_looked_at[option[option >= 0]] = True
        self._term = _term_of(problem)
        self.requirements = _other_rules(problem, is_looked_at)

    def obstacles(self) -> RequestObstacles:
        """Find each request's obstacles in the plan as it is."""
        found, _ = self._run(np.zeros(len(self.requirements), np.bool_), does_fill=False)
        return found._replace(broken=np.append(self.requirements.rows.owner, NONE)[found.broken])

    def filled(self) -> Indices:
        """The plan with each request filled, in turn, that lacks nothing but seats in units or pools."""
        return self._run(self.requirements.of(FlowRule.POOL), does_fill=True)[1]

    def _run(self, is_waived: Mask, does_fill: bool) -> tuple[RequestObstacles, Indices]:
        rows, term, size = self.requirements.rows, self._term, len(self._requests)
        excess, matrix = rows.excess(self.requirements.columns_of(self._option)), rows.matrix.tocsc()
        most = np.where(np.append(is_waived, False)[rows.owner], _NO_WAY, np.maximum(excess, 0))
        start, row, coefficient = (
            part.astype(np.int64) for part in (matrix.indptr, matrix.indices, matrix.data)
        )
        depth = int((term.end_task - term.first_task).max(initial=0)) + 1
        option = self._option.astype(np.int32)
        way = _Way(
            option, loads_of(self._problem, option), np.zeros(3, np.int64), *np.zeros((6, depth), np.int64)
        )
        found = RequestObstacles(*np.full((3, size), NONE), *np.full((2, size, MOST_NAMED), NONE))
        _search_all(
            term, _RuleColumns(start, row, coefficient, excess, most), way, self._requests, does_fill, found
        )
        return found, option


def _other_rules(problem: FlowProblem, is_looked_at: Mask) -> Requirements:
    """The requirements that the search does not hold by itself."""
    rules = [rule for rule in problem.side_rules if not isinstance(rule, Enrolment | Clashes | Barred)]
    has_groups = problem.task_person is None and problem.num_groups
    is_needed = rules or has_groups or problem.num_pools or problem.min_load.any()
    options = np.flatnonzero(is_looked_at & bool(is_needed))
    shared = [part for part in shared_rows(problem, options) if part[0] not in (None, FlowRule.SEATS)]
    return gather(problem, [*side_rows(problem, options, rules), *shared], np.arange(problem.num_options), {})


def _term_of(problem: FlowProblem) -> _Term:
    units = np.arange(problem.num_units)
    course, config, part, parent, clique, unit = units, units, units, units * 0 + NONE, units[:0], units[:0]
    for rule in problem.side_rules:
        if isinstance(rule, Enrolment):
            course, config, part, parent = rule.course, rule.config, rule.part, rule.parent
        if isinstance(rule, Clashes):
            clique, unit = rule.clique, rule.unit
    num_parts = np.bincount(config[np.unique(part, return_index=True)[1]])[config]
    order, person = np.lexsort((clique, unit)), problem.person
    by_unit = (problem.max_capacity, course, config, part, parent, num_parts)
    cliques = unit[order].searchsorted(np.arange(problem.num_units + 1)), clique[order]
    return _Term(
        problem.option_start,
        problem.option_unit,
        problem.is_usable,
        person.searchsorted(person, "left"),
        person.searchsorted(person, "right"),
        np.array(problem.slot, np.int32),
        problem.is_request,
        *(np.array(values, np.int64) for values in (*by_unit, *cliques)),
    )


@noalloc_kernel
def _search_all(
    term: _Term, rules: _RuleColumns, way: _Way, requests: Integers, does_fill: bool, found: RequestObstacles
) -> None:
    for place in range(len(requests)):
        request = requests[place]
        way.best[0], way.best[1] = _RULE if does_fill else _NO_WAY, 0
        for lead in range(term.option_start[request], term.option_start[request + 1]):
            if _is_wish(term, way, requests, found.wish, place, lead):
                _search_from(term, rules, way, request, lead)
        if way.best[1] and does_fill:
            _exchange(term, rules, way, way.best_task, way.best_pick, way.best[1])
        elif way.best[1]:
            _record(term, way, place, found)


@inner_kernel
def _is_wish(term: _Term, way: _Way, requests: Integers, wish: Integers, place: int, lead: int) -> bool:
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


@inner_kernel
def _search_from(term: _Term, rules: _RuleColumns, way: _Way, request: int, lead: int) -> None:
    """Improve `way.best` by the ways in which the request takes this option."""
    num_wanted = _list_wanted(term, way, request, term.option_unit[lead])
    if num_wanted < term.num_parts[term.option_unit[lead]]:
        return
    depth, way.task[0], way.pick[0], way.cost[0] = 0, request, lead - 1, 0
    for _ in range(MOST_STEPS):
        way.pick[depth] += 1
        if way.pick[0] > lead:
            return
        if way.pick[depth] == term.option_start[way.task[depth] + 1]:
            depth -= 1
            continue
        cost = way.cost[depth] + _cost_of_pick(term, way, depth)
        if cost >= way.best[0]:
            continue
        task = way.wanted[depth + 1] if depth + 1 < num_wanted else _first_in_the_way(term, way, depth + 1)
        if task == NONE:
            _offer(term, rules, way, depth + 1, cost)
        else:
            depth += 1
            way.task[depth], way.pick[depth], way.cost[depth] = task, term.option_start[task] - 1, cost


@inner_kernel
def _list_wanted(term: _Term, way: _Way, request: int, unit: int) -> int:
    """List the request and its followers in the unit's config, and count them."""
    way.wanted[0], size = request, 1
    for task in range(term.first_task[request], term.end_task[request]):
        first = term.option_start[task]
        if (
            term.is_request[task]
            or term.slot[task] != term.slot[request]
            or first == term.option_start[task + 1]
        ):
            continue
        if term.config[term.option_unit[first]] == term.config[unit]:
            way.wanted[size], size = task, size + 1
    return size


@inner_kernel
def _cost_of_pick(term: _Term, way: _Way, depth: int) -> int:
    """The obstacles that the pick adds. Only the wanted course may be barred, or clash with what stays."""
    pick, held = way.pick[depth], way.option[way.task[depth]]
    unit, cost = term.option_unit[pick], 0
    if held >= 0 and (term.part[unit] != term.part[term.option_unit[held]] or not term.is_usable[pick]):
        return _NO_WAY
    if pick != held:
        cost = _MOVE * (held >= 0) + _FULL * (way.load[unit] >= term.capacity[unit])
        cost += _BARRED * (not term.is_usable[pick])
    for above in range(depth):
        other = term.option_unit[way.pick[above]]
        if _is_wrong_parent(term, unit, other):
            return _NO_WAY
        if _do_clash(term, unit, other):
            if held >= 0 and (pick != held or way.option[way.task[above]] >= 0):
                return _NO_WAY
            cost += _CLASH
    return cost


@inner_kernel
def _first_in_the_way(term: _Term, way: _Way, size: int) -> int:
    """A placed task that has no pick yet, and does not go with the picks; or NONE."""
    for task in range(term.first_task[way.task[0]], term.end_task[way.task[0]]):
        if way.option[task] < 0:
            continue
        unit, is_in_the_way, has_pick = term.option_unit[way.option[task]], False, False
        for depth in range(size):
            other = term.option_unit[way.pick[depth]]
            has_pick |= way.task[depth] == task
            is_in_the_way |= _is_wrong_parent(term, unit, other) or _do_clash(term, unit, other)
        if is_in_the_way and not has_pick:
            return task
    return NONE


@inner_kernel
def _is_wrong_parent(term: _Term, one: int, other: int) -> bool:
    """Whether either unit has a parent in the other's part, which is not the other."""
    for child, unit in ((one, other), (other, one)):
        parent = term.parent[child]
        if parent != NONE and parent != unit and term.part[parent] == term.part[unit]:
            return True
    return False


@inner_kernel
def _do_clash(term: _Term, one: int, other: int) -> bool:
    left, right = term.clique_start[one], term.clique_start[other]
    while left < term.clique_start[one + 1] and right < term.clique_start[other + 1]:
        if term.clique[left] == term.clique[right]:
            return True
        if term.clique[left] < term.clique[right]:
            left += 1
        else:
            right += 1
    return False


@inner_kernel
def _offer(term: _Term, rules: _RuleColumns, way: _Way, size: int, cost: int) -> None:
    """Try the picks against the other rules, and keep them if they are the best so far."""
    broken = NONE
    if len(rules.most):
        _exchange(term, rules, way, way.task, way.pick, size)
        for depth in range(size):
            for option in (signed(way.option[way.task[depth]]), way.pick[depth]):
                if option >= 0 and broken == NONE:
                    broken = _broken_row(term, rules, option)
        _exchange(term, rules, way, way.task, way.pick, size)
    cost += _RULE * (broken != NONE)
    if cost < way.best[0]:
        way.best[0], way.best[1], way.best[2] = cost, size, broken
        for depth in range(size):
            way.best_task[depth], way.best_pick[depth] = way.task[depth], way.pick[depth]


@noalloc_kernel
def _exchange(term: _Term, rules: _RuleColumns, way: _Way, task: Integers, pick: Integers, size: int) -> None:
    """Swap the picks with what their tasks have in the plan. Doing it twice changes nothing."""
    for depth in range(size):
        old, new = signed(way.option[task[depth]]), pick[depth]
        way.option[task[depth]], pick[depth] = new, old
        for option, sign in ((old, -1), (new, 1)):
            if option >= 0:
                unit = term.option_unit[option]
                way.load[unit] += sign
                _add_column(rules, option, sign)
                if way.load[unit] == (sign > 0):
                    _add_column(rules, len(term.option_unit) + unit, sign)


@inner_kernel
def _add_column(rules: _RuleColumns, column: int, sign: int) -> None:
    for entry in range(rules.start[column], rules.start[column + 1]):
        rules.value[rules.row[entry]] += sign * rules.coefficient[entry]


@inner_kernel
def _broken_row(term: _Term, rules: _RuleColumns, option: int) -> int:
    for column in (option, len(term.option_unit) + term.option_unit[option]):
        for entry in range(rules.start[column], rules.start[column + 1]):
            if rules.value[rules.row[entry]] > rules.most[rules.row[entry]]:
                return rules.row[entry]
    return NONE


@inner_kernel
def _record(term: _Term, way: _Way, place: int, found: RequestObstacles) -> None:
    found.wish[place], found.broken[place] = way.best_pick[0], way.best[2]
    num_full, num_clashing = 0, 0
    for depth in range(way.best[1]):
        pick = way.best_pick[depth]
        unit, clashes = term.option_unit[pick], False
        if not term.is_usable[pick]:
            found.barred[place] = pick
        is_new = pick != way.option[way.best_task[depth]]
        if is_new and way.load[unit] >= term.capacity[unit] and num_full < MOST_NAMED:
            found.full[place, num_full], num_full = unit, num_full + 1
        for above in range(depth):
            clashes |= _do_clash(term, unit, term.option_unit[way.best_pick[above]])
        if clashes and num_clashing < MOST_NAMED:
            found.clashing[place, num_clashing], num_clashing = unit, num_clashing + 1
