"""The search between two neighbouring supported points (Roy and Slowinski 2005, section 5.4).

A plan's objective gap is its weighted sum less the least one. Each round goes through all the plans up to
some gap, so that the best points are found and proven first. No plan is wanted beyond `max_gap`, the largest
gap of a corner that the known points leave. Work is counted in residual arcs looked at, never in seconds.
"""

from collections import Counter
from dataclasses import replace
from typing import Self

import numpy as np

from solvers.arrays import Integers
from solvers.flow.result import Plan
from solvers.pareto.hull import DichotomicStep
from solvers.pareto.narrowing import find_potentials, narrow
from solvers.pareto.plane import Plane, Region, points
from solvers.pareto.ranking import FINISHED, FOUND, Ranking
from solvers.pareto.residual import PairedGraph

SLICE = 3_000_000  # the work between two looks at the clock: some hundredths of a second
TURN = 200_000  # the work after which a round lets the local searches catch up, to a third of all work
PLAN_WORK = 20_000  # what taking in one plan counts for, since that is done in Python
SETUP_WORK = 20  # what narrowing a graph counts for, for each arc: it passes over them many times
LIGHT_ROUND = 100_000  # a round with less work than this costs more to set up than to run
MAX_LOCAL_DEPTH = 4  # cycles away from its plan. A deeper local search comes close to repeating the round
BYTES_PER_ARC = 250  # roughly what a paused search holds: its graphs, heap and trail


