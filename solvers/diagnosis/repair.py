"""The cheapest set of changes after which a full plan exists, and the least `max_worst` that works.

For one `max_worst` and one choice of closed units this is a minimum-cost flow. The limit is found by
bisection, since a higher one never makes a repair dearer, and the closures by an integer model.
"""

from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.diagnosis.case import Case, loads_of
from solvers.diagnosis.closures import choose_closures
from solvers.diagnosis.hubs import Detached
from solvers.diagnosis.levels import bound_level, higher_levels
from solvers.diagnosis.priced import PricedNetwork, Repair, cheapest_repair
from solvers.diagnosis.prices import Prices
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
    levels = higher_levels(case)
    least = finder.least_limit_alone(levels) if len(levels) else None
    best = least if prices.limit is not None else None
    floor = np.count_nonzero(option == BLOCKED) * _cheapest_step(prices)
    if best is None or floor <= (prices.limit or 0):
        best = _cheaper(finder.cheapest(case, prices), best, prices)
    if least is None and len(levels) and prices.limit is not None:
        price = best and best.price(prices)
        below = None if price is None else price - prices.limit
        if below is None or below > 0:
            best = finder.least_limit(levels, prices, below) or best
    return RepairResult(best, least and least.max_worst, finder.is_proven)


def _cheapest_step(prices: Prices) -> float:
    """The least that it can cost to place one more task."""
    steps = (prices.seat, prices.release, prices.rule, prices.option)
    return min((price for price in steps if price is not None), default=prices.dearest + 1)


def _cheaper(first: Repair | None, second: Repair | None, prices: Prices) -> Repair | None:
    """The first, on a tie."""
    priced = [(price, r) for r in (first, second) if r and (price := r.price(prices)) is not None]
    return min(priced, key=lambda pair: pair[0])[1] if priced else None


class _Finder:
    def __init__(self, case: Case, option: Indices, search: Search) -> None:
        problem = case.problem
        self._case, self._option, self._search = case, option, search
        self._detached = Detached(
            np.zeros(problem.num_tasks, np.bool_), np.zeros(problem.num_units, np.bool_)
        )
        self._relaxed = np.where(problem.can_close, 0, problem.min_load)
        self._is_closable = problem.can_close & (problem.min_load > 1)
        self.is_proven = True

    def least_limit_alone(self, levels: Integers) -> Repair | None:
        """The least level that needs no other change."""
        bound, option = bound_level(self._case, self._option)
        levels, finder = levels[levels >= bound], _Finder(self._case, option, self._search)
        found = None
        for tried in (levels[:1], levels[1:]):  # the bound is most often the answer
            if found is None and len(tried):
                found = finder.least_limit(tried, Prices())
        self.is_proven &= finder.is_proven
        return found

    def least_limit(self, levels: Integers, prices: Prices, below: int | None = None) -> Repair | None:
        """The cheapest repair at any level, if it costs less than `below`, with the least such level."""
        best = self.cheapest(self._case.with_max_worst(int(levels[-1])), prices)
        price = best and best.price(prices)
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
        nothing = np.zeros_like(self._is_closable)
        relaxed = cheapest_repair(case, self._option, prices, self._detached, self._relaxed, nothing)
        if relaxed is None or not relaxed.lowered[self._is_closable].any():
            return relaxed
        bound = replace(relaxed, lowered=np.where(self._is_closable, 0, relaxed.lowered)).price(prices)
        as_planned = self._is_closable & (loads_of(case.problem, self._option) == 0)
        best = _cheaper(self._closing(case, prices, as_planned), relaxed, prices)
        while (price := best and best.price(prices)) != bound:
            network = PricedNetwork(case, self._option, prices, self._detached, self._relaxed, nothing)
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
        return cheapest_repair(case, option, prices, self._detached, minimum, is_closed)
