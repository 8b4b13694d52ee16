"""The blocking configuration of Roy and Slowinski (2005, section 3.3), split into independent blocks.

The labelled nodes are those that a blocked task can reach in the residual network. They are the same for
every plan that places the most tasks. Minimum loads that are not met give blocks of two more sorts.
"""

from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.diagnosis.inputs import DiagnosisInput
from solvers.diagnosis.network import NodeNumbers, PlanNetwork, reach
from solvers.flow.measures import loads_of
from solvers.flow.problem import NONE
from solvers.flow.result import BLOCKED
from solvers.kernel import kernel
from solvers.search import CheckError


class Lack(IntEnum):
    """What a block is short of."""

    SEATS = 0  # more tasks than the seats that they can reach
    TASKS = 1  # minimum loads that too few tasks can reach
    POOL = 2  # minimum loads for which a pool has no seats left


@dataclass(frozen=True, eq=False)
class Blocks:
    """The blocks of one lack. Each array gives the block of each task, group, unit or pool, or NONE."""

    lack: Lack
    shortfall: Integers  # for each block: tasks left out, or what its minimum loads miss
    task: Indices
    group: Indices  # only the saturated groups, which are the block's one way into their unit
    unit: Indices
    pool: Indices
    # Rows of block and node. A unit or pool with no seats may be in several blocks: these are the others.
    shared: Integers = field(default_factory=lambda: np.zeros((0, 2), np.int64))

    def __len__(self) -> int:
        return len(self.shortfall)


class Labelling:
    """What can be reached in the residual network of a plan that places as many tasks as possible."""

    def __init__(self, inputs: DiagnosisInput, option: Indices) -> None:
        self.inputs, self.option, self.nodes = inputs, option, inputs.nodes
        self.load = loads_of(inputs.problem, option)

    @cached_property
    def network(self) -> PlanNetwork:
        return PlanNetwork(self.nodes, self.option)

    @cached_property
    def is_labelled(self) -> Mask:
        """For each node: a blocked task can reach it."""
        labelled = reach(self.network.graph, np.flatnonzero(self.option == BLOCKED), False)
        if labelled[self.nodes.sink]:
            raise CheckError("The partial plan does not place as many tasks as it could.")
        return labelled

    @cached_property
    def reaches_sink(self) -> Mask:
        """For each node: it can reach the sink, so one more task could pass through it."""
        return reach(self.network.graph, np.array([self.nodes.sink]), True)


def find_blocks(labelling: Labelling) -> Blocks:
    """Find the tasks that outnumber their seats, with the full groups, units and pools that they share."""
    nodes, blocked = labelling.nodes, np.flatnonzero(labelling.option == BLOCKED)
    if not len(blocked):
        return _gather(Lack.SEATS, nodes, np.full(nodes.sink, NONE, np.int32), np.zeros(0, np.int64))
    labelled = labelling.is_labelled
    seatless = _Seatless(labelling)
    block = _split(labelling.inputs, labelling.network, labelled & ~seatless.is_node, seatless.joined())
    block[nodes.groups[labelled[nodes.first_unit + nodes.group_unit]]] = NONE
    shortfall = np.bincount(block[blocked])
    rows = seatless.memberships(block)
    rows = rows[np.argsort(-shortfall[rows[:, 0]], kind="stable")]
    node, first = np.unique(rows[:, 1], return_index=True)
    block[node] = rows[first, 0]
    return replace(_gather(Lack.SEATS, nodes, block, shortfall), shared=np.delete(rows, first, axis=0))


class _Seatless:
    """The labelled tasks' options at units without seats. Such a unit does not merge their blocks."""

    def __init__(self, labelling: Labelling) -> None:
        self._nodes = nodes = labelling.nodes
        problem = nodes.problem
        self.is_node = np.zeros(nodes.sink + 1, np.bool_)
        self.is_node[nodes.pools] = problem.pool_capacity == 0
        is_unit = self.is_node[nodes.units] = (problem.max_capacity == 0) | self.is_node[nodes.parents]
        self.is_node[nodes.groups] = is_unit[nodes.group_unit]
        options = np.flatnonzero(is_unit[problem.option_unit] & problem.is_usable if is_unit.any() else [])
        options = options[labelling.is_labelled[problem.option_task[options]]]
        self._task, self._unit = problem.option_task[options], problem.option_unit[options]

    def joined(self) -> tuple[Indices, Indices]:
        """Pairs of tasks to put in one block all the same: they share such a unit, and have only such."""
        problem = self._nodes.problem
        if not len(self._task):
            return self._task, self._task
        num_usable = np.bincount(problem.option_task[problem.is_usable])
        is_stranded = np.bincount(self._task)[self._task] == num_usable[self._task]
        task, unit = self._task[is_stranded], self._unit[is_stranded]
        one_of = np.zeros(problem.num_units, np.int32)
        one_of[unit] = task
        return task, one_of[unit]

    def memberships(self, block: Indices) -> Integers:
        """Rows of block and node: each such unit, and a pool that bars it, in each block that lists it."""
        nodes, own = self._nodes, block[self._task].astype(np.int64) * self._nodes.sink
        by_pool = nodes.problem.max_capacity[self._unit] > 0
        keys = np.union1d(own + nodes.units[self._unit], (own + nodes.parents[self._unit])[by_pool])
        return np.column_stack(np.divmod(keys, nodes.sink))