class Triangle:
    """One such search. What it finds depends on its arguments alone, not on when it is paused."""

    def __init__(self, plane: Plane, region: Region, step: DichotomicStep) -> None:
        """`step` has shown that no plan lies below its segment."""
        self.plane, self.region, self.weights, self.base = plane, region, step.weights, step.best.plan
        self.plans = region.between(*step.segment.plans)
        self.totals, self.costs = points(self.plans)
        self.searched_gap = -1  # every wanted plan up to this gap is known
        self.work = 0
        self._graph: PairedGraph | None = None
        self._potential: Integers | None = None
        self._round: Ranking | None = None
        self._round_gap = 0  # that this round goes up to
        self._local: Ranking | None = None
        self._local_work = 0  # in this round
        self._local_depths: Counter[Plan] = Counter()  # reached around each plan in this round
        self._set_corners()
        if plane.has_closing and not self.is_finished:  # potentials exist only for the relaxation's optimum
            relaxed = plane.best((step.weights,), relaxed=True)
            assert relaxed is not None
            self.base = relaxed.plan
            self._round_gap = self._gap(step.best.plan)
            self.searched_gap = self._round_gap - 1
            self._set_corners()

    @property
    def is_finished(self) -> bool:
        return self.max_gap <= self.searched_gap

    @property
    def num_bytes(self) -> int:
        return 0 if self._graph is None else BYTES_PER_ARC * len(self._graph.arcs)

    def found(self) -> list[Plan]:
        """The plans between the ends. One is proven once all that could dominate it have been seen."""
        proven, inner = self.searched_gap + min(self.weights), self.plans[1:-1]
        return [
            p if self.is_finished or self._gap(p) <= proven else replace(p, is_proven=False) for p in inner
        ]

    def open_stretches(self) -> list[tuple[Plan, Plan]]:
        """The neighbouring plans between which another point may still lie."""
        places = self._places[self._corner_gaps > self.searched_gap]
        return [(self.plans[place], self.plans[place + 1]) for place in places]

    def search_a_slice(self) -> Self:
        """Go on for SLICE work, or to the end."""
        limit = self.work + SLICE
        while not self.is_finished and self.work < limit:
            self._round = self._round or self._start_round()
            is_local_due = self._round.work > TURN + 2 * self._local_work
            if is_local_due and (local := self._local or self._start_local_search()):
                before = self.work
                self._local = None if self._take_turn(local) else local
                self._local_work += self.work - before
            elif self._take_turn(self._round):
                self._end_round(self._round.work)
        if self.is_finished:
            self._graph = self._potential = self._round = self._local = None
        return self

    def _gap(self, plan: Plan) -> int:
        return self.plane.weighted_difference(self.weights, plan, self.base)

    def _take_turn(self, ranking: Ranking) -> bool:
        """Advance a search by TURN work, or to its next plan. True if it has ended."""
        before = ranking.work
        state = ranking.advance(self._corners, min(self._round_gap, self.max_gap), before + TURN)
        self.work += ranking.work - before
        if state == FOUND:
            self._add(self.plane.plan((self.base.total, self.base.cost), *ranking.current()))
        return state == FINISHED

    def _start_local_search(self) -> Ranking | None:
        """Start a shallow search from a best plan beside an open stretch, which a round is slow to reach."""
        roots = [plan for stretch in self.open_stretches() for plan in stretch if self._gap(plan) == 0]
        root = min(roots, key=self._local_depths.__getitem__, default=None)
        if root is None or self._local_depths[root] == MAX_LOCAL_DEPTH:
            return None
        self._local_depths[root] += 1
        graph, offset = self._narrow(root, self._round_gap), self.plane.difference(root, self.base)
        ranking = Ranking(graph, self._round_gap, root.option, offset, self._local_depths[root])
        setup = ranking.work + SETUP_WORK * self.plane.problem.num_options
        self.work, self._local_work = self.work + setup, self._local_work + setup
        return ranking

    def _narrow(self, root: Plan, max_gap: int) -> PairedGraph:
        graph = self.plane.network.graph(root.option, self.weights)
        if self._potential is None:
            self._potential = find_potentials(graph)
        graph.nodes["potential"] = self._potential
        return narrow(graph, max_gap)

    def _start_round(self) -> Ranking:
        self._graph = self._graph or self._narrow(self.base, self.max_gap)
        self._round_gap = min(self._round_gap, self.max_gap)
        ranking = Ranking(narrow(self._graph, self._round_gap), self._round_gap, self.base.option, (0, 0))
        self.work += ranking.work + SETUP_WORK * len(self._graph.arcs)
        return ranking

    def _end_round(self, work: int) -> None:
        """Choose the next round's gap. A round repeats the work of the last, so gaps grow geometrically.

        They triple while rounds are light, and then grow by half, since the work rises steeply. Starting at
        1/32 of `max_gap` bounds the number of rounds. A gap within a fifth of `max_gap` is raised to it.
        """
        self.searched_gap, self._round, self._local, self._local_work = self._round_gap, None, None, 0
        self._local_depths.clear()
        wider = 3 * self._round_gap if work < LIGHT_ROUND else 3 * self._round_gap // 2
        wider = max(wider, self._round_gap + 1, self.max_gap // 32)
        self._round_gap = self.max_gap if 4 * self.max_gap <= 5 * wider else wider

    def _add(self, plan: Plan) -> None:
        """Add a plan to the known ones, and drop those that it dominates."""
        start, end = self.totals.searchsorted(plan.total), np.count_nonzero(self.costs >= plan.cost)
        self.plans[start:end] = [plan]
        self.totals = np.concatenate([self.totals[:start], [plan.total], self.totals[end:]])
        self.costs = np.concatenate([self.costs[:start], [plan.cost], self.costs[end:]])
        self.work += PLAN_WORK + len(plan.option)
        self._set_corners()

    def _set_corners(self) -> None:
        steps = self.plane.steps
        totals, costs, self._places = self.region.corners(self.totals, self.costs, steps)
        self._corners = (totals - self.base.total) // steps[0], (costs - self.base.cost) // steps[1]
        self._corner_gaps = self.weights[0] * self._corners[0] + self.weights[1] * self._corners[1]
        self.max_gap = self._find_max_gap()

    def _find_max_gap(self) -> int:
        return int(self._corner_gaps.max(initial=-1))
