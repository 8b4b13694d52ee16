"""A lexicographic order on plans, and the flow solve that finds its first plan."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from solvers.flow.engine import PARTIAL_STAGES, Engine, Solution
from solvers.flow.fairness import minimise_levels, minimise_worst
from solvers.flow.weights import Weights

Rank = tuple[Any, ...]


@dataclass(frozen=True)
class Order:
    """The additive `stages`, after whatever comes `first`."""

    stages: Sequence[Weights]
    first: Literal["worst", "levels", "partial"] | None = None

    @property
    def additive(self) -> list[Weights]:
        return [*(PARTIAL_STAGES if self.first == "partial" else ()), *self.stages]

    def minimise(self, engine: Engine, start: Solution | None = None) -> Solution | None:
        """`start` is the answer of an engine with looser loads."""
        if self.first == "worst":
            return minimise_worst(engine, self.stages, start)
        if self.first == "levels":
            return minimise_levels(engine, self.stages, start)
        if self.first == "partial":
            return engine.minimise_partial(self.stages, start)
        return engine.minimise(self.stages, start)

    def rank(self, solution: Solution) -> Rank:
        """Lower is better. The first entry is the value of the first criterion."""
        additive = tuple(map(solution.value, self.additive))
        if self.first == "worst":
            return (solution.plan.worst, *additive)
        if self.first == "levels":
            level, count = np.unique(solution.levels, return_counts=True)
            return (solution.plan.worst, np.column_stack([level, count])[::-1].tolist(), *additive)
        return additive
