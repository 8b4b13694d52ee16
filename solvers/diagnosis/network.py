"""The network of Roy and Slowinski (2005), with pools and minimum loads, carrying a plan as its flow.

task -> (group ->) unit -> (pool ->) sink, and task -> sink for a task that may be rejected.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Indices, Integers
from solvers.diagnosis.graph import Graph, build_graph
from solvers.flow.measures import loads_of, pool_loads_of
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.result import BLOCKED, REJECTED


@dataclass(frozen=True, eq=False)
class Nodes:
    """The numbering of the nodes: tasks from 0, then groups, units, pools and the sink."""

    problem: FlowProblem

    @property
    def first_group(self) -> int:
        return self.problem.num_tasks

    @property
    def first_unit(self) -> int:
        return self.first_group + self.problem.num_groups

    @property
    def first_pool(self) -> int:
        return self.first_unit + self.problem.num_units

    @property
    def sink(self) -> int:
        return self.first_pool + self.problem.num_pools

    @cached_property
    def groups(self) -> Integers:
        return np.arange(self.first_group, self.first_unit)

    @cached_property
    def units(self) -> Integers:
        return np.arange(self.first_unit, self.first_pool)

    @cached_property
    def pools(self) -> Integers:
        return np.arange(self.first_pool, self.sink)

    @cached_property
    def parents(self) -> Integers:
        """For each unit, its pool's node or the sink."""
        pool = self.problem.unit_pool.astype(np.int64)
        return np.where(pool == NONE, self.sink, self.first_pool + pool)

    @cached_property
    def group_unit(self) -> Indices:
        unit = np.zeros(self.problem.num_groups + 1, np.int32)
        if self.problem.num_groups:
            unit[self.problem.option_group] = self.problem.option_unit
        return unit[:-1]

    @cached_property
    def heads(self) -> Indices:
        """For each option, its group's node or its unit's."""
        problem = self.problem
        unit = problem.option_unit + np.int32(self.first_unit)
        if not problem.num_groups:
            return unit
        return np.where(problem.option_group == NONE, unit, problem.option_group + np.int32(self.first_group))


class Arcs(NamedTuple):
    tail: Indices
    head: Indices
    capacity: Integers
    flow: Integers
    cost: Integers


class Network:
    """The arcs that a plan may use as things stand. A repair adds priced arcs to them.

    A unit's `minimum` is taken out of its arc, and left as a demand at the unit and a supply at its parent.
    `width` is the capacity of an option's arc: above 1, a task also reaches the unit that it is on.
    If the plan `is_settled`, a placed task has no arcs, and is a supply at its unit.
    """

    def __init__(
        self,
        nodes: Nodes,
        option: Indices,
        minimum: Integers | None = None,
        maximum: Integers | None = None,
        width: int = 1,
        is_settled: bool = False,
    ) -> None:
        problem = nodes.problem
        self.nodes = nodes
        self.num_arcs = 0
        self._parts: list[tuple[slice, tuple[ArrayLike, ...]]] = []
        self.supply = np.zeros(nodes.sink + 1, np.int64)
        self.supply[: problem.num_tasks] = 1
        self.supply[nodes.sink] = -problem.num_tasks
        self._add_tasks(option, width, is_settled)
        minimum = np.zeros(problem.num_units, np.int64) if minimum is None else minimum
        self._add_units(
            loads_of(problem, option), minimum, problem.max_capacity if maximum is None else maximum
        )

    def _add_tasks(self, option: Indices, width: int, is_settled: bool) -> None:
        nodes, problem = self.nodes, self.nodes.problem
        chosen = option[option >= 0]
        is_chosen = np.zeros(problem.num_options, np.bool_)
        is_chosen[chosen] = True
        is_held = np.zeros(problem.num_groups + 1, np.bool_)
        is_held[problem.option_group[chosen]] = True
        self._settled = np.where(is_settled & (option >= 0), option, np.int32(BLOCKED))
        self._usable: slice | Integers = slice(None)
        groups: slice | Indices = slice(0, problem.num_groups)
        if is_settled:
            self.supply[: problem.num_tasks][option >= 0] = 0
            self.supply[nodes.units] += loads_of(problem, option)
            free = np.flatnonzero(np.repeat(option < 0, np.diff(problem.option_start)))
            self._usable, groups = free[problem.is_usable[free]], np.sort(problem.option_group[free])
            groups = groups[(np.diff(groups, prepend=NONE) != 0) & ~is_held[groups]]
        elif not problem.is_usable.all():
            self._usable = np.flatnonzero(problem.is_usable)
        tasks, heads = problem.option_task[self._usable], nodes.heads[self._usable]
        self._option_arcs = self.add(tasks, heads, width, flow=is_chosen[self._usable])
        rejectable = np.flatnonzero(problem.is_rejectable)
        self._reject_arcs = self.add(rejectable, nodes.sink, 1, flow=option[rejectable] == REJECTED)
        self.add(nodes.groups[groups], nodes.first_unit + nodes.group_unit[groups], 1, flow=is_held[groups])

    def _add_units(self, load: Integers, minimum: Integers, maximum: Integers) -> None:
        nodes, problem = self.nodes, self.nodes.problem
        self.add(nodes.units, nodes.parents, maximum - minimum, flow=np.maximum(load - minimum, 0))
        self.add(nodes.pools, nodes.sink, problem.pool_capacity, flow=pool_loads_of(problem, load))
        self.supply[nodes.units] -= minimum
        np.add.at(self.supply, nodes.parents, minimum)

    def add_nodes(self, count: int) -> Integers:
        first = len(self.supply)
        self.supply = np.append(self.supply, np.zeros(count, np.int64))
        return np.arange(first, first + count)

    def add(
        self,
        tail: np.ndarray,
        head: ArrayLike,
        capacity: ArrayLike,
        *,
        flow: ArrayLike = 0,
        cost: ArrayLike = 0,
    ) -> slice:
        """Add an arc from each of `tail`, and tell where they are among all arcs."""
        place = slice(self.num_arcs, self.num_arcs + len(tail))
        self._parts.append((place, (tail, head, capacity, flow, cost)))
        self.num_arcs = place.stop
        return place

    @cached_property
    def arcs(self) -> Arcs:
        """All arcs. None may be added after this is read."""
        types = (np.int32, np.int32, np.int64, np.int64, np.int64)
        columns: list[np.ndarray] = [np.zeros(self.num_arcs, dtype) for dtype in types]
        for place, part in self._parts:
            for column, values in zip(columns, part, strict=True):
                if np.ndim(values) or values:
                    column[place] = values
        return Arcs(*columns)

    @cached_property
    def graph(self) -> Graph:
        arcs = self.arcs
        return build_graph(arcs.tail, arcs.head, arcs.capacity, arcs.flow, self.supply)

    def carries(self, arcs: slice) -> Integers:
        """The flow that these arcs carry now."""
        return self.graph.room[self.graph.backward[arcs]]

    def plan(self) -> Indices:
        """The flow as it is now. A task that uses no arc of its own, or a priced one, is BLOCKED."""
        problem = self.nodes.problem
        option = self._settled.copy()
        used = np.flatnonzero(self.carries(self._option_arcs))
        used = used if isinstance(self._usable, slice) else self._usable[used]
        option[problem.option_task[used]] = used
        option[np.flatnonzero(problem.is_rejectable)[self.carries(self._reject_arcs) > 0]] = REJECTED
        return option
