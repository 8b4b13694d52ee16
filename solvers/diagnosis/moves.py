"""The residual graph of a full plan, condensed to the cheapest move from each unit to each other unit.

A task that holds a group which another task could enter is a node of its own, since entering the group
pushes out that very task.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.diagnosis.inputs import DiagnosisInput
from solvers.flow.problem import NONE, FlowProblem, Goal
from solvers.kernel import kernel


class Placement(NamedTuple):
    """Nodes are the units, the pools, the sink, and then the tasks that are nodes of their own."""

    option_start: Integers
    option_unit: Indices
    option_group: Indices
    is_usable: Mask
    weight: Integers  # of each option
    reject_weight: Integers  # of each task, or NONE
    option: Indices
    held: Integers  # the weight of what each task has now
    holder: Indices  # of each group, or NONE
    twin: Indices  # equal for tasks that could swap places for nothing
    task_node: Integers  # or NONE


class Moves(NamedTuple):
    start: Integers
    head: Indices
    length: Integers


def _weights(problem: FlowProblem, goal: Goal) -> tuple[Integers, Integers]:
    weight, reject_weight = problem.dissatisfaction, problem.penalty
    if goal.move_penalty:
        weight = weight + goal.move_penalty * problem.is_move
        reject_weight = reject_weight + goal.move_penalty * problem.was_placed
    scale = goal.cost_weight.denominator
    if scale != 1 or problem.option_cost.any():
        weight = weight * scale + problem.option_cost * goal.cost_weight.numerator
    return weight, np.where(problem.is_rejectable, reject_weight * scale, NONE)


def find_moves(inputs: DiagnosisInput, goal: Goal, option: Indices, seat_arcs: np.ndarray) -> Moves:
    """`seat_arcs` has rows of tail, head and length, for the arcs that move no task."""
    problem = inputs.problem
    sink = problem.num_units + problem.num_pools
    weight, held = _weights(problem, goal)
    reject_weight = held.copy()
    placed = np.flatnonzero(option >= 0)
    held[placed] = weight[option[placed]]
    holder = np.full(problem.num_groups + 1, NONE, np.int32)
    holder[problem.option_group[option[placed]]] = placed
    twin = np.arange(problem.num_tasks, dtype=np.int32) if goal.move_penalty else inputs.request
    task_node = np.full(problem.num_tasks, NONE, np.int64)
    arrays = (problem.option_start, problem.option_unit, problem.option_group, problem.is_usable)
    option = np.require(option, np.int32, ["C", "W"])
    placement = Placement(*arrays, weight, reject_weight, option, held, holder, twin, task_node)
    num_nodes = _number_holders(placement, sink + 1)
    home = np.full(problem.num_tasks, sink, np.int32)
    home[placed] = problem.option_unit[option[placed]]
    seat_arcs = np.ascontiguousarray(seat_arcs[:, np.argsort(seat_arcs[0], kind="stable")], np.int64)
    small = home.astype(np.uint16) if sink < 2**16 else home  # which NumPy sorts in linear time
    return _condense(placement, np.argsort(small, kind="stable"), home, seat_arcs, sink, num_nodes)


@kernel
def _number_holders(placement: Placement, num_nodes: int) -> int:
    """Give a node to each task that another could push out of its group. Returns how many nodes there are."""
    if len(placement.holder) == 1:
        return num_nodes
    for task in range(len(placement.option)):
        for option in range(placement.option_start[task], placement.option_start[task + 1]):
            if placement.is_usable[option] and placement.option_group[option] != NONE:
                holder = placement.holder[placement.option_group[option]]
                if holder != NONE and placement.twin[holder] != placement.twin[task]:
                    placement.task_node[holder] = 0
    for task in range(len(placement.option)):
        if placement.task_node[task] != NONE:
            placement.task_node[task] = num_nodes
            num_nodes += 1
    return num_nodes


@kernel
def _condense(
    placement: Placement, by_home: Integers, home: Indices, seat_arcs: np.ndarray, sink: int, num_nodes: int
) -> Moves:
    """From each node, keep the cheapest move to each other node."""
    most = len(placement.weight) + 2 * len(home) + seat_arcs.shape[1]
    moves = Moves(np.zeros(num_nodes + 1, np.int64), np.empty(most, np.int32), np.empty(most, np.int64))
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
    placement: Placement, moves: Moves, latest: Integers, node: int, task: int, sink: int
) -> None:
    held, first, end = placement.held[task], moves.start[node], moves.start[node + 1]
    for option in range(placement.option_start[task], placement.option_start[task + 1]):
        if option == placement.option[task] or not placement.is_usable[option]:
            continue
        head, group = placement.option_unit[option], placement.option_group[option]
        if group != NONE and placement.holder[group] != NONE:
            if placement.twin[placement.holder[group]] == placement.twin[task]:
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
def _offer(moves: Moves, latest: Integers, node: int, head: int, length: int) -> None:
    if latest[head] < moves.start[node]:
        latest[head] = moves.start[node + 1]
        moves.start[node + 1] += 1
        moves.head[latest[head]], moves.length[latest[head]] = head, length
    moves.length[latest[head]] = min(length, moves.length[latest[head]])
