"""The core of a settled flow: the few arcs and links that a small change of prices could bring into play.

Most sources have none and drop out. A source with one arc to give up and one to take becomes a single edge
between two hubs. Any other is a node, numbered after the hubs.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers
from solvers.flow.compiling import entry, part
from solvers.flow.network import Links, Network
from solvers.flow.problem import NONE
from solvers.flow.settling import FAR, Flow, arc_value, flip, link_slack
from solvers.flow.sources import Arcs, Nodes
from solvers.flow.weights import Costs


class Graph(NamedTuple):
    """A residual graph. Each edge has a slot at both ends; node v owns start[v] up to start[v + 1].

    A slot with room has slack + lift[head] - lift[tail] >= 0, and is tight if that is 0.
    """

    start: Nodes
    head: Nodes
    sister: Nodes
    room: Indices
    capacity: Indices  # the room of a slot and its sister together
    slack: Integers
    lift: Integers  # how far each node's price has moved
    excess: Integers


class _Edges(NamedTuple):
    """Those of the sources come first. A unit of flow along one flips its one or two arcs."""

    tail: Nodes
    head: Nodes
    slack: Integers
    arc: Indices  # or the link
    other_arc: Indices  # or NONE
    slot: Nodes


class Core:
    """Room for any core of one network. Memory that no core reaches is never touched."""

    def __init__(self, network: Network) -> None:
        self._network = network
        edges = len(network.arcs.head) + len(network.links.tail) + 1
        nodes = network.num_hubs + network.num_sources
        self._edges = _Edges(*_arrays(edges, "u4 u4 i8 i4 i4 u4"))
        self._graph = Graph(
            *_arrays(nodes + 1, "u4"), *_arrays(2 * edges, "u4 u4 i4 i4 i8"), *_arrays(nodes, "i8 i8")
        )
        self._num_choices = 0

    def gather(self, costs: Costs, shift: int, flow: Flow, margin: int) -> tuple[Graph, int]:
        """The graph of all that has a slack up to `margin`, and the least slack left out, or FAR."""
        arcs, links = self._network.arcs, self._network.links
        self._num_choices, num_edges, num_nodes, reach = _list_edges(
            arcs, links, costs, shift, flow, margin, self._edges
        )
        graph = self._graph._replace(
            start=self._graph.start[: num_nodes + 1],
            lift=self._graph.lift[:num_nodes],
            excess=self._graph.excess[:num_nodes],
        )
        graph.start[:] = graph.lift[:] = graph.excess[:] = 0
        graph.excess[: len(flow.excess)] = flow.excess
        _fill_slots(self._edges, self._num_choices, num_edges, links.capacity, flow.carried, graph)
        return graph, reach

    def apply(self, graph: Graph, flow: Flow) -> None:
        """Carry the graph's moves and prices over to the flow, which must then be settled again."""
        _flip_arcs(self._network.arcs, self._edges, self._num_choices, graph.room, flow)
        flow.price[:] += graph.lift[: len(flow.price)] - graph.lift[self._network.sink]


def _arrays(size: int, types: str) -> list[np.ndarray]:
    return [np.empty(size, dtype) for dtype in types.split()]


@entry
def _list_edges(
    arcs: Arcs, links: Links, costs: Costs, shift: int, flow: Flow, margin: int, edges: _Edges
) -> tuple[int, int, int, int]:
    count, num_nodes, reach = 0, len(flow.price), FAR
    for source in range(len(arcs.supply)):
        if flow.spare[source] == FAR:
            continue
        gap = flow.spare[source] - flow.dearest[source]
        if gap > margin:
            reach = min(reach, gap)
            continue
        end, left_out = _near_arcs(arcs, costs, shift, flow, source, margin, edges, count)
        reach = min(reach, left_out)
        if end == count + 2:
            _join(arcs, flow, edges, count, gap)
            count += 1
        else:
            _star(arcs, costs, shift, flow, source, edges, count, end, num_nodes)
            count, num_nodes = end, num_nodes + 1
    num_choices = count
    for link in range(len(links.tail)):
        slack = link_slack(links, costs, shift, flow, link)
        if abs(slack) > margin:
            reach = min(reach, abs(slack))
        else:
            edges.tail[count], edges.head[count] = links.tail[link], links.head[link]
            edges.slack[count], edges.arc[count] = slack, link
            count += 1
    return num_choices, count, num_nodes, reach


@part
def _near_arcs(
    arcs: Arcs, costs: Costs, shift: int, flow: Flow, source: int, margin: int, edges: _Edges, count: int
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


@part
def _join(arcs: Arcs, flow: Flow, edges: _Edges, edge: int, gap: int) -> None:
    first, second = edges.arc[edge], edges.arc[edge + 1]
    given, taken = (first, second) if flow.is_taken[first] else (second, first)
    edges.tail[edge], edges.head[edge], edges.slack[edge] = arcs.head[given], arcs.head[taken], gap
    edges.arc[edge], edges.other_arc[edge] = given, taken


@part
def _star(
    arcs: Arcs,
    costs: Costs,
    shift: int,
    flow: Flow,
    source: int,
    edges: _Edges,
    first: int,
    end: int,
    node: int,
) -> None:
    for edge in range(first, end):
        arc = edges.arc[edge]
        hub = np.int64(arcs.head[arc])
        edges.tail[edge], edges.head[edge] = (hub, node) if flow.is_taken[arc] else (node, hub)
        edges.slack[edge] = abs(arc_value(arcs, costs, shift, flow, arc) - flow.dearest[source])
        edges.other_arc[edge] = NONE


@entry
def _fill_slots(
    edges: _Edges, num_choices: int, num_edges: int, link_capacity: Integers, carried: Integers, graph: Graph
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
        if edge >= num_choices:
            capacity, used = link_capacity[edges.arc[edge]], carried[edges.arc[edge]]
        graph.start[tail] -= 1
        forward = graph.start[tail]
        graph.start[head] -= 1
        back = graph.start[head]
        edges.slot[edge] = forward
        graph.head[forward], graph.sister[forward], graph.slack[forward] = head, back, slack
        graph.head[back], graph.sister[back], graph.slack[back] = tail, forward, -slack
        graph.room[forward], graph.room[back] = capacity - used, used
        graph.capacity[forward] = graph.capacity[back] = capacity


@entry
def _flip_arcs(arcs: Arcs, edges: _Edges, num_choices: int, room: Indices, flow: Flow) -> None:
    for edge in range(num_choices):
        if room[edges.slot[edge]] == 0:
            flip(arcs, flow, np.int64(edges.arc[edge]))
            if edges.other_arc[edge] != NONE:
                flip(arcs, flow, np.int64(edges.other_arc[edge]))
