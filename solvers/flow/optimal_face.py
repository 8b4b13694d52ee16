"""Lexicographic stages without multipliers: each works on the plans that are optimal for all before it.

By complementary slackness, those are the plans that obey the last stage's prices. So an arc or link that
is not tight keeps its flow for good, and leaves the network.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from solvers.arrays import Indices, Integers, Mask
from solvers.flow.network import Links, Network
from solvers.flow.result import Prices
from solvers.flow.rounds import Progress
from solvers.flow.scaling import Scaling
from solvers.flow.slackness import Flow, new_flow
from solvers.flow.sources import Arcs, Sources
from solvers.flow.weights import Costs, Criteria, Weights
from solvers.kernel import noalloc_kernel

Signs = NDArray[np.int8]
"""Of each arc's slack: 1 if it is ruled out, 0 if it stays, -1 if it is taken for good."""


class OptimalFace:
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

    def without(self, is_dropped: Mask, is_taken: Mask) -> "OptimalFace":
        """A new face that lacks some arcs of this one, and starts from those others that are taken."""
        network, is_taken = drop_arcs(self.network, is_dropped, is_taken)
        return OptimalFace(self.sources, self.criteria, network, self._progress, is_taken)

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


def keep_tight(network: Network, costs: Costs, flow: Flow) -> tuple[Network, Mask]:
    """The network of the flows that obey a settled flow's prices, and which of its arcs that flow takes."""
    signs = np.empty(len(costs.arc), np.int8)
    _slack_signs(network.arcs, costs.arc, flow.price, flow.dearest, signs)
    network, is_taken = _remove(network, signs, flow.is_taken)
    links = network.links
    slack = costs.link + flow.price[links.head] - flow.price[links.tail]
    full, tight = np.flatnonzero(slack < 0), np.flatnonzero(slack == 0)
    np.subtract.at(network.inflow, links.tail[full], links.capacity[full])
    np.add.at(network.inflow, links.head[full], links.capacity[full])
    return replace(network, links=Links._make(column[tight] for column in links)), is_taken


def drop_arcs(network: Network, is_dropped: Mask, is_taken: Mask) -> tuple[Network, Mask]:
    return _remove(network, is_dropped.view(np.int8), is_taken)


def _remove(network: Network, signs: Signs, is_taken: Mask) -> tuple[Network, Mask]:
    old = network.arcs
    size = len(signs) - np.count_nonzero(signs)
    # One spare place lets the kernel write each arc before it knows whether to keep it.
    arcs = Arcs(
        np.zeros_like(old.start),
        old.supply.copy(),
        np.empty(size + 1, np.uint32),
        np.empty(size + 1, np.int32),
    )
    still_taken, inflow = np.empty(size + 1, np.bool_), network.inflow.copy()
    _copy_kept(old, signs, is_taken, arcs, still_taken, inflow)
    fixed: Indices = np.concatenate([network.fixed, old.choice[signs < 0]])
    arcs = arcs._replace(head=arcs.head[:size], choice=arcs.choice[:size])
    return replace(network, arcs=arcs, inflow=inflow, fixed=fixed), still_taken[:size]


@noalloc_kernel
def _slack_signs(arcs: Arcs, cost: Integers, price: Integers, dearest: Integers, signs: Signs) -> None:
    for source in range(len(arcs.supply)):
        for index in range(arcs.start[source], arcs.start[source + 1]):
            arc = np.uint64(index)
            slack = cost[arc] + price[arcs.head[arc]] - dearest[source]
            signs[arc] = (slack > 0) - (slack < 0)


@noalloc_kernel
def _copy_kept(
    old: Arcs, signs: Signs, is_taken: Mask, new: Arcs, still_taken: Mask, inflow: Integers
) -> None:
    count = 0
    for source in range(len(old.supply)):
        for index in range(old.start[source], old.start[source + 1]):
            arc, place = np.uint64(index), np.uint64(count)
            new.head[place], new.choice[place], still_taken[place] = (
                old.head[arc],
                old.choice[arc],
                is_taken[arc],
            )
            count += signs[arc] == 0
            if signs[arc] < 0:
                new.supply[source] -= 1
                inflow[old.head[arc]] += 1
        new.start[source + 1] = count
