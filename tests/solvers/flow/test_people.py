"""Unfilled requests, followers, tiers, `fair` and the flow's tie-breaks, against exhaustive enumeration."""

import itertools
import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from solvers.flow import FlowResult, Goal, check, make_problem
from solvers.flow.engine import Engine, measure
from solvers.flow.evenness import balance, even_counts, even_levels
from solvers.flow.measures import evaluate
from solvers.flow.order import Order, Totals
from solvers.flow.result import BLOCKED, UNFILLED
from solvers.search import CheckError, Status
from tests.counting import counting
from tests.instances import flow_shapes
from tests.instances.campus import campus
from tests.solvers.flow import oracle
from tests.solvers.flow.agreement import OBJECTIVES

SEEDS = [range(70), pytest.param(range(70, 800), marks=pytest.mark.slow)]


def random_case(seed, objectives=(*OBJECTIVES, "fair")):
    """A problem with people, a goal, its order, and all the plans that this order ranks."""
    rng = random.Random(seed)
    problem = oracle.random_problem(seed, oracle.FLOW_FEATURES, max_units=3, min_tasks=3)
    problem = oracle.with_people(problem, seed, max_tasks=5)
    weight = rng.choice([Fraction(1), Fraction(0), Fraction(2, 3)])
    goal = Goal(rng.choice(objectives), weight, move_penalty=rng.choice([0, 0, 2]))
    if plans := oracle.all_plans(problem):
        return problem, goal, Order.of(goal, problem), plans
    return problem, goal, Order.of_partial(goal, problem), oracle.all_plans(problem, partial=True)


def certified(goal, order, solution, option):
    """The result that claims a plan to be the best, with a solution's certificate."""
    problem, plan = solution.problem, oracle.score(solution.problem, option)
    moved = goal.move_penalty * plan.moves
    first = {
        "sum": plan.total + goal.cost_weight * plan.cost + moved,
        "total": plan.total + moved,
        "cost": plan.cost + moved,
        "fair": int(((np.array(option) < 0) & problem.is_request).sum()),
    }.get(goal.objective, plan.worst)
    status = Status.INFEASIBLE if order.is_partial else Status.OPTIMAL
    plans = (evaluate(problem, np.array(option, np.int32)),)
    return FlowResult(status, plans, bound=first, certificate=solution.certificate)


@pytest.mark.parametrize("seeds", SEEDS)
def test_the_flow_is_first_in_the_order_and_only_that_is_certified(seeds):
    with counting(full=20, partial=10, tiers=15, unfilled=15, refused=70) as cases:
        for seed in seeds:
            problem, goal, order, plans = random_case(seed)
            key = oracle.partial_key if order.is_partial else oracle.key
            ranks = [order.rank(measure(problem, np.array(plan.option, np.int32))) for plan in plans]
            keys = [key(plan, goal) for plan in plans]
            places = range(len(plans))
            assert sorted(places, key=ranks.__getitem__) == sorted(places, key=keys.__getitem__), seed
            solution = order.minimise(Engine(problem))
            exact = solution.num_exact
            assert exact == len(order.stages) or isinstance(order.stages[exact], Totals)
            least = order.rank(solution)[:exact]
            assert least == min(ranks)[:exact], seed
            check(problem, goal, certified(goal, order, solution, solution.plan.option))
            worse = sorted(
                (rank, plan.option) for rank, plan in zip(ranks, plans, strict=True) if rank[:exact] > least
            )
            for _, option in worse[:3]:
                with pytest.raises(CheckError):
                    check(problem, goal, certified(goal, order, solution, option))
                cases["refused"] += 1
            cases["partial" if order.is_partial else "full"] += 1
            cases["tiers"] += problem.num_tiers > 1
            cases["unfilled"] += UNFILLED in solution.plan.option


def level_of_arcs(face):
    return np.maximum(face.criteria.level.of(face.network.arcs.choice), 0)


