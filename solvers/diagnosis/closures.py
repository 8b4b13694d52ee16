"""Which units to close in a repair: the one choice that no flow can make, as an integer model.

The model is the repair's network itself, with one more decision for each unit that can close.
"""

import operator
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from solvers.arrays import Mask
from solvers.cpsat import run_cpsat
from solvers.diagnosis.network import PlanNetwork
from solvers.flow.measures import closable
from solvers.search import Search

ARCS_PER_SECOND = 30_000
"""About how fast the model is built, which cannot be interrupted."""


class Closures(NamedTuple):
    """The units to close, and what the repair then costs."""

    is_closed: Mask | None  # for each unit; None if no cheaper repair was found
    cost: int = 0
    is_proven: bool = True  # that none is cheaper


def choose_closures(
    network: PlanNetwork, scale: int, minimum_cost: int | None, below: int | None, search: Search
) -> Closures:
    """Find the closures of the cheapest repair that costs less than `below`.

    In `network`, units that can close have no minimum, and the repair costs are multiplied by `scale`.
    """
    if network.num_arcs >= ARCS_PER_SECOND * search.remaining:
        return Closures(None, is_proven=False)
    problem, model = network.nodes.problem, _RepairModel(network, scale)
    units = np.flatnonzero(closable(problem))
    is_open = [model.add_closable(unit, minimum_cost) for unit in units.tolist()]
    # The network cuts a minimum down to one more than the tasks. The rest is lowered whatever the flow.
    beyond = np.maximum(np.where(problem.can_close, 0, problem.min_load) - problem.num_tasks - 1, 0)
    fixed = (minimum_cost or 0) * sum(beyond.tolist())
    variables, weights, bounds = zip(*model.terms, strict=True)
    if sum(map(operator.mul, weights, bounds)) + fixed >= 2**62:  # CP-SAT's objective could overflow
        return Closures(None, is_proven=False)
    cost = cp_model.LinearExpr.weighted_sum(variables, weights)
    if below is not None:
        model.cp.add(cost <= below - 1 - fixed)
    model.cp.minimize(cost)
    status, solver = run_cpsat(model.cp, search)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Closures(None, is_proven=status == cp_model.INFEASIBLE)
    is_closed = np.zeros(problem.num_units, np.bool_)
    is_closed[units] = [not solver.boolean_value(opens) for opens in is_open]
    return Closures(is_closed, solver.value(cost) + fixed, status == cp_model.OPTIMAL)


class _RepairModel:
    """A variable for each arc's flow. `terms` are the objective's variables, costs and upper bounds."""

    def __init__(self, network: PlanNetwork, scale: int) -> None:
        self.cp, self._nodes, arcs = cp_model.CpModel(), network.nodes, network.arcs
        self._most = np.minimum(arcs.capacity, np.abs(network.supply).sum() // 2).tolist()
        self._flow = [self.cp.new_int_var(0, most, "") for most in self._most]
        self._into: list[list[int]] = [[] for _ in network.supply]
        out_of: list[list[int]] = [[] for _ in network.supply]
        for arc, (tail, head) in enumerate(zip(arcs.tail.tolist(), arcs.head.tolist(), strict=True)):
            out_of[tail].append(arc)
            self._into[head].append(arc)
        for node, supply in enumerate(network.supply.tolist()):
            self.cp.add(self._through(out_of[node]) - self._through(self._into[node]) == supply)
        cost = (arcs.cost // scale).tolist()
        self.terms = [(self._flow[arc], cost[arc], self._most[arc]) for arc in np.flatnonzero(cost)]

    def _through(self, arcs: list[int]) -> cp_model.LinearExpr:
        return cp_model.LinearExpr.sum([self._flow[arc] for arc in arcs])

    def add_closable(self, unit: int, cost: int | None) -> cp_model.IntVar:
        """Add whether a unit is open. If so, it pays `cost` for each task below its minimum."""
        opens, arcs = self.cp.new_bool_var(""), self._into[self._nodes.first_unit + unit]
        for arc in arcs:
            self.cp.add(self._flow[arc] <= self._most[arc] * opens)
        minimum = int(self._nodes.problem.min_load[unit])
        lowered = self.cp.new_int_var(0, 0 if cost is None else minimum, "")
        self.cp.add(self._through(arcs) + lowered >= minimum * opens)
        self.terms.append((lowered, cost or 0, minimum))
        return opens
