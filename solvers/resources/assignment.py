"""Minimise total + price x cost in a box: the paper's linear assignment problem, in whole numbers.

Each pair of task and agent takes all resource or none, and costs weight x level value. Such a matrix need not
be built. The total depends only on how many agents are at or under each level, and is convex in each of those
counts, so the assignment is a flow along the path of levels with one more arc for each agent. It is solved by
shortest augmenting paths, from any start (the out-of-kilter method).

Invariant: from each level to the next, the potential rises by the step x a weight between that of the last
agent under the step and that of the first above it. Complementary slackness asks an agent to be low if its
arc's reduced cost is negative, and high if it is positive. If none violates that, the assignment is optimal.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from heapq import heappop, heappush
from itertools import accumulate

import numpy as np

from solvers.resources.box import Box
from solvers.resources.curve import Line
from solvers.resources.levels import ScaledProblem
from solvers.resources.problem import Exact
from solvers.search import Search

# A guess takes about as long as GUESS_PATHS + GUESS_OVERHEAD / num_agents augmenting paths.
GUESS_PATHS, GUESS_OVERHEAD = 10, 4000
GUESS_ROUNDS = 150  # it need not converge, as augmenting paths correct what is left
GUESS_PRECISION = 2**40  # keeps the fractions of float potentials while they are scaled to integers
_ALONG_LEVELS = -1  # in place of an agent, for an arc between neighbouring levels


@dataclass(frozen=True, eq=False)
class BoxVertex:
    """A plan with every agent at an end of its range, and a line that no plan of the box is under."""

    levels: list[int]
    total: int
    cost: Exact
    lower_line: Line  # passes through the plan, unless time ran out
    potential: list[int]  # of each level, x unit
    unit: int = 1

    def is_on(self, line: Line) -> bool:
        return line.above(Line.horizontal(self.total), self.cost) == 0


def count_under(scaled: ScaledProblem, levels: Sequence[int]) -> list[int]:
    """How many agents are under each step between levels."""
    counts = [0] * len(scaled.level_value)
    for level in levels:
        counts[level] += 1
    return list(accumulate(counts[:-1]))


def best_vertex(scaled: ScaledProblem, box: Box, price: Exact, start: BoxVertex, search: Search) -> BoxVertex:
    """Minimise total + price x cost in a box. The warm `start` may lie outside it."""
    scaled_price = Fraction(price.numerator, price.denominator * box.scale)
    unit = scaled_price.denominator
    potential = [value * unit // start.unit for value in start.potential]
    flow = _LevelFlow(scaled, box, scaled_price, box.nearest_vertex(start.levels), potential)
    violations = flow.violations()
    if (len(violations) - GUESS_PATHS) * scaled.num_agents > GUESS_OVERHEAD and not search.is_over:
        guessed = _LevelFlow(scaled, box, scaled_price, *_guess(scaled, box, scaled_price, search))
        if len(fewer := guessed.violations()) < len(violations):
            flow, violations = guessed, fewer

    unresolved = 0
    for agent in sorted(violations, key=violations.__getitem__, reverse=True):
        if (violation := flow.violation(agent)) > 0:
            if search.is_over:
                unresolved += violation
            else:
                flow.restore_slackness(agent, violation)
    total, cost = scaled.total(flow.levels), box.cost(flow.levels)
    least = total + price * cost
    lower_line = Line.of_sum(price, least - Fraction(unresolved, unit) if unresolved else least)
    return BoxVertex(flow.levels, total, cost, lower_line, flow.potential, unit)


class _LevelFlow:
    """The flow and its potentials. All amounts are multiplied by the denominator of the price."""

    def __init__(
        self, scaled: ScaledProblem, box: Box, price: Fraction, levels: list[int], hint: list[int]
    ) -> None:
        numerator, unit = price.as_integer_ratio()
        self.box, self.levels, self.weight = box, levels, scaled.weight_by_rank
        self.step = [step * unit for step in scaled.step]
        self.arc_cost = [cost * numerator for cost in box.compression_cost]
        self.count = count_under(scaled, levels)
        self.potential = self._feasible_potential(hint)
        self.agents_at: list[list[int]] = []

    def _feasible_potential(self, hint: list[int]) -> list[int]:
        """The potential that keeps the invariant and follows the hint as closely as it can."""
        weight, value = self.weight, hint[0]
        potential = [value]
        for step, count, wanted in zip(self.step, self.count, hint[1:], strict=True):
            least, most = value + step * weight[count + 1], value + step * weight[count]
            value = least if wanted < least else most if wanted > most else wanted
            potential.append(value)
        return potential

    def violation(self, agent: int) -> int:
        """What the agent would gain at the other end of its range, by the potentials."""
        low = self.box.low[agent]
        gain = self.potential[self.box.high[agent]] - self.potential[low] - self.arc_cost[agent]
        return -gain if self.levels[agent] == low else gain

    def violations(self) -> dict[int, int]:
        """The agents that violate complementary slackness, and by how much."""
        potential, agents = self.potential, range(len(self.levels))
        ends = zip(agents, self.levels, self.box.low, self.box.high, self.arc_cost, strict=True)
        return {
            agent: abs(gain)
            for agent, level, low, high, arc_cost in ends
            if (gain := potential[high] - potential[low] - arc_cost) and (gain > 0) != (level == low)
        }

    def restore_slackness(self, agent: int, violation: int) -> None:
        """End one agent's violation and add to no other, by a cycle of moves or a change of potentials."""
        if not self.agents_at:
            self.agents_at = [[] for _ in self.potential]
            for other, arc_cost in enumerate(self.box.compression_cost):
                if arc_cost:
                    self.agents_at[self.levels[other]].append(other)
        sink = self.levels[agent]
        source = self.box.low[agent] + self.box.high[agent] - sink
        reached, parent, radius = self._dijkstra(source, sink, violation)
        for level, distance in reached:
            self.potential[level] += radius - distance
        if radius < violation:
            self._augment(parent, source, sink)
            self._move(agent, sink, source)

    def _dijkstra(
        self, source: int, sink: int, radius: int
    ) -> tuple[list[tuple[int, int]], dict[int, tuple[int, int]], int]:
        """Search up to the sink or the radius. Return the nearer levels, their parents and the distance."""
        potential, step, count, weight = self.potential, self.step, self.count, self.weight
        low, high, agents_at, last = self.box.low, self.box.high, self.agents_at, len(step)
        cost, best = self.arc_cost, [radius] * len(potential)
        best[source] = 0
        heap = [(0, source)]
        reached: list[tuple[int, int]] = []
        parent: dict[int, tuple[int, int]] = {}
        while heap:
            distance, level = heappop(heap)
            if distance > best[level]:
                continue
            if level == sink:
                return reached, parent, distance
            reached.append((level, distance))
            arcs = [
                (high[agent], -cost[agent], agent)
                if low[agent] == level
                else (low[agent], cost[agent], agent)
                for agent in agents_at[level]
            ]
            if level < last:
                arcs.append((level + 1, -step[level] * weight[count[level] + 1], _ALONG_LEVELS))
            if level:
                arcs.append((level - 1, step[level - 1] * weight[count[level - 1]], _ALONG_LEVELS))
            here = distance - potential[level]
            for end, length, agent in arcs:
                onward = here + length + potential[end]
                if onward < best[end] and distance < best[end]:
                    best[end] = onward = max(onward, distance)
                    parent[end] = level, agent
                    heappush(heap, (onward, end))
        return reached, parent, radius

    def _augment(self, parent: dict[int, tuple[int, int]], source: int, end: int) -> None:
        while end != source:
            level, agent = parent[end]
            if agent == _ALONG_LEVELS:
                self.count[min(level, end)] += end - level
            else:
                self._move(agent, level, end)
            end = level

    def _move(self, agent: int, level: int, end: int) -> None:
        self.agents_at[level].remove(agent)
        self.agents_at[end].append(agent)
        self.levels[agent] = end