@pytest.mark.parametrize("seeds", SEEDS)
def test_the_tie_breaks_are_exact_and_keep_the_certificate(seeds):
    with counting(counts=1, levels=1, balance=1) as cases:
        for seed in seeds:
            problem, goal, _, _ = random_case(seed, ["sum", "bottleneck"])
            alike = problem.option_unit + problem.option_task.astype(np.int64) % 3  # so that swaps tie
            problem = replace(problem, dissatisfaction=alike * (seed % 3 > 0), max_worst=None)
            if seed % 2:
                problem = replace(problem, task_person=None, is_follower=None, min_placed=None, tier=None)
            full = oracle.all_plans(problem)
            order, key = (Order.of, oracle.key) if full else (Order.of_partial, oracle.partial_key)
            order, plans = order(goal, problem), full or oracle.all_plans(problem, partial=True)
            solution = order.minimise(Engine(problem))
            best = key(oracle.score(problem, solution.plan.option), goal)
            tied, face = [plan for plan in plans if key(plan, goal) == best], solution.face
            steps = [("counts", even_counts, oracle.counts_key), ("balance", balance, oracle.balance_key)]
            if seed % 2:
                steps.insert(
                    1, ("levels", lambda face: even_levels(face, level_of_arcs(face)), oracle.totals_key)
                )
            for name, step, tie_key in steps:
                step(face)
                values = [tie_key(plan) for plan in tied]
                tied = [plan for plan, value in zip(tied, values, strict=True) if value == min(values)]
                assert tie_key(oracle.score(problem, face.plan())) == min(values), (seed, name)
                cases[name] += len(tied) < len(values)
            assert tuple(face.plan()) in {plan.option for plan in tied}, seed
            check(problem, goal, certified(goal, order, solution, face.plan()))


@pytest.mark.parametrize("values", ["rank", "wide"])
def test_even_levels_agree_with_a_stage_for_each_level(values):
    problem = campus(3000, 60, 5, values)
    problem = replace(problem, dissatisfaction=problem.dissatisfaction // (1 if values == "rank" else 12))
    order = Order.of(Goal())
    face = order.minimise(Engine(problem)).face
    face.narrow()
    before, slow = face.plan(), face.copy()
    even_levels(face, level_of_arcs(face))
    for level in np.unique(level_of_arcs(slow))[::-1].tolist():
        slow.minimise_costs(
            slow.criteria.costs(slow.network, replace(order.stages[-1], moves=0, level=level))
        )
        slow.hold()
    found, expected, first = (
        np.sort(problem.dissatisfaction[plan]) for plan in (face.plan(), slow.plan(), before)
    )
    assert (found == expected).all()
    assert (found != first).any()
    assert order.rank(measure(problem, face.plan())) == order.rank(measure(problem, before))


@pytest.mark.parametrize(
    ("option", "fault"),
    [
        ([UNFILLED, UNFILLED, 2], "number of unfilled"),
        ([0, 1, UNFILLED], "is unfilled"),
        ([0, BLOCKED, 2], "number of unfilled"),
    ],
)
def test_the_checker_counts_unfilled_requests(option, fault):
    problem = make_problem(np.arange(4), np.arange(3), np.zeros(3), np.ones(3))
    problem = replace(problem, task_person=np.array([0, 0, 1], np.int32), min_placed=np.array([1, 1]))
    result = FlowResult(Status.FEASIBLE, (evaluate(problem, np.array(option, np.int32)),), bound=Fraction(0))
    with pytest.raises(CheckError, match=fault):
        check(problem, Goal(), result)


@pytest.mark.parametrize("objective", ["sum", "bottleneck", "leximin", "fair"])
@pytest.mark.parametrize("size", [1200, pytest.param(12_000, marks=pytest.mark.slow)])
def test_larger_problems_are_certified(objective, size):
    """Only these are large enough for thin cores and for scaling."""
    rng = np.random.default_rng(size)
    for shape, is_partial in itertools.product(
        (flow_shapes.every_feature, flow_shapes.shared_groups), (0, 1)
    ):
        problem = shape(size, "wide" if objective in ("sum", "bottleneck") else "rank", 0)
        most = problem.capacity * (8, 1)[is_partial] // 10
        problem = replace(
            problem,
            capacity=most - 5,
            max_capacity=most,
            min_load=np.minimum(problem.min_load, most // 2),
            task_person=np.arange(size, dtype=np.int32) // 2,
            penalty=np.repeat(problem.penalty[::2], 2),
            min_placed=rng.integers(0, 2, size // 2),
            tier=rng.integers(0, 3, size // 2, np.int32),
        )
        goal = Goal(objective)
        order = (Order.of_partial if is_partial else Order.of)(goal, problem)
        solution = order.minimise(Engine(problem))
        assert (solution.blocked > 0) == is_partial
        assert UNFILLED in solution.plan.option
        check(problem, goal, certified(goal, order, solution, solution.plan.option))


def test_leximin_is_certified_when_a_tier_gets_nothing_and_would_rather_not_move():
    arrays = (np.array(each) for each in ([0, 1, 2], [0, 0], [0, 1], [1]))
    problem = replace(
        make_problem(*arrays),
        was_placed=np.array([False, True]),
        task_person=np.array([0, 1], np.int32),
        min_placed=np.array([1, 0]),
        tier=np.array([0, 1], np.int32),
    )
    goal = Goal("leximin")
    order = Order.of(goal, problem)
    solution = order.minimise(Engine(problem))
    assert solution.plan.option.tolist() == [0, UNFILLED]
    check(problem, goal, certified(goal, order, solution, solution.plan.option))
