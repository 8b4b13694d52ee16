"""Prices that prove a flow best, and the part of the graph that plans close to it can use."""

import numpy as np

from solvers.arrays import Integers
from solvers.kernel import kernel
from solvers.pareto.residual import FAR, FULL, Graph, make_graph, reduced_length, walk

TRIMMING_PASSES = 3


def find_prices(graph: Graph) -> Integers:
    """Price each node halfway between its distances from and to the sink, the last node.

    Either alone is a proof too, but leaves a reduced length of zero on many edges that no cheap cycle uses.
    """
    outward, inward = (np.full(len(graph.nodes), FAR) for _ in range(2))
    if not (_measure(graph, 0, outward) and _measure(graph, 1, inward)):
        raise RuntimeError("The Pareto search was handed a plan that is not the best for its weights.")
    return (outward - inward) // 2


def narrow(graph: Graph, slack: int) -> Graph:
    """The arcs and flows that a plan within `slack` of this one can use, and the nodes that they touch."""
    arcs, prices = _keep(graph, _reach(graph, _live_edges(graph, slack), slack))
    return make_graph(arcs, prices, graph.step_cost, graph.is_border, (graph.total_weight, graph.cost_weight))


@kernel
def _measure(graph: Graph, flip: int, distance: Integers) -> bool:
    """Bellman-Ford from the sink (with `flip`, to it), then among the rest. False on a negative cycle."""
    size = len(distance)
    queue, is_queued, hops = np.empty(size, np.int64), np.zeros(size, np.bool_), np.zeros(size, np.int64)
    distance[size - 1] = 0
    for root in range(size - 1, -1, -1):
        if root < size - 1 and distance[root] < FAR:
            continue
        queue[0], front, count = root, 0, 1
        while count:
            node = queue[front]
            front, count, is_queued[node] = (front + 1) % size, count - 1, False
            for place in range(graph.nodes[node].start, graph.nodes[node].end):
                other, edge = graph.edges[graph.adjacent[place]].to, graph.edges[graph.adjacent[place] ^ flip]
                if edge.lock == FULL or distance[node] + edge.length >= distance[other]:
                    continue
                distance[other], hops[other] = distance[node] + edge.length, hops[node] + 1
                if hops[other] >= size:
                    return False
                if not is_queued[other]:
                    queue[(front + count) % size], count, is_queued[other] = other, count + 1, True
    return True


@kernel
def _live_edges(graph: Graph, slack: int) -> Integers:
    """The edges that can be on a cycle within `slack`, going by the cheapest edge before and after each."""
    edges = graph.edges
    live, count = np.empty(len(edges), np.int64), 0
    for edge in range(len(edges)):
        if edges[edge].lock != FULL and reduced_length(graph, edge) <= slack:
            live[count], count = edge, count + 1
    for _ in range(TRIMMING_PASSES):
        for flip in range(2):
            count = _trim(graph, live, count, flip, slack)
    return live[:count]


@kernel
def _trim(graph: Graph, live: Integers, count: int, flip: int, slack: int) -> int:
    """Drop the edges with no way on, or with `flip` no way in, other than back along their own arc."""
    size = len(graph.nodes)
    least, second, cheapest = np.full(size, 4 * FAR), np.full(size, 4 * FAR), np.full(size, -1)
    for edge in live[:count]:
        node, length = graph.edges[edge ^ 1 ^ flip].to, reduced_length(graph, edge)
        if length < least[node]:
            least[node], second[node], cheapest[node] = length, least[node], edge
        elif length < second[node]:
            second[node] = length
    kept = 0
    for edge in live[:count]:
        node = graph.edges[edge ^ flip].to
        if (
            reduced_length(graph, edge) + (second[node] if cheapest[node] == edge ^ 1 else least[node])
            <= slack
        ):
            live[kept], kept = edge, kept + 1
    return kept


@kernel
def _reach(graph: Graph, live: Integers, slack: int) -> Integers:
    """How much each edge can carry: what fits in `slack`, and what other edges can bring and take away."""
    edges, reach = graph.edges, np.zeros(len(graph.edges), np.int64)
    for edge in live:
        reach[edge] = walk(graph, edge, slack, np.bool_(False))[0]
    for _ in range(TRIMMING_PASSES):
        inward, outward = np.zeros(len(graph.nodes), np.int64), np.zeros(len(graph.nodes), np.int64)
        for edge in live:
            inward[edges[edge].to] += reach[edge]
            outward[edges[edge ^ 1].to] += reach[edge]
        for edge in live:
            others = min(inward[edges[edge ^ 1].to], outward[edges[edge].to]) - reach[edge ^ 1]
            reach[edge] = min(reach[edge], others)
    return reach


@kernel
def _keep(graph: Graph, reach: Integers) -> tuple[np.ndarray, Integers]:
    """The arcs with some reach, and those below their quorum, over nodes numbered afresh."""
    arcs, count = np.empty_like(graph.arcs), 0
    number, prices, size = np.full(len(graph.nodes), -1), np.empty(len(graph.nodes), np.int64), 0
    for index in range(len(arcs)):
        arc = graph.arcs[index]
        if reach[2 * index] + reach[2 * index + 1] == 0 and not 0 < arc.flow < arc.quorum:
            continue
        for node in (arc.tail, arc.head):
            if number[node] < 0:
                number[node], prices[size], size = size, graph.nodes[node].price, size + 1
        arcs[count] = arc
        arcs[count].tail, arcs[count].head = number[arc.tail], number[arc.head]
        arcs[count].lower, arcs[count].upper = arc.flow - reach[2 * index + 1], arc.flow + reach[2 * index]
        count += 1
    return arcs[:count].copy(), prices[:size]
