"""Unblocking actions, against making every single change and trying every plan."""

import random
from collections import Counter

import numpy as np
import pytest

from solvers.diagnosis.actions import Change, fair_shares, find_actions
from solvers.diagnosis.augmenting import ExtraSeats
from solvers.diagnosis.blocks import Labelling, find_blocks
from solvers.diagnosis.inputs import RepairCosts
from solvers.flow.problem import NONE
from tests.counting import counting
from tests.solvers.diagnosis.changes import (
    Input,
    changed,
    fewest_blocked,
    option_changes,
    partial_plans,
    random_input,
)

COSTS = RepairCosts(seat=1, minimum=2, release=5, rule=5, option=10, limit=20)


def actions_of(given, option, most=10**6):
    labelling = Labelling(given.inputs(), np.array(option, np.int32))
    return labelling, find_actions(labelling, find_blocks(labelling), COSTS, most)


def as_changes(given, action):
    request = given.requests[action.task]
    first = {
        Change.DROP_PIN: [("unpin", request, action.unit)],
        Change.DROP_FORBID: [("unforbid", request[0], action.unit)],
        Change.RELEASE: [("release", request, action.unit)],
        Change.ADMIT: [("admit", request, action.unit)],
        Change.ALLOW: [("allow", request, action.unit, None)],
    }.get(action.change, [])
    if action.change == Change.ALLOW_IN_GROUP:
        first = [("allow", request, action.unit, given.group_names[action.group])]
    return (
        *first,
        *[("seat", action.unit)] * action.extra.adds_seat,
        *[("pool", action.pool)] * action.extra.adds_pool_seat,
    )


def minimal_changes(given, blocked):
    """Each change that works, alone or with a seat at its own unit, in that unit's pool, or both."""
    tries = [(("seat", unit),) for unit in range(len(given.capacity))]
    tries += [(("pool", pool),) for pool in range(len(given.pool_capacity))]
    tries += [(("seat", unit), ("pool", pool)) for unit, pool in enumerate(given.pool) if pool != NONE]
    for change in option_changes(given, in_groups=True):
        tries.append((change,))
        if change[0] in ("release", "admit", "allow"):
            seat, pool = ("seat", change[2]), ("pool", given.pool[change[2]])
            tries += [(change, seat)] + [(change, pool), (change, seat, pool)] * (pool[1] != NONE)
    found = []
    for changes in sorted(tries, key=len):
        if (
            not any(set(part) < set(changes) for part in found)
            and fewest_blocked(changed(given, changes)) < blocked
        ):
            found.append(changes)
    return set(found)


def check_actions(given, seed):
    plan = random.Random(seed).choice(partial_plans(given))
    if not plan.blocked:
        return []
    _, actions = actions_of(given, plan.option)
    listed = {as_changes(given, action): action for action in actions.listed}
    assert len(listed) == len(actions.listed) == actions.total
    assert {changes for changes, a in listed.items() if a.extra != ExtraSeats.NEEDLESS} == minimal_changes(
        given, plan.blocked
    )
    for changes in listed:
        assert fewest_blocked(changed(given, changes)) == plan.blocked - 1
    return actions.listed


def test_each_action_places_exactly_one_more_and_none_is_missing():
    with counting(blocked=80, **dict.fromkeys(Change.__members__, 3)) as cases:
        for seed in range(120):
            listed = check_actions(random_input(seed, most_tasks=4), seed)
            cases.update({action.change.name for action in listed}, blocked=bool(listed))


def tasks_input(lists, capacity, pool=None, pool_capacity=()):
    """Each list maps a unit to the task's group there."""
    options = {(task, 0): {unit: (0, group) for unit, group in row.items()} for task, row in enumerate(lists)}
    nothing = [0] * len(capacity)
    demand, penalty = dict.fromkeys(options, 1), dict.fromkeys(range(len(lists)), NONE)
    return Input(
        options,
        demand,
        penalty,
        capacity,
        nothing,
        nothing,
        pool or [NONE] * len(capacity),
        list(pool_capacity),
    )


def test_type_5_enters_a_group_whose_holder_can_leave():
    given = tasks_input([{}, {0: "a", 1: None}], [2, 1])
    _, actions = actions_of(given, [-2, 0])
    assert {(a.change, a.unit, a.type) for a in actions.listed} == {
        (Change.ALLOW, 0, 2),
        (Change.ALLOW, 1, 2),
        (Change.ALLOW_IN_GROUP, 0, 5),
    }


def test_a_seat_helps_a_held_group_whose_holder_can_swap_with_another_task():
    given = tasks_input([{}, {0: "a", 1: None}, {0: None, 1: None}], [1, 1])
    _, actions = actions_of(given, [-2, 0, 3])
    assert (Change.ALLOW_IN_GROUP, ExtraSeats.UNIT, 4) in {
        (a.change, a.extra, a.type) for a in actions.listed
    }
    check_actions(given, 0)


def test_a_full_unit_in_a_full_pool_needs_a_seat_in_both():
    listed = check_actions(tasks_input([{0: None}, {0: None}], [1], [0], [1]), 0)
    assert [(a.change, a.extra, a.type) for a in listed] == [(Change.SEAT, ExtraSeats.UNIT_AND_POOL, 1)]


@pytest.mark.parametrize("most", [0, 1, 7, 40])
def test_past_the_size_blocks_share_the_list_and_the_rest_is_counted(most):
    given = tasks_input([{0: None}] * 4 + [{1: None}] * 2, [1] * 12)
    option = [0, -2, -2, -2, 4, -2]
    everything, actions = actions_of(given, option)[1], actions_of(given, option, most)[1]
    assert actions.total == len(everything.listed) == 2 + 6 * 10
    assert len(actions.listed) == most and set(actions.listed) <= set(everything.listed)
    shares = Counter(action.block for action in actions.listed)
    assert (shares[0], shares[1]) == (-(-most // 2), most // 2)
    assert [action.change for action in actions.listed[:2]] == [Change.SEAT] * min(most, 2)


def test_fair_shares_are_as_even_as_the_wants_allow():
    with counting(rationed=12) as cases:
        for seed in range(20):
            rng = np.random.default_rng(seed)
            wanted, most = rng.integers(0, 9, 6), int(rng.integers(0, 30))
            shares = fair_shares(wanted, most)
            assert shares.sum() == min(most, wanted.sum()) and (shares <= wanted).all()
            assert (shares[shares < wanted] >= shares.max() - 1).all()
            cases["rationed"] += most < wanted.sum()
