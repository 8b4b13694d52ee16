"""The independent check of a result. It reads the problem's fields, and shares no code with any solver.

A result's prices are the potentials of a flow. If no way of changing a plan has a negative reduced cost,
every cycle of changes costs at least 0, and the plan is optimal (Hu et al., 2023, Lemma 2). The plans that
tie with it differ only where reduced costs are 0, so the next criterion need only be proven there. Prices
are not trusted: wrong ones can only fail the check.
"""

import bisect
import itertools
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.flow.problem import NONE, FlowProblem, Goal
from solvers.flow.result import BLOCKED, REJECTED, Certificate, FlowResult, Plan, Prices
from solvers.search import CheckError, Status, require

__all__ = ["check"]

MAX_CHECKED = 2**61
"""The limit on costs and prices, so that no sum below overflows."""


class Criterion(NamedTuple):
    """The weights of one stage. The checker derives them from the goal for itself."""

    total: int = 0
    cost: int = 0
    moves: int = 0
    blocked: int = 0
    shortfall: int = 0
    level: int | None = None


class Tally(NamedTuple):
    """What a plan amounts to, as counted by the checker."""

    option: Indices
    load: Integers
    pool_load: Integers
    levels: Integers  # every dissatisfaction that counts
    moves: int
    is_full: bool


def check(problem: FlowProblem, goal: Goal, result: FlowResult) -> None:
    """Raise `CheckError` unless each plan keeps the rules and limits and has the criteria that it claims.

    Plans of a Pareto set must not dominate each other. A result with a certificate is proven optimal too,
    or proven to be the best partial plan.
    """
    require(0 <= result.chosen < len(result.plans), "the chosen plan is missing")
    is_set = goal.objective in ("pareto", "pareto3") and result.status != Status.INFEASIBLE
    require(is_set or len(result.plans) == 1, "there is more than one plan")
    for plan in result.plans:
        tally = _check_plan(problem, plan)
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


def _exact_sum(values: np.ndarray) -> int:
    return (int((values >> 32).sum()) << 32) + int((values & 0xFFFFFFFF).sum())


def _may_reject(problem: FlowProblem) -> Mask:
    within = True if problem.max_worst is None else problem.penalty <= problem.max_worst
    return (problem.penalty >= 0) & (problem.pin < 0) & within


def _seat_cost(problem: FlowProblem, unit: np.ndarray, seat: np.ndarray) -> Integers:
    """The cost of each unit's given seat, counted from 0."""
    beyond = seat - problem.capacity[unit]
    first, last = problem.overload_start[unit], problem.overload_start[unit + 1] - 1
    return np.where(beyond < 0, 0, problem.overload_cost[np.clip(first + beyond, first, last)])


def _check_plan(problem: FlowProblem, plan: Plan) -> Tally:
    """Check one plan's rules and claimed criteria. Blocked tasks and missed minimums only clear `is_full`."""
    option = plan.option
    require(option.shape == (problem.num_tasks,), "the plan has the wrong number of tasks")
    _check_tasks(problem, option)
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
    levels = np.append(problem.dissatisfaction[used], problem.penalty[option == REJECTED])
    require(plan.worst == levels.max(initial=0), "the worst dissatisfaction is misreported")
    require(problem.max_worst is None or levels <= problem.max_worst, "max_worst is exceeded")
    require(plan.total == _exact_sum(levels), "the total is misreported")
    cost = _exact_sum(problem.option_cost[used]) + _overload_cost(problem, load)
    require(plan.cost == cost, "the cost is misreported")
    moves = np.count_nonzero(problem.is_move[used]) + np.count_nonzero(problem.was_placed & (option < 0))
    has_minimums = (load >= problem.min_load) | (problem.can_close & (load == 0))
    return Tally(
        option, load, pool_load, levels, int(moves), bool(has_minimums.all() and BLOCKED not in option)
    )


def _check_tasks(problem: FlowProblem, option: Indices) -> None:
    is_own = (problem.option_start[:-1] <= option) & (option < problem.option_start[1:])
    require(is_own | (option == REJECTED) | (option == BLOCKED), "a task has an option that is not its own")
    require(~problem.is_forbidden[option[is_own]], "a forbidden option is used")
    require(~is_own | (problem.pin == NONE) | (problem.pin == option), "a pin is broken")
    require((option != REJECTED) | _may_reject(problem), "a task that must be placed is rejected")


