"""The tie-breaks that a flow makes exact: further stages on the face of the plans that are equally good.

Each takes a face that has a plan, and leaves it narrow, with only the plans that are best by that tie-break.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from solvers.arrays import Integers, Mask, expand_ranges
from solvers.flow.measures import loads_of
from solvers.flow.network import ChoiceNetwork, SeatArcs, seat_arcs
from solvers.flow.optimal_face import OptimalFace
from solvers.flow.order import count_stages
from solvers.flow.problem import FlowProblem
from solvers.flow.weights import Costs

FEW_ARCS = 256
"""Levels with at most so many arcs share a stage. A larger one is quicker alone, with costs of 0 and 1."""

MAX_LEVEL_WEIGHT = 2**40
"""The levels of one stage are the digits of a number up to this, which leaves the potentials room."""

MAX_SHARE_SEATS = 2**18
"""For `balance`, a larger capacity counts as this, so that its costs tell any two shares apart in 64 bits."""


def even_counts(face: OptimalFace) -> None:
    """Leave the fewest people with no request placed, then with one, and so on."""
    face.narrow()
    problem = face.sources.problem
    if not (face.network.arcs.choice >= problem.num_options).any():
        return
    for weights in count_stages(problem):
        costs = face.criteria.costs(face.network, weights)
        if costs.arc.any() or costs.seat.any():
            _minimise(face, costs)


def even_levels(face: OptimalFace, level: Integers) -> None:
    """Take the fewest arcs of the highest level, then of the next, and so on.

    The face must be narrow, and `level` has a number for each of its choice arcs.
    """
    problem = face.sources.problem
    place_of = np.empty(problem.num_options + problem.num_tasks, np.int32)  # by choice; 0 for the top level
    if not (is_counted := _may_change_levels(face.network, level)).any():
        return
    choice = face.network.arcs.choice
    levels, place_of[choice[is_counted]] = np.unique(-level[is_counted], return_inverse=True)
    place_of[choice[~is_counted]], done = len(levels) - 1, 0
    while True:
        place = place_of[face.network.arcs.choice]
        counts = np.bincount(place, minlength=len(levels))
        waiting = done + np.flatnonzero(counts[done:])[:-1]  # the others decide the number at the last level
        if not len(waiting):
            return
        digits = _digits(counts[waiting].tolist())
        weight = np.zeros(len(levels), np.int64)
        weight[waiting[: len(digits)]] = digits
        _minimise(face, Costs(weight[place], np.zeros_like(face.network.seats.cost)))
        done = int(waiting[len(digits) - 1]) + 1


def _may_change_levels(network: ChoiceNetwork, level: Integers) -> Mask:
    """All arcs but those into a node with a fixed load and only one level, as with equal lists."""
    head, some_level = network.arcs.head, np.zeros(network.num_nodes, level.dtype)
    some_level[head] = level
    may_change = np.zeros(network.num_nodes, np.bool_)
    may_change[network.seats.tail] = may_change[network.seats.head] = True
    may_change[head[level != some_level[head]]] = True
    return may_change[head]


def _digits(counts: list[int]) -> list[int]:
    """Weigh the first levels, which have so many arcs, so that one arc outweighs all arcs of those below."""
    size, top = 1, 1
    while size < len(counts) and max(counts[0], counts[size]) <= FEW_ARCS:
        if top * (counts[size] + 1) > MAX_LEVEL_WEIGHT:
            break
        size, top = size + 1, top * (counts[size] + 1)
    digits = [top]
    for count in counts[1:size]:
        digits.append(digits[-1] // (count + 1))
    return digits


def balance(face: OptimalFace) -> None:
    """Even out the loads as shares of capacity: minimise the sum of load^2 / capacity (Webster's method).

    Every seat that may change becomes an arc, and the n-th seat of a unit costs (2n - 1) / capacity.
    """
    face.narrow()
    problem, network, seats = face.sources.problem, face.network, face.network.seats
    size = problem.num_units
    of_unit, of_group = seats.tail < size, seats.head < size
    tail = seats.tail[of_unit]
    carried, most = (
        np.bincount(tail, x[of_unit], size).astype(np.int64) for x in (face.flow.carried, seats.capacity)
    )
    entering = np.bincount(np.append(network.arcs.head, seats.head[of_group]), minlength=size)[:size]
    down, up = np.minimum(carried, entering), np.minimum(most - carried, entering)
    load, drain, inflow = loads_of(problem, face.plan()), np.full(size, network.sink), network.inflow.copy()
    drain[tail] = seats.head[of_unit]
    inflow[:size] -= carried - down
    np.add.at(inflow, drain, carried - down)
    seat, unit = expand_ranges(load - down, load + up)
    if not len(seat):
        return
    # The arcs stay in the order of the flow through them: groups, units, and then the rest.
    parts: tuple[Any, ...] = (
        SeatArcs._make(column[of_group] for column in seats),
        seat_arcs(unit, drain[unit], 1),
        SeatArcs._make(column[~of_group & ~of_unit] for column in seats),
    )
    seats = SeatArcs(*map(np.concatenate, zip(*parts, strict=True)))
    face.reshape(replace(network, seats=seats, inflow=inflow), face.flow.is_taken)
    cost = np.zeros_like(seats.cost)
    cost[seats.tail < size] = share_costs(problem, unit, seat)
    _minimise(face, Costs(np.zeros(len(network.arcs.head), np.int64), cost))


def share_costs(problem: FlowProblem, unit: Integers, seat: Integers) -> Integers:
    """The seats' costs for `balance`, over a common denominator, or rounded down on a scale of 2^36."""
    capacity = np.clip(problem.capacity[unit], 1, MAX_SHARE_SEATS)
    scale = min(math.lcm(*np.unique(capacity).tolist()), MAX_SHARE_SEATS**2)
    return (2 * seat + 1) * scale // capacity


def _minimise(face: OptimalFace, costs: Costs) -> None:
    is_found = face.minimise_costs(costs)
    assert is_found, "the face has a plan"
    face.narrow()
