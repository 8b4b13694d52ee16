"""The ways to fit a course into a person's week, a section of each part, by depth-first search.

A section that the person has may change for another of its part, if it is in the way. Everybody else stays
put. The way with the mildest obstacles wins: full sections, then a broken rule, then a clash, and last a
barred option. Each obstacle has a number, in that order, so that a search can heed only some of them.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.rules.timetable import Clashes, Enrolment
from solvers.kernel import inner_kernel, noalloc_kernel, signed

_MOVE, FULL, RULE, _CLASH, _BARRED, NO_WAY = 1, 2**10, 2**20, 2**30, 2**45, 2**60

MOST_STEPS = 5_000
"""Of the search for one section of one request. A course seldom has a hundredth as many ways to take it."""


class Term(NamedTuple):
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


class RuleColumns(NamedTuple):
    """The rows of the other rules, by column, with their values in the plan."""

    start: Integers
    row: Integers
    coefficient: Integers
    value: Integers
    most: Integers
    cost: Integers  # of breaking each row
    obstacle: Integers  # each row's number as one


class Way(NamedTuple):
    """The plan, and the search's stack. Depth d gives `task[d]` the option `pick[d]`."""

    option: Indices
    load: Integers
    best: Integers  # the cost and the length of the best way, and the worst row that it breaks
    wanted: Integers  # the request and its followers
    task: Integers
    pick: Integers
    cost: Integers  # of the picks above each depth
    best_task: Integers
    best_pick: Integers


class Heeded(NamedTuple):
    """The obstacles that a search heeds. A full unit has its own number, and a rule that of its rows."""

    first_course: int  # the number of a clash with course 0
    first_option: int  # the number of the bar on option 0
    floor: Integers  # one number, from which on an obstacle is listed when met; NONE to heed all, unlisted
    is_listed: Mask
    listed: Integers  # their count, and then their numbers, rising


def term_of(problem: FlowProblem) -> Term:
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
    return Term(
        problem.option_start,
        problem.option_unit,
        problem.is_usable,
        person.searchsorted(person, "left"),
        person.searchsorted(person, "right"),
        np.array(problem.slot, np.int32),
        problem.is_request,
        *(np.array(values, np.int64) for values in (*by_unit, *cliques)),
    )


@inner_kernel
def _is_heeded(heeded: Heeded, obstacle: int) -> bool:
    if heeded.floor[0] == NONE:
        return True
    if obstacle >= heeded.floor[0] and not heeded.is_listed[obstacle]:
        heeded.listed[0] += 1
        place = heeded.listed[0]
        while place > 1 and heeded.listed[place - 1] > obstacle:
            heeded.listed[place] = heeded.listed[place - 1]
            place -= 1
        heeded.listed[place], heeded.is_listed[obstacle] = obstacle, True
    return bool(heeded.is_listed[obstacle])


@noalloc_kernel
def search_from(term: Term, rules: RuleColumns, way: Way, heeded: Heeded, request: int, lead: int) -> bool:
    """Improve `way.best` by the ways in which the request takes this option. Tell whether it tried all."""
    num_wanted = _list_wanted(term, way, request, term.option_unit[lead])
    if num_wanted < term.num_parts[term.option_unit[lead]]:
        return True
    depth, way.task[0], way.pick[0], way.cost[0] = 0, request, lead - 1, 0
    for _ in range(MOST_STEPS):
        way.pick[depth] += 1
        if way.pick[0] > lead:
            return True
        if way.pick[depth] == term.option_start[way.task[depth] + 1]:
            depth -= 1
            continue
        cost = way.cost[depth] + _cost_of_pick(term, way, heeded, depth)
        if cost >= way.best[0]:
            continue
        is_whole = depth + 1 >= num_wanted
        task = _first_in_the_way(term, way, heeded, depth + 1) if is_whole else way.wanted[depth + 1]
        if task == NONE:
            _offer(term, rules, way, heeded, depth + 1, cost)
        else:
            depth += 1
            way.task[depth], way.pick[depth], way.cost[depth] = task, term.option_start[task] - 1, cost
    return False


