"""The core of a flow: the few arcs with a reduced cost so small that new potentials could make it 0.

A trade is a source giving up one arc to take another. Most sources have none in the core and drop out. A
source with just one becomes a single edge between two nodes. Any other becomes a node of its own.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers
from solvers.flow.network import ChoiceArcs, ChoiceNetwork, Nodes, SeatArcs
from solvers.flow.problem import NONE
from solvers.flow.slackness import INFINITE_COST, Flow, arc_value, flip, seat_reduced_cost
from solvers.flow.weights import Costs
from solvers.kernel import inner_kernel, noalloc_kernel, signed

WHOLE = -1
"""The `turn` that asks for a whole core, and not a thin one."""

GOLDEN_RATIO = 0x9E3779B9
"""2^32 over the golden ratio, as in Fibonacci hashing: its multiples spread evenly, whatever the input."""

RESIDUAL_ARC = np.dtype(
    [("head", "u4"), ("reverse", "u4"), ("residual", "i4"), ("capacity", "i4"), ("reduced_cost", "i8")],
    align=True,
)
"""`capacity` is its residual capacity plus its reverse arc's. If residual > 0, then reduced_cost >= 0."""

GIVEN_UP, TAKEN = 2**32, 1
"""A node's traffic is two counters in one int64: trades that leave it (high half), and that enter it."""

OWN_NODE = -1


class Edges(NamedTuple):
    """A core as a list, trades first and then seat arcs. An edge becomes a residual arc and its reverse."""

    tail: Nodes
    head: Nodes
    reduced_cost: Integers
    arc: Indices  # a choice arc, or a seat arc
    other_arc: Indices  # or NONE
    forward: Nodes  # the residual arc from tail to head


class CoreGraph(NamedTuple):
    """A core's residual graph in CSR form: node v owns the arcs from start[v] up to start[v + 1]."""

    start: Nodes
    arcs: np.ndarray
    excess: Integers
    potential_change: Integers  # how far each node's potential has moved
    pending: Integers  # the part of that which the reduced costs do not show yet


class Core:
    """Gathers one core of a network after another in the same arrays. Unused memory is never touched."""

    def __init__(self, network: ChoiceNetwork) -> None:
        self._network = network
        size = len(network.arcs.head) + len(network.seats.tail) + 1
        tail, head, forward = (np.empty(size, np.uint32) for _ in range(3))
        arc, other_arc = (np.empty(size, np.int32) for _ in range(2))
        self._edges = Edges(tail, head, np.empty(size, np.int64), arc, other_arc, forward)
        self._residual_arcs = np.empty(2 * size, RESIDUAL_ARC)
        self._num_trades, self._node_of = 0, np.zeros(0, np.int64)

    def gather(self, costs: Costs, shift: int, flow: Flow, margin: int, turn: int) -> tuple[CoreGraph, int]:
        """Build the graph of the reduced costs up to `margin`. Also return the least one that is left out.

        Unless `turn` is WHOLE, the core is thin: each source offers only one of its best trades, and
        `turn` says which.
        """
        arcs, seats, edges = self._network.arcs, self._network.seats, self._edges
        self._num_trades, num_edges, num_nodes, reach = _list_edges(
            arcs, seats, costs, shift, flow, margin, turn, edges
        )
        node_of, sink = np.arange(num_nodes), self._network.sink
        if len(flow.potential) > sink + 1:
            traffic = np.zeros(num_nodes, np.int64)
            num_edges, num_nodes = _fold(edges, self._num_trades, num_edges, flow, sink, traffic, node_of)
        self._node_of = node_of[: len(flow.potential)]
        excess, change, pending = np.zeros((3, num_nodes), np.int64)
        graph = CoreGraph(np.zeros(num_nodes + 1, np.uint32), self._residual_arcs, excess, change, pending)
        unbalanced = np.flatnonzero(flow.excess)
        graph.excess[node_of[unbalanced]] = flow.excess[unbalanced]
        _fill_graph(edges, self._num_trades, num_edges, seats.capacity, flow.carried, graph)
        return graph, reach

    def apply(self, graph: CoreGraph, flow: Flow) -> None:
        """Carry the graph's trades and potentials over to the flow, whose slackness must then be restored."""
        _flip_arcs(self._network.arcs, self._edges, self._num_trades, graph, flow)
        change = graph.potential_change
        flow.potential[:] += change[self._node_of] - change[self._network.sink]


