"""A part of the search space: for each agent, the levels that it lies between.

Every efficient point has a plan with two properties at once, and boxes keep only such plans.
- All or none: at most one agent is strictly between its top and its bottom.
- An agent is no higher than one that it dominates: whose top, bottom and price of compression are no lower.
  Otherwise the two could swap levels, for the same total and no more cost.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import compress
from operator import eq

from solvers.resources.levels import ScaledProblem
from solvers.resources.problem import Exact

LevelRanges = dict[int, tuple[int, int]]  # by agent, its lowest and highest level

MAX_SCALE = 2**90  # three of Python's 30-bit digits; longer integers slow every step in a box


@dataclass(frozen=True, eq=False)
class Box:
    """Each agent's lowest and highest level, and what moving between them costs."""

    low: list[int]
    high: list[int]
    compression_cost: list[int]  # of going from high to low, x scale
    least_cost: int  # with every agent high, x scale
    scale: int
    ranges: LevelRanges  # of the agents that are held to part of their own range, but not to one end of it

    @classmethod
    def whole(cls, scaled: ScaledProblem) -> "Box":
        """The box of all plans."""
        return cls(scaled.bottom, scaled.top, scaled.full_cost, 0, 1, {})

    def cost(self, levels: list[int]) -> Exact:
        """The cost of a vertex, at which every agent is low or high."""
        numerator = self.least_cost + sum(compress(self.compression_cost, map(eq, levels, self.low)))
        return Fraction(numerator, self.scale) if numerator % self.scale else numerator // self.scale

    def nearest_vertex(self, levels: list[int]) -> list[int]:
        """Move each agent to its low level if it is there or under, and otherwise to its high one."""
        ends = zip(levels, self.low, self.high, strict=True)
        return [low if level <= low else high for level, low, high in ends]


def split(scaled: ScaledProblem, box: Box, agent: int, level: int) -> Iterator[Box]:
    """Yield the boxes with `agent` at or under `level`, and at or over it, unless they hold no plan."""
    under, over = (box.low[agent], level), (level, box.high[agent])
    if any(_is_partial(scaled, other, *ends) for other, ends in box.ranges.items() if other != agent):
        under, over = (under[0], under[0]), (over[1], over[1])
    for wanted in (_pushed_down(scaled, agent, under), _pushed_up(scaled, agent, over)):
        if (ranges := _intersected(scaled, box, _within_max_scale(scaled, box, agent, wanted))) is not None:
            yield _narrowed(scaled, box, ranges)


def _is_partial(scaled: ScaledProblem, agent: int, low: int, high: int) -> bool:
    """Whether this range forces the agent to get some of its resource but not all."""
    return low > scaled.bottom[agent] and high < scaled.top[agent]


def _is_inside(scaled: ScaledProblem, agent: int, ends: tuple[int, int]) -> bool:
    """Whether the range ends anywhere but at the agent's own top and bottom."""
    return not {scaled.bottom[agent], scaled.top[agent]}.issuperset(ends)


def _denominator(scaled: ScaledProblem, agent: int) -> int:
    """The denominator of the agent's price for one unit of compression."""
    return scaled.compression[agent] // math.gcd(scaled.compression[agent], scaled.full_cost[agent])


def _is_cheaper(scaled: ScaledProblem, agent: int, other: int) -> bool:
    """Whether the first agent's price of compression is lower. Ties go by top, bottom and index."""
    cost, compression, top, bottom = scaled.full_cost, scaled.compression, scaled.top, scaled.bottom
    own = cost[agent] * compression[other], top[agent], bottom[agent], agent
    return own < (cost[other] * compression[agent], top[other], bottom[other], other)


def _pushed_down(scaled: ScaledProblem, agent: int, ends: tuple[int, int]) -> LevelRanges:
    """Lower `agent` to `ends`, and with it the agents that dominate it.

    One with the same bottom goes all the way, since it could only be partial if `agent` were too.
    """
    top, bottom, high = scaled.top[agent], scaled.bottom[agent], ends[1]
    ranges = {agent: ends}
    for other, (its_bottom, its_top) in enumerate(zip(scaled.bottom, scaled.top, strict=True)):
        if high < its_top <= top and its_bottom <= bottom and _is_cheaper(scaled, other, agent):
            ranges[other] = (its_bottom, bottom if its_bottom == bottom else high)
    return ranges


def _pushed_up(scaled: ScaledProblem, agent: int, ends: tuple[int, int]) -> LevelRanges:
    """Raise `agent` to `ends`, and with it the agents that it dominates."""
    top, bottom, low = scaled.top[agent], scaled.bottom[agent], ends[0]
    ranges = {agent: ends}
    for other, (its_bottom, its_top) in enumerate(zip(scaled.bottom, scaled.top, strict=True)):
        if low > its_bottom >= bottom and its_top >= top and _is_cheaper(scaled, agent, other):
            ranges[other] = (top if its_top == top else low, its_top)
    return ranges


def _within_max_scale(scaled: ScaledProblem, box: Box, agent: int, wanted: LevelRanges) -> LevelRanges:
    """Drop the ranges of other agents that would make the box's integers long. They only prune."""
    scale, kept = box.scale, {}
    for other, ends in wanted.items():
        if other != agent and _is_inside(scaled, other, ends):
            grown = math.lcm(scale, _denominator(scaled, other))
            if grown > max(scale, MAX_SCALE):
                continue
            scale = grown
        kept[other] = ends
    return kept


def _intersected(scaled: ScaledProblem, box: Box, wanted: LevelRanges) -> LevelRanges | None:
    """The ranges that hold in the box and in `wanted`, with all or none applied. None if no plan is left."""
    ranges = dict(box.ranges)
    for agent, (low, high) in wanted.items():
        ranges[agent] = max(low, box.low[agent]), min(high, box.high[agent])
    partial = [agent for agent, ends in ranges.items() if _is_partial(scaled, agent, *ends)]
    if len(partial) > 1 or any(low > high for low, high in ranges.values()):
        return None
    if partial:
        for agent, (low, high) in ranges.items():
            if agent != partial[0] and (low, high) != (scaled.bottom[agent], scaled.top[agent]):
                ranges[agent] = (low, low) if low == scaled.bottom[agent] else (high, high)
    return ranges


def _narrowed(scaled: ScaledProblem, box: Box, ranges: LevelRanges) -> Box:
    """The box with these ranges, rescaled so that its costs stay whole."""
    value, compression, full_cost = scaled.level_value, scaled.compression, scaled.full_cost
    inside = {agent: ends for agent, ends in ranges.items() if _is_inside(scaled, agent, ends)}
    scale = math.lcm(box.scale, *(_denominator(scaled, agent) for agent in inside))
    growth = scale // box.scale
    lows, highs, least_cost = box.low.copy(), box.high.copy(), box.least_cost * growth
    costs = [cost * growth for cost in box.compression_cost] if growth > 1 else box.compression_cost.copy()
    for agent, (low, high) in ranges.items():
        least_cost += full_cost[agent] * scale * (value[highs[agent]] - value[high]) // compression[agent]
        costs[agent] = full_cost[agent] * scale * (value[high] - value[low]) // compression[agent]
        lows[agent], highs[agent] = low, high
    return Box(lows, highs, costs, least_cost, scale, inside)
