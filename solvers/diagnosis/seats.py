"""What one more seat at each unit is worth: the cheapest chain of moves that would fill it.

A free seat more is a new arc from the unit to its pool or the sink. A plan that is best by `sum` gains from
it exactly the length of the shortest residual path back to the unit, if that is negative. For the search,
the residual graph is condensed to the cheapest move from each unit to each other. A task that holds a group
which another could enter stays a node of its own, since entering the group pushes out that very task.
"""

import heapq
import itertools
from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.diagnosis.inputs import DiagnosisInput
from solvers.flow.measures import loads_of, minimums_of, pool_loads_of, seat_cost
from solvers.flow.problem import NONE, FlowProblem, Goal
from solvers.kernel import kernel, signed
from solvers.search import CheckError, TooLargeError

UNKNOWN = -1  # the value of a seat in a full pool that the search did not get to
NO_CHAIN = 2**61  # the distance of a node that no path reaches
POOL_SEARCH_STEPS = 100_000_000  # arcs looked at from full pools in all. Each pool may take the whole graph


class _WeightedPlan(NamedTuple):
    """A full plan and the weights of its tasks' options, as the kernels need them."""

    option_start: Integers
    option_unit: Indices
    option_group: Indices
    is_usable: Mask
    weight: Integers  # of each option
    reject_weight: Integers  # of each task, or NONE
    option: Indices
    held: Integers  # the weight of what each task has now
    holder: Indices  # of each group, or NONE
    swap_class: Indices  # equal for tasks that could swap places for nothing
    task_node: Integers  # or NONE


class MoveGraph(NamedTuple):
    """The condensed graph, in compressed sparse rows: units, pools, the sink, and then some tasks."""

    start: Integers
    head: Indices
    length: Integers


def seat_values(inputs: DiagnosisInput, goal: Goal, option: Indices) -> Integers:
    """Find what one more seat at each unit takes off `sum` x the denominator of `cost_weight`, or UNKNOWN.

    The plan must be full and best by `sum`, with no limit on total or cost and no unit that may close.
    """
    problem = inputs.problem
    load = loads_of(problem, option)
    sink = problem.num_units + problem.num_pools
    parent = np.where(problem.unit_pool == NONE, sink, problem.num_units + problem.unit_pool).astype(np.int32)
    _refuse_overflow(problem, goal)
    units, weight = np.arange(problem.num_units), goal.cost_weight.numerator
    last, following = (weight * seat_cost(problem, units, seat) for seat in (load - 1, load))
    moves = _find_moves(inputs, goal, option, _seat_arcs(problem, load, parent, last, following))
    distance = _bellman_ford(moves, sink)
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


def _refuse_overflow(problem: FlowProblem, goal: Goal) -> None:
    worst = int(max(problem.dissatisfaction.max(initial=0), problem.penalty.max(initial=0)))
    largest = int(problem.option_cost.max(initial=0)) + int(problem.overload_cost.max(initial=0))
    cost_weight, scale = goal.cost_weight.as_integer_ratio()
    heaviest = (worst + goal.move_penalty) * scale + largest * cost_weight
    if max(heaviest * (problem.num_tasks + 2), cost_weight) >= NO_CHAIN // 4:
        raise TooLargeError("The numbers are too large for exact seat values.")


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


def _weights(problem: FlowProblem, goal: Goal) -> tuple[Integers, Integers]:
    """What each option, and each task's rejection, adds to the scaled `sum`."""
    weight, reject_weight = problem.dissatisfaction, problem.penalty
    if goal.move_penalty:
        weight = weight + goal.move_penalty * problem.is_move
        reject_weight = reject_weight + goal.move_penalty * problem.was_placed
    scale = goal.cost_weight.denominator
    if scale != 1 or problem.option_cost.any():
        weight = weight * scale + problem.option_cost * goal.cost_weight.numerator
    return weight, np.where(problem.is_rejectable, reject_weight * scale, NONE)


def _find_moves(inputs: DiagnosisInput, goal: Goal, option: Indices, seat_arcs: np.ndarray) -> MoveGraph:
    """Build the condensed graph. `seat_arcs` are the arcs that move no task."""
    problem, placed = inputs.problem, np.flatnonzero(option >= 0)
    sink = problem.num_units + problem.num_pools
    weight, reject_weight = _weights(problem, goal)
    held, holder = reject_weight.copy(), np.full(problem.num_groups + 1, NONE, np.int32)
    held[placed], holder[problem.option_group[option[placed]]] = weight[option[placed]], placed
    placement = _WeightedPlan(
        option_start=problem.option_start,
        option_unit=problem.option_unit,
        option_group=problem.option_group,
        is_usable=problem.is_usable,
        weight=weight,
        reject_weight=reject_weight,
        option=np.require(option, np.int32, ["C", "W"]),
        held=held,
        holder=holder,
        swap_class=np.arange(problem.num_tasks, dtype=np.int32) if goal.move_penalty else inputs.request,
        task_node=np.full(problem.num_tasks, NONE, np.int64),
    )
    num_nodes = _number_holders(placement, sink + 1)
    home = np.full(problem.num_tasks, sink, np.int32)
    home[placed] = problem.option_unit[option[placed]]
    seat_arcs = np.ascontiguousarray(seat_arcs[:, np.argsort(seat_arcs[0], kind="stable")], np.int64)
    small = home.astype(np.uint16) if sink < 2**16 else home  # which NumPy sorts in linear time
    return _condense(placement, np.argsort(small, kind="stable"), home, seat_arcs, sink, num_nodes)