def _overload_cost(problem: FlowProblem, load: Integers) -> int:
    overload = np.maximum(load - problem.capacity, 0)
    unit = np.repeat(np.arange(problem.num_units), overload)
    from_top = np.cumsum(overload)[unit] - np.arange(len(unit))
    return _exact_sum(_seat_cost(problem, unit, load[unit] - from_top))


def _open_options(problem: FlowProblem) -> tuple[Integers, Indices]:
    """The options that the rules and `max_worst` allow, and the task of each."""
    owner = np.repeat(np.arange(problem.num_tasks, dtype=np.int32), np.diff(problem.option_start))
    is_open = ~problem.is_forbidden
    for rule in problem.side_rules:
        is_open[rule.barred] = False
    if problem.max_worst is not None:
        is_open &= problem.dissatisfaction <= problem.max_worst
    if (problem.pin != NONE).any():
        is_open &= (problem.pin[owner] == NONE) | (problem.pin[owner] == np.arange(len(owner)))
    options = np.flatnonzero(is_open)
    return options, owner if len(options) == len(owner) else owner[options]


class Proof:
    """Checks prices stage by stage, and keeps the changes to the plan that tie on all stages so far."""

    def __init__(self, problem: FlowProblem, tally: Tally, is_partial: bool) -> None:
        self._problem, self._tally = problem, tally
        self._placed = np.flatnonzero(tally.option >= 0)
        self._rejectable = _may_reject(problem)
        self._may_leave = self._rejectable | is_partial
        require((tally.option != BLOCKED) | ~self._rejectable, "a task with a penalty is blocked")
        self._options, self._owner = _open_options(problem)
        self._minimum = problem.min_load * ~problem.can_close
        self._lowest = np.zeros_like(tally.load) if is_partial else self._minimum
        self._highest = problem.max_capacity
        self._pool_is_held = np.zeros(problem.num_pools, np.bool_)
        self._group_is_held = np.zeros(problem.num_groups + 1, np.bool_)
        levels = (problem.dissatisfaction, problem.penalty[self._rejectable])
        self._largest = Criterion(
            total=max(int(values.max(initial=0)) for values in levels),
            cost=max(int(values.max(initial=0)) for values in (problem.option_cost, problem.overload_cost)),
            moves=int(problem.is_move.any() or problem.was_placed.any()),
        )

    def drop_levels(self, lowest: int, highest: float) -> None:
        """Rule out a range of dissatisfaction that the plan does without."""
        level, penalty = self._problem.dissatisfaction[self._options], self._problem.penalty
        self._keep((level < lowest) | (level > highest))
        self._may_leave = self._may_leave & ((penalty < lowest) | (penalty > highest))

    def prove(self, criterion: Criterion, prices: Prices) -> None:
        """Show that no remaining change improves the criterion, and keep those that leave it equal."""
        criterion = criterion._replace(
            **{name: 0 for name in ("total", "cost", "moves") if not getattr(self._largest, name)}
        )
        if criterion == Criterion():
            return
        self._require_in_range(criterion, prices)
        self._prove_tasks(criterion, prices)
        self._prove_units(criterion, prices)
        is_full = self._tally.pool_load == self._problem.pool_capacity
        is_fair = (prices.pool == 0) | np.where(prices.pool > 0, is_full, self._tally.pool_load == 0)
        require(is_fair | self._pool_is_held, "a pool's load does not match its price")
        self._pool_is_held |= prices.pool != 0

    def refute(self, cut: Prices | None, worst: int) -> None:
        """Show that no full plan stays below `worst`: by the cut, its tasks need more seats than exist."""
        problem = self._problem
        if cut is None or cut.task is None:
            raise CheckError("The result failed its check: the cut is missing.")
        self._require_in_range(Criterion(), cut, limit=1)
        asked = cut.task.astype(np.int64)
        # An option may add what its task asks above its unit's price, and a group the most of its options.
        above = asked[self._owner] > cut.unit[problem.option_unit[self._options]]
        above &= problem.dissatisfaction[self._options] < worst
        options = self._options[above]
        premium = asked[self._owner[above]] - cut.unit[problem.option_unit[options]]
        group, of_group = problem.option_group[options], np.zeros(problem.num_groups + 1, np.int64)
        np.maximum.at(of_group, group, premium)
        worth = (
            premium[group == NONE].sum()
            + of_group[:NONE].sum()
            + asked[self._may_leave & (problem.penalty < worst) & (asked > 0)].sum()
        )
        most = problem.num_tasks + 1
        per_seat = cut.unit - np.append(cut.pool, 0)[problem.unit_pool]
        worth += per_seat @ np.minimum(np.where(per_seat > 0, self._highest, self._lowest), most)
        worth += np.maximum(cut.pool, 0) @ np.minimum(problem.pool_capacity, most)
        require(asked.sum() > worth, "a smaller worst is not ruled out")

    def _require_in_range(self, criterion: Criterion, prices: Prices, limit: int = MAX_CHECKED // 2) -> None:
        problem = self._problem
        require(prices.unit.shape == problem.capacity.shape, "the units' prices are incomplete")
        require(prices.pool.shape == problem.pool_capacity.shape, "the pools' prices are incomplete")
        require(
            prices.task is None or prices.task.shape == problem.pin.shape, "the tasks' prices are incomplete"
        )
        for values in (prices.unit, prices.pool, prices.task):
            if values is not None and len(values):
                most = 2 * limit if values is prices.task else limit
                require(-most <= int(values.min()) and int(values.max()) <= most, "a price is out of range")
        largest = sum(weight * most for weight, most in zip(criterion[:3], self._largest[:3], strict=True))
        require(largest <= MAX_CHECKED, "a weighted cost is out of range")

    def _prove_tasks(self, criterion: Criterion, prices: Prices) -> None:
        problem, placed = self._problem, self._placed
        used = self._tally.option[placed]
        leaving = self._leaving_cost(criterion)
        value = leaving.copy()
        value[placed] = self._option_value(criterion, prices, used)
        offer = self._option_value(criterion, prices, self._options)
        if problem.num_groups and prices.task is not None:
            group = problem.option_group[used]
            premium = np.zeros(problem.num_groups + 1, np.int64)
            premium[group] = prices.task[placed] - value[placed]
            premium[NONE] = 0
            require((premium[group] >= 0) | self._group_is_held[group], "a group has a negative price")
            self._group_is_held[group] |= premium[group] > 0
            value[placed] += premium[group]
            offer += premium[problem.option_group[self._options]]
        held = value[self._owner]
        require(offer >= held, "a task has a better option")
        require((leaving >= value) | ~self._may_leave, "a task is better left out")
        self._keep(offer == held)
        self._may_leave = self._may_leave & (leaving == value)

    def _option_value(self, criterion: Criterion, prices: Prices, options: np.ndarray) -> Integers:
        problem = self._problem
        which = slice(None) if options is self._options and len(options) == problem.num_options else options
        value = prices.unit[problem.option_unit[which]].astype(np.int64, copy=False)
        amounts: list[np.ndarray] = [problem.dissatisfaction, problem.option_cost, problem.is_move]
        for weight, amount in zip((criterion.total, criterion.cost, criterion.moves), amounts, strict=True):
            if weight:
                value += amount[which] if weight == 1 else weight * amount[which]
        if criterion.level is not None:
            value += problem.dissatisfaction[which] == criterion.level
        return value

    def _leaving_cost(self, criterion: Criterion) -> Integers:
        problem = self._problem
        at_level = problem.penalty == criterion.level if criterion.level is not None else 0
        cost = np.where(self._rejectable, criterion.total * problem.penalty + at_level, criterion.blocked)
        return cost + criterion.moves * problem.was_placed

    def _prove_units(self, criterion: Criterion, prices: Prices) -> None:
        """Seats that cost less than their price must be taken, and those that cost more must not."""
        load = self._tally.load
        per_seat = prices.unit - np.append(prices.pool, 0)[self._problem.unit_pool]
        lowest = self._first_seat(criterion, per_seat)
        highest = self._first_seat(criterion, per_seat + 1)
        require((lowest <= load) & (load <= highest), "a unit's load does not match its price")
        self._lowest, self._highest = lowest, highest

    def _first_seat(self, criterion: Criterion, least: Integers) -> Integers:
        """For each unit, the first seat within its bounds that costs at least so much, by bisection."""
        most = self._problem.num_tasks + 1
        low, high = np.minimum(self._lowest, most), np.minimum(self._highest, most)
        if not criterion.cost and not criterion.shortfall:
            return np.where(least > 0, high, low)
        while len(unit := np.flatnonzero(low < high)):
            seat = (low[unit] + high[unit]) // 2
            cost = criterion.cost * _seat_cost(self._problem, unit, seat)
            is_enough = cost - criterion.shortfall * (seat < self._minimum[unit]) >= least[unit]
            low[unit], high[unit] = (
                np.where(is_enough, low[unit], seat + 1),
                np.where(is_enough, seat, high[unit]),
            )
        return low

    def _keep(self, is_kept: Mask) -> None:
        kept = np.flatnonzero(is_kept)
        self._options, self._owner = self._options[kept], self._owner[kept]
