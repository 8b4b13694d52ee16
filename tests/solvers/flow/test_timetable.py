"""The method for timetables on its own, against exhaustive enumeration, and within a whole solve."""

import itertools
import math
import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from solvers.flow import Goal, make_problem, timetable
from solvers.flow.closing import rules_of
from solvers.flow.engine import Engine, measure
from solvers.flow.measures import counts_of, label_left_out
from solvers.flow.order import Order
from solvers.flow.problem import NONE
from solvers.flow.rules.barred import Pins
from solvers.flow.rules.timetable import Clashes, Credits, Enrolment
from solvers.flow.side_rules import RuleSearch
from solvers.flow.timetable import generation, timetabler
from solvers.flow.timetable.layout import Layout
from solvers.search import Search
from tests.counting import counting
from tests.instances.ruled import with_rules
from tests.solvers.flow import oracle, rule_oracle
from tests.solvers.flow.rule_oracle import plans_that_keep_the_rules

pytestmark = pytest.mark.slow

OBJECTIVES = ("sum", "total", "cost", "bottleneck", "leximin", "fair")
MAX_PLANS = 6_000

# Each course's units, as (config, part, the parent's place in the course).
SHAPES = (
    [(0, 0, NONE)],
    [(0, 0, NONE), (0, 0, NONE)],
    [(0, 0, NONE), (0, 1, NONE), (0, 1, NONE)],
    [(0, 0, NONE), (0, 0, NONE), (0, 1, 0), (0, 1, 1)],
    [(0, 0, NONE), (0, 1, NONE), (1, 2, NONE)],
)


def random_enrolment(rng, num_courses, shapes):
    rows = []
    for course in range(num_courses):
        first = len(rows)
        for config, part, parent in rng.choice(shapes):
            rows.append((course, 2 * course + config, 3 * course + part, parent + first * (parent != NONE)))
    course, config, part, parent = np.array(rows).T
    return Enrolment(course, config, np.unique(part, return_inverse=True)[1], parent)


def random_tasks(rng, enrolment, has, most_requests):
    """One person's tasks, as (slot, is_follower, penalty, was_placed, options), and each option's fields."""
    requests, followers, courses = [], [], sorted(set(enrolment.course))
    penalty, number = (
        rng.choice([NONE, rng.randint(0, 4)]) if has("penalty") else NONE,
        rng.randint(1, most_requests),
    )
    for slot in range(number if has("slots") else 1):
        options, old = [], rng.sample(range(len(enrolment.course)), 2)
        for course in rng.sample(
            courses, rng.randint(1 if has("slots") else 2, min(len(courses), most_requests + 1))
        ):
            level, cost = rng.randint(0, 3), rng.randint(0, 2) * has("costs")
            for config in set(enrolment.config[enrolment.course == course]):
                first, *others = sorted(set(enrolment.part[enrolment.config == config]))
                units = np.flatnonzero(enrolment.part == first)
                options += [(unit, level + (rng.random() < 0.2), cost, unit not in old) for unit in units]
                for part in others:
                    own = [(unit, 0, 0, unit not in old) for unit in np.flatnonzero(enrolment.part == part)]
                    followers.append((slot, True, 0, has("moves") and rng.random() < 0.5, own))
        for _ in range(1 if has("slots") else number):
            requests.append((slot, False, penalty, has("moves") and rng.random() < 0.7, options))
    return requests + followers


