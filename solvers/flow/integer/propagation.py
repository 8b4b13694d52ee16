"""Fixing variables one after another, and narrowing the others' bounds by what each row then implies.

`least` and `most` are each row's range within the present bounds. A row that is beyond saving is dead: it
implies nothing more.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Integers, Mask
from solvers.flow.integer.program import Program, activity_range
from solvers.kernel import noalloc_kernel, signed

_QUEUED, _CHANGES, _CONFLICTS = 0, 1, 2


class _Entries(NamedTuple):
    start: Integers
    other: Integers  # a row's variables, or a variable's rows
    coefficient: Integers


class _State(NamedTuple):
    lower: Integers
    upper: Integers
    low: Integers
    high: Integers
    least: Integers
    most: Integers
    reach: (
        Integers  # the most that one variable changes a row by. With that much to spare, it implies nothing
    )
    is_dead: Mask
    is_queued: Mask
    queue: Integers
    trail: Integers  # a variable and its former bounds, for each change of the present attempt
    counts: Integers


class Propagator:
    """Holds bounds on a program's variables, which every fixing narrows. It begins with those of the rows."""

    def __init__(self, program: Program) -> None:
        matrix, num_rows = program.matrix, len(program.low)
        self.lower, self.upper = program.lower.copy(), program.upper.copy()
        self._rows, self._columns = (
            _Entries(each.indptr.astype(np.int64), each.indices.astype(np.int64), each.data)
            for each in (matrix, program.by_column)
        )
        least, most = activity_range(matrix, self.lower, self.upper)
        reach, is_used = np.zeros(num_rows, np.int64), np.diff(matrix.indptr) > 0
        changes = np.abs(matrix.data) * (self.upper - self.lower)[matrix.indices]
        reach[is_used] = np.maximum.reduceat(changes, matrix.indptr[:-1][is_used])
        is_dead, is_queued = (least > program.high) | (most < program.low), np.ones(num_rows, np.bool_)
        trail, counts = np.empty((2 * len(self.lower) + 1, 3), np.int64), np.array([num_rows, 0, 0])
        rows = program.low, program.high, least, most, reach, is_dead, is_queued, np.arange(num_rows)
        self._state = _State(self.lower, self.upper, *rows, trail, counts)
        _propagate(self._rows, self._columns, self._state, True)

    def fix_in_turn(self, variables: Integers, lower: Integers, upper: Integers) -> None:
        """Try these bounds on each variable. If a row breaks, take the other side, unless it does too."""
        _fix_in_turn(self._rows, self._columns, self._state, variables, lower, upper)


@noalloc_kernel
def _fix_in_turn(
    rows: _Entries, columns: _Entries, state: _State, variables: Integers, lower: Integers, upper: Integers
) -> None:
    for place, variable in enumerate(variables):
        old_lower, old_upper = state.lower[variable], state.upper[variable]
        least, most = max(lower[place], old_lower), min(upper[place], old_upper)
        if least > most or (least == old_lower and most == old_upper):
            continue
        other = (old_lower, least - 1) if least > old_lower else (most + 1, old_upper)
        for attempt in range(3):
            bounds = other if attempt == 1 else (least, most)
            state.counts[_CHANGES] = state.counts[_CONFLICTS] = 0
            _narrow(columns, state, variable, bounds[0], bounds[1], attempt == 2)
            _propagate(rows, columns, state, attempt == 2)
            if not state.counts[_CONFLICTS]:
                break
            for change in range(state.counts[_CHANGES] - 1, -1, -1):
                _set(columns, state, state.trail[change, 0], state.trail[change, 1], state.trail[change, 2])


@noalloc_kernel
def _propagate(rows: _Entries, columns: _Entries, state: _State, is_forced: bool) -> None:
    """Empty the queue. After a conflict, or once the trail is full, that implies nothing more."""
    while state.counts[_QUEUED]:
        state.counts[_QUEUED] -= 1
        row = state.queue[state.counts[_QUEUED]]
        state.is_queued[row] = False
        for entry in range(rows.start[row], rows.start[row + 1]):
            if state.counts[_CONFLICTS] or state.is_dead[row] or state.counts[_CHANGES] == len(state.trail):
                break
            variable, coefficient = rows.other[entry], rows.coefficient[entry]
            lower, upper, size = state.lower[variable], state.upper[variable], abs(coefficient)
            rise, fall = state.high[row] - state.least[row], state.most[row] - state.low[row]
            if min(rise, fall) < size * (upper - lower):
                up, down = (rise, fall) if coefficient > 0 else (fall, rise)
                most = min(upper, lower + up // size)
                _narrow(
                    columns, state, variable, min(max(lower, upper - down // size), most), most, is_forced
                )


@noalloc_kernel
def _narrow(columns: _Entries, state: _State, variable: int, lower: int, upper: int, is_forced: bool) -> None:
    """Set bounds, and queue the rows that may imply more. A broken row is a conflict, or dies if forced."""
    change = state.trail[state.counts[_CHANGES]]
    change[0], change[1], change[2] = variable, state.lower[variable], state.upper[variable]
    state.counts[_CHANGES] += 1
    _set(columns, state, signed(variable), signed(lower), signed(upper))
    for entry in range(columns.start[variable], columns.start[variable + 1]):
        row = columns.other[entry]
        spare = min(state.high[row] - state.least[row], state.most[row] - state.low[row])
        if state.is_dead[row] or spare >= state.reach[row]:
            continue
        if spare < 0:
            state.is_dead[row] = is_forced
            state.counts[_CONFLICTS] += not is_forced
        elif not state.is_queued[row]:
            state.is_queued[row], state.queue[state.counts[_QUEUED]] = True, row
            state.counts[_QUEUED] += 1


@noalloc_kernel
def _set(columns: _Entries, state: _State, variable: int, lower: int, upper: int) -> None:
    raised, lowered = lower - state.lower[variable], upper - state.upper[variable]
    state.lower[variable], state.upper[variable] = lower, upper
    for entry in range(columns.start[variable], columns.start[variable + 1]):
        row, coefficient = columns.other[entry], columns.coefficient[entry]
        state.least[row] += coefficient * (raised if coefficient > 0 else lowered)
        state.most[row] += coefficient * (lowered if coefficient > 0 else raised)
