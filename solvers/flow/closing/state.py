"""What the methods that decide on closures share: the relaxation, the best plan so far, and a bound."""

import numpy as np

from solvers.arrays import Integers
from solvers.flow.engine import Engine, Solution
from solvers.flow.order import Order, Rank

UNDECIDED, OPEN, CLOSED = 0, 1, 2

Decisions = np.ndarray
"""UNDECIDED, OPEN or CLOSED for each unit. An undecided unit may take any load."""


class State:
    def __init__(self, engine: Engine, order: Order, root: Solution) -> None:
        self.engine, self.order, self.root = engine, order, root
        self.best: Solution | None = None
        self.best_rank: Rank = ()
        self.bound: int = order.rank(root)[0] if order.rank(root) else 0  # on the first criterion
        self.is_exact = root.plan.is_proven  # no flow solve was cut short, so each was a true bound

    def nothing_decided(self) -> Decisions:
        return np.full(self.engine.problem.num_units, UNDECIDED, np.int8)

    def relax(self, decisions: Decisions, start: Solution | None = None) -> Solution | None:
        """The best flow under these decisions. It becomes the best plan if it is one."""
        engine = self.engine
        min_load = np.where(decisions == OPEN, engine.problem.min_load, engine.min_load)
        max_load = np.where(decisions == CLOSED, 0, engine.max_load)
        solution = self.order.minimise(engine.with_loads(min_load, max_load), start or self.root)
        if solution:
            self.is_exact &= solution.plan.is_proven
            rank = self.order.rank(solution)
            if self.is_promising(rank) and not len(self.underfilled(decisions, solution)):
                self.best, self.best_rank = solution, rank
        return solution

    def is_promising(self, rank: Rank) -> bool:
        return self.best is None or rank < self.best_rank

    def underfilled(self, decisions: Decisions, solution: Solution) -> Integers:
        """The undecided units with a load between 0 and their minimum."""
        problem, load = self.engine.problem, solution.load
        return np.flatnonzero(
            problem.can_close & (decisions == UNDECIDED) & (load > 0) & (load < problem.min_load)
        )

    def leaning(self, units: Integers, solution: Solution) -> np.ndarray:
        """Positive for units that had better open. Filling a seat usually costs less than emptying one."""
        return solution.load[units] / self.engine.problem.min_load[units] - 0.4
