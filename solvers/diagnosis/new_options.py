"""The new options that a repair may make, as aggregated arcs in place of one for each task and unit.

Tasks reach units through one shared node for each slot. That is a relaxation, since it also joins a task to a
unit that the task has already, or is barred from, or is sent to twice. If the flow through the node can be
matched up with none of these, it is exact. If not, the owners or units at fault get explicit arcs.
"""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Integers, Mask
from solvers.diagnosis.inputs import DiagnosisInput
from solvers.diagnosis.network import PlanNetwork
from solvers.flow.problem import NONE

SWAPS_TRIED = 200  # partners for each bad pair, which keeps matching linear. Giving up only adds arcs


@dataclass(frozen=True, eq=False)
class Expanded:
    """The tasks and units that have explicit arcs. They only grow, over all the flows of one search."""

    task: Mask
    unit: Mask


class NewOptionArcs:
    """Adds to a network the new options of `tasks`, each at its `cost`, and reads back the used ones."""

    def __init__(
        self,
        inputs: DiagnosisInput,
        network: PlanNetwork,
        expanded: Expanded,
        tasks: Integers,
        cost: Integers,
    ):
        self._inputs, self._network, self._expanded = inputs, network, expanded
        is_direct = expanded.task[tasks]
        shared = network.add_nodes(len(inputs.is_offered))
        self._shared_task = tasks[~is_direct]
        self._inflow = network.add(
            self._shared_task, shared[inputs.slot[self._shared_task]], 1, cost=cost[~is_direct]
        )
        slots, self._shared_unit = np.nonzero(inputs.is_offered & ~expanded.unit)
        units = network.nodes.units[self._shared_unit]
        self._outflow = network.add(shared[slots], units, inputs.problem.num_tasks)

        everyone, all_units = np.arange(len(tasks)), np.arange(inputs.problem.num_units)
        parts = [(everyone[is_direct], all_units), (everyone[~is_direct], all_units[expanded.unit])]
        row = np.concatenate([np.repeat(rows, len(units)) for rows, units in parts])
        unit = np.concatenate([np.tile(units, len(rows)) for rows, units in parts])
        self._task, self._unit, self._explicit = tasks[row], unit, slice(0, 0)
        if len(row):
            self._add_explicit(cost[row])

    def _add_explicit(self, cost: Integers) -> None:
        """Add an arc for each pair that is new, through a new group if the owner has several tasks."""
        inputs, network, nodes = self._inputs, self._network, self._network.nodes
        is_new, group = inputs.new_options(self._task, self._unit)
        task, unit, group = self._task[is_new], self._unit[is_new], group[is_new].astype(np.int64)
        head = np.where(group == NONE, nodes.first_unit + unit, nodes.first_group + group)
        needs_group = (group == NONE) & inputs.has_sibling[task]
        pairs, which = np.unique(inputs.pair(task, unit)[needs_group], return_inverse=True)
        groups = network.add_nodes(len(pairs))
        network.add(groups, nodes.units[pairs % inputs.problem.num_units], 1)
        head[needs_group] = groups[which]
        self._task, self._unit, self._explicit = task, unit, network.add(task, head, 1, cost=cost[is_new])

    def used(self) -> tuple[Integers, Integers] | None:
        """Return the tasks and units of the options used. None if some got explicit arcs: route again."""
        network, inputs = self._network, self._inputs
        task = self._shared_task[network.flow_on(self._inflow) > 0]
        task = task[np.argsort(inputs.slot[task], kind="stable")]
        unit = np.repeat(self._shared_unit, network.flow_on(self._outflow))
        failed = _match(inputs, task, unit) if len(task) else []
        if failed:
            self._expand(task[failed], unit[failed])
            return None
        is_explicit = network.flow_on(self._explicit) > 0
        return np.append(task, self._task[is_explicit]), np.append(unit, self._unit[is_explicit])

    def _expand(self, task: Integers, unit: Integers) -> None:
        """Give explicit arcs to these tasks' owners or to these units, whichever makes fewer in all."""
        inputs, expanded = self._inputs, self._expanded
        tasks = expanded.task | np.isin(inputs.owner, inputs.owner[task])
        units = expanded.unit.copy()
        units[unit] = True
        if tasks.sum() * len(units) <= units.sum() * len(tasks):
            expanded.task[:] = tasks
        else:
            expanded.unit[:] = units


def _match(inputs: DiagnosisInput, task: Integers, unit: Integers) -> list[int]:
    """Permute `unit` within each slot until each is new to its task. Returns the places that fail."""
    problem, width = inputs.problem, inputs.problem.num_units
    options = np.flatnonzero(np.isin(inputs.owner, inputs.owner[task])[problem.option_task])
    taken = set(inputs.pair(problem.option_task[options], problem.option_unit[options]).tolist())
    taken.update(inputs.barred.tolist())
    base, units = (inputs.owner[task].astype(np.int64) * width).tolist(), unit.tolist()
    slot = inputs.slot[task]
    first, end = (np.searchsorted(slot, slot, side).tolist() for side in ("left", "right"))
    failed = set()
    for place in range(len(units)):
        if base[place] + units[place] in taken:
            failed.add(place)
        else:
            taken.add(base[place] + units[place])
    for place in sorted(failed):
        size = end[place] - first[place]
        for step in range(0, size, -(-size // SWAPS_TRIED)) if place in failed else ():
            other = first[place] + (place + step) % size
            mine, theirs = base[place] + units[other], base[other] + units[place]
            if mine not in taken and theirs not in taken and mine != theirs:
                if other not in failed:
                    taken.remove(base[other] + units[other])
                taken.update((mine, theirs))
                failed -= {place, other}
                units[place], units[other] = units[other], units[place]
                break
    unit[:] = units
    return sorted(failed)
