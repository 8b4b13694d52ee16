"""The incumbent, as one plan for a single objective or as a front.

The search uses either through two methods. `offer` takes what is better of an assignment's curve. `open_part`
takes a line that no plan of a node is under, and returns None if the node cannot beat the incumbent. If it
can, it returns a priority (the lower the sooner), the costs at which it can, and the most promising of them.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

from solvers.resources.curve import Assignment, Curve, Line, Span
from solvers.resources.problem import Exact


class Merit(NamedTuple):
    """What ranks plans, in this order. Lower is better."""

    overrun: Exact  # of max_total
    objective: Exact
    cost: Exact
    total: Exact


class ScaledGoal(NamedTuple):
    """A goal in the units of the scaled problem."""

    price: Exact | None  # minimise total + price x cost; or the cost if None
    max_total: Exact | None
    max_cost: Exact

    def merit(self, cost: Exact, total: Exact) -> Merit:
        overrun = 0 if self.max_total is None else max(0, total - self.max_total)
        return Merit(overrun, cost if self.price is None else total + self.price * cost, cost, total)

    def best_on(self, curve: Curve) -> Merit:
        """The merit of the best plan on a curve."""
        budget: Exact = 0 if self.price is None else curve.cost_worth_paying(self.price)
        if self.max_total is not None:
            budget = max(budget, curve.cost_to_reach(self.max_total))
        budget = min(budget, self.max_cost)
        return self.merit(budget, curve.total_at(budget))


class IncumbentPlan:
    """The best plan so far for a single objective. It is over `max_total` until one within is found."""

    def __init__(self, goal: ScaledGoal, curve: Curve) -> None:
        self.goal, self.assignment, self.merit = goal, curve.assignment, goal.best_on(curve)

    @property
    def is_feasible(self) -> bool:
        return self.merit.overrun == 0

    def offer(self, curve: Curve, span: Span) -> None:
        if (merit := self.goal.best_on(curve)) < self.merit:
            self.assignment, self.merit = curve.assignment, merit

    def open_part(self, lower_line: Line, span: Span) -> tuple[Merit, Span, Exact] | None:
        """Where a plan on the line would win. The priority is the best merit of such a plan."""
        left = self._could_win_at(lower_line, span)
        if left is None:
            return None
        costs = list(left)
        if not self.is_feasible and self.goal.max_total is not None:
            costs += lower_line.not_above(Line.horizontal(self.goal.max_total), left) or ()
        merit = min(self.goal.merit(cost, lower_line.total_at(cost)) for cost in costs)
        return (merit, left, merit.cost) if merit < self.merit else None

    def _could_win_at(self, lower_line: Line, span: Span) -> Span | None:
        if not self.is_feasible:
            return lower_line.not_above(Line.horizontal(self.merit.total), span)
        if self.goal.price is not None:
            left = lower_line.not_above(Line.of_sum(self.goal.price, self.merit.objective), span)
        else:
            left = (span[0], min(span[1], self.merit.cost)) if span[0] <= self.merit.cost else None
        if left is None or self.goal.max_total is None:
            return left
        return lower_line.not_above(Line.horizontal(self.goal.max_total), left)


_start = attrgetter("start")


class Piece(NamedTuple):
    start: Exact  # a cost; the piece ends where the next starts
    line: Line
    assignment: Assignment


class Breakpoint(NamedTuple):
    cost: Exact
    total: Exact
    assignment: Assignment


class IncumbentFront:
    """The lower envelope of assignments' curves, for costs up to `max_cost` and totals up to `max_total`.

    Invariant: it is continuous and never rises, and each piece lies on the curve of its assignment.
    """

    def __init__(self, curve: Curve, max_total: Exact | None, max_cost: Exact) -> None:
        self.ceiling = None if max_total is None else Line.horizontal(max_total)
        self.max_cost = max_cost
        pieces = range(curve.piece_at(max_cost) + 1)
        self.pieces = [Piece(curve.costs[piece], curve.line(piece), curve.assignment) for piece in pieces]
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

    def open_part(self, lower_line: Line, span: Span) -> tuple[float, Span, Exact] | None:
        """Where the line is under the front. The priority is minus the largest share of a total saved."""
        left = span if self.ceiling is None else lower_line.not_above(self.ceiling, span)
        if left is None:
            return None
        indices = self._overlapping(left)
        costs = [left[0], *map(_start, self.pieces[indices.start + 1 : indices.stop]), left[1]]
        lines = [self.pieces[index].line for index in (*indices, indices[-1])]
        savings = [line.above(lower_line, cost) for line, cost in zip(lines, costs, strict=True)]
        under = [at for at, saving in enumerate(savings) if saving > 0]
        if not under:
            return None
        first, last = under[0], under[-1]
        start = lines[first - 1].crossing(lower_line) if first else left[0]
        end = lines[last].crossing(lower_line) if last + 1 < len(costs) else left[1]
        share, at = max((_relative_saving(savings[at], lines[at], lower_line, costs[at]), at) for at in under)
        return -share, (start, end), costs[at]

    def breakpoints(self) -> list[Breakpoint]:
        """List the bends within both limits by rising cost. A horizontal last piece is left out."""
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
        return [Breakpoint(start, line.total_at(start), assignment) for start, line, assignment in bends]


def _relative_saving(saving: int, line: Line, lower_line: Line, cost: Exact) -> float:
    """A saving, as `Line.above` gives it, as a share of the total of `line`."""
    total = lower_line.run * (line.value * cost.denominator - line.drop * cost.numerator)
    return saving / total if saving < total else 1.0


def _lower_of(held: Piece, end: Exact, curve: Curve) -> Iterator[Piece]:
    """The lower envelope of one piece and a curve. The piece wins ties."""
    start, piece = held.start, curve.piece_at(held.start)
    while True:
        stop = min(end, curve.costs[piece + 1]) if piece + 1 < len(curve.costs) else end
        line = curve.line(piece)
        at_start, at_stop = held.line.above(line, start), held.line.above(line, stop)
        old, new = (held.line, held.assignment), (line, curve.assignment)
        if at_start > 0 > at_stop or at_start < 0 < at_stop:
            yield Piece(start, *(new if at_start > 0 else old))
            yield Piece(held.line.crossing(line), *(old if at_start > 0 else new))
        else:
            yield Piece(start, *(new if at_start > 0 or at_stop > 0 else old))
        if stop == end:
            return
        start, piece = stop, piece + 1
