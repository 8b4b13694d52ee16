"""Branch and bound over boxes and spans of cost. One search serves a single objective and the whole front.

Weighted assignments trace the lower convex hull of a box's plans, but only over the costs at which it is
under the best that is known. Where an edge of the hull cannot be reached, an agent on it changes its task on
the way, and its box is split there.

Invariant: every efficient point that is better than the target's lies in the box and span of a waiting node.
"""

import itertools
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from heapq import heappop, heappush
from typing import Any, NamedTuple, Protocol

from solvers.resources.assignment import Corner, best_corner
from solvers.resources.box import Box, split
from solvers.resources.curve import Curve, curve_of
from solvers.resources.edges import levels_between, probe, sharpest_bend
from solvers.resources.ladder import Ladder
from solvers.resources.line import Line, Span
from solvers.resources.problem import Exact
from solvers.search import Search

MAX_WAITING_AGENTS = 2_000_000
"""Once the waiting nodes hold this many agents in all, the search goes depth first to save memory."""

_SECONDS_BETWEEN_NEWS = 0.5


class Target(Protocol):
    """The best that is known."""

    def offer(self, curve: Curve, span: Span) -> None: ...

    def opening(self, floor: Line, span: Span) -> tuple[Any, Span, Exact] | None:
        """A bound (lower is more promising), the part of `span` left open, and its most promising cost."""


class Node(NamedTuple):
    """`cheap` and `dear` are corners of the box's hull on either side of the span, where they are known."""

    box: Box
    span: Span
    cheap: Corner | None
    dear: Corner | None
    latest: Corner  # where the next assignment starts from
    floors: tuple[Line, ...]
    bound: Any = None
    focus: Exact = 0


class Tree:
    def __init__(self, ladder: Ladder, target: Target, root: Node, search: Search) -> None:
        self.ladder, self.target, self.search = ladder, target, search
        self._heap: list[tuple[Any, int, Node]] = []
        self._stack: list[Node] = []
        self._tickets = itertools.count(0, -1)
        self._wait(root)

    def run(self, news: str, is_enough: Callable[[], bool] = lambda: False) -> None:
        told = time.monotonic()
        while (self._heap or self._stack) and not self.search.is_over and not is_enough():
            node = self._tightened(self._stack.pop() if self._stack else heappop(self._heap)[2])
            for child in self._expand(node) if node else ():
                self._wait(child)
            if time.monotonic() - told > _SECONDS_BETWEEN_NEWS:
                told = time.monotonic()
                self.search.on_progress(f"{news}: {len(self._heap) + len(self._stack):,} cases open", None)

    def open_nodes(self, grace: float = 0.2) -> list[Node]:
        """Those that could still hold a better plan. Up to `grace` seconds go into renewing bounds."""
        waiting = [*self._stack, *(node for _, _, node in sorted(self._heap, key=lambda entry: entry[0]))]
        deadline = time.monotonic() + grace
        nodes = (self._tightened(node) if time.monotonic() < deadline else node for node in waiting)
        return [node for node in nodes if node]

    def _wait(self, child: Node) -> None:
        if node := self._tightened(child):
            if len(self._heap) * (self.ladder.num_agents + 50) > MAX_WAITING_AGENTS:
                self._stack.append(node)
            else:
                heappush(self._heap, (node.bound, next(self._tickets), node))

    def _tightened(self, node: Node) -> Node | None:
        bound, span, focus = node.bound, node.span, node.focus
        for floor in node.floors:
            if (opening := self.target.opening(floor, span)) is None:
                return None
            own, span, focus = opening
            bound = own if bound is None else max(bound, own)
        return node._replace(span=span, bound=bound, focus=focus)

    def _expand(self, node: Node) -> Iterator[Node]:
        """Solve one assignment, at the slope between two corners that enclose the span."""
        cheap, dear = node.cheap, node.dear
        first, last = node.span
        if cheap and not dear:
            dear = probe(self.ladder, node.box, cheap, last)
            last = min(last, dear.cost)
        elif dear and not cheap:
            cheap = probe(self.ladder, node.box, dear, first)
            first = max(first, cheap.cost)
        if cheap and dear:
            if first > last or cheap.cost == dear.cost:
                return
            price = Fraction(cheap.total - dear.total, dear.cost - cheap.cost)
        else:
            price = Fraction(node.latest.floor.drop, node.latest.floor.run)

        corner = best_corner(self.ladder, node.box, price, node.latest, self.search)
        self._offer_corner(corner, node)
        node = node._replace(span=(first, last), latest=corner)
        if not corner.is_on(corner.floor):
            yield node._replace(floors=(*node.floors, corner.floor))
        elif cheap and dear and cheap.is_on(corner.floor):
            yield from self._branch(node._replace(floors=(corner.floor,)), cheap, dear)
        else:
            if first < corner.cost:
                floors = _floors(node.cheap, corner)
                yield node._replace(span=(first, min(last, corner.cost)), dear=corner, floors=floors)
            if last > corner.cost:
                floors = _floors(node.dear, corner)
                yield node._replace(span=(max(first, corner.cost), last), cheap=corner, floors=floors)

    def _offer_corner(self, corner: Corner, node: Node) -> None:
        point = corner.cost, corner.cost
        if node.span[0] <= corner.cost <= node.span[1] and self.target.opening(corner.floor, point):
            self.target.offer(curve_of(self.ladder, corner.rungs), point)

    def _branch(self, edge: Node, cheap: Corner, dear: Corner) -> Iterator[Node]:
        """Try the assignment on an edge of the hull, and split the box if that does not reach the edge."""
        if not (node := self._tightened(edge)):
            return
        floor = node.latest.floor
        levels = levels_between(self.ladder, cheap, dear, node.focus) if floor.drop else cheap.rungs
        self.target.offer(curve_of(self.ladder, levels), node.span)
        if not (node := self._tightened(node)):
            return
        for box in split(self.ladder, node.box, *sharpest_bend(self.ladder, node.box, cheap, dear)):
            ends = [
                replace(node.latest, rungs=end.rungs, total=end.total, cost=end.cost)
                if box.nearest_corner(end.rungs) == end.rungs
                else None
                for end in (cheap, dear)
            ]
            yield node._replace(
                box=box, cheap=ends[0], dear=ends[1], latest=ends[0] or ends[1] or node.latest
            )


def _floors(other: Corner | None, corner: Corner) -> tuple[Line, ...]:
    return (other.floor, corner.floor) if other else (corner.floor,)
