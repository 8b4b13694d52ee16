"""The network of a flow problem: sources choose arcs into nodes, and seat arcs lead on to the sink.

A task is a source. But consecutive tasks that are copies of each other, where each option is in a group with
its copies and nothing else, are one student who needs several courses. They merge into one source that takes
several arcs, each at most once, and their groups need no node. Nor does a group with a single usable option.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.arrays import Indices, Integers, Mask
from solvers.flow.leaving import Leaving
from solvers.flow.measures import cost_steps, label_left_out
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.result import BLOCKED
from solvers.kernel import inner_kernel, noalloc_kernel
from solvers.search import TooLargeError

Nodes = NDArray[np.uint32]
"""Unsigned, so that Numba does not test each index for a wrap-around."""

MAX_CHOICES = 2**30
"""So that every residual arc has a 32-bit index."""

MAX_COPIES_PER_OPTION = 8
"""Choosing a source's arcs takes its supply times its arcs, which must stay near the size of the input."""


class ChoiceArcs(NamedTuple):
    """The arcs out of the sources. Source s takes supply[s] of those from start[s] up to start[s + 1]."""

    start: Integers
    supply: Indices
    head: Nodes
    choice: Indices  # an option of the source's first task, or num_options + t for leaving task t out


class SeatArcs(NamedTuple):
    """The arcs with capacities: from groups to units, from units (one for each cost), pools and people."""

    tail: Nodes
    head: Nodes
    capacity: Integers
    cost: Integers
    is_minimum: Mask  # the arc stands for a minimum load that a partial plan may miss
    step: Indices  # the task that names the arc, if it is a step of leaving; otherwise NONE


@dataclass(frozen=True, eq=False)
class ChoiceNetwork:
    """The flow's graph layout: each source's choices side by side, and a short list of all other arcs."""

    arcs: ChoiceArcs
    seats: SeatArcs
    inflow: Integers  # of each node, from flow that is fixed; the sink owes all tasks
    sink: int
    fixed: Indices  # the choices that are made for good, and no longer among the arcs

    @property
    def num_nodes(self) -> int:
        return len(self.inflow)

    @property
    def num_sources(self) -> int:
        return len(self.arcs.supply)


class _Options(NamedTuple):
    option_start: Integers
    dissatisfaction: Integers
    option_cost: Integers
    option_group: Indices
    is_move: Mask
    is_usable: Mask
    task_tier: Indices


