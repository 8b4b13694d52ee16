"""The search between two neighbouring supported points (Roy and Slowinski 2005, section 5.4).

A plan's excess is its weighted sum less the least one. Each round goes through all the plans up to some
excess, so that the best points are found and proven first. No plan is wanted beyond the `ceiling`, the
greatest excess of a corner that the known points leave open.
"""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.arrays import Integers
from solvers.flow.problem import NONE
from solvers.flow.result import Plan
from solvers.pareto.plane import Pair, Plane
from solvers.pareto.prices import find_prices, narrow
from solvers.pareto.ranking import FINISHED, FOUND, Ranking
from solvers.pareto.residual import Graph
from solvers.pareto.scope import Scope, points

SLICE = 3_000_000
"""Edges looked at between two glances at the clock: some hundredths of a second."""

FIND_WORK = 20_000
"""What taking in one plan counts for, in edges."""

LIGHT_ROUND = 100_000
"""A round with less work than this costs more to set up than to run."""

TURN = 200_000
"""The work after which a round lets its scouts catch up. They get up to a third of all work."""

MAX_SCOUT_DEPTH = 4


class Sweep(NamedTuple):
    root: Plan
    ranking: Ranking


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
        self._prices: Integers | None = None
        self._round: Sweep | None = None
        self._scout: Sweep | None = None
        self._scouting = 0  # the work of this round's scouts
        self._depths: Counter[Plan] = Counter()  # to which they have searched around each plan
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
            self._round = self._round or self._start_round()
            if self._round.ranking.work > TURN + 2 * self._scouting and (
                scout := self._scout or self._send_scout()
            ):
                before = self.work
                self._scout = None if self._advance(scout) else scout
                self._scouting += self.work - before
            elif self._advance(self._round):
                self._end_round(self._round.ranking.work)
        if self.is_closed:
            self._graph = self._prices = self._round = self._scout = None

    def _advance(self, sweep: Sweep) -> bool:
        """Take one turn. True if the sweep has ended."""
        ranking, before = sweep.ranking, sweep.ranking.work
        outcome = ranking.advance(*self._corners, min(self._reach, self.ceiling), before + TURN)
        self.work += ranking.work - before
        if outcome == FOUND:
            self._take(sweep)
        return outcome == FINISHED

    def _send_scout(self) -> Sweep | None:
        """A shallow search from a best plan beside an open stretch, which a round may be slow to reach."""
        roots = [plan for stretch in self.open_stretches() for plan in stretch if self.excess(plan) == 0]
        root = min(roots, key=self._depths.__getitem__, default=None)
        if root is None or self._depths[root] == MAX_SCOUT_DEPTH:
            return None
        self._depths[root] += 1
        graph = self._narrow(root, self._reach)
        ranking = Ranking(graph, self._reach, self.plane.difference(root, self.base), self._depths[root])
        setup = ranking.work + 20 * len(self.plane.problem.option_unit)
        self.work, self._scouting = self.work + setup, self._scouting + setup
        return Sweep(root, ranking)

    def _narrow(self, root: Plan, slack: int) -> Graph:
        graph = self.plane.network.graph(root.option, self.weights)
        if self._prices is None:
            self._prices = find_prices(graph)
        graph.nodes["price"] = self._prices
        return narrow(graph, slack)

    def _start_round(self) -> Sweep:
        self._graph = self._graph or self._narrow(self.base, self.ceiling)
        self._reach = min(self._reach, self.ceiling)
        ranking = Ranking(narrow(self._graph, self._reach), self._reach)
        self.work += ranking.work + 20 * len(self._graph.arcs)
        return Sweep(self.base, ranking)

    def _end_round(self, work: int) -> None:
        self.cleared, self._round, self._scout, self._scouting = self._reach, None, None, 0
        self._depths.clear()
        wider = 3 * self._reach if work < LIGHT_ROUND else 3 * self._reach // 2
        self._reach = max(wider, self._reach + 1, self.ceiling // 32)
        if 4 * self.ceiling <= 5 * self._reach:
            self._reach = self.ceiling

    def _take(self, sweep: Sweep) -> Plan:
        """Add the sweep's current flow to the known plans, and drop those that it dominates."""
        arcs, option = sweep.ranking.graph.arcs, sweep.root.option.copy()
        is_taken = (arcs["flow"] > 0) & (arcs["task"] != NONE)
        option[arcs["task"][is_taken]] = arcs["option"][is_taken]
        change, steps = sweep.ranking.change, self.plane.steps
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
