"""Closures by flows alone: a dive for a good plan, and branch and bound.

A node's flow bounds every plan below it in the whole lexicographic order, so this serves any objective and
numbers of any size. But the bound is weak, and the tree is small only if few units are in doubt.
"""

import heapq
import itertools
from collections.abc import Callable

import numpy as np

from solvers.flow.closing.state import CLOSED, OPEN, Decisions, State
from solvers.flow.engine import Solution
from solvers.flow.order import Rank


def dive(state: State) -> None:
    """Decide the clearer half of the underfilled units, again and again. It may end without a plan."""
    node: tuple[Decisions, Solution] | None = (state.nothing_decided(), state.root)
    while node and len(state.underfilled(*node)):
        state.engine.progress.say("Choosing units to close")
        node = _decide_some(state, *node)


def _decide_some(state: State, decisions: Decisions, solution: Solution) -> tuple[Decisions, Solution] | None:
    units = state.underfilled(decisions, solution)
    units = units[np.argsort(-np.abs(state.leaning(units, solution)), kind="stable")]
    likely = np.where(state.leaning(units, solution) > 0, OPEN, CLOSED)
    batches = [likely[: -(-len(units) >> halvings)] for halvings in range(1, len(units).bit_length() + 1)]
    for batch in [*batches, OPEN + CLOSED - likely[:1]]:
        trial = decisions.copy()
        trial[units[: len(batch)]] = batch
        if found := state.relax(trial, solution):
            return trial, found
    return None


class Tree:
    """Best bound first, and the newest node among equals."""

    def __init__(self, state: State) -> None:
        self._state, self._age = state, itertools.count(0, -1)
        self._waiting: list[tuple[Rank, int, int, Decisions]] = []
        self._add(state.nothing_decided(), state.root)

    def grow(self, may_go_on: Callable[[int], bool]) -> bool:
        """Branch while `may_go_on`, given the count of branchings. True if the search is complete."""
        state = self._state
        for count in itertools.count():
            if not self._waiting or not state.is_promising(self._waiting[0][0]):
                return True
            if state.is_exact and self._waiting[0][0]:
                state.bound = max(state.bound, self._waiting[0][0][0])
            if not may_go_on(count):
                break
            state.engine.progress.say("Choosing units to close")
            _, _, unit, decisions = heapq.heappop(self._waiting)
            for decision in (CLOSED, OPEN):
                child = decisions.copy()
                child[unit] = decision
                if solution := state.relax(child):
                    self._add(child, solution)
        return False

    def _add(self, decisions: Decisions, solution: Solution) -> None:
        state = self._state
        units, rank = state.underfilled(decisions, solution), state.order.rank(solution)
        if len(units) and state.is_promising(rank):
            most_in_doubt = units[np.abs(state.leaning(units, solution)).argmin()]
            heapq.heappush(self._waiting, (rank, next(self._age), most_in_doubt, decisions))
