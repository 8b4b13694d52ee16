"""A part of the search space: for each agent, the rungs that its level lies between.

Every efficient point has a plan with two properties at once, and boxes keep only such plans.
- All or none: at most one agent stands between its top and its bottom.
- An agent stands no higher than one that it outclasses: whose top, bottom and price of a fall are no lower.
  Otherwise the two could swap levels, for the same total and no more cost.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import compress
from operator import eq

from solvers.resources.ladder import Ladder
from solvers.resources.problem import Exact

Limits = dict[int, tuple[int, int]]

_SMALL_SCALE = 2**90


@dataclass(frozen=True, eq=False)
class Box:
    low: list[int]
    high: list[int]
    fall_cost: list[int]  # of going from high to low, x scale
    least_cost: int  # with every agent high, x scale
    scale: int
    limits: Limits  # of the agents that are held to part of their reach, and are not fixed at an end of it

    @classmethod
    def whole(cls, ladder: Ladder) -> "Box":
        return cls(ladder.bottom, ladder.top, ladder.full_cost, 0, 1, {})

    def cost(self, rungs: list[int]) -> Exact:
        """Of a corner: every agent is low or high."""
        scaled = self.least_cost + sum(compress(self.fall_cost, map(eq, rungs, self.low)))
        return Fraction(scaled, self.scale) if scaled % self.scale else scaled // self.scale

    def nearest_corner(self, rungs: list[int]) -> list[int]:
        ends = zip(rungs, self.low, self.high, strict=True)
        return [low if rung <= low else high for rung, low, high in ends]


def split(ladder: Ladder, box: Box, agent: int, rung: int) -> Iterator[Box]:
    """The boxes with `agent` at or under `rung`, and at or over it."""
    under, over = (box.low[agent], rung), (rung, box.high[agent])
    if any(_is_partial(ladder, other, *ends) for other, ends in box.limits.items() if other != agent):
        under, over = (under[0], under[0]), (over[1], over[1])
    for wanted in (_pushed_down(ladder, agent, under), _pushed_up(ladder, agent, over)):
        if (limits := _reconciled(ladder, box, _affordable(ladder, box, agent, wanted))) is not None:
            yield _narrowed(ladder, box, limits)


def _is_partial(ladder: Ladder, agent: int, low: int, high: int) -> bool:
    return low > ladder.bottom[agent] and high < ladder.top[agent]


def _is_inside(ladder: Ladder, agent: int, ends: tuple[int, int]) -> bool:
    return not {ladder.bottom[agent], ladder.top[agent]}.issuperset(ends)


def _denominator(ladder: Ladder, agent: int) -> int:
    """Of what a fall of 1 costs."""
    return ladder.reach[agent] // math.gcd(ladder.reach[agent], ladder.full_cost[agent])


def _is_better_buy(ladder: Ladder, agent: int, other: int) -> bool:
    """Of two agents with equal numbers, the first outclasses the second."""
    own = (ladder.full_cost[agent] * ladder.reach[other], ladder.top[agent], ladder.bottom[agent], agent)
    return own < (
        ladder.full_cost[other] * ladder.reach[agent],
        ladder.top[other],
        ladder.bottom[other],
        other,
    )


def _pushed_down(ladder: Ladder, agent: int, ends: tuple[int, int]) -> Limits:
    """One who outclasses `agent` from the same bottom could only be partial if `agent` were too."""
    top, bottom, high = ladder.top[agent], ladder.bottom[agent], ends[1]
    limits = {agent: ends}
    for other, (its_bottom, its_top) in enumerate(zip(ladder.bottom, ladder.top, strict=True)):
        if high < its_top <= top and its_bottom <= bottom and _is_better_buy(ladder, other, agent):
            limits[other] = (its_bottom, bottom if its_bottom == bottom else high)
    return limits


def _pushed_up(ladder: Ladder, agent: int, ends: tuple[int, int]) -> Limits:
    top, bottom, low = ladder.top[agent], ladder.bottom[agent], ends[0]
    limits = {agent: ends}
    for other, (its_bottom, its_top) in enumerate(zip(ladder.bottom, ladder.top, strict=True)):
        if low > its_bottom >= bottom and its_top >= top and _is_better_buy(ladder, agent, other):
            limits[other] = (top if its_top == top else low, its_top)
    return limits


def _affordable(ladder: Ladder, box: Box, agent: int, wanted: Limits) -> Limits:
    """Limits on other agents only prune, so those are dropped that would make the box's integers long."""
    scale, kept = box.scale, {}
    for other, ends in wanted.items():
        if other != agent and _is_inside(ladder, other, ends):
            grown = math.lcm(scale, _denominator(ladder, other))
            if grown > max(scale, _SMALL_SCALE):
                continue
            scale = grown
        kept[other] = ends
    return kept


def _reconciled(ladder: Ladder, box: Box, wanted: Limits) -> Limits | None:
    """The limits that hold in the box and in `wanted`, with all or none applied. None if no plan is left."""
    limits = dict(box.limits)
    for agent, (low, high) in wanted.items():
        limits[agent] = max(low, box.low[agent]), min(high, box.high[agent])
    partial = [agent for agent, ends in limits.items() if _is_partial(ladder, agent, *ends)]
    if len(partial) > 1 or any(low > high for low, high in limits.values()):
        return None
    if partial:
        for agent, (low, high) in limits.items():
            if agent != partial[0] and (low, high) != (ladder.bottom[agent], ladder.top[agent]):
                limits[agent] = (low, low) if low == ladder.bottom[agent] else (high, high)
    return limits


def _narrowed(ladder: Ladder, box: Box, limits: Limits) -> Box:
    level, reach, full_cost = ladder.level, ladder.reach, ladder.full_cost
    inside = {agent: ends for agent, ends in limits.items() if _is_inside(ladder, agent, ends)}
    scale = math.lcm(box.scale, *(_denominator(ladder, agent) for agent in inside))
    growth = scale // box.scale
    lows, highs, least_cost = box.low.copy(), box.high.copy(), box.least_cost * growth
    fall_cost = [cost * growth for cost in box.fall_cost] if growth > 1 else box.fall_cost.copy()
    for agent, (low, high) in limits.items():
        least_cost += full_cost[agent] * scale * (level[highs[agent]] - level[high]) // reach[agent]
        fall_cost[agent] = full_cost[agent] * scale * (level[high] - level[low]) // reach[agent]
        lows[agent], highs[agent] = low, high
    return Box(lows, highs, fall_cost, least_cost, scale, inside)
