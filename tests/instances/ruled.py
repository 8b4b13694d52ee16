"""Seeded flow problems with side rules: tiny ones for enumeration, and a term with teams and quotas."""

from dataclasses import replace

import numpy as np

from solvers.flow import make_problem
from solvers.flow.problem import NONE
from solvers.flow.rules.barred import Busy, Pins
from solvers.flow.rules.people import Apart, Quotas, Together
from solvers.flow.rules.timetable import Clashes, Credits, Enrolment
from solvers.flow.rules.units import MaxOpen, Sizes
from tests.instances.campus import campus
from tests.solvers.flow import oracle


def _labels(rng, num_members):
    """One or two labels of two or three members each, which may overlap."""
    sizes = [min(num_members, rng.integers(2, 4)) for _ in range(rng.integers(1, 3))]
    members = [np.sort(rng.choice(num_members, size, replace=False)) for size in sizes]
    return np.repeat(np.arange(len(sizes)), sizes), np.concatenate(members)


def _together(problem, rng):
    label, person = _labels(rng, problem.num_people)
    return Together(label[:3], person[:3], by_slot=bool(rng.integers(2)))


def _quotas(problem, rng):
    count = rng.integers(1, 4)
    out_of = rng.choice([0, 2, 5], count)
    clause, unit = np.nonzero(rng.random((count, problem.num_units)) < 0.4)
    has_trait, is_minimum = rng.random((problem.num_people, 2)) < 0.5, rng.random(count) < 0.5
    amount = rng.integers(1, np.where(out_of, out_of, 3))
    return Quotas(has_trait, rng.integers(0, 2, count), is_minimum, amount, out_of, clause, unit)


def _credits(problem, rng):
    least = rng.choice([0, 0, 1, 3], problem.num_people)
    most = np.where(rng.random(len(least)) < 0.5, NONE, least + rng.integers(1, 4, len(least)))
    return Credits(rng.integers(1, 4, problem.num_units), least, most)


def _pins(problem, rng):
    task = rng.integers(problem.num_tasks)
    options = rng.permutation(np.arange(*problem.option_start[task : task + 2]))
    wanted, others = np.split(options, [rng.integers(1, 4)])
    return Pins(others, 0 * others, wanted, 0 * wanted)


def _busy(problem, rng):
    options = np.flatnonzero(np.isin(problem.person[problem.option_task], rng.integers(problem.num_people)))
    options = options[problem.option_unit[options] == rng.integers(problem.num_units)]
    return Busy(options, problem.person_of(options))


RULES = {
    "together": _together,
    "apart": lambda problem, rng: Apart(*_labels(rng, problem.num_people)),
    "quotas": _quotas,
    "clashes": lambda problem, rng: Clashes(*_labels(rng, problem.num_units)),
    "credits": _credits,
    "sizes": lambda problem, rng: Sizes(
        rng.integers(1, 4, problem.num_units)[problem.option_unit] + problem.person[problem.option_task] % 2,
        rng.choice([NONE, 3, 4, 6], problem.num_units),
    ),
    "max_open": lambda problem, rng: MaxOpen(rng.choice([NONE, 1, 1, 2], problem.num_pools)),
    "pins": _pins,
    "busy": _busy,
}


def with_rules(problem, seed, names):
    """Add a random rule for each of these names of `RULES`."""
    rng = np.random.default_rng(seed)
    if "max_open" in names:
        unit_pool = rng.choice(np.array([NONE, 0, 0, 0, 1], np.int32), problem.num_units)
        problem = replace(problem, unit_pool=unit_pool, pool_capacity=np.full(2, problem.num_tasks))
    return replace(problem, side_rules=(*problem.side_rules, *(RULES[name](problem, rng) for name in names)))


