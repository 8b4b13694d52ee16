"""The cheapest set of changes after which a full plan exists, and the least `max_worst` that works.

For one `max_worst` and one choice of closed units this is a minimum-cost flow. The limit is found by
bisection, since a higher one never makes a repair dearer, and the closures by an integer model.
"""

from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.diagnosis.case import Case
from solvers.diagnosis.hubs import Detached
from solvers.diagnosis.priced import PricedNetwork, Repair, Terms, cheapest_repair
from solvers.diagnosis.prices import Prices
from solvers.flow.engine import Engine
from solvers.flow.measures import closable, loads_of
from solvers.flow.order import minimise_worst
from solvers.flow.problem import NONE
from solvers.flow.result import BLOCKED
from solvers.search import Search


@dataclass(frozen=True, eq=False)
class RepairResult:
    repair: Repair | None  # None if the changes that are allowed cannot do it
    least_max_worst: int | None  # that works with no other change; None if there is none
    is_proven: bool  # False if the choice of closed units was cut short: what is given works all the same


def find_repair(case: Case, option: Indices, prices: Prices, search: Search) -> RepairResult:
    """`option` is a partial plan that places the most tasks. Raises `TooLargeError` for absurd prices."""
    finder = _Finder(case, option, search)
    may_rise = _has_higher_levels(case)
    least = finder.least_limit_alone() if may_rise else None
    best = least if prices.limit is not None else None
    if best is None or _floor(case, option, prices) <= (prices.limit or 0):
        best = _cheaper(finder.cheapest(case, prices), best, prices)
    if least is None and may_rise and prices.limit is not None:
        price = _price(best, prices)
        below = None if price is None else price - prices.limit
        if below is None or below > 0:
            best = finder.least_limit(_higher_levels(case), prices, below) or best
    return RepairResult(best, least.max_worst if least else None, finder.is_proven)


def _floor(case: Case, option: Indices, prices: Prices) -> int:
    """No repair within the case's limit costs less, since one change places at most one more task."""
    has_rules = case.problem.is_forbidden.any() or (case.problem.pin != NONE).any()
    steps = [prices.seat, prices.option]
    steps += [prices.rule] * bool(has_rules) + [prices.release] * (not case.is_own_group.all())
    step = min((price for price in steps if price is not None), default=prices.dearest + 1)
    return int(np.count_nonzero(option == BLOCKED)) * step


def _price(repair: Repair | None, prices: Prices) -> int | None:
    return None if repair is None else repair.price(prices)


def _cheaper(first: Repair | None, second: Repair | None, prices: Prices) -> Repair | None:
    """The first, on a tie."""
    priced = [(price, r) for r in (first, second) if r and (price := r.price(prices)) is not None]
    return min(priced, key=lambda pair: pair[0])[1] if priced else None


def _has_higher_levels(case: Case) -> bool:
    problem = case.problem
    highest = max(problem.dissatisfaction.max(initial=0), problem.penalty.max(initial=0), case.least_new)
    return problem.max_worst is not None and bool(highest > problem.max_worst)


def _higher_levels(case: Case) -> Integers:
    """The values above `max_worst` at which a repair could become cheaper, in rising order."""
    problem = case.problem
    assert problem.max_worst is not None
    values = (problem.dissatisfaction, problem.penalty, np.array([case.least_new]))
    levels = np.sort(np.concatenate([part[part > problem.max_worst] for part in values]))
    return levels[np.diff(levels, prepend=-1) != 0]


