"""A program's linear relaxation, solved on the variables that matter, and an exact bound from its duals."""

import math
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Integers, Mask
from solvers.flow.integer.pdhg import STRIDE, Pdhg, typical_cost
from solvers.flow.integer.program import MAX_VALUE, Program, Restriction
from solvers.flow.rules.base import UNBOUNDED
from solvers.search import Search

PASSES_PER_EFFORT = 5e8
"""About the iterations times `Program.size` of a second."""

STRIDES_PER_CHECK = 4
"""A check prices every variable, which costs as much as some tens of iterations."""

ACTIVE_PER_USED, LEAST_ACTIVE = 2, 5000
"""Sifting keeps the variables of least reduced cost: so many for each that is in use, and so many more."""

TOLERANCE = 1e-3
"""Of a solved relaxation: a row's violation, and the duality gap as a share of a typical cost."""

RELATIVE_TOLERANCE = 1e-6
"""A duality gap of this share of the objective is also small enough."""

MAX_SHIFT = 40
"""Duals are rounded to at most so many binary places."""


class Relaxation:
    """A primal and a dual point of a linear relaxation, which `run` brings nearer to the optimum."""

    def __init__(
        self,
        program: Program,
        cost: Floats,
        values: np.ndarray,
        duals: Floats | None = None,
        weight: float | None = None,
        max_dual: float = math.inf,
    ) -> None:
        self.program, self.cost, self.max_dual = program, cost, max_dual
        self.values = np.clip(values, program.lower, program.upper).astype(float)
        self.duals = np.zeros(len(program.low)) if duals is None else signed_duals(program, duals)
        self.weight = weight or typical_cost(cost)
        self.is_solved = False
        self._is_active = np.ones(program.num_variables, np.bool_)
        self._active: tuple[Pdhg, Restriction] | None = None
        if duals is not None:
            self._sift()

    @property
    def reduced_cost(self) -> Floats:
        return self.cost - self.duals @ self.program.matrix

    def within(self, part: Restriction) -> "Relaxation":
        """The relaxation of a part of the program, begun at this point."""
        point = self.values[part.variables], self.duals[part.rows], self.weight
        return Relaxation(part.program, self.cost[part.variables], *point, self.max_dual)

    def run(self, effort: float, search: Search, max_checks: float = math.inf) -> float:
        """Iterate until the relaxation is solved or the effort is spent, and return the effort spent."""
        spent, checks = 0.0, 0
        while not (self.is_solved or search.is_over) and spent < effort and checks < max_checks:
            search.on_progress("Seeking a better plan", None)
            method, part = self._active = self._active or self._begin()
            for _ in range(STRIDES_PER_CHECK):
                if spent < effort and not search.is_over:
                    method.advance()
                    spent += STRIDE * part.program.size / PASSES_PER_EFFORT
            self.values[part.variables], self.weight = method.values, method.weight
            self.duals[:] = 0
            self.duals[part.rows] = method.duals
            self._check()
            spent, checks = spent + STRIDE * self.program.size / PASSES_PER_EFFORT / 2, checks + 1
        return spent

    def _begin(self) -> tuple[Pdhg, Restriction]:
        program = self.program
        if self._is_active.all():
            part = Restriction(program, np.arange(len(self.cost)), np.arange(len(self.duals)), program.lower)
        else:
            part = program.around(program.lower, self._is_active)
        point = self.values[part.variables], self.duals[part.rows], self.weight
        return Pdhg(part.program, self.cost[part.variables], *point, self.max_dual), part

    def _check(self) -> None:
        """Test for the optimum, and bring in the variables left out that would lower the cost."""
        program, reduced_cost, margin = self.program, self.reduced_cost, TOLERANCE * typical_cost(self.cost)
        activity = program.matrix @ self.values
        violation = np.abs(activity - np.clip(activity, program.low, program.high)).max(initial=0)
        bound = (self.duals * _sides(program, self.duals)).sum()
        bound += (reduced_cost * np.where(reduced_cost > 0, program.lower, program.upper)).sum()
        gap = abs((self.cost * self.values).sum() - bound)
        self.is_solved = violation < 10 * TOLERANCE and gap < 10 * margin + RELATIVE_TOLERANCE * abs(bound)
        if self._is_active.all():
            self._sift()
        elif (reduced_cost[~self._is_active] < -margin).any():
            self._is_active |= self._promising(reduced_cost)
            self._active = None

    def _sift(self) -> None:
        """Leave out the variables with a large reduced cost, if they are most."""
        if len(self.cost) > 2 * LEAST_ACTIVE and (is_kept := self._promising(self.reduced_cost)).mean() < 0.5:
            self._is_active, self._active = is_kept, None

    def _promising(self, reduced_cost: Floats) -> Mask:
        is_used = self.values > self.program.lower
        count = min(ACTIVE_PER_USED * int(is_used.sum()) + LEAST_ACTIVE, len(is_used) - 1)
        return is_used | (reduced_cost <= max(np.partition(reduced_cost, count)[count], 0))