@noalloc_kernel
def _list_edges(
    arcs: ChoiceArcs,
    seats: SeatArcs,
    costs: Costs,
    shift: int,
    flow: Flow,
    margin: int,
    turn: int,
    edges: Edges,
) -> tuple[int, int, int, int]:
    """List the core's edges. Return the counts of trades, edges and nodes, and the least cost left out."""
    count, num_nodes, reach = 0, len(flow.potential), INFINITE_COST
    for source in range(len(arcs.supply)):
        if flow.min_untaken[source] == INFINITE_COST:
            continue
        gap = flow.min_untaken[source] - flow.max_taken[source]
        if gap > margin:
            reach = min(reach, gap)
            continue
        if turn != WHOLE:
            given, taken = _best_trade(arcs, costs, shift, flow, source, turn)
            _join(arcs, edges, count, given, taken, gap)
            count += 1
            continue
        end, left_out = _near_arcs(arcs, costs, shift, flow, source, margin, edges, count)
        reach = min(reach, left_out)
        if end == count + 2:
            first, second = edges.arc[count], edges.arc[count + 1]
            given, taken = (first, second) if flow.is_taken[first] else (second, first)
            _join(arcs, edges, count, given, taken, gap)
            count += 1
        else:
            _star(arcs, flow, edges, count, end, num_nodes)
            count, num_nodes = end, num_nodes + 1
    num_trades = count
    for seat_arc in range(len(seats.tail)):
        reduced_cost = seat_reduced_cost(seats, costs, shift, flow, seat_arc)
        if abs(reduced_cost) > margin:
            reach = min(reach, abs(reduced_cost))
        else:
            edges.tail[count], edges.head[count] = seats.tail[seat_arc], seats.head[seat_arc]
            edges.reduced_cost[count], edges.arc[count] = reduced_cost, seat_arc
            count += 1
    return num_trades, count, num_nodes, reach


@inner_kernel
def _near_arcs(
    arcs: ChoiceArcs, costs: Costs, shift: int, flow: Flow, source: int, margin: int, edges: Edges, count: int
) -> tuple[int, int]:
    """Append the arcs of the trades within the margin. Return their end, and the cheapest other trade."""
    max_taken, min_untaken, left_out = flow.max_taken[source], flow.min_untaken[source], INFINITE_COST
    for arc in range(arcs.start[source], arcs.start[source + 1]):
        value = arc_value(arcs, costs, shift, flow, arc)
        reduced_cost = min_untaken - value if flow.is_taken[np.uint64(arc)] else value - max_taken
        edges.arc[np.uint64(count)], edges.reduced_cost[np.uint64(count)] = arc, abs(value - max_taken)
        count += reduced_cost <= margin
        left_out = min(left_out, reduced_cost if reduced_cost > margin else INFINITE_COST)
    return count, left_out


@inner_kernel
def _best_trade(
    arcs: ChoiceArcs, costs: Costs, shift: int, flow: Flow, source: int, turn: int
) -> tuple[int, int]:
    """Find the taken arc of most value and the untaken one of least. Ties vary with `turn`."""
    start, end = arcs.start[source], arcs.start[source + 1]
    pivot = start + ((((source + turn) * GOLDEN_RATIO) & 0xFFFFFFFF) * (end - start) >> 32)
    given = taken = start
    for place in range(end - start):
        arc = pivot + place if pivot + place < end else pivot + place - (end - start)
        value, is_taken = arc_value(arcs, costs, shift, flow, arc), flow.is_taken[np.uint64(arc)]
        given = arc if is_taken & (value == flow.max_taken[source]) else given
        taken = arc if (not is_taken) & (value == flow.min_untaken[source]) else taken
    return given, taken


@inner_kernel
def _join(arcs: ChoiceArcs, edges: Edges, edge: int, given: int, taken: int, gap: int) -> None:
    """Write the edge of a trade: one arc is given up, and the other taken."""
    edges.tail[edge], edges.head[edge], edges.reduced_cost[edge] = arcs.head[given], arcs.head[taken], gap
    edges.arc[edge], edges.other_arc[edge] = given, taken


