"""A depth-first search through every way to spend that is within a gap of the best weighted plan.

An arc's breakpoints cut its flows into pieces. Once each arc's piece is known so is the cost, and the best
flow then has the least total. So the search branches on pieces, not plans. The arcs with breakpoints come
first in the graph. A frame holds the best flow with the arcs before its cursor fixed in their pieces. Each
child takes the cursor's arc one step along the cheapest cycle, so each choice of pieces is met exactly once.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers
from solvers.flow.problem import NONE
from solvers.kernel import inner_kernel, noalloc_kernel
from solvers.pareto.knapsack_bound import KnapsackBound, allows, make_bound, tighten
from solvers.pareto.residual import (
    INFINITE_COST,
    NO_BREAKPOINT,
    SCANNED,
    WORK,
    CycleScratch,
    PairedGraph,
    breakpoint_bounds,
    close_cycle,
    make_graph,
    reduced_cost,
    refresh,
    walk,
)

FRAME = np.dtype(
    [
        ("entry", np.int64),  # the residual arc that led here, or -1
        ("cursor", np.int64),  # the next residual arc to try
        ("end", np.int64),
        ("mark", np.int64),  # the trail's size before this frame
        ("total", np.int64),  # counted from the search's origin, as is the cost
        ("cost", np.int64),
        ("fixed_cost", np.int64),  # the sum of the knapsack's items for the arcs before the cursor
        ("fixed_gap", np.int64),
        ("is_new", np.int64),  # its point has not been looked at
    ]
)
DEPTH, TRAIL, BRANCHING, CLOSABLE, MAX_DEPTH = range(5)
FINISHED, FOUND, PAUSED, STACK_FULL = range(4)

FIRST_FRAMES = 64  # the stack starts with these, and the trail of four. Each doubles when it is full
TRAIL_PER_NODE = 4  # the most that a frame records: a potential and a step, of two numbers each
TIGHTEN_WORK = 3_000  # what filling the knapsack's table takes for each arc. The search works as long between


class RankingStack(NamedTuple):
    """The frames of the search, and the trail of changes to the graph that leaving them must undo."""

    frames: np.ndarray
    trail: Integers  # pairs: a node and its old potential, or the complement of a residual arc used and 0
    counts: Integers  # the DEPTH, the TRAIL's size, the BRANCHING arcs, those of them CLOSABLE, the MAX_DEPTH


class Ranking:
    """One such search, which can be paused."""

    def __init__(
        self, graph: PairedGraph, max_gap: int, root: Indices, offset: tuple[int, int], max_depth: int = -1
    ) -> None:
        """`graph` carries the plan `root`, which is `offset` away from an origin of the same weighted sum."""
        self._root, self._offset = root, offset
        arcs, nodes, weights = graph.arcs, graph.nodes, (graph.total_weight, graph.cost_weight)
        heap = np.empty(2 * len(graph.residual_arcs) + 2, np.int64)
        self._scratch = CycleScratch(heap, np.empty(len(nodes), np.int64), np.zeros(3, np.int64))
        bounds, is_closable = breakpoint_bounds(graph, self._scratch, max_gap), arcs["min_if_open"] > 0
        # Dear changes go first, so that the large subtrees under the cheap ones need not try them again.
        rank = np.where(is_closable, -INFINITE_COST, np.where(bounds > max_gap, 1, -bounds))
        rank -= is_closable & (arcs["flow"] > 0) & (arcs["flow"] < arcs["min_if_open"])
        ordered = arcs.take(np.argsort(rank, kind="stable"))
        self._graph = make_graph(ordered, nodes["potential"], graph.step_cost, graph.is_breakpoint, weights)
        counts = np.array([0, 0, np.count_nonzero(rank <= 0), np.count_nonzero(is_closable), max_depth])
        trail = np.empty(4 * TRAIL_PER_NODE * (len(nodes) + 1), np.int64)
        self._stack = RankingStack(np.zeros(FIRST_FRAMES, FRAME), trail, counts)
        first = self._stack.frames[0]
        first["entry"], first["end"], first["is_new"] = -1, 2 * counts[BRANCHING], 1
        first["total"], first["cost"] = offset
        self._bound = make_bound(self._graph, counts[BRANCHING])
        self._tightened_for: Integers | None = None
        self._tighten_at = self.work + TIGHTEN_WORK * len(self._bound.table)

    @property
    def work(self) -> int:
        return int(self._scratch.counts[WORK])

    def current(self) -> tuple[Indices, tuple[int, int]]:
        """The plan that the search is at, with its total and cost counted from the origin."""
        arcs, option = self._graph.arcs, self._root.copy()
        is_taken = (arcs["flow"] > 0) & (arcs["task"] != NONE)
        option[arcs["task"][is_taken]] = arcs["option"][is_taken]
        frame = self._stack.frames[self._stack.counts[DEPTH]]
        return option, (int(frame["total"]), int(frame["cost"]))

    def advance(self, corners: tuple[Integers, Integers], max_gap: int, work_limit: int) -> int:
        """Search until a plan is FOUND at or below one of the corners, whose totals rise and costs fall."""
        totals, costs = corners
        while True:
            if self._tightened_for is not totals and self.work >= self._tighten_at:
                from_root = totals - self._offset[0], costs - self._offset[1]
                self._bound = tighten(self._bound, self._graph, from_root, max_gap)
                self._tightened_for = totals
                self._tighten_at = self.work + TIGHTEN_WORK * len(self._bound.table)
            limit = work_limit if self._tightened_for is totals else min(work_limit, self._tighten_at)
            state = _advance(self._graph, self._scratch, self._stack, self._bound, corners, max_gap, limit)
            if state == STACK_FULL:
                name = "frames" if self._stack.counts[DEPTH] + 1 == len(self._stack.frames) else "trail"
                self._stack = self._stack._replace(**{name: np.tile(getattr(self._stack, name), 2)})
            elif state != PAUSED or limit == work_limit:
                return state


@noalloc_kernel
def _advance(
    graph: PairedGraph,
    scratch: CycleScratch,
    stack: RankingStack,
    bound: KnapsackBound,
    corners: tuple[Integers, Integers],
    max_gap: int,
    work_limit: int,
) -> int:
    counts, trail_limit = stack.counts, len(stack.trail) - TRAIL_PER_NODE * len(graph.nodes)
    while counts[DEPTH] >= 0:
        frame = stack.frames[counts[DEPTH]]
        left = max_gap - graph.total_weight * frame.total - graph.cost_weight * frame.cost
        if frame.is_new:
            frame.is_new = 0
            if _is_wanted(corners, frame.total, frame.cost) and _keeps_minimums(graph, counts[CLOSABLE]):
                return FOUND
        if scratch.counts[WORK] >= work_limit:
            return PAUSED
        if counts[DEPTH] + 1 == len(stack.frames) or counts[TRAIL] > trail_limit:
            return STACK_FULL
        if left < 0 or counts[DEPTH] == counts[MAX_DEPTH] or not _descend(graph, scratch, stack, bound, left):
            _undo(graph, stack, frame.mark)
            counts[DEPTH] -= 1
    return FINISHED


@inner_kernel
def _is_wanted(corners: tuple[Integers, Integers], total: int, cost: int) -> bool:
    """Whether a point is at or below one of the corners."""
    (totals, costs), low, high = corners, 0, len(corners[0])
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if totals[middle] < total else (low, middle)
    return low < len(totals) and cost <= costs[low]


@inner_kernel
def _keeps_minimums(graph: PairedGraph, num_closable: int) -> bool:
    num_short = 0
    for index in range(num_closable):
        num_short += 0 < graph.arcs[index].flow < graph.arcs[index].min_if_open
    return num_short == 0


@inner_kernel
def _descend(
    graph: PairedGraph, scratch: CycleScratch, stack: RankingStack, bound: KnapsackBound, max_gap: int
) -> bool:
    """Enter the top frame's next child, if it has one within `max_gap` of itself."""
    frame = stack.frames[stack.counts[DEPTH]]
    while frame.cursor < frame.end:
        residual_arc, cost, gap = frame.cursor, frame.fixed_cost, frame.fixed_gap
        index, level = residual_arc >> 1, graph.residual_arcs[residual_arc].branch_level
        frame.cursor = (residual_arc | 1) + 1 if residual_arc == frame.entry else residual_arc + 1
        if frame.cursor & 1 == 0:  # for the children after this one, the arc is fixed where it is
            item = bound.items[bound.origin[index] + graph.arcs[index].flow]
            frame.fixed_cost, frame.fixed_gap = cost + item.cost, gap + item.gap
            if not allows(bound, index, graph.arcs[index].flow, cost, gap):
                frame.cursor = frame.end
        if level < 0:
            continue
        if level == NO_BREAKPOINT:
            direct = walk(graph, residual_arc, max_gap, np.bool_(True))[1]
        else:
            direct = reduced_cost(graph, residual_arc)
        if direct <= max_gap and _allows_further(graph, bound, residual_arc, cost, gap):
            rest = close_cycle(graph, scratch, residual_arc, index, max_gap - direct)
            if rest < INFINITE_COST:
                child = stack.frames[stack.counts[DEPTH] + 1]
                child.fixed_cost, child.fixed_gap = cost, gap
                _enter(graph, scratch, stack, residual_arc, rest)
                return True
    return False


