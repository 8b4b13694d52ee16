"""The side rules by column, to test a change of a few tasks, and to find changes that are safe together."""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.flow.network import ChoiceArcs
from solvers.flow.optimal_face import Signs
from solvers.flow.problem import FlowProblem
from solvers.flow.rules.base import LinearRule, Rows
from solvers.kernel import inner_kernel, noalloc_kernel, signed

RISE, FALL = 0, 1


class Columns(NamedTuple):
    """Choice c has the entries from start[c] up to start[c + 1]. Leaving a task out has none."""

    start: Integers
    row: Integers
    coefficient: Integers
    slack: Integers  # by row, then RISE or FALL: how far its value may go from that of the plan


class RuleMatrix:
    """The rows of all linear side rules, for the plans that take only `options` beside those `held`."""

    def __init__(self, problem: FlowProblem, options: Integers, held: np.ndarray | None = None) -> None:
        rules = [rule for rule in problem.side_rules if isinstance(rule, LinearRule)]
        self._problem, self._options = problem, options
        options = options if held is None else np.union1d(options, held)
        self._rows = rows = Rows.stacked(*(rule.rows(problem, options) for rule in rules))
        most, least = np.zeros((2, len(rows.low)), np.int64)
        np.add.at(most, rows.row, np.maximum(rows.coefficient, 0))
        np.add.at(least, rows.row, np.minimum(rows.coefficient, 0))
        may_bind = ((most > rows.high) | (least < rows.low))[rows.row]
        is_unit = rows.column >= problem.num_options
        self.is_ruled = np.zeros(problem.num_units, np.bool_)  # some row asks whether the unit is in use
        self.is_ruled[rows.column[may_bind & is_unit] - problem.num_options] = True
        entries = np.flatnonzero(may_bind & ~is_unit)
        self._entries = entries[np.argsort(rows.column[entries], kind="stable")]
        self._start = np.zeros(problem.num_options + problem.num_tasks + 1, np.int64)
        self.is_empty = not len(entries)
        if len(entries):
            np.cumsum(np.bincount(rows.column[entries], minlength=len(self._start) - 1), out=self._start[1:])

    def around(self, option: Indices) -> Columns:
        """The columns with a plan's slack. A minimum that the plan misses must be missed by just as much."""
        rows = self._rows
        value = rows.values(self._problem, option[option >= 0]) if len(rows.low) else rows.low
        slack = np.column_stack([rows.high - value, value - rows.low]) * (value >= rows.low)[:, None]
        return Columns(self._start, rows.row[self._entries], rows.coefficient[self._entries], slack)

    def safe_arcs(self, option: Indices, arcs: ChoiceArcs, is_taken: Mask, rng: np.random.Generator) -> Signs:
        """Fix and drop arcs at random, so that every flow on the others keeps the rows, as the plan's does.

        A source that is in any row may give up one of its arcs. The sources use up the slack in turn.
        """
        is_allowed = np.arange(len(self._start)) >= self._problem.num_options
        is_allowed[self._options] = True
        signs, columns = (~is_taken & ~is_allowed[arcs.choice]).astype(np.int8), self.around(option)
        order, free = rng.permutation(len(arcs.supply)), rng.integers(np.maximum(arcs.supply, 1))
        _reserve(columns, columns.slack.copy(), arcs, is_taken, order, free, signs)
        return signs


@inner_kernel
def take(columns: Columns, choice: int, sign: int) -> None:
    """Bring the slack up to date for a choice that is made (1) or given up (-1)."""
    for entry in range(columns.start[choice], columns.start[choice + 1]):
        columns.slack[columns.row[entry], RISE] -= sign * columns.coefficient[entry]
        columns.slack[columns.row[entry], FALL] += sign * columns.coefficient[entry]


@inner_kernel
def is_kept(columns: Columns, choice: int) -> bool:
    """Whether the choice's rows are within their bounds."""
    for entry in range(columns.start[choice], columns.start[choice + 1]):
        if min(columns.slack[columns.row[entry], RISE], columns.slack[columns.row[entry], FALL]) < 0:
            return False
    return True


@noalloc_kernel
def _reserve(
    columns: Columns,
    least: Integers,
    arcs: ChoiceArcs,
    is_taken: Mask,
    order: Integers,
    free: Integers,
    signs: Signs,
) -> None:
    """`least` is the slack that is left if each source so far makes its worst choice for that row."""
    for source in order:
        first, end, entries, given, count = arcs.start[source], arcs.start[source + 1], 0, -1, 0
        for arc in range(first, end):
            entries += columns.start[arcs.choice[arc] + 1] - columns.start[arcs.choice[arc]]
        if entries == 0:
            continue
        for arc in range(first, end):
            if is_taken[arc] and count == free[source]:
                given = arcs.choice[arc]
            elif is_taken[arc]:
                signs[arc] = -1
            count += is_taken[arc]
        for arc in range(first, end):
            if not is_taken[arc] and signs[arc] == 0:
                signs[arc] = not _try_trade(columns, least, signed(given), signed(arcs.choice[arc]))
        for arc in range(first, end):
            _lower(columns.slack, least, columns, signed(arcs.choice[arc]))


@inner_kernel
def _try_trade(columns: Columns, least: Integers, given: int, taken: int) -> bool:
    take(columns, given, signed(-1))
    take(columns, taken, signed(1))
    fits = is_kept(columns, given) and is_kept(columns, taken)
    if fits:
        _lower(least, columns.slack, columns, given)
        _lower(least, columns.slack, columns, taken)
    take(columns, taken, signed(-1))
    take(columns, given, signed(1))
    return fits


@inner_kernel
def _lower(slack: Integers, limit: Integers, columns: Columns, choice: int) -> None:
    for entry in range(columns.start[choice], columns.start[choice + 1]):
        for way in range(2):
            slack[columns.row[entry], way] = min(
                slack[columns.row[entry], way], limit[columns.row[entry], way]
            )
