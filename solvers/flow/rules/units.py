"""Side rules about what a unit or a pool can hold: sizes, and the number of units in use."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Integers
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.rules.base import LinearRule, Rows


@dataclass(frozen=True, eq=False)
class Sizes(LinearRule):
    """The sizes on a unit add up to at most its limit: generalised assignment. A clause is a unit."""

    size: Integers  # of each option
    limit: Integers  # of each unit, or NONE
    name = "size_limit"

    def rows(self, problem: FlowProblem, options: Integers) -> Rows:
        options = options[self.limit[problem.option_unit[options]] != NONE]
        unit = problem.option_unit[options]
        return Rows.grouped(unit, options, self.size[options], high=self.limit[unit], clause=unit)


@dataclass(frozen=True, eq=False)
class MaxOpen(LinearRule):
    """At most so many units of a pool are used. A clause is a pool."""

    most: Integers  # for each pool, or NONE
    name = "max_open"

    def rows(self, problem: FlowProblem, options: Integers) -> Rows:
        units = np.flatnonzero(np.append(self.most, NONE)[problem.unit_pool] != NONE)
        pool = problem.unit_pool[units]
        return Rows.grouped(pool, problem.num_options + units, high=self.most[pool], clause=pool)
