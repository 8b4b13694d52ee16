"""The checker's test of a certificate. It reads the problem's fields, and shares no code with any solver.

A result's prices are the potentials of a flow. If no way of changing a plan has a negative reduced cost,
every cycle of changes costs at least 0, and the plan is optimal (Hu et al., 2023, Lemma 2). The plans that
tie with it differ only where reduced costs are 0, so the next criterion need only be proven there. Prices
are not trusted: wrong ones can only fail the check.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.result import BLOCKED, Prices
from solvers.search import CheckError, require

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
    unfilled: int = 0
    rejected: int = 0
    fewer_than: int = 0
    tier: int | None = None


class Tally(NamedTuple):
    """What a plan amounts to, as counted by the checker."""

    option: Indices
    load: Integers
    pool_load: Integers
    level: Integers  # each task's dissatisfaction, or -1 if it has none
    moves: int
    is_full: bool


class People:
    """Who each task belongs to, and what each person needs."""

    def __init__(self, problem: FlowProblem) -> None:
        tasks = problem.num_tasks
        self.person = np.arange(tasks) if problem.task_person is None else problem.task_person
        self.size = int(self.person.max(initial=-1)) + 1
        self.is_request = np.ones(tasks, np.bool_) if problem.is_follower is None else ~problem.is_follower
        self.is_free = self.is_request & (problem.pin < 0)
        self.tier = np.zeros(tasks, np.int8) if problem.tier is None else problem.tier[self.person]
        self.spare = np.zeros(self.size, np.int64)  # how many requests may be UNFILLED
        if problem.min_placed is not None:
            has_no_penalty = self.count(self.is_request & (problem.penalty >= 0)) == 0
            self.spare = np.maximum(self.count(self.is_request) - problem.min_placed, 0) * has_no_penalty
        self.is_optional = self.is_free & (self.spare > 0)[self.person]

    def count(self, tasks: Mask) -> Integers:
        """How many of these tasks each person has."""
        return np.bincount(self.person[tasks], minlength=self.size)

    def within(self, tier: int | None, tasks: np.ndarray | slice = slice(None)) -> Mask | bool:
        """Which of these tasks count for a tier. All count for None."""
        return True if tier is None else self.tier[tasks] == tier


def may_reject(problem: FlowProblem) -> Mask:
    """The tasks that a full plan may leave out at their penalty."""
    within = True if problem.max_worst is None else problem.penalty <= problem.max_worst
    return (problem.penalty >= 0) & (problem.pin < 0) & within


def cost_of_seat(problem: FlowProblem, unit: np.ndarray, seat: np.ndarray) -> Integers:
    """The cost of each unit's given seat, counted from 0."""
    beyond = seat - problem.capacity[unit]
    first, last = problem.overload_start[unit], problem.overload_start[unit + 1] - 1
    return np.where(beyond < 0, 0, problem.overload_cost[np.clip(first + beyond, first, last)])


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


class _Steps:
    """The losses that people can suffer: a person's n-th free request stands for their n-th one left out.

    A person with several free requests has a price, which they must match as a unit's seats do.
    """

    def __init__(self, people: People, option: Indices, may_leave: Mask, is_partial: bool) -> None:
        self._people = people
        self._tasks = np.flatnonzero(people.is_free & may_leave.any())
        self._person = person = people.person[self._tasks]
        place = np.arange(len(person)) - person.searchsorted(person)
        self._is_spare = place < people.spare[person]
        self._left = people.count(people.is_request)[person] - place - 1
        self._is_shared = people.count(people.is_free)[person] > 1
        self._is_taken = self._is_shared & (place < people.count(people.is_free & (option < 0))[person])
        self._is_open = self._is_shared & (is_partial | self._is_spare | (people.spare[person] == 0))

    def price_of_tasks(self, prices: Prices) -> Integers:
        """The price that each task pays for being left out."""
        price = np.zeros(len(self._people.person), np.int64)
        price[self._tasks] = self._price(prices) * self._is_shared
        return price

    def prove(self, criterion: Criterion, prices: Prices) -> Integers:
        """Check the people's prices, and return what these and the steps add to leaving each task out."""
        is_blocked = self._people.is_optional[self._tasks] & ~self._is_spare
        cost = criterion.unfilled * self._is_spare + criterion.blocked * is_blocked
        cost = (cost + (self._left < criterion.fewer_than)) * self._people.within(criterion.tier, self._tasks)
        price = self._price(prices)
        is_fair = np.where(self._is_taken, cost <= price, cost >= price)
        require(is_fair | ~self._is_open, "a person's losses do not match their price")
        self._is_open &= cost == price
        added = self.price_of_tasks(prices)
        added[self._tasks] += cost * ~self._is_shared
        return added

    def worth(self, cut: Prices) -> int:
        """The most that the steps can be worth at a cut's prices."""
        price = self._price(cut)
        return int(np.where(self._is_open, np.maximum(price, 0), price * self._is_taken).sum())

    def _price(self, prices: Prices) -> Integers:
        if prices.person is None:
            return np.zeros(len(self._tasks), np.int64)
        return prices.person[self._person].astype(np.int64)