@inner_kernel
def _star(arcs: ChoiceArcs, flow: Flow, edges: Edges, first: int, end: int, node: int) -> None:
    """Join a source's own node to the head of each of its near arcs."""
    for edge in range(first, end):
        arc = edges.arc[edge]
        head = signed(arcs.head[arc])
        edges.tail[edge], edges.head[edge] = (head, node) if flow.is_taken[arc] else (node, head)
        edges.other_arc[edge] = NONE


@noalloc_kernel
def _fill_graph(
    edges: Edges,
    num_trades: int,
    num_edges: int,
    seat_capacity: Integers,
    carried: Integers,
    graph: CoreGraph,
) -> None:
    """Lay out the residual arcs by a counting sort. Each start counts down from its node's end."""
    for edge in range(num_edges):
        graph.start[edges.tail[edge]] += 1
        graph.start[edges.head[edge]] += 1
    for node in range(len(graph.excess)):
        graph.start[node + 1] += graph.start[node]
    for edge in range(num_edges):
        tail, head, reduced_cost = edges.tail[edge], edges.head[edge], edges.reduced_cost[edge]
        capacity, used = 1, 0
        if edge >= num_trades:
            capacity, used = seat_capacity[edges.arc[edge]], carried[edges.arc[edge]]
        graph.start[tail] -= 1
        forward = graph.start[tail]
        graph.start[head] -= 1
        reverse = graph.start[head]
        edges.forward[edge] = forward
        _set_arc(graph.arcs[forward], head, reverse, capacity - used, capacity, reduced_cost)
        _set_arc(graph.arcs[reverse], tail, forward, used, capacity, -reduced_cost)


@inner_kernel
def _set_arc(arc: np.record, head: int, reverse: int, residual: int, capacity: int, cost: int) -> None:
    arc.head, arc.reverse = head, reverse
    arc.residual, arc.capacity, arc.reduced_cost = residual, capacity, cost


@noalloc_kernel
def _flip_arcs(arcs: ChoiceArcs, edges: Edges, num_trades: int, graph: CoreGraph, flow: Flow) -> None:
    for edge in range(num_trades):
        if graph.arcs[edges.forward[edge]].residual == 0:
            flip(arcs, flow, signed(edges.arc[edge]))
            if edges.other_arc[edge] != NONE:
                flip(arcs, flow, signed(edges.other_arc[edge]))


@noalloc_kernel
def _fold(
    edges: Edges, num_trades: int, num_edges: int, flow: Flow, sink: int, traffic: Integers, node_of: Integers
) -> tuple[int, int]:
    """Merge each group that no two trades compete for into its unit. Return the counts of edges and nodes.

    Otherwise every group would be a node of every core, though nearly all only pass one arc on.
    """
    for edge in range(num_trades):
        traffic[edges.tail[edge]] += GIVEN_UP
        traffic[edges.head[edge]] += TAKEN
    for node in range(sink + 1, len(node_of)):
        is_idle = node < len(flow.potential) and traffic[node] == 0 and flow.excess[node] == 0
        node_of[node] = sink if is_idle else OWN_NODE
    count = _fold_seat_arcs(edges, num_trades, num_edges, flow, sink, traffic, node_of)
    num_nodes = sink + 1
    for node in range(sink + 1, len(node_of)):
        if node_of[node] == OWN_NODE:
            node_of[node] = num_nodes
            num_nodes += 1
    for edge in range(count):
        edges.tail[edge], edges.head[edge] = node_of[edges.tail[edge]], node_of[edges.head[edge]]
    return count, num_nodes


@inner_kernel
def _fold_seat_arcs(
    edges: Edges, count: int, num_edges: int, flow: Flow, sink: int, traffic: Integers, node_of: Integers
) -> int:
    """Drop the arc of each group that is idle, or whose one trade would pass along it at no reduced cost."""
    for edge in range(count, num_edges):
        tail, seat_arc = edges.tail[edge], edges.arc[edge]
        one_trade = GIVEN_UP if flow.carried[seat_arc] else TAKEN
        passes = edges.reduced_cost[edge] == 0 and traffic[tail] == one_trade
        if tail > sink and flow.excess[tail] == 0 and (passes or traffic[tail] == 0):
            node_of[tail] = edges.head[edge]
        else:
            edges.tail[count], edges.head[count] = tail, edges.head[edge]
            edges.reduced_cost[count], edges.arc[count] = edges.reduced_cost[edge], seat_arc
            count += 1
    return count
