"""Straight lines in the plane of cost and total, compared without making fractions."""

from fractions import Fraction
from typing import NamedTuple

from solvers.resources.problem import Exact


class Line(NamedTuple):
    """The points where drop x cost + run x total = value. It never rises: drop >= 0 and run > 0."""

    drop: int
    run: int
    value: int

    @classmethod
    def level_at(cls, total: Exact) -> "Line":
        return cls(0, total.denominator, total.numerator)

    @classmethod
    def of_sum(cls, price: Exact, value: Exact) -> "Line":
        """Where total + price x cost = value."""
        run = price.denominator * value.denominator
        return cls(price.numerator * value.denominator, run, value.numerator * price.denominator)

    def total_at(self, cost: Exact) -> Fraction:
        return Fraction(
            self.value * cost.denominator - self.drop * cost.numerator, self.run * cost.denominator
        )

    def above(self, other: "Line", cost: Exact) -> int:
        """A number with the sign of this line's total less the other's, at `cost`."""
        value = self.value * other.run - other.value * self.run
        return value * cost.denominator - self.steeper(other) * cost.numerator

    def steeper(self, other: "Line") -> int:
        """A number that is positive if this line falls faster than the other, and 0 if they are parallel."""
        return self.drop * other.run - other.drop * self.run

    def crossing(self, other: "Line") -> Fraction:
        """The cost at which two lines meet that are not parallel."""
        return Fraction(self.value * other.run - other.value * self.run, self.steeper(other))

    def not_above(self, other: "Line", span: "Span") -> "Span | None":
        """The part of `span` where this line is on or under the other."""
        first, last = span
        is_first_out, is_last_out = self.above(other, first) > 0, self.above(other, last) > 0
        if is_first_out:
            return None if is_last_out else (self.crossing(other), last)
        return (first, self.crossing(other)) if is_last_out else span


Span = tuple[Exact, Exact]
"""The costs from one to another, both included."""
