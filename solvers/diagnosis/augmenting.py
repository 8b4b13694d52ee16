"""The ways in which a unit or group outside every block could take one more task.

A new arc from a labelled task places one more task exactly if its head can reach the sink, which one
backward search tells for all heads. With a seat added, it is enough that the head reach that seat.
"""

from enum import IntEnum

import numpy as np

from solvers.arrays import Integers, Mask
from solvers.diagnosis.blocks import Labelling
from solvers.diagnosis.graph import strong_components
from solvers.flow.measures import pool_loads_of


class ExtraSeats(IntEnum):
    NONE = 0
    UNIT = 1  # with one more seat in the unit
    POOL = 2  # with one more in its pool
    UNIT_AND_POOL = 3
    NEEDLESS = 4  # with one more seat in a full unit that another plan would have left room in

    @property
    def adds_seat(self) -> bool:
        return self in (ExtraSeats.UNIT, ExtraSeats.UNIT_AND_POOL, ExtraSeats.NEEDLESS)

    @property
    def adds_pool_seat(self) -> bool:
        return self in (ExtraSeats.POOL, ExtraSeats.UNIT_AND_POOL)


class AugmentingHeads:
    """`works[extra, node]` tells whether an arc into a group's or unit's node then places one more task."""

    def __init__(self, labelling: Labelling) -> None:
        nodes, problem = labelling.nodes, labelling.inputs.problem
        self._labelling = labelling
        self.unit_of = np.zeros(nodes.sink + 1, np.int64)
        self.unit_of[nodes.groups], self.unit_of[nodes.units] = nodes.group_unit, np.arange(problem.num_units)
        self.is_held = np.zeros(nodes.sink + 1, np.bool_)
        groups = problem.option_group[labelling.option[labelling.option >= 0]]
        self.is_held[nodes.first_group + groups[groups >= 0]] = True
        pool_room = problem.pool_capacity - pool_loads_of(problem, labelling.load)
        unit_room = problem.max_capacity - labelling.load
        self.room = np.minimum(unit_room, np.append(pool_room, np.iinfo(np.int64).max)[problem.unit_pool])
        self.is_full = unit_room == 0
        self.works = np.zeros((len(ExtraSeats), nodes.sink + 1), np.bool_)
        self.works[:, nodes.first_group : nodes.first_pool] = self._find()

    def _find(self) -> Mask:
        labelling, nodes = self._labelling, self._labelling.nodes
        is_out, is_labelled = labelling.has_way_out, labelling.is_labelled
        is_stuck, parent = ~is_out & ~is_labelled, nodes.parents
        heads = slice(nodes.first_group, nodes.first_pool)
        unit = self.unit_of[heads]
        # The reverse arc of a held group or a loaded unit closes a cycle: to reach is to share a component.
        component = np.arange(nodes.sink + 1, dtype=np.int32)
        if (is_stuck & self.is_held).any() or is_stuck[nodes.pools].any():
            component = strong_components(labelling.network.graph, is_stuck)
        is_outside, own = ~is_labelled[nodes.units], component[nodes.units]
        gets_to_unit = is_stuck[heads] & (~self.is_held[heads] | (component[heads] == own[unit]))
        gets_to_pool = ~self.is_full | (own == component[parent])
        can_grow = self.is_full & (labelling.inputs.room_to_grow > 0)
        return np.stack(
            [
                is_out[heads],
                gets_to_unit & (is_outside & can_grow & is_out[parent])[unit],
                gets_to_unit & (is_outside & gets_to_pool & is_stuck[parent])[unit],
                gets_to_unit & (is_outside & ~gets_to_pool & can_grow & is_stuck[parent])[unit],
                is_out[heads] & (can_grow & is_out[parent])[unit],
            ]
        )

    def plain_types(self, head: Integers, is_release: bool) -> Integers:
        """The paper's type of an arc that works as things are: 2 or 3 in this plan, 5 or 6 in another."""
        in_this_plan = 3 if is_release else 2
        return np.where(self.room[self.unit_of[head]] == 0, 6, np.where(self.is_held[head], 5, in_this_plan))