@inner_kernel
def _allows_further(graph: PairedGraph, bound: KnapsackBound, residual_arc: int, cost: int, gap: int) -> bool:
    """Whether the knapsack allows any flow further along `residual_arc`."""
    arc, sign = graph.arcs[residual_arc >> 1], 1 - 2 * (residual_arc & 1)
    flow, last = arc.flow + sign, arc.upper if sign > 0 else arc.lower
    while flow != last + sign and not allows(bound, residual_arc >> 1, flow, cost, gap):
        flow += sign
    return flow != last + sign


@inner_kernel
def _enter(graph: PairedGraph, scratch: CycleScratch, stack: RankingStack, entry: int, rest: int) -> None:
    """In a new frame, update the potentials and send one around the cycle of `entry` and a path of `rest`.

    If that step is no breakpoint, the arc is still in its old piece: the frame's one child goes further.
    """
    counts, flip = stack.counts, 1 - (entry & 1)
    parent, frame = stack.frames[counts[DEPTH]], stack.frames[counts[DEPTH] + 1]
    counts[DEPTH] += 1
    frame.entry, frame.cursor, frame.mark, frame.is_new = entry, entry, counts[TRAIL], 1
    is_same_piece = graph.residual_arcs[entry].branch_level == NO_BREAKPOINT
    frame.end = entry + 1 if is_same_piece else 2 * counts[BRANCHING]
    frame.total, frame.cost = parent.total, parent.cost
    for place in range(scratch.counts[SCANNED]):
        node = graph.nodes[scratch.reached[place]]
        if node.distance < rest:
            _record(stack, scratch.reached[place], node.potential)
            node.potential += (1 - 2 * flip) * (node.distance - rest)
    residual_arc, end, reached = entry, graph.arcs[entry >> 1].tail, graph.arcs[entry >> 1].head
    while True:
        arc, sign = graph.arcs[residual_arc >> 1], 1 - 2 * (residual_arc & 1)
        frame.total += sign * arc.dissatisfaction
        frame.cost += sign * graph.step_cost[arc.step + arc.flow - (residual_arc & 1)]
        arc.flow += sign
        refresh(graph, residual_arc >> 1)
        _record(stack, ~residual_arc, 0)
        if reached == end:
            return
        via = graph.nodes[reached].via
        residual_arc, reached = via ^ flip, graph.residual_arcs[via ^ 1].head


@inner_kernel
def _record(stack: RankingStack, subject: int, potential: int) -> None:
    size = stack.counts[TRAIL]
    stack.trail[size], stack.trail[size + 1], stack.counts[TRAIL] = subject, potential, size + 2


@inner_kernel
def _undo(graph: PairedGraph, stack: RankingStack, mark: int) -> None:
    for place in range(stack.counts[TRAIL] - 2, mark - 2, -2):
        subject = stack.trail[place]
        if subject >= 0:
            graph.nodes[subject].potential = stack.trail[place + 1]
        else:
            graph.arcs[~subject >> 1].flow -= 1 - 2 * (~subject & 1)
            refresh(graph, ~subject >> 1)
    stack.counts[TRAIL] = mark