@kernel
def _number_holders(placement: _WeightedPlan, num_nodes: int) -> int:
    """Give a node to each task that another could push out of its group. Returns how many nodes there are."""
    if len(placement.holder) == 1:
        return num_nodes
    for task in range(len(placement.option)):
        for option in range(placement.option_start[task], placement.option_start[task + 1]):
            if placement.is_usable[option] and placement.option_group[option] != NONE:
                holder = placement.holder[placement.option_group[option]]
                if holder != NONE and placement.swap_class[holder] != placement.swap_class[task]:
                    placement.task_node[holder] = 0
    for task in range(len(placement.option)):
        if placement.task_node[task] != NONE:
            placement.task_node[task] = num_nodes
            num_nodes += 1
    return num_nodes


@kernel
def _condense(
    placement: _WeightedPlan,
    by_home: Integers,
    home: Indices,
    seat_arcs: np.ndarray,
    sink: int,
    num_nodes: int,
) -> MoveGraph:
    """Keep the cheapest move from each node to each other. A task's home is its unit, or the sink."""
    most = len(placement.weight) + 2 * len(home) + seat_arcs.shape[1]
    moves = MoveGraph(np.zeros(num_nodes + 1, np.int64), np.empty(most, np.int32), np.empty(most, np.int64))
    latest = np.full(num_nodes, NONE, np.int64)  # the latest arc into each node
    next_task, next_arc = 0, 0
    for node in range(sink + 1):
        moves.start[node + 1] = moves.start[node]
        while next_arc < seat_arcs.shape[1] and seat_arcs[0, next_arc] == node:
            _offer(moves, latest, node, seat_arcs[1, next_arc], seat_arcs[2, next_arc])
            next_arc += 1
        while next_task < len(home) and home[by_home[next_task]] == node:
            task = by_home[next_task]
            if placement.task_node[task] == NONE:
                _offer_moves(placement, moves, latest, node, task, sink)
            else:
                _offer(moves, latest, node, placement.task_node[task], 0)
            next_task += 1
    for task in range(len(home)):
        node = placement.task_node[task]
        if node != NONE:
            moves.start[node + 1] = moves.start[node]
            _offer_moves(placement, moves, latest, node, task, sink)
    return moves


@kernel
def _offer_moves(
    placement: _WeightedPlan, moves: MoveGraph, latest: Integers, node: int, task: int, sink: int
) -> None:
    """Offer an arc from `node` for each move that a task could make."""
    held, first, end = placement.held[task], moves.start[node], moves.start[node + 1]
    for option in range(placement.option_start[task], placement.option_start[task + 1]):
        if option == placement.option[task] or not placement.is_usable[option]:
            continue
        head, group = placement.option_unit[option], placement.option_group[option]
        if group != NONE and placement.holder[group] != NONE:
            if placement.swap_class[placement.holder[group]] == placement.swap_class[task]:
                continue
            head = placement.task_node[placement.holder[group]]
        length = placement.weight[option] - held
        if latest[head] < first:  # as `_offer`, written out because a call here would triple the time
            latest[head], moves.head[end], moves.length[end] = end, head, length
            end += 1
        elif length < moves.length[latest[head]]:
            moves.length[latest[head]] = length
    moves.start[node + 1] = end
    if placement.option[task] >= 0 and placement.reject_weight[task] != NONE:
        _offer(moves, latest, node, sink, placement.reject_weight[task] - held)


@kernel
def _offer(moves: MoveGraph, latest: Integers, node: int, head: int, length: int) -> None:
    """Add an arc from `node`, the latest node, or shorten the one that it has to `head`."""
    if latest[head] < moves.start[node]:
        latest[head] = moves.start[node + 1]
        moves.start[node + 1] += 1
        moves.head[latest[head]], moves.length[latest[head]] = head, length
    moves.length[latest[head]] = min(length, moves.length[latest[head]])


@kernel
def _bellman_ford(moves: MoveGraph, sink: int) -> Integers:
    """The distances from the sink; near NO_CHAIN where there is no path. Empty if a cycle is negative."""
    size = len(moves.start) - 1
    distance = np.full(size, NO_CHAIN, np.int64)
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
    moves: MoveGraph, potential: Integers, units: Integers, pools: Indices, steps: int
) -> Integers:
    """The gains of units, sorted by their full pools. A chain must first free a seat of the same pool."""
    gain = np.full(len(units), UNKNOWN, np.int64)
    distance = np.full(len(potential), 2 * NO_CHAIN, np.int64)
    bounds = [0, *(np.flatnonzero(np.diff(pools)) + 1).tolist(), len(units)]
    for first, end in itertools.pairwise(bounds):
        if steps > 0:
            part = slice(first, end)
            steps -= _search_pool(moves, potential, distance, int(pools[first]), units[part], gain[part])
    return gain


@kernel
def _search_pool(
    moves: MoveGraph, potential: Integers, distance: Integers, pool: int, units: Integers, gain: Integers
) -> int:
    """Fill in `gain` by Dijkstra's search from a pool, as far as one is possible. Returns the steps taken."""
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
            other = signed(moves.head[arc])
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
        distance[node] = 2 * NO_CHAIN
    return steps