class _Finder:
    def __init__(self, case: Case, option: Indices, search: Search) -> None:
        problem = case.problem
        self._case, self._option, self._search = case, option, search
        self._detached = Detached(
            np.zeros(problem.num_tasks, np.bool_), np.zeros(problem.num_units, np.bool_)
        )
        self._relaxed = np.where(problem.can_close, 0, problem.min_load)
        self._is_closable = closable(problem)
        self.is_proven = True

    def least_limit_alone(self) -> Repair | None:
        """The least level that needs no other change. The engine's leaves aside the units that can close."""
        fairest = minimise_worst(Engine(self._case.with_max_worst(None).problem, self._search), [])
        if fairest is None:
            return None
        if not self._is_closable.any():
            return Repair.of_limit(self._case.problem, fairest.plan.worst)
        levels = _higher_levels(self._case)
        levels = levels[levels >= fairest.plan.worst]
        finder = _Finder(self._case, fairest.plan.option, self._search)
        found = None
        for tried in (levels[:1], levels[1:]):  # the first is most often the answer
            if found is None and len(tried):
                found = finder.least_limit(tried, Prices())
        self.is_proven &= finder.is_proven
        return found

    def least_limit(self, levels: Integers, prices: Prices, below: int | None = None) -> Repair | None:
        """The cheapest repair at any level, if it costs less than `below`, with the least such level."""
        best = self.cheapest(self._case.with_max_worst(int(levels[-1])), prices)
        price = _price(best, prices)
        if best is None or price is None or (below is not None and price >= below):
            return None
        low, high = 0, len(levels) - 1
        while low < high:
            middle = (low + high) // 2
            found = self.cheapest(self._case.with_max_worst(int(levels[middle])), prices)
            if found is not None and _cheaper(found, best, prices) is found:
                best, high = found, middle
            else:
                low = middle + 1
        return replace(best, max_worst=int(levels[high]))

    def cheapest(self, case: Case, prices: Prices) -> Repair | None:
        """With `max_worst` as the case has it."""
        self._search.on_progress("Looking for the cheapest repair", None)
        terms = Terms(self._option, self._relaxed, np.zeros_like(self._is_closable))
        if quick := self._without_moves(case, prices, terms):
            return quick
        relaxed = cheapest_repair(case, prices, self._detached, terms)
        if relaxed is None or not relaxed.lowered[self._is_closable].any():
            return relaxed
        return self._with_closures(case, prices, terms, relaxed)

    def _without_moves(self, case: Case, prices: Prices, terms: Terms) -> Repair | None:
        """The usual repair is one change for each blocked task. If that meets the floor, it is the best."""
        is_own_limit = case.problem.max_worst == self._case.problem.max_worst
        floor = _floor(case, terms.option, prices) if is_own_limit else 0
        if (floor == 0 and prices != Prices()) or (
            loads_of(case.problem, terms.option) < terms.minimum
        ).any():
            return None
        found = cheapest_repair(case, prices, self._detached, replace(terms, is_settled=True))
        if found is None or (len(found.new_task) and case.is_over_limit.any()):  # a listed option might do
            return None
        return found if found.price(prices) == floor else None

    def _with_closures(self, case: Case, prices: Prices, terms: Terms, relaxed: Repair) -> Repair | None:
        """`relaxed` is the cheapest repair if units that can close had no minimum, and so gives a bound."""
        bound = replace(relaxed, lowered=np.where(self._is_closable, 0, relaxed.lowered)).price(prices)
        as_planned = self._is_closable & (loads_of(case.problem, self._option) == 0)
        best = _cheaper(self._closing(case, prices, as_planned), relaxed, prices)
        while (price := _price(best, prices)) != bound:
            from solvers.diagnosis.closures import choose_closures

            network = PricedNetwork(case, prices, self._detached, terms)
            closures = choose_closures(
                network, np.flatnonzero(self._is_closable), prices, price, self._search
            )
            if closures.is_closed is not None:
                best = _cheaper(best, self._closing(case, prices, closures.is_closed), prices)
            self.is_proven &= closures.is_proven
            if closures.is_closed is None or not closures.is_proven:
                break
            bound = closures.price  # which only the hubs can have put too low, and they are now mended
        return best

    def _closing(self, case: Case, prices: Prices, is_closed: Mask) -> Repair | None:
        problem, option = case.problem, self._option.copy()
        placed = np.flatnonzero(option >= 0)
        option[placed[is_closed[problem.option_unit[option[placed]]]]] = BLOCKED
        minimum = np.where(self._is_closable & ~is_closed, problem.min_load, self._relaxed)
        return cheapest_repair(case, prices, self._detached, Terms(option, minimum, is_closed))
