"""The best front so far: the lower envelope of assignments' curves, and where it may still sink.

Invariant: it is continuous and never rises, and each piece lies on the curve of its recipe.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

from solvers.resources.curve import Curve, Recipe
from solvers.resources.line import Line, Span
from solvers.resources.problem import Exact

_start = attrgetter("start")


class Piece(NamedTuple):
    start: Exact  # a cost; the piece ends where the next starts
    line: Line
    recipe: Recipe


class Breakpoint(NamedTuple):
    cost: Exact
    total: Exact
    recipe: Recipe


class Envelope:
    """Covers the costs from 0 to `max_cost`. Totals above `max_total` are of no interest."""

    def __init__(self, curve: Curve, max_total: Exact | None, max_cost: Exact) -> None:
        self.ceiling = None if max_total is None else Line.level_at(max_total)
        self.max_cost = max_cost
        pieces = range(curve.piece_at(max_cost) + 1)
        self.pieces = [Piece(curve.costs[piece], curve.line(piece), curve.recipe) for piece in pieces]
        self._marks = [float(piece.start) for piece in self.pieces]  # to search by, as fractions are slow

    def _end(self, index: int) -> Exact:
        return self.pieces[index + 1].start if index + 1 < len(self.pieces) else self.max_cost

    def _overlapping(self, span: Span) -> range:
        first = bisect_right(self.pieces, span[0], *self._near(span[0]), key=_start) - 1
        stop = bisect_left(self.pieces, span[1], *self._near(span[1]), key=_start)
        return range(first, max(stop, first + 1))

    def _near(self, cost: Exact) -> tuple[int, int]:
        """The pieces whose starts floats cannot tell from `cost`."""
        mark = cost.numerator / cost.denominator
        return bisect_left(self._marks, mark), bisect_right(self._marks, mark)

    def offer(self, curve: Curve, span: Span) -> None:
        """Take the curve where it is lower within `span`, and beyond it for as long as it stays lower."""

        def is_lower(index: int, cost: Exact) -> bool:
            return self.pieces[index].line.above(curve.line(curve.piece_at(cost)), cost) > 0

        overlapping = self._overlapping(span)
        first, last = overlapping[0], overlapping[-1]
        while first > 0 and is_lower(first, self.pieces[first].start):
            first -= 1
        while last + 1 < len(self.pieces) and is_lower(last, self._end(last)):
            last += 1
        merged: list[Piece] = []
        for index in range(first, last + 1):
            for piece in _lower_of(self.pieces[index], self._end(index), curve):
                if not merged or merged[-1][1:] != piece[1:]:
                    merged.append(piece)
        self.pieces[first : last + 1] = merged
        self._marks[first : last + 1] = [float(piece.start) for piece in merged]

    def opening(self, floor: Line, span: Span) -> tuple[float, Span, Exact] | None:
        """Minus the largest share of a total that `floor` saves, the costs where it saves any, and most."""
        left = span if self.ceiling is None else floor.not_above(self.ceiling, span)
        if left is None:
            return None
        indices = self._overlapping(left)
        costs = [left[0], *map(_start, self.pieces[indices.start + 1 : indices.stop]), left[1]]
        lines = [self.pieces[index].line for index in (*indices, indices[-1])]
        leads = [line.above(floor, cost) for line, cost in zip(lines, costs, strict=True)]
        under = [at for at, lead in enumerate(leads) if lead > 0]
        if not under:
            return None
        first, last = under[0], under[-1]
        start = lines[first - 1].crossing(floor) if first else left[0]
        end = lines[last].crossing(floor) if last + 1 < len(costs) else left[1]
        saving, at = max((_share(leads[at], lines[at], floor, costs[at]), at) for at in under)
        return -saving, (start, end), costs[at]

    def breakpoints(self) -> list[Breakpoint]:
        """From the cheapest on, within both limits. Level stretches count, except one at the dear end."""
        pieces = []
        for index, piece in enumerate(self.pieces):
            span: Span | None = piece.start, self._end(index)
            if span and self.ceiling is not None:
                span = piece.line.not_above(self.ceiling, span)
            if span and span[0] < span[1]:
                pieces.append(piece._replace(start=span[0]))
        pieces = pieces or [self.pieces[-1]._replace(start=self.max_cost)]
        bends = pieces[:1] + [after for before, after in pairwise(pieces) if before.line.steeper(after.line)]
        if bends[-1].line.drop and bends[-1].start < self.max_cost:
            bends.append(pieces[-1]._replace(start=self.max_cost))
        return [Breakpoint(start, line.total_at(start), recipe) for start, line, recipe in bends]


def _share(lead: int, line: Line, floor: Line, cost: Exact) -> float:
    """`lead`, as `Line.above` gives it, over the total of `line`."""
    total = floor.run * (line.value * cost.denominator - line.drop * cost.numerator)
    return lead / total if lead < total else 1.0


def _lower_of(held: Piece, end: Exact, curve: Curve) -> Iterator[Piece]:
    """The envelope of one piece and a curve. The piece keeps ties."""
    start, piece = held.start, curve.piece_at(held.start)
    while True:
        stop = min(end, curve.costs[piece + 1]) if piece + 1 < len(curve.costs) else end
        line = curve.line(piece)
        at_start, at_stop = held.line.above(line, start), held.line.above(line, stop)
        old, new = (held.line, held.recipe), (line, curve.recipe)
        if at_start > 0 > at_stop or at_start < 0 < at_stop:
            yield Piece(start, *(new if at_start > 0 else old))
            yield Piece(held.line.crossing(line), *(old if at_start > 0 else new))
        else:
            yield Piece(start, *(new if at_start > 0 or at_stop > 0 else old))
        if stop == end:
            return
        start, piece = stop, piece + 1
