"""All that one assignment can reach: a fractional knapsack, whose total is convex in the budget."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate
from operator import neg, sub

import numpy as np

from solvers.arrays import Indices
from solvers.resources.ladder import Ladder
from solvers.resources.line import Line
from solvers.resources.problem import Exact


@dataclass(frozen=True, eq=False)
class Recipe:
    """An assignment, and the order in which its agents get resource. With a budget it makes a plan."""

    ranked: Indices  # all agents, from that of the heaviest task on
    queue: Indices  # those whose resource is worth anything, the best buy first


@dataclass(frozen=True, eq=False)
class Curve:
    """Piece i starts where the first i agents of the queue are full. The last piece is level and endless."""

    recipe: Recipe
    costs: list[int]
    totals: list[int]

    def piece_at(self, cost: Exact) -> int:
        return bisect_right(self.costs, cost.numerator // cost.denominator) - 1

    def line(self, piece: int) -> Line:
        cost, total = self.costs[piece], self.totals[piece]
        if piece + 1 == len(self.costs):
            return Line.level_at(total)
        drop, run = total - self.totals[piece + 1], self.costs[piece + 1] - cost
        return Line(drop, run, drop * cost + run * total)

    def total_at(self, cost: Exact) -> Fraction:
        return self.line(self.piece_at(cost)).total_at(cost)

    def cost_to_reach(self, total: Exact) -> Exact:
        """The least budget that brings the total this low, or else as low as it goes."""
        piece = bisect_left(self.totals, -total, key=neg)
        if piece in (0, len(self.costs)):
            return self.costs[-1] if piece else 0
        return self.line(piece - 1).crossing(Line.level_at(total))

    def cost_worth_paying(self, price: Exact) -> int:
        """The least budget that minimises total + price x cost."""
        level = Line.of_sum(price, 0)
        pieces = range(len(self.costs))
        return self.costs[bisect_left(pieces, True, key=lambda piece: self.line(piece).steeper(level) <= 0)]


def curve_of(ladder: Ladder, standing: Sequence[int] | Sequence[tuple[int, int]]) -> Curve:
    """The curve of the assignment that gives heavier tasks to the agents that stand lower."""
    ranked = sorted(range(ladder.num_agents), key=standing.__getitem__)
    level, top, reach, full_cost = ladder.level, ladder.top, ladder.reach, ladder.full_cost
    pairs = list(zip(ranked, ladder.weight, strict=True))
    efficiency = ladder.efficiency
    buys = sorted(
        (-(weight * efficiency[agent][0] // efficiency[agent][1]), agent, weight * reach[agent])
        for agent, weight in pairs
        if weight and reach[agent]
    )
    queue = [agent for _, agent, _ in buys]
    dearest = sum([weight * level[top[agent]] for agent, weight in pairs])
    return Curve(
        Recipe(np.array(ranked, np.int32), np.array(queue, np.int32)),
        costs=list(accumulate(map(full_cost.__getitem__, queue), initial=0)),
        totals=list(accumulate([gain for _, _, gain in buys], sub, initial=dearest)),
    )
