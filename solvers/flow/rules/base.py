"""What every side rule has: a name, a test of a plan, and a place in the one integer model."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Integers, expand_ranges
from solvers.flow.problem import FlowProblem
from solvers.flow.result import Plan

if TYPE_CHECKING:
    from solvers.flow.integer import IntegerModel

UNBOUNDED = 2**62
"""The `high` of a row that has no upper bound. Its negative is the `low` of one with no lower bound."""

NOTHING: Integers = np.zeros(0, np.int64)


class SideRule(ABC):
    """A rule that a flow cannot hold. Leaving every task out must not break it."""

    name: str  # in the user's words, to follow "relax"

    @abstractmethod
    def is_broken_by(self, problem: FlowProblem, plan: Plan) -> bool:
        """Whether the plan does what no plan may do, not even a partial one."""

    def shortfall(self, problem: FlowProblem, plan: Plan) -> int:
        """By how much the plan misses the rule's minimums. A full plan misses none."""
        return 0

    @property
    def barred(self) -> Integers:
        """The options that no plan may use. The flow itself leaves them out."""
        return NOTHING

    @property
    def told_apart(self) -> Integers:
        """The options that the rule treats unlike their copies in the person's other requests."""
        return NOTHING

    @property
    def bonds(self) -> tuple[Integers, Integers]:
        """Pairs of people who can only move together, so that a search frees both or neither."""
        return NOTHING, NOTHING

    @property
    def counts_penalties(self) -> bool:
        """Whether rejecting a task can break the rule, so that a partial plan may have to block it."""
        return False

    @abstractmethod
    def add_to(self, model: "IntegerModel") -> None:
        """Constrain the model to exactly the plans that keep the rule."""


class Rows(NamedTuple):
    """Linear constraints, low <= A x <= high, with the entries of A in coordinate form, sorted by row.

    Column o is 1 if the plan uses option o, and column num_options + u is 1 if it puts anything on unit u.
    No row is helped by a unit's column being 1. A `low` above 0 is a minimum, which a partial plan may miss.
    """

    row: Integers
    column: Integers
    coefficient: Integers
    low: Integers  # for each row
    high: Integers
    clause: Integers  # for each row: the part of the rule that it belongs to, such as one team

    @classmethod
    def grouped(
        cls,
        key: np.ndarray,
        column: np.ndarray,
        coefficient: ArrayLike = 1,
        *,
        low: ArrayLike = -UNBOUNDED,
        high: ArrayLike = UNBOUNDED,
        clause: ArrayLike,
    ) -> "Rows":
        """Make a row of the entries that share a key. All arguments are by entry, or one number for all.

        An entry whose coefficient is 0 only makes sure that its row exists.

        >>> rows = Rows.grouped(np.array([7, 3, 7]), np.array([0, 1, 2]), high=1, clause=0)
        >>> rows.row.tolist(), rows.column.tolist(), rows.high.tolist()
        ([0, 1, 1], [1, 0, 2], [1, 1])
        """

        def at(values: ArrayLike, entries: np.ndarray) -> Integers:
            return np.broadcast_to(values, key.shape)[entries].astype(np.int64, copy=False)

        order = np.argsort(key, kind="stable")
        is_first = np.diff(key[order], prepend=-1) != 0
        first, is_kept = order[is_first], at(coefficient, order) != 0
        row, order = (np.cumsum(is_first) - 1)[is_kept], order[is_kept]
        bounds = at(low, first), at(high, first), at(clause, first)
        return cls(row, at(column, order), at(coefficient, order), *bounds)

    @classmethod
    def stacked(cls, *parts: "Rows") -> "Rows":
        """The rows of all parts, one part after another."""
        offsets = np.cumsum([0, *(len(part.low) for part in parts)])
        shifted = (part._replace(row=part.row + offset) for part, offset in zip(parts, offsets, strict=False))
        return cls(*map(np.concatenate, zip(cls(*[NOTHING] * 6), *shifted, strict=True)))

    def values(self, problem: FlowProblem, used: np.ndarray) -> Integers:
        """Each row's A x, for the plan that uses these options."""
        is_one = np.zeros(problem.num_options + problem.num_units, np.bool_)
        is_one[used] = is_one[problem.num_options + problem.option_unit[used].astype(np.int64)] = True
        values = np.zeros(len(self.low), np.int64)
        np.add.at(values, self.row, self.coefficient * is_one[self.column])
        return values


class LinearRule(SideRule):
    """A side rule that is linear rows. It is made of clauses, which a diagnosis may drop one by one."""

    @abstractmethod
    def rows(self, problem: FlowProblem, options: Integers) -> Rows:
        """The rule's rows, for the plans that use no other options than these, which are distinct."""

    def broken_clauses(self, problem: FlowProblem, plan: Plan) -> Integers:
        """The clauses that the plan breaks, or falls short of."""
        rows, values = self._evaluate(problem, plan)
        return np.unique(rows.clause[(values < rows.low) | (values > rows.high)])

    def is_broken_by(self, problem: FlowProblem, plan: Plan) -> bool:
        rows, values = self._evaluate(problem, plan)
        return bool(((values < np.minimum(rows.low, 0)) | (values > rows.high)).any())

    def shortfall(self, problem: FlowProblem, plan: Plan) -> int:
        rows, values = self._evaluate(problem, plan)
        return int(np.maximum(rows.low - values, 0)[rows.low > 0].sum())

    def add_to(self, model: "IntegerModel") -> None:
        model.require(self.rows(model.problem, model.options))

    def _evaluate(self, problem: FlowProblem, plan: Plan) -> tuple[Rows, Integers]:
        used = plan.option[plan.option >= 0].astype(np.int64)
        rows = self.rows(problem, used)
        return rows, rows.values(problem, used)


def join(left: np.ndarray, right: np.ndarray) -> tuple[Integers, Integers]:
    """The places in `left` and in `right` of every pair of equal values.

    >>> [places.tolist() for places in join(np.array([4, 9, 2]), np.array([2, 4, 2]))]
    [[0, 2, 2], [1, 0, 2]]
    """
    order = np.argsort(right, kind="stable")
    ordered = right[order]
    places, which = expand_ranges(ordered.searchsorted(left), ordered.searchsorted(left, "right"))
    return which, order[places]
