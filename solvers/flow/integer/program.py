"""An integer program as arrays, and the smaller program that is left when variables are fixed."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from solvers.arrays import Integers, Mask
from solvers.flow.rules.base import UNBOUNDED
from solvers.search import TooLargeError

MAX_VALUE = 2**61
"""No row or objective may reach this, so that the difference of two fits in 64 bits."""

SHARED = -1
"""The owner of a variable that belongs to a unit or a pool, and not to a person or a team."""

DEPENDENT, PLACEMENT, OPENING = 0, 1, 2
"""The priorities of variables. A dive rounds the highest first, and the lowest follow from the others."""


def too_large() -> TooLargeError:
    """Make the error for numbers beyond `MAX_VALUE`."""
    return TooLargeError(
        "With these rules and limits, the weighted values of all options must add up to less than "
        f"{MAX_VALUE:.3g} in units of the last decimal. Use smaller numbers, or fewer decimals."
    )


class Form(NamedTuple):
    """A weighted sum of distinct variables, plus a constant, which may pass 64 bits."""

    variable: Integers
    coefficient: Integers
    constant: int = 0

    def dense(self, num_variables: int) -> Integers:
        """The coefficient of every variable."""
        coefficients = np.zeros(num_variables, np.int64)
        coefficients[self.variable] = self.coefficient
        return coefficients

    def value(self, values: Integers) -> int:
        return int(self.coefficient @ values[self.variable]) + self.constant


@dataclass(frozen=True, eq=False)
class Program:
    """The integer points with 0 <= lower <= x <= upper and low <= matrix x <= high."""

    lower: Integers
    upper: Integers
    matrix: sparse.csr_array  # of 64-bit integers
    low: Integers  # or -UNBOUNDED
    high: Integers  # or UNBOUNDED
    owner: Integers  # of each variable, or SHARED. A neighbourhood frees one owner's variables together
    priority: Integers  # of each variable

    @property
    def num_variables(self) -> int:
        return len(self.lower)

    @property
    def size(self) -> int:
        """The entries, variables and rows together: a measure of the work of one pass."""
        return self.matrix.nnz + len(self.lower) + len(self.low)

    @cached_property
    def by_column(self) -> sparse.csc_array:
        return self.matrix.tocsc()

    @cached_property
    def magnitudes(self) -> sparse.csr_array:
        """The matrix of absolute values, in floats."""
        matrix = self.matrix
        return sparse.csr_array(
            (np.abs(matrix.data, dtype=float), matrix.indices, matrix.indptr), matrix.shape
        )

    def violation(self, values: Integers) -> Integers:
        """By how much each row is above its `high` (positive) or below its `low` (negative)."""
        activity = self.matrix @ values
        return activity - np.clip(activity, self.low, self.high)

    def admits(self, values: Integers) -> bool:
        is_within = (self.lower <= values) & (values <= self.upper)
        return bool(is_within.all() and not self.violation(values).any())

    def restrict(self, lower: Integers, upper: Integers) -> "Restriction":
        """Narrow the bounds. Fixed variables go, and so do the rows that can no longer be broken."""
        is_free = lower < upper
        free, fixed = np.flatnonzero(is_free), np.where(is_free, 0, lower)
        columns, used = self.by_column[:, free], self.matrix @ fixed
        least, most = activity_range(columns, lower[free], upper[free])
        has_low, has_high = used + least < self.low, used + most > self.high
        rows = np.flatnonzero(has_low | has_high)
        low = np.where(has_low, self.low - used, -UNBOUNDED)[rows]
        high = np.where(has_high, self.high - used, UNBOUNDED)[rows]
        matrix = columns.tocsr()[rows]
        left = Program(lower[free], upper[free], matrix, low, high, self.owner[free], self.priority[free])
        return Restriction(left, free, rows, fixed)

    def around(self, values: Integers, is_free: Mask) -> "Restriction":
        """Fix all but the free variables at these values."""
        return self.restrict(np.where(is_free, self.lower, values), np.where(is_free, self.upper, values))


class Restriction(NamedTuple):
    """What is left of a program, and its place in the whole."""

    program: Program
    variables: Integers
    rows: Integers
    fixed: Integers  # for each variable of the whole: its value, or 0 if it is left

    def expand(self, values: Integers) -> Integers:
        """The point of the whole program that has these values in what is left."""
        whole = self.fixed.copy()
        whole[self.variables] = values
        return whole


def activity_range(
    matrix: sparse.csr_array | sparse.csc_array, lower: Integers, upper: Integers
) -> tuple[Integers, Integers]:
    """The least and the most that each row can add up to."""
    spread = abs(matrix) @ (upper - lower)
    least = (matrix @ (lower + upper) - spread) // 2
    return least, least + spread


def value_range(cost: Integers, program: Program) -> tuple[int, int]:
    """The least and the most that an objective can be within the variables' bounds."""
    ends = cost * program.lower, cost * program.upper
    return int(np.minimum(*ends).sum()), int(np.maximum(*ends).sum())
