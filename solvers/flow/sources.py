"""Tasks become the sources of a network, and their options its arcs.

Consecutive tasks with the same options, where each option is in a group with its twins and nothing else,
are one student who needs several courses. They merge into one source that takes several arcs, each at
most once, and their groups need no node. Nor does a group with a single usable option.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.arrays import Indices, Integers, Mask
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.result import BLOCKED, REJECTED
from solvers.kernel import inner_kernel, noalloc_kernel
from solvers.search import TooLargeError

Nodes = NDArray[np.uint32]
"""Unsigned, so that Numba does not test each index for a wrap-around."""

MAX_CHOICES = 2**30
"""So that both ends of every edge have a 32-bit index."""

MAX_TWINS_PER_OPTION = 8
"""Settling a source takes its supply times its arcs, which must stay near the size of the input."""


class Arcs(NamedTuple):
    """Source s takes exactly supply[s] of the arcs from start[s] up to start[s + 1]."""

    start: Integers
    supply: Indices
    head: Nodes
    choice: Indices  # an option of the source's first task, or num_options + t for leaving task t out


class _Options(NamedTuple):
    start: Integers
    unit: Indices
    dissatisfaction: Integers
    cost: Integers
    group: Indices
    is_move: Mask
    is_usable: Mask


class Sources:
    """The nodes of a problem. Its hubs are numbered: units, pools, the sink, and groups that need a node."""

    def __init__(self, problem: FlowProblem) -> None:
        if problem.num_options + problem.num_tasks > MAX_CHOICES:
            raise TooLargeError(f"There may be at most {MAX_CHOICES:,} options and tasks together.")
        self.problem = problem
        self.sink = problem.num_units + problem.num_pools
        self._options = _Options(
            problem.option_start,
            problem.option_unit,
            problem.dissatisfaction,
            problem.option_cost,
            problem.option_group,
            problem.is_move,
            problem.is_usable,
        )
        self.first_task = np.arange(problem.num_tasks + 1, dtype=np.int32)
        self._option_hub = problem.option_unit
        self.group_unit = np.zeros(0, np.int32)
        if problem.num_groups:
            self._merge_groups()
        self.num_hubs = self.sink + 1 + len(self.group_unit)

    def _merge_groups(self) -> None:
        problem = self.problem
        group_size = np.zeros(problem.num_groups + 1, np.int32)  # the last entry is for NONE
        self.first_task = self.first_task[: _merge_twins(self._options, group_size, self.first_task) + 1]
        needs_node = group_size > 1
        needs_node[NONE] = False
        if needs_node.any():
            grouped = np.flatnonzero(needs_node[problem.option_group])
            node = (np.cumsum(needs_node) - 1)[problem.option_group[grouped]]
            self.group_unit = np.empty(np.count_nonzero(needs_node), np.int32)
            self.group_unit[node] = problem.option_unit[grouped]
            self._option_hub = problem.option_unit.copy()
            self._option_hub[grouped] = self.sink + 1 + node

    def arcs(self, may_leave: Mask) -> Arcs:
        """The usable options, and an arc to the sink for each task that may be left out."""
        room = self.problem.num_options + np.count_nonzero(may_leave)
        start = np.zeros(len(self.first_task), np.int64)
        arcs = Arcs(start, np.diff(self.first_task), np.empty(room, np.uint32), np.empty(room, np.int32))
        _list_arcs(self._options, self._option_hub, self.first_task, may_leave, self.sink, arcs)
        return arcs._replace(head=arcs.head[: start[-1]], choice=arcs.choice[: start[-1]])

    def for_each_task(self, values: np.ndarray) -> np.ndarray:
        """Values of the sources, repeated for their tasks."""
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
        """Each task's option, REJECTED or BLOCKED."""
        problem = self.problem
        if len(self.first_task) > problem.num_tasks and len(choices) == problem.num_tasks:
            is_in_order = (choices >= problem.option_start[:-1]) & (choices < problem.option_start[1:])
            if is_in_order.all():
                return choices
        option = np.where(problem.is_rejectable, np.int32(REJECTED), np.int32(BLOCKED))
        _deal_options(problem.option_start, self.first_task, self._mask(choices), option)
        return option

    def _mask(self, choices: np.ndarray) -> Mask:
        is_chosen = np.zeros(self.problem.num_options + self.problem.num_tasks, np.bool_)
        is_chosen[choices] = True
        return is_chosen


@noalloc_kernel
def _merge_twins(options: _Options, group_size: Indices, first_task: Indices) -> int:
    """Fill `first_task` and count the sources. A group that merging makes needless gets size 1."""
    for option in range(len(options.group)):
        group_size[options.group[option]] += options.is_usable[option]
    num_tasks = len(options.start) - 1
    num_sources = task = 0
    while task < num_tasks:
        end = task + 1
        while end < num_tasks and _is_twin(options, task, end):
            end += 1
        step = end - task if _dissolve_groups(options, task, end - task, group_size) else 1
        for first in range(task, end, step):
            first_task[num_sources] = first
            num_sources += 1
        task = end
    first_task[num_sources] = num_tasks
    return num_sources


@inner_kernel
def _is_twin(options: _Options, task: int, other: int) -> bool:
    start, end = options.start[task], options.start[task + 1]
    offset = options.start[other] - start
    if options.start[other + 1] != end + offset:
        return False
    for option in range(start, end):
        twin = option + offset
        if (
            (options.group[option] == NONE)
            | (options.group[option] != options.group[twin])
            | (options.dissatisfaction[option] != options.dissatisfaction[twin])
            | (options.cost[option] != options.cost[twin])
            | (options.is_move[option] != options.is_move[twin])
            | (options.is_usable[option] != options.is_usable[twin])
        ):
            return False
    return True


@inner_kernel
def _dissolve_groups(options: _Options, task: int, num_twins: int, group_size: Indices) -> bool:
    """Do so if the task's groups hold its twins alone."""
    if num_twins > MAX_TWINS_PER_OPTION * (options.start[task + 1] - options.start[task]):
        return False
    for option in range(options.start[task], options.start[task + 1]):
        if options.is_usable[option] and group_size[options.group[option]] != num_twins:
            return False
    for option in range(options.start[task], options.start[task + 1]):
        if options.is_usable[option]:
            group_size[options.group[option]] = 1
    return True


@noalloc_kernel
def _list_arcs(
    options: _Options, option_hub: Indices, first_task: Indices, may_leave: Mask, sink: int, arcs: Arcs
) -> None:
    count = 0
    for source in range(len(first_task) - 1):
        first = first_task[source]
        for option in range(options.start[first], options.start[first + 1]):
            arcs.head[count], arcs.choice[count] = option_hub[option], option
            count += options.is_usable[option]
        for task in range(first, first_task[source + 1]):
            if may_leave[task]:
                arcs.head[count], arcs.choice[count] = sink, len(option_hub) + task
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
