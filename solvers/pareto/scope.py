"""The part of the plane in which a search looks for plans."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter

import numpy as np

from solvers.arrays import Integers
from solvers.flow.problem import Goal
from solvers.flow.result import Plan
from solvers.pareto.plane import Pair

NO_LIMIT = 2**62

total_of = attrgetter("total")


@dataclass(frozen=True)
class Scope:
    max_total: int = NO_LIMIT
    max_cost: int = NO_LIMIT
    known: Sequence[Plan] = ()  # non-dominated plans, by rising total
    lost: Sequence[Plan] | None = (
        None  # likewise; every plan still to be found is no better than one of these
    )

    @classmethod
    def of(cls, goal: Goal) -> "Scope":
        total, cost = (NO_LIMIT if limit is None else limit for limit in (goal.max_total, goal.max_cost))
        return cls(min(total, NO_LIMIT), min(cost, NO_LIMIT))

    def admits(self, plan: Plan) -> bool:
        return plan.total <= self.max_total and plan.cost <= self.max_cost

    def between(self, left: Plan, right: Plan) -> list[Plan]:
        """Two non-dominated plans, and the known ones that lie between them."""
        start = bisect_left(self.known, left.total + 1, key=total_of)
        return [left, *self.known[start : bisect_left(self.known, right.total, key=total_of)], right]

    def corners(self, totals: Integers, costs: Integers, steps: Pair) -> tuple[Integers, Integers, Integers]:
        """The worst total and cost of a new point between each two of these, and the place of the first.

        The outer two points must be non-dominated. Stretches that can hold no wanted point are left out.
        """
        total = np.minimum(totals[1:] - steps[0], self.max_total - (self.max_total - totals[0]) % steps[0])
        cost = np.minimum(costs[:-1] - steps[1], self.max_cost - (self.max_cost - costs[0]) % steps[1])
        is_open = (total > totals[0]) & (cost > costs[-1]) & (total >= totals[:-1]) & (cost >= costs[1:])
        if self.lost is not None:
            lost_totals, lost_costs = self._lost_points
            is_open &= np.append(NO_LIMIT, lost_costs)[np.searchsorted(lost_totals, total, "right")] <= cost
        places = np.flatnonzero(is_open)
        return total[places], cost[places], places

    def is_open(self, left: Plan, right: Plan, steps: Pair) -> bool:
        return len(self.corners(*points(self.between(left, right)), steps)[0]) > 0

    @cached_property
    def _lost_points(self) -> tuple[Integers, Integers]:
        return points(self.lost or ())


def points(plans: Sequence[Plan]) -> tuple[Integers, Integers]:
    return np.array([plan.total for plan in plans], np.int64), np.array(
        [plan.cost for plan in plans], np.int64
    )


def non_dominated(plans: Sequence[Plan]) -> list[Plan]:
    """By rising total. Of the plans with one point, the first is kept."""
    kept: list[Plan] = []
    for plan in sorted(plans, key=attrgetter("total", "cost")):
        if not kept or plan.cost < kept[-1].cost:
            kept.append(plan)
    return kept
