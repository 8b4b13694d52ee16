"""The core of a settled flow: the few arcs and links that a small change of prices could bring into play.

Most sources have none and drop out. A source with one arc to give up and one to take becomes a single edge
between two hubs. Any other is a node, numbered after the hubs.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers
from solvers.flow.network import Links, Network
from solvers.flow.problem import NONE
from solvers.flow.slackness import FAR, Flow, arc_value, flip, link_slack
from solvers.flow.sources import Arcs, Nodes
from solvers.flow.weights import Costs
from solvers.kernel import inner_kernel, noalloc_kernel, signed

WHOLE = -1
GOLDEN_RATIO = 0x9E3779B9
"""In 32 binary places. Its multiples spread evenly, whatever period the input has."""

SLOT = np.dtype(
    [("head", "u4"), ("sister", "u4"), ("room", "i4"), ("capacity", "i4"), ("slack", "i8")], align=True
)
"""One end of an edge. `capacity` is its room and its sister's together. With room, its slack is >= 0."""

GIVEN_UP, TAKEN = 2**32, 1
"""What an edge adds to the traffic of the hub whose arc it gives up, and of the hub whose arc it takes."""

OWN_NODE = -1


class Edges(NamedTuple):
    """The trades of the sources come first, and then links. Flow along a trade flips its one or two arcs."""

    tail: Nodes
    head: Nodes
    slack: Integers
    arc: Indices  # or the link
    other_arc: Indices  # or NONE
    slot: Nodes


class Graph(NamedTuple):
    """A residual graph. Node v owns the slots from start[v] up to start[v + 1]."""

    start: Nodes
    slots: np.ndarray
    excess: Integers
    lift: Integers  # how far each node's price has moved
    pending: Integers  # the part of that which the slacks do not show yet


class Core:
    """Room for any core of one network. Memory that no core reaches is never touched."""

    def __init__(self, network: Network) -> None:
        self._network = network
        edges = len(network.arcs.head) + len(network.links.tail) + 1
        self._edges = Edges(*_arrays(edges, "u4 u4 i8 i4 i4 u4"))
        self._slots = np.empty(2 * edges, SLOT)
        self._num_trades, self._node_of = 0, np.zeros(0, np.int64)

    def gather(self, costs: Costs, shift: int, flow: Flow, margin: int, turn: int) -> tuple[Graph, int]:
        """The graph of all that has a slack up to `margin`, and the least slack above it, or FAR.

        Unless `turn` is WHOLE, the core is thin: each source offers only one of its best trades, and
        `turn` says which.
        """
        arcs, links = self._network.arcs, self._network.links
        self._num_trades, num_edges, num_nodes, reach = _list_edges(
            arcs, links, costs, shift, flow, margin, turn, self._edges
        )
        node_of, num_edges, num_nodes = fold_groups(
            self._edges, self._num_trades, num_edges, num_nodes, flow, self._network.sink
        )
        self._node_of = node_of[: len(flow.price)]
        graph = Graph(np.zeros(num_nodes + 1, np.uint32), self._slots, *np.zeros((3, num_nodes), np.int64))
        unbalanced = np.flatnonzero(flow.excess)
        graph.excess[node_of[unbalanced]] = flow.excess[unbalanced]
        _fill_slots(self._edges, self._num_trades, num_edges, links.capacity, flow.carried, graph)
        return graph, reach

    def apply(self, graph: Graph, flow: Flow) -> None:
        """Carry the graph's moves and prices over to the flow, which must then be settled again."""
        _flip_arcs(self._network.arcs, self._edges, self._num_trades, graph.slots, flow)
        flow.price[:] += graph.lift[self._node_of] - graph.lift[self._network.sink]


def _arrays(size: int, types: str) -> list[np.ndarray]:
    return [np.empty(size, dtype) for dtype in types.split()]


@noalloc_kernel
def _list_edges(
    arcs: Arcs, links: Links, costs: Costs, shift: int, flow: Flow, margin: int, turn: int, edges: Edges
) -> tuple[int, int, int, int]:
    count, num_nodes, reach = 0, len(flow.price), FAR
    for source in range(len(arcs.supply)):
        if flow.spare[source] == FAR:
            continue
        gap = flow.spare[source] - flow.dearest[source]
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
            _star(arcs, costs, shift, flow, source, edges, count, end, num_nodes)
            count, num_nodes = end, num_nodes + 1
    num_trades = count
    for link in range(len(links.tail)):
        slack = link_slack(links, costs, shift, flow, link)
        if abs(slack) > margin:
            reach = min(reach, abs(slack))
        else:
            edges.tail[count], edges.head[count] = links.tail[link], links.head[link]
            edges.slack[count], edges.arc[count] = slack, link
            count += 1
    return num_trades, count, num_nodes, reach


@inner_kernel
def _near_arcs(
    arcs: Arcs, costs: Costs, shift: int, flow: Flow, source: int, margin: int, edges: Edges, count: int
) -> tuple[int, int]:
    """Append the arcs that are part of a trade within the margin. Also the cheapest trade of any other."""
    dearest, spare, left_out = flow.dearest[source], flow.spare[source], FAR
    for arc in range(arcs.start[source], arcs.start[source + 1]):
        value = arc_value(arcs, costs, shift, flow, arc)
        slack = spare - value if flow.is_taken[np.uint64(arc)] else value - dearest
        edges.arc[np.uint64(count)] = arc
        count += slack <= margin
        left_out = min(left_out, slack if slack > margin else FAR)
    return count, left_out


