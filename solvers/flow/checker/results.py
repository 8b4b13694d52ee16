"""Whether a whole result is what its status says."""

import bisect
import itertools
import math
from fractions import Fraction

import numpy as np

from solvers.flow.checker.plans import Tally, check_plan, require
from solvers.flow.checker.prices import Criterion, Proof
from solvers.flow.problem import FlowProblem, Goal
from solvers.flow.result import Certificate, FlowResult, Plan
from solvers.search import Status


def check(problem: FlowProblem, goal: Goal, result: FlowResult) -> None:
    """Raise `CheckError` unless each plan keeps the rules and limits and has the criteria that it claims.

    Plans of a Pareto set must not dominate each other. A result with a certificate is proven optimal too,
    or proven to be the best partial plan.
    """
    require(0 <= result.chosen < len(result.plans), "the chosen plan is missing")
    is_set = goal.objective in ("pareto", "pareto3") and result.status != Status.INFEASIBLE
    require(is_set or len(result.plans) == 1, "there is more than one plan")
    for plan in result.plans:
        tally = check_plan(problem, plan)
        _check_status(goal, result, plan, tally)
    if is_set:
        _check_set(goal, result)
        return
    if result.status != Status.INFEASIBLE:
        _check_bound(goal, result, tally)
    if result.certificate:
        _prove(problem, goal, result, tally, result.certificate)


def _check_status(goal: Goal, result: FlowResult, plan: Plan, tally: Tally) -> None:
    is_infeasible = result.status == Status.INFEASIBLE
    require(tally.is_full or is_infeasible, "a task is blocked or a minimum load is missed")
    require(not (tally.is_full and is_infeasible), "a full plan is called infeasible")
    require(plan.is_proven or result.status != Status.OPTIMAL, "a plan that is not proven is called optimal")
    if not is_infeasible or result.least_total is not None or result.least_cost is not None:
        require(goal.max_total is None or plan.total <= goal.max_total, "max_total is exceeded")
        require(goal.max_cost is None or plan.cost <= goal.max_cost, "max_cost is exceeded")


def _check_set(goal: Goal, result: FlowResult) -> None:
    points = [
        (plan.worst if goal.objective == "pareto3" else 0, plan.total, plan.cost) for plan in result.plans
    ]
    require(all(a < b for a, b in itertools.pairwise(points)), "the plans are not in rising order")
    staircase: list[tuple[int, int]] = []  # of the points so far: rising in total, falling in cost
    for _, total, cost in points:
        place = end = bisect.bisect_right(staircase, (total, cost))
        require(place == 0 or staircase[place - 1][1] > cost, "one plan dominates another")
        while end < len(staircase) and staircase[end][1] >= cost:
            end += 1
        staircase[place:end] = [(total, cost)]
    if goal.point is None and not goal.move_penalty:
        sums = [total + goal.cost_weight * cost for _, total, cost in points]
        require(sums[result.chosen] == min(sums), "the chosen plan is not the best by sum")


def _check_bound(goal: Goal, result: FlowResult, tally: Tally) -> None:
    plan, moved = result.plan, goal.move_penalty * tally.moves
    first: Fraction | int = {
        "sum": plan.total + goal.cost_weight * plan.cost + moved,
        "total": Fraction(plan.total + moved),
        "cost": Fraction(plan.cost + moved),
    }.get(goal.objective, plan.worst)
    require(result.bound is not None and result.bound <= first, "the bound is missing or above the plan")
    require(result.status != Status.OPTIMAL or result.bound == first, "an optimal plan is above its bound")


def _prove(
    problem: FlowProblem, goal: Goal, result: FlowResult, tally: Tally, certificate: Certificate
) -> None:
    is_partial, worst = result.status == Status.INFEASIBLE, result.plan.worst
    criteria = _criteria(goal, tally, is_partial)
    require(len(criteria) == len(certificate.stages), "the certificate does not cover every criterion")
    proof, above = Proof(problem, tally, is_partial), math.inf
    if goal.objective == "bottleneck" and not is_partial:
        proof.drop_levels(worst + 1, above)
        if worst > 0:
            proof.refute(certificate.cut, worst)
    for criterion, prices in zip(criteria, certificate.stages, strict=True):
        if criterion.level is not None:
            proof.drop_levels(criterion.level + 1, above)
            above = criterion.level - 1
        proof.prove(criterion, prices)


def _criteria(goal: Goal, tally: Tally, is_partial: bool) -> list[Criterion]:
    penalty, weight = goal.move_penalty, goal.cost_weight
    by_sum = Criterion(weight.denominator, weight.numerator, weight.denominator * penalty)
    if is_partial:
        criteria = [Criterion(blocked=1), Criterion(shortfall=1), by_sum]
    elif goal.objective == "total":
        criteria = [Criterion(total=1, moves=penalty), Criterion(cost=1)]
    elif goal.objective == "cost":
        criteria = [Criterion(cost=1, moves=penalty), Criterion(total=1)]
    elif goal.objective == "leximin":
        levels = np.unique(tally.levels)[::-1].tolist()
        criteria = [*(Criterion(level=level) for level in levels), Criterion(cost=1, moves=penalty)]
    else:
        criteria = [by_sum]
    return [*criteria, Criterion(moves=1)]