class Proof:
    """Checks prices stage by stage, and keeps the changes to the plan that tie on all stages so far."""

    def __init__(self, problem: FlowProblem, people: People, tally: Tally, is_partial: bool) -> None:
        self._problem, self._people, self._tally = problem, people, tally
        self._placed = np.flatnonzero(tally.option >= 0)
        self._rejectable = may_reject(problem)
        self._may_leave = self._rejectable | people.is_optional | is_partial
        self._steps = _Steps(people, tally.option, self._may_leave, is_partial)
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

    def drop_levels(self, lowest: int, highest: float, tier: int | None) -> None:
        """Rule out a range of dissatisfaction that a tier does without."""
        level, penalty = self._problem.dissatisfaction[self._options], self._penalty(tier)
        self._keep(~((lowest <= level) & (level <= highest) & self._people.within(tier, self._owner)))
        self._may_leave = self._may_leave & ((penalty < lowest) | (penalty > highest))

    def _penalty(self, tier: int | None) -> Integers:
        """The dissatisfaction that leaving each task out adds to a tier, or -1."""
        return np.where(self._rejectable & self._people.within(tier), self._problem.penalty, -1)

    def prove(self, criterion: Criterion, prices: Prices) -> None:
        """Show that no remaining change improves the criterion, and keep those that leave it equal."""
        criterion = criterion._replace(
            **{name: 0 for name in ("total", "cost", "moves") if not getattr(self._largest, name)}
        )
        if criterion == Criterion(tier=criterion.tier):
            return
        self._require_in_range(criterion, prices)
        self._prove_tasks(criterion, prices)
        self._prove_units(criterion, prices)
        is_full = self._tally.pool_load == self._problem.pool_capacity
        is_fair = (prices.pool == 0) | np.where(prices.pool > 0, is_full, self._tally.pool_load == 0)
        require(is_fair | self._pool_is_held, "a pool's load does not match its price")
        self._pool_is_held |= prices.pool != 0

    def refute(self, cut: Prices | None, worst: int, tier: int | None) -> None:
        """Show that no remaining plan keeps a tier below `worst`: by the cut, too few seats are left."""
        problem = self._problem
        if cut is None or cut.task is None:
            raise CheckError("The result failed its check: the cut is missing.")
        self._require_in_range(Criterion(), cut, limit=1)
        is_above = (problem.dissatisfaction[self._options] >= worst) & self._people.within(tier, self._owner)
        options, owner = self._options[~is_above], self._owner[~is_above]
        may_leave, group = self._may_leave & (self._penalty(tier) < worst), problem.option_group[options]
        has_option, is_reached = np.zeros_like(may_leave), np.zeros_like(self._group_is_held)
        has_option[owner] = is_reached[group] = True
        if not (has_option | may_leave).all() or (self._group_is_held & ~is_reached).any():
            return
        # An option may add what its task asks above its unit's price, and a group the most of its options.
        asked = cut.task.astype(np.int64)
        premium = asked[owner] - cut.unit[problem.option_unit[options]]
        of_group = np.where(self._group_is_held, premium.min(initial=0), 0)
        np.maximum.at(of_group, group, premium)
        leaving = asked - self._steps.price_of_tasks(cut)
        worth = np.maximum(premium[group == NONE], 0).sum() + of_group[:NONE].sum() + self._steps.worth(cut)
        worth += leaving[may_leave & ((leaving > 0) | ~has_option)].sum()
        most = problem.num_tasks + 1
        per_seat = cut.unit - np.append(cut.pool, 0)[problem.unit_pool]
        worth += per_seat @ np.minimum(np.where(per_seat > 0, self._highest, self._lowest), most)
        pool_load = np.minimum(problem.pool_capacity, most) * (cut.pool > 0)
        worth += cut.pool @ np.where(self._pool_is_held, self._tally.pool_load, pool_load)
        require(asked.sum() > worth, "a smaller worst is not ruled out")

    def _require_in_range(self, criterion: Criterion, prices: Prices, limit: int = MAX_CHECKED // 2) -> None:
        problem = self._problem
        require(prices.unit.shape == problem.capacity.shape, "the units' prices are incomplete")
        require(prices.pool.shape == problem.pool_capacity.shape, "the pools' prices are incomplete")
        require(
            prices.task is None or prices.task.shape == problem.pin.shape, "the tasks' prices are incomplete"
        )
        has_people = prices.person is None or prices.person.shape == (self._people.size,)
        require(has_people, "the people's prices are incomplete")
        for values in (prices.unit, prices.pool, prices.task, prices.person):
            if values is not None and len(values):
                most = 2 * limit if values is prices.task else limit
                require(-most <= int(values.min()) and int(values.max()) <= most, "a price is out of range")
        largest = sum(weight * most for weight, most in zip(criterion[:3], self._largest[:3], strict=True))
        require(largest <= MAX_CHECKED, "a weighted cost is out of range")

    def _prove_tasks(self, criterion: Criterion, prices: Prices) -> None:
        problem, placed = self._problem, self._placed
        used = self._tally.option[placed]
        leaving = self._leaving_cost(criterion) + self._steps.prove(criterion, prices)
        value = leaving.copy()
        value[placed] = self._option_value(criterion, prices, used, placed)
        offer = self._option_value(criterion, prices, self._options, self._owner)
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

    def _option_value(
        self, criterion: Criterion, prices: Prices, options: np.ndarray, owner: np.ndarray
    ) -> Integers:
        problem = self._problem
        which = slice(None) if options is self._options and len(options) == problem.num_options else options
        value = prices.unit[problem.option_unit[which]].astype(np.int64, copy=False)
        amounts: list[np.ndarray] = [problem.dissatisfaction, problem.option_cost, problem.is_move]
        for weight, amount in zip((criterion.total, criterion.cost, criterion.moves), amounts, strict=True):
            if weight:
                value += amount[which] if weight == 1 else weight * amount[which]
        if criterion.level is not None:
            value += problem.dissatisfaction[which] == criterion.level
        if criterion.tier is None:
            return value
        return np.where(
            self._people.within(criterion.tier, owner), value, prices.unit[problem.option_unit[which]]
        )

    def _leaving_cost(self, criterion: Criterion) -> Integers:
        problem = self._problem
        at_level = problem.penalty == criterion.level if criterion.level is not None else 0
        rejected = criterion.total * problem.penalty + at_level + criterion.rejected * self._people.is_request
        cost = np.where(self._rejectable, rejected, criterion.blocked * ~self._people.is_optional)
        return (cost + criterion.moves * problem.was_placed) * self._people.within(criterion.tier)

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
        if criterion.tier is not None or not (criterion.cost or criterion.shortfall):
            return np.where(least > 0, high, low)
        while len(unit := np.flatnonzero(low < high)):
            seat = (low[unit] + high[unit]) // 2
            cost = criterion.cost * cost_of_seat(self._problem, unit, seat)
            is_enough = cost - criterion.shortfall * (seat < self._minimum[unit]) >= least[unit]
            low[unit], high[unit] = (
                np.where(is_enough, low[unit], seat + 1),
                np.where(is_enough, seat, high[unit]),
            )
        return low

    def _keep(self, is_kept: Mask) -> None:
        kept = np.flatnonzero(is_kept)
        self._options, self._owner = self._options[kept], self._owner[kept]