class Sources:
    """Maps tasks to sources and back. Other nodes are numbered: units, pools, the sink, groups, people."""

    def __init__(self, problem: FlowProblem) -> None:
        if problem.num_options + problem.num_tasks > MAX_CHOICES:
            raise TooLargeError(f"There may be at most {MAX_CHOICES:,} options and tasks together.")
        self.problem = problem
        self.sink = problem.num_units + problem.num_pools
        self._options = _Options._make(getattr(problem, name) for name in _Options._fields)
        self.first_task = np.arange(problem.num_tasks + 1, dtype=np.int32)
        self._option_node = problem.option_unit
        self.group_unit = np.zeros(0, np.int32)
        if problem.num_groups:
            self._merge_groups()
        self.num_nodes = self.sink + 1 + len(self.group_unit)  # but for those of people

    def _merge_groups(self) -> None:
        problem = self.problem
        group_size = np.zeros(problem.num_groups + 1, np.int32)  # the last entry is for NONE
        self.first_task = self.first_task[: _merge_copies(self._options, group_size, self.first_task) + 1]
        needs_node = group_size > 1
        needs_node[NONE] = False
        if needs_node.any():
            grouped = np.flatnonzero(needs_node[problem.option_group])
            node = (np.cumsum(needs_node) - 1)[problem.option_group[grouped]]
            self.group_unit = np.empty(np.count_nonzero(needs_node), np.int32)
            self.group_unit[node] = problem.option_unit[grouped]
            self._option_node = problem.option_unit.copy()
            self._option_node[grouped] = self.sink + 1 + node

    def arcs(self, leaving: Leaving) -> ChoiceArcs:
        """List an arc for each usable option, and one for each task that may be left out."""
        most = self.problem.num_options + np.count_nonzero(leaving.may_leave)
        way_out = np.where(leaving.may_leave, np.int32(self.sink), np.int32(NONE))
        tasks = np.flatnonzero(leaving.may_leave & leaving.has_node)
        way_out[tasks] = self.num_nodes + leaving.node_of(tasks)
        start = np.zeros(len(self.first_task), np.int64)
        arcs = ChoiceArcs(
            start, np.diff(self.first_task), np.empty(most, np.uint32), np.empty(most, np.int32)
        )
        _list_arcs(self._options, self._option_node, self.first_task, way_out, arcs)
        return arcs._replace(head=arcs.head[: start[-1]], choice=arcs.choice[: start[-1]])

    def for_each_task(self, values: np.ndarray) -> np.ndarray:
        """Repeat each source's value for each of its tasks."""
        return np.repeat(values, np.diff(self.first_task))

    def merged_with(self, task: int) -> range:
        """The tasks of the source whose first task is given."""
        return range(task, self.first_task[self.first_task.searchsorted(np.int32(task)) + 1])

    def choice_of(self, options: np.ndarray) -> Integers:
        """The choice that stands for each option: its copy in the first task of its source."""
        return options - self._offset[self.problem.option_task[options]]

    @cached_property
    def _offset(self) -> Integers:
        start = self.problem.option_start
        return start[:-1] - self.for_each_task(start[self.first_task[:-1]])

    def choices_of(self, option: Indices) -> Mask:
        """The choices that a plan makes, as a mask."""
        leaving = self.problem.num_options + np.arange(len(option))
        return self._mask(np.where(option >= 0, option - self._offset, leaving))

    def plan_of(self, choices: Indices) -> Indices:
        """Turn the choices taken into each task's option, REJECTED, UNFILLED or BLOCKED."""
        problem = self.problem
        if len(self.first_task) > problem.num_tasks and len(choices) == problem.num_tasks:
            is_in_order = (choices >= problem.option_start[:-1]) & (choices < problem.option_start[1:])
            if is_in_order.all():
                return choices
        option = np.full(problem.num_tasks, BLOCKED, np.int32)
        _deal_options(problem.option_start, self.first_task, self._mask(choices), option)
        return label_left_out(problem, option) if (option < 0).any() else option

    def _mask(self, choices: np.ndarray) -> Mask:
        is_chosen = np.zeros(self.problem.num_options + self.problem.num_tasks, np.bool_)
        is_chosen[choices] = True
        return is_chosen


@noalloc_kernel
def _merge_copies(options: _Options, group_size: Indices, first_task: Indices) -> int:
    """Fill `first_task` and count the sources. A group that merging makes needless gets size 1."""
    for option in range(len(options.option_group)):
        group_size[options.option_group[option]] += options.is_usable[option]
    num_tasks = len(options.option_start) - 1
    num_sources = task = 0
    while task < num_tasks:
        end = task + 1
        while end < num_tasks and _is_copy(options, task, end):
            end += 1
        step = end - task if _dissolve_groups(options, task, end - task, group_size) else 1
        for first in range(task, end, step):
            first_task[num_sources] = first
            num_sources += 1
        task = end
    first_task[num_sources] = num_tasks
    return num_sources


@inner_kernel
def _is_copy(options: _Options, task: int, other: int) -> bool:
    start, end = options.option_start[task], options.option_start[task + 1]
    offset = options.option_start[other] - start
    if options.option_start[other + 1] != end + offset or options.task_tier[task] != options.task_tier[other]:
        return False
    for option in range(start, end):
        copy = option + offset
        if (
            (options.option_group[option] == NONE)
            | (options.option_group[option] != options.option_group[copy])
            | (options.dissatisfaction[option] != options.dissatisfaction[copy])
            | (options.option_cost[option] != options.option_cost[copy])
            | (options.is_move[option] != options.is_move[copy])
            | (options.is_usable[option] != options.is_usable[copy])
        ):
            return False
    return True


