"""Side rules that take options away. Unlike a forbid, each keeps its reason, for a diagnosis to name."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Integers
from solvers.flow.problem import FlowProblem
from solvers.flow.rules.base import LinearRule, Rows


@dataclass(frozen=True, eq=False)
class Barred(LinearRule):
    """These options are not used. A flow keeps this rule by itself."""

    option: Integers
    clause: Integers  # for each of `option`

    @property
    def barred(self) -> Integers:
        return self.option

    def rows(self, problem: FlowProblem, options: Integers) -> Rows:
        is_given = np.isin(self.option, options)
        clause = self.clause[is_given]
        return Rows.grouped(clause, self.option[is_given], high=0, clause=clause)


class Busy(Barred):
    """Nobody gets a unit that meets while they are busy. A clause is a person."""

    name = "the busy times"


class Ineligible(Barred):
    """A quota of at most 0 keeps people out. A clause is that quota's row of its table, from 0."""

    name = "who is eligible"


@dataclass(frozen=True, eq=False)
class Pins(Barred):
    """Pins that several options can meet, as with sections. A clause is a pin, from 0 in its table's order.

    A pin takes one task, whose other options are barred, and asks for one of the options that are `wanted`.
    """

    wanted: Integers
    wanted_clause: Integers  # for each of `wanted`
    name = "the pins"

    @property
    def told_apart(self) -> Integers:
        return self.wanted

    def rows(self, problem: FlowProblem, options: Integers) -> Rows:
        clause, is_given = self.wanted_clause, np.isin(self.wanted, options)
        least = Rows.grouped(clause, self.wanted, is_given, low=1, clause=clause)
        return Rows.stacked(super().rows(problem, options), least)
