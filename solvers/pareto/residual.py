"""A flow as its residual graph, under one weighted sum of total and cost.

Arc a gives edge 2a, which adds one to its flow, and edge 2a + 1, which takes one away. Invariant: no usable
edge has a negative `reduced_length`, so the flow is the best one that differs from it on usable edges alone.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.kernel import inner_kernel, noalloc_kernel

ARC = np.dtype(
    [
        ("tail", np.int32),
        ("head", np.int32),
        ("flow", np.int32),
        ("lower", np.int32),
        ("upper", np.int32),
        ("quorum", np.int32),  # a flow between 0 and this is not a plan: the minimum of a unit that can close
        ("task", np.int32),  # whose option or rejection this is, or NONE
        ("option", np.int32),
        ("dissatisfaction", np.int64),
        ("step", np.int64),  # step_cost[step + f] is the cost of going from flow f to f + 1
    ]
)
EDGE = np.dtype([("to", np.int32), ("lock", np.int32), ("length", np.int64)])
NODE = np.dtype(
    [
        ("start", np.int32),  # its edges are adjacent[start:end]
        ("end", np.int32),
        ("price", np.int64),
        ("distance", np.int64),
        ("via", np.int64),
        ("stamp", np.int64),  # the search that set distance and via
    ]
)

FULL = -1
"""The lock of an edge with no room. An edge that is a border has its arc for a lock."""

FREE = 2**31 - 1
"""The lock of an edge that changes no cost and opens or closes no unit."""

FAR = 2**60
"""Beyond the length of every path."""


class Graph(NamedTuple):
    arcs: np.ndarray
    edges: np.ndarray
    nodes: np.ndarray
    adjacent: Indices
    step_cost: Integers
    is_border: Mask  # of each step: it has a cost, or it leads into or out of the loads below a quorum
    total_weight: int
    cost_weight: int


def make_graph(
    arcs: np.ndarray, prices: Integers, step_cost: Integers, is_border: Mask, weights: tuple[int, int]
) -> Graph:
    nodes = np.zeros(len(prices), NODE)
    nodes["price"] = prices
    edges, adjacent = np.empty(2 * len(arcs), EDGE), np.empty(2 * len(arcs), np.int32)
    graph = Graph(arcs, edges, nodes, adjacent, step_cost, is_border, *weights)
    _link(graph)
    return graph


@noalloc_kernel
def _link(graph: Graph) -> None:
    arcs, edges, nodes = graph.arcs, graph.edges, graph.nodes
    for index in range(len(arcs)):
        edges[2 * index].to = arcs[index].head
        edges[2 * index + 1].to = arcs[index].tail
        nodes[arcs[index].head].end += 1
        nodes[arcs[index].tail].end += 1
        refresh(graph, index)
    filled = 0
    for node in nodes:
        node.start = filled
        filled += node.end
        node.end = node.start
    for edge in range(len(edges)):
        node = nodes[edges[edge ^ 1].to]
        graph.adjacent[node.end] = edge
        node.end += 1


@inner_kernel
def refresh(graph: Graph, index: int) -> None:
    """Set the two edges of an arc from its flow."""
    arc = graph.arcs[index]
    for side in range(2):
        edge = graph.edges[2 * index + side]
        if arc.flow == (arc.lower if side else arc.upper):
            edge.lock = FULL
            continue
        step = arc.step + arc.flow - side
        length = graph.total_weight * arc.dissatisfaction + graph.cost_weight * graph.step_cost[step]
        edge.lock = index if graph.is_border[step] else FREE
        edge.length = -length if side else length


@inner_kernel
def reduced_length(graph: Graph, edge: int) -> int:
    edges, nodes = graph.edges, graph.nodes
    return edges[edge].length + nodes[edges[edge ^ 1].to].price - nodes[edges[edge].to].price


@inner_kernel
def walk(graph: Graph, edge: int, slack: int, to_border: np.bool_) -> tuple[int, int]:
    """How many steps along `edge` fit in `slack` by reduced length, and their sum if the last is a border.

    With `to_border` it ends at the first border. The sum is FAR if the last step is none.
    """
    arc, side = graph.arcs[edge >> 1], edge & 1
    fixed = (
        graph.total_weight * arc.dissatisfaction + graph.nodes[arc.tail].price - graph.nodes[arc.head].price
    )
    count, spent, at_border = 0, 0, False
    while count < (arc.flow - arc.lower if side else arc.upper - arc.flow) and not (to_border and at_border):
        step = arc.step + arc.flow + (-count - 1 if side else count)
        length = (1 - 2 * side) * (fixed + graph.cost_weight * graph.step_cost[step])
        if spent + length > slack:
            break
        count, spent, at_border = count + 1, spent + length, graph.is_border[step]
    return count, spent if at_border else FAR
