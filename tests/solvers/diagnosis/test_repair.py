"""Repairs, against pricing every way to place every task."""

import random
from dataclasses import replace

import numpy as np
import pytest

from solvers.diagnosis.inputs import RepairCosts
from solvers.diagnosis.repair import find_repair
from solvers.flow.problem import NONE
from solvers.search import Search, TooLargeError
from tests.solvers.diagnosis.changes import (
    Input,
    changed,
    cheapest_price,
    partial_plans,
    random_input,
    random_prices,
)
from tests.solvers.flow.oracle import all_plans


def as_changes(given, repair):
    problem, requests = given.case().problem, given.requests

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
    return bool(all_plans(given.case().problem))


def check_repair(given, prices, seed=0):
    plan = random.Random(seed).choice(partial_plans(given))
    if plan.is_full:
        return None
    found = find_repair(given.case(), np.array(plan.option, np.int32), prices, Search())
    assert found.is_proven
    assert (found.repair and found.repair.cost(prices)) == cheapest_price(given, prices)
    if found.repair:
        changes = as_changes(given, found.repair)
        assert has_full_plan(changed(given, changes))
    levels = [] if given.max_worst is None else range(given.max_worst + 1, 4)
    working = (level for level in levels if has_full_plan(replace(given, max_worst=level)))
    assert found.least_max_worst == next(working, None)
    return found.repair


@pytest.mark.parametrize("seed", range(90))
def test_each_repair_works_and_none_is_cheaper(seed):
    check_repair(random_input(seed, most_tasks=4), random_prices(seed), seed)


@pytest.mark.parametrize("seed", range(30))
def test_new_options_alone_never_repeat_a_course_or_evade_a_rule_or_a_group(seed):
    given = random_input(seed, ("groups", "rules", "pools"), most_tasks=4)
    given.capacity = [seats + seed % 3 for seats in given.capacity]
    check_repair(given, RepairCosts(option=1), seed)


@pytest.mark.parametrize("seed", range(30))
def test_the_choice_of_closed_units_is_exact(seed):
    given = random_input(seed, ("rules", "pools"), most_tasks=4)
    given.capacity, given.can_close = [3] * len(given.capacity), [True] * len(given.capacity)
    given.min_load = [2 + (seed + unit) % 2 for unit in range(len(given.capacity))]
    check_repair(given, random_prices(seed), seed)


def one_student(demand, listed, capacity):
    nothing = [0] * len(capacity)
    options = {(0, 0): dict.fromkeys(listed, (0, None))}
    return Input(options, {(0, 0): demand}, {0: NONE}, capacity, nothing, nothing, [NONE] * len(capacity), [])


def test_free_changes_are_not_made_for_nothing():
    given = one_student(2, [0, 1], [1, 0, 5])
    repair = check_repair(given, RepairCosts(0, 0, 0, 0, 0, 0))
    assert as_changes(given, repair) == [("seat", 1)]


def test_one_student_gets_many_different_new_courses():
    case = one_student(30, [], [100] * 40).case()
    repair = find_repair(case, np.full(30, -2, np.int32), RepairCosts(option=1), Search()).repair
    assert len(set(repair.new_unit)) == len(repair.new_unit) == 30


def test_no_unit_is_raised_past_the_ceiling():
    given = one_student(2, [0, 1], [0, 0])
    blocked = np.full(2, -2, np.int32)
    assert find_repair(given.case(ceiling=0), blocked, RepairCosts(seat=1), Search()).repair is None
    assert find_repair(
        given.case(ceiling=1), blocked, RepairCosts(seat=1), Search()
    ).repair.seats.tolist() == [
        1,
        1,
    ]


def test_a_huge_minimum_is_lowered_exactly():
    given = replace(one_student(1, [0], [10**15]), min_load=[10**15])
    repair = find_repair(given.case(), np.array([0], np.int32), RepairCosts(minimum=2), Search()).repair
    assert repair.lowered.tolist() == [10**15 - 1]


def test_out_of_time_the_repair_works_but_is_not_called_cheapest():
    given = replace(one_student(1, [0], [3, 3]), min_load=[3, 0], can_close=[True, False])
    option, prices = np.array([0], np.int32), RepairCosts(minimum=2, option=3)
    hurried = find_repair(given.case(), option, prices, Search(time_limit=0))
    assert not hurried.is_proven and hurried.repair.cost(prices) == 4
    assert find_repair(given.case(), option, prices, Search()).repair.cost(prices) == 3


def test_prices_that_could_overflow_are_refused():
    with pytest.raises(TooLargeError):
        find_repair(
            one_student(1, [0], [0]).case(), np.array([-2], np.int32), RepairCosts(1, option=10**21), Search()
        )
