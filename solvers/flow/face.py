"""Lexicographic stages without multipliers: each works on the plans that are optimal for all before it.

By complementary slackness, those are the plans that obey the last stage's prices. So an arc or link that
is not tight keeps its flow for good, and leaves the network.
"""

from dataclasses import replace

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.flow.balancing import Balancer
from solvers.flow.network import Links, Network
from solvers.flow.result import Prices
from solvers.flow.settling import new_flow
from solvers.flow.sources import Arcs, Sources
from solvers.flow.weights import Costs, Criteria, Weights
from solvers.search import Search


class Face:
    """The plans that are still in question, and one of them once `fill` or `minimise` has succeeded."""

    def __init__(
        self, sources: Sources, criteria: Criteria, network: Network, search: Search, is_taken: Mask | None
    ) -> None:
        self.sources, self.criteria, self._search = sources, criteria, search
        self._enter(network, is_taken)

    def _enter(self, network: Network, is_taken: Mask | None) -> None:
        self.network, self.flow = network, new_flow(network, is_taken)
        self._balancer = Balancer(network, self._search)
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
        elif self._balancer.fill(self.flow):
            return None
        return self.prices(with_tasks=True)

    def minimise(self, weights: Weights, start_price: Integers | None = None) -> Prices | None:
        """Find the best plan, and prices that prove it. None if the face is empty.

        A criterion that is 0 for all plans changes nothing, so a plan must have been found before it.
        """
        if not self.criteria.is_relevant(weights):
            return self.prices(with_tasks=False, factor=0)
        if self._minimised is not None:
            self._narrow(self._minimised)
        costs = self.criteria.costs(self.network, weights)
        self.flow.price[:] = 0 if start_price is None else start_price
        if not self._balancer.minimise(costs, self.flow):
            return None
        self._minimised = costs
        return self.prices(with_tasks=self.sources.problem.num_groups > 0)

    def reopen(self) -> None:
        """Keep the plan of the last `minimise`, but do not hold later stages to its optimum."""
        self._minimised = None

    def drop_levels(self, lowest: int, highest: int) -> None:
        """Remove the arcs with a dissatisfaction in this range. The plan holds none of them."""
        if self._minimised is not None:
            self._narrow(self._minimised)
        level = self.criteria.level.of(self.network.arcs.choice)
        kept = np.flatnonzero((level < lowest) | (level > highest))
        if len(kept) < len(level):
            self._enter(replace(self.network, arcs=select(self.network.arcs, kept)), self.flow.is_taken[kept])

    def _narrow(self, costs: Costs) -> None:
        network, flow = self.network, self.flow
        arcs, links = network.arcs, network.links
        slack = costs.arc + flow.price[arcs.head] - np.repeat(flow.dearest, np.diff(arcs.start))
        kept, fixed = np.flatnonzero(slack == 0), np.flatnonzero(slack < 0)
        supply = (
            arcs.supply - np.diff(np.searchsorted(fixed, arcs.start)).astype(np.int32)
            if len(fixed)
            else arcs.supply
        )
        inflow = network.inflow + np.bincount(arcs.head[fixed], minlength=network.num_hubs)
        link_slack = costs.link + flow.price[links.head] - flow.price[links.tail]
        full, tight = np.flatnonzero(link_slack < 0), np.flatnonzero(link_slack == 0)
        np.subtract.at(inflow, links.tail[full], links.capacity[full])
        np.add.at(inflow, links.head[full], links.capacity[full])
        narrow = Network(
            select(arcs, kept)._replace(supply=supply),
            Links._make(column[tight] for column in links),
            inflow,
            network.sink,
            np.concatenate([network.fixed, arcs.choice[fixed]]),
        )
        self._enter(narrow, flow.is_taken[kept])

    def prices(self, with_tasks: bool, factor: int = 1) -> Prices:
        num_units, price = self.sources.problem.num_units, self.flow.price[: self.network.sink] * factor
        task = self.sources.for_each_task(_compact(self.flow.dearest)) if with_tasks else None
        return Prices(price[:num_units], price[num_units:], task)


def select(arcs: Arcs, kept: Integers) -> Arcs:
    """The arcs at these rising positions."""
    return Arcs(np.searchsorted(kept, arcs.start), arcs.supply, arcs.head[kept], arcs.choice[kept])


def _compact(price: Integers) -> np.ndarray:
    """Leximin keeps prices for each of its levels, and those are tiny."""
    return price.astype(np.int8) if np.abs(price).max(initial=0) < 128 else price
