"""The problem in whole numbers, with every agent's two extremes as rungs of one ladder.

Lemma 1 of the paper gives the heaviest task to the cheapest agent, and so on down. So a plan is no more than
a level for each agent, and spare agents hold tasks of no weight. Python's integers do not overflow.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from operator import mul

from solvers.arrays import MAX_TOTAL
from solvers.resources.problem import Exact, ResourcesProblem
from solvers.search import TooLargeError


@dataclass(frozen=True, eq=False)
class Ladder:
    """An agent's level is base_cost - rate x resource. Resource that is free is always taken."""

    level: list[int]  # of each rung, rising
    top: list[int]  # each agent's rung with no resource bought
    bottom: list[int]  # and with all of it
    full_cost: list[int]  # of going from top to bottom: 0 only if they are one rung
    is_free: list[bool]  # the agent has resource that helps and costs nothing
    weight: list[int]  # falling, one for each agent
    task: list[int]  # whose weight that is; shorter if there are spare agents
    total_scale: int
    cost_scale: int

    @property
    def num_agents(self) -> int:
        return len(self.top)

    @cached_property
    def step(self) -> list[int]:
        """From each rung to the next."""
        return [upper - lower for lower, upper in pairwise(self.level)]

    @cached_property
    def last_weight(self) -> list[int]:
        """At [k], the weight of the k-th cheapest agent's task, counting from 1, padded at both ends."""
        return [*self.weight[:1], *self.weight, 0]

    @cached_property
    def reach(self) -> list[int]:
        """How far each agent's level can fall."""
        ends = zip(self.top, self.bottom, strict=True)
        return [self.level[top] - self.level[bottom] for top, bottom in ends]

    @cached_property
    def efficiency(self) -> list[tuple[int, int]]:
        """Each agent's fall in level for its cost, blown up so that whole quotients keep the exact order."""
        blow_up = max(self.full_cost, default=0) ** 2
        return [(reach * blow_up, cost or 1) for reach, cost in zip(self.reach, self.full_cost, strict=True)]

    def total(self, rungs: Sequence[int]) -> int:
        return sum(map(mul, self.weight, map(self.level.__getitem__, sorted(rungs))))


def build_ladder(problem: ResourcesProblem) -> Ladder:
    """If there are too few agents, the heaviest tasks are left out."""
    num_agents = problem.num_agents
    weights, weight_scale = _whole(problem.weight)
    tasks = sorted(range(problem.num_tasks), key=lambda task: (weights[task], task))[:num_agents]
    tasks.sort(key=lambda task: -weights[task])

    most, most_scale = _whole(problem.max_resource)
    (rate, rate_scale), (price, price_scale) = _whole(problem.rate), _whole(problem.resource_price)
    falls, cost_scale = list(map(mul, rate, most)), price_scale * most_scale
    full_cost = [cost if fall else 0 for fall, cost in zip(falls, map(mul, price, most), strict=True)]
    bases, level_scale = _whole(problem.base_cost, rate_scale * most_scale)
    growth = level_scale // (rate_scale * most_scale)
    lowest = [base - fall * growth for base, fall in zip(bases, falls, strict=True)]
    highest = [bases[agent] if full_cost[agent] else lowest[agent] for agent in range(num_agents)]
    levels = sorted({*lowest, *highest}) or [0]
    rung = {level: index for index, level in enumerate(levels)}

    ladder = Ladder(
        level=levels,
        top=[rung[level] for level in highest],
        bottom=[rung[level] for level in lowest],
        full_cost=full_cost,
        is_free=[fall > 0 and cost == 0 for fall, cost in zip(falls, full_cost, strict=True)],
        weight=[weights[task] for task in tasks] + [0] * (num_agents - len(tasks)),
        task=tasks,
        total_scale=weight_scale * level_scale,
        cost_scale=cost_scale,
    )
    _refuse_if_large("total", Fraction(ladder.total(ladder.top), ladder.total_scale))
    _refuse_if_large("cost", Fraction(sum(full_cost), cost_scale))
    return ladder


def _whole(values: Sequence[Exact], least_scale: int = 1) -> tuple[list[int], int]:
    scale = math.lcm(least_scale, *{value.denominator for value in values})
    return [value.numerator * (scale // value.denominator) for value in values], scale


def _refuse_if_large(criterion: str, largest: Fraction) -> None:
    if largest > MAX_TOTAL:
        raise TooLargeError(
            f"A plan's {criterion} could reach {float(largest):.3g}, and the limit is {MAX_TOTAL:,}. "
            "Use a larger unit."
        )