def find_minimum_blocks(labelling: Labelling) -> list[Blocks]:
    """Find the blocks behind the missed minimum loads. The plan must miss them by as little as it can.

    No unit may be one that can close and has a minimum.
    """
    problem, nodes, load = labelling.inputs.problem, labelling.nodes, labelling.load
    missing = np.maximum(problem.min_load - load, 0)
    if not missing.any():
        return []
    network = PlanNetwork(nodes, labelling.option, np.minimum(problem.min_load, load), width=2)
    spare = np.append(np.flatnonzero(labelling.option == BLOCKED), nodes.sink)
    is_supplied = reach(network.graph, spare, False)[nodes.units]
    found = [
        _short_of_tasks(labelling, network, np.where(is_supplied, 0, missing)),
        _short_of_pool_seats(labelling, network, np.where(is_supplied, missing, 0)),
    ]
    return [blocks for blocks in found if len(blocks)]


def _short_of_tasks(labelling: Labelling, network: PlanNetwork, missing: Integers) -> Blocks:
    """Blocks of units that no spare task can reach, with the tasks and units that could supply them."""
    nodes, problem = labelling.nodes, labelling.inputs.problem
    is_member = reach(network.graph, nodes.units[missing > 0], True)
    block = _split(labelling.inputs, network, is_member)
    block[nodes.groups] = np.where(is_member[nodes.groups], NONE, block[nodes.first_unit + nodes.group_unit])
    wanted = problem.option_group[problem.is_usable]
    block[nodes.groups[np.bincount(wanted[wanted != NONE], minlength=problem.num_groups) == 0]] = NONE
    return _gather(Lack.TASKS, nodes, block, _add_up(block[nodes.units], missing))


def _short_of_pool_seats(labelling: Labelling, network: PlanNetwork, missing: Integers) -> Blocks:
    """Blocks of units whose pool is taken up by other minimums and by tasks that can go nowhere else."""
    nodes = labelling.nodes
    is_member = reach(network.graph, nodes.parents[missing > 0], False)
    is_member[nodes.sink] = False
    is_inner = is_member[nodes.first_unit + nodes.group_unit]
    is_member[nodes.units] |= (missing > 0) | (is_member[nodes.parents] & (labelling.load > 0))
    block = _split(labelling.inputs, network, is_member)
    block[nodes.groups[is_inner]] = NONE
    return _gather(Lack.POOL, nodes, block, _add_up(block[nodes.units], missing))


def _split(
    inputs: DiagnosisInput, network: PlanNetwork, is_member: Mask, *joined: tuple[Indices, Indices]
) -> Indices:
    """Number the connected parts of the members from 0. The tasks of one request stay together."""
    copies = np.flatnonzero(np.diff(inputs.request) == 0).astype(np.int32)
    parts = [(network.arcs.tail, network.arcs.head), (copies, copies + np.int32(1)), *joined]
    root = np.arange(len(is_member), dtype=np.int32)
    for tail, head in parts:
        _union(root, tail, head, is_member)
    number = np.cumsum(is_member & (root == np.arange(len(root))), dtype=np.int32) - np.int32(1)
    return np.where(is_member, number[root], np.int32(NONE))


@kernel
def _union(root: Indices, tail: Indices, head: Indices, is_member: Mask) -> None:
    """Union-find: lower each node's root to the least node that arcs between members join it to.

    SciPy's `connected_components` must first build a matrix, and takes several times as long.
    """
    for arc in range(len(tail)):
        if is_member[tail[arc]] and is_member[head[arc]]:
            one, other = _find(root, tail[arc]), _find(root, head[arc])
            root[max(one, other)] = min(one, other)
    for node in range(len(root)):
        root[node] = root[root[node]]


@kernel
def _find(root: Indices, node: int) -> int:
    while root[node] != node:
        root[node] = root[root[node]]
        node = root[node]
    return node


def _add_up(block: Indices, missing: Integers) -> Integers:
    total = np.zeros(int(block.max(initial=NONE)) + 1, np.int64)
    np.add.at(total, block[missing > 0], missing[missing > 0])
    return total


def _gather(lack: Lack, nodes: NodeNumbers, block: Indices, shortfall: Integers) -> Blocks:
    """Split the block of each node into that of each task, group, unit and pool."""
    ends = [nodes.first_group, nodes.first_unit, nodes.first_pool, nodes.first_person]
    task, group, unit, pool, _ = np.split(block, ends)
    return Blocks(lack, shortfall, task, group, unit, pool)
