"""A minimum-cost flow by the primal-dual method, with cost scaling, on one small core after another.

A round settles the flow, gathers its core, and then in turn routes excess and moves prices, until the
prices have moved as far as the core can vouch for. Each move raises the dual bound, so the rounds end.
"""

import math

import numpy as np

from solvers.flow.core import Core, Graph
from solvers.flow.network import Network
from solvers.flow.pricing import new_frontier, reprice
from solvers.flow.routing import list_tight, new_routes, route
from solvers.flow.settling import FAR, Flow, settle
from solvers.flow.weights import MAX_COST, Costs, too_large
from solvers.search import Search

FIRST_BITS = 4
"""Costs start with about this many bits."""

BITS_PER_SCALE = 3

SMALL_EXCESS = 32
"""So few paths are found sooner one by one than by scaling."""

SAMPLE_SIZE = 2048
WORK_PER_SLICE = 10**7


class Balancer:
    """Brings flows on one network into balance."""

    def __init__(self, network: Network, search: Search) -> None:
        self._network, self._search = network, search
        self._core = Core(network)
        num_arcs = len(network.arcs.head)
        num_nodes, num_slots = (
            network.num_hubs + network.num_sources,
            2 * (num_arcs + len(network.links.tail)),
        )
        self._routes = new_routes(num_nodes, num_slots)
        self._frontier = new_frontier(num_nodes, num_slots)
        self._core_size = max(num_arcs // 25, 4 * network.num_hubs, SAMPLE_SIZE)
        # Steps of the golden ratio spread evenly, whatever period the sources' arcs have.
        spread = np.arange(SAMPLE_SIZE if num_arcs else 0) * (math.sqrt(5) - 1) / 2 % 1
        self._sample = (spread * num_arcs).astype(np.int64)

    def fill(self, flow: Flow) -> bool:
        """Find any balanced flow. If there is none, the hubs' prices and `dearest` are a cut that shows so."""
        network = self._network
        costs = Costs(np.zeros(len(network.arcs.head), np.int64), np.zeros(len(network.links.tail), np.int64))
        flow.price[:] = 0
        excess = settle(network, costs, 0, flow)
        if excess == 0:
            return True
        graph, _ = self._core.gather(costs, 0, flow, 0)
        is_balanced = self._run_phases(graph, 1) == 0
        self._core.apply(graph, flow)
        if not is_balanced:
            settle(network, costs, 0, flow)
        return is_balanced

    def minimise(self, costs: Costs, flow: Flow) -> bool:
        """Make the flow balanced and optimal, starting from its prices. False if none is balanced."""
        divisor = _common_divisor(costs, self._sample)
        if divisor > 1:
            costs = Costs(costs.arc // divisor, costs.link // divisor)
            flow.price[:] //= divisor
        shift = first_shift = self._first_shift(costs, flow)
        flow.price[:] >>= shift
        while self._balance(costs, shift, flow):
            if shift == 0:
                settle(self._network, costs, 0, flow)
                _multiply_prices(flow, divisor)
                flow.dearest[:] *= divisor
                return True
            step = min(shift, BITS_PER_SCALE)
            shift -= step
            _multiply_prices(flow, 1 << step)
            self._search.on_progress("Refining prices", 1 - (shift + 1) / (first_shift + 1))
        return False

    def _first_shift(self, costs: Costs, flow: Flow) -> int:
        """Scale by the usual cost, not the largest: a few huge penalties would make all else a tie."""
        usual = costs.arc[self._sample]
        if not usual.any():
            usual = costs.link
        usual = np.sort(usual[usual > 0])
        spread = int(usual[len(usual) * 9 // 10] - usual[0]) if len(usual) else 0
        shift = max(0, spread.bit_length() - FIRST_BITS)
        is_near = flow.price.any() or self._network.num_sources < SAMPLE_SIZE
        if shift and is_near and settle(self._network, costs, 0, flow) <= SMALL_EXCESS:
            return 0
        return shift

    def _balance(self, costs: Costs, shift: int, flow: Flow) -> bool:
        core_size = self._core_size
        while excess := settle(self._network, costs, shift, flow):
            graph, reach = self._core.gather(costs, shift, flow, self._margin(costs, shift, flow, core_size))
            left = self._run_phases(graph, reach)
            if left is None:
                return False
            self._core.apply(graph, flow)
            _multiply_prices(flow, 1)
            if left == 0:
                break
            if 8 * left > 7 * excess:
                core_size *= 2
        return True

    def _margin(self, costs: Costs, shift: int, flow: Flow, core_size: int) -> int:
        """The slack that about `core_size` arcs are within, by a sample."""
        arcs = self._network.arcs
        if 2 * core_size >= len(arcs.head):
            return FAR
        sample = self._sample[~flow.is_taken[self._sample]]
        source = np.searchsorted(arcs.start, sample, side="right") - 1
        slack = (costs.arc[sample] >> shift) + flow.price[arcs.head[sample]] - flow.dearest[source]
        rank = SAMPLE_SIZE * core_size // len(arcs.head)
        return max(0, int(np.partition(slack, rank)[rank])) if rank < len(slack) else FAR

    def _run_phases(self, graph: Graph, reach: int) -> int | None:
        """Move prices by at most `reach`. The excess that is left, or None if it can never be routed."""
        budget, side = min(reach, MAX_COST), -1
        while True:
            list_tight(graph, self._routes)
            while not route(graph, self._routes, WORK_PER_SLICE):
                self._search.on_progress("Placing tasks", None)
            excess = int(np.abs(graph.excess).sum()) // 2
            if excess == 0:
                return 0
            radius = reprice(graph, self._frontier, side, excess, FAR if reach == FAR else budget)
            if radius == FAR:
                return None
            budget -= radius
            if budget <= 0:
                return excess
            side = -side


def _multiply_prices(flow: Flow, factor: int) -> None:
    if int(np.abs(flow.price).max()) * factor > MAX_COST:
        raise too_large("The price of a seat")
    flow.price[:] *= factor


def _common_divisor(costs: Costs, sample: np.ndarray) -> int:
    """Ranks beside a cost with six decimals come in millions, and are solved faster as ranks."""
    divisor = int(np.gcd.reduce(costs.arc[sample]))
    for values in (costs.link, costs.arc):
        if divisor != 1:
            divisor = int(np.gcd.reduce(values, initial=divisor))
    return max(divisor, 1)
