"""Which units to close in a repair: the one choice that no flow can make, as an integer model.

It is the priced network itself, with one more decision for each unit that can close. Slow to import.
"""

from dataclasses import dataclass

import numpy as np
from ortools.sat.python import cp_model

from solvers.arrays import Integers, Mask
from solvers.cpsat import run_cpsat
from solvers.diagnosis.inputs import RepairCosts
from solvers.diagnosis.repair import PricedNetwork
from solvers.flow.side_rules import MAX_MODEL_OPTIONS
from solvers.search import Search


@dataclass(frozen=True, eq=False)
class Closures:
    is_closed: Mask | None  # for each unit; None if no cheaper repair was found
    price: int = 0
    is_proven: bool = True  # that none is cheaper


def choose_closures(
    priced: PricedNetwork, closable: Integers, costs: RepairCosts, below: int | None, search: Search
) -> Closures:
    """The closures of the cheapest flow priced `below` this. In `priced`, closable units have no minimum."""
    if priced.network.num_arcs > MAX_MODEL_OPTIONS or search.is_over:
        return Closures(None, is_proven=False)
    problem, model = priced.network.nodes.problem, _Model(priced)
    is_open = [model.add_closable(unit, costs.minimum) for unit in closable.tolist()]
    # The network cuts a minimum down to one more than the tasks. The rest is lowered whatever the flow.
    beyond = np.maximum(np.where(problem.can_close, 0, problem.min_load) - problem.num_tasks - 1, 0)
    fixed = (costs.minimum or 0) * sum(beyond.tolist())
    if model.dearest + fixed >= 2**62:
        return Closures(None, is_proven=False)
    if below is not None:
        model.cp.add(model.price <= below - 1 - fixed)
    model.cp.minimize(model.price)
    status, solver = run_cpsat(model.cp, search.remaining)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Closures(None, is_proven=status == cp_model.INFEASIBLE)
    is_closed = np.zeros(problem.num_units, np.bool_)
    is_closed[closable] = [not solver.boolean_value(opens) for opens in is_open]
    return Closures(is_closed, solver.value(model.price) + fixed, status == cp_model.OPTIMAL)


class _Model:
    def __init__(self, priced: PricedNetwork) -> None:
        network, self.cp = priced.network, cp_model.CpModel()
        self._nodes, arcs = network.nodes, network.arcs
        self._most = np.minimum(arcs.capacity, np.abs(network.supply).sum() // 2).tolist()
        self._flow = [self.cp.new_int_var(0, most, "") for most in self._most]
        self._into: list[list[int]] = [[] for _ in network.supply]
        out_of: list[list[int]] = [[] for _ in network.supply]
        for arc, (tail, head) in enumerate(zip(arcs.tail.tolist(), arcs.head.tolist(), strict=True)):
            out_of[tail].append(arc)
            self._into[head].append(arc)
        for node, supply in enumerate(network.supply.tolist()):
            self.cp.add(self._through(out_of[node]) - self._through(self._into[node]) == supply)
        price = (arcs.cost // priced.weight).tolist()
        self._terms = [(self._flow[arc], price[arc], self._most[arc]) for arc in np.flatnonzero(price)]

    def _through(self, arcs: list[int]) -> cp_model.LinearExpr:
        return cp_model.LinearExpr.sum([self._flow[arc] for arc in arcs])

    def add_closable(self, unit: int, price: int | None) -> cp_model.IntVar:
        """Whether the unit is open. Then it pays `price` for each task that it is below its minimum."""
        opens, arcs = self.cp.new_bool_var(""), self._into[self._nodes.first_unit + unit]
        for arc in arcs:
            self.cp.add(self._flow[arc] <= self._most[arc] * opens)
        minimum = int(self._nodes.problem.min_load[unit])
        lowered = self.cp.new_int_var(0, 0 if price is None else minimum, "")
        self.cp.add(self._through(arcs) + lowered >= minimum * opens)
        self._terms.append((lowered, price or 0, minimum))
        return opens

    @property
    def price(self) -> cp_model.LinearExpr:
        variables, costs, _ = zip(*self._terms, strict=True)
        return cp_model.LinearExpr.weighted_sum(variables, costs)

    @property
    def dearest(self) -> int:
        return sum(price * most for _, price, most in self._terms)
