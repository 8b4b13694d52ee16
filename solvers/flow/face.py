"""Lexicographic stages without multipliers: each works on the plans that are optimal for all before it.

By complementary slackness, those are the plans that obey the last stage's prices. So an arc or link that
is not tight keeps its flow for good, and leaves the network.
"""

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.flow.narrowing import drop_arcs, keep_tight
from solvers.flow.network import Network
from solvers.flow.progress import Progress
from solvers.flow.result import Prices
from solvers.flow.scaling import Scaling
from solvers.flow.settling import new_flow
from solvers.flow.sources import Sources
from solvers.flow.weights import Costs, Criteria, Weights


class Face:
    """The plans that are still in question, and one of them once `fill` or `minimise` has succeeded."""

    def __init__(
        self,
        sources: Sources,
        criteria: Criteria,
        network: Network,
        progress: Progress,
        is_taken: Mask | None,
    ) -> None:
        self.sources, self.criteria, self._progress = sources, criteria, progress
        self._enter(network, is_taken)

    def _enter(self, network: Network, is_taken: Mask | None) -> None:
        self.network, self.flow = network, new_flow(network, is_taken)
        self._scaling = Scaling(network, self._progress)
        self._minimised: Costs | None = None

    @property
    def choices(self) -> Indices:
        taken = self.network.arcs.choice[self.flow.is_taken]
        return np.concatenate([self.network.fixed, taken]) if len(self.network.fixed) else taken

    @property
    def lacks_arcs(self) -> Mask:
        """The sources that have fewer arcs than they must take."""
        return np.diff(self.network.arcs.start) < self.network.arcs.supply

    def fill(self) -> Prices | None:
        """Find some plan. If there is none, return prices of 0 and 1 or -1 that prove so."""
        if (lacks_arcs := self.lacks_arcs).any():
            self.flow.dearest[:] = lacks_arcs
        elif self._scaling.rounds.fill(self.flow):
            return None
        return self.prices(with_tasks=True)

    def minimise(self, weights: Weights, start_price: Integers | None = None) -> Prices | None:
        """Find the best plan, and prices that prove it. None if the face is empty.

        A criterion that is 0 for all plans changes nothing, so a plan must have been found before it.
        """
        if not self.criteria.is_relevant(self.network, weights):
            return self._as_prices(np.zeros_like(self.flow.price), None)
        self._progress.repeat()
        self._narrow()
        costs = self.criteria.costs(self.network, weights)
        self.flow.price[:] = 0 if start_price is None else start_price
        if not self._scaling.minimise(costs, self.flow):
            return None
        self._minimised = costs
        return self.prices(with_tasks=self.sources.problem.num_groups > 0)

    def reopen(self) -> None:
        """Keep the plan of the last `minimise`, but do not hold later stages to its optimum."""
        self._minimised = None

    def drop_levels(self, lowest: int, highest: int) -> None:
        """Remove the arcs with a dissatisfaction in this range. The plan holds none of them."""
        if lowest > highest:
            return
        self._narrow()
        level = self.criteria.level.of(self.network.arcs.choice)
        if (is_dropped := (lowest <= level) & (level <= highest)).any():
            self._enter(*drop_arcs(self.network, is_dropped, self.flow.is_taken))

    def without(self, is_dropped: Mask, is_taken: Mask) -> "Face":
        """A new face that lacks some arcs of this one, and starts from those others that are taken."""
        network, is_taken = drop_arcs(self.network, is_dropped, is_taken)
        return Face(self.sources, self.criteria, network, self._progress, is_taken)

    def _narrow(self) -> None:
        if self._minimised is not None:
            self._enter(*keep_tight(self.network, self._minimised, self.flow))

    def prices(self, with_tasks: bool) -> Prices:
        task = self.sources.for_each_task(_compact(self.flow.dearest)) if with_tasks else None
        return self._as_prices(self.flow.price, task)

    def _as_prices(self, hub_price: Integers, task_price: Integers | None) -> Prices:
        unit, pool = np.split(hub_price[: self.network.sink].copy(), [self.sources.problem.num_units])
        return Prices(unit, pool, task_price)


def _compact(price: Integers) -> np.ndarray:
    """Leximin keeps prices for each of its levels, and those are tiny."""
    return price.astype(np.int8) if np.abs(price).max(initial=0) < 128 else price
