"""Swaps between two people of one tier: a course for a course or for nothing, or all that they have.

A swap leaves every load as it is, so it can be judged by the two people and the rows of the side rules. It
is made if it changes no stage of the order, and makes the two more even, or leaves them as even and the
earlier one better off. Every swap improves the plan, so the passes end.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.flow.measures import evaluate, label_left_out, levels_of
from solvers.flow.order import Levels, Stage, Totals, Worst
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.rules.timetable import Enrolment
from solvers.flow.ties.columns import Columns, is_kept, take
from solvers.flow.ties.tied import TiedPlans
from solvers.flow.weights import Weights
from solvers.kernel import inner_kernel, noalloc_kernel, signed

STEPS_A_CALL = 2_000_000
"""Python looks at the clock and hears Ctrl-C after so many steps. A step is a look at one pair of people."""

STEPS_A_TRIAL = 30
"""What it counts as to make a swap on trial, which reads both people's lists."""

STEPS, STEPS_AN_OPTION = 60_000_000, 20
"""The passes may take so many steps, and so many more for each option: a limit that is the same every run."""

PLACED, TOTAL, COST, MOVES, BLOCKED, UNFILLED, TOO_BAD, LEVELS, HOLDS = range(9)
"""A person's tally. LEVELS is a digest of their dissatisfactions, and HOLDS a bit for each unit modulo 64."""

NO_COURSE, EVERY_COURSE = -1, -2

_TASK, _OPTION, _SIGN = range(3)


class _Lists(NamedTuple):
    """What the swaps read. The fields without a comment are the problem's."""

    option_start: Integers
    option_unit: Indices
    dissatisfaction: Integers
    option_cost: Integers
    option_group: Indices
    is_move: Mask
    is_allowed: Mask  # the options that may be taken
    was_placed: Mask
    is_request: Mask
    slot: Indices
    pin: Indices
    penalty: Integers  # NONE unless the task is rejectable
    first_task: Integers  # of each person, and the end
    max_unfilled: Integers
    tier: Indices
    ceiling: Integers  # by tier: the worst dissatisfaction that the order allows
    course: Integers  # of each unit
    held: Integers  # rows of weights on a tally, whose sums a swap must not change
    is_zero_sum: bool  # one person's gain in total is the other's loss


class _Plan(NamedTuple):
    """What the swaps change."""

    option: Indices
    is_used: Mask  # by group; the last entry is for NONE, and stays False
    tally: Integers  # by person; the last two rows are for the pair on trial
    wants: Integers  # by person: a bit for each allowed unit modulo 64, to rule most pairs out at a glance
    holder_start: Integers  # unit u has holder[holder_start[u]] up to holder[holder_start[u + 1]]
    holder: Indices  # people
    log: Integers  # of the swap on trial: each option that a task gives up (-1) or takes (1)
    looked: Integers  # by unit: the last visit that asked its holders
    counters: Integers
    spare: Integers  # at TOTAL and COST: how much more the limits allow


_STEPS, _SWAPS, _VISITS = range(3)


def swap_in_pairs(tied: TiedPlans, options: Integers, columns: Columns) -> tuple[Indices, bool]:
    """Make swaps in the incumbent that take only `options`. Also say whether none is left."""
    problem, option, goal = tied.problem, tied.incumbent, tied.goal
    is_active = np.zeros(problem.num_people, np.bool_)
    is_active[problem.person_of(options)] = True
    lists, plan = (
        _read(problem, tied.order.stages, option, options),
        _start(problem, option, options, is_active),
    )
    if goal.max_total is not None or goal.max_cost is not None:
        now = evaluate(problem, option)
        for field, limit, value in ((TOTAL, goal.max_total, now.total), (COST, goal.max_cost, now.cost)):
            if limit is not None:
                plan.spare[field] = min(limit - value, plan.spare[field])
    people = np.flatnonzero(is_active)
    _tally_all(lists, plan, people)
    most, place, quiet = STEPS + STEPS_AN_OPTION * problem.num_options, 0, 0
    while quiet < len(people):
        place, quiet = _visit_in_turn(lists, plan, columns, people, place, quiet)
        if plan.counters[_STEPS] > most or tied.search.is_over:
            break
    return label_left_out(problem, plan.option) if plan.counters[_SWAPS] else option, quiet >= len(people)


