"""The values of `max_worst` that are worth trying, and a quick lower bound on the least that works.

A block that is short by k needs k of its tasks to leave it, so the limit must reach the k-th best of their
ways out. Raising the limit that far and labelling again is often exact within a step or two.
"""

import numpy as np

from solvers.arrays import Indices, Integers
from solvers.diagnosis.case import Case
from solvers.diagnosis.graph import components, reach
from solvers.diagnosis.network import Network, Nodes
from solvers.diagnosis.routing import FAR, route
from solvers.flow.problem import NONE
from solvers.flow.result import BLOCKED

MAX_JUMPS = 6


def higher_levels(case: Case) -> Integers:
    """The values above `max_worst` at which a repair could become cheaper, in rising order."""
    problem = case.problem
    if problem.max_worst is None:
        return np.zeros(0, np.int64)
    values = (problem.dissatisfaction, problem.penalty, np.array([case.least_new]))
    levels = np.sort(np.concatenate([part[part > problem.max_worst] for part in values]))
    return levels[np.diff(levels, prepend=NONE) != 0]


def bound_level(case: Case, option: Indices) -> tuple[int, Indices]:
    """No level below the first places every task; FAR if none does. The plan keeps within that level."""
    level = case.problem.max_worst or 0
    for _ in range(MAX_JUMPS):
        if not (option == BLOCKED).any():
            break
        network = Network(Nodes(case.problem), option)
        is_routed = route(network.graph, network.arcs.cost)
        option = network.plan()
        if is_routed or (level := _next_level(case, network, option)) == FAR:
            break
        case = case.with_max_worst(level)
    return level, option


def _next_level(case: Case, network: Network, option: Indices) -> int:
    """The bound of each block alone, and of all as one, which passing tasks among them does not help."""
    problem, blocked = case.problem, np.flatnonzero(option == BLOCKED)
    is_labelled = reach(network.graph, blocked, False)
    is_shut = case.is_over_limit & ~problem.is_forbidden & ~case.is_off_pin
    options = np.flatnonzero(is_shut & is_labelled[problem.option_task])
    mover, head = problem.option_task[options], network.nodes.heads[options]
    bounds = []
    for block in components(network.arcs.tail, network.arcs.head, is_labelled), is_labelled:
        leaves = block[head] != block[mover]
        way_out = np.where((problem.penalty != NONE) & (problem.pin == NONE), problem.penalty, FAR)
        np.minimum.at(way_out, mover[leaves], problem.dissatisfaction[options[leaves]])
        tasks = np.flatnonzero(is_labelled[: problem.num_tasks])
        tasks = tasks[np.lexsort((way_out[tasks], block[tasks]))]
        blocks, shortfall = np.unique(block[blocked], return_counts=True)
        bounds.append(way_out[tasks[np.searchsorted(block[tasks], blocks) + shortfall - 1]].max())
    return int(max(bounds))