@inner_kernel
def _list_wanted(term: Term, way: Way, request: int, unit: int) -> int:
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
def _cost_of_pick(term: Term, way: Way, heeded: Heeded, depth: int) -> int:
    """The obstacles that the pick adds. Only the wanted course may be barred, or clash with what stays."""
    pick, held = way.pick[depth], way.option[way.task[depth]]
    unit, cost = term.option_unit[pick], 0
    if held >= 0 and term.part[unit] != term.part[term.option_unit[held]]:
        return NO_WAY
    if pick != held:
        if not term.is_usable[pick] and _is_heeded(heeded, heeded.first_option + pick):
            if held >= 0:
                return NO_WAY
            cost += _BARRED
        if way.load[unit] >= term.capacity[unit] and _is_heeded(heeded, signed(unit)):
            cost += FULL
        cost += _MOVE * (held >= 0)
    for above in range(depth):
        other = term.option_unit[way.pick[above]]
        if _is_wrong_parent(term, unit, other):
            return NO_WAY
        if _do_clash(term, unit, other):
            if held >= 0 and (pick != held or way.option[way.task[above]] >= 0):
                return NO_WAY
            cost += _CLASH
    return cost


@inner_kernel
def _first_in_the_way(term: Term, way: Way, heeded: Heeded, size: int) -> int:
    """A placed task that has no pick yet, and does not go with the picks; or NONE."""
    for task in range(term.first_task[way.task[0]], term.end_task[way.task[0]]):
        if way.option[task] < 0:
            continue
        unit, is_orphan, clashes, has_pick = term.option_unit[way.option[task]], False, False, False
        for depth in range(size):
            other = term.option_unit[way.pick[depth]]
            has_pick |= way.task[depth] == task
            is_orphan |= _is_wrong_parent(term, unit, other)
            clashes |= _do_clash(term, unit, other)
        if has_pick:
            continue
        if is_orphan or (clashes and _is_heeded(heeded, heeded.first_course + term.course[unit])):
            return task
    return NONE


@inner_kernel
def _is_wrong_parent(term: Term, one: int, other: int) -> bool:
    """Whether either unit has a parent in the other's part, which is not the other."""
    for child, unit in ((one, other), (other, one)):
        parent = term.parent[child]
        if parent != NONE and parent != unit and term.part[parent] == term.part[unit]:
            return True
    return False


@inner_kernel
def _do_clash(term: Term, one: int, other: int) -> bool:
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
def _offer(term: Term, rules: RuleColumns, way: Way, heeded: Heeded, size: int, cost: int) -> None:
    """Try the picks against the other rules, and keep them if they are the best so far."""
    broken = NONE
    if len(rules.most):
        exchange(term, rules, way, way.task, way.pick, size)
        for depth in range(size):
            for option in (signed(way.option[way.task[depth]]), way.pick[depth]):
                if option >= 0:
                    broken = _worst_row(term, rules, heeded, option, broken)
        exchange(term, rules, way, way.task, way.pick, size)
    if broken != NONE:
        cost += rules.cost[broken]
    if cost < way.best[0]:
        way.best[0], way.best[1], way.best[2] = cost, size, broken
        for depth in range(size):
            way.best_task[depth], way.best_pick[depth] = way.task[depth], way.pick[depth]


@noalloc_kernel
def exchange(term: Term, rules: RuleColumns, way: Way, task: Integers, pick: Integers, size: int) -> None:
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
def _add_column(rules: RuleColumns, column: int, sign: int) -> None:
    for entry in range(rules.start[column], rules.start[column + 1]):
        rules.value[rules.row[entry]] += sign * rules.coefficient[entry]


@inner_kernel
def _worst_row(term: Term, rules: RuleColumns, heeded: Heeded, option: int, worst: int) -> int:
    """The costliest of the option's broken rows, if that is worse than `worst`."""
    for column in (option, len(term.option_unit) + term.option_unit[option]):
        for entry in range(rules.start[column], rules.start[column + 1]):
            row = rules.row[entry]
            is_broken = rules.value[row] > rules.most[row] and _is_heeded(heeded, rules.obstacle[row])
            if is_broken and (worst == NONE or rules.cost[row] > rules.cost[worst]):
                worst = row
    return worst
