"""The search between two neighbouring supported points (Roy and Slowinski 2005, section 5.4).

A plan's excess is its weighted sum less the least one. Each round goes through all the plans up to some
excess, so that the best points are found and proven first. No plan is wanted beyond the `ceiling`, the
greatest excess of a corner that the known points leave open.
"""

from dataclasses import replace

import numpy as np

from solvers.flow.problem import NONE
from solvers.flow.result import Plan
from solvers.pareto.plane import Pair, Plane
from solvers.pareto.prices import narrow, set_prices
from solvers.pareto.ranking import FINISHED, FOUND, Ranking
from solvers.pareto.residual import Graph
from solvers.pareto.scope import Scope, points

SLICE = 3_000_000
"""Edges looked at between two glances at the clock: some hundredths of a second."""

FIND_WORK = 20_000
"""What taking in one plan counts for, in edges."""

LIGHT_ROUND = 100_000
"""A round with less work than this costs more to set up than to run."""


class Triangle:
    """What it finds depends on its arguments alone, not on when or how often it is paused."""

    def __init__(
        self, plane: Plane, scope: Scope, ends: tuple[Plan, Plan], weights: Pair, best: Plan
    ) -> None:
        """`best` is a plan with the least sum under `weights`."""
        self.plane, self.scope, self.weights, self.base = plane, scope, weights, best
        self.plans = scope.between(*ends)
        self.totals, self.costs = points(self.plans)
        self.cleared = -1  # every wanted plan up to this excess is known
        self.work = 0
        self._graph: Graph | None = None
        self._ranking: Ranking | None = None
        self._reach = 0  # the excess that this round goes up to
        self._set_corners()

    def relax(self, base: Plan) -> None:
        """Search from `base`, the best flow if units that can close have no minimum."""
        least, self.base = self.base, base
        self.cleared = self.excess(least) - 1
        self._reach = self.cleared + 1
        self._set_corners()

    @property
    def is_closed(self) -> bool:
        return self.ceiling <= self.cleared

    @property
    def num_bytes(self) -> int:
        """Roughly what a pause holds on to."""
        return 0 if self._graph is None else 250 * len(self._graph.arcs)

    def excess(self, plan: Plan) -> int:
        total, cost = self.plane.difference(plan, self.base)
        return self.weights[0] * total + self.weights[1] * cost

    def found(self) -> list[Plan]:
        """The plans between the ends. One is proven once all that could dominate it have been seen."""
        proven = self.cleared + min(self.weights)
        inner = self.plans[1:-1]
        return [
            p if self.is_closed or self.excess(p) <= proven else replace(p, is_proven=False) for p in inner
        ]

    def open_stretches(self) -> list[tuple[Plan, Plan]]:
        places = self._places[self._excesses > self.cleared]
        return [(self.plans[place], self.plans[place + 1]) for place in places]

    def step(self) -> None:
        """Search for one slice."""
        limit = self.work + SLICE
        while not self.is_closed and self.work < limit:
            ranking = self._ranking or self._start_round()
            before, slack = ranking.work, min(self._reach, self.ceiling)
            outcome = ranking.advance(*self._corners, slack, before + limit - self.work)
            self.work += ranking.work - before
            if outcome == FOUND:
                self._take(ranking)
            elif outcome == FINISHED:
                self._end_round(ranking.work)
        if self.is_closed:
            self._graph = self._ranking = None

    def _start_round(self) -> Ranking:
        if self._graph is None:
            graph = self.plane.network.graph(self.base.option, self.weights)
            set_prices(graph)
            self._graph = narrow(graph, self.ceiling)
        self._reach = min(self._reach, self.ceiling)
        self._ranking = Ranking(narrow(self._graph, self._reach), self._reach)
        self.work += self._ranking.work + 20 * len(self._graph.arcs)
        return self._ranking

    def _end_round(self, work: int) -> None:
        self.cleared, self._ranking = self._reach, None
        wider = 3 * self._reach if work < LIGHT_ROUND else 3 * self._reach // 2
        self._reach = max(wider, self._reach + 1, self.ceiling // 32)
        if 4 * self.ceiling <= 5 * self._reach:
            self._reach = self.ceiling

    def _take(self, ranking: Ranking) -> Plan:
        """Add the ranking's current flow to the known plans, and drop those that it dominates."""
        arcs, option = ranking.graph.arcs, self.base.option.copy()
        is_taken = (arcs["flow"] > 0) & (arcs["task"] != NONE)
        option[arcs["task"][is_taken]] = arcs["option"][is_taken]
        change, steps = ranking.change, self.plane.steps
        total, cost = self.base.total + change[0] * steps[0], self.base.cost + change[1] * steps[1]
        start, end = self.totals.searchsorted(total), np.count_nonzero(self.costs >= cost)
        self.plans[start:end] = [self.plane.plan(option, total, cost)]
        self.totals = np.concatenate([self.totals[:start], [total], self.totals[end:]])
        self.costs = np.concatenate([self.costs[:start], [cost], self.costs[end:]])
        self.work += FIND_WORK + len(option)
        self._set_corners()
        return self.plans[start]

    def _set_corners(self) -> None:
        steps = self.plane.steps
        totals, costs, self._places = self.scope.corners(self.totals, self.costs, steps)
        self._corners = (totals - self.base.total) // steps[0], (costs - self.base.cost) // steps[1]
        self._excesses = self.weights[0] * self._corners[0] + self.weights[1] * self._corners[1]
        self.ceiling = self._ceiling()

    def _ceiling(self) -> int:
        return int(self._excesses.max(initial=-1))
