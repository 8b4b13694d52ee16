"""The bound of the exact search: can the machines cover every job, if each may mix on-time sequences?

    maximise cover, where   cover - (how often the chosen columns hold a job) <= 0   for each job
                            the weights of a machine's columns add up to      <= 1   for each machine

A column is a subsequence of the master sequence on one machine. Column generation suggests a multiplier for
each job, in floating point. If the most that each machine can collect of them adds up to less than their sum,
taken in integers, no schedule exists.

The simplex is a small dense one of our own, and proves nothing. The program has at most a few hundred rows,
and is solved again from the last basis after every few new columns. It reads columns through the node's mask,
so none is rebuilt, and counts its pivots, so the search is repeatable. SciPy's `linprog` has no warm start,
and any library's model would have to be edited from Python in each round.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Indices, Integers, Mask
from solvers.kernel import inline_kernel, kernel
from solvers.machines.pricing import LabelSpace, MasterSequence, best_subsequence, make_label_space
from solvers.machines.windows import Steps

MULTIPLIER_SCALE = 2.0**44  # multipliers add up to this as integers: precise, and far from overflowing
TIE_SCALE = 2.0**24  # in a first column, the other machines' jobs only fill the gaps
COLUMNS_PER_ROW = 6  # the pool's size: every pivot scans it, so the least recently used columns are replaced
MAX_ROUNDS_PER_ROW = 200  # a guard against cycling; the search then branches without the program
SMOOTHING = (0.85, 0.5, 0.0)  # of the best multipliers against the duals; the next if one gives no column
FULL = 1 - 1e-6  # a cover this close to 1 counts as complete
TOLERANCE = 1e-9  # a smaller reduced cost is taken for rounding
MIN_PIVOT = 1e-7  # dividing by less would ruin the inverse
NO_COLUMN = -1


class ColumnPool(NamedTuple):
    """The columns that have been generated."""

    positions: Indices  # by column, the first `length` of each row
    length: Indices
    machine: Indices
    last_used: Indices  # the round in which a column was last basic


_Program = tuple[MasterSequence, LabelSpace, ColumnPool]


class Basis(NamedTuple):
    """The rows are the jobs, then the machines. `cover` stays basic in row 0, which gives the duals."""

    inverse: Floats  # transposed
    value: Floats
    column: Indices  # for each row


class Cover(Enum):
    """What the covering program says of a node."""

    FULL = auto()
    IMPOSSIBLE = auto()
    UNKNOWN = auto()


class Covering:
    """The covering program of one decision problem. Its columns serve every node of the search."""

    def __init__(self, master: MasterSequence, multipliers: Floats, rng: np.random.Generator) -> None:
        self.master, self.rng = master, rng
        self.num_jobs, self.num_machines = len(multipliers), len(master.earliest)
        self.multipliers = multipliers / multipliers.sum()
        self.activity = self.multipliers.copy()  # a running mean of the last ten or so proofs' multipliers
        self.labels = make_label_space(int((master.earliest <= master.latest).sum()))
        size = COLUMNS_PER_ROW * (self.num_jobs + self.num_machines)
        self.pool = ColumnPool(np.empty((size, len(master.job)), np.int32), *np.zeros((3, size), np.int32))
        self.basis = _first_basis(self.num_jobs, self.num_machines, rng)
        self.round = 0

    def start_from(self, allowed: Mask, machine_of: Indices) -> None:
        """Add a column for each machine, which keeps as many as fit of its jobs in `machine_of`."""
        for machine in range(self.num_machines):
            scale = np.where(machine_of == machine, MULTIPLIER_SCALE, TIE_SCALE)
            profit, column = (self.multipliers * scale).astype(np.int64), self.pool.positions[machine]
            _, length, _ = best_subsequence(self.master, allowed, machine, profit, self.labels, column)
            self.pool.length[machine], self.pool.machine[machine] = length, machine
            self.pool.last_used[machine] = 1

    def solve(self, allowed: Mask) -> Steps[Cover]:
        """Solve a node by column generation. The evidence is then in `multipliers` or in `chosen`."""
        rows = len(self.basis.value)
        self.basis = _first_basis(self.num_jobs, self.num_machines, self.rng)
        best_ratio = np.inf
        for _ in range(MAX_ROUNDS_PER_ROW * rows):
            pivots = _optimise(self.basis, self.pool, self.master.job, allowed, rows)
            yield 15 + (pivots + 1) * (rows * rows / 4000 + int(self.pool.length.sum()) / 700)
            self.round += 1
            self.pool.last_used[self.basis.column[self.basis.column != NO_COLUMN]] = self.round + 1
            if self.basis.value[0] >= FULL:
                return Cover.FULL
            if pivots == rows:
                continue
            dual = self.basis.inverse[:, 0].copy()
            for weight in SMOOTHING if best_ratio < np.inf else (1.0, *SMOOTHING):
                multipliers = weight * self.multipliers + (1 - weight) * _shares(dual[: self.num_jobs])
                whole = (multipliers * MULTIPLIER_SCALE).astype(np.int64)
                collected, is_useful, seen = self._add_columns(allowed, whole, dual)
                yield 30 + seen / 150
                offered = int(whole.sum())
                if collected < offered:
                    self.multipliers = whole / offered
                    self.activity = 0.9 * self.activity + 0.1 * self.multipliers
                    return Cover.IMPOSSIBLE
                if offered and collected / offered < best_ratio:
                    best_ratio, self.multipliers = collected / offered, multipliers
                if is_useful:
                    break
            else:
                break
        return Cover.UNKNOWN

    def _add_columns(self, allowed: Mask, profit: Integers, dual: Floats) -> tuple[int, bool, int]:
        stalest = np.argsort(self.pool.last_used, kind="stable")[: self.num_machines]
        self.pool.last_used[stalest] = self.round
        return _add_columns((self.master, self.labels, self.pool), allowed, profit, dual, stalest)

    def chosen(self, allowed: Mask) -> list[tuple[float, int, Indices]]:
        """The weight, machine and positions of each column in the cover, by rising weight."""
        columns = []
        for row in np.argsort(self.basis.value, kind="stable"):
            column, weight = self.basis.column[row], self.basis.value[row]
            if column != NO_COLUMN and weight > 1e-6:
                machine = int(self.pool.machine[column])
                positions = self.pool.positions[column, : self.pool.length[column]]
                columns.append((weight, machine, positions[allowed[machine, positions]]))
        return columns


def _shares(dual: Floats) -> Floats:
    """Multipliers that are not negative and add up to at most 1, whatever rounding did to the duals."""
    shares = np.fmin(np.fmax(dual, 0), 1)
    return shares / max(1, shares.sum())


@kernel
def _add_columns(
    program: _Program, allowed: Mask, profit: Integers, dual: Floats, columns: Integers
) -> tuple[int, bool, int]:
    """Solve each machine's pricing problem, and write the answers over `columns` of the pool.

    Return the profit that they collect, whether any would add to the cover, and the labels seen.
    """
    master, labels, pool = program
    collected, is_useful, seen = 0, False, 0
    for machine in range(len(columns)):
        column = columns[machine]
        positions = pool.positions[column]
        best, length, labels_seen = best_subsequence(master, allowed, machine, profit, labels, positions)
        pool.length[column], pool.machine[column] = length, machine
        gain = -dual[len(profit) + machine]
        for index in range(length):
            gain += dual[master.job[positions[index]]]
        collected, is_useful, seen = collected + best, is_useful or gain > 2 * TOLERANCE, seen + labels_seen
    return collected, is_useful, seen


def _first_basis(num_jobs: int, num_machines: int, rng: np.random.Generator) -> Basis:
    """The basis without columns. A little noise in the job rows keeps the simplex from cycling."""
    rows = num_jobs + num_machines
    inverse, value = np.eye(rows), np.ones(rows)
    inverse[0, 1:num_jobs] = -1
    value[:num_jobs] = rng.uniform(1e-8, 1e-7, num_jobs)
    return Basis(inverse, value, np.full(rows, NO_COLUMN, np.int32))


@kernel
def _optimise(basis: Basis, pool: ColumnPool, job_at: Indices, allowed: Mask, max_pivots: int) -> int:
    """Pivot until the cover is full or no column of the pool adds to it. Count the pivots."""
    rows = len(basis.value)
    dual, direction = np.empty(rows), np.empty(rows)
    for pivots in range(max_pivots):
        slack = 0
        for row in range(rows):
            dual[row], direction[row] = basis.inverse[row, 0], 0.0
            if dual[row] < dual[slack]:
                slack = row
        column, gain = _best_column(pool, job_at, allowed, dual)
        if basis.value[0] >= FULL or max(gain, -dual[slack]) <= TOLERANCE:
            return pivots
        if -dual[slack] > gain:
            column = NO_COLUMN
            _add_row(direction, basis.inverse, slack, 1.0)
        else:
            machine = pool.machine[column]
            _add_row(direction, basis.inverse, rows - len(allowed) + machine, 1.0)
            for index in range(pool.length[column]):
                if allowed[machine, pool.positions[column, index]]:
                    _add_row(direction, basis.inverse, job_at[pool.positions[column, index]], -1.0)
        _pivot(basis, direction, column)
    return max_pivots


@kernel
def _best_column(pool: ColumnPool, job_at: Indices, allowed: Mask, dual: Floats) -> tuple[int, float]:
    best, best_gain, num_jobs = NO_COLUMN, 0.0, len(dual) - len(allowed)
    for column in range(len(pool.length)):
        machine = np.uint32(pool.machine[column])
        gain = -dual[num_jobs + machine]
        for index in range(pool.length[column]):
            position = np.uint32(pool.positions[column, index])
            gain += dual[np.uint32(job_at[position])] * allowed[machine, position]
        if gain > best_gain:
            best, best_gain = column, gain
    return best, best_gain


@inline_kernel
def _add_row(direction: Floats, inverse: Floats, row: int, factor: float) -> None:
    for index in range(len(direction)):
        direction[index] += factor * inverse[row, index]


@kernel
def _pivot(basis: Basis, direction: Floats, column: int) -> None:
    inverse, value = basis.inverse, basis.value
    leaving, step = 0, np.inf
    for row in range(1, len(value)):
        if direction[row] > MIN_PIVOT and (value[row] + 1e-12) / direction[row] < step:
            leaving, step = row, (value[row] + 1e-12) / direction[row]
    if leaving == 0:
        return
    for row in range(len(value)):
        value[row] = max(0.0, value[row] - step * direction[row])
        factor = inverse[row, leaving] / direction[leaving]
        if factor != 0:
            for index in range(len(value)):
                inverse[row, index] -= factor * direction[index]
            inverse[row, leaving] = factor
    value[leaving], basis.column[leaving] = step, column
