"""Repairs, against pricing every way to place every task."""

import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from solvers.diagnosis.inputs import RepairCosts
from solvers.diagnosis.repair import find_repair
from solvers.flow.problem import NONE
from solvers.search import Search, TooLargeError
from tests.counting import counting
from tests.solvers.diagnosis.changes import (
    Input,
    changed,
    least_cost,
    partial_plans,
    random_costs,
    random_input,
)
from tests.solvers.flow.oracle import all_plans


def as_changes(given, repair):
    problem, requests = given.inputs().problem, given.requests

    def pair(option):
        return requests[problem.option_task[option]], int(problem.option_unit[option])

    counted = ("seat", repair.seats), ("pool", repair.pool_seats), ("minimum", repair.lowered)
    return [
        *((name, place) for name, numbers in counted for place, n in enumerate(numbers) for _ in range(n)),
        *(("unpin", *pair(problem.pin[task])) for task in repair.unpinned),
        *(("unforbid", pair(option)[0][0], pair(option)[1]) for option in repair.unforbidden),
        *(("release", *pair(option)) for option in repair.released),
        *(("admit", *pair(option)) for option in repair.admitted),
        *(
            ("allow", requests[t], int(u), None)
            for t, u in zip(repair.new_task, repair.new_unit, strict=True)
        ),
        *[("limit", repair.max_worst)] * (repair.max_worst is not None),
    ]


def has_full_plan(given):
    return bool(all_plans(given.inputs().problem))


def check_repair(given, costs, seed, cases):
    """Compare with the oracle, and count in `cases` the verdict and each sort of change."""
    plan = random.Random(seed).choice(partial_plans(given))
    if has_full_plan(given):
        return None
    found = find_repair(given.inputs(), np.array(plan.option, np.int32), costs, Search())
    assert found.is_proven
    assert (found.repair and found.repair.cost(costs)) == least_cost(given, costs)
    if found.repair:
        changes = as_changes(given, found.repair)
        assert has_full_plan(changed(given, changes))
        cases.update({name for name, *_ in changes})
    levels = [] if given.max_worst is None else range(given.max_worst + 1, 4)
    working = (level for level in levels if has_full_plan(replace(given, max_worst=level)))
    assert found.least_max_worst == next(working, None)
    cases["repaired" if found.repair else "hopeless"] += 1
    return found.repair


def test_each_repair_works_and_none_is_cheaper():
    sorts = ("seat", "pool", "minimum", "unpin", "unforbid", "release", "admit", "allow", "limit")
    with counting(repaired=40, hopeless=20, **dict.fromkeys(sorts, 2)) as cases:
        for seed in range(90):
            check_repair(random_input(seed, most_tasks=4), random_costs(seed), seed, cases)


def test_new_options_alone_never_repeat_a_course_or_evade_a_rule_or_a_group():
    with counting(allow=15, hopeless=20) as cases:
        for seed in range(90):
            given = random_input(seed, ("groups", "rules", "pools"), most_tasks=4)
            given.capacity = [seats + seed % 3 for seats in given.capacity]
            check_repair(given, RepairCosts(option=1), seed, cases)


def test_the_choice_of_closed_units_is_exact():
    with counting(repaired=15, minimum=5) as cases:
        for seed in range(30):
            given = random_input(seed, ("rules", "pools"), most_tasks=4)
            given.capacity, given.can_close = [3] * len(given.capacity), [True] * len(given.capacity)
            given.min_load = [2 + (seed + unit) % 2 for unit in range(len(given.capacity))]
            check_repair(given, random_costs(seed), seed, cases)


def one_student(demand, listed, capacity):
    nothing = [0] * len(capacity)
    options = {(0, 0): dict.fromkeys(listed, (0, None))}
    return Input(options, {(0, 0): demand}, {0: NONE}, capacity, nothing, nothing, [NONE] * len(capacity), [])


def test_free_changes_are_not_made_for_nothing():
    given = one_student(2, [0, 1], [1, 0, 5])
    repair = check_repair(given, RepairCosts(0, 0, 0, 0, 0, 0), 0, Counter())
    assert as_changes(given, repair) == [("seat", 1)]


def test_one_student_gets_many_different_new_courses():
    inputs = one_student(30, [], [100] * 40).inputs()
    repair = find_repair(inputs, np.full(30, -2, np.int32), RepairCosts(option=1), Search()).repair
    assert len(set(repair.new_unit)) == len(repair.new_unit) == 30


def test_no_unit_is_raised_past_the_ceiling():
    given = one_student(2, [0, 1], [0, 0])
    blocked = np.full(2, -2, np.int32)
    assert find_repair(given.inputs(ceiling=0), blocked, RepairCosts(seat=1), Search()).repair is None
    assert find_repair(
        given.inputs(ceiling=1), blocked, RepairCosts(seat=1), Search()
    ).repair.seats.tolist() == [
        1,
        1,
    ]


def test_a_huge_minimum_is_lowered_exactly():
    given = replace(one_student(1, [0], [10**15]), min_load=[10**15])
    repair = find_repair(given.inputs(), np.array([0], np.int32), RepairCosts(minimum=2), Search()).repair
    assert repair.lowered.tolist() == [10**15 - 1]


def test_out_of_time_the_repair_works_but_is_not_called_cheapest():
    given = replace(one_student(1, [0], [3, 3]), min_load=[3, 0], can_close=[True, False])
    option, costs = np.array([0], np.int32), RepairCosts(minimum=2, option=3)
    hurried = find_repair(given.inputs(), option, costs, Search(time_limit=0))
    assert not hurried.is_proven and hurried.repair.cost(costs) == 4
    assert find_repair(given.inputs(), option, costs, Search()).repair.cost(costs) == 3


def test_costs_that_could_overflow_are_refused():
    with pytest.raises(TooLargeError):
        find_repair(
            one_student(1, [0], [0]).inputs(),
            np.array([-2], np.int32),
            RepairCosts(1, option=10**21),
            Search(),
        )
