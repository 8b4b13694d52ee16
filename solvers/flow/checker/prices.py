"""Proofs from prices.

If no way of changing a plan is cheaper than the prices say, every cycle of changes costs at least 0, and
the plan is optimal (Hu et al., 2023, Lemma 2). The plans that tie with it are those that differ only where
the prices are indifferent, so the next criterion need only be proven there. Prices are not trusted: wrong
ones can only fail the check.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.flow.checker.plans import Tally, may_reject, require, step_cost
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.result import BLOCKED, Prices
from solvers.search import CheckError

LIMIT = 2**61
"""On costs and prices, so that no sum below overflows."""


class Criterion(NamedTuple):
    total: int = 0
    cost: int = 0
    moves: int = 0
    blocked: int = 0
    shortfall: int = 0
    level: int | None = None


def _open_options(problem: FlowProblem) -> tuple[Integers, Indices]:
    """The options that the rules and `max_worst` allow, and the task of each."""
    owner = np.repeat(np.arange(problem.num_tasks, dtype=np.int32), np.diff(problem.option_start))
    is_open = ~problem.is_forbidden
    if problem.max_worst is not None:
        is_open &= problem.dissatisfaction <= problem.max_worst
    if (problem.pin != NONE).any():
        is_open &= (problem.pin[owner] == NONE) | (problem.pin[owner] == np.arange(len(owner)))
    options = np.flatnonzero(is_open)
    return options, owner if len(options) == len(owner) else owner[options]


class Proof:
    """The ways in which a plan may still change: options, leaving, and loads of groups, units and pools."""

    def __init__(self, problem: FlowProblem, tally: Tally, is_partial: bool) -> None:
        self._problem, self._tally = problem, tally
        self._placed = np.flatnonzero(tally.option >= 0)
        self._rejectable = may_reject(problem)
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
        """Show that no full plan stays below `worst`: its tasks would ask more than all seats are worth."""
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

    def _require_in_range(self, criterion: Criterion, prices: Prices, limit: int = LIMIT // 2) -> None:
        problem = self._problem
        require(prices.unit.shape == problem.capacity.shape, "the units' prices are incomplete")
        require(prices.pool.shape == problem.pool_capacity.shape, "the pools' prices are incomplete")
        require(
            prices.task is None or prices.task.shape == problem.pin.shape, "the tasks' prices are incomplete"
        )
        for values in (prices.unit, prices.pool, prices.task):
            if values is not None and len(values):
                room = 2 * limit if values is prices.task else limit
                require(-room <= int(values.min()) and int(values.max()) <= room, "a price is out of range")
        largest = sum(weight * most for weight, most in zip(criterion[:3], self._largest[:3], strict=True))
        require(largest <= LIMIT, "a weighted cost is out of range")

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
            cost = criterion.cost * step_cost(self._problem, unit, seat)
            is_enough = cost - criterion.shortfall * (seat < self._minimum[unit]) >= least[unit]
            low[unit], high[unit] = (
                np.where(is_enough, low[unit], seat + 1),
                np.where(is_enough, seat, high[unit]),
            )
        return low

    def _keep(self, is_kept: Mask) -> None:
        kept = np.flatnonzero(is_kept)
        self._options, self._owner = self._options[kept], self._owner[kept]
