"""Branch and bound over boxes and spans of cost. One search serves a single objective and the whole front.

Weighted assignments trace the lower convex hull of a box's plans (a dichotomic search), but only over the
costs at which it is under the incumbent. Where no plan reaches an edge of the hull, some agent changes its
task along that edge, and the box is split there.

Invariant: every efficient point that beats the incumbent lies in the box and span of a waiting node.
"""

import itertools
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from heapq import heappop, heappush
from typing import Any, NamedTuple

from solvers.resources.assignment import BoxVertex, best_vertex, count_under
from solvers.resources.box import Box, split
from solvers.resources.curve import Line, Span, curve_of
from solvers.resources.incumbent import IncumbentFront, IncumbentPlan
from solvers.resources.levels import ScaledProblem
from solvers.resources.problem import Exact
from solvers.search import Search

MAX_WAITING_AGENTS = 2_000_000  # once the waiting nodes hold so many in all, depth first saves memory
NODE_OVERHEAD = 50  # a node's memory beside its agents', counted in agents
SECONDS_BETWEEN_REPORTS = 0.5  # often enough for a progress line
GRACE_SECONDS = 0.2  # past the time limit, for renewing the open nodes' bounds, which narrows the gap
EDGE_PARTS = 64  # an edge of the hull is tried at one of so many points, which keeps the integers short

Incumbent = IncumbentPlan | IncumbentFront


class BoxNode(NamedTuple):
    """The plans of a box whose costs lie in a span."""

    box: Box
    span: Span
    left: BoxVertex | None  # on the box's hull, at or below the span's costs, if one is known
    right: BoxVertex | None  # likewise, at or above them
    latest: BoxVertex  # where the next assignment starts from
    lower_lines: tuple[Line, ...]  # no plan of the box is under any of them
    bound: Any = None  # the incumbent's priority
    focus: Exact = 0  # the most promising cost


class BoxTree:
    """A best-first search that offers the plans it finds to the incumbent."""

    def __init__(self, scaled: ScaledProblem, incumbent: Incumbent, root: BoxNode, search: Search) -> None:
        self.scaled, self.incumbent, self.search = scaled, incumbent, search
        self._heap: list[tuple[Any, int, BoxNode]] = []
        self._stack: list[BoxNode] = []
        self._newest_first = itertools.count(0, -1)
        self._wait(root)

    def run(self, message: str, is_enough: Callable[[], bool] = lambda: False) -> None:
        """Expand nodes until none is left, the time is over, or `is_enough` says so."""
        told = time.monotonic()
        while (self._heap or self._stack) and not self.search.is_over and not is_enough():
            node = self._tightened(self._stack.pop() if self._stack else heappop(self._heap)[2])
            for child in self._expand(node) if node else ():
                self._wait(child)
            if time.monotonic() - told > SECONDS_BETWEEN_REPORTS:
                told = time.monotonic()
                self.search.on_progress(f"{message}: {len(self._heap) + len(self._stack):,} cases open", None)

    def open_nodes(self) -> list[BoxNode]:
        """The waiting nodes that could still beat the incumbent."""
        waiting = [*self._stack, *(node for _, _, node in sorted(self._heap, key=lambda entry: entry[0]))]
        deadline = time.monotonic() + GRACE_SECONDS
        nodes = (self._tightened(node) if time.monotonic() < deadline else node for node in waiting)
        return [node for node in nodes if node]

    def _wait(self, child: BoxNode) -> None:
        if node := self._tightened(child):
            if len(self._heap) * (self.scaled.num_agents + NODE_OVERHEAD) > MAX_WAITING_AGENTS:
                self._stack.append(node)
            else:
                heappush(self._heap, (node.bound, next(self._newest_first), node))

    def _tightened(self, node: BoxNode) -> BoxNode | None:
        """Narrow a node to where it could beat the incumbent, and renew its bound. None if it cannot."""
        bound, span, focus = node.bound, node.span, node.focus
        for lower_line in node.lower_lines:
            if (open_part := self.incumbent.open_part(lower_line, span)) is None:
                return None
            own, span, focus = open_part
            bound = own if bound is None else max(bound, own)
        return node._replace(span=span, bound=bound, focus=focus)

    def _expand(self, node: BoxNode) -> Iterator[BoxNode]:
        """Solve the assignment at the slope between two vertices around the span, and yield children."""
        left, right = node.left, node.right
        first, last = node.span
        if left and not right:
            right = _probe(self.scaled, node.box, left, last)
            last = min(last, right.cost)
        elif right and not left:
            left = _probe(self.scaled, node.box, right, first)
            first = max(first, left.cost)
        if left and right:
            if first > last or left.cost == right.cost:
                return
            price = Fraction(left.total - right.total, right.cost - left.cost)
        else:
            price = Fraction(node.latest.lower_line.drop, node.latest.lower_line.run)

        vertex = best_vertex(self.scaled, node.box, price, node.latest, self.search)
        self._offer_vertex(vertex, node)
        node = node._replace(span=(first, last), latest=vertex)
        if not vertex.is_on(vertex.lower_line):
            yield node._replace(lower_lines=(*node.lower_lines, vertex.lower_line))
        elif left and right and left.is_on(vertex.lower_line):
            yield from self._branch(node._replace(lower_lines=(vertex.lower_line,)), left, right)
        else:
            if first < vertex.cost:
                lines = _lower_lines(node.left, vertex)
                yield node._replace(span=(first, min(last, vertex.cost)), right=vertex, lower_lines=lines)
            if last > vertex.cost:
                lines = _lower_lines(node.right, vertex)
                yield node._replace(span=(max(first, vertex.cost), last), left=vertex, lower_lines=lines)

    def _offer_vertex(self, vertex: BoxVertex, node: BoxNode) -> None:
        point = vertex.cost, vertex.cost
        if node.span[0] <= vertex.cost <= node.span[1] and self.incumbent.open_part(vertex.lower_line, point):
            self.incumbent.offer(curve_of(self.scaled, vertex.levels), point)

    def _branch(self, edge: BoxNode, left: BoxVertex, right: BoxVertex) -> Iterator[BoxNode]:
        """Try the assignment on an edge of the hull, and split the box if that does not reach the edge."""
        if not (node := self._tightened(edge)):
            return
        is_sloping = node.latest.lower_line.drop
        keys = _values_between(self.scaled, left, right, node.focus) if is_sloping else left.levels
        self.incumbent.offer(curve_of(self.scaled, keys), node.span)
        if not (node := self._tightened(node)):
            return
        for box in split(self.scaled, node.box, *_branching_point(self.scaled, node.box, left, right)):
            ends = [
                replace(node.latest, levels=end.levels, total=end.total, cost=end.cost)
                if box.nearest_vertex(end.levels) == end.levels
                else None
                for end in (left, right)
            ]
            latest = ends[0] or ends[1] or node.latest
            yield node._replace(box=box, left=ends[0], right=ends[1], latest=latest)


