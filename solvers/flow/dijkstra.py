"""Move prices until stuck excess has tight paths to deficits: Dijkstra's search from many nodes at once."""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Integers
from solvers.flow.core import Graph
from solvers.flow.slackness import FAR
from solvers.kernel import inner_kernel, leading_zeros, noalloc_kernel, signed

END = 0
WAITING = np.dtype([("distance", "i8"), ("node", "u4"), ("next", "u4")], align=True)


class Frontier(NamedTuple):
    """A radix heap. A distance in bucket b first differs from the present one in bit b - 1."""

    distance: Integers  # of each node
    first: Integers  # of each bucket, or END
    entries: np.ndarray


def new_frontier(num_nodes: int, num_slots: int) -> Frontier:
    return Frontier(
        np.empty(num_nodes, np.int64), np.empty(64, np.int64), np.empty(num_nodes + num_slots + 1, WAITING)
    )


@noalloc_kernel
def reprice(graph: Graph, frontier: Frontier, side: int, wanted: int, limit: int) -> int:
    """Raise prices around the excesses (`side` 1), or lower them around the deficits (-1).

    The search goes on until the nodes of the other side that it has met come to `wanted`, but no farther
    than `limit`. The result is how far prices moved.
    """
    radius = _search(graph, frontier, side, wanted, limit)
    for node in range(len(graph.excess)):
        graph.pending[node] = side * max(radius - frontier.distance[node], 0)
        graph.lift[node] += graph.pending[node]
    return radius


@inner_kernel
def _search(graph: Graph, frontier: Frontier, side: int, wanted: int, limit: int) -> int:
    count = distance = signed(0)
    for bucket in range(len(frontier.first)):
        frontier.first[bucket] = END
    for node in range(len(graph.excess)):
        frontier.distance[node] = limit
        if side * graph.excess[node] > 0:
            count = _reach(frontier, count, node, distance, distance)
    radius = limit
    while distance < FAR:
        if frontier.first[0] == END:
            distance = _advance(frontier)
            continue
        waiting = frontier.entries[frontier.first[0]]
        frontier.first[0], node = waiting.next, signed(waiting.node)
        if distance > frontier.distance[node]:
            continue
        if side * graph.excess[node] < 0:
            radius = distance
            wanted += side * graph.excess[node]
            if wanted <= 0:
                break
        count = _scan(graph, frontier, side, node, count)
    return radius


@inner_kernel
def _scan(graph: Graph, frontier: Frontier, side: int, node: int, count: int) -> int:
    distance = frontier.distance[node]
    for index in range(graph.start[node], graph.start[node + 1]):
        slot = graph.slots[np.uint64(index)]
        further = distance + side * slot.slack
        is_open = slot.room != (0 if side > 0 else slot.capacity)
        if is_open & (further < frontier.distance[slot.head]):
            count = _reach(frontier, count, signed(slot.head), further, distance)
    return count


@inner_kernel
def _reach(frontier: Frontier, count: int, node: int, distance: int, present: int) -> int:
    count += 1
    frontier.distance[node] = frontier.entries[count].distance = distance
    frontier.entries[count].node = node
    _file(frontier, count, present)
    return count


@inner_kernel
def _file(frontier: Frontier, index: int, present: int) -> None:
    bucket = 64 - leading_zeros(frontier.entries[index].distance ^ present)
    frontier.entries[index].next = frontier.first[bucket]
    frontier.first[bucket] = index


@inner_kernel
def _advance(frontier: Frontier) -> int:
    """Spread the nearest bucket over those below it. Return the least distance, or FAR if none is left."""
    for bucket in range(1, len(frontier.first)):
        least, index = FAR, frontier.first[bucket]
        while index != END:
            least, index = min(least, frontier.entries[index].distance), frontier.entries[index].next
        if least < FAR:
            index, frontier.first[bucket] = frontier.first[bucket], END
            while index != END:
                following = frontier.entries[index].next
                _file(frontier, index, least)
                index = following
            return least
    return FAR
