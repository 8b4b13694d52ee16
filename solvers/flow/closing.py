"""Units that run with their minimum load or not at all: branch and bound over flows.

A node opens some units, closes others, and lets the rest take any load. Its best flow bounds every plan
below it by the whole lexicographic order, so one search serves all objectives.
"""

import heapq
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solvers.arrays import Integers
from solvers.flow.engine import Engine, Solution
from solvers.flow.weights import Weights

Rank = tuple[Any, ...]
Minimise = Callable[[Engine, Solution | None], Solution | None]

GRACE_NODES = 2000
"""A search that has no plan at the time limit goes on for this many nodes."""


@dataclass(frozen=True)
class Outcome:
    best: Solution | None  # None if no plan exists; its plan says whether it is proven
    bound: Rank = ()  # no plan ranks lower
    is_relaxed: bool = False  # nothing had to be opened or closed, so the prices prove the plan


@dataclass(frozen=True)
class _Node:
    rank: Rank
    engine: Engine
    solution: Solution


def minimise_closing(engine: Engine, stages: Sequence[Weights]) -> Solution | None:
    """As `Engine.minimise`, with `can_close` exact. At the time limit the plan is not proven."""
    return search_closures(
        engine,
        lambda node, start: node.minimise(stages, start),
        lambda solution: tuple(map(solution.value, stages)),
    ).best


def search_closures(engine: Engine, minimise: Minimise, rank: Callable[[Solution], Rank]) -> Outcome:
    root = minimise(engine, None)
    if root is None:
        return Outcome(None)
    node = _Node(rank(root), engine, root)
    if not len(_undecided(node)):
        return Outcome(root, node.rank, is_relaxed=True)
    return _Tree(minimise, rank).search(node)


def _undecided(node: _Node) -> Integers:
    """The units whose load is neither 0 nor their minimum, and that the node has not opened."""
    problem, load = node.engine.problem, node.solution.load
    return np.flatnonzero((load > 0) & (load < problem.min_load) & (node.engine.min_load == 0))


class _Tree:
    def __init__(self, minimise: Minimise, rank: Callable[[Solution], Rank]) -> None:
        self._minimise, self._rank = minimise, rank
        self._best: _Node | None = None
        self._waiting: list[tuple[Rank, int, _Node]] = []
        self._order = itertools.count()

    def search(self, root: _Node) -> Outcome:
        search, node = root.engine.search, root
        while True:
            children = sorted(self._branch(node), key=lambda child: child.rank)
            for child in children:
                heapq.heappush(self._waiting, (child.rank, -next(self._order), child))
            if not self._waiting or not self._is_promising(self._waiting[0][2]):
                return Outcome(self._best and self._best.solution, self._best.rank if self._best else ())
            if search.is_over and self._best:
                best = self._best.solution
                return Outcome(replace(best, plan=replace(best.plan, is_proven=False)), self._waiting[0][0])
            node = heapq.heappop(self._waiting)[2]

    def _is_promising(self, node: _Node) -> bool:
        return self._best is None or node.rank < self._best.rank

    def _branch(self, node: _Node) -> list[_Node]:
        engine, unit = node.engine, _undecided(node)[0]
        opened, closed = engine.min_load.copy(), engine.max_load.copy()
        opened[unit], closed[unit] = engine.problem.min_load[unit], 0
        children = []
        for other in (engine.with_loads(opened, engine.max_load), engine.with_loads(engine.min_load, closed)):
            solution = self._minimise(other, node.solution)
            child = solution and _Node(self._rank(solution), other, solution)
            if child and self._is_promising(child):
                if len(_undecided(child)):
                    children.append(child)
                else:
                    self._best = child
        return children
