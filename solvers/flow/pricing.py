"""Move prices until stuck excess has tight paths to deficits: Dijkstra's algorithm from many nodes at once."""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Integers
from solvers.flow.compiling import entry, part
from solvers.flow.core import Graph
from solvers.flow.settling import FAR
from solvers.flow.sources import Nodes


class Frontier(NamedTuple):
    """Nodes at the present distance wait on the stack, and farther ones in a binary heap."""

    distance: Integers
    stack: Nodes
    heap_distance: Integers
    heap_node: Nodes


def new_frontier(num_nodes: int, num_slots: int) -> Frontier:
    return Frontier(
        np.empty(num_nodes, np.int64),
        np.empty(num_nodes + 1, np.uint32),
        np.empty(num_slots + 1, np.int64),
        np.empty(num_slots + 1, np.uint32),
    )


@entry
def reprice(graph: Graph, frontier: Frontier, side: int, wanted: int, limit: int) -> int:
    """Raise prices around the excesses (`side` 1), or lower them around the deficits (-1).

    The search goes on until the nodes of the other side that it has met come to `wanted`, but no farther
    than `limit`. The result is how far prices moved; if that is FAR, they did not, as no path exists.
    """
    radius = _search(graph, frontier, side, wanted, limit)
    if radius < FAR:
        for node in range(len(graph.excess)):
            graph.lift[node] += side * max(radius - frontier.distance[node], 0)
    return radius


@part
def _search(graph: Graph, frontier: Frontier, side: int, wanted: int, limit: int) -> int:
    num_stacked = heap_size = distance = 0
    for node in range(len(graph.excess)):
        is_origin = side * graph.excess[node] > 0
        frontier.distance[node] = 0 if is_origin else limit
        frontier.stack[num_stacked] = node
        num_stacked += is_origin
    radius = limit
    while num_stacked or heap_size:
        if num_stacked:
            num_stacked -= 1
            node = np.int64(frontier.stack[num_stacked])
        else:
            distance, node = frontier.heap_distance[0], np.int64(frontier.heap_node[0])
            heap_size -= 1
            _sift_down(frontier, heap_size)
            if distance > frontier.distance[node]:
                continue
        if side * graph.excess[node] < 0:
            radius = distance
            wanted += side * graph.excess[node]
            if wanted <= 0:
                break
        num_stacked, heap_size = _scan(graph, frontier, side, node, num_stacked, heap_size)
    return radius


@part
def _scan(
    graph: Graph, frontier: Frontier, side: int, node: int, num_stacked: int, heap_size: int
) -> tuple[int, int]:
    distance, lift = frontier.distance[node], graph.lift[node]
    for index in range(graph.start[node], graph.start[node + 1]):
        slot = np.uint64(index)
        other = graph.head[slot]
        further = distance + side * (graph.slack[slot] + graph.lift[other] - lift)
        is_open = graph.room[slot] != (0 if side > 0 else graph.capacity[slot])
        if is_open & (further < frontier.distance[other]):
            frontier.distance[other] = further
            if further == distance:
                frontier.stack[num_stacked] = other
                num_stacked += 1
            else:
                _sift_up(frontier, heap_size, further, other)
                heap_size += 1
    return num_stacked, heap_size


@part
def _sift_up(frontier: Frontier, place: int, distance: int, node: int) -> None:
    while place > 0 and frontier.heap_distance[(place - 1) >> 1] > distance:
        place = _fill(frontier, place, (place - 1) >> 1)
    frontier.heap_distance[place], frontier.heap_node[place] = distance, node


@part
def _sift_down(frontier: Frontier, size: int) -> None:
    """Replace the top by the entry at `size`, just past the heap's end."""
    place = np.int64(0)
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += frontier.heap_distance[child + 1] < frontier.heap_distance[child]
        if frontier.heap_distance[child] >= frontier.heap_distance[size]:
            break
        place = _fill(frontier, place, child)
    _fill(frontier, place, size)


@part
def _fill(frontier: Frontier, place: int, origin: int) -> int:
    frontier.heap_distance[place] = frontier.heap_distance[origin]
    frontier.heap_node[place] = frontier.heap_node[origin]
    return origin
