"""Side rules about who shares a unit: teams, people kept apart, and quotas."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Integers, Mask
from solvers.flow.problem import FlowProblem
from solvers.flow.rules.base import LinearRule, Rows, join


@dataclass(frozen=True, eq=False)
class Together(LinearRule):
    """The people with one label get the same units, or are all left out. A clause is a label."""

    label: Integers  # rising, with an entry for each of its people
    person: Integers
    by_slot: bool = False  # they must also get each unit in the same slot
    name = "the teams"

    @property
    def bonds(self) -> tuple[Integers, Integers]:
        first = np.flatnonzero(np.diff(self.label) == 0)
        return self.person[first], self.person[first + 1]

    def rows(self, problem: FlowProblem, options: Integers) -> Rows:
        first = np.flatnonzero(np.diff(self.label) == 0)  # each is tied to the next one of its label
        entry, end = join(problem.person_of(options), self.person[np.append(first, first + 1)])
        options, tie = options[entry], end % max(len(first), 1)
        key = tie * problem.num_units + problem.option_unit[options]
        if self.by_slot:
            key = key * problem.num_slots + problem.slot[problem.option_task[options]]
        sign = np.where(end < len(first), 1, -1)
        return Rows.grouped(key, options, sign, low=0, high=0, clause=self.label[first[tie]])


@dataclass(frozen=True, eq=False)
class Apart(LinearRule):
    """No two people with one label share a unit. A clause is a label."""

    label: Integers  # rising, with an entry for each of its people
    person: Integers
    name = "who is kept apart"

    def rows(self, problem: FlowProblem, options: Integers) -> Rows:
        entry, member = join(problem.person_of(options), self.person)
        options, label = options[entry], self.label[member]
        return Rows.grouped(
            label * problem.num_units + problem.option_unit[options], options, high=1, clause=label
        )


@dataclass(frozen=True, eq=False)
class Quotas(LinearRule):
    """At least or at most so many of the people on some units have a trait, unless those units are empty.

    A clause is one such bound. It is the share amount / out_of, or the count `amount` if `out_of` is 0.
    """

    has_trait: Mask  # by person, then trait
    trait: Integers  # for each clause
    is_minimum: Mask
    amount: Integers
    out_of: Integers
    scope_clause: Integers  # with `scope_unit`: the units whose people a clause counts together
    scope_unit: Integers
    name = "the quotas"

    def rows(self, problem: FlowProblem, options: Integers) -> Rows:
        entry, scope = join(problem.option_unit[options], self.scope_unit)
        options, clause = options[entry], self.scope_clause[scope]
        has_trait = self.has_trait[problem.person_of(options), self.trait[clause]]
        amount, out_of, is_minimum = self.amount[clause], self.out_of[clause], self.is_minimum[clause]
        above_share = (has_trait * out_of - amount) * np.where(is_minimum, -1, 1)
        weight, most = np.where(out_of > 0, above_share, has_trait), np.where(out_of > 0, 0, amount)
        plain = (out_of > 0) | ~is_minimum
        limits = Rows.grouped(
            clause[plain], options[plain], weight[plain], high=most[plain], clause=clause[plain]
        )
        return Rows.stacked(limits, self._least_counts(problem, options[has_trait], clause[has_trait]))

    def _least_counts(self, problem: FlowProblem, members: Integers, clause: Integers) -> Rows:
        """A row for each unit of a least count: if that unit is used, the clause's units have enough."""
        scopes = np.flatnonzero((self.is_minimum & (self.out_of == 0))[self.scope_clause])
        of_scope = self.scope_clause[scopes]
        entry, row = join(clause, of_scope)
        row = np.append(row, np.arange(len(scopes)))
        column = np.append(members[entry], problem.num_options + self.scope_unit[scopes])
        coefficient = np.append(np.ones(len(entry), np.int64), -self.amount[of_scope])
        return Rows.grouped(row, column, coefficient, low=0, clause=of_scope[row])
