"""The tie-breaks, against exhaustive enumeration and against each other."""

import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from solvers.flow import Goal, check, make_problem, solve
from solvers.flow.closing import rules_of
from solvers.flow.measures import evaluate, totals_of
from solvers.flow.result import FlowResult, TieProof
from solvers.flow.rules.people import Apart, Quotas, Together
from solvers.flow.rules.timetable import Clashes
from solvers.flow.rules.units import MaxOpen, Sizes
from solvers.flow.ties import solver as ties
from solvers.search import Search, Status
from tests.counting import counting
from tests.instances.campus import campus
from tests.solvers.flow import oracle

OBJECTIVES = ("sum", "sum", "total", "cost", "bottleneck", "leximin", "fair", "pareto", "pareto3")
TIE_BREAKS = ("counts", "totals", "balance", "lottery", None)
SEEDS = [range(20), pytest.param(range(20, 150), marks=pytest.mark.slow)]


def contest(seed, has_rules):
    """A few people with much the same lists and too few seats, so that ties abound."""
    rng = random.Random(seed)
    demands = rng.choice([[1, 1, 1, 1], [1, 1, 1, 1], [2, 2], [2, 2, 1], [1, 2, 2]])
    has_slots, num_people = rng.random() < 0.3, len(demands)
    lists = []
    for demand in demands:
        own = [rng.choice([[0, 1, 2], [0, 1, 2], [0, 1], [0, 2], [1, 2], [1, 0, 2]]) for _ in range(demand)]
        lists += own if has_slots else own[:1] * demand
    person, sizes = np.repeat(np.arange(num_people, dtype=np.int32), demands), list(map(len, lists))
    unit, task = np.concatenate(lists), np.repeat(np.arange(len(lists)), sizes)
    rank = np.concatenate([np.arange(size) for size in sizes])
    pair = person[task] * 3 + unit
    features = {"option_group": pair}
    if rng.random() < 0.3:
        features["option_cost"] = np.array([rng.randint(0, 1) for _ in range(3 * num_people)])[pair]
    if rng.random() < 0.3:
        features["penalty"] = np.full(len(lists), rng.choice([2, 4]))
    if rng.random() < 0.15:
        features |= {"was_placed": np.arange(len(lists)) == 0, "is_move": (task == 0) & (unit != 1)}
    capacity = np.array([rng.randint(1, 2), rng.randint(1, 2), rng.randint(1, 3)])
    if has_rules and rng.random() < 0.25:
        features |= {"min_load": np.minimum(capacity, 2), "can_close": np.ones(3)}
    problem = make_problem(np.cumsum([0, *sizes]), unit, rank // rng.choice([1, 1, 2]), capacity, **features)
    problem = replace(problem, task_person=person)
    if "penalty" not in features and rng.random() < 0.4:
        problem = replace(problem, min_placed=np.zeros(num_people, np.int64))
    if rng.random() < 0.15:
        problem = replace(problem, tier=(np.arange(num_people) != num_people - 1).astype(np.int32))
    return with_rules(problem, rng) if has_rules else problem


def with_rules(problem, rng):
    two, one = np.zeros(2, np.int64), np.ones(1, np.int64)
    people = np.array(sorted(rng.sample(range(problem.num_people), 2)))
    has_trait = np.isin(np.arange(problem.num_people), people)[:, None]
    size = 1 + has_trait[problem.person[problem.option_task], 0]
    rules = [
        Apart(two, people),
        Together(two, people),
        Clashes(two, np.array(rng.sample(range(3), 2))),
        Quotas(has_trait, 0 * one, one == 0, one, 2 * one, 0 * one, rng.randrange(3) * one),
        Sizes(size, np.full(3, 3)),
        MaxOpen(2 * one),
    ]
    pool = {"unit_pool": np.zeros(3, np.int32), "pool_capacity": 9 * one}
    return replace(problem, side_rules=tuple(rng.sample(rules, rng.randint(1, 2))), **pool)


def fates(plan):
    requests = oracle.requests_by_person(plan.problem)
    missed = [sum(plan.option[task] < 0 for task in tasks) for tasks in requests]
    return [(number, oracle.totals_key(plan, [person])) for person, number in enumerate(missed)]


def tie_key(plan, goal):
    return (
        oracle.counts_key(plan),
        oracle.totals_key(plan),
        goal.balance * oracle.balance_key(plan),
        fates(plan),
    )


def solved_with_its_ties(seed, has_rules):
    """The goal, the result, its chosen plan, and every plan that is as good."""
    problem, rng = contest(seed, has_rules), random.Random(-seed)
    goal = Goal(rng.choice(OBJECTIVES), balance=rng.random() < 0.4, break_ties=True)
    is_set = goal.objective.startswith("pareto")
    goal = replace(goal, point=rng.choice([None, 0]) if goal.objective == "pareto" else 0) if is_set else goal
    goal = replace(goal, max_cost=1) if problem.option_cost.any() and rng.random() < 0.4 else goal
    result, plain = solve(problem, goal), solve(problem, replace(goal, break_ties=False))
    check(problem, goal, result)
    assert (result.status, result.bound, len(result.plans)) == (plain.status, plain.bound, len(plain.plans))
    is_partial = result.status == Status.INFEASIBLE

    def key(plan):
        point = (plan.total, plan.cost, plan.worst * (goal.objective == "pareto3")) * (
            goal.point is not None and not is_partial
        )
        return (oracle.partial_key if is_partial else oracle.key)(plan, goal), point

    chosen = oracle.score(problem, result.plan.option)
    least = key(oracle.score(problem, plain.plan.option))
    plans = [
        plan
        for plan in oracle.within_limits(oracle.all_plans(problem, is_partial), goal)
        if key(plan) == least
    ]
    for rule in rules_of(problem):
        plans = [
            plan for plan in plans if not rule.is_broken_by(problem, evaluate(problem, np.array(plan.option)))
        ]
    assert key(chosen) == least, seed
    return goal, result, chosen, plans


@pytest.mark.parametrize("has_rules", [False, True])
@pytest.mark.parametrize("seeds", SEEDS)
def test_a_small_plan_is_the_first_of_all_that_are_as_good(seeds, has_rules):
    with counting(contested=len(seeds) // 4, partial=1) as cases:
        for seed in seeds:
            goal, result, chosen, plans = solved_with_its_ties(seed, has_rules)
            keys = [tie_key(plan, goal) for plan in plans]
            assert (tie_key(chosen, goal), result.ties.unproven) == (min(keys), None), seed
            cases["contested"] += min(keys) != max(keys)
            cases["partial"] += result.status == Status.INFEASIBLE


def is_swap(plan, other):
    """Whether two people of one tier have exchanged at most a unit each, and nothing else has changed."""
    problem = plan.problem
    before, after = (
        {(problem.person[task], problem.option_unit[o]) for task, o in enumerate(each.option) if o >= 0}
        for each in (plan, other)
    )
    lost, won = before - after, after - before
    people = [person for person, _ in lost | won]
    moved = {problem.person[task] for task in np.flatnonzero(np.array(plan.option) != other.option)}
    is_pair = len(moved) == 2 and (problem.tier is None or len(set(problem.tier[list(moved)])) == 1)
    is_one_each = len(lost) == len({person for person, _ in lost}) and set(people) == moved
    changed = np.count_nonzero(np.array(plan.option) != other.option)
    return (
        is_pair and is_one_each and changed == 2 and sorted(u for _, u in lost) == sorted(u for _, u in won)
    )


@pytest.mark.parametrize("seeds", SEEDS)
def test_without_the_integer_model_what_is_claimed_holds(seeds, monkeypatch):
    monkeypatch.setattr(ties, "MAX_EXACT_OPTIONS", -1)
    with counting(unproven=len(seeds) // 4, swaps=len(seeds) // 5) as cases:
        for seed in seeds:
            goal, result, chosen, plans = solved_with_its_ties(seed, has_rules=seed % 3)
            proven, own = TIE_BREAKS.index(result.ties.unproven), tie_key(chosen, goal)
            assert own[:proven] == min(tie_key(plan, goal) for plan in plans)[:proven], seed
            swapped = [plan for plan in plans if is_swap(chosen, plan)]
            assert result.ties.is_swap_free and all(own <= tie_key(plan, goal) for plan in swapped), seed
            cases["unproven"] += proven < 4
            cases["swaps"] += bool(swapped)


def with_options_shuffled(problem, seed):
    """The same problem with other numbers for the units, and each list in another order."""
    rng = np.random.default_rng(seed)
    order, number = (
        np.lexsort((rng.random(problem.num_options), problem.option_task)),
        rng.permutation(problem.num_units),
    )
    capacity = np.empty_like(problem.capacity)
    capacity[number] = problem.capacity
    return make_problem(
        problem.option_start, number[problem.option_unit[order]], problem.dissatisfaction[order], capacity
    )


@pytest.mark.parametrize("objective", ["sum", "bottleneck", "leximin"])
def test_how_each_person_fares_does_not_depend_on_the_order_of_options_or_units(objective):
    problem, outcomes = campus(3000, 60, 10), Counter()
    for seed in range(3):
        shuffled = with_options_shuffled(problem, seed)
        for break_ties in (False, True):
            result = solve(shuffled, Goal(objective, break_ties=break_ties))
            check(shuffled, Goal(objective), result)
            outcomes[break_ties, totals_of(shuffled, result.plan.option).tobytes()] += 1
    assert sorted(break_ties for break_ties, _ in outcomes) == [False, False, False, True]


def test_many_equal_people_with_two_courses_come_out_even_and_in_the_order_of_the_lottery():
    people, courses = 600, 5
    unit = np.tile(np.arange(courses), 2 * people)
    group = np.repeat(np.arange(people), 2 * courses) * courses + unit
    seats = np.array([200, 200, 300, 300, 200])
    problem = make_problem(np.arange(2 * people + 1) * courses, unit, unit, seats, option_group=group)
    problem = replace(problem, task_person=np.repeat(np.arange(people, dtype=np.int32), 2))
    result = solve(problem, Goal(break_ties=True))
    check(problem, Goal(), result)
    assert totals_of(problem, result.plan.option).tolist() == [3] * 100 + [4] * 300 + [5] * 200
    assert (result.ties.unproven, result.ties.is_swap_free) == ("totals", True)


def test_where_few_could_gain_they_get_their_swaps(monkeypatch):
    """Everyone has a unit to themselves, but for the first and the last, who are also kept apart."""
    people = 100
    unit = np.concatenate([[0, people], np.arange(1, people - 1), [0, people]])
    start = np.concatenate([[0], np.arange(2, people + 1), [people + 2]])
    problem = make_problem(start, unit, (unit >= people).astype(np.int64), np.ones(people + 1))
    problem = replace(problem, side_rules=(Apart(np.zeros(2, np.int64), np.array([0, people - 1])),))
    last_wins = evaluate(problem, np.array([1, *range(2, people + 1)], np.int32))
    monkeypatch.setattr(ties, "ROUND_OPTIONS", 0)
    result = ties.break_ties(
        problem, Goal(break_ties=True), FlowResult(Status.FEASIBLE, (last_wins,)), Search()
    )
    assert totals_of(problem, result.plan.option).tolist() == [0] * (people - 1) + [1]
    assert result.ties == TieProof("totals", is_swap_free=True)
