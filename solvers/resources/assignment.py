"""The least total + price x cost in a box: the paper's linear assignment problem, in whole numbers.

Each pair of task and agent takes all resource or none, and costs weight x level. Such a matrix need not be
built. The total depends only on how many agents stand at or under each rung, and is convex in each of those
counts, so the assignment is a flow along the ladder with one arc for each agent. It is solved by shortest
augmenting paths, from any start (the out-of-kilter method).

Invariant: from each rung to the next, the potential rises by the step x a weight between that of the last
agent under the step and that of the first above it. An agent is content if it stands low when the potential
that it falls through is worth more than its cost, and high when less. If all are, the assignment is optimal.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from heapq import heappop, heappush
from itertools import accumulate

from solvers.resources.box import Box
from solvers.resources.guess import guess_assignment, is_worth_guessing
from solvers.resources.ladder import Ladder
from solvers.resources.line import Line
from solvers.resources.problem import Exact
from solvers.search import Search

_ALONG_LADDER = -1


@dataclass(frozen=True, eq=False)
class Corner:
    """A plan with every agent at an end of its box, and a line that no plan of the box is under."""

    rungs: list[int]
    total: int
    cost: Exact
    floor: Line  # passes through the plan, unless time ran out
    potential: list[int]  # of each rung, x unit
    unit: int = 1

    def is_on(self, line: Line) -> bool:
        return line.above(Line.level_at(self.total), self.cost) == 0


def count_under(ladder: Ladder, rungs: Sequence[int]) -> list[int]:
    """How many agents stand under each step."""
    counts = [0] * len(ladder.level)
    for rung in rungs:
        counts[rung] += 1
    return list(accumulate(counts[:-1]))


def best_corner(ladder: Ladder, box: Box, price: Exact, start: Corner, search: Search) -> Corner:
    """The nearer that `start` is to the answer, the sooner it comes. It may lie outside the box."""
    scaled_price = Fraction(price.numerator, price.denominator * box.scale)
    unit = scaled_price.denominator
    potential = [value * unit // start.unit for value in start.potential]
    flow = _Flow(ladder, box, scaled_price, box.nearest_corner(start.rungs), potential)
    regrets = flow.regrets()
    if is_worth_guessing(len(regrets), ladder.num_agents) and not search.is_over:
        guessed = _Flow(ladder, box, scaled_price, *guess_assignment(ladder, box, scaled_price, search))
        if len(fewer := guessed.regrets()) < len(regrets):
            flow, regrets = guessed, fewer

    unsettled = 0
    for agent in sorted(regrets, key=regrets.__getitem__, reverse=True):
        if (regret := flow.regret(agent)) > 0:
            if search.is_over:
                unsettled += regret
            else:
                flow.settle(agent, regret)
    total, cost = ladder.total(flow.rungs), box.cost(flow.rungs)
    least = total + price * cost
    floor = Line.of_sum(price, least - Fraction(unsettled, unit) if unsettled else least)
    return Corner(flow.rungs, total, cost, floor, flow.potential, unit)


class _Flow:
    """All amounts are x the denominator of the price."""

    def __init__(self, ladder: Ladder, box: Box, price: Fraction, rungs: list[int], hint: list[int]) -> None:
        numerator, unit = price.as_integer_ratio()
        self.box, self.rungs, self.weight = box, rungs, ladder.last_weight
        self.step = [step * unit for step in ladder.step]
        self.toll = [cost * numerator for cost in box.fall_cost]
        self.count = count_under(ladder, rungs)
        self.potential = self._lawful(hint)
        self.standing: list[list[int]] = []

    def _lawful(self, hint: list[int]) -> list[int]:
        """The potential that keeps the invariant and follows the hint as closely as it can."""
        weight, value = self.weight, hint[0]
        potential = [value]
        for step, count, wanted in zip(self.step, self.count, hint[1:], strict=True):
            least, most = value + step * weight[count + 1], value + step * weight[count]
            value = least if wanted < least else most if wanted > most else wanted
            potential.append(value)
        return potential

    def regret(self, agent: int) -> int:
        """What the agent would gain at its other end."""
        low = self.box.low[agent]
        gain = self.potential[self.box.high[agent]] - self.potential[low] - self.toll[agent]
        return -gain if self.rungs[agent] == low else gain

    def regrets(self) -> dict[int, int]:
        """Of the agents that are not content."""
        potential, agents = self.potential, range(len(self.rungs))
        ends = zip(agents, self.rungs, self.box.low, self.box.high, self.toll, strict=True)
        return {
            agent: abs(gain)
            for agent, rung, low, high, toll in ends
            if (gain := potential[high] - potential[low] - toll) and (gain > 0) != (rung == low)
        }

    def settle(self, agent: int, regret: int) -> None:
        """Make the agent content and no other less so, by a cycle of moves or a shift of the potential."""
        if not self.standing:
            self.standing = [[] for _ in self.potential]
            for other, toll in enumerate(self.box.fall_cost):
                if toll:
                    self.standing[self.rungs[other]].append(other)
        goal = self.rungs[agent]
        source = self.box.low[agent] + self.box.high[agent] - goal
        reached, came_by, radius = self._explore(source, goal, regret)
        for rung, distance in reached:
            self.potential[rung] += radius - distance
        if radius < regret:
            self._augment(came_by, source, goal)
            self._move(agent, goal, source)

    def _explore(
        self, source: int, goal: int, radius: int
    ) -> tuple[list[tuple[int, int]], dict[int, tuple[int, int]], int]:
        """Dijkstra's search, up to the goal or the radius. Returns the rungs nearer than where it stopped."""
        potential, step, count, weight, toll = self.potential, self.step, self.count, self.weight, self.toll
        low, high, standing, last = self.box.low, self.box.high, self.standing, len(step)
        best = [radius] * len(potential)
        best[source] = 0
        heap = [(0, source)]
        reached: list[tuple[int, int]] = []
        came_by: dict[int, tuple[int, int]] = {}
        while heap:
            distance, rung = heappop(heap)
            if distance > best[rung]:
                continue
            if rung == goal:
                return reached, came_by, distance
            reached.append((rung, distance))
            arcs = [
                (high[agent], -toll[agent], agent) if low[agent] == rung else (low[agent], toll[agent], agent)
                for agent in standing[rung]
            ]
            if rung < last:
                arcs.append((rung + 1, -step[rung] * weight[count[rung] + 1], _ALONG_LADDER))
            if rung:
                arcs.append((rung - 1, step[rung - 1] * weight[count[rung - 1]], _ALONG_LADDER))
            here = distance - potential[rung]
            for end, length, agent in arcs:
                onward = here + length + potential[end]
                if onward < best[end] and distance < best[end]:
                    best[end] = onward = max(onward, distance)
                    came_by[end] = rung, agent
                    heappush(heap, (onward, end))
        return reached, came_by, radius

    def _augment(self, came_by: dict[int, tuple[int, int]], source: int, end: int) -> None:
        while end != source:
            rung, agent = came_by[end]
            if agent == _ALONG_LADDER:
                self.count[min(rung, end)] += end - rung
            else:
                self._move(agent, rung, end)
            end = rung

    def _move(self, agent: int, rung: int, end: int) -> None:
        self.standing[rung].remove(agent)
        self.standing[end].append(agent)
        self.rungs[agent] = end
