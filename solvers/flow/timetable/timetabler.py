"""Lowering one criterion, among the plans that are no worse before it: relax, bound, round, and again."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

from solvers.arrays import Floats
from solvers.flow.engine import Engine, Solution, measure
from solvers.flow.order import Order, Rank
from solvers.flow.rules.barred import Pins
from solvers.flow.rules.base import UNBOUNDED, SideRule
from solvers.flow.rules.timetable import Credits
from solvers.flow.timetable.costs import Charger, Segments, StageCharges
from solvers.flow.timetable.generation import ColumnGeneration
from solvers.flow.timetable.layout import Layout
from solvers.flow.timetable.objective import Folded
from solvers.flow.weights import Weights
from solvers.search import Search

MISSING = Weights(blocked=1, shortfall=1)
"""What a plan lacks to be full. In an order of full plans it comes first, and must reach 0."""

WEIGHT = 4
"""The earlier stages weigh so many times the most that a request can change the criterion, and so many
times more whenever a plan gives them up for it."""

ATTEMPTS = 3
"""In one pass, a criterion is relaxed and rounded at most so often."""

SHORTEST_ATTEMPT = 1 / 3
"""None is begun with less time than this share of what the last one took."""

RELAX_ROUNDS, ROUNDING_ROUNDS = 24, 12
"""At an effort of 1: the rounds of the linear program, and of a rounding for each tenfold penalty."""

RELAX_PENALTY, FIRST_PENALTY, LAST_PENALTY = 0.05, 0.05, 0.5
"""Of a typical cost: what a seat too many adds to a price in the linear program, and during a rounding."""

SEAT_ERROR = 0.1
"""Of a typical cost: how much the linear program may still move, for each seat that is not yet in balance."""

CLOSE, RELATIVELY_CLOSE = 0.3, 2e-4
"""At an effort of 1, the linear program stops once it may move by less than either."""

USELESS_ERROR = 0.05
"""If time is up and the linear program may still move by this share, its bound is not worth a pass."""

BOUND_NODES, MORE_NODES, MAX_NODES = 2_000, 8, 1_024_000
"""A bound's first node limit, the factor by which it grows while it holds the bound back, and its last."""


class Aim(NamedTuple):
    """What to lower, and how."""

    criterion: StageCharges
    name: Hashable  # under which its weight and multipliers are kept for the next pass
    value_of: Callable[[Solution], int]
    least: int = 0  # no plan has less
    is_test: bool = False  # it only matters whether `least` can be reached


class Budget(NamedTuple):
    """What may be spent on a criterion."""

    effort: int  # multiplies the numbers of rounds
    reserve: float  # the seconds to leave
    may_round: bool = True


