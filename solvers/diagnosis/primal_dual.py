"""A minimum-cost flow by the primal-dual method: send every excess to the deficits at the least cost.

The engine in `solvers.flow` only solves networks shaped like a `FlowProblem`. A repair needs other arcs, such
as one back from a pool to a unit, and starts from a plan that is nearly full. Its paths have few distinct
costs, and each takes one Dijkstra search and some blocking flows (Dinic 1970), however many paths have it.

Invariant: an arc with residual capacity has a reduced cost, cost + potential[tail] - potential[head], of at
least zero. It is admissible if that is zero, and flow moves on admissible arcs alone.
"""

import heapq

import numpy as np

from solvers.arrays import Indices, Integers
from solvers.diagnosis.network import CsrGraph
from solvers.kernel import kernel, signed

INFINITE_DISTANCE = 2**62  # callers keep every path far below this
UNSEEN = -1


def route(graph: CsrGraph, arc_cost: Integers) -> bool:
    """Send the excesses, and tell if all arrived. No cost is negative, and arcs with a cost start empty."""
    cost = np.zeros(len(graph.head), np.int64)
    costly = np.flatnonzero(arc_cost)
    cost[graph.backward[costly]] = -arc_cost[costly]
    cost[graph.reverse[graph.backward[costly]]] = arc_cost[costly]
    potential = np.zeros(len(graph.excess), np.int64)
    level = np.empty(len(graph.excess), np.int32)
    if len(costly):  # a plan that places the most tasks rarely leaves a path without a cost
        _update_potentials(graph, cost, potential)
    while (graph.excess > 0).any():
        if _find_levels(graph, cost, potential, level):
            _blocking_flow(graph, cost, potential, level)
        elif not (len(costly) and _update_potentials(graph, cost, potential)):
            return False
    return True


@kernel
def _find_levels(graph: CsrGraph, cost: Integers, potential: Integers, level: Indices) -> bool:
    """Number the nodes by how many admissible arcs lead there from an excess. True if a deficit is met."""
    queue = np.empty(len(level), np.int32)
    size = 0
    for node in range(len(level)):
        level[node] = UNSEEN
        if graph.excess[node] > 0:
            level[node], queue[size], size = 0, node, size + 1
    done, is_found = 0, False
    while done < size:
        node, done = queue[done], done + 1
        if graph.excess[node] < 0:
            is_found = True
            continue
        for arc in range(graph.start[node], graph.start[node + 1]):
            if graph.residual[arc] > 0:
                other = graph.head[arc]
                if level[other] == UNSEEN and cost[arc] + potential[node] == potential[other]:
                    level[other], queue[size], size = level[node] + 1, other, size + 1
    return is_found


@kernel
def _blocking_flow(graph: CsrGraph, cost: Integers, potential: Integers, level: Indices) -> None:
    """Send flow up the levels until no path is left. A path may end at a deficit of any level."""
    cursor = graph.start.copy()
    path = np.empty(len(level), np.int64)
    for source in range(len(level)):
        node, depth = source, 0
        while graph.excess[source] > 0 and level[source] == 0:
            arc, end = cursor[node], graph.start[node + 1]
            while arc < end:
                if graph.residual[arc] > 0:
                    other = graph.head[arc]
                    is_onward = level[other] == level[node] + 1 or graph.excess[other] < 0
                    if is_onward and cost[arc] + potential[node] == potential[other]:
                        break
                arc += 1
            cursor[node] = arc
            if arc == end:
                level[node] = UNSEEN
                depth = max(depth - 1, 0)
                node = graph.head[path[depth - 1]] if depth else source
                continue
            path[depth] = arc
            node, depth = graph.head[arc], depth + 1
            if graph.excess[node] < 0:
                _augment(graph, path[:depth], source, node)
                node, depth = source, 0


@kernel
def _augment(graph: CsrGraph, path: Integers, source: int, target: int) -> None:
    amount = min(graph.excess[source], -graph.excess[target])
    for arc in path:
        amount = min(amount, graph.residual[arc])
    for arc in path:
        graph.residual[arc] -= amount
        graph.residual[graph.reverse[arc]] += amount
    graph.excess[source] -= amount
    graph.excess[target] += amount


@kernel
def _update_potentials(graph: CsrGraph, cost: Integers, potential: Integers) -> bool:
    """Make the cheapest paths to a deficit admissible, by Dijkstra's search. False if there is none."""
    distance = np.full(len(potential), INFINITE_DISTANCE, np.int64)
    ties = np.empty(len(potential), np.int64)  # the nodes at the present distance, which skip the heap
    heap = [(INFINITE_DISTANCE, 0)]
    size, reached = 0, 0
    for node in range(len(potential)):
        if graph.excess[node] > 0:
            distance[node], ties[size], size = 0, node, size + 1
    while True:
        if size:
            size -= 1
            node = ties[size]
        else:
            reached, node = heapq.heappop(heap)
            if reached == INFINITE_DISTANCE:
                return False
            if reached > distance[node]:
                continue
        if graph.excess[node] < 0:
            break
        for arc in range(graph.start[node], graph.start[node + 1]):
            if graph.residual[arc] > 0:
                other = signed(graph.head[arc])
                reduced_cost = cost[arc] + potential[node] - potential[other]
                length = reached + reduced_cost
                if length < distance[other]:
                    distance[other] = length
                    if length == reached:
                        ties[size], size = other, size + 1
                    else:
                        heapq.heappush(heap, (length, other))
    for node in range(len(potential)):
        potential[node] += min(distance[node], reached)
    return True
