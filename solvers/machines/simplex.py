"""A small dense simplex for the covering program. It only suggests prizes and branches: it proves nothing.

    maximise cover, where   cover - (how often the chosen columns hold a job) <= 0   for each job
                            the weights of a machine's columns add up to      <= 1   for each machine

A column is a choice of slots on one machine, and holds the jobs of those that are still allowed. The rows
are the jobs, then the machines. `cover` stays basic in row 0, so that row of the inverse holds the duals.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Indices, Mask
from solvers.kernel import inline_kernel, kernel

FULL = 1 - 1e-6
TOLERANCE = 1e-9
MIN_PIVOT = 1e-7
NO_COLUMN = -1


class Pool(NamedTuple):
    slots: Indices  # by column, the first `length` of each row
    length: Indices
    machine: Indices
    last_used: Indices  # the round in which a column was last basic


class Basis(NamedTuple):
    inverse: Floats  # transposed
    value: Floats
    column: Indices  # for each row


def empty_pool(num_columns: int, num_slots: int) -> Pool:
    length, machine, last_used = np.zeros((3, num_columns), np.int32)
    return Pool(np.empty((num_columns, num_slots), np.int32), length, machine, last_used)


def first_basis(num_jobs: int, num_machines: int, rng: np.random.Generator) -> Basis:
    """No column is chosen. A little noise in the job rows keeps the simplex from cycling."""
    rows = num_jobs + num_machines
    inverse, value = np.eye(rows), np.ones(rows)
    inverse[0, 1:num_jobs] = -1
    value[:num_jobs] = rng.uniform(1e-8, 1e-7, num_jobs)
    return Basis(inverse, value, np.full(rows, NO_COLUMN, np.int32))


@kernel
def optimise(basis: Basis, pool: Pool, slot_job: Indices, allowed: Mask, max_pivots: int) -> int:
    """Pivot until the cover is full or no column of the pool adds to it. Counts the pivots."""
    rows = len(basis.value)
    dual, direction = np.empty(rows), np.empty(rows)
    for pivots in range(max_pivots):
        slack = 0
        for row in range(rows):
            dual[row], direction[row] = basis.inverse[row, 0], 0.0
            if dual[row] < dual[slack]:
                slack = row
        column, gain = _best_column(pool, slot_job, allowed, dual)
        if basis.value[0] >= FULL or max(gain, -dual[slack]) <= TOLERANCE:
            return pivots
        if -dual[slack] > gain:
            column = NO_COLUMN
            _add_row(direction, basis.inverse, slack, 1.0)
        else:
            machine = pool.machine[column]
            _add_row(direction, basis.inverse, rows - len(allowed) + machine, 1.0)
            for index in range(pool.length[column]):
                if allowed[machine, pool.slots[column, index]]:
                    _add_row(direction, basis.inverse, slot_job[pool.slots[column, index]], -1.0)
        _pivot(basis, direction, column)
    return max_pivots


@kernel
def _best_column(pool: Pool, slot_job: Indices, allowed: Mask, dual: Floats) -> tuple[int, float]:
    best, best_gain, num_jobs = NO_COLUMN, 0.0, len(dual) - len(allowed)
    for column in range(len(pool.length)):
        machine = np.uint32(pool.machine[column])
        gain = -dual[num_jobs + machine]
        for index in range(pool.length[column]):
            slot = np.uint32(pool.slots[column, index])
            gain += dual[np.uint32(slot_job[slot])] * allowed[machine, slot]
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
