"""From a recipe and a budget back to a plan in the problem's own numbers."""

from bisect import bisect_right
from fractions import Fraction
from itertools import accumulate

import numpy as np

from solvers.resources.curve import Recipe
from solvers.resources.ladder import Ladder
from solvers.resources.problem import Exact, ResourcesProblem
from solvers.resources.result import BLOCKED, Plan


class Planner:
    """Plans of one recipe that are asked for in a row share their arrays."""

    def __init__(self, problem: ResourcesProblem, ladder: Ladder) -> None:
        self.problem, self.ladder = problem, ladder
        self._task, self._is_free = np.array(ladder.task, np.int32), np.array(ladder.is_free, np.bool_)
        self._num_weighty = sum(weight > 0 for weight in ladder.weight)
        self._recipe: Recipe | None = None

    def plan(
        self, recipe: Recipe, cost: Exact, total: Exact, is_proven: bool, is_supported: bool | None = None
    ) -> Plan:
        if recipe is not self._recipe:
            self._follow(recipe)
        num_bought = bisect_right(self._spent, cost) - 1
        partial = None
        if rest := cost - self._spent[num_bought]:
            agent = int(recipe.queue[num_bought])
            partial = agent, Fraction(rest * self.problem.max_resource[agent], self.ladder.full_cost[agent])
        full = self._served[: len(self._served) - len(recipe.queue) + num_bought]
        total, cost = Fraction(total, self.ladder.total_scale), Fraction(cost, self.ladder.cost_scale)
        return Plan(self._agent, full, partial, total, cost, is_proven, is_supported)

    def _follow(self, recipe: Recipe) -> None:
        self._recipe = recipe
        self._agent = np.full(self.problem.num_tasks, BLOCKED, np.int32)
        self._agent[self._task] = recipe.ranked[: len(self._task)]
        working = recipe.ranked[: self._num_weighty]
        self._served = np.concatenate([working[self._is_free[working]], recipe.queue])
        self._spent = list(
            accumulate(map(self.ladder.full_cost.__getitem__, recipe.queue.tolist()), initial=0)
        )
