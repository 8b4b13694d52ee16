"""Serial dictatorship on an optimal face: each person in turn gets the best that those before them leave.

A source can switch to an arc exactly if that arc lies on a cycle of the residual graph. Sending flow round a
cycle keeps the strong components as they are, and a person's pick only removes arcs, so components only
split. A search that fails has found a split and records it. As it runs from both ends at one pace, it costs
twice the smaller part, and all failures together take O(m log m).
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.flow.network import ChoiceArcs, ChoiceNetwork
from solvers.kernel import inner_kernel, noalloc_kernel, signed

FORWARD, BACKWARD = 0, 1

ARCS_A_TURN = 8
"""A node waits again after so many of its arcs, so that one of high degree does not hold the search up."""

SOURCES_A_CALL = 20_000
"""Python hears Ctrl-C only between calls of a kernel."""


class _Residual(NamedTuple):
    """Residual arcs 2 a and 2 a + 1 are arc a and its reverse. Choice arcs are first, and sources last."""

    head: Indices
    capacity: Indices
    start: Indices  # node v is the tail of out[start[v]] up to out[start[v + 1]]
    out: Indices
    cursor: Indices  # where the last search left each node's arcs, so that the next one meets others first
    component: Indices  # no cycle joins two nodes that differ here


class _Searches(NamedTuple):
    """A search from both ends. No node is reached from both, so they share the arrays by node."""

    mark: Indices  # 2 x the number of the last search that reached the node, plus its side
    via: Indices  # the residual arc of the path at which it was reached, or -1 at an end
    unseen: Indices  # how many of the node's arcs are left to look at
    following: Indices  # the next node in its side's queue
    reached: Indices  # the nodes of this search
    state: Integers  # by side: the first and the last node in the queue; then the fields below


_FIRST, _LAST, _NUM_REACHED, _NUMBER = 0, 2, 4, 5


def serial_dictatorship(network: ChoiceNetwork, is_taken: Mask, carried: Integers, key: Integers) -> Mask:
    """Give each source in turn its arc of least `key`, and return the arcs that are then taken.

    `is_taken` and `carried` are a feasible flow. A source whose arcs differ in `key` must take just one.
    """
    arcs, seats, num_nodes = network.arcs, network.seats, network.num_nodes + network.num_sources
    if not len(seats.tail):
        picks, seats_left = np.zeros_like(is_taken), -network.inflow
        if _pick_greedily(arcs, key, seats_left, picks):
            return picks
    source = np.repeat(np.arange(network.num_nodes, num_nodes), np.diff(arcs.start))
    head, capacity = (np.empty(2 * (len(source) + len(seats.tail)), np.int32) for _ in range(2))
    head[0::2], head[1::2] = np.append(arcs.head, seats.head), np.append(source, seats.tail)
    capacity[0::2], capacity[1::2] = (
        np.append(~is_taken, seats.capacity - carried),
        np.append(is_taken, carried),
    )
    start = np.zeros(num_nodes + 1, np.int32)
    np.cumsum(np.bincount(head, minlength=num_nodes), out=start[1:])
    graph = _Residual(head, capacity, start, np.empty_like(head), start[1:].copy(), np.zeros_like(start))
    _list_by_tail(graph)
    searches = _Searches._make([*np.zeros((5, num_nodes), np.int32), np.zeros(_NUMBER + 1, np.int64)])
    for first in range(0, network.num_sources, SOURCES_A_CALL):
        _pick_in_turn(graph, searches, arcs.start[first : first + SOURCES_A_CALL + 1], key)
    return capacity[1 : 2 * len(source) : 2] > 0


@noalloc_kernel
def _pick_greedily(arcs: ChoiceArcs, key: Integers, seats_left: Integers, picks: Mask) -> bool:
    """With fixed loads, let each source take the best seat left, as suits lists that are much the same.

    That is the answer if every source finds exactly one best seat, and False otherwise.
    """
    for source in range(len(arcs.supply)):
        best, is_unique = -1, False
        for arc in range(arcs.start[source], arcs.start[source + 1]):
            if seats_left[arcs.head[arc]] > 0 and (best < 0 or key[arc] <= key[best]):
                best, is_unique = arc, best < 0 or key[arc] < key[best]
        if not is_unique or arcs.supply[source] != 1:
            return False
        picks[best] = True
        seats_left[arcs.head[best]] -= 1
    return True


@noalloc_kernel
def _list_by_tail(graph: _Residual) -> None:
    for arc in range(len(graph.head)):
        tail = graph.head[arc ^ 1]
        graph.cursor[tail] -= 1
        graph.out[graph.cursor[tail]] = arc


@noalloc_kernel
def _pick_in_turn(graph: _Residual, searches: _Searches, start: Integers, key: Integers) -> None:
    for source in range(len(start) - 1):
        first, end, held = start[source], start[source + 1], 0
        for arc in range(first, end):
            if graph.capacity[2 * arc + 1]:
                held = key[arc]
        for arc in range(first, end):
            if key[arc] < held and _send_round(graph, searches, 2 * arc):
                held = key[arc]
        for arc in range(first, end):
            if key[arc] != held:
                graph.capacity[2 * arc] = 0


@inner_kernel
def _send_round(graph: _Residual, searches: _Searches, arc: int) -> bool:
    """Send one task round a cycle through a residual arc. False if there is none."""
    if graph.component[graph.head[arc]] != graph.component[graph.head[arc ^ 1]]:
        return False
    state = searches.state
    state[_NUMBER] += 1
    state[_NUM_REACHED] = 0
    for side in range(2):
        state[_FIRST + side] = -1
        _reach(graph, searches, side, signed(graph.head[arc ^ side]), signed(-1))
    side, bridge = signed(BACKWARD), signed(-1)
    while bridge < 0:
        side = 1 - side
        if state[_FIRST + side] < 0:
            for node in searches.reached[: state[_NUM_REACHED]]:
                if searches.mark[node] & 1 == side:
                    graph.component[node] = state[_NUMBER]
            return False
        bridge = _take_turn(graph, searches, side)
    _send(graph, arc)
    _send(graph, bridge)
    for side in range(2):
        node = graph.head[bridge ^ side ^ 1]
        while searches.via[node] >= 0:
            _send(graph, signed(searches.via[node]))
            node = graph.head[searches.via[node] ^ side ^ 1]
    return True


@inner_kernel
def _take_turn(graph: _Residual, searches: _Searches, side: int) -> int:
    """Look at a few arcs of the side's first node. Return a residual arc that joins the sides, or -1."""
    node, own = searches.state[_FIRST + side], 2 * searches.state[_NUMBER] + side
    searches.state[_FIRST + side] = searches.following[node]
    for _ in range(min(ARCS_A_TURN, searches.unseen[node])):
        place = graph.cursor[node]
        graph.cursor[node] = place + 1 if place + 1 < graph.start[node + 1] else graph.start[node]
        searches.unseen[node] -= 1
        arc = graph.out[place]
        if graph.capacity[arc ^ side]:
            other = signed(graph.head[arc])
            if searches.mark[other] == own ^ 1:
                return arc ^ side
            if searches.mark[other] != own and graph.component[other] == graph.component[node]:
                _reach(graph, searches, side, other, arc ^ side)
    if searches.unseen[node]:
        _enqueue(searches, side, node)
    return -1


@inner_kernel
def _reach(graph: _Residual, searches: _Searches, side: int, node: int, via: int) -> None:
    searches.mark[node], searches.via[node] = 2 * searches.state[_NUMBER] + side, via
    searches.unseen[node] = graph.start[node + 1] - graph.start[node]
    searches.reached[searches.state[_NUM_REACHED]] = node
    searches.state[_NUM_REACHED] += 1
    _enqueue(searches, side, node)


@inner_kernel
def _enqueue(searches: _Searches, side: int, node: int) -> None:
    if searches.state[_FIRST + side] < 0:
        searches.state[_FIRST + side] = node
    else:
        searches.following[searches.state[_LAST + side]] = node
    searches.state[_LAST + side], searches.following[node] = node, -1


@inner_kernel
def _send(graph: _Residual, arc: int) -> None:
    graph.capacity[arc] -= 1
    graph.capacity[arc ^ 1] += 1
