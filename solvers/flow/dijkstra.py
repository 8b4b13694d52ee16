"""Update potentials until excesses have paths of zero reduced cost to deficits, by Dijkstra's search."""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Integers
from solvers.flow.core import CoreGraph
from solvers.flow.slackness import INFINITE_COST
from solvers.kernel import inner_kernel, leading_zeros, noalloc_kernel, signed

END = 0  # of a bucket's list
HEAP_ENTRY = np.dtype([("distance", "i8"), ("node", "u4"), ("next", "u4")], align=True)


class RadixHeap(NamedTuple):
    """The search's priority queue. A distance in bucket b first differs from the present one in bit b - 1."""

    distance: Integers  # of each node
    first: Integers  # of each bucket, or END
    entries: np.ndarray


def new_heap(num_nodes: int, num_residuals: int) -> RadixHeap:
    """Allocate a heap for any graph of up to this size."""
    return RadixHeap(
        np.empty(num_nodes, np.int64),
        np.empty(64, np.int64),
        np.empty(num_nodes + num_residuals + 1, HEAP_ENTRY),
    )


@noalloc_kernel
def update_potentials(graph: CoreGraph, heap: RadixHeap, side: int, wanted: int, limit: int) -> int:
    """Raise potentials around the excesses (`side` 1), or lower them around the deficits (-1).

    The search starts from all of them at once. It ends when the imbalances that it has met on the other side
    come to `wanted`, or at the distance `limit`. Returns how far potentials moved.
    """
    radius = _search(graph, heap, side, wanted, limit)
    for node in range(len(graph.excess)):
        graph.pending[node] = side * max(radius - heap.distance[node], 0)
        graph.potential_change[node] += graph.pending[node]
    return radius


@inner_kernel
def _search(graph: CoreGraph, heap: RadixHeap, side: int, wanted: int, limit: int) -> int:
    count = distance = signed(0)
    for bucket in range(len(heap.first)):
        heap.first[bucket] = END
    for node in range(len(graph.excess)):
        heap.distance[node] = limit
        if side * graph.excess[node] > 0:
            count = _relax(heap, count, node, distance, distance)
    radius = limit
    while distance < INFINITE_COST:
        if heap.first[0] == END:
            distance = _advance(heap)
            continue
        entry = heap.entries[heap.first[0]]
        heap.first[0], node = entry.next, signed(entry.node)
        if distance > heap.distance[node]:
            continue
        if side * graph.excess[node] < 0:
            radius = distance
            wanted += side * graph.excess[node]
            if wanted <= 0:
                break
        count = _scan(graph, heap, side, node, count)
    return radius


@inner_kernel
def _scan(graph: CoreGraph, heap: RadixHeap, side: int, node: int, count: int) -> int:
    distance = heap.distance[node]
    for index in range(graph.start[node], graph.start[node + 1]):
        arc = graph.arcs[np.uint64(index)]
        further = distance + side * arc.reduced_cost
        is_open = arc.residual != (0 if side > 0 else arc.capacity)
        if is_open & (further < heap.distance[arc.head]):
            count = _relax(heap, count, signed(arc.head), further, distance)
    return count


@inner_kernel
def _relax(heap: RadixHeap, count: int, node: int, distance: int, present: int) -> int:
    count += 1
    heap.distance[node] = heap.entries[count].distance = distance
    heap.entries[count].node = node
    _insert(heap, count, present)
    return count


@inner_kernel
def _insert(heap: RadixHeap, index: int, present: int) -> None:
    bucket = 64 - leading_zeros(heap.entries[index].distance ^ present)
    heap.entries[index].next = heap.first[bucket]
    heap.first[bucket] = index


@inner_kernel
def _advance(heap: RadixHeap) -> int:
    """Spread the nearest bucket over those below it. Return the least distance, if any is left."""
    for bucket in range(1, len(heap.first)):
        least, index = INFINITE_COST, heap.first[bucket]
        while index != END:
            least, index = min(least, heap.entries[index].distance), heap.entries[index].next
        if least < INFINITE_COST:
            index, heap.first[bucket] = heap.first[bucket], END
            while index != END:
                following = heap.entries[index].next
                _insert(heap, index, least)
                index = following
            return least
    return INFINITE_COST
