"""Linear programs by a first-order method: restarted Halpern PDHG with reflection (Lu and Yang, 2024).

An iteration is one pass over the matrix, so the method can start warm and stop at any time. Its floats only
guide the search: `relaxation` makes an exact bound of whatever duals it has reached.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.arrays import Floats
from solvers.flow.integer.program import Program
from solvers.kernel import inner_kernel, noalloc_kernel

STRIDE = 40
"""The iterations between two tests for a restart."""

SUFFICIENT_DECAY, NECESSARY_DECAY, LONGEST_RUN = 0.2, 0.8, 0.36
"""The restart tests of Applegate et al. (2021): two shares of the residual, and one of all iterations."""

WEIGHT_RANGE = 1e4
"""How far the primal weight may drift from the scale of the costs. Without a solution it never settles."""


class _LinearProgram(NamedTuple):
    start: NDArray[np.uint64]  # of each row's entries
    variable: NDArray[np.uint32]
    coefficient: Floats
    low: Floats
    high: Floats
    dual_step: Floats
    cost: Floats
    lower: Floats
    upper: Floats
    primal_step: Floats


class _Iterates(NamedTuple):
    """One side of the method, primal or dual."""

    current: Floats
    anchor: Floats  # the point of the last restart
    image: Floats  # of `current` under one plain step. It is within the bounds, and is the answer
    scratch: Floats  # primal only: the reflection


class Pdhg:
    """Minimises `cost` over a program's real points. A dual is positive where a row presses on its `low`.

    A `max_dual` lets a row be broken at that cost for each unit, so that there is always a solution.
    """

    def __init__(
        self, program: Program, cost: Floats, values: Floats, duals: Floats, weight: float, max_dual: float
    ) -> None:
        matrix, magnitudes = program.matrix, program.magnitudes
        # The diagonal steps of Pock and Chambolle (2011), once rows and variables are scaled to about 1.
        width = np.sqrt(np.maximum(program.upper - program.lower, 1))
        row_scale = np.maximum(np.diff(matrix.indptr), 1) / np.maximum(magnitudes.sum(axis=1), 1)
        self._lp = _LinearProgram(
            matrix.indptr.astype(np.uint64),
            matrix.indices.astype(np.uint32),
            matrix.data.astype(float),
            program.low.astype(float),
            program.high.astype(float),
            row_scale / np.maximum(magnitudes @ width, 1),
            cost.astype(float),
            program.lower.astype(float),
            program.upper.astype(float),
            width / np.maximum(row_scale @ magnitudes, 1),
        )
        self._primal, self._dual = (_Iterates(*np.tile(side, (4, 1))) for side in (values, duals))
        self.values, self.duals = self._primal.image, self._dual.image
        self.weight, self._max_dual, self._scale = weight, float(max_dual), typical_cost(cost)
        self._reduced_cost = np.empty(len(cost))
        self._total = self._since_restart = 0
        self._first_residual = self._last_residual = math.inf

    def advance(self) -> None:
        """Run `STRIDE` iterations."""
        if not self._since_restart:
            self._first_residual, self._last_residual = self._iterate(1), math.inf
        residual = self._iterate(STRIDE)
        if (
            residual <= SUFFICIENT_DECAY * self._first_residual
            or self._last_residual < residual <= NECESSARY_DECAY * self._first_residual
            or self._since_restart >= LONGEST_RUN * self._total
        ):
            self._restart()
        self._last_residual = residual

    def _iterate(self, count: int) -> float:
        first = self._since_restart
        self._since_restart, self._total = first + count, self._total + count
        sides = self._primal, self._dual, self._reduced_cost
        return math.sqrt(_iterate(self._lp, *sides, self.weight, self._max_dual, first, first + count))

    def _restart(self) -> None:
        """Anchor at the answer, and move the weight halfway to the ratio of the distances travelled."""
        steps = (self._primal, self._lp.primal_step), (self._dual, self._lp.dual_step)
        primal, dual = (math.sqrt(((side.image - side.anchor) ** 2 / step).sum()) for side, step in steps)
        if primal > 0 and dual > 0:
            weight = math.sqrt(self.weight * dual / primal)
            self.weight = min(max(weight, self._scale / WEIGHT_RANGE), self._scale * WEIGHT_RANGE)
        for side, _ in steps:
            side.current[:] = side.anchor[:] = side.image
        self._since_restart = 0


def typical_cost(cost: np.ndarray) -> float:
    """The mean size of the costs that are not 0, or else 1."""
    return float(np.abs(cost).sum() / count) if (count := np.count_nonzero(cost)) else 1.0


@noalloc_kernel
def _iterate(
    lp: _LinearProgram,
    primal: _Iterates,
    dual: _Iterates,
    reduced_cost: Floats,
    weight: float,
    max_dual: float,
    first: int,
    end: int,
) -> float:
    """Run the iterations from `first` up to `end`, and return the squared length of the last step."""
    for variable in range(len(lp.cost)):
        reduced_cost[variable] = lp.cost[variable]
    for row in range(len(lp.low)):
        _charge(lp, row, dual.current[row], reduced_cost)
    residual = 0.0
    for iteration in range(first, end):
        pull, is_last, residual = 1 / (iteration + 2), iteration == end - 1, 0.0
        for variable in range(len(lp.cost)):
            old, step = primal.current[variable], lp.primal_step[variable] * (1 / weight)
            new = min(max(old - step * reduced_cost[variable], lp.lower[variable]), lp.upper[variable])
            primal.scratch[variable], reduced_cost[variable] = 2 * new - old, lp.cost[variable]
            primal.current[variable] = (1 - pull) * (2 * new - old) + pull * primal.anchor[variable]
            if is_last:
                primal.image[variable] = new
                residual += (new - old) ** 2 / step
        for row in range(len(lp.low)):
            old, step, activity = dual.current[row], lp.dual_step[row] * weight, 0.0
            for entry in range(lp.start[row], lp.start[row + 1]):
                activity += lp.coefficient[entry] * primal.scratch[lp.variable[entry]]
            new = max(old + step * (lp.low[row] - activity), 0.0)
            new += min(old + step * (lp.high[row] - activity), 0.0)
            new = min(max(new, -max_dual), max_dual)
            dual.current[row] = (1 - pull) * (2 * new - old) + pull * dual.anchor[row]
            _charge(lp, row, dual.current[row], reduced_cost)
            if is_last:
                dual.image[row] = new
                residual += (new - old) ** 2 / step
    return residual


@inner_kernel
def _charge(lp: _LinearProgram, row: int, dual: float, reduced_cost: Floats) -> None:
    if dual != 0:
        for entry in range(lp.start[row], lp.start[row + 1]):
            reduced_cost[lp.variable[entry]] -= dual * lp.coefficient[entry]
