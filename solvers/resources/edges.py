"""Ways out of a corner of a box: towards a budget, or along an edge of the hull that has to be split."""

from dataclasses import replace
from itertools import accumulate

from solvers.resources.assignment import Corner, count_under
from solvers.resources.box import Box
from solvers.resources.ladder import Ladder
from solvers.resources.problem import Exact

_PARTS = 64


def probe(ladder: Ladder, box: Box, start: Corner, budget: Exact) -> Corner:
    """A good corner at or beyond `budget`, seen from `start`; or the farthest that there is on that side."""
    is_buying = budget > start.cost
    weight, fall_cost = ladder.last_weight, box.fall_cost
    steps = zip(ladder.step, count_under(ladder, start.rungs), strict=True)
    worth = list(accumulate([step * weight[count + is_buying] for step, count in steps], initial=0))
    here, there = (box.high, box.low) if is_buying else (box.low, box.high)
    moves = sorted(
        ((worth[there[agent]] - worth[rung]) * box.scale / fall_cost[agent], agent)
        for agent, rung in enumerate(start.rungs)
        if rung == here[agent] and fall_cost[agent]
    )
    rungs = start.rungs.copy()
    missing = (budget - start.cost if is_buying else start.cost - budget) * box.scale
    for _, agent in moves:
        rungs[agent] = there[agent]
        missing -= fall_cost[agent]
        if missing <= 0:
            break
    return replace(start, rungs=rungs, total=ladder.total(rungs), cost=box.cost(rungs))


def levels_between(ladder: Ladder, cheap: Corner, dear: Corner, cost: Exact) -> list[int]:
    """The agents' levels, on some scale, strictly between two corners and near `cost`."""
    level = ladder.level
    part = min(max(_PARTS * (cost - cheap.cost) // (dear.cost - cheap.cost), 1), _PARTS - 1)
    ends = zip(cheap.rungs, dear.rungs, strict=True)
    return [level[first] * (_PARTS - part) + level[second] * part for first, second in ends]


def sharpest_bend(ladder: Ladder, box: Box, cheap: Corner, dear: Corner) -> tuple[int, int]:
    """Of the agents that differ in two corners, the one whose task changes most, and a rung to split it at.

    If none passes a rung, the plans between the corners are as good as the line, and need no splitting.
    """
    weight, level, low, high = ladder.last_weight, ladder.level, box.low, box.high
    at_cheap, at_dear = count_under(ladder, cheap.rungs), count_under(ladder, dear.rungs)

    def slope(agent: int, step: int) -> int:
        is_bought = dear.rungs[agent] == low[agent]
        return weight[at_cheap[step] + is_bought] + weight[at_dear[step] + (not is_bought)]

    def bend(agent: int) -> tuple[int, int]:
        fall = level[high[agent]] - level[low[agent]]
        return fall * (slope(agent, low[agent]) - slope(agent, high[agent] - 1)), fall

    ends = enumerate(zip(cheap.rungs, dear.rungs, strict=True))
    agent = max((agent for agent, (first, second) in ends if abs(first - second) > 1), key=bend)
    bottom, top = low[agent], high[agent]
    rise = list(
        accumulate([ladder.step[step] * slope(agent, step) for step in range(bottom, top)], initial=0)
    )
    fall = level[top] - level[bottom]

    def over_chord(rung: int) -> tuple[int, int]:
        height = level[rung] - level[bottom]
        return rise[rung - bottom] * fall - rise[-1] * height, height * (fall - height)

    return agent, max(range(bottom + 1, top), key=over_chord)