class Timetabler:
    """The best plan so far that keeps `rules` and the engine's loads, and the means to improve it.

    Its rank is that of `order`, with `MISSING` in front.
    """

    def __init__(
        self, engine: Engine, order: Order, rules: Sequence[SideRule], layout: Layout, search: Search
    ) -> None:
        self.engine, self.order, self.rules, self.layout, self.search = engine, order, rules, layout, search
        self._minimums = [rule for rule in rules if isinstance(rule, Credits | Pins)]
        segments = Segments(engine)
        self.charger, self.columns = Charger(layout, segments), ColumnGeneration(layout, segments, search)
        self.incumbent, self.rank = self._measure()
        self._snapshot = self.columns.save()
        self._kept: dict[Hashable, tuple[int, Floats]] = {}

    def descend(self, before: Folded, aim: Aim) -> None:
        """Let each person of the incumbent in turn take their best timetable among the free seats."""
        if aim.value_of(self.incumbent) > aim.least:
            self.columns.restore(self._snapshot)
            self.columns.charge(before.times(self._weight(aim)).charges_with(aim.criterion))
            self.columns.descend()
            self._consider()

    def minimise(self, before: Folded, aim: Aim, budget: Budget) -> tuple[Folded, Callable[[], int]]:
        """Go on from `descend`. Give `before` at the weight that it needs beside the criterion, and a bound.

        The bound is a function, since it follows the incumbent: it holds for the plans whose `before` is at
        most the incumbent's.
        """
        criterion, columns, weight = aim.criterion, self.columns, self._weight(aim)
        bounds: list[tuple[int, Folded]] = []
        divisor, least = criterion.divisor, aim.least

        def bound() -> int:
            return max([least, *((both - part.value(self.rank)) * divisor for both, part in bounds)])

        def enough() -> int:
            return min(aim.value_of(self.incumbent), aim.least + 1 if aim.is_test else UNBOUNDED)

        def is_behind() -> bool:
            """Whether the earlier stages are worse than their linear program lets one hope."""
            return before.value(self.rank) >= before.relaxed + 1 - CLOSE / 2

        if aim.value_of(self.incumbent) <= aim.least:
            return before, bound
        earlier, relaxed, seconds = before.times(weight), math.inf, self.search.remaining
        multipliers = self._kept[aim.name][1] if aim.name in self._kept else earlier.multipliers
        for attempt in range(ATTEMPTS):
            took, seconds = seconds - self.search.remaining, self.search.remaining
            if seconds - budget.reserve <= SHORTEST_ATTEMPT * took:
                break
            columns.begin_relaxing(multipliers, RELAX_PENALTY * criterion.typical)
            found, error = self._relax(earlier, enough(), criterion, budget)
            bounds.append((found, replace(earlier, charges=None)))
            multipliers, relaxed = columns.multipliers, columns.estimate()
            if bound() >= enough() and not is_behind():
                break
            is_traded = attempt < ATTEMPTS - 1 and self._is_given_up(before, error)
            if not is_traded:
                if not budget.may_round:
                    break
                columns.round_off(self._schedule(criterion, earlier.top_weight, budget))
                is_traded = aim.value_of(self._consider()) < aim.value_of(self.incumbent)
                if bound() >= enough() and not is_behind():
                    break
                is_traded |= is_behind() and enough() - bound() < weight * divisor / 2
            if is_traded and earlier.has_room(WEIGHT, criterion):
                multipliers = multipliers + (WEIGHT - 1) * earlier.multipliers
                weight, earlier, relaxed = WEIGHT * weight, earlier.times(WEIGHT), math.inf
                columns.charge(earlier.charges_with(criterion))
        self._kept[aim.name] = weight, multipliers
        return replace(earlier, multipliers=multipliers, relaxed=relaxed), bound

    def _is_given_up(self, before: Folded, error: float) -> bool:
        """Whether the linear program has made the earlier stages worse, by more than its own error."""
        if before.charges is None or math.isinf(before.relaxed):
            return False
        most = math.ceil(before.relaxed) + CLOSE + error * before.top_weight
        return self.columns.value(before.charges, before.multipliers) > most

    def _weight(self, aim: Aim) -> int:
        return self._kept[aim.name][0] if aim.name in self._kept else WEIGHT * aim.criterion.largest

    def _relax(
        self, earlier: Folded, enough: int, criterion: StageCharges, budget: Budget
    ) -> tuple[int, float]:
        """Improve the multipliers until the criterion's bound is `enough` or stops rising.

        Give the best bound on the whole objective, and how far the linear program may still move.
        """
        columns, best, nodes, rounds = self.columns, 0, BOUND_NODES, RELAX_ROUNDS * budget.effort
        until = (self.search.remaining + budget.reserve) / 2 if budget.may_round else budget.reserve
        goal = earlier.value(self.rank) - (-enough // criterion.divisor)
        base = min(earlier.value(self.rank), earlier.relaxed)
        for number in range(1, rounds + 1):
            error, estimate = SEAT_ERROR * criterion.typical * columns.relax(), columns.estimate()
            close = max(CLOSE, RELATIVELY_CLOSE * abs(estimate - base)) / budget.effort**2
            is_late = self.search.remaining <= until
            if is_late and error > max(criterion.typical, USELESS_ERROR * abs(estimate - base)):
                break
            is_last = number == rounds or is_late
            if is_last or error < close or estimate - error > goal - 1:
                best = max(best, columns.bound(nodes))
                if is_last or best >= goal or estimate + error - best < close:
                    break
                if error < close and columns.doubt > (estimate - best) / 2:
                    if nodes >= MAX_NODES:
                        break
                    nodes *= MORE_NODES
        return best, error

    def _schedule(
        self, criterion: StageCharges, weight: int, budget: Budget
    ) -> Callable[[int], float | None]:
        """The penalty in each round. It rises slowly from the criterion's scale to that of the earliest
        stage, which has this `weight`, and then doubles until no seat is worth it.

        If time is short, the slow rise takes two thirds of it.
        """
        first = FIRST_PENALTY * criterion.typical
        rise = LAST_PENALTY * max(weight, criterion.typical) / first
        rounds = ROUNDING_ROUNDS * budget.effort * math.log10(rise)
        seconds, last = self.search.remaining - budget.reserve, [0.0]

        def penalty_at(number: int) -> float | None:
            left = self.search.remaining - budget.reserve
            if left <= 0 or last[0] > WEIGHT**2 * max(weight, criterion.largest):
                return None
            share = max(number / rounds, 1.5 * (1 - left / seconds))
            last[0] = first * rise**share if share <= 1 else max(first * rise, 2 * last[0])
            return last[0]

        return penalty_at

    def _measure(self) -> tuple[Solution, Rank]:
        """The plan that the columns hold, and its rank."""
        problem = self.engine.problem
        solution = measure(problem, self.columns.plan(), self.engine.min_load)
        missed = sum(rule.shortfall(problem, solution.plan) for rule in self._minimums)
        solution = replace(solution, shortfall=solution.shortfall + missed)
        return solution, (0 if self.order.is_partial else solution.value(MISSING), *self.order.rank(solution))

    def _consider(self) -> Solution:
        """Make the plan that the columns hold the incumbent, if it is better. Return it either way."""
        solution, rank = self._measure()
        if rank < self.rank:
            self.incumbent, self.rank, self._snapshot = solution, rank, self.columns.save()
        return solution