@inner_kernel
def _dissolve_groups(options: _Options, task: int, num_copies: int, group_size: Indices) -> bool:
    """If the task's groups hold only its copies, mark them as needing no node, and return True."""
    if num_copies > MAX_COPIES_PER_OPTION * (options.option_start[task + 1] - options.option_start[task]):
        return False
    for option in range(options.option_start[task], options.option_start[task + 1]):
        if options.is_usable[option] and group_size[options.option_group[option]] != num_copies:
            return False
    for option in range(options.option_start[task], options.option_start[task + 1]):
        if options.is_usable[option]:
            group_size[options.option_group[option]] = 1
    return True


@noalloc_kernel
def _list_arcs(
    options: _Options, option_node: Indices, first_task: Indices, way_out: Indices, arcs: ChoiceArcs
) -> None:
    count = 0
    for source in range(len(first_task) - 1):
        first = first_task[source]
        for option in range(options.option_start[first], options.option_start[first + 1]):
            arcs.head[count], arcs.choice[count] = option_node[option], option
            count += options.is_usable[option]
        for task in range(first, first_task[source + 1]):
            if way_out[task] != NONE:
                arcs.head[count], arcs.choice[count] = way_out[task], len(option_node) + task
                count += 1
        arcs.start[source + 1] = count


@noalloc_kernel
def _deal_options(option_start: Integers, first_task: Indices, is_chosen: Mask, plan: Indices) -> None:
    """Hand each source's chosen options, in order, to those of its tasks that are not left out."""
    num_options = option_start[len(plan)]
    for source in range(len(first_task) - 1):
        first = first_task[source]
        option = option_start[first]
        for task in range(first, first_task[source + 1]):
            if not is_chosen[num_options + task]:
                while not is_chosen[option]:
                    option += 1
                plan[task] = option + option_start[task] - option_start[first]
                option += 1


def build_network(
    sources: Sources, arcs: ChoiceArcs, leaving: Leaving, min_load: Integers, max_load: Integers
) -> ChoiceNetwork:
    """Build the network. Minimum loads are fixed flow (Hu et al., 2023), or arcs in a partial plan."""
    problem, sink = sources.problem, sources.sink
    drain = np.where(problem.unit_pool == NONE, sink, problem.num_units + problem.unit_pool)
    inflow = np.zeros(sources.num_nodes + len(leaving.people), np.int64)
    inflow[sink] = -problem.num_tasks
    # No plan fills an arc of this size, so a potential never rests on a capacity that was cut.
    plenty = problem.num_tasks + 1
    min_load, max_load = np.minimum(min_load, plenty), np.minimum(max_load, plenty)
    unit, first, last, cost = cost_steps(problem, max_load)
    minimum = min_load[unit]
    parts = [
        seat_arcs(np.arange(sink + 1, sources.num_nodes), sources.group_unit, 1),
        seat_arcs(unit, drain[unit], last - np.maximum(first, minimum), cost),
        seat_arcs(np.arange(problem.num_units, sink), sink, np.minimum(problem.pool_capacity, plenty)),
        seat_arcs(sources.num_nodes + leaving.node_of(leaving.steps), sink, 1, step=leaving.steps),
    ]
    if leaving.is_partial:
        parts.insert(
            1, seat_arcs(unit, drain[unit], np.minimum(last, minimum) - first, cost, is_minimum=True)
        )
    else:
        inflow[: problem.num_units] -= min_load
        np.add.at(inflow, drain, min_load)
    seats = SeatArcs(*map(np.concatenate, zip(*parts, strict=True)))
    return ChoiceNetwork(arcs, seats, inflow, sink, np.zeros(0, np.int32))


def seat_arcs(
    tail: np.ndarray,
    head: np.ndarray | int,
    capacity: np.ndarray | int,
    cost: np.ndarray | int = 0,
    is_minimum: bool = False,
    step: np.ndarray | int = NONE,
) -> SeatArcs:
    """Make those of the given arcs that have any capacity."""
    zeros = np.zeros(len(tail), np.int64)
    kept = np.flatnonzero(zeros + capacity > 0)
    return SeatArcs(
        tail[kept].astype(np.uint32),
        (zeros + head)[kept].astype(np.uint32),
        (zeros + capacity)[kept],
        (zeros + cost)[kept],
        np.full(len(kept), is_minimum),
        (zeros + step)[kept].astype(np.int32),
    )
