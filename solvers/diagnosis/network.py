"""The network of Roy and Slowinski (2005), with pools and minimum loads, carrying a plan as its flow.

task -> (group ->) unit -> (pool ->) sink; task -> sink for a task that may be rejected; and task -> person ->
sink for one that may go unfilled. Unlike the solver's network, it has a node for every task and group, so
that findings map straight back to them.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.flow.measures import loads_of, pool_loads_of
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.result import BLOCKED, REJECTED, UNFILLED
from solvers.kernel import kernel

Values = np.ndarray | int  # one for each arc, or one for all


class NodeNumbers:
    """The numbering of the nodes: tasks from 0, then groups, units, pools, people and the sink.

    People have nodes only if some requests may go unfilled.
    """

    def __init__(self, problem: FlowProblem) -> None:
        self.problem, self.first_group = problem, problem.num_tasks
        self.first_unit = self.first_group + problem.num_groups
        self.first_pool = self.first_unit + problem.num_units
        self.first_person = self.first_pool + problem.num_pools
        self.sink = self.first_person + (0 if problem.min_placed is None else problem.num_people)
        self.groups = np.arange(self.first_group, self.first_unit)
        self.units = np.arange(self.first_unit, self.first_pool)
        self.pools = np.arange(self.first_pool, self.first_person)
        self.people = np.arange(self.first_person, self.sink)
        self.parents = np.append(self.pools, self.sink)[
            problem.unit_pool
        ]  # of each unit: its pool, or the sink
        self.heads = problem.option_unit + np.int32(self.first_unit)  # of each option: its group, or its unit
        group_unit, group = np.zeros(problem.num_groups + 1, np.int32), problem.option_group
        if problem.num_groups:
            group_unit[group] = problem.option_unit
            self.heads = np.where(group == NONE, self.heads, group + np.int32(self.first_group))
        self.group_unit = group_unit[:-1]


class ArcColumns(NamedTuple):
    """The arcs of a network, with the flow that they start from."""

    tail: Indices
    head: Indices
    capacity: Integers
    flow: Integers
    cost: Integers


class CsrGraph(NamedTuple):
    """A residual graph in compressed sparse rows. Each arc gives two residual arcs, one each way."""

    start: Integers  # the residual arcs start[v] up to start[v + 1] leave node v
    head: Indices
    reverse: Indices  # the residual arc that runs the other way
    residual: Integers  # capacity. That of an arc and that of its reverse arc add up to a constant
    excess: Integers  # of each node: what it has yet to send, or to receive if negative
    backward: Indices  # of each arc of the network: the residual arc whose capacity is the arc's flow


class PlanNetwork:
    """The arcs that a plan may use as things stand. A repair adds arcs for its changes.

    A unit's `minimum` is taken out of its arc, and left as a demand at the unit and a supply at its parent.
    `width` is the capacity of an option's arc: above 1, a task also reaches the unit that it is on.
    If it `keeps_placed`, a placed task has no arcs, and is a supply at its unit.
    """

    def __init__(
        self,
        nodes: NodeNumbers,
        option: Indices,
        minimum: Integers | None = None,
        maximum: Integers | None = None,
        width: int = 1,
        keeps_placed: bool = False,
    ) -> None:
        problem = nodes.problem
        self.nodes = nodes
        self.num_arcs = 0
        self._parts: list[tuple[slice, tuple[Values, ...]]] = []
        self.supply = np.zeros(nodes.sink + 1, np.int64)
        self.supply[: problem.num_tasks] = 1
        self.supply[nodes.sink] = -problem.num_tasks
        self._add_tasks(option, width, keeps_placed)
        if problem.min_placed is not None:
            self._add_unfilled(option)
        minimum = np.zeros(problem.num_units, np.int64) if minimum is None else minimum
        maximum, load = problem.max_capacity if maximum is None else maximum, loads_of(problem, option)
        self.add(nodes.units, nodes.parents, maximum - minimum, flow=np.maximum(load - minimum, 0))
        self.add(nodes.pools, nodes.sink, problem.pool_capacity, flow=pool_loads_of(problem, load))
        self.supply[nodes.units] -= minimum
        np.add.at(self.supply, nodes.parents, minimum)

    def _add_tasks(self, option: Indices, width: int, keeps_placed: bool) -> None:
        nodes, problem = self.nodes, self.nodes.problem
        chosen = option[option >= 0]
        is_chosen = np.zeros(problem.num_options, np.bool_)
        is_chosen[chosen] = True
        is_held = np.zeros(problem.num_groups + 1, np.bool_)
        is_held[problem.option_group[chosen]] = True
        self._kept = np.where(keeps_placed & (option >= 0), option, np.int32(BLOCKED))
        self._usable: slice | Integers = slice(None)
        groups: slice | Indices = slice(0, problem.num_groups)
        if keeps_placed:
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

    def _add_unfilled(self, option: Indices) -> None:
        nodes, problem = self.nodes, self.nodes.problem
        tasks, is_unfilled = np.flatnonzero(problem.may_be_unfilled), option == UNFILLED
        self.add(tasks, nodes.people[problem.person[tasks]], 1, flow=is_unfilled[tasks])
        unfilled = np.bincount(problem.person[is_unfilled], minlength=problem.num_people)
        self.add(nodes.people, nodes.sink, problem.max_unfilled, flow=unfilled)

    def add_nodes(self, count: int) -> Integers:
        """Add transshipment nodes, and return their numbers."""
        first = len(self.supply)
        self.supply = np.append(self.supply, np.zeros(count, np.int64))
        return np.arange(first, first + count)

    def add(self, tail: Values, head: Values, capacity: Values, flow: Values = 0, cost: Values = 0) -> slice:
        """Add an arc from each of `tail`, and tell where they are among all arcs."""
        place = slice(self.num_arcs, self.num_arcs + np.size(tail))
        self._parts.append((place, (tail, head, capacity, flow, cost)))
        self.num_arcs = place.stop
        return place

    @cached_property
    def arcs(self) -> ArcColumns:
        """All arcs. None may be added after this is read."""
        types = (np.int32, np.int32, np.int64, np.int64, np.int64)
        columns: list[np.ndarray] = [np.zeros(self.num_arcs, dtype) for dtype in types]
        for place, part in self._parts:
            for column, values in zip(columns, part, strict=True):
                if np.ndim(values) or values:
                    column[place] = values
        return ArcColumns(*columns)

    @cached_property
    def graph(self) -> CsrGraph:
        """The residual graph, which holds the flow from now on."""
        return _build_graph(self.arcs, self.supply)

    def flow_on(self, arcs: slice) -> Integers:
        """The flow that these arcs carry now."""
        return self.graph.residual[self.graph.backward[arcs]]

    def plan(self) -> Indices:
        """Read the plan off the flow. A task that uses no arc, or one that a repair added, is BLOCKED."""
        problem = self.nodes.problem
        option = self._kept.copy()
        used = np.flatnonzero(self.flow_on(self._option_arcs))
        used = used if isinstance(self._usable, slice) else self._usable[used]
        option[problem.option_task[used]] = used
        option[np.flatnonzero(problem.is_rejectable)[self.flow_on(self._reject_arcs) > 0]] = REJECTED
        return option


@kernel
def _build_graph(arcs: ArcColumns, supply: Integers) -> CsrGraph:
    tail, head, capacity, flow, _ = arcs
    start = np.zeros(len(supply) + 1, np.int64)
    for arc in range(len(tail)):
        start[tail[arc] + 1] += 1
        start[head[arc] + 1] += 1
    for node in range(len(supply)):
        start[node + 1] += start[node]
    heads, reverse = np.empty(2 * len(tail), np.int32), np.empty(2 * len(tail), np.int32)
    residual, excess = np.empty(2 * len(tail), np.int64), supply.copy()
    graph = CsrGraph(start, heads, reverse, residual, excess, np.empty(len(tail), np.int32))
    free = start.copy()
    for arc in range(len(tail)):
        forward, backward = free[tail[arc]], free[head[arc]]
        free[tail[arc]] += 1
        free[head[arc]] += 1
        graph.head[forward], graph.head[backward] = head[arc], tail[arc]
        graph.reverse[forward], graph.reverse[backward] = backward, forward
        graph.residual[forward], graph.residual[backward] = capacity[arc] - flow[arc], flow[arc]
        graph.excess[tail[arc]] -= flow[arc]
        graph.excess[head[arc]] += flow[arc]
        graph.backward[arc] = backward
    return graph


@kernel
def reach(graph: CsrGraph, origins: Integers, against: bool) -> Mask:
    """Mark the nodes that flow could get to from `origins`; `against` the arcs, where it could start."""
    is_reached = np.zeros(len(graph.excess), np.bool_)
    queue = np.empty(len(graph.excess), np.int32)
    size, done = 0, 0
    for node in origins:
        if not is_reached[node]:
            is_reached[node], queue[size], size = True, node, size + 1
    while done < size:
        node, done = queue[done], done + 1
        for arc in range(graph.start[node], graph.start[node + 1]):
            other = graph.head[arc]
            if not is_reached[other] and graph.residual[graph.reverse[arc] if against else arc] > 0:
                is_reached[other], queue[size], size = True, other, size + 1
    return is_reached
