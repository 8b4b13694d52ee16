"""Rounds of annealing in search of an on-time order."""

import itertools
from collections.abc import Callable

import numpy as np

from solvers.arrays import Indices, Integers
from solvers.machines.anneal import anneal
from solvers.machines.effort import Steps
from solvers.machines.sequences import Sequences, ends_and_excesses, order_of, sequences_of, total_excess
from solvers.machines.windows import Order, Windows

STEP_COST = 5000
HEAT = (0.02, 0.1, 0.04, 0.2)
"""Where rounds start, in turn, as shares of the mean work."""
COLD = 0.003
FOCUS = (30, 10**9, 120)
"""How many jobs around each late one a round may move, in turn."""


def polish(windows: Windows, order: Order, rng: np.random.Generator) -> Steps[Order | None]:
    """One short, cool round."""
    sequences = sequences_of(windows, order)
    yield from _cool(windows, sequences, order.jobs, 100 * len(order.jobs), HEAT[0], rng)
    return None if total_excess(sequences) else order_of(sequences)


class LocalSearch:
    """Keeps the order with the least excess, and tells `on_better` of each."""

    def __init__(
        self,
        windows: Windows,
        speed: Integers,
        order: Order,
        rng: np.random.Generator,
        on_better: Callable[[Order], object] = lambda order: None,
    ) -> None:
        self.windows, self.speed, self.rng, self.on_better = windows, speed, rng, on_better
        self.order, self.best = order, sequences_of(windows, order)
        self.rounds = itertools.count()

    def run(self, num_rounds: int | None = None) -> Steps[Order | None]:
        """Go on with ever longer rounds."""
        for turn in itertools.islice(self.rounds, num_rounds):
            focus = self._near_late_jobs(FOCUS[turn % len(FOCUS)])
            sequences = sequences_of(self.windows, self.order)
            moves = int(len(focus) * 150 * (1 + turn) ** 1.3)
            yield 100 + len(self.order.jobs) / 3
            yield from _cool(self.windows, sequences, focus, moves, HEAT[turn % len(HEAT)], self.rng)
            if total_excess(sequences) <= total_excess(self.best):
                self.order, self.best = order_of(sequences), sequences
                self.on_better(self.order)
            if not total_excess(self.best):
                return self.order
        return None

    def latest_job(self) -> int:
        return int(ends_and_excesses(self.best)[1].argmax())

    def _near_late_jobs(self, count: int) -> Indices:
        ends, excesses = ends_and_excesses(self.best)
        if count >= len(ends) or not excesses.any():
            return self.order.jobs
        by_end = np.argsort(ends / self.speed[self.best.machine_of], kind="stable").astype(np.int32)
        late_before = np.append(0, np.cumsum(excesses[by_end] > 0))
        rank = np.arange(len(ends))
        first, stop = np.maximum(rank - count // 4, 0), np.minimum(rank + count * 3 // 4, len(ends))
        return by_end[late_before[stop] > late_before[first]]


def _cool(
    windows: Windows, sequences: Sequences, focus: Indices, moves: int, heat: float, rng: np.random.Generator
) -> Steps[None]:
    mean_work = max(1.0, float(windows.work.mean()))
    cold = max(0.15, min(COLD * mean_work, total_excess(sequences) / 4))
    move_cost = 0.1 + int(sequences.length.max()) / 1000
    num_steps = 1 + int(moves * move_cost / STEP_COST)
    start = max(cold, heat * mean_work)
    for step in range(num_steps):
        hot, cool = (start * (cold / start) ** (edge / num_steps) for edge in (step, step + 1))
        made = anneal(windows, sequences, focus, moves // num_steps, hot, cool, int(rng.integers(2**31)))
        yield 30 + made * move_cost
        if not total_excess(sequences):
            return
