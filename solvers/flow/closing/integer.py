"""Closures by CP-SAT, a criterion at a time.

Each question asks for a plan that is strictly better than the best so far. Only its closures are used:
a flow solve then makes the best plan with them. The answer "none" is the proof.
"""

from collections.abc import Iterator

import numpy as np
from ortools.sat.python import cp_model

from solvers.cpsat import run_cpsat
from solvers.flow.closing.model import ClosingModel
from solvers.flow.closing.state import State
from solvers.flow.engine import Solution
from solvers.flow.weights import Weights


class _UnsettledError(Exception):
    """CP-SAT ran out of time, or cannot hold the numbers."""


def settle_by_cpsat(state: State, grace: float) -> bool:
    """Improve the best plan and the bound. True if it is proven best, or if it is proven that none exists."""
    try:
        _Questions(state).ask_all(grace)
    except _UnsettledError:
        return False
    return True


class _Questions:
    def __init__(self, state: State) -> None:
        self._state = state
        self._closing = ClosingModel(state.engine, state.order.first == "partial")
        self._is_first = True  # no criterion is settled yet
        self._ties_root = state.root.plan.is_proven  # on every settled criterion

    @property
    def _best(self) -> Solution:
        assert self._state.best is not None
        return self._state.best

    def ask_all(self, grace: float) -> None:
        order = self._state.order
        if not all(map(self._closing.fits, order.additive)):
            raise _UnsettledError
        if self._state.best is None and not self._ask(self._closing.model, grace=grace):
            return
        if order.first in ("worst", "levels"):
            self._settle_worst()
        for weights in self._levels() if order.first == "levels" else ():
            self._settle(weights)
        for weights in order.additive:
            self._settle(weights)

    def _settle_worst(self) -> None:
        state, closing = self._state, self._closing
        levels = np.unique(closing.level)
        while len(between := levels[(levels >= state.bound) & (levels < self._best.plan.worst)]):
            threshold, model = int(between[len(between) // 2]), closing.model.clone()
            closing.forbid(model, np.flatnonzero(closing.level > threshold))
            if not self._ask(model):
                state.bound = threshold + 1
        state.bound = self._best.plan.worst
        closing.forbid(closing.model, np.flatnonzero(closing.level > state.bound))
        self._is_first = False
        self._ties_root &= state.bound == state.root.plan.worst

    def _levels(self) -> Iterator[Weights]:
        """The best plan's levels from the top, as it changes. Those that it skips are ruled out."""
        closing, above = self._closing, self._best.plan.worst + 1
        while len(lower := self._best.levels[self._best.levels < above]):
            level = int(lower.max())
            closing.forbid(closing.model, np.flatnonzero((closing.level > level) & (closing.level < above)))
            yield Weights(level=level)
            above = level

    def _settle(self, weights: Weights) -> None:
        form, constant = self._closing.criterion(weights)
        value, relaxed = self._best.value(weights), self._state.root.value(weights)
        if value > (relaxed if self._ties_root else 0):
            model = self._closing.model.clone()
            model.add(form <= value - 1 - constant)
            model.minimize(form)
            self._ask(model, constant if self._is_first else None)
            value = self._best.value(weights)
        self._closing.model.add(form <= value - constant)
        if self._is_first:
            self._state.bound = value
        self._is_first = False
        self._ties_root &= value == relaxed

    def _ask(self, model: cp_model.CpModel, bound_offset: int | None = None, grace: float = 0) -> bool:
        """Whether the model has a solution. With `bound_offset`, its objective is the first criterion."""
        state, search = self._state, self._state.engine.search
        state.engine.progress.say("Proving which units to close")
        if search.is_over and not grace:
            raise _UnsettledError
        status, solver = run_cpsat(model, search.remaining + grace)
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            state.relax(self._closing.decisions(solver))
        if status not in (cp_model.OPTIMAL, cp_model.INFEASIBLE):
            if bound_offset is not None and status != cp_model.MODEL_INVALID:
                shown = solver.response_proto.inner_objective_lower_bound + bound_offset
                state.bound = max(state.bound, min(shown, state.best_rank[0]))
            raise _UnsettledError
        return bool(status == cp_model.OPTIMAL)
