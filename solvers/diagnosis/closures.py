"""Which units to close in a repair: the one choice that no flow can make, as an integer model."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Integers, Mask
from solvers.diagnosis.priced import PricedNetwork
from solvers.diagnosis.prices import Prices
from solvers.search import Search

MAX_ARCS = 300_000


@dataclass(frozen=True, eq=False)
class Closures:
    is_closed: Mask | None  # for each unit; None if no cheaper repair was found
    price: int = 0
    is_proven: bool = True  # that none is cheaper


def choose_closures(
    priced: PricedNetwork, closable: Integers, prices: Prices, below: int | None, search: Search
) -> Closures:
    """The closures of the cheapest flow priced `below` this. In `priced`, closable units have no minimum."""
    network, problem = priced.network, priced.network.nodes.problem
    if network.num_arcs > MAX_ARCS or search.is_over:
        return Closures(None, is_proven=False)
    from ortools.sat.python import cp_model

    model, total = cp_model.CpModel(), cp_model.LinearExpr.sum
    tail, head = network.arcs.tail.tolist(), network.arcs.head.tolist()
    most = np.minimum(network.arcs.capacity, problem.num_tasks + np.abs(network.supply).max()).tolist()
    flow = [model.new_int_var(0, capacity, "") for capacity in most]
    into: list[list[int]] = [[] for _ in network.supply]
    out_of: list[list[int]] = [[] for _ in network.supply]
    for arc in range(network.num_arcs):
        out_of[tail[arc]].append(arc)
        into[head[arc]].append(arc)
    for node, supply in enumerate(network.supply.tolist()):
        model.add(total([flow[a] for a in out_of[node]]) - total([flow[a] for a in into[node]]) == supply)

    # No repair can fill a minimum above the number of tasks, so that much is lowered whatever the flow.
    price = network.arcs.cost // priced.weight
    terms = [(flow[arc], int(price[arc])) for arc in np.flatnonzero(price)]
    beyond = [int(m) - problem.num_tasks - 1 for m in np.delete(problem.min_load, closable)]
    fixed = (prices.minimum or 0) * sum(max(part, 0) for part in beyond)
    is_open = [model.new_bool_var("") for _ in closable]
    for unit, opens in zip(closable.tolist(), is_open, strict=True):
        arcs, minimum = into[network.nodes.first_unit + unit], int(problem.min_load[unit])
        for arc in arcs:
            model.add(flow[arc] <= most[arc] * opens)
        lowered = model.new_int_var(0, 0 if prices.minimum is None else minimum, "")
        model.add(total([flow[arc] for arc in arcs]) + lowered >= minimum * opens)
        terms.append((lowered, prices.minimum or 0))
    if sum(weight * variable.domain.max() for variable, weight in terms) + fixed >= 2**62:
        return Closures(None, is_proven=False)
    objective = cp_model.LinearExpr.weighted_sum(*zip(*terms, strict=True))
    if below is not None:
        model.add(objective <= below - 1 - fixed)
    model.minimize(objective)

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = search.remaining
    solver.parameters.num_workers = 1  # so that a finished search always gives the same repair
    solver.parameters.linearization_level = 2
    solver.parameters.absolute_gap_limit = 0
    status = solver.solve(model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Closures(None, is_proven=status == cp_model.INFEASIBLE)
    is_closed = np.zeros(problem.num_units, np.bool_)
    is_closed[closable] = [not solver.boolean_value(opens) for opens in is_open]
    return Closures(is_closed, solver.value(objective) + fixed, status == cp_model.OPTIMAL)
