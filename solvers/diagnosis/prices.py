"""What each sort of change costs the planner."""

from dataclasses import astuple, dataclass


@dataclass(frozen=True)
class Prices:
    """Whole numbers on any one scale. None rules a change out."""

    seat: int | None = None  # one more in a unit or a pool
    minimum: int | None = None  # a minimum load lowered by one
    release: int | None = None
    rule: int | None = None
    option: int | None = None
    limit: int | None = None  # raising max_worst, by any amount

    @property
    def dearest(self) -> int:
        return max(price or 0 for price in astuple(self))