def tiny_problem(seed):
    """Up to five tasks with any of the flow's features, and seats enough that most have a full plan."""
    problem = oracle.with_people(oracle.random_problem(seed, min_tasks=4), seed, max_tasks=5)
    more = {name: getattr(problem, name) + 1 for name in ("capacity", "max_capacity", "pool_capacity")}
    return replace(problem, **more)


def tiny_timetable(seed):
    """Two students, one with two requests, and three courses. The first has two lectures and two labs."""
    rng = np.random.default_rng(seed)
    requests, labs, has_slots = [0, 1, 4, 5], [2, 3], seed % 3 == 0
    lists = [requests, requests, labs, requests, labs]
    unit, sizes = np.concatenate(lists), [len(each) for each in lists]
    person, is_follower = np.array([0, 0, 0, 1, 1], np.int32), np.array([0, 0, 1, 0, 1], np.bool_)
    owner, course = np.repeat(person, sizes), np.array([0, 0, 0, 0, 1, 2])
    problem = make_problem(
        np.cumsum([0, *sizes]),
        unit,
        rng.integers(0, 4, (2, 3))[owner, course[unit]] * ~np.repeat(is_follower, sizes),
        rng.integers(1, 3, 6),
        option_group=owner * 6 + unit,
        penalty=np.where(is_follower, 0, NONE),
    )
    parent = np.array([NONE, NONE, *rng.choice([NONE, 0, 1], 2), NONE, NONE])
    return replace(
        problem,
        task_person=person,
        task_slot=np.array([0, 1, 0, 0, 0], np.int32) if has_slots else None,
        is_follower=is_follower,
        min_placed=np.array([1, 0]) if seed % 2 else None,
        side_rules=(Enrolment(course, course, np.array([0, 0, 1, 1, 2, 3]), parent),),
    )


def tiny_mix(seed):
    """A tiny problem or timetable with one to three rules."""
    rng = np.random.default_rng([seed, 1])
    problem = tiny_timetable(seed) if seed % 4 == 0 else tiny_problem(seed)
    return with_rules(problem, seed, rng.choice(list(RULES), rng.integers(1, 4), replace=False).tolist())


def term_with_rules(num_students, num_courses, values="rank", seed=0):
    """Students who list 8 courses, with a tenth more seats than students and no overload.

    A fifth are in teams of two to four, who share a list but not its order. For every 25 students, two with
    one first choice are kept apart. Each course has at least 40% of a half of the students, and at most 25%
    of a fifth of them.
    """
    rng, base = np.random.default_rng(seed), campus(num_students, num_courses, 8, values, seed=seed)
    lists, sizes = base.option_unit.reshape(-1, 8).copy(), rng.integers(2, 5, num_students // 5)
    label = np.repeat(np.arange(len(sizes)), sizes)[: num_students // 5]
    members = rng.choice(num_students, len(label), replace=False)
    shared = lists[members[label.searchsorted(label)]]
    lists[members] = np.take_along_axis(shared, np.argsort(np.arange(8) + rng.normal(0, 1, shared.shape)), 1)
    alone = rng.permutation(np.setdiff1d(np.arange(num_students), members))
    alone = alone[np.argsort(lists[alone, 0], kind="stable")]
    pairs = rng.permutation(alone[: len(alone) // 2 * 2].reshape(-1, 2))[: num_students // 25]
    course, trait = np.tile(np.arange(num_courses), 2), np.repeat([0, 1], num_courses)
    has_trait = rng.random((num_students, 2)) < [0.5, 0.2]
    shares = np.where(trait == 0, 40, 25), np.full(len(trait), 100)
    rules = (
        Together(label, members),
        Apart(np.repeat(np.arange(len(pairs)), 2), pairs.ravel()),
        Quotas(has_trait, trait, trait == 0, *shares, np.arange(len(trait)), course),
    )
    seats = np.full(num_courses, -(-11 * num_students // (10 * num_courses)))
    return replace(
        make_problem(base.option_start, lists.ravel(), base.dissatisfaction, seats), side_rules=rules
    )
