"""Linear inequalities over columns that are 0 or 1: cutting them down to what matters, and solving them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from solvers.arrays import Integers, Mask
from solvers.flow.problem import NONE
from solvers.flow.rules.base import NOTHING, UNBOUNDED, Rows
from solvers.search import Search

MOST_ENTRIES = 3_000_000
"""A larger matrix is left unsolved: it would take gigabytes, and far longer than a diagnosis may."""


class Slack(NamedTuple):
    """What it costs to miss the rows of each owner."""

    cost: Integers
    step: Integers  # the cost is for each so much that the worst row is missed by; 0 if it is for any amount
    below: int | None  # only a solution that costs less is wanted


@dataclass(frozen=True, eq=False)
class Inequalities:
    """matrix @ x <= most. A solution is given as the names of the columns that are 1."""

    matrix: sparse.csr_array
    most: Integers
    owner: Integers  # of each row: a requirement, or NONE if the row can be neither dropped nor missed
    column: Integers  # the name of each column, which it keeps when others are cut away
    person: Integers  # for each name: whose option it is, or NONE

    @classmethod
    def of(cls, rows: Rows, person: Integers) -> "Inequalities":
        """Make an inequality of each finite bound. The clauses become the owners."""
        matrix = sparse.csr_array((rows.coefficient, (rows.row, rows.column)), (len(rows.low), len(person)))
        upper, lower = np.flatnonzero(rows.high < UNBOUNDED), np.flatnonzero(rows.low > -UNBOUNDED)
        most, owner = np.append(rows.high[upper], -rows.low[lower]), rows.clause[np.append(upper, lower)]
        return cls(
            sparse.vstack([matrix[upper], -matrix[lower]], "csr"), most, owner, np.arange(len(person)), person
        )

    def excess(self, ones: Integers) -> Integers:
        """By how much a solution misses each row. It is negative where there is some to spare."""
        return self.matrix @ np.isin(self.column, ones).astype(np.int64) - self.most

    def columns_in(self, is_row: Mask) -> Mask:
        return np.bincount(self.matrix[np.flatnonzero(is_row)].indices, minlength=len(self.column)) > 0

    def rows_with(self, is_column: Mask) -> Mask:
        return abs(self.matrix) @ is_column.astype(np.int64) > 0

    def where(self, is_row: Mask) -> "Inequalities":
        rows = np.flatnonzero(is_row)
        return replace(self, matrix=self.matrix[rows], most=self.most[rows], owner=self.owner[rows])

    def raised(self, amounts: Integers) -> "Inequalities":
        return replace(self, most=self.most + amounts)

    def holding(self, is_held: Mask, ones: Integers) -> "Inequalities":
        """What is left for the other columns, if these keep the values that they have in a solution."""
        free, most = np.flatnonzero(~is_held), -self.excess(np.intersect1d(ones, self.column[is_held]))
        return replace(self, matrix=self.matrix[:, free], most=most, column=self.column[free])

    def fixing(self, is_fixed: Mask) -> "Inequalities":
        """Take these owners' rows from them, and cut away the columns that such rows keep at 0."""
        fixed = replace(self, owner=np.where(np.append(is_fixed, True)[self.owner], NONE, self.owner))
        bars = (fixed.owner == NONE) & (self.most == 0) & (np.diff(self._signed[1].indptr) == 0)
        return fixed.holding(self.columns_in(bars), self.column[:0]) if bars.any() else fixed

    def needed(self, is_kept: Mask) -> "Inequalities":
        """These owners' rows, less all that has no bearing on whether they can hold, or at what cost.

        A column is needed if it helps to keep a row that the needed columns, or none, could break. Setting
        the others to 0 keeps any solution a solution.
        """
        (hurts, helps), is_row = self._signed, np.append(is_kept, True)[self.owner]
        is_needed = np.zeros(len(self.column), np.bool_)
        while True:
            is_live = is_row & (hurts @ is_needed.astype(np.int64) > self.most)
            found = np.bincount(helps[np.flatnonzero(is_live)].indices, minlength=len(self.column)) > 0
            if (found == is_needed).all():
                return self.where(is_live).holding(~is_needed, self.column[:0])
            is_needed = found

    @cached_property
    def _signed(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The positive entries, and the negative ones."""
        return self.matrix.maximum(0), self.matrix.minimum(0)

    def solve(
        self, search: Search, start: Integers, slack: Slack | None = None, is_brief: bool = False
    ) -> tuple[Integers | None, bool]:
        """Find a solution, looking near `start`; with `slack`, the cheapest.

        Also tell whether it is proven the cheapest, or that there is none. If it `is_brief`, the solver
        takes only its first step.
        """
        from solvers.flow.integer import Form, Minimiser, Program  # OR-Tools is slow to import
        from solvers.flow.integer.program import DEPENDENT, OPENING, PLACEMENT, SHARED

        if self.matrix.nnz > MOST_ENTRIES or search.is_over:
            return None, False
        columns, upper, cost, least = self._slack_columns(slack, start)
        size, person = len(self.column), self.person[self.column]
        program = Program(
            lower=np.zeros(size + len(upper), np.int64),
            upper=np.append(np.ones(size, np.int64), upper),
            matrix=sparse.hstack([self.matrix, columns], "csr", np.int64),
            low=np.full(len(self.most), -UNBOUNDED),
            high=self.most,
            owner=np.append(np.where(person == NONE, SHARED, person), np.full(len(upper), SHARED)),
            priority=np.append(np.where(person == NONE, OPENING, PLACEMENT), np.full(len(upper), DEPENDENT)),
        )
        form, below = Form(size + np.arange(len(cost)), cost), slack.below if slack else None
        minimiser = Minimiser(program, form, search, np.append(np.isin(self.column, start), least))
        minimiser.seek_between(0, None if below is None else below - 1)
        while not (minimiser.is_finished or search.is_over):
            minimiser.step()
            if is_brief:
                break
        if (found := minimiser.values) is None or (below is not None and form.value(found) >= below):
            return None, minimiser.is_finished
        return self.column[found[:size] > 0], minimiser.is_finished

    def _slack_columns(
        self, slack: Slack | None, start: Integers
    ) -> tuple[sparse.csr_array, Integers, Integers, Integers]:
        """A column for each owner, with its upper bound, its cost, and its least value beside `start`."""
        if slack is None:
            return sparse.csr_array((len(self.most), 0), dtype=np.int64), NOTHING, NOTHING, NOTHING
        rows = np.flatnonzero(self.owner != NONE)
        owners, column = np.unique(self.owner[rows], return_inverse=True)
        worst = np.maximum(self._signed[0].sum(axis=1) - self.most, 1)[rows]
        step = np.where(slack.step[self.owner[rows]] > 0, slack.step[self.owner[rows]], worst)
        upper, least = np.zeros((2, len(owners)), np.int64)
        np.maximum.at(upper, column, -(-worst // step))
        np.maximum.at(least, column, -(-self.excess(start)[rows] // step))
        matrix = sparse.csr_array((-step, (rows, column)), (len(self.most), len(owners)))
        return matrix, upper, slack.cost[owners], least
