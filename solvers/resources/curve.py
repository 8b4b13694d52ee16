"""Lines in the plane of cost and total, and the trade-off curve of one assignment.

For a fixed assignment, spending a budget is a fractional knapsack, so the total is convex in the budget.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate
from operator import neg, sub
from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices
from solvers.resources.levels import ScaledProblem
from solvers.resources.problem import Exact

Span = tuple[Exact, Exact]  # the costs from one to another, both included


class Line(NamedTuple):
    """The points where drop x cost + run x total = value. It never rises: drop >= 0 and run > 0."""

    drop: int
    run: int
    value: int

    @classmethod
    def horizontal(cls, total: Exact) -> "Line":
        """The line of one total at every cost."""
        return cls(0, total.denominator, total.numerator)

    @classmethod
    def of_sum(cls, price: Exact, value: Exact) -> "Line":
        """The line where total + price x cost = value."""
        run = price.denominator * value.denominator
        return cls(price.numerator * value.denominator, run, value.numerator * price.denominator)

    def total_at(self, cost: Exact) -> Fraction:
        return Fraction(
            self.value * cost.denominator - self.drop * cost.numerator, self.run * cost.denominator
        )

    def above(self, other: "Line", cost: Exact) -> int:
        """A number with the sign of this line's total less the other's, at `cost`. It avoids fractions."""
        value = self.value * other.run - other.value * self.run
        return value * cost.denominator - self.steeper(other) * cost.numerator

    def steeper(self, other: "Line") -> int:
        """A number that is positive if this line falls faster than the other, and 0 if they are parallel."""
        return self.drop * other.run - other.drop * self.run

    def crossing(self, other: "Line") -> Fraction:
        """The cost at which two lines meet that are not parallel."""
        return Fraction(self.value * other.run - other.value * self.run, self.steeper(other))

    def not_above(self, other: "Line", span: Span) -> Span | None:
        """The part of `span` where this line is on or under the other."""
        first, last = span
        is_first_out, is_last_out = self.above(other, first) > 0, self.above(other, last) > 0
        if is_first_out:
            return None if is_last_out else (self.crossing(other), last)
        return (first, self.crossing(other)) if is_last_out else span


@dataclass(frozen=True, eq=False)
class Assignment:
    """Who gets which task, and the order in which they get resource. With a budget it makes a plan."""

    ranked: Indices  # all agents, from that of the heaviest task on
    buyers: Indices  # those whose resource is worth anything, the most efficient first


@dataclass(frozen=True, eq=False)
class Curve:
    """An assignment's total by budget. Piece i starts where i buyers are full; the last is horizontal."""

    assignment: Assignment
    costs: list[int]
    totals: list[int]

    def piece_at(self, cost: Exact) -> int:
        return bisect_right(self.costs, cost.numerator // cost.denominator) - 1

    def line(self, piece: int) -> Line:
        cost, total = self.costs[piece], self.totals[piece]
        if piece + 1 == len(self.costs):
            return Line.horizontal(total)
        drop, run = total - self.totals[piece + 1], self.costs[piece + 1] - cost
        return Line(drop, run, drop * cost + run * total)

    def total_at(self, cost: Exact) -> Fraction:
        return self.line(self.piece_at(cost)).total_at(cost)

    def cost_to_reach(self, total: Exact) -> Exact:
        """The least budget that brings the total this low, or else as low as it goes."""
        piece = bisect_left(self.totals, -total, key=neg)
        if piece in (0, len(self.costs)):
            return self.costs[-1] if piece else 0
        return self.line(piece - 1).crossing(Line.horizontal(total))

    def cost_worth_paying(self, price: Exact) -> int:
        """The least budget that minimises total + price x cost."""
        objective = Line.of_sum(price, 0)
        pieces = range(len(self.costs))
        return self.costs[bisect_left(pieces, True, key=lambda at: self.line(at).steeper(objective) <= 0)]


def curve_of(scaled: ScaledProblem, keys: Sequence[int] | Sequence[tuple[int, int]]) -> Curve:
    """The curve of the assignment that gives heavier tasks to the agents with the lower `keys`."""
    ranked = sorted(range(scaled.num_agents), key=keys.__getitem__)
    value, top, compression = scaled.level_value, scaled.top, scaled.compression
    pairs = list(zip(ranked, scaled.weight, strict=True))
    efficiency = scaled.efficiency
    buys = sorted(
        (-(weight * efficiency[agent][0] // efficiency[agent][1]), agent, weight * compression[agent])
        for agent, weight in pairs
        if weight and compression[agent]
    )
    buyers = [agent for _, agent, _ in buys]
    unfunded = sum([weight * value[top[agent]] for agent, weight in pairs])
    return Curve(
        Assignment(np.array(ranked, np.int32), np.array(buyers, np.int32)),
        costs=list(accumulate(map(scaled.full_cost.__getitem__, buyers), initial=0)),
        totals=list(accumulate([gain for _, _, gain in buys], sub, initial=unfunded)),
    )
