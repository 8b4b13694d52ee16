"""The independent check of a result. It reads the problem's fields, and shares no code with any solver."""

import bisect
import itertools
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers
from solvers.flow.problem import NONE, FlowProblem, Goal
from solvers.flow.proof import Criterion, People, Proof, Tally, cost_of_seat, may_reject
from solvers.flow.result import BLOCKED, REJECTED, UNFILLED, Certificate, FlowResult, Plan
from solvers.search import CheckError, Status, require

__all__ = ["check"]


class _Fairest(NamedTuple):
    """A stage that serves a tier's worst-off: by its worst alone, or by every level."""

    tier: int | None
    by_levels: bool


def check(problem: FlowProblem, goal: Goal, result: FlowResult) -> None:
    """Raise `CheckError` unless each plan keeps the rules and limits and has the criteria that it claims.

    Plans of a Pareto set must not dominate each other. A result with a certificate is proven optimal too,
    or proven to be the best partial plan. Under `fair`, a certificate ends at the first personal totals of
    people with several requests.
    """
    require(0 <= result.chosen < len(result.plans), "the chosen plan is missing")
    is_set = goal.objective in ("pareto", "pareto3") and not result.status.is_partial
    require(is_set or len(result.plans) == 1, "there is more than one plan")
    people = People(problem)
    for plan in result.plans:
        tally = _check_plan(problem, people, plan)
        _check_status(goal, result, plan, tally)
    if is_set:
        _check_set(goal, result)
        return
    if not result.status.is_partial:
        _check_bound(goal, people, result, tally)
    if result.certificate:
        _prove(problem, goal, people, result, tally, result.certificate)


def _check_status(goal: Goal, result: FlowResult, plan: Plan, tally: Tally) -> None:
    is_partial = result.status.is_partial
    require(tally.is_full or is_partial, "a task is blocked or a minimum is missed")
    require(not (tally.is_full and is_partial), f"a full plan is called {result.status.value}")
    require(plan.is_proven or result.status != Status.OPTIMAL, "a plan that is not proven is called optimal")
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


def _check_bound(goal: Goal, people: People, result: FlowResult, tally: Tally) -> None:
    plan, moved = result.plan, goal.move_penalty * tally.moves
    first: Fraction | int = {
        "sum": plan.total + goal.cost_weight * plan.cost + moved,
        "total": Fraction(plan.total + moved),
        "cost": Fraction(plan.cost + moved),
        "fair": Fraction(int(((plan.option < 0) & people.is_request).sum())),
    }.get(goal.objective, plan.worst)
    require(result.bound is not None and result.bound <= first, "the bound is missing or above the plan")
    require(result.status != Status.OPTIMAL or result.bound == first, "an optimal plan is above its bound")
    if result.least_unfilled is not None:
        unfilled = np.count_nonzero(plan.option == UNFILLED)
        require(result.least_unfilled <= unfilled, "the bound on unfilled requests is above the plan")


def _prove(
    problem: FlowProblem,
    goal: Goal,
    people: People,
    result: FlowResult,
    tally: Tally,
    certificate: Certificate,
) -> None:
    is_partial = result.status.is_partial
    proof = Proof(problem, people, tally, is_partial)
    stages, cuts = list(certificate.stages), [*certificate.tier_cuts, certificate.cut]

    def prove(criterion: Criterion) -> None:
        if not stages:
            raise CheckError("The result failed its check: the certificate does not cover every criterion.")
        proof.prove(criterion, stages.pop(0))

    for stage in _stages(problem, goal, people, is_partial):
        if isinstance(stage, Criterion):
            prove(stage)
            continue
        levels = tally.level[(tally.level >= 0) & people.within(stage.tier)]
        worst = int(levels.max(initial=0))
        proof.drop_levels(worst + 1, math.inf, stage.tier)  # also for a tier that has nothing
        if stage.by_levels:
            above = worst
            for level in np.unique(levels)[::-1].tolist():
                proof.drop_levels(level + 1, above, stage.tier)
                prove(Criterion(level=level, tier=stage.tier))
                above = level - 1
        else:
            cut = cuts.pop(0) if cuts else None
            if worst > 0:
                proof.refute(cut, worst, stage.tier)
    require(not stages, "the certificate has more stages than there are criteria")