def random_timetable(seed, num_people=None, num_courses=3, most_requests=2):
    """People, some of them alike, with any of the features that the method knows."""
    rng = random.Random(seed)
    names = "sections slots penalty costs moves overload minimums pools optional tiers credits pins max_worst"
    has = {
        name for name in names.split() if rng.random() < (0.6 if name in ("sections", "optional") else 0.3)
    }
    has, num_people = has.__contains__, num_people or rng.randint(2, 3)
    enrolment = random_enrolment(rng, num_courses, SHAPES if has("sections") else SHAPES[:1])
    people = [random_tasks(rng, enrolment, has, most_requests)]
    while len(people) < num_people:
        people.append(people[0] if rng.random() < 0.3 else random_tasks(rng, enrolment, has, most_requests))
    *fields, lists = zip(*((who, *task) for who, tasks in enumerate(people) for task in tasks), strict=True)
    person, slot, is_follower, penalty, was_placed = map(np.array, fields)
    unit, level, cost, is_other = np.array([option for options in lists for option in options]).T
    sizes, units, draw = list(map(len, lists)), len(enrolment.course), np.random.default_rng(seed).integers
    capacity = draw(1, 2 + num_people * most_requests // units, units)
    start, pinned = np.cumsum([0, *sizes]), rng.choice(np.flatnonzero(~is_follower))
    wanted = start[pinned] + draw(sizes[pinned], size=1)
    problem = make_problem(
        start,
        unit,
        level,
        capacity,
        max_worst=3 if has("max_worst") else None,
        option_cost=cost,
        option_group=np.unique(np.repeat(person, sizes) * units + unit, return_inverse=True)[1],
        penalty=penalty,
        pin=np.where((np.arange(len(sizes)) == pinned) & has("pins") & (not has("sections")), wanted, NONE),
        was_placed=was_placed,
        is_move=np.repeat(was_placed, sizes) & is_other,
        max_capacity=capacity + draw(3, size=units) * has("overload"),
        overload_start=2 * np.arange(units + 1),
        overload_cost=np.sort(draw(4, size=(units, 2))).ravel(),
        min_load=(draw(3, size=units) == 0) * has("minimums"),
        unit_pool=draw(-1, 1, units) if has("pools") else np.full(units, NONE),
        pool_capacity=draw(1, 2 * num_people, 1),
    )
    cliques = [
        sorted(rng.sample(range(units), rng.randint(2, max(2, units // 3)))) for _ in range(num_courses - 1)
    ]
    rules = [Clashes(np.repeat(np.arange(len(cliques)), list(map(len, cliques))), np.concatenate(cliques))]
    rules += [enrolment] * has("sections")
    if has("credits"):
        least = draw(3, size=num_people)
        rules.append(Credits(draw(3, size=units), least, np.where(draw(3, size=num_people), least + 2, NONE)))
    if has("pins") and has("sections"):
        others = np.setdiff1d(np.arange(start[pinned], start[pinned + 1]), wanted)
        rules.append(Pins(others, 0 * others, wanted, 0 * wanted))
    return replace(
        problem,
        task_person=person.astype(np.int32),
        task_slot=slot.astype(np.int32),
        is_follower=is_follower,
        min_placed=draw(3, size=num_people) // 2 if has("optional") else None,
        tier=np.arange(num_people, dtype=np.int32) % 2 if has("tiers") else None,
        side_rules=tuple(rules),
    )


def bare_search(problem, order, seed=0):
    """A search that knows no bound, so that all that it comes to hold is the method's."""
    engine = Engine(problem, Search(seed=seed))
    nobody = measure(problem, np.full(problem.num_tasks, NONE, np.int32))
    state = RuleSearch(engine, order, rules_of(problem), nobody)
    state.bounds = [type(bound)() for bound in state.bounds]
    return state


def best_rank(problem, order, plans):
    def rank(plan):
        solution = measure(problem, np.array(plan.option, np.int32))
        return order.rank(replace(solution, shortfall=plan.shortfall))

    return min(map(rank, plans))


def agree(seed, cases, others=()):
    problem = random_timetable(seed)
    if math.prod((np.diff(problem.option_start) + 1).tolist()) > MAX_PLANS:
        return
    if "closing" in others:
        problem = replace(problem, min_load=problem.capacity, can_close=np.ones(problem.num_units, np.bool_))
    problem = with_rules(problem, seed, [name for name in others if name != "closing"])
    plans = plans_that_keep_the_rules(problem)
    goal = Goal(OBJECTIVES[seed % 6], Fraction(seed % 5, 2), move_penalty=seed % 7 // 5)
    order = Order.of(goal, problem)
    if not plans[0].is_full or not all(plan.is_full for plan in plans):
        if timetable._can_lay_out(problem, rules_of(problem), is_partial=False):
            timetable.improve(state := bare_search(problem, order))
            assert state.incumbent is None, seed
            cases["ruled out"] += state.is_impossible
        order = Order.of_partial(goal, problem)
    if not timetable._can_lay_out(problem, rules_of(problem), order.is_partial):
        return
    timetable.improve(state := bare_search(problem, order, seed))
    best = best_rank(problem, order, plans)
    assert not state.is_impossible, seed
    assert all(bound <= value for bound, value in zip(state.bounds, best, strict=True)), seed
    cases["bounded"] += any(state.bounds)
    if state.incumbent:
        assert tuple(state.incumbent.plan.option.tolist()) in {plan.option for plan in plans}, seed
        cases["best"] += state.incumbent_rank == best
        cases["proven partial" if order.is_partial else "proven"] += state.is_finished
    cases["all"] += 1


@pytest.fixture
def any_size(monkeypatch):
    monkeypatch.setattr(timetable, "MIN_OPTIONS", 0)


@pytest.mark.parametrize("seeds", [range(50), range(50, 800)])
def test_plans_are_valid_and_bounds_hold(any_size, seeds):
    share = len(seeds) / 50
    with counting(proven=8 * share, **{"proven partial": 4 * share, "ruled out": 4 * share}) as cases:
        for seed in seeds:
            agree(seed, cases)
        assert cases["best"] >= 0.95 * cases["all"]


@pytest.mark.parametrize("seeds", [range(900, 916), range(916, 1150)])
def test_bounds_hold_beside_other_rules(any_size, seeds):
    with counting(bounded=len(seeds) // 5, best=len(seeds) // 5) as cases:
        for seed in seeds:
            agree(seed, cases, [("closing", "together", "apart", "quotas", "sizes")[seed % 5]])


@pytest.mark.parametrize("seeds", [range(1200, 1216), range(1216, 1400)])
def test_bounds_hold_if_pricing_is_cut_short(any_size, monkeypatch, seeds):
    monkeypatch.setattr(generation, "GUIDE_NODES", 0)
    monkeypatch.setattr(timetabler, "BOUND_NODES", 0)
    with counting(bounded=len(seeds) // 5) as cases:
        for seed in seeds:
            agree(seed, cases)


def timetables_of_one(problem, enrolment):
    """Each choice of a distinct whole course or none for each request, whatever the other rules say."""
    ways, task_of = [], problem.option_task
    for task in np.flatnonzero(problem.is_request):
        ways.append([()])
        for option in np.flatnonzero(task_of == task):
            is_own = enrolment.config[problem.option_unit] == enrolment.config[problem.option_unit[option]]
            is_further = is_own & ~problem.is_request[task_of] & (problem.slot[task_of] == problem.slot[task])
            parts = [np.flatnonzero(task_of == each) for each in set(task_of[is_further])]
            ways[-1] += itertools.product([option], *parts)
    if math.prod(map(len, ways)) <= MAX_PLANS:
        for picks in itertools.product(*ways):
            used, option = np.array([*itertools.chain(*picks)], int), np.full(problem.num_tasks, NONE)
            if len({enrolment.course[problem.option_unit[pick[0]]] for pick in picks if pick}) == sum(
                map(bool, picks)
            ):
                option[task_of[used]] = used
                if problem.is_usable[used].all():
                    yield label_left_out(problem, option)


@pytest.mark.parametrize("seeds", [range(3000, 3012), range(3012, 3200)])
def test_pricing_finds_and_proves_the_best_of_many_requests(seeds):
    with counting(proven=len(seeds) // 3) as cases:
        for seed in seeds:
            problem = random_timetable(seed, num_people=1, num_courses=6, most_requests=5)
            units, rng = np.arange(problem.num_units), np.random.default_rng(seed)
            pairs = rng.choice(units, (len(units), 2))
            pairs = pairs[pairs[:, 0] != pairs[:, 1]]
            rules = (*problem.side_rules[1:], Clashes(np.repeat(np.arange(len(pairs)), 2), pairs.ravel()))
            rules = [
                replace(r, least=2 * r.least, most=2 * r.least + 3) if isinstance(r, Credits) else r
                for r in rules
            ]
            free = {"min_load": 0 * units, "unit_pool": 0 * problem.unit_pool + NONE, "tier": None}
            problem = replace(problem, side_rules=tuple(rules), min_placed=np.zeros(1, int), **free)
            enrolment = next((r for r in rules if isinstance(r, Enrolment)), Enrolment(*[units] * 4))
            plans = (
                rule_oracle.with_rules(oracle.score(problem, o))
                for o in timetables_of_one(problem, enrolment)
            )
            if full := [plan for plan in plans if plan and plan.is_full]:
                order = Order.of(Goal(OBJECTIVES[seed % 6]), problem)
                timetable.improve(state := bare_search(problem, order))
                assert state.incumbent_rank == best_rank(problem, order, full), seed
                assert tuple(state.bounds) <= state.incumbent_rank, seed
                cases["proven"] += state.is_finished


def test_counts_are_evened_out_among_equal_plans(any_size):
    with counting(proven=10, evener=1) as cases:
        for seed in range(2000, 2060):
            problem = random_timetable(seed, num_people=3)
            if math.prod((np.diff(problem.option_start) + 1).tolist()) > MAX_PLANS // 4:
                continue
            problem = replace(
                problem, dissatisfaction=0 * problem.dissatisfaction, min_placed=np.zeros(3, int)
            )
            plans, order = plans_that_keep_the_rules(problem), Order.of(Goal(), problem)
            if all(plan.is_full for plan in plans):
                best = best_rank(problem, order, plans)
                solutions = [measure(problem, np.array(plan.option, np.int32)) for plan in plans]
                tied = {
                    tuple(sorted(counts_of(problem, s.plan.option))): s
                    for s in solutions
                    if order.rank(s) == best
                }
                option, is_proven = timetable.even_counts(
                    Engine(problem), order, problem.side_rules, tied[min(tied)]
                )
                counts = tuple(sorted(counts_of(problem, option)))
                assert order.rank(measure(problem, option)) == best
                assert counts == max(tied) if is_proven else counts in tied
                cases["proven"] += is_proven
                cases["evener"] += counts > min(tied)


def test_like_people_are_one_type():
    problem = random_timetable(1, num_people=60)
    layout = Layout(problem, problem.side_rules)
    assert layout.arrays.types["people"].sum() == 60 > len(layout.first_person)


def test_a_proof_is_repeatable_and_no_time_still_gives_a_plan():
    problem = random_timetable(3, 300, num_courses=12, most_requests=4)
    rules = tuple(rule for rule in problem.side_rules if isinstance(rule, Enrolment | Clashes))
    problem = replace(problem, min_placed=np.zeros(300, int), min_load=0 * problem.min_load, side_rules=rules)
    order = Order.of(Goal(), problem)
    first, second, hurried = (bare_search(problem, order) for _ in range(3))
    hurried.engine.search = Search(0)
    for state in (first, second, hurried):
        assert timetable.fits(state)
        timetable.improve(state)
    assert first.is_finished and (first.incumbent.plan.option == second.incumbent.plan.option).all()
    assert oracle.score(problem, hurried.incumbent.plan.option) and not hurried.is_finished
