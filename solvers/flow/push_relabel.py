"""Move as much excess as possible along tight arcs, by push-relabel (Goldberg and Tarjan, 1988).

An arc is tight if its reduced cost is 0. A node's label never exceeds its number of tight steps to a deficit,
and a label equal to the number of nodes means that it has no path.
"""

from typing import NamedTuple

import numpy as np

from solvers.flow.core import CoreGraph
from solvers.flow.network import Nodes
from solvers.kernel import inner_kernel, noalloc_kernel, signed


class Routes(NamedTuple):
    """The working arrays of push-relabel."""

    start: Nodes  # node v owns tight[start[v]] up to tight[start[v + 1]]
    tight: Nodes
    current: Nodes  # no earlier arc of the node leads one label down
    label: Nodes
    queue: Nodes


def new_routes(num_nodes: int, num_residuals: int) -> Routes:
    """Allocate the arrays for any graph of up to this size."""
    start, current, label, queue = np.empty((4, num_nodes + 1), np.uint32)
    return Routes(start, np.empty(num_residuals + 1, np.uint32), current, label, queue)


@noalloc_kernel
def list_tight(graph: CoreGraph, routes: Routes) -> None:
    """Bring the reduced costs up to date, and list the tight arcs.

    Self-loops are left out: with one, a relabelling would raise its node's label by only 1.
    """
    count = 0
    for node in range(len(graph.excess)):
        routes.start[node] = count
        pending = graph.pending[node]
        for index in range(graph.start[node], graph.start[node + 1]):
            arc = graph.arcs[np.uint64(index)]
            reduced_cost = arc.reduced_cost = arc.reduced_cost + graph.pending[arc.head] - pending
            routes.tight[np.uint64(count)] = index
            count += (reduced_cost == 0) & (arc.head != node)
    routes.start[len(graph.excess)] = count


@noalloc_kernel
def route(graph: CoreGraph, routes: Routes, work: int) -> bool:
    """Push for about `work` steps, and tell whether no excess is left that can reach a deficit."""
    num_nodes = len(graph.excess)
    between_labellings = num_nodes + routes.start[num_nodes] // 2  # about the work of one labelling
    while work > 0:
        _label_exactly(graph, routes)
        if _push_all(graph, routes, between_labellings):
            return True
        work -= between_labellings
    return False


@inner_kernel
def _label_exactly(graph: CoreGraph, routes: Routes) -> None:
    """A breadth-first search back from the deficits."""
    num_nodes, size = len(graph.excess), 0
    for node in range(num_nodes):
        is_deficit = graph.excess[node] < 0
        routes.label[node] = 0 if is_deficit else num_nodes
        routes.current[node] = routes.start[node]
        routes.queue[size] = node
        size += is_deficit
    front = 0
    while front < size < num_nodes:
        node = routes.queue[front]
        front += 1
        for index in range(routes.start[node], routes.start[node + 1]):
            arc = graph.arcs[routes.tight[np.uint64(index)]]
            other = arc.head
            if (routes.label[other] == num_nodes) & (arc.residual < arc.capacity):
                routes.label[other] = routes.label[node] + 1
                routes.queue[size] = other
                size += 1


@inner_kernel
def _push_all(graph: CoreGraph, routes: Routes, work: int) -> bool:
    """Discharge nodes in turn from a circular queue, and tell whether it ran empty."""
    num_nodes = len(graph.excess)
    front = back = 0
    for node in range(num_nodes):
        routes.queue[back] = node
        back += (graph.excess[node] > 0) & (routes.label[node] < num_nodes)
    while front != back and work > 0:
        back, steps = _discharge(graph, routes, signed(routes.queue[front]), back)
        front = front + 1 if front < num_nodes else 0
        work -= steps
    return front == back


@inner_kernel
def _discharge(graph: CoreGraph, routes: Routes, node: int, back: int) -> tuple[int, int]:
    """Push all of a node's excess, or find it cut off. Return the queue's new end and the work done."""
    num_nodes, steps = len(graph.excess), 0
    while routes.label[node] < num_nodes:
        for index in range(routes.current[node], routes.start[node + 1]):
            arc = graph.arcs[routes.tight[np.uint64(index)]]
            other = arc.head
            if (arc.residual > 0) & (routes.label[other] < routes.label[node]):
                amount = min(graph.excess[node], arc.residual)
                arc.residual -= amount
                graph.arcs[arc.reverse].residual += amount
                graph.excess[node] -= amount
                graph.excess[other] += amount
                steps += 2  # work is counted in arcs touched, and 4 more for setting up a relabel
                if 0 < graph.excess[other] <= amount:
                    routes.queue[back] = other
                    back = back + 1 if back < num_nodes else 0
                if graph.excess[node] == 0:
                    routes.current[node] = index
                    return back, steps
        steps += 4 + _relabel(graph, routes, node)
    return back, steps


@inner_kernel
def _relabel(graph: CoreGraph, routes: Routes, node: int) -> int:
    first, end = signed(routes.start[node]), signed(routes.start[node + 1])
    lowest = len(graph.excess) - 1
    for index in range(first, end):
        arc = graph.arcs[routes.tight[np.uint64(index)]]
        label = signed(routes.label[arc.head])
        lowest = min(lowest, label if arc.residual > 0 else lowest)
    routes.label[node], routes.current[node] = lowest + 1, first
    return end - first