def _stages(
    problem: FlowProblem, goal: Goal, people: People, is_partial: bool
) -> Iterator[Criterion | _Fairest]:
    """The order of plans, up to the first stage that prices cannot prove."""
    last, objective = int(people.tier.max(initial=0)), "sum" if is_partial else goal.objective
    penalty, weight = goal.move_penalty, goal.cost_weight
    tiers = [*range(last), None]  # the last tier's additive criteria count everybody
    if is_partial:
        yield from (Criterion(blocked=1, tier=tier) for tier in tiers)
        yield Criterion(shortfall=1)
    for number, tier in enumerate(tiers):
        own, by_cost = number if last else None, Criterion(cost=1, moves=penalty, tier=tier)
        if people.is_optional.any():
            yield Criterion(unfilled=1, tier=tier)
        if objective == "fair":
            yield Criterion(unfilled=1, rejected=1, tier=tier)
            if (most := int(people.count(people.is_request & people.within(own)).max(initial=0))) > 1:
                if (people.is_request & (people.is_optional | may_reject(problem))).any():
                    yield from (Criterion(fewer_than=count + 1, tier=own) for count in range(most))
                return
        if objective in ("bottleneck", "leximin", "fair"):
            yield _Fairest(own, by_levels=objective != "bottleneck")
        if objective == "total":
            yield from (Criterion(total=1, moves=penalty, tier=tier), Criterion(cost=1, tier=tier))
        elif objective == "cost":
            yield from (by_cost, Criterion(total=1, tier=tier))
        elif objective in ("leximin", "fair"):
            yield by_cost
        else:
            yield Criterion(weight.denominator, weight.numerator, weight.denominator * penalty, tier=tier)
    yield Criterion(moves=1)


def _exact_sum(values: np.ndarray) -> int:
    return (int((values >> 32).sum()) << 32) + int((values & 0xFFFFFFFF).sum())


def _check_plan(problem: FlowProblem, people: People, plan: Plan) -> Tally:
    """Check one plan's rules and claimed criteria. Blocked tasks and missed minimums only clear `is_full`."""
    option = plan.option
    require(option.shape == (problem.num_tasks,), "the plan has the wrong number of tasks")
    _check_tasks(problem, people, option)
    used = option[option >= 0]
    load = np.bincount(problem.option_unit[used], minlength=problem.num_units)
    require(load <= problem.max_capacity, "a unit is above its maximum capacity")
    pool_load = np.bincount(
        problem.unit_pool[problem.option_unit[used]] + 1, minlength=problem.num_pools + 1
    )[1:]
    require(pool_load <= problem.pool_capacity, "a pool is above its capacity")
    groups = problem.option_group[used]
    require(np.diff(np.sort(groups[groups != NONE])) > 0, "two options of one group are used")
    for rule in problem.side_rules:
        require(not rule.is_broken_by(problem, plan), f"it breaks {rule.name}")
    level = np.where(option == REJECTED, problem.penalty, -1)
    level[option >= 0] = problem.dissatisfaction[used]
    levels = level[level >= 0]
    require(plan.worst == levels.max(initial=0), "the worst dissatisfaction is misreported")
    require(problem.max_worst is None or levels <= problem.max_worst, "max_worst is exceeded")
    require(plan.total == _exact_sum(levels), "the total is misreported")
    cost = _exact_sum(problem.option_cost[used]) + _overload_cost(problem, load)
    require(plan.cost == cost, "the cost is misreported")
    moves = np.count_nonzero(problem.is_move[used]) + np.count_nonzero(problem.was_placed & (option < 0))
    has_minimums = (load >= problem.min_load) | (problem.can_close & (load == 0))
    require(has_minimums | ~problem.can_close, "a unit that can close runs below its minimum")
    is_short = not has_minimums.all() or any(rule.shortfall(problem, plan) for rule in problem.side_rules)
    return Tally(option, load, pool_load, level, int(moves), not is_short and BLOCKED not in option)


def _check_tasks(problem: FlowProblem, people: People, option: Indices) -> None:
    is_own = (problem.option_start[:-1] <= option) & (option < problem.option_start[1:])
    require(is_own | ((option >= UNFILLED) & (option < 0)), "a task has an option that is not its own")
    require(~problem.is_forbidden[option[is_own]], "a forbidden option is used")
    require(~is_own | (problem.pin == NONE) | (problem.pin == option), "a pin is broken")
    require((option != REJECTED) | may_reject(problem), "a task that must be placed is rejected")
    require((option != UNFILLED) | people.is_optional, "a task that must be placed is unfilled")
    if people.is_optional.any():
        allowed = np.minimum(people.count(people.is_optional & (option < 0)), people.spare)
        require(
            people.count(option == UNFILLED) == allowed, "a person has the wrong number of unfilled requests"
        )


def _overload_cost(problem: FlowProblem, load: Integers) -> int:
    overload = np.maximum(load - problem.capacity, 0)
    unit = np.repeat(np.arange(problem.num_units), overload)
    from_top = np.cumsum(overload)[unit] - np.arange(len(unit))
    return _exact_sum(cost_of_seat(problem, unit, load[unit] - from_top))
