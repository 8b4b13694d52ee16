"""Find potentials that prove a flow optimal, and cut its graph down to what plans within a gap can use."""

import numpy as np

from solvers.arrays import Integers
from solvers.kernel import kernel
from solvers.pareto.residual import INFINITE_COST, SATURATED, PairedGraph, make_graph, reduced_cost, walk

TRIMMING_PASSES = 3  # each can enable the next. Stopping early only leaves the graph larger


def find_potentials(graph: PairedGraph) -> Integers:
    """Give each node a potential halfway between its distances from and to the sink, the last node.

    Either alone is valid too, but leaves a reduced cost of zero on many arcs that no cheap cycle uses.
    """
    outward, inward = (np.full(len(graph.nodes), INFINITE_COST) for _ in range(2))
    if not (_bellman_ford(graph, 0, outward) and _bellman_ford(graph, 1, inward)):
        raise RuntimeError("The Pareto search was handed a plan that is not the best for its weights.")
    return (outward - inward) // 2


def narrow(graph: PairedGraph, max_gap: int) -> PairedGraph:
    """Keep only the arcs, flows and nodes that a plan within `max_gap` of this flow can use."""
    arcs, potential = _keep(graph, _usable_residuals(graph, _live_arcs(graph, max_gap), max_gap))
    weights = graph.total_weight, graph.cost_weight
    return make_graph(arcs, potential, graph.step_cost, graph.is_breakpoint, weights)


@kernel
def _bellman_ford(graph: PairedGraph, backward: int, distance: Integers) -> bool:
    """Find distances from the sink (to it, if `backward`), then from the rest. False on a negative cycle."""
    size, residual_arcs = len(distance), graph.residual_arcs
    queue, is_queued, hops = np.empty(size, np.int64), np.zeros(size, np.bool_), np.zeros(size, np.int64)
    distance[size - 1] = 0
    for root in range(size - 1, -1, -1):
        if root < size - 1 and distance[root] < INFINITE_COST:
            continue
        queue[0], front, count = root, 0, 1
        while count:
            node = queue[front]
            front, count, is_queued[node] = (front + 1) % size, count - 1, False
            for place in range(graph.nodes[node].start, graph.nodes[node].end):
                outward = graph.adjacent[place]
                other, used = residual_arcs[outward].head, residual_arcs[outward ^ backward]
                if used.branch_level == SATURATED or distance[node] + used.weighted_cost >= distance[other]:
                    continue
                distance[other], hops[other] = distance[node] + used.weighted_cost, hops[node] + 1
                if hops[other] >= size:
                    return False
                if not is_queued[other]:
                    queue[(front + count) % size], count, is_queued[other] = other, count + 1, True
    return True


@kernel
def _live_arcs(graph: PairedGraph, max_gap: int) -> Integers:
    """List the residual arcs that stay within `max_gap` with the cheapest arc before or after them added."""
    live, count = np.empty(len(graph.residual_arcs), np.int64), 0
    for arc in range(len(live)):
        if graph.residual_arcs[arc].branch_level != SATURATED and reduced_cost(graph, arc) <= max_gap:
            live[count], count = arc, count + 1
    for _ in range(TRIMMING_PASSES):
        for backward in range(2):
            count = _trim(graph, live, count, backward, max_gap)
    return live[:count]


@kernel
def _trim(graph: PairedGraph, live: Integers, count: int, backward: int, max_gap: int) -> int:
    """Drop the residual arcs with no cheap successor (with `backward`, predecessor) but their own reverse."""
    size, none = len(graph.nodes), 4 * INFINITE_COST
    least, second, cheapest = np.full(size, none), np.full(size, none), np.full(size, -1)
    for arc in live[:count]:
        node, cost = graph.residual_arcs[arc ^ 1 ^ backward].head, reduced_cost(graph, arc)
        if cost < least[node]:
            least[node], second[node], cheapest[node] = cost, least[node], arc
        elif cost < second[node]:
            second[node] = cost
    kept = 0
    for arc in live[:count]:
        node = graph.residual_arcs[arc ^ backward].head
        if reduced_cost(graph, arc) + (second[node] if cheapest[node] == arc ^ 1 else least[node]) <= max_gap:
            live[kept], kept = arc, kept + 1
    return kept


@kernel
def _usable_residuals(graph: PairedGraph, live: Integers, max_gap: int) -> Integers:
    """Cut each residual capacity to what fits in `max_gap`, and what other arcs can bring and take away."""
    residual_arcs, residual = graph.residual_arcs, np.zeros(len(graph.residual_arcs), np.int64)
    for arc in live:
        residual[arc] = walk(graph, arc, max_gap, np.bool_(False))[0]
    for _ in range(TRIMMING_PASSES):
        inward, outward = np.zeros(len(graph.nodes), np.int64), np.zeros(len(graph.nodes), np.int64)
        for arc in live:
            inward[residual_arcs[arc].head] += residual[arc]
            outward[residual_arcs[arc ^ 1].head] += residual[arc]
        for arc in live:
            through = min(inward[residual_arcs[arc ^ 1].head], outward[residual_arcs[arc].head])
            residual[arc] = min(residual[arc], through - residual[arc ^ 1])
    return residual


@kernel
def _keep(graph: PairedGraph, residual: Integers) -> tuple[np.ndarray, Integers]:
    """Copy the arcs whose flow can change or breaks `min_if_open`, and renumber their ends' potentials."""
    arcs, count = np.empty_like(graph.arcs), 0
    number, potential, size = np.full(len(graph.nodes), -1), np.empty(len(graph.nodes), np.int64), 0
    for index in range(len(arcs)):
        arc, up, down = graph.arcs[index], residual[2 * index], residual[2 * index + 1]
        if up + down == 0 and not 0 < arc.flow < arc.min_if_open:
            continue
        for node in (arc.tail, arc.head):
            if number[node] < 0:
                number[node], potential[size], size = size, graph.nodes[node].potential, size + 1
        arcs[count] = arc
        arcs[count].tail, arcs[count].head = number[arc.tail], number[arc.head]
        arcs[count].lower, arcs[count].upper = arc.flow - down, arc.flow + up
        count += 1
    return arcs[:count].copy(), potential[:size]
