"""Cut a network down to the arcs that lie on a cycle of a flow's residual graph: no other can change."""

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.flow.network import ChoiceArcs, ChoiceNetwork, SeatArcs
from solvers.flow.problem import NONE
from solvers.flow.slackness import Flow
from solvers.kernel import noalloc_kernel

DONE = 2**62
"""The low link of a node whose component is known."""


def keep_cycles(network: ChoiceNetwork, flow: Flow) -> tuple[ChoiceNetwork, Mask, Integers]:
    """Fix the flow of each arc between two strong components, and drop the sources and nodes left bare.

    Also returns which of the remaining choice arcs are taken, and the old number of each remaining source.
    Units, pools and the sink keep their numbers.
    """
    arcs, seats, is_taken = network.arcs, network.seats, flow.is_taken
    source = np.repeat(np.arange(network.num_sources), np.diff(arcs.start))
    node, head = network.num_nodes + source, arcs.head.astype(np.int64)
    can_rise, can_fall = flow.carried < seats.capacity, flow.carried > 0
    component = strong_components(
        np.concatenate([np.where(is_taken, head, node), seats.tail[can_rise], seats.head[can_fall]]),
        np.concatenate([np.where(is_taken, node, head), seats.head[can_rise], seats.tail[can_fall]]),
        network.num_nodes + network.num_sources,
    )
    stays, seat_stays = component[node] == component[head], component[seats.tail] == component[seats.head]
    made, kept, carried = np.flatnonzero(is_taken & ~stays), np.flatnonzero(stays), flow.carried * ~seat_stays
    inflow = network.inflow + np.bincount(head[made], minlength=network.num_nodes)
    np.subtract.at(inflow, seats.tail, carried)
    np.add.at(inflow, seats.head, carried)
    seats = SeatArcs._make(column[seat_stays] for column in seats)
    is_used = np.arange(network.num_nodes) <= network.sink
    is_used[head[kept]] = is_used[seats.tail] = True
    number = (np.cumsum(is_used) - 1).astype(np.uint32)
    source, is_taken = source[kept], is_taken[kept]
    first = np.flatnonzero(np.diff(source, prepend=-1))
    supply = np.add.reduceat(is_taken, first, dtype=np.int32)
    fixed: Indices = np.concatenate([network.fixed, arcs.choice[made]])
    arcs = ChoiceArcs(np.append(first, len(kept)), supply, number[head[kept]], arcs.choice[kept])
    seats = seats._replace(tail=number[seats.tail], head=number[seats.head])
    return ChoiceNetwork(arcs, seats, inflow[is_used], network.sink, fixed), is_taken, source[first]


def strong_components(tail: Integers, head: Integers, num_nodes: int) -> Integers:
    """Label each node of a directed graph by a node of its strong component (Tarjan, 1972).

    >>> strong_components(np.array([0, 1, 1]), np.array([1, 0, 2]), 3).tolist()
    [0, 0, 2]
    """
    work = np.full((6, num_nodes), NONE)
    _label_components(tail, head, np.empty_like(tail), work)
    return work[0]


@noalloc_kernel
def _label_components(tail: Integers, head: Integers, following: Integers, work: Integers) -> None:
    component, next_arc, visited, low, path, stack = work[0], work[1], work[2], work[3], work[4], work[5]
    for arc in range(len(tail)):
        following[arc], next_arc[tail[arc]] = next_arc[tail[arc]], arc
    count = size = 0
    for root in range(len(component)):
        depth, path[0] = (0 if visited[root] == NONE else -1), root
        while depth >= 0:
            node = path[depth]
            if visited[node] == NONE:
                visited[node], low[node], stack[size] = count, count, node
                count, size = count + 1, size + 1
            arc = next_arc[node]
            if arc == NONE:
                depth -= 1
                is_root = low[node] == visited[node]
                while is_root and component[node] == NONE:
                    size -= 1
                    component[stack[size]], low[stack[size]] = node, DONE
            elif visited[head[arc]] == NONE:  # the arc is looked at again on the way back
                depth += 1
                path[depth] = head[arc]
            else:
                low[node], next_arc[node] = min(low[node], low[head[arc]]), following[arc]
