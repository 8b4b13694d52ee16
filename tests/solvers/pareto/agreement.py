"""Whether a result of `solvers.pareto` is what trying every plan gives."""

import itertools
from dataclasses import replace
from fractions import Fraction

import numpy as np

from solvers import flow
from solvers.flow.measures import evaluate
from solvers.flow.result import BLOCKED, REJECTED
from solvers.search import Status
from tests.solvers.flow import oracle


def assert_agrees(problem, goal, plans=None):
    """Solves, compares and returns the result."""
    result = flow.solve(problem, goal)
    flow.check(problem, goal, result)
    plans = oracle.all_plans(problem) if plans is None else plans
    scores = [oracle.score(problem, plan.option) for plan in result.plans]
    assert [(s.worst, s.total, s.cost) for s in scores] == [(p.worst, p.total, p.cost) for p in result.plans]
    assert all(plan.is_proven for plan in result.plans)
    allowed = oracle.within_limits(plans, goal)
    assert result.status == (Status.OPTIMAL if allowed else Status.INFEASIBLE)
    if not plans:
        assert result.least_total is None and result.least_cost is None
        _assert_best_partial(problem, goal, scores[0])
    elif not allowed:
        _assert_explained(problem, goal, result, plans, scores[0])
    elif goal.objective.startswith("pareto"):
        allowed = oracle.in_the_running(allowed, goal)
        assert set(scores) <= set(allowed)
        _assert_front(goal, result, allowed, scores)
    else:
        assert scores[0] in allowed
        best = min(oracle.key(plan, goal) for plan in allowed)
        assert oracle.key(scores[0], goal) == best
        assert result.bound == _headline(scores[0], goal)
    return result


def assert_claims_are_true(problem, goal, result, allowed):
    """Whatever a search that was stopped calls proven, is so."""
    scores = [oracle.score(problem, plan.option) for plan in result.plans]
    assert oracle.within_limits(scores, goal) == scores
    if result.status.is_partial:
        assert not allowed or result.status == Status.UNDECIDED
    elif goal.objective.startswith("pareto"):
        rivals = oracle.in_the_running(allowed, goal)
        whole = set(oracle.front((p.worst, p.total, p.cost)[goal.objective == "pareto" :] for p in rivals))
        proven = {
            (p.worst, p.total, p.cost)[goal.objective == "pareto" :] for p in result.plans if p.is_proven
        }
        assert proven == whole if result.status == Status.OPTIMAL else proven <= whole
    else:
        best = min(allowed, key=lambda plan: oracle.key(plan, goal))
        assert result.bound <= _headline(best, goal)
        assert result.status == Status.FEASIBLE or oracle.key(scores[0], goal) == oracle.key(best, goal)


def keeps_rules(problem, score):
    plan = evaluate(problem, np.array(score.option, np.int32))
    return not any(rule.is_broken_by(problem, plan) for rule in problem.side_rules)


def _headline(plan, goal):
    """The objective's first criterion, over everybody."""
    everybody = plan._replace(problem=replace(plan.problem, tier=None, min_placed=None))
    return plan.worst if goal.objective == "leximin" else oracle.key(everybody, goal)[0]


def _assert_front(goal, result, allowed, scores):
    def point(plan):
        return (plan.worst, plan.total, plan.cost)[goal.objective == "pareto" :]

    points = oracle.front(map(point, allowed))
    assert [point(plan) for plan in result.plans] == points
    assert result.gap is None and result.bound is None
    assert [plan.is_supported for plan in result.plans] == [is_supported(p, points) for p in points]
    chosen = scores[result.chosen]
    if goal.point is None:
        rivals = [plan for plan in allowed if point(plan) in points]
        sums = [(plan.total + goal.cost_weight * plan.cost, plan.moves) for plan in (chosen, *rivals)]
        assert sums[0] == min(sums)
    else:
        assert result.chosen == goal.point
        assert chosen.moves == min(plan.moves for plan in allowed if point(plan) == point(chosen))


def is_supported(point, points):
    """Fourier-Motzkin: whether some weights of at least 1 make no other point better."""
    size = len(point)
    rows = {(*(b - a for a, b in zip(point, other, strict=True)), 0) for other in points}
    rows |= {(*(int(i == j) for j in range(size)), -1) for i in range(size)}
    for axis in range(size):
        rising, falling = [r for r in rows if r[axis] > 0], [r for r in rows if r[axis] < 0]
        rows = {r for r in rows if r[axis] == 0} | {
            tuple(Fraction(a, up[axis]) - Fraction(b, down[axis]) for a, b in zip(up, down, strict=True))
            for up, down in itertools.product(rising, falling)
        }
    return all(row[-1] >= 0 for row in rows)


def _assert_explained(problem, goal, result, plans, partial):
    by_cost = [p.total for p in plans if goal.max_cost is None or p.cost <= goal.max_cost]
    by_total = [p.cost for p in plans if goal.max_total is None or p.total <= goal.max_total]
    least = min(by_cost, default=None), min(by_total, default=None)
    pair = min((plan.total, plan.cost) for plan in plans)
    assert (result.least_total, result.least_cost) == (pair if least == (None, None) else least)
    _assert_best_partial(problem, goal, partial)


def _assert_best_partial(problem, goal, partial):
    allowed = [
        plan for plan in oracle.within_limits(_partial_plans(problem), goal) if keeps_rules(problem, plan)
    ]
    assert partial in allowed
    assert oracle.partial_key(partial, goal) == min(oracle.partial_key(plan, goal) for plan in allowed)


def _partial_plans(problem):
    """Unlike the oracle's, these may block a task that has a penalty."""
    plans = []
    for plan in oracle.all_plans(problem, partial=True):
        ways = [(REJECTED, BLOCKED) if option == REJECTED else (option,) for option in plan.option]
        plans += (
            [plan]
            if REJECTED not in plan.option
            else [oracle.score(problem, o) for o in itertools.product(*ways)]
        )
    return plans
