"""What the solvers of Pareto fronts share: choosing a point, and telling which points are supported."""

from collections.abc import Sequence
from fractions import Fraction

from schemas.errors import AllotflowError

Point = tuple[int | Fraction, int | Fraction]


class NoSuchPointError(AllotflowError, IndexError):
    """The goal's `point`, which counts from 0, is beyond the plans that were found."""

    def __init__(self, point: int, num_plans: int, is_complete: bool) -> None:
        super().__init__(point, num_plans, is_complete)
        self.point, self.num_plans, self.is_complete = point, num_plans, is_complete

    def __str__(self) -> str:
        return f"There is no point {self.point}: the set has {self.num_plans} plans, counting from 0."


def require_point(point: int, num_plans: int, is_complete: bool) -> int:
    """Return `point`, or raise `NoSuchPointError` if it is not among the plans."""
    if not 0 <= point < num_plans:
        raise NoSuchPointError(point, num_plans, is_complete)
    return point


def are_supported(points: Sequence[Point]) -> list[bool]:
    """Which points lie on the lower convex hull of them all. They must rise in the first criterion.

    >>> are_supported([(0, 10), (6, 6), (7, 3), (10, 0)])
    [True, False, True, True]
    """

    def slope(left: int, right: int) -> Fraction:
        return Fraction(points[right][1] - points[left][1], points[right][0] - points[left][0])

    hull: list[int] = []
    for index in range(len(points)):
        while len(hull) > 1 and slope(hull[-2], hull[-1]) > slope(hull[-1], index):
            hull.pop()
        hull.append(index)
    on_hull = set(hull)
    return [index in on_hull for index in range(len(points))]
