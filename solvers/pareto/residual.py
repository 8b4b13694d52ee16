"""The residual graph of a flow under one weighted sum of total and cost, and the cheapest cycles in it.

Arc a gives residual arc 2a, which adds one to its flow, and the reverse arc 2a + 1, which takes one away. So
`r ^ 1` is the reverse of residual arc r, and `r >> 1` is its arc. Arc costs are convex: a residual arc has
the cost of the next step alone. A breakpoint is a step that adds to the plan's cost, or opens or closes a
unit. Invariant: no residual arc that may still be used has a negative reduced cost.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.kernel import inner_kernel, kernel, noalloc_kernel, signed

ARC = np.dtype(
    [
        ("tail", np.int32),
        ("head", np.int32),
        ("flow", np.int32),
        ("lower", np.int32),
        ("upper", np.int32),
        ("min_if_open", np.int32),  # of a unit that can close: a plan's flow is 0, or at least this
        ("task", np.int32),  # whose option or rejection this is, or NONE
        ("option", np.int32),
        ("dissatisfaction", np.int64),
        ("step", np.int64),  # step_cost[step + f] is the cost of going from flow f to f + 1
    ]
)
RESIDUAL_ARC = np.dtype([("head", np.int32), ("branch_level", np.int32), ("weighted_cost", np.int64)])
NODE = np.dtype(
    [
        ("start", np.int32),  # adjacent[start:end] are the residual arcs that leave it
        ("end", np.int32),
        ("potential", np.int64),
        ("distance", np.int64),
        ("via", np.int64),  # the residual arc by which it was reached
        ("stamp", np.int64),  # the search that set distance and via
    ]
)

# Once the search has branched on the arcs up to a, it may only use residual arcs with a branch_level above a.
# If the next step is a breakpoint, the level is the arc's number. Otherwise it is one of these two.
SATURATED = -1  # no residual capacity
NO_BREAKPOINT = 2**31 - 1

INFINITE_COST = 2**60  # above the weighted cost of every path, which plane.MAX_VALUE bounds
SEARCH_WORK = 8  # what starting a search counts for. All work is measured in residual arcs looked at
STAMP, SCANNED, WORK = range(3)


class PairedGraph(NamedTuple):
    """A residual graph with each residual arc next to its reverse, so that a step is cheap to take back."""

    arcs: np.ndarray
    residual_arcs: np.ndarray
    nodes: np.ndarray
    adjacent: Indices
    step_cost: Integers
    is_breakpoint: Mask  # of each step
    total_weight: int
    cost_weight: int


class CycleScratch(NamedTuple):
    """The working arrays of `close_cycle`."""

    heap: Integers  # pairs of distance and node
    reached: Integers  # the nodes whose distance the last search made final, nearest first
    counts: Integers  # by STAMP, SCANNED (how many of `reached`) and WORK


def make_graph(
    arcs: np.ndarray, potential: Integers, step_cost: Integers, is_breakpoint: Mask, weights: tuple[int, int]
) -> PairedGraph:
    """Build the residual graph of the flow in `arcs`."""
    nodes = np.zeros(len(potential), NODE)
    nodes["potential"] = potential
    residual_arcs, adjacent = np.empty(2 * len(arcs), RESIDUAL_ARC), np.empty(2 * len(arcs), np.int32)
    graph = PairedGraph(arcs, residual_arcs, nodes, adjacent, step_cost, is_breakpoint, *weights)
    _fill_adjacency(graph)
    return graph


@noalloc_kernel
def _fill_adjacency(graph: PairedGraph) -> None:
    arcs, residual_arcs, nodes = graph.arcs, graph.residual_arcs, graph.nodes
    for index in range(len(arcs)):
        residual_arcs[2 * index].head, residual_arcs[2 * index + 1].head = arcs[index].head, arcs[index].tail
        nodes[arcs[index].head].end += 1
        nodes[arcs[index].tail].end += 1
        refresh(graph, index)
    filled = 0
    for node in nodes:
        node.start, node.end, filled = filled, filled, filled + node.end
    for residual_arc in range(len(residual_arcs)):
        node = nodes[residual_arcs[residual_arc ^ 1].head]
        graph.adjacent[node.end] = residual_arc
        node.end += 1


@inner_kernel
def refresh(graph: PairedGraph, index: int) -> None:
    """Set the two residual arcs of an arc from its flow."""
    arc = graph.arcs[index]
    for side in range(2):
        residual_arc = graph.residual_arcs[2 * index + side]
        if arc.flow == (arc.lower if side else arc.upper):
            residual_arc.branch_level = SATURATED
            continue
        step = arc.step + arc.flow - side
        cost = graph.total_weight * arc.dissatisfaction + graph.cost_weight * graph.step_cost[step]
        residual_arc.branch_level = index if graph.is_breakpoint[step] else NO_BREAKPOINT
        residual_arc.weighted_cost = -cost if side else cost


@inner_kernel
def reduced_cost(graph: PairedGraph, residual_arc: int) -> int:
    """The weighted cost of a residual arc, plus the potential of its tail, less that of its head."""
    forward, reverse = graph.residual_arcs[residual_arc], graph.residual_arcs[residual_arc ^ 1]
    return forward.weighted_cost + graph.nodes[reverse.head].potential - graph.nodes[forward.head].potential


@inner_kernel
def base_reduced_cost(graph: PairedGraph, index: int) -> int:
    """The part of an arc's reduced cost that is the same for all its steps."""
    arc, nodes = graph.arcs[index], graph.nodes
    return graph.total_weight * arc.dissatisfaction + nodes[arc.tail].potential - nodes[arc.head].potential