@inner_kernel
def _best_trade(arcs: Arcs, costs: Costs, shift: int, flow: Flow, source: int, turn: int) -> tuple[int, int]:
    """The dearest arc held and the cheapest one not held. Among equals, the choice varies with `turn`."""
    start, end = arcs.start[source], arcs.start[source + 1]
    pivot = start + ((((source + turn) * GOLDEN_RATIO) & 0xFFFFFFFF) * (end - start) >> 32)
    given = taken = start
    for place in range(end - start):
        arc = pivot + place if pivot + place < end else pivot + place - (end - start)
        value, is_taken = arc_value(arcs, costs, shift, flow, arc), flow.is_taken[np.uint64(arc)]
        given = arc if is_taken & (value == flow.dearest[source]) else given
        taken = arc if (not is_taken) & (value == flow.spare[source]) else taken
    return given, taken


@inner_kernel
def _join(arcs: Arcs, edges: Edges, edge: int, given: int, taken: int, gap: int) -> None:
    edges.tail[edge], edges.head[edge], edges.slack[edge] = arcs.head[given], arcs.head[taken], gap
    edges.arc[edge], edges.other_arc[edge] = given, taken


@inner_kernel
def _star(
    arcs: Arcs,
    costs: Costs,
    shift: int,
    flow: Flow,
    source: int,
    edges: Edges,
    first: int,
    end: int,
    node: int,
) -> None:
    for edge in range(first, end):
        arc = edges.arc[edge]
        hub = signed(arcs.head[arc])
        edges.tail[edge], edges.head[edge] = (hub, node) if flow.is_taken[arc] else (node, hub)
        edges.slack[edge] = abs(arc_value(arcs, costs, shift, flow, arc) - flow.dearest[source])
        edges.other_arc[edge] = NONE


@noalloc_kernel
def _fill_slots(
    edges: Edges, num_trades: int, num_edges: int, link_capacity: Integers, carried: Integers, graph: Graph
) -> None:
    """A counting sort by node. Each start counts down from the end of its node's slots."""
    for edge in range(num_edges):
        graph.start[edges.tail[edge]] += 1
        graph.start[edges.head[edge]] += 1
    for node in range(len(graph.excess)):
        graph.start[node + 1] += graph.start[node]
    for edge in range(num_edges):
        tail, head, slack = edges.tail[edge], edges.head[edge], edges.slack[edge]
        capacity, used = 1, 0
        if edge >= num_trades:
            capacity, used = link_capacity[edges.arc[edge]], carried[edges.arc[edge]]
        graph.start[tail] -= 1
        forward = graph.start[tail]
        graph.start[head] -= 1
        back = graph.start[head]
        edges.slot[edge] = forward
        _set_slot(graph.slots[forward], head, back, capacity - used, capacity, slack)
        _set_slot(graph.slots[back], tail, forward, used, capacity, -slack)


@inner_kernel
def _set_slot(slot: np.record, head: int, sister: int, room: int, capacity: int, slack: int) -> None:
    slot.head, slot.sister, slot.room, slot.capacity, slot.slack = head, sister, room, capacity, slack


@noalloc_kernel
def _flip_arcs(arcs: Arcs, edges: Edges, num_trades: int, slots: np.ndarray, flow: Flow) -> None:
    for edge in range(num_trades):
        if slots[edges.slot[edge]].room == 0:
            flip(arcs, flow, signed(edges.arc[edge]))
            if edges.other_arc[edge] != NONE:
                flip(arcs, flow, signed(edges.other_arc[edge]))


def fold_groups(
    edges: Edges, num_trades: int, num_edges: int, num_nodes: int, flow: Flow, sink: int
) -> tuple[Integers, int, int]:
    """Renumber the edges' ends. Return each old node's new one, and the counts of edges and nodes."""
    node_of, traffic = np.arange(num_nodes), np.zeros(num_nodes, np.int64)
    if len(flow.price) == sink + 1:
        return node_of, num_edges, num_nodes
    return node_of, *_fold(edges, num_trades, num_edges, flow, sink, traffic, node_of)


@noalloc_kernel
def _fold(
    edges: Edges, num_trades: int, num_edges: int, flow: Flow, sink: int, traffic: Integers, node_of: Integers
) -> tuple[int, int]:
    for edge in range(num_trades):
        traffic[edges.tail[edge]] += GIVEN_UP
        traffic[edges.head[edge]] += TAKEN
    for node in range(sink + 1, len(node_of)):
        is_idle = node < len(flow.price) and traffic[node] == 0 and flow.excess[node] == 0
        node_of[node] = sink if is_idle else OWN_NODE
    count = _fold_links(edges, num_trades, num_edges, flow, sink, traffic, node_of)
    num_nodes = sink + 1
    for node in range(sink + 1, len(node_of)):
        if node_of[node] == OWN_NODE:
            node_of[node] = num_nodes
            num_nodes += 1
    for edge in range(count):
        edges.tail[edge], edges.head[edge] = node_of[edges.tail[edge]], node_of[edges.head[edge]]
    return count, num_nodes


@inner_kernel
def _fold_links(
    edges: Edges, count: int, num_edges: int, flow: Flow, sink: int, traffic: Integers, node_of: Integers
) -> int:
    """Drop the link of each group that is idle, or whose one trade would pass along it for nothing."""
    for edge in range(count, num_edges):
        tail, link = edges.tail[edge], edges.arc[edge]
        passes = edges.slack[edge] == 0 and traffic[tail] == (GIVEN_UP if flow.carried[link] else TAKEN)
        if tail > sink and flow.excess[tail] == 0 and (passes or traffic[tail] == 0):
            node_of[tail] = edges.head[edge]
        else:
            edges.tail[count], edges.head[count] = tail, edges.head[edge]
            edges.slack[count], edges.arc[count] = edges.slack[edge], link
            count += 1
    return count
