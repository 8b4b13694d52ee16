"""Every way to spend, within a slack of the best weighted plan, by depth-first search.

The borders of an arc cut its flows into classes. Once each arc's class is known so is the cost, and the best
flow then has the least total. So the search is over classes, not plans. The arcs with borders come first in
the graph. A frame holds the best flow with the arcs before its cursor held in their classes. Each child takes
the cursor's arc one step along the cheapest cycle, so each choice of classes is met exactly once.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Integers
from solvers.kernel import inner_kernel, noalloc_kernel
from solvers.pareto.cycles import SETTLED, WORK, Scratch, close_cycle, make_scratch, probe
from solvers.pareto.outlook import Outlook, aim, is_hopeful, make_outlook
from solvers.pareto.residual import FAR, FREE, Graph, make_graph, reduced_length, refresh, walk

FRAME = np.dtype(
    [
        ("entry", np.int64),  # the edge that led here, or -1
        ("cursor", np.int64),  # the next edge to try
        ("end", np.int64),
        ("mark", np.int64),  # the trail's size before this frame
        ("total", np.int64),  # less that of the root, as is the cost
        ("cost", np.int64),
        ("held_cost", np.int64),  # the sum of the outlays of the arcs before the cursor
        ("held_excess", np.int64),
        ("is_new", np.int64),  # its point has not been looked at
    ]
)
DEPTH, TRAIL, BORDERED, CLOSABLE, MAX_DEPTH = range(5)
FINISHED, FOUND, PAUSED, CRAMPED = range(4)

AIM_WORK = 3_000
"""What aiming the outlook takes for each arc, in edges. The search works as long before it aims again."""


class Stack(NamedTuple):
    frames: np.ndarray
    trail: Integers  # pairs: a node and its old price, or the complement of an edge that was pushed and 0
    counts: Integers  # by DEPTH and TRAIL; and the number of arcs that are BORDERED, and of those CLOSABLE


class Ranking:
    """One search, which can be paused."""

    def __init__(
        self, graph: Graph, slack: int, root: tuple[int, int] = (0, 0), max_depth: int = FAR
    ) -> None:
        """`root` is the total and cost of the graph's flow, from an origin with the same weighted sum."""
        self._root = root
        self.scratch = make_scratch(graph)
        bounds = probe(graph, self.scratch, slack)
        arcs, is_closable = graph.arcs, graph.arcs["quorum"] > 0
        # Dear changes go first, so that the large subtrees under the cheap ones need not try them again.
        rank = np.where(is_closable, -FAR, np.where(bounds > slack, 1, -bounds))
        rank -= is_closable & (arcs["flow"] > 0) & (arcs["flow"] < arcs["quorum"])
        weights = graph.total_weight, graph.cost_weight
        ordered = arcs.take(np.argsort(rank, kind="stable"))
        self.graph = make_graph(ordered, graph.nodes["price"], graph.step_cost, graph.is_border, weights)
        counts = np.array([0, 0, np.count_nonzero(rank <= 0), np.count_nonzero(is_closable), max_depth])
        self.stack = Stack(np.zeros(64, FRAME), np.empty(16 * len(graph.nodes) + 16, np.int64), counts)
        self.stack.frames[0] = (-1, 0, 2 * counts[BORDERED], 0, *root, 0, 0, 1)
        self._outlook = make_outlook(self.graph, counts[BORDERED])
        self._aimed_at: Integers | None = None
        self._aim_due = self.work + AIM_WORK * (counts[BORDERED] + 1)

    @property
    def work(self) -> int:
        return int(self.scratch.counts[WORK])

    @property
    def change(self) -> tuple[int, int]:
        """The total and cost of the current flow, less those of the root."""
        frame = self.stack.frames[self.stack.counts[DEPTH]]
        return int(frame["total"]), int(frame["cost"])

    def advance(self, totals: Integers, costs: Integers, slack: int, work_limit: int) -> int:
        """Go on until a flow is FOUND at or below one of the corners (`totals` rise, `costs` fall)."""
        while True:
            if self._aimed_at is not totals and self.work >= self._aim_due:
                corners = totals - self._root[0], costs - self._root[1]
                self._outlook, self._aimed_at = aim(self._outlook, self.graph, corners, slack), totals
                self._aim_due = self.work + AIM_WORK * len(self._outlook.allowance)
            limit = work_limit if self._aimed_at is totals else min(work_limit, self._aim_due)
            outcome = _advance(
                self.graph, self.scratch, self.stack, self._outlook, totals, costs, slack, limit
            )
            if outcome == CRAMPED:
                self._grow()
            elif outcome != PAUSED or limit == work_limit:
                return outcome

    def _grow(self) -> None:
        frames, trail, counts = self.stack
        if counts[DEPTH] + 1 == len(frames):
            self.stack = Stack(np.resize(frames, 2 * len(frames)), trail, counts)
        else:
            self.stack = Stack(frames, np.resize(trail, 2 * len(trail)), counts)