def _read(problem: FlowProblem, stages: Sequence[Stage], option: Indices, options: Integers) -> _Lists:
    weights = [stage for stage in stages if isinstance(stage, Weights)]
    held = np.zeros((len(weights), HOLDS), np.int64)
    for row, each in zip(held, weights, strict=True):
        row[[TOTAL, COST, MOVES]] = each.total, each.cost, each.moves
    has_levels = any(isinstance(stage, Levels) for stage in stages)
    has_totals = has_levels or any(isinstance(stage, Totals) for stage in stages)
    alone = [PLACED, BLOCKED, UNFILLED, TOO_BAD, *[LEVELS] * has_levels, *[TOTAL] * has_totals]
    held = np.concatenate([held[held.any(axis=1)], np.eye(HOLDS, dtype=np.int64)[alone]])
    ceiling = np.full(problem.num_tiers, np.iinfo(np.int64).max)
    for stage in stages:
        if isinstance(stage, Worst):
            tiers = slice(None) if stage.tier is None else stage.tier
            ceiling[tiers] = np.minimum(ceiling[tiers], levels_of(problem, option, stage.tier).max(initial=0))
    is_allowed = np.zeros(problem.num_options, np.bool_)
    is_allowed[options] = True
    courses = [rule.course for rule in problem.side_rules if isinstance(rule, Enrolment)]
    return _Lists(
        option_start=problem.option_start,
        option_unit=problem.option_unit,
        dissatisfaction=problem.dissatisfaction,
        option_cost=problem.option_cost,
        option_group=problem.option_group,
        is_move=problem.is_move,
        is_allowed=is_allowed,
        was_placed=problem.was_placed,
        is_request=problem.is_request,
        slot=problem.slot,
        pin=problem.pin,
        penalty=np.where(problem.is_rejectable, problem.penalty, NONE),
        first_task=np.append(0, np.cumsum(np.bincount(problem.person))),
        max_unfilled=problem.max_unfilled,
        tier=np.zeros(problem.num_people, np.int32) if problem.tier is None else problem.tier,
        ceiling=ceiling,
        course=courses[0].astype(np.int64) if courses else np.arange(problem.num_units),
        held=held,
        is_zero_sum=bool(held[held[:, COST] * problem.option_cost[options].any() == 0, TOTAL].any()),
    )


def _start(problem: FlowProblem, option: Indices, options: Integers, is_active: Mask) -> _Plan:
    is_used = np.zeros(problem.num_groups + 1, np.bool_)
    is_used[problem.option_group[option[option >= 0]]] = True
    is_used[NONE] = False
    wants = np.zeros(problem.num_people, np.int64)
    np.bitwise_or.at(wants, problem.person_of(options), np.int64(1) << (problem.option_unit[options] & 63))
    tasks = np.flatnonzero((option >= 0) & is_active[problem.person])
    unit = problem.option_unit[option[tasks]]
    return _Plan(
        option.astype(np.int32),
        is_used,
        np.zeros((problem.num_people + 2, HOLDS + 1), np.int64),
        wants,
        np.append(0, np.cumsum(np.bincount(unit, minlength=problem.num_units))),
        problem.person[tasks[np.argsort(unit, kind="stable")]],
        np.zeros((4 * np.bincount(problem.person).max(initial=0), 3), np.int64),
        np.zeros(problem.num_units, np.int64),
        np.zeros(3, np.int64),
        np.full(HOLDS + 1, 2**62),
    )


@noalloc_kernel
def _tally_all(lists: _Lists, plan: _Plan, people: Integers) -> None:
    for person in people:
        _tally(lists, plan, person, plan.tally[person])


@inner_kernel
def _tally(lists: _Lists, plan: _Plan, person: int, tally: Integers) -> None:
    for field in range(len(tally)):
        tally[field] = 0
    for task in range(lists.first_task[person], lists.first_task[person + 1]):
        option, level = plan.option[task], lists.penalty[task]
        if option >= 0:
            level = lists.dissatisfaction[option]
            tally[PLACED] += lists.is_request[task]
            tally[COST] += lists.option_cost[option]
            tally[HOLDS] |= 1 << (lists.option_unit[option] & 63)
        elif level == NONE:
            tally[UNFILLED if lists.pin[task] == NONE else BLOCKED] += 1
        tally[MOVES] += lists.is_move[option] if option >= 0 else lists.was_placed[task]
        if level != NONE:
            tally[TOTAL] += level
            tally[TOO_BAD] += level > lists.ceiling[lists.tier[person]]
            mixed = (level + 1) * 0x2545F4914F6CDD1D
            tally[LEVELS] += (mixed ^ (mixed >> 29)) * (mixed | 1)
    beyond = max(tally[UNFILLED] - lists.max_unfilled[person], 0)
    tally[UNFILLED] -= beyond
    tally[BLOCKED] += beyond


