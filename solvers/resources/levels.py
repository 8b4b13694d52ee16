"""The problem in whole numbers, with the agents' costs as indices into one sorted list of levels.

An agent's cost for each unit of weight, base_cost - rate x resource, is compressed from its top level towards
its bottom one. Lemma 1 of the paper gives the heaviest task to the agent at the lowest level, and so on up.
So a plan is no more than a level for each agent. Spare agents hold tasks of no weight.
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
class ScaledProblem:
    """A problem in Python's integers, which do not overflow. Resource that is free is always taken."""

    level_value: list[int]  # rising
    top: list[int]  # each agent's level with no resource bought
    bottom: list[int]  # and with all of it
    full_cost: list[int]  # of going from top to bottom: 0 only if they are one level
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
        """The rise in value from each level to the next."""
        return [upper - lower for lower, upper in pairwise(self.level_value)]

    @cached_property
    def weight_by_rank(self) -> list[int]:
        """At [k], the weight of the k-th lowest agent's task, counting from 1, padded at both ends."""
        return [*self.weight[:1], *self.weight, 0]

    @cached_property
    def compression(self) -> list[int]:
        """How far each agent's value can fall."""
        ends = zip(self.top, self.bottom, strict=True)
        return [self.level_value[top] - self.level_value[bottom] for top, bottom in ends]

    @cached_property
    def efficiency(self) -> list[tuple[int, int]]:
        """Each agent's compression over its cost, scaled so that floor division keeps the exact order."""
        scale = max(self.full_cost, default=0) ** 2
        pairs = zip(self.compression, self.full_cost, strict=True)
        return [(fall * scale, cost or 1) for fall, cost in pairs]

    def total(self, levels: Sequence[int]) -> int:
        """The total of the best assignment when the agents are at these levels."""
        return sum(map(mul, self.weight, map(self.level_value.__getitem__, sorted(levels))))


def scale_problem(problem: ResourcesProblem) -> ScaledProblem:
    """Scale a problem to whole numbers. If there are too few agents, the heaviest tasks are left out."""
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
    values = sorted({*lowest, *highest}) or [0]
    level_of = {value: index for index, value in enumerate(values)}

    scaled = ScaledProblem(
        level_value=values,
        top=[level_of[value] for value in highest],
        bottom=[level_of[value] for value in lowest],
        full_cost=full_cost,
        is_free=[fall > 0 and cost == 0 for fall, cost in zip(falls, full_cost, strict=True)],
        weight=[weights[task] for task in tasks] + [0] * (num_agents - len(tasks)),
        task=tasks,
        total_scale=weight_scale * level_scale,
        cost_scale=cost_scale,
    )
    _refuse_if_large("total", Fraction(scaled.total(scaled.top), scaled.total_scale))
    _refuse_if_large("cost", Fraction(sum(full_cost), cost_scale))
    return scaled


def _whole(values: Sequence[Exact], least_scale: int = 1) -> tuple[list[int], int]:
    """The values times their least common denominator, and that scale."""
    scale = math.lcm(least_scale, *{value.denominator for value in values})
    return [value.numerator * (scale // value.denominator) for value in values], scale


def _refuse_if_large(criterion: str, largest: Fraction) -> None:
    if largest > MAX_TOTAL:
        raise TooLargeError(
            f"A plan's {criterion} could reach {float(largest):.3g}, and the limit is {MAX_TOTAL:,}. "
            "Use a larger unit."
        )
