"""Send every excess of a residual graph to the deficits at the least cost, by the primal-dual method.

Invariant: no half-arc with room has a negative cost + potential[tail] - potential[head]. Flow moves only
where that is zero, a whole blocking flow at a time, so the work grows with the number of distinct path
costs and not with the number of paths.
"""

import heapq
from typing import Any

import numpy as np

from solvers.arrays import Indices, Integers
from solvers.diagnosis.graph import Graph
from solvers.kernel import kernel

FAR = 2**62
UNSEEN = -1


def route(graph: Graph, arc_cost: Integers) -> bool:
    """Whether every excess could be sent. Costs are not negative, and an arc with a cost starts empty."""
    cost = np.zeros(len(graph.head), np.int64)
    priced = np.flatnonzero(arc_cost)
    cost[graph.backward[priced]] = -arc_cost[priced]
    cost[graph.twin[graph.backward[priced]]] = arc_cost[priced]
    potential = np.zeros(len(graph.excess), np.int64)
    level = np.empty(len(graph.excess), np.int32)
    if len(priced):  # the free arcs are as a rule used up already
        _reprice(graph, cost, potential)
    while (graph.excess > 0).any():
        if _layer(graph, cost, potential, level):
            _push(graph, cost, potential, level)
        elif not (len(priced) and _reprice(graph, cost, potential)):
            return False
    return True


@kernel
def _layer(graph: Graph, cost: Integers, potential: Integers, level: Indices) -> bool:
    """Number the nodes by how many free half-arcs lead there from an excess. True if a deficit is met."""
    queue = np.empty(len(level), np.int32)
    size = 0
    for node in range(len(level)):
        level[node] = UNSEEN
        if graph.excess[node] > 0:
            level[node] = 0
            queue[size] = node
            size += 1
    done, is_found = 0, False
    while done < size:
        node = queue[done]
        done += 1
        if graph.excess[node] < 0:
            is_found = True
            continue
        for half in range(graph.start[node], graph.start[node + 1]):
            if graph.room[half] > 0:
                other = graph.head[half]
                if level[other] == UNSEEN and cost[half] + potential[node] == potential[other]:
                    level[other] = level[node] + 1
                    queue[size] = other
                    size += 1
    return is_found


@kernel
def _push(graph: Graph, cost: Integers, potential: Integers, level: Indices) -> None:
    """Send flow up the levels until no path is left. A path may end at a deficit of any level."""
    cursor = graph.start.copy()
    path = np.empty(len(level), np.int64)
    for source in range(len(level)):
        node, depth = source, 0
        while graph.excess[source] > 0 and level[source] == 0:
            half, end = cursor[node], graph.start[node + 1]
            while half < end:
                if graph.room[half] > 0:
                    other = graph.head[half]
                    is_onward = level[other] == level[node] + 1 or graph.excess[other] < 0
                    if is_onward and cost[half] + potential[node] == potential[other]:
                        break
                half += 1
            cursor[node] = half
            if half == end:
                level[node] = UNSEEN
                depth = max(depth - 1, 0)
                node = graph.head[path[depth - 1]] if depth else source
                continue
            path[depth] = half
            node, depth = graph.head[half], depth + 1
            if graph.excess[node] < 0:
                _send(graph, path[:depth], source, node)
                node, depth = source, 0


@kernel
def _send(graph: Graph, path: Integers, source: int, target: int) -> None:
    amount = min(graph.excess[source], -graph.excess[target])
    for half in path:
        amount = min(amount, graph.room[half])
    for half in path:
        graph.room[half] -= amount
        graph.room[graph.twin[half]] += amount
    graph.excess[source] -= amount
    graph.excess[target] += amount


@kernel
def _reprice(graph: Graph, cost: Integers, potential: Integers) -> bool:
    """Make the cheapest paths from an excess to a deficit free. False if there is no path."""
    distance = np.full(len(potential), FAR, np.int64)
    ties = np.empty(len(potential), np.int64)  # the nodes at the present distance, which skip the heap
    heap = [(FAR, 0)]
    size, reached = 0, 0
    for node in range(len(potential)):
        if graph.excess[node] > 0:
            distance[node] = 0
            ties[size] = node
            size += 1
    while True:
        if size:
            size -= 1
            node = ties[size]
        else:
            reached, node = heapq.heappop(heap)
            if reached == FAR:
                return False
            if reached > distance[node]:
                continue
        if graph.excess[node] < 0:
            break
        for half in range(graph.start[node], graph.start[node + 1]):
            if graph.room[half] > 0:
                other: Any = np.int64(graph.head[half])
                length = reached + cost[half] + potential[node] - potential[other]
                if length < distance[other]:
                    distance[other] = length
                    if length == reached:
                        ties[size] = other
                        size += 1
                    else:
                        heapq.heappush(heap, (length, other))
    for node in range(len(potential)):
        potential[node] += min(distance[node], reached)
    return True
