"""Fold a group into its unit while a core holds no contest for it.

Otherwise every group would be a node of every core, though nearly all of them only pass one arc on.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers
from solvers.flow.compiling import entry, part
from solvers.flow.settling import Flow
from solvers.flow.sources import Nodes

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


def fold_groups(
    edges: Edges, num_trades: int, num_edges: int, num_nodes: int, flow: Flow, sink: int
) -> tuple[Integers, int, int]:
    """Renumber the edges' ends. Return each old node's new one, and the counts of edges and nodes."""
    node_of, traffic = np.arange(num_nodes), np.zeros(num_nodes, np.int64)
    if len(flow.price) == sink + 1:
        return node_of, num_edges, num_nodes
    return node_of, *_fold(edges, num_trades, num_edges, flow, sink, traffic, node_of)


@entry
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


@part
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
