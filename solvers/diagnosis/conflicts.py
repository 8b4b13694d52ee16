"""Requirements that cannot hold together, and from which no rule can be dropped: an irreducible conflict.

The search starts at something that the partial plan misses, and takes in the demands around it until no plan
meets them. Then it drops what it can, by halves: the deletion filter of Chinneck and Dravnieks (1991).
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.diagnosis.inequalities import Inequalities
from solvers.diagnosis.inputs import part_of
from solvers.diagnosis.requirements import FlowRule, Requirements
from solvers.flow.problem import NONE
from solvers.search import Search

MOST_CONFLICTS = 20
"""More would not be read. The repair deals with all of them."""

SPARE_WORK = 300_000
"""The matrix entries that may be solved for what is only a nicety: further conflicts, or fewer people."""

CALL_WORK = 1_000
"""What a solve counts as beside its entries, so that tiny ones also come to an end."""


class Conflict(NamedTuple):
    members: Integers  # requirements
    options: Integers  # that take part in it
    is_minimal: bool  # proven: without any one of its rules, the rest can hold


def find_conflicts(
    requirements: Requirements, plans: list[Indices], is_infeasible: bool, search: Search
) -> list[Conflict]:
    """Find conflicts that share no demand. The first of `plans` is a partial one; the rest only save solves.

    If it `is_infeasible`, the whole problem is known to be a conflict, so at least one is found.
    """
    return _ConflictSearch(requirements, plans, search).run(is_infeasible)


def find_own_conflict(
    requirements: Requirements, plans: list[Indices], person: int, search: Search
) -> list[Conflict]:
    """Find a conflict, if there is one, that starts from this person's demands alone."""
    return _ConflictSearch(requirements, plans, search).of_person(person)


class _ConflictSearch:
    """A demand is any requirement that the empty plan misses: also a pin, a min_load or min_credits."""

    def __init__(self, requirements: Requirements, plans: list[Indices], search: Search) -> None:
        self._requirements, self._search, self._work = requirements, search, 0
        self._rows = requirements.rows.fixing(requirements.of(FlowRule.OPTION))
        self._witnesses = [requirements.columns_of(plan) for plan in plans]
        self._is_demand = self._owners(self._rows.most < 0)
        self._is_open = self._is_demand.copy()  # the demands that are in no conflict yet
        self._demands = self._rows.where(self._rows.most < 0)

    def run(self, is_infeasible: bool) -> list[Conflict]:
        found: list[Conflict] = []
        missed = np.flatnonzero(self._owners(self._rows.excess(self._witnesses[0]) > 0) & self._is_demand)
        for by_unit in (False, True):
            enough = self._work + SPARE_WORK
            for seed in missed.tolist():
                if self._work > enough or len(found) == MOST_CONFLICTS or self._search.is_over:
                    break
                if self._is_open[seed]:
                    found += self._conflict_in(self._around(seed, by_unit), is_infeasible)
        return found or self._conflict_in(self._is_demand, is_infeasible)

    def of_person(self, person: int) -> list[Conflict]:
        demands = self._demands
        is_own = self._owners(demands.rows_with(demands.person[demands.column] == person), demands)
        return self._conflict_in(is_own & ~self._requirements.of(FlowRule.MINIMUM), is_infeasible=False)

    def _owners(self, is_row: Mask, rows: Inequalities | None = None) -> Mask:
        owner = (rows or self._rows).owner[is_row]
        return np.bincount(owner[owner != NONE], minlength=len(self._requirements)) > 0

    def _around(self, seed: int, by_unit: bool) -> Mask:
        """The open demands that share an option with this one, or else a unit."""
        demands, unit = self._demands, self._requirements.column_unit[self._demands.column]
        is_near = demands.columns_in(demands.owner == seed)
        is_near = np.isin(unit, unit[is_near]) if by_unit else is_near
        around = self._owners(demands.rows_with(is_near), demands) & self._is_open
        around[seed] = True
        return around

    def _conflict_in(self, is_asked: Mask, is_infeasible: bool) -> list[Conflict]:
        """The conflict, if one is found, among these demands and all that is no demand."""
        requirements, is_kept = self._requirements, is_asked | ~self._is_demand
        rows = self._rows.needed(is_kept)
        is_known = is_infeasible and bool(is_kept.all())
        if not is_known and self._can_hold(rows) is not False:
            return []
        is_seats, is_need = requirements.of(FlowRule.SEATS, FlowRule.POOL), requirements.of(FlowRule.DEMAND)
        is_rule = ~is_seats & ~is_need
        while (
            True
        ):  # the people whom its rules name are in the conflict, and their needs may make a rule idle
            rows, is_minimal = self._without(rows, is_rule, most_work=None)
            rules = np.intersect1d(rows.owner, np.flatnonzero(is_rule))
            is_named = is_need & np.isin(requirements.clause, requirements.people_named(rules))
            if is_kept[is_named].all():
                break
            is_kept = (is_kept & ~is_rule) | is_named
            is_kept[rules] = True
            rows = self._rows.needed(is_kept)
        for may_go in (is_seats, is_need & ~is_named):
            rows, _ = self._without(rows, may_go, self._work + SPARE_WORK)
        members = np.unique(rows.owner[rows.owner != NONE])
        is_new = self._is_open[
            members[self._is_demand[members]]
        ].all()  # a team's comes up for each of its people
        self._is_open[members] &= not is_new
        return [Conflict(members, requirements.options_in(rows.column), is_minimal)] if is_new else []

    def _without(self, rows: Inequalities, may_go: Mask, most_work: int | None) -> tuple[Inequalities, bool]:
        """Drop what `may_go` while the rest cannot hold. Also tell if what stays is proven needed."""
        waiting, is_proven = [np.flatnonzero(may_go)], True
        while waiting:
            if not len(some := np.intersect1d(waiting.pop(), rows.owner)):
                continue
            if self._search.is_over or (most_work is not None and self._work > most_work):
                return rows, False
            is_kept = np.ones(len(may_go), np.bool_)
            is_kept[some] = False
            verdict = self._can_hold(rest := rows.needed(is_kept), is_brief=most_work is not None)
            if verdict is False:
                rows = rest
            elif len(some) > 1:
                waiting += np.array_split(some, 2)
            else:
                is_proven &= verdict is True
        return rows, is_proven

    def _can_hold(self, rows: Inequalities, is_brief: bool = False) -> bool | None:
        """Whether some plan keeps these rows. None if the time for one question ends first."""
        self._work += CALL_WORK
        if any((rows.excess(columns) <= 0).all() for columns in self._witnesses):
            return True
        self._work += rows.matrix.nnz
        found, is_proven = rows.solve(part_of(self._search, 1 / 2), self._witnesses[0], is_brief=is_brief)
        return True if found is not None else False if is_proven else None
