"""Where a new arc from a blocked task would open an augmenting path, and which extra seats that would take.

A new arc from a labelled task places one more task exactly if its head can reach the sink, which one
backward search tells for all heads. With a seat added, it is enough that the head reach that seat.
"""

from enum import IntEnum

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.diagnosis.blocks import Labelling
from solvers.diagnosis.network import CsrGraph
from solvers.flow.measures import pool_loads_of


class ExtraSeats(IntEnum):
    """The seats that an action adds, one each."""

    NONE = 0
    UNIT = 1
    POOL = 2  # in the unit's pool
    UNIT_AND_POOL = 3
    NEEDLESS = 4  # in a unit that is full in this plan, though not in another that places as many

    @property
    def adds_seat(self) -> bool:
        return self in (ExtraSeats.UNIT, ExtraSeats.UNIT_AND_POOL, ExtraSeats.NEEDLESS)

    @property
    def adds_pool_seat(self) -> bool:
        return self in (ExtraSeats.POOL, ExtraSeats.UNIT_AND_POOL)


class AugmentingHeads:
    """The groups and units outside every block that could take one more task.

    `works[extra, node]` tells whether an arc into the node places one more, given those extra seats.
    """

    def __init__(self, labelling: Labelling) -> None:
        nodes, problem = labelling.nodes, labelling.inputs.problem
        self.unit_of = np.zeros(nodes.sink + 1, np.int64)
        self.unit_of[nodes.groups], self.unit_of[nodes.units] = nodes.group_unit, np.arange(problem.num_units)
        self.is_held = np.zeros(nodes.sink + 1, np.bool_)
        groups = problem.option_group[labelling.option[labelling.option >= 0]]
        self.is_held[nodes.first_group + groups[groups >= 0]] = True
        pool_residual = problem.pool_capacity - pool_loads_of(problem, labelling.load)
        unit_residual = problem.max_capacity - labelling.load
        in_pool = np.append(pool_residual, np.iinfo(np.int64).max)[problem.unit_pool]
        self.free_seats = np.minimum(unit_residual, in_pool)
        self.is_full = unit_residual == 0
        self.works = np.zeros((len(ExtraSeats), nodes.sink + 1), np.bool_)
        self.works[:, nodes.first_group : nodes.first_pool] = self._find(labelling)

    def _find(self, labelling: Labelling) -> Mask:
        """The rows of `works`, for groups and units. A node is cut off if neither search reached it."""
        nodes = labelling.nodes
        reaches_sink, is_labelled = labelling.reaches_sink, labelling.is_labelled
        is_cut_off, parent = ~reaches_sink & ~is_labelled, nodes.parents
        heads = slice(nodes.first_group, nodes.first_pool)
        unit = self.unit_of[heads]
        # The reverse arc of a held group or a loaded unit closes a cycle: to reach is to share a component.
        component = np.arange(nodes.sink + 1, dtype=np.int32)
        if (is_cut_off & self.is_held).any() or is_cut_off[nodes.pools].any():
            component = _strong_components(labelling.network.graph, is_cut_off)
        is_outside, own = ~is_labelled[nodes.units], component[nodes.units]
        gets_to_unit = is_cut_off[heads] & (~self.is_held[heads] | (component[heads] == own[unit]))
        gets_to_pool = ~self.is_full | (own == component[parent])
        can_grow = self.is_full & (labelling.inputs.addable_seats > 0)
        return np.stack(
            [
                reaches_sink[heads],
                gets_to_unit & (is_outside & can_grow & reaches_sink[parent])[unit],
                gets_to_unit & (is_outside & gets_to_pool & is_cut_off[parent])[unit],
                gets_to_unit & (is_outside & ~gets_to_pool & can_grow & is_cut_off[parent])[unit],
                reaches_sink[heads] & (can_grow & reaches_sink[parent])[unit],
            ]
        )

    def plain_types(self, head: Integers, is_release: bool) -> Integers:
        """The paper's type of an arc that works as things are: 2 or 3 in this plan, 5 or 6 in another."""
        in_this_plan = np.where(self.is_held[head], 5, 3 if is_release else 2)
        return np.where(self.free_seats[self.unit_of[head]] == 0, 6, in_this_plan)


def _strong_components(graph: CsrGraph, is_member: Mask) -> Indices:
    """Label the nodes, so that members share a label if they can reach each other through members."""
    from scipy.sparse import coo_array, csgraph  # slow to import

    size = len(is_member)
    tail = np.repeat(np.arange(size, dtype=np.int32), np.diff(graph.start))
    kept = (graph.residual > 0) & is_member[tail] & is_member[graph.head]
    arcs = coo_array((np.ones(kept.sum()), (tail[kept], graph.head[kept])), shape=(size, size))
    return csgraph.connected_components(arcs, connection="strong")[1]
