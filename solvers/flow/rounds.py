"""Balance a flow at one scale of costs, by the primal-dual method on one small core after another.

A round gathers the core of a settled flow, and then in turn routes excess and moves prices, as far as the
core can vouch for. On a whole core each move raises the dual bound, so the rounds end. Thin cores are
much cheaper but may move a price too far, and serve only while they gain more than they spoil.
"""

from functools import cached_property

import numpy as np

from solvers.arrays import Integers
from solvers.flow.core import GOLDEN_RATIO, WHOLE, Core, Graph
from solvers.flow.dijkstra import new_frontier, reprice
from solvers.flow.network import Network
from solvers.flow.push_relabel import list_tight, new_routes, route
from solvers.flow.slackness import FAR, Flow, settle
from solvers.flow.weights import MAX_COST, Costs
from solvers.search import Search

SMALL_EXCESS = 32
"""So few paths are found soonest one by one, with neither scaling nor thin cores."""

ARCS_PER_CORE_ARC = 25
STEPS_PER_SLICE = 10**7
"""Control returns to Python this often, for Ctrl-C."""

_SPREAD = np.arange(2048) * GOLDEN_RATIO % 2**32
"""Where to sample the arcs, in 32 binary places. No core is made smaller than the sample."""


class NoPathError(Exception):
    """Some excess cannot reach a deficit at any price within the limit."""


class TooManyPhasesError(Exception):
    """The scale is too fine for how far prices must move."""


class Progress:
    def __init__(self, search: Search) -> None:
        self._search = search
        self._last: tuple[str, float | None] = ("Placing tasks", None)

    def say(self, message: str, done: float | None = None) -> None:
        self._last = message, done
        self.repeat()

    def repeat(self) -> None:
        """The listener may raise, to stop the solve."""
        self._search.on_progress(*self._last)


class Rounds:
    def __init__(self, network: Network, progress: Progress) -> None:
        self._network, self._progress = network, progress
        num_arcs = len(network.arcs.head)
        num_nodes = network.num_hubs + network.num_sources
        num_slots = 2 * (num_arcs + len(network.links.tail))
        self._core = Core(network)
        self._routes, self._frontier = new_routes(num_nodes, num_slots), new_frontier(num_nodes, num_slots)
        self._phases_left = np.inf
        self.sample = np.sort(_SPREAD * num_arcs >> 32) if num_arcs > len(_SPREAD) else np.arange(num_arcs)

    @cached_property
    def _sample_source(self) -> Integers:
        return np.searchsorted(self._network.arcs.start, self.sample, side="right") - 1

    def fill(self, flow: Flow) -> bool:
        """Find any balanced flow. If there is none, the prices and `dearest` are a cut that shows so."""
        network, turn, self._phases_left = self._network, 0, np.inf
        costs = Costs(np.zeros(len(network.arcs.head), np.int64), np.zeros(len(network.links.tail), np.int64))
        flow.price[:] = 0
        excess = settle(network, costs, 0, flow)
        while excess:
            self._progress.repeat()
            graph, _ = self._core.gather(costs, 0, flow, 0, turn)
            if self._run_phases(graph, flow, 1) == 0:
                break
            # With no costs, this product is the dual bound. A thin core may have offered a false cut.
            if settle(network, costs, 0, flow) and flow.price @ flow.excess > 0:
                return False
            flow.price[:] = 0
            before, excess = excess, settle(network, costs, 0, flow)
            turn = turn + 1 if turn != WHOLE and 2 * excess < before else WHOLE
        return True

    def balance(self, costs: Costs, shift: int, flow: Flow, tolerance: float, max_phases: float) -> None:
        """Remove all excess but the share `tolerance` of it. If that is 0, the flow is left settled."""
        network, turn, self._phases_left = self._network, 0, max_phases
        core_size = max(len(network.arcs.head) // ARCS_PER_CORE_ARC, network.sink, len(_SPREAD))
        excess = settle(network, costs, shift, flow)
        enough = tolerance * excess
        while excess:
            margin = self._margin(costs, shift, flow, core_size)
            turn = WHOLE if margin == FAR or excess <= SMALL_EXCESS else turn
            self._progress.repeat()
            graph, reach = self._core.gather(costs, shift, flow, margin, turn)
            left = self._run_phases(graph, flow, reach if turn == WHOLE else min(reach, margin + 1))
            if left < enough:
                return
            before, excess = excess, settle(network, costs, shift, flow)
            turn = turn + 1 if turn != WHOLE and 2 * (excess - left) <= before - left else WHOLE
            if 8 * left > 7 * before:
                core_size *= 2

    def _margin(self, costs: Costs, shift: int, flow: Flow, core_size: int) -> int:
        """The slack that about `core_size` arcs are within, by a sample."""
        arcs = self._network.arcs
        is_spare = ~flow.is_taken[self.sample]
        sample, source = self.sample[is_spare], self._sample_source[is_spare]
        rank = len(self.sample) * core_size // max(len(arcs.head), 1)
        if rank >= len(sample):
            return FAR
        value = (costs.arc[sample] + (1 << shift >> 1) >> shift) + flow.price[arcs.head[sample]]
        return int(np.partition(value - flow.dearest[source], rank)[rank])

    def _run_phases(self, graph: Graph, flow: Flow, reach: int) -> int:
        """Move prices by at most `reach`, carry the result over to the flow, and return the excess left."""
        budget, side = min(reach, MAX_COST), -1
        self._progress.repeat()
        while budget and (excess := self._route(graph)):
            self._phases_left -= 1
            if self._phases_left < 0:
                raise TooManyPhasesError
            # Paths for half of the excess need far less searching than paths for all of it.
            radius = reprice(graph, self._frontier, side, -(-excess // 2), budget)
            if radius == budget and reach >= MAX_COST:
                raise NoPathError
            budget, side = budget - radius, -side
        self._core.apply(graph, flow)
        multiply_prices(flow, 1)
        return excess

    def _route(self, graph: Graph) -> int:
        list_tight(graph, self._routes)
        is_done = False
        while not is_done:
            self._progress.repeat()
            is_done = route(graph, self._routes, STEPS_PER_SLICE)
        return int(np.abs(graph.excess).sum()) // 2


def multiply_prices(flow: Flow, factor: int) -> None:
    if int(np.abs(flow.price).max()) * factor > MAX_COST:
        raise NoPathError
    flow.price[:] *= factor