@noalloc_kernel
def _visit_in_turn(
    lists: _Lists, plan: _Plan, columns: Columns, people: Integers, place: int, quiet: int
) -> tuple[int, int]:
    """Go round the people from `place`. `quiet` counts the visits since the last swap."""
    end = plan.counters[_STEPS] + STEPS_A_CALL
    while quiet < len(people) and plan.counters[_STEPS] < end:
        swaps = plan.counters[_SWAPS]
        _visit(lists, plan, columns, people[place])
        quiet = quiet + 1 if plan.counters[_SWAPS] == swaps else 0
        place = (place + 1) % len(people)
    return place, quiet


@inner_kernel
def _visit(lists: _Lists, plan: _Plan, columns: Columns, person: int) -> None:
    """For each unit that could leave the person better off, look for a holder to swap with."""
    plan.counters[_VISITS] += 1
    tasks, worst, has_room = range(lists.first_task[person], lists.first_task[person + 1]), 0, False
    for task in tasks:
        if plan.option[task] >= 0:
            worst = max(worst, lists.dissatisfaction[plan.option[task]])
        has_room |= plan.option[task] < 0 and lists.is_request[task]
    for task in tasks:
        for option in range(lists.option_start[task], lists.option_start[task + 1] * lists.is_request[task]):
            unit = signed(lists.option_unit[option])
            is_wanted = lists.is_allowed[option] and (has_room or lists.dissatisfaction[option] < worst)
            if is_wanted and plan.looked[unit] != plan.counters[_VISITS]:
                plan.looked[unit] = plan.counters[_VISITS]
                if not _holds(lists, plan, person, unit):
                    _ask_holders(lists, plan, columns, person, unit, has_room)


@inner_kernel
def _ask_holders(
    lists: _Lists, plan: _Plan, columns: Columns, person: int, unit: int, has_room: bool
) -> None:
    """Make the first good swap that brings the unit. The last in the lottery are asked first."""
    own, first, end = plan.tally[person], lists.first_task[person], lists.first_task[person + 1]
    for seat in range(plan.holder_start[unit + 1] - 1, plan.holder_start[unit] - 1, -1):
        plan.counters[_STEPS] += 1
        other = signed(plan.holder[seat])
        if not (has_room or plan.wants[other] & own[HOLDS]) or lists.tier[other] != lists.tier[person]:
            continue
        theirs = plan.tally[other]
        if lists.is_zero_sum and theirs[PLACED] <= own[PLACED] and theirs[TOTAL] >= own[TOTAL]:
            continue
        for task in range(first - 1 - (end - first > 1), end):  # first everything, then nothing, then each
            given = task - first
            if given >= 0 and plan.option[task] >= 0 and lists.is_request[task]:
                given = lists.course[lists.option_unit[plan.option[task]]]
            elif given >= 0 or (given == NO_COURSE and not has_room):
                continue
            taken = EVERY_COURSE if given == EVERY_COURSE else lists.course[unit]
            if _swap(lists, plan, columns, person, given, other, taken):
                return


@inner_kernel
def _holds(lists: _Lists, plan: _Plan, person: int, unit: int) -> bool:
    for task in range(lists.first_task[person], lists.first_task[person + 1]):
        if plan.option[task] >= 0 and lists.option_unit[plan.option[task]] == unit:
            return True
    return False


@inner_kernel
def _swap(lists: _Lists, plan: _Plan, columns: Columns, one: int, given: int, other: int, taken: int) -> bool:
    """Exchange the units of two people's courses, and undo that unless the plan is better for it."""
    plan.counters[_STEPS] += STEPS_A_TRIAL
    own = _list_units(lists, plan, one, given, other, signed(0))
    size = both = _list_units(lists, plan, other, taken, one, own)
    for entry in range(both):
        _apply(lists, plan, entry, signed(1))
    while size < 2 * both and _receive(lists, plan, other if size - both < own else one, size - both, size):
        _apply(lists, plan, size, signed(1))
        size += 1
    is_better = size == 2 * both and _is_better(lists, plan, min(one, other), max(one, other))
    if is_better and _keeps_rows(plan, columns, size):
        _commit(lists, plan, one, other, own, both)
        return True
    for entry in range(size - 1, -1, -1):
        _apply(lists, plan, entry, signed(-1))
    return False