def signed_duals(program: Program, duals: Floats) -> Floats:
    """The duals, with 0 for any that presses on a side that its row lacks."""
    return np.where(np.abs(_sides(program, duals)) < UNBOUNDED, duals, 0.0)


def _sides(program: Program, duals: np.ndarray) -> Integers:
    """The bound that each row's dual presses on."""
    return np.where(duals > 0, program.low, np.where(duals < 0, program.high, 0))


class DualBound(NamedTuple):
    """A Lagrangian bound in integers. Every amount is multiplied by 2^shift.

    Each solution's cost is `value`, plus |reduced cost| for each step of a variable from its better end,
    plus |dual| for each step of a row from its side. None of these terms is negative, whatever the duals.
    """

    shift: int
    value: int
    reduced_cost: Integers
    duals: Integers

    @classmethod
    def of(cls, program: Program, cost: Integers, duals: Floats) -> "DualBound":
        """Round the duals as finely as 64 bits allow, and work out their bound."""
        duals = signed_duals(program, np.nan_to_num(duals))
        most = np.abs(duals) + 1
        size = ((np.abs(cost) + most @ program.magnitudes) * np.maximum(program.upper, 1)).sum()
        size += (most * np.abs(_sides(program, duals))).sum() + most.max(initial=1)
        shift = min(MAX_SHIFT, math.floor(math.log2(MAX_VALUE / size))) if size < MAX_VALUE else 0
        rounded = np.rint(duals * 2.0**shift * (size < MAX_VALUE)).astype(np.int64)
        reduced_cost = (cost << shift) - rounded @ program.matrix
        value = int(rounded @ _sides(program, rounded))
        value += int(reduced_cost @ np.where(reduced_cost > 0, program.lower, program.upper))
        return cls(shift, value, reduced_cost, rounded)

    def least(self, extra: int = 0) -> int:
        """The least cost of a solution whose terms add up to `extra` or more."""
        return -(-(self.value + extra) >> self.shift)

    def room(self, most: int) -> int:
        """What the terms of a solution add up to at most, if its cost is at most `most`."""
        return min((most << self.shift) - self.value, UNBOUNDED)

    def core(self, program: Program, room: int) -> tuple[Program, int | None]:
        """Rule out every step that alone exceeds `room`. Also give the least cost of a solution ruled out."""
        lower = np.where(self.reduced_cost < -room, program.upper, program.lower)
        upper = np.where(self.reduced_cost > room, program.lower, program.upper)
        low = np.where(self.duals < -room, np.maximum(program.low, program.high), program.low)
        high = np.where(self.duals > room, np.minimum(program.low, program.high), program.high)
        terms = np.abs(np.append(self.reduced_cost, self.duals[program.low < program.high]))
        beyond = terms[terms > room]
        core = Program(lower, upper, program.matrix, low, high, program.owner, program.priority)
        return core, self.least(int(beyond.min())) if len(beyond) else None
