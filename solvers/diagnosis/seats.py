"""What one more seat at each unit is worth: the cheapest chain of moves that would fill it.

A free seat more is a new arc from the unit to its pool or the sink. A plan that is best by `sum` gains from
it exactly the length of the shortest residual path back to the unit, if that is negative.
"""

import heapq
import itertools
from typing import Any

import numpy as np

from solvers.arrays import Indices, Integers
from solvers.diagnosis.inputs import DiagnosisInput
from solvers.diagnosis.moves import Moves, find_moves
from solvers.flow.measures import loads_of, minimums_of, pool_loads_of, seat_cost
from solvers.flow.problem import NONE, FlowProblem, Goal
from solvers.kernel import kernel
from solvers.search import CheckError, TooLargeError

UNKNOWN = -1
"""The value of a seat in a full pool that the search had no time for."""

FAR = 2**61
POOL_SEARCH_STEPS = 100_000_000
"""How many arcs the searches from full pools, one each, may look at in all."""


def seat_values(inputs: DiagnosisInput, goal: Goal, option: Indices) -> Integers:
    """For each unit, the gain in `sum` x the denominator of `cost_weight`, or UNKNOWN.

    The plan must be full and best by `sum`, with no limit on total or cost and no unit that may close.
    """
    problem = inputs.problem
    load = loads_of(problem, option)
    sink = problem.num_units + problem.num_pools
    parent = np.where(problem.unit_pool == NONE, sink, problem.num_units + problem.unit_pool).astype(np.int32)
    _guard(problem, goal)
    last, following = (goal.cost_weight.numerator * _step(problem, load + more) for more in (0, 1))
    moves = find_moves(inputs, goal, option, _seat_arcs(problem, load, parent, last, following))
    distance = _distances(moves, sink)
    if len(distance) == 0:
        raise CheckError("A plan that is given as the best by sum can be improved.")
    gain = np.maximum(-distance[: problem.num_units], 0)
    is_full = np.append(pool_loads_of(problem, load) >= problem.pool_capacity, False)[problem.unit_pool]
    gain[is_full] = 0
    wanted = np.flatnonzero(is_full & ((load >= problem.max_capacity) | (following > 0)))
    if len(wanted):
        wanted = wanted[np.argsort(parent[wanted], kind="stable")]
        gain[wanted] = _gains_in_pools(moves, distance, wanted, parent[wanted], POOL_SEARCH_STEPS)
    return np.where(gain == UNKNOWN, UNKNOWN, np.maximum(gain, last))


def _guard(problem: FlowProblem, goal: Goal) -> None:
    worst = int(max(problem.dissatisfaction.max(initial=0), problem.penalty.max(initial=0)))
    dearest = int(problem.option_cost.max(initial=0)) + int(problem.overload_cost.max(initial=0))
    heaviest = (
        worst + goal.move_penalty
    ) * goal.cost_weight.denominator + dearest * goal.cost_weight.numerator
    if max(heaviest * (problem.num_tasks + 2), goal.cost_weight.numerator) >= FAR // 4:
        raise TooLargeError("The numbers are too large for exact seat values.")


def _step(problem: FlowProblem, load: Integers) -> Integers:
    """What the task that brings each unit to this load costs."""
    return seat_cost(problem, np.arange(problem.num_units), load - 1)


def _seat_arcs(
    problem: FlowProblem, load: Integers, parent: Indices, last: Integers, following: Integers
) -> np.ndarray:
    """Rows of tail, head and length: a unit or pool takes one more task, or one fewer."""
    units = np.arange(problem.num_units)
    pools = problem.num_units + np.arange(problem.num_pools)
    sink, free = np.full_like(pools, problem.num_units + problem.num_pools), np.zeros_like(pools)
    pool_load = pool_loads_of(problem, load)
    return np.hstack(
        [
            np.stack([units, parent, following])[:, load < problem.max_capacity],
            np.stack([parent, units, -last])[:, load > minimums_of(problem, load)],
            np.stack([pools, sink, free])[:, pool_load < problem.pool_capacity],
            np.stack([sink, pools, free])[:, pool_load > 0],
        ]
    )


@kernel
def _distances(moves: Moves, sink: int) -> Integers:
    """From the sink, by Bellman and Ford; near FAR where there is no path. Empty if a cycle is negative."""
    size = len(moves.start) - 1
    distance = np.full(size, FAR, np.int64)
    distance[sink] = 0
    steps = np.zeros(size, np.int32)
    is_queued = np.ones(size, np.bool_)
    queue = np.empty(size, np.int32)
    for place in range(size):
        queue[place] = (sink + place) % size
    front, waiting = 0, size
    while waiting:
        node = queue[front]
        front, waiting, is_queued[node] = (front + 1) % size, waiting - 1, False
        for arc in range(moves.start[node], moves.start[node + 1]):
            other = moves.head[arc]
            if distance[node] + moves.length[arc] < distance[other]:
                distance[other], steps[other] = distance[node] + moves.length[arc], steps[node] + 1
                if other == sink or steps[other] >= size:
                    return distance[:0].copy()
                if not is_queued[other]:
                    queue[(front + waiting) % size] = other
                    waiting, is_queued[other] = waiting + 1, True
    return distance


def _gains_in_pools(
    moves: Moves, potential: Integers, units: Integers, pools: Indices, steps: int
) -> Integers:
    """For units sorted by their full pools, where a chain must start by freeing a seat of the same pool."""
    gain = np.full(len(units), UNKNOWN, np.int64)
    distance = np.full(len(potential), 2 * FAR, np.int64)
    bounds = [0, *(np.flatnonzero(np.diff(pools)) + 1).tolist(), len(units)]
    for first, end in itertools.pairwise(bounds):
        if steps > 0:
            steps -= _search_pool(
                moves, potential, distance, int(pools[first]), units[first:end], gain[first:end]
            )
    return gain


@kernel
def _search_pool(
    moves: Moves, potential: Integers, distance: Integers, pool: int, units: Integers, gain: Integers
) -> int:
    """Dijkstra's search from a pool, only as far as a gain is possible. Returns its number of steps."""
    horizon, steps = 0, 0
    for unit in units:
        horizon = max(horizon, potential[pool] - potential[unit])
    distance[pool] = 0
    heap, seen = [(0, pool)], [pool]
    while len(heap) and heap[0][0] < horizon:
        reached, node = heapq.heappop(heap)
        if reached > distance[node]:
            continue
        steps += moves.start[node + 1] - moves.start[node] + len(units)
        for arc in range(moves.start[node], moves.start[node + 1]):
            other: Any = np.int64(moves.head[arc])
            length = reached + moves.length[arc] + potential[node] - potential[other]
            if length < min(distance[other], horizon):
                distance[other] = length
                seen.append(other)
                heapq.heappush(heap, (length, other))
        horizon = 0
        for unit in units:
            horizon = max(horizon, min(distance[unit], potential[pool] - potential[unit]))
    for place, unit in enumerate(units):
        gain[place] = max(potential[pool] - potential[unit] - distance[unit], 0)
    for node in seen:
        distance[node] = 2 * FAR
    return steps
