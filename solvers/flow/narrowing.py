"""Take arcs and links out of a network, as unused or as used for good."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from solvers.arrays import Indices, Integers, Mask
from solvers.flow.compiling import entry
from solvers.flow.network import Links, Network
from solvers.flow.settling import Flow
from solvers.flow.sources import Arcs
from solvers.flow.weights import Costs

Signs = NDArray[np.int8]
"""Of each arc's slack: 1 if it is ruled out, 0 if it stays, -1 if it is taken for good."""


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


@entry
def _slack_signs(arcs: Arcs, cost: Integers, price: Integers, dearest: Integers, signs: Signs) -> None:
    for source in range(len(arcs.supply)):
        for index in range(arcs.start[source], arcs.start[source + 1]):
            arc = np.uint64(index)
            slack = cost[arc] + price[arcs.head[arc]] - dearest[source]
            signs[arc] = (slack > 0) - (slack < 0)


@entry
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
