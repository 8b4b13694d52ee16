"""A residual graph, and what can be reached in it.

Each arc of a network is two half-arcs, one each way, whose `room` adds up to the arc's capacity.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.kernel import kernel


class Graph(NamedTuple):
    start: Integers  # node v owns the half-arcs start[v] up to start[v + 1]
    head: Indices
    twin: Indices  # the half-arc that runs the other way
    room: Integers
    excess: Integers  # for each node: what it has yet to send, or to receive if negative
    backward: Indices  # for each arc: the half-arc whose room is the arc's flow


@kernel
def build_graph(tail: Indices, head: Indices, capacity: Integers, flow: Integers, supply: Integers) -> Graph:
    start = np.zeros(len(supply) + 1, np.int64)
    for arc in range(len(tail)):
        start[tail[arc] + 1] += 1
        start[head[arc] + 1] += 1
    for node in range(len(supply)):
        start[node + 1] += start[node]
    size = 2 * len(tail)
    graph = Graph(
        start,
        np.empty(size, np.int32),
        np.empty(size, np.int32),
        np.empty(size, np.int64),
        supply.copy(),
        np.empty(len(tail), np.int32),
    )
    free = start.copy()
    for arc in range(len(tail)):
        forward, backward = free[tail[arc]], free[head[arc]]
        free[tail[arc]] += 1
        free[head[arc]] += 1
        graph.head[forward], graph.head[backward] = head[arc], tail[arc]
        graph.twin[forward], graph.twin[backward] = backward, forward
        graph.room[forward], graph.room[backward] = capacity[arc] - flow[arc], flow[arc]
        graph.excess[tail[arc]] -= flow[arc]
        graph.excess[head[arc]] += flow[arc]
        graph.backward[arc] = backward
    return graph


@kernel
def reach(graph: Graph, origins: Integers, against: bool) -> Mask:
    """The nodes that flow could get to from `origins`, or, `against` the arcs, that it could come from."""
    is_reached = np.zeros(len(graph.excess), np.bool_)
    queue = np.empty(len(graph.excess), np.int32)
    size = 0
    for node in origins:
        if not is_reached[node]:
            is_reached[node] = True
            queue[size] = node
            size += 1
    done = 0
    while done < size:
        node = queue[done]
        done += 1
        for half in range(graph.start[node], graph.start[node + 1]):
            other = graph.head[half]
            if not is_reached[other] and graph.room[graph.twin[half] if against else half] > 0:
                is_reached[other] = True
                queue[size] = other
                size += 1
    return is_reached


@kernel
def join(leader: Indices, tail: Indices, head: Indices, is_member: Mask) -> None:
    """Lower each node's leader to the least node that arcs between members join it to."""
    for arc in range(len(tail)):
        if is_member[tail[arc]] and is_member[head[arc]]:
            one, other = _find(leader, tail[arc]), _find(leader, head[arc])
            leader[max(one, other)] = min(one, other)
    for node in range(len(leader)):
        leader[node] = leader[leader[node]]


@kernel
def _find(leader: Indices, node: int) -> int:
    while leader[node] != node:
        leader[node] = leader[leader[node]]
        node = leader[node]
    return node


def strong_components(graph: Graph, is_member: Mask) -> Indices:
    """A label for each node, shared by the members that can reach each other through members."""
    from scipy.sparse import coo_array, csgraph

    size = len(is_member)
    tail = np.repeat(np.arange(size, dtype=np.int32), np.diff(graph.start))
    kept = (graph.room > 0) & is_member[tail] & is_member[graph.head]
    arcs = coo_array((np.ones(kept.sum()), (tail[kept], graph.head[kept])), shape=(size, size))
    return csgraph.connected_components(arcs, connection="strong")[1]
