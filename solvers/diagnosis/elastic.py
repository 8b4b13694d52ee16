"""The cheapest repair under side rules: each requirement may be missed, at a cost (an elastic program).

A repair is found as a plan. Its changes are what that plan misses, so it works whether or not it is cheapest.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.diagnosis.inequalities import Inequalities, Slack
from solvers.diagnosis.inputs import part_of
from solvers.diagnosis.requirements import Requirements
from solvers.flow.problem import NONE
from solvers.search import Search


class ChangeCosts(NamedTuple):
    """What it costs to miss each requirement."""

    cost: Integers  # or NONE if it must hold
    step: Integers  # the cost is for each so much that it is missed by; 0 if it is for any amount
    can_loosen: Mask  # the cost is for any amount, but the requirement will only be loosened by what it takes


class ElasticRepair(NamedTuple):
    columns: Integers  # that are 1 in a plan
    missed: Integers  # by how much that plan misses each requirement
    cost: int


def find_elastic_repair(
    requirements: Requirements, costs: ChangeCosts, plans: list[Indices], below: int | None, search: Search
) -> tuple[ElasticRepair | None, bool]:
    """Find the cheapest repair that costs less than `below`. Also tell whether that is proven.

    The first of `plans` is a partial one, and any of them may be a repair to start from. First only those
    people move whom the partial plan fails, which is quick at any size; then everybody.
    """
    rows, starts = requirements.rows, [requirements.columns_of(plan) for plan in plans]
    best = cheapest_of(rows, costs, starts, below)
    is_proven = False
    for is_local in (True, False):
        if best and best.cost == 0:
            return best, True
        scope = rows.holding(_is_content(rows, starts[0]), starts[0]) if is_local else rows
        start, limit = (best.columns, best.cost) if best else (starts[0], below)
        found, is_proven = _improve(scope, costs, start, limit, part_of(search, 1 / 2 if is_local else 1))
        if found is not None:
            held = np.setdiff1d(starts[0], scope.column)
            best = cheapest_of(rows, costs, [requirements.completed(np.append(held, found))], None)
    return best, is_proven


def loosen_least(
    requirements: Requirements, costs: ChangeCosts, repair: ElasticRepair, search: Search
) -> ElasticRepair:
    """At no more cost, loosen rules by less, and make fewer of the changes that are free."""
    rows, is_changed = requirements.rows, repair.missed > 0
    is_tried = is_changed & (costs.can_loosen | (costs.cost == 0))
    if not is_tried.any():
        return repair
    is_dropped = is_changed & ~is_tried & (costs.step == 0)
    granted = np.append(np.where(is_tried, 0, repair.missed), 0)[rows.owner]
    loosened = rows.raised(granted).where(~np.append(is_dropped, False)[rows.owner])
    least = ChangeCosts(
        np.where(is_tried, 1, NONE), np.where(costs.can_loosen, 1, costs.step), costs.can_loosen
    )
    now = int(steps_of(repair.missed[is_tried], least.step[is_tried]).sum())
    found, _ = _improve(loosened, least, repair.columns, now, search, is_brief=True)
    return (
        repair if found is None else cheapest_of(rows, costs, [requirements.completed(found)], None) or repair
    )


def _is_content(rows: Inequalities, columns: Integers) -> Mask:
    """For each column: it is an option of somebody who is in no row that this plan misses."""
    troubled = np.append(rows.person[rows.columns_in(rows.excess(columns) > 0)], NONE)
    return ~np.isin(rows.person, troubled)


def cheapest_of(
    rows: Inequalities, costs: ChangeCosts, plans: Iterable[Integers], below: int | None
) -> ElasticRepair | None:
    """The cheapest repair that one of these plans stands for. None if each misses what must hold."""
    repairs = []
    for columns in plans:
        missed = np.zeros(len(costs.cost) + 1, np.int64)
        np.maximum.at(missed, rows.owner, rows.excess(columns))
        changed = np.flatnonzero(missed[:-1])
        if not missed[NONE] and (costs.cost[changed] != NONE).all():
            steps = steps_of(missed[changed], costs.step[changed]).tolist()
            cost = sum(
                each * number for each, number in zip(costs.cost[changed].tolist(), steps, strict=True)
            )
            repairs += [ElasticRepair(columns, missed[:-1], cost)] * (below is None or cost < below)
    return min(repairs, key=lambda repair: repair.cost, default=None)


def steps_of(missed: Integers, step: Integers) -> Integers:
    """How many times a requirement's cost is paid.

    >>> steps_of(np.array([5, 5, 0]), np.array([2, 0, 0])).tolist()
    [3, 1, 0]
    """
    return np.where(step > 0, -(-missed // np.maximum(step, 1)), missed > 0)


def _improve(
    rows: Inequalities,
    costs: ChangeCosts,
    start: Integers,
    below: int | None,
    search: Search,
    is_brief: bool = False,
) -> tuple[Integers | None, bool]:
    """Find the columns of a plan that costs less than `below`, and tell if none is cheaper yet."""
    is_fixed = (costs.cost == NONE) | (False if below is None else costs.cost >= below)
    rows = rows.fixing(is_fixed).needed(np.ones(len(is_fixed), np.bool_))
    return rows.solve(search, start, Slack(costs.cost, costs.step, below), is_brief)
