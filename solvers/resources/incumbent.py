"""The best plan so far for a single objective, and where a better one may still lie."""

from dataclasses import dataclass

from solvers.resources.curve import Curve, Recipe
from solvers.resources.line import Line, Span
from solvers.resources.problem import Exact

Merit = tuple[Exact, Exact, Exact, Exact]
"""Lower is better: the excess over max_total, the objective, the cost, the total."""


@dataclass(frozen=True)
class Terms:
    """A goal on the ladder's scales."""

    price: Exact | None  # minimise total + price x cost; or the cost if None
    max_total: Exact | None
    max_cost: Exact

    def merit(self, cost: Exact, total: Exact) -> Merit:
        excess = 0 if self.max_total is None else max(0, total - self.max_total)
        return excess, cost if self.price is None else total + self.price * cost, cost, total

    def best_budget(self, curve: Curve) -> Exact:
        budget: Exact = 0 if self.price is None else curve.cost_worth_paying(self.price)
        if self.max_total is not None:
            budget = max(budget, curve.cost_to_reach(self.max_total))
        return min(budget, self.max_cost)


class Incumbent:
    def __init__(self, terms: Terms, curve: Curve) -> None:
        self.terms = terms
        self.recipe: Recipe = curve.recipe
        self.merit = self._merit_of(curve)

    @property
    def is_feasible(self) -> bool:
        return self.merit[0] == 0

    @property
    def cost(self) -> Exact:
        return self.merit[2]

    @property
    def total(self) -> Exact:
        return self.merit[3]

    def _merit_of(self, curve: Curve) -> Merit:
        budget = self.terms.best_budget(curve)
        return self.terms.merit(budget, curve.total_at(budget))

    def offer(self, curve: Curve, span: Span) -> None:
        if (merit := self._merit_of(curve)) < self.merit:
            self.recipe, self.merit = curve.recipe, merit

    def opening(self, floor: Line, span: Span) -> tuple[Merit, Span, Exact] | None:
        """The best merit of a plan on `floor`, the costs at which one could win, and the best cost."""
        left = self._contested(floor, span)
        if left is None:
            return None
        costs = list(left)
        if not self.is_feasible and self.terms.max_total is not None:
            costs += floor.not_above(Line.level_at(self.terms.max_total), left) or ()
        merit = min(self.terms.merit(cost, floor.total_at(cost)) for cost in costs)
        return (merit, left, merit[2]) if merit < self.merit else None

    def _contested(self, floor: Line, span: Span) -> Span | None:
        if not self.is_feasible:
            return floor.not_above(Line.level_at(self.total), span)
        if self.terms.price is not None:
            left = floor.not_above(Line.of_sum(self.terms.price, self.merit[1]), span)
        else:
            left = (span[0], min(span[1], self.cost)) if span[0] <= self.cost else None
        if left is None or self.terms.max_total is None:
            return left
        return floor.not_above(Line.level_at(self.terms.max_total), left)
