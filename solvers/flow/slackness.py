"""Make a flow obey given prices.

The value of an arc is its cost plus the price of its head. Once settled, each source holds its arcs of
least value, and a link is full if its tail's price is above its cost plus its head's price, and empty if
below. Such a flow is optimal as soon as no hub has an excess.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Integers, Mask
from solvers.flow.network import Links, Network
from solvers.flow.sources import Arcs
from solvers.flow.weights import Costs
from solvers.kernel import inner_kernel, noalloc_kernel

FAR = 2**62 - 1
"""Beyond any value or distance."""


class Flow(NamedTuple):
    is_taken: Mask  # of each arc
    carried: Integers  # by each link
    price: Integers  # of each hub
    load: Integers  # the taken arcs into each hub
    excess: Integers  # what each hub receives, less what it passes on
    dearest: Integers  # the highest value that each source holds, which is its price
    spare: Integers  # the least value that each source does not hold, or FAR


def new_flow(network: Network, is_taken: Mask | None = None) -> Flow:
    """A flow at zero prices, not yet settled. No source may hold more than its supply."""
    num_hubs, head = network.num_hubs, network.arcs.head
    return Flow(
        np.zeros(len(head), np.bool_) if is_taken is None else is_taken,
        np.empty(len(network.links.tail), np.int64),
        np.zeros(num_hubs, np.int64),
        np.bincount(head[:0] if is_taken is None else head[is_taken], minlength=num_hubs),
        np.empty(num_hubs, np.int64),
        np.empty(network.num_sources, np.int64),
        np.empty(network.num_sources, np.int64),
    )


def settle(network: Network, costs: Costs, shift: int, flow: Flow) -> int:
    """Settle with the last `shift` bits of each cost rounded off, and return the total excess."""
    return _settle(network.arcs, network.links, network.inflow, costs, shift, flow)


@inner_kernel
def rounded(cost: int, shift: int) -> int:
    return (cost + ((1 << shift) >> 1)) >> shift


@inner_kernel
def arc_value(arcs: Arcs, costs: Costs, shift: int, flow: Flow, arc: int) -> int:
    return rounded(costs.arc[np.uint64(arc)], shift) + flow.price[arcs.head[np.uint64(arc)]]


@inner_kernel
def link_slack(links: Links, costs: Costs, shift: int, flow: Flow, link: int) -> int:
    return rounded(costs.link[link], shift) + flow.price[links.head[link]] - flow.price[links.tail[link]]


@noalloc_kernel
def _settle(arcs: Arcs, links: Links, inflow: Integers, costs: Costs, shift: int, flow: Flow) -> int:
    # Links that may be full are filled first, so that a negative excess shows the sources where room is.
    for hub in range(len(inflow)):
        flow.excess[hub] = inflow[hub] + flow.load[hub]
    for link in range(len(links.tail)):
        flow.carried[link] = 0
        if link_slack(links, costs, shift, flow, link) <= 0:
            _carry(links, flow, link, links.capacity[link])
    for source in range(len(arcs.supply)):
        _settle_source(arcs, costs, shift, flow, source)
    for link in range(len(links.tail)):
        room = -flow.excess[links.tail[link]]
        if room > 0 and link_slack(links, costs, shift, flow, link) == 0:
            _carry(links, flow, link, -min(room, links.capacity[link]))
    total = 0
    for hub in range(len(inflow)):
        total += max(flow.excess[hub], 0)
    return total


@inner_kernel
def _carry(links: Links, flow: Flow, link: int, amount: int) -> None:
    flow.carried[link] += amount
    flow.excess[links.tail[link]] -= amount
    flow.excess[links.head[link]] += amount


@inner_kernel
def _settle_source(arcs: Arcs, costs: Costs, shift: int, flow: Flow, source: int) -> None:
    """Trade held arcs for cheaper ones. A tie keeps what is held, or goes to the hub with most room."""
    start, end = arcs.start[source], arcs.start[source + 1]
    while True:
        held, dearest, spare = 0, -FAR, FAR
        for arc in range(start, end):
            value, is_taken = arc_value(arcs, costs, shift, flow, arc), flow.is_taken[np.uint64(arc)]
            held += is_taken
            dearest = max(dearest, value if is_taken else -FAR)
            spare = min(spare, FAR if is_taken else value)
        if held == arcs.supply[source] and dearest <= spare:
            flow.dearest[source], flow.spare[source] = dearest, spare
            return
        given = taken = -1
        least_excess = FAR
        for arc in range(start, end):
            value, excess = arc_value(arcs, costs, shift, flow, arc), flow.excess[arcs.head[arc]]
            if flow.is_taken[arc]:
                given = arc if value == dearest else given
            elif value == spare and excess < least_excess:
                taken, least_excess = arc, excess
        if held == arcs.supply[source]:
            flip(arcs, flow, given)
        flip(arcs, flow, taken)


@inner_kernel
def flip(arcs: Arcs, flow: Flow, arc: int) -> None:
    """Take the arc, or give it up."""
    change = 1 - 2 * flow.is_taken[arc]
    flow.is_taken[arc] = change > 0
    flow.load[arcs.head[arc]] += change
    flow.excess[arcs.head[arc]] += change
