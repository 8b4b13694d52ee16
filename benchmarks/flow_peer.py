"""The `sum` objective on OR-Tools' SimpleMinCostFlow, with the network built in NumPy, and on SciPy."""

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow
from scipy.optimize import linear_sum_assignment

from solvers.flow import FlowProblem


def solve_with_ortools(problem: FlowProblem, demand: int = 1) -> tuple[int, np.ndarray]:
    """The least total + cost, and the options used. Rules and units that can close are not modelled.

    With a `demand`, so many consecutive tasks are one student. A user who knows this gives each student
    one node with that supply and no groups, which OR-Tools solves several times faster.
    """
    num_students, num_units = problem.num_tasks // demand, problem.num_units
    first_pool = num_students + num_units
    sink = first_pool + problem.num_pools
    drain = np.where(problem.unit_pool < 0, sink, first_pool + problem.unit_pool)
    peer = SimpleMinCostFlow()
    options = _add_options(peer, problem, demand, sink)
    _add_units(peer, problem, num_students, drain)
    _add(peer, np.arange(first_pool, sink), sink, problem.pool_capacity, 0)
    supply = np.zeros(sink + 1, np.int64)
    supply[:num_students], supply[num_students:first_pool] = demand, -problem.min_load
    supply[sink] = -problem.num_tasks
    np.add.at(supply, drain, problem.min_load)
    peer.set_nodes_supplies(np.arange(sink + 1), supply)
    if peer.solve() != peer.OPTIMAL:
        raise RuntimeError("OR-Tools found no full plan.")
    return peer.optimal_cost(), np.flatnonzero(peer.flows(options))


def solve_with_scipy(problem: FlowProblem) -> int:
    """The least total of a one-to-one problem."""
    matrix = np.full((problem.num_tasks, problem.num_units), np.inf)
    matrix[problem.option_task, problem.option_unit] = problem.dissatisfaction
    return int(matrix[linear_sum_assignment(matrix)].sum())


def _add(peer: SimpleMinCostFlow, *tail_head_capacity_cost: np.ndarray | int) -> np.ndarray:
    return peer.add_arcs_with_capacity_and_unit_cost(*np.broadcast_arrays(*tail_head_capacity_cost))


def _add_options(peer: SimpleMinCostFlow, problem: FlowProblem, demand: int, sink: int) -> np.ndarray:
    owner = np.repeat(np.arange(problem.num_tasks, dtype=np.int32), np.diff(problem.option_start))
    head = problem.num_tasks // demand + problem.option_unit
    cost = problem.dissatisfaction + problem.option_cost
    if demand > 1:
        first = np.flatnonzero(owner % demand == 0)
        owner, head, cost = owner[first] // demand, head[first], cost[first]
    elif num_groups := problem.option_group.max() + 1:
        group_unit = np.zeros(num_groups + 1, np.int32)
        group_unit[problem.option_group] = head
        _add(peer, sink + 1 + np.arange(num_groups), group_unit[:-1], 1, 0)
        head = np.where(problem.option_group < 0, head, sink + 1 + problem.option_group)
    rejectable = np.flatnonzero(problem.penalty >= 0)
    _add(peer, rejectable // demand, sink, 1, problem.penalty[rejectable])
    return _add(peer, owner, head, 1, cost)


def _add_units(peer: SimpleMinCostFlow, problem: FlowProblem, first_unit: int, drain: np.ndarray) -> None:
    units, overload = np.arange(problem.num_units), problem.max_capacity - problem.capacity
    _add(peer, first_unit + units, drain, problem.capacity - problem.min_load, 0)
    unit = np.repeat(units, overload)
    step = problem.overload_start[unit] + np.arange(len(unit)) - (np.cumsum(overload) - overload)[unit]
    cost = problem.overload_cost[np.minimum(step, problem.overload_start[unit + 1] - 1)]
    _add(peer, first_unit + unit, drain[unit], 1, cost)