def _lower_lines(other: BoxVertex | None, vertex: BoxVertex) -> tuple[Line, ...]:
    return (other.lower_line, vertex.lower_line) if other else (vertex.lower_line,)


def _probe(scaled: ScaledProblem, box: Box, start: BoxVertex, budget: Exact) -> BoxVertex:
    """Move greedily from `start` to a vertex at or beyond `budget`, or to the farthest on that side."""
    is_buying = budget > start.cost
    weight, compression_cost = scaled.weight_by_rank, box.compression_cost
    steps = zip(scaled.step, count_under(scaled, start.levels), strict=True)
    potential = [0, *itertools.accumulate([step * weight[count + is_buying] for step, count in steps])]
    here, there = (box.high, box.low) if is_buying else (box.low, box.high)
    moves = sorted(
        ((potential[there[agent]] - potential[level]) * box.scale / compression_cost[agent], agent)
        for agent, level in enumerate(start.levels)
        if level == here[agent] and compression_cost[agent]
    )
    levels = start.levels.copy()
    missing = (budget - start.cost if is_buying else start.cost - budget) * box.scale
    for _, agent in moves:
        levels[agent] = there[agent]
        missing -= compression_cost[agent]
        if missing <= 0:
            break
    return replace(start, levels=levels, total=scaled.total(levels), cost=box.cost(levels))


def _values_between(scaled: ScaledProblem, left: BoxVertex, right: BoxVertex, cost: Exact) -> list[int]:
    """The agents' level values, on some scale, strictly between two vertices and near `cost`."""
    value = scaled.level_value
    part = min(max(EDGE_PARTS * (cost - left.cost) // (right.cost - left.cost), 1), EDGE_PARTS - 1)
    ends = zip(left.levels, right.levels, strict=True)
    return [value[first] * (EDGE_PARTS - part) + value[second] * part for first, second in ends]


def _branching_point(scaled: ScaledProblem, box: Box, left: BoxVertex, right: BoxVertex) -> tuple[int, int]:
    """Pick the agent whose task changes most between two vertices, and a level to split its range at.

    If none passes a level, the plans between the vertices are as good as the line, and need no splitting.
    """
    weight, value, low, high = scaled.weight_by_rank, scaled.level_value, box.low, box.high
    at_left, at_right = count_under(scaled, left.levels), count_under(scaled, right.levels)

    def slope(agent: int, step: int) -> int:
        is_bought = right.levels[agent] == low[agent]
        return weight[at_left[step] + is_bought] + weight[at_right[step] + (not is_bought)]

    def bend(agent: int) -> tuple[int, int]:
        fall = value[high[agent]] - value[low[agent]]
        return fall * (slope(agent, low[agent]) - slope(agent, high[agent] - 1)), fall

    ends = enumerate(zip(left.levels, right.levels, strict=True))
    agent = max((agent for agent, (first, second) in ends if abs(first - second) > 1), key=bend)
    bottom, top = low[agent], high[agent]
    rises = [scaled.step[step] * slope(agent, step) for step in range(bottom, top)]
    rise, fall = [0, *itertools.accumulate(rises)], value[top] - value[bottom]

    def over_chord(level: int) -> tuple[int, int]:
        height = value[level] - value[bottom]
        return rise[level - bottom] * fall - rise[-1] * height, height * (fall - height)

    return agent, max(range(bottom + 1, top), key=over_chord)
