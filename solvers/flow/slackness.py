"""Restore complementary slackness: make a flow agree with given potentials.

The value of a choice arc is its cost plus the potential of its head. Afterwards each source takes its arcs of
least value, and a seat arc is full if its reduced cost is negative, and empty if that is positive. Such a
flow is optimal as soon as no node has an excess.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Integers, Mask
from solvers.flow.network import ChoiceArcs, ChoiceNetwork, SeatArcs
from solvers.flow.weights import Costs
from solvers.kernel import inner_kernel, noalloc_kernel

INFINITE_COST = 2**62 - 1
"""More than any value or distance."""


class Flow(NamedTuple):
    """A flow and its potentials. It may leave nodes with an excess or a deficit."""

    is_taken: Mask  # of each choice arc
    carried: Integers  # by each seat arc
    potential: Integers  # of each node
    load: Integers  # the taken arcs into each node
    excess: Integers  # what each node receives, less what it passes on
    max_taken: Integers  # the highest value that each source takes, which is its potential
    min_untaken: Integers  # the least value that each source does not take, or INFINITE_COST


def new_flow(network: ChoiceNetwork, is_taken: Mask | None = None) -> Flow:
    """Make a flow at zero potentials, with slackness yet to be restored. No source may exceed its supply."""
    num_nodes, head = network.num_nodes, network.arcs.head
    return Flow(
        np.zeros(len(head), np.bool_) if is_taken is None else is_taken,
        np.empty(len(network.seats.tail), np.int64),
        np.zeros(num_nodes, np.int64),
        np.bincount(head[:0] if is_taken is None else head[is_taken], minlength=num_nodes),
        np.empty(num_nodes, np.int64),
        np.empty(network.num_sources, np.int64),
        np.empty(network.num_sources, np.int64),
    )


def restore_slackness(network: ChoiceNetwork, costs: Costs, shift: int, flow: Flow) -> int:
    """Restore slackness with the last `shift` bits of each cost rounded off, and return the total excess."""
    return _restore(network.arcs, network.seats, network.inflow, costs, shift, flow)


@inner_kernel
def _rounded(cost: int, shift: int) -> int:
    return (cost + ((1 << shift) >> 1)) >> shift


@inner_kernel
def arc_value(arcs: ChoiceArcs, costs: Costs, shift: int, flow: Flow, arc: int) -> int:
    """The choice arc's cost at this scale, plus the potential of its head."""
    return _rounded(costs.arc[np.uint64(arc)], shift) + flow.potential[arcs.head[np.uint64(arc)]]


@inner_kernel
def seat_reduced_cost(seats: SeatArcs, costs: Costs, shift: int, flow: Flow, arc: int) -> int:
    """The seat arc's reduced cost at this scale."""
    return (
        _rounded(costs.seat[arc], shift) + flow.potential[seats.head[arc]] - flow.potential[seats.tail[arc]]
    )


@noalloc_kernel
def _restore(
    arcs: ChoiceArcs, seats: SeatArcs, inflow: Integers, costs: Costs, shift: int, flow: Flow
) -> int:
    # Seat arcs that may be full are filled first, so that a deficit shows the sources where seats are free.
    for node in range(len(inflow)):
        flow.excess[node] = inflow[node] + flow.load[node]
    for arc in range(len(seats.tail)):
        flow.carried[arc] = 0
        if seat_reduced_cost(seats, costs, shift, flow, arc) <= 0:
            _carry(seats, flow, arc, seats.capacity[arc])
    for source in range(len(arcs.supply)):
        _restore_source(arcs, costs, shift, flow, source)
    for arc in range(len(seats.tail)):
        deficit = -flow.excess[seats.tail[arc]]
        if deficit > 0 and seat_reduced_cost(seats, costs, shift, flow, arc) == 0:
            _carry(seats, flow, arc, -min(deficit, seats.capacity[arc]))
    total = 0
    for node in range(len(inflow)):
        total += max(flow.excess[node], 0)
    return total


@inner_kernel
def _carry(seats: SeatArcs, flow: Flow, arc: int, amount: int) -> None:
    flow.carried[arc] += amount
    flow.excess[seats.tail[arc]] -= amount
    flow.excess[seats.head[arc]] += amount


@inner_kernel
def _restore_source(arcs: ChoiceArcs, costs: Costs, shift: int, flow: Flow, source: int) -> None:
    """Trade taken arcs for cheaper ones. A tie keeps what is taken, or goes to the node of least excess."""
    start, end = arcs.start[source], arcs.start[source + 1]
    while True:
        held, max_taken, min_untaken = 0, -INFINITE_COST, INFINITE_COST
        for arc in range(start, end):
            value, is_taken = arc_value(arcs, costs, shift, flow, arc), flow.is_taken[np.uint64(arc)]
            held += is_taken
            max_taken = max(max_taken, value if is_taken else -INFINITE_COST)
            min_untaken = min(min_untaken, INFINITE_COST if is_taken else value)
        if held == arcs.supply[source] and max_taken <= min_untaken:
            flow.max_taken[source], flow.min_untaken[source] = max_taken, min_untaken
            return
        given = taken = -1
        least_excess = INFINITE_COST
        for arc in range(start, end):
            value, excess = arc_value(arcs, costs, shift, flow, arc), flow.excess[arcs.head[arc]]
            if flow.is_taken[arc]:
                given = arc if value == max_taken else given
            elif value == min_untaken and excess < least_excess:
                taken, least_excess = arc, excess
        if held == arcs.supply[source]:
            flip(arcs, flow, given)
        flip(arcs, flow, taken)


@inner_kernel
def flip(arcs: ChoiceArcs, flow: Flow, arc: int) -> None:
    """Take the arc, or give it up."""
    change = 1 - 2 * flow.is_taken[arc]
    flow.is_taken[arc] = change > 0
    flow.load[arcs.head[arc]] += change
    flow.excess[arcs.head[arc]] += change
