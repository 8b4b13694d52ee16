"""The cheapest cycle through one edge: Dijkstra's search on reduced lengths, cut off at a slack."""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Integers
from solvers.kernel import inner_kernel, kernel
from solvers.pareto.residual import FAR, FULL, Graph, walk

STAMP, SETTLED, WORK = range(3)


class Scratch(NamedTuple):
    heap: Integers  # pairs of distance and node
    settled: Integers  # the nodes that the last search reached, nearest first
    counts: Integers  # by STAMP, SETTLED and WORK; work is counted in edges looked at


def make_scratch(graph: Graph) -> Scratch:
    heap = np.empty(2 * len(graph.edges) + 2, np.int64)
    return Scratch(heap, np.empty(len(graph.nodes), np.int64), np.zeros(3, np.int64))


@kernel
def probe(graph: Graph, scratch: Scratch, slack: int) -> Integers:
    """For each arc, a lower bound on what it costs to take it over a border; FAR if more than `slack`."""
    bounds = np.full(len(graph.arcs), FAR)
    for edge in range(len(graph.edges)):
        direct = walk(graph, edge, slack, np.bool_(True))[1]
        if direct <= slack:
            rest = close_cycle(graph, scratch, edge, np.int64(FULL), slack - direct)
            bounds[edge >> 1] = min(bounds[edge >> 1], direct + rest)
    return bounds


@inner_kernel
def close_cycle(graph: Graph, scratch: Scratch, edge: int, held: int | np.int64, slack: int) -> int:
    """The length of the shortest path that makes a cycle of `edge`, or FAR if it is more than `slack`.

    The path takes no arc up to `held` over a border. The search starts at the arc's tail, where edges are
    few: it runs backward for an edge that adds flow. `via` leads from the arc's head back to its tail.
    """
    edges, nodes, settled = graph.edges, graph.nodes, scratch.settled
    arc, flip = graph.arcs[edge >> 1], 1 - (edge & 1)
    scratch.counts[STAMP] += 1
    stamp, found, distance = scratch.counts[STAMP], FAR, 0
    nodes[arc.tail].stamp, nodes[arc.tail].distance, settled[0] = stamp, 0, arc.tail
    scanned, num_settled, heap_size, work = 0, 1, 0, 8
    while distance <= slack:
        if scanned == num_settled:
            if heap_size == 0:
                break
            distance, nearest = scratch.heap[0], scratch.heap[1]
            heap_size = _pop(scratch.heap, heap_size)
            if distance == nodes[nearest].distance and distance <= slack:
                settled[num_settled], num_settled = nearest, num_settled + 1
            continue
        node, scanned = nodes[settled[scanned]], scanned + 1
        work += node.end - node.start
        for place in range(node.start, node.end):
            outward = graph.adjacent[place]
            if edges[outward ^ flip].lock <= held or outward >> 1 == edge >> 1:
                continue
            other = nodes[edges[outward].to]
            reach = distance + edges[outward ^ flip].length + (1 - 2 * flip) * (node.price - other.price)
            if reach > slack or (other.stamp == stamp and other.distance <= reach):
                continue
            other.stamp, other.distance, other.via = stamp, reach, outward
            if edges[outward].to == arc.head:
                found, slack = reach, reach - 1
            elif reach == distance:
                settled[num_settled], num_settled = edges[outward].to, num_settled + 1
            else:
                heap_size = _push(scratch.heap, heap_size, reach, edges[outward].to)
    scratch.counts[SETTLED] = scanned
    scratch.counts[WORK] += work
    return found


@inner_kernel
def _push(heap: Integers, size: int, distance: int, node: int) -> int:
    hole = size
    while hole and heap[2 * ((hole - 1) >> 1)] > distance:
        parent = (hole - 1) >> 1
        heap[2 * hole], heap[2 * hole + 1], hole = heap[2 * parent], heap[2 * parent + 1], parent
    heap[2 * hole], heap[2 * hole + 1] = distance, node
    return size + 1


@inner_kernel
def _pop(heap: Integers, size: int) -> int:
    size -= 1
    distance, node, hole = heap[2 * size], heap[2 * size + 1], 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        child += child + 1 < size and heap[2 * child + 2] < heap[2 * child]
        if heap[2 * child] >= distance:
            break
        heap[2 * hole], heap[2 * hole + 1], hole = heap[2 * child], heap[2 * child + 1], child
    heap[2 * hole], heap[2 * hole + 1] = distance, node
    return size