@inner_kernel
def _list_units(lists: _Lists, plan: _Plan, person: int, course: int, other: int, size: int) -> int:
    """Log what the person gives up: their units of a course, but for those that the other has too."""
    for task in range(lists.first_task[person], lists.first_task[person + 1]):
        option = plan.option[task]
        if option >= 0:
            unit = signed(lists.option_unit[option])
            is_given = course == EVERY_COURSE or lists.course[unit] == course
            if is_given and not _holds(lists, plan, other, unit):
                plan.log[size, _TASK], plan.log[size, _OPTION], plan.log[size, _SIGN] = task, option, -1
                size += 1
    return size


@inner_kernel
def _receive(lists: _Lists, plan: _Plan, person: int, given: int, entry: int) -> bool:
    """Log a free task of the person for a unit that was given up: best if pinned, in its slot, or no move."""
    unit, slot = lists.option_unit[plan.log[given, _OPTION]], lists.slot[plan.log[given, _TASK]]
    best = -1
    for task in range(lists.first_task[person], lists.first_task[person + 1]):
        for option in range(lists.option_start[task], lists.option_start[task + 1] * (plan.option[task] < 0)):
            if lists.option_unit[option] == unit and lists.is_allowed[option]:
                fit = 4 * (lists.pin[task] != NONE) + 2 * (lists.slot[task] == slot)
                fit += lists.was_placed[task] and not lists.is_move[option]
                if fit > best and not plan.is_used[lists.option_group[option]]:
                    plan.log[entry, _TASK], plan.log[entry, _OPTION], plan.log[entry, _SIGN] = task, option, 1
                    best = fit
    return best >= 0


@inner_kernel
def _apply(lists: _Lists, plan: _Plan, entry: int, direction: int) -> None:
    option, is_taken = plan.log[entry, _OPTION], plan.log[entry, _SIGN] == direction
    plan.option[plan.log[entry, _TASK]] = option if is_taken else NONE
    plan.is_used[lists.option_group[option]] = is_taken and lists.option_group[option] != NONE


@inner_kernel
def _is_better(lists: _Lists, plan: _Plan, earlier: int, later: int) -> bool:
    for place in range(2):
        _tally(lists, plan, later if place else earlier, plan.tally[place - 2])
    a, b, new_a, new_b = plan.tally[earlier], plan.tally[later], plan.tally[-2], plan.tally[-1]
    for row in range(len(lists.held)):
        change = 0
        for field in range(HOLDS):
            change += lists.held[row, field] * (new_a[field] + new_b[field] - a[field] - b[field])
        if change:
            return False
    for field in (TOTAL, COST):
        if new_a[field] + new_b[field] - a[field] - b[field] > plan.spare[field]:
            return False
    return _standing(new_a, new_b) < _standing(a, b)


@inner_kernel
def _standing(earlier: Integers, later: Integers) -> tuple[int, int, int, int, int]:
    """Sort pairs by the tie-breaks, best first."""
    worse, better = max(earlier[TOTAL], later[TOTAL]), min(earlier[TOTAL], later[TOTAL])
    return -min(earlier[PLACED], later[PLACED]), worse, better, -earlier[PLACED], earlier[TOTAL]


@inner_kernel
def _keeps_rows(plan: _Plan, columns: Columns, size: int) -> bool:
    """Bring the slack up to date with the log, unless that breaks a row."""
    for entry in range(size):
        take(columns, plan.log[entry, _OPTION], plan.log[entry, _SIGN])
    are_kept = True
    for entry in range(size):
        are_kept &= is_kept(columns, plan.log[entry, _OPTION])
    for entry in range(0 if are_kept else size):
        take(columns, plan.log[entry, _OPTION], -plan.log[entry, _SIGN])
    return are_kept


@inner_kernel
def _commit(lists: _Lists, plan: _Plan, one: int, other: int, own: int, both: int) -> None:
    plan.counters[_SWAPS] += 1
    for field in range(HOLDS + 1):
        plan.spare[field] += plan.tally[one, field] + plan.tally[other, field]
        plan.spare[field] -= plan.tally[-2, field] + plan.tally[-1, field]
        plan.tally[min(one, other), field] = plan.tally[-2, field]
        plan.tally[max(one, other), field] = plan.tally[-1, field]
    for entry in range(both):
        giver, taker = (one, other) if entry < own else (other, one)
        seat = plan.holder_start[lists.option_unit[plan.log[entry, _OPTION]]]
        while plan.holder[seat] != giver:
            seat += 1
        plan.holder[seat] = taker