@noalloc_kernel
def _advance(
    graph: Graph,
    scratch: Scratch,
    stack: Stack,
    outlook: Outlook,
    totals: Integers,
    costs: Integers,
    slack: int,
    work_limit: int,
) -> int:
    counts = stack.counts
    while counts[DEPTH] >= 0:
        frame = stack.frames[counts[DEPTH]]
        left = slack - graph.total_weight * frame.total - graph.cost_weight * frame.cost
        if frame.is_new:
            frame.is_new = 0
            if _is_wanted(totals, costs, frame.total, frame.cost) and _is_plan(graph, counts[CLOSABLE]):
                return FOUND
        if scratch.counts[WORK] >= work_limit:
            return PAUSED
        if counts[DEPTH] + 1 == len(stack.frames) or counts[TRAIL] + 4 * len(graph.nodes) > len(stack.trail):
            return CRAMPED
        if (
            left < 0
            or counts[DEPTH] == counts[MAX_DEPTH]
            or not _descend(graph, scratch, stack, outlook, left)
        ):
            _undo(graph, stack, frame.mark)
            counts[DEPTH] -= 1
    return FINISHED


@inner_kernel
def _is_wanted(totals: Integers, costs: Integers, total: int, cost: int) -> bool:
    low, high = 0, len(totals)
    while low < high:
        middle = (low + high) >> 1
        if totals[middle] < total:
            low = middle + 1
        else:
            high = middle
    return low < len(totals) and cost <= costs[low]


@inner_kernel
def _is_plan(graph: Graph, num_closable: int) -> bool:
    num_short = 0
    for index in range(num_closable):
        num_short += 0 < graph.arcs[index].flow < graph.arcs[index].quorum
    return num_short == 0


@inner_kernel
def _descend(graph: Graph, scratch: Scratch, stack: Stack, outlook: Outlook, slack: int) -> bool:
    """Enter the top frame's next child, if it has one within `slack`."""
    frame = stack.frames[stack.counts[DEPTH]]
    while frame.cursor < frame.end:
        edge, cost, excess = frame.cursor, frame.held_cost, frame.held_excess
        arc, lock = graph.arcs[edge >> 1], graph.edges[edge].lock
        frame.cursor = (edge | 1) + 1 if edge == frame.entry else edge + 1
        if frame.cursor & 1 == 0:
            outlay = outlook.outlays[outlook.origin[edge >> 1] + arc.flow]
            frame.held_cost, frame.held_excess = cost + outlay.cost, excess + outlay.excess
            if not is_hopeful(outlook, edge >> 1, arc.flow, cost, excess):
                frame.cursor = frame.end
        if lock < 0:
            continue
        direct = walk(graph, edge, slack, np.bool_(True))[1] if lock == FREE else reduced_length(graph, edge)
        if direct <= slack and _leads_on(graph, outlook, edge, cost, excess):
            rest = close_cycle(graph, scratch, edge, edge >> 1, slack - direct)
            if rest < FAR:
                child = stack.frames[stack.counts[DEPTH] + 1]
                child.held_cost, child.held_excess = cost, excess
                _enter(graph, scratch, stack, edge, rest)
                return True
    return False


@inner_kernel
def _leads_on(graph: Graph, outlook: Outlook, edge: int, cost: int, excess: int) -> bool:
    """Whether any flow further along `edge` is hopeful."""
    arc, sign = graph.arcs[edge >> 1], 1 - 2 * (edge & 1)
    flow, last = arc.flow + sign, arc.upper if sign > 0 else arc.lower
    while flow != last + sign and not is_hopeful(outlook, edge >> 1, flow, cost, excess):
        flow += sign
    return flow != last + sign


@inner_kernel
def _enter(graph: Graph, scratch: Scratch, stack: Stack, edge: int, rest: int) -> None:
    """Push one around the cycle just found, in a new frame. Short of a border, that can only push on."""
    counts, flip = stack.counts, 1 - (edge & 1)
    parent, frame = stack.frames[counts[DEPTH]], stack.frames[counts[DEPTH] + 1]
    counts[DEPTH] += 1
    frame.entry, frame.cursor, frame.mark, frame.is_new = edge, edge, counts[TRAIL], 1
    frame.end = edge + 1 if graph.edges[edge].lock == FREE else 2 * counts[BORDERED]
    frame.total, frame.cost = parent.total, parent.cost
    for place in range(scratch.counts[SETTLED]):
        node = graph.nodes[scratch.settled[place]]
        if node.distance < rest:
            _record(stack, scratch.settled[place], node.price)
            node.price += (1 - 2 * flip) * (node.distance - rest)
    end, reached = graph.arcs[edge >> 1].tail, graph.arcs[edge >> 1].head
    while True:
        arc, sign = graph.arcs[edge >> 1], 1 - 2 * (edge & 1)
        frame.total += sign * arc.dissatisfaction
        frame.cost += sign * graph.step_cost[arc.step + arc.flow - (edge & 1)]
        arc.flow += sign
        refresh(graph, edge >> 1)
        _record(stack, ~edge, 0)
        if reached == end:
            return
        via = graph.nodes[reached].via
        edge, reached = via ^ flip, graph.edges[via ^ 1].to


@inner_kernel
def _record(stack: Stack, subject: int, price: int) -> None:
    size = stack.counts[TRAIL]
    stack.trail[size], stack.trail[size + 1], stack.counts[TRAIL] = subject, price, size + 2


@inner_kernel
def _undo(graph: Graph, stack: Stack, mark: int) -> None:
    for place in range(stack.counts[TRAIL] - 2, mark - 2, -2):
        subject = stack.trail[place]
        if subject >= 0:
            graph.nodes[subject].price = stack.trail[place + 1]
        else:
            graph.arcs[~subject >> 1].flow -= 1 - 2 * (~subject & 1)
            refresh(graph, ~subject >> 1)
    stack.counts[TRAIL] = mark
