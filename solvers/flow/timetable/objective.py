"""The stages so far, folded into one weighted sum.

A stage's objective is its own criterion plus a multiple of the objective before it. A bound on that, less
the same multiple of the incumbent's value, bounds the criterion among the plans that are no worse before.
The multiple thus decides only how good the bound is, never whether it holds.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

from solvers.arrays import Floats
from solvers.flow.order import Rank
from solvers.flow.timetable.costs import MAX_MAGNITUDE, Charges, OutOfRangeError, StageCharges


@dataclass(frozen=True, eq=False)
class Folded:
    """A weighted sum of criteria, with good multipliers for it."""

    charges: Charges | None
    multipliers: Floats
    sums: tuple[tuple[int, int, int], ...] = ()  # of each additive stage: its place, divisor and weight
    held: int = 0  # the value of the other criteria, which count tasks or people from some amount up
    lists: tuple[tuple[int, Any], ...] = ()  # the place and value of the stages that those come from
    relaxed: float = math.inf  # what the linear program makes of the sum, if it was solved

    def value(self, rank: Rank) -> int:
        """The sum, for a plan of this rank that has the values in `lists`."""
        return self.held + sum(rank[place] // divisor * weight for place, divisor, weight in self.sums)

    @property
    def top_weight(self) -> int:
        """The weight of the earliest additive stage."""
        return max((weight for _, _, weight in self.sums), default=1)

    def has_room(self, weight: int, criterion: StageCharges) -> bool:
        """Whether so many times this, and a criterion, stay within exact arithmetic."""
        return (
            weight * (self.charges.magnitude if self.charges else 0) + criterion.charges.magnitude
            <= MAX_MAGNITUDE
        )

    def times(self, weight: int) -> "Folded":
        """Weigh all of it more. Raises `OutOfRangeError` if that leaves exact arithmetic."""
        if self.charges is None:
            return self
        if self.charges.magnitude * weight > MAX_MAGNITUDE:
            raise OutOfRangeError
        sums = tuple((place, divisor, own * weight) for place, divisor, own in self.sums)
        charges, multipliers = self.charges * weight, self.multipliers * weight
        return Folded(charges, multipliers, sums, self.held * weight, self.lists, self.relaxed * weight)

    def charges_with(self, criterion: StageCharges) -> Charges:
        """The charges of this and a criterion. Raises `OutOfRangeError` if they leave exact arithmetic."""
        if not self.has_room(1, criterion):
            raise OutOfRangeError
        return criterion.charges + self.charges if self.charges else criterion.charges

    def with_sum(self, criterion: StageCharges, place: int) -> "Folded":
        """Add the criterion of the additive stage at this place of a rank."""
        return replace(
            self, charges=self.charges_with(criterion), sums=(*self.sums, (place, criterion.divisor, 1))
        )

    def with_count(self, criterion: StageCharges, value: int) -> "Folded":
        """Add a criterion that is held at this value."""
        return replace(
            self,
            charges=self.charges_with(criterion),
            held=self.held + value // criterion.divisor,
            relaxed=math.inf,
        )