@inner_kernel
def walk(graph: PairedGraph, residual_arc: int, max_gap: int, to_breakpoint: np.bool_) -> tuple[int, int]:
    """Count the steps along a residual arc that fit in `max_gap`; with `to_breakpoint`, up to the first one.

    Also returns the sum of their reduced costs, or INFINITE_COST unless the last is a breakpoint.
    """
    arc, side = graph.arcs[residual_arc >> 1], residual_arc & 1
    base = base_reduced_cost(graph, residual_arc >> 1)
    residual = arc.flow - arc.lower if side else arc.upper - arc.flow
    count, spent, at_breakpoint = 0, 0, False
    while count < residual and not (to_breakpoint and at_breakpoint):
        step = arc.step + arc.flow + (-count - 1 if side else count)
        cost = (1 - 2 * side) * (base + graph.cost_weight * graph.step_cost[step])
        if spent + cost > max_gap:
            break
        count, spent, at_breakpoint = count + 1, spent + cost, graph.is_breakpoint[step]
    return count, spent if at_breakpoint else INFINITE_COST


@kernel
def breakpoint_bounds(graph: PairedGraph, scratch: CycleScratch, max_gap: int) -> Integers:
    """For each arc, a lower bound on what passing a breakpoint costs; INFINITE_COST if above `max_gap`."""
    bounds = np.full(len(graph.arcs), INFINITE_COST)
    for residual_arc in range(len(graph.residual_arcs)):
        direct = walk(graph, residual_arc, max_gap, np.bool_(True))[1]
        if direct <= max_gap:
            rest = close_cycle(graph, scratch, residual_arc, signed(SATURATED), max_gap - direct)
            bounds[residual_arc >> 1] = min(bounds[residual_arc >> 1], direct + rest)
    return bounds


@inner_kernel
def close_cycle(graph: PairedGraph, scratch: CycleScratch, residual_arc: int, level: int, limit: int) -> int:
    """Find, by Dijkstra's search on reduced costs, the shortest path that makes a cycle of `residual_arc`.

    Returns its length, or INFINITE_COST if that is above `limit`. The path passes no breakpoint of the arcs
    up to `level`. The search starts at the arc's tail, which has few neighbours, so it runs backward for a
    residual arc that adds flow. `via` then leads from the arc's head back to its tail.
    """
    residual_arcs, nodes, reached = graph.residual_arcs, graph.nodes, scratch.reached
    arc, flip = graph.arcs[residual_arc >> 1], 1 - (residual_arc & 1)
    scratch.counts[STAMP] += 1
    stamp, found, distance = scratch.counts[STAMP], INFINITE_COST, 0
    nodes[arc.tail].stamp, nodes[arc.tail].distance, reached[0] = stamp, 0, arc.tail
    scanned, num_reached, heap_size, work = 0, 1, 0, SEARCH_WORK
    while distance <= limit:
        if scanned == num_reached:
            if heap_size == 0:
                break
            distance, nearest = scratch.heap[0], scratch.heap[1]
            heap_size = _pop(scratch.heap, heap_size)
            if distance == nodes[nearest].distance and distance <= limit:
                reached[num_reached], num_reached = nearest, num_reached + 1
            continue
        node, scanned = nodes[reached[scanned]], scanned + 1
        work += node.end - node.start
        for place in range(node.start, node.end):
            outward = graph.adjacent[place]
            used = residual_arcs[outward ^ flip]
            if used.branch_level <= level or outward >> 1 == residual_arc >> 1:
                continue
            head = residual_arcs[outward].head
            other = nodes[head]
            length = distance + used.weighted_cost + (1 - 2 * flip) * (node.potential - other.potential)
            if length > limit or (other.stamp == stamp and other.distance <= length):
                continue
            other.stamp, other.distance, other.via = stamp, length, outward
            if head == arc.head:
                found, limit = length, length - 1
            elif length == distance:
                reached[num_reached], num_reached = head, num_reached + 1
            else:
                heap_size = _push(scratch.heap, heap_size, length, head)
    scratch.counts[SCANNED] = scanned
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