def _guess(scaled: ScaledProblem, box: Box, price: Fraction, search: Search) -> tuple[list[int], list[int]]:
    """Guess levels and potentials in floats, by the Frank-Wolfe method. No proof rests on them."""
    low, high, num_levels = np.array(box.low), np.array(box.high), len(scaled.level_value)
    step, weight = np.array(scaled.step, np.float64), np.array(scaled.weight_by_rank, np.float64)
    numerator, unit = price.as_integer_ratio()
    arc_cost = np.array([cost * numerator / unit for cost in box.compression_cost])
    ranks = np.arange(len(weight)) - 0.5
    share_low, potential = np.full(len(low), 0.5), np.zeros(num_levels)
    for done in range(GUESS_ROUNDS):
        agents_at = np.bincount(low, share_low, num_levels) + np.bincount(high, 1 - share_low, num_levels)
        np.cumsum(step * np.interp(agents_at.cumsum()[:-1], ranks, weight), out=potential[1:])
        share_low += ((potential[high] - potential[low] > arc_cost) - share_low) * 2 / (done + 3)
        if search.is_over:
            break
    levels = np.where(share_low > 0.5, low, high).tolist()
    return levels, [int(value) * unit // GUESS_PRECISION for value in (potential * GUESS_PRECISION).tolist()]
