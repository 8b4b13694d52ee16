"""New options without an arc for each task and unit.

Tasks reach units through one hub for each slot. That is a relaxation, since it also joins a task to a unit
that the task has already, or is banned from, or is sent to twice. If the hub's flow can be dealt out with
none of these, it is exact. If not, the owners or units at fault leave the hub for arcs of their own.
"""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Integers, Mask
from solvers.diagnosis.inputs import DiagnosisInput
from solvers.diagnosis.network import Network
from solvers.flow.problem import NONE

SWAPS_TRIED = 200


@dataclass(frozen=True, eq=False)
class Detached:
    """Who has left the hubs. It only grows, over all the flows of one search."""

    task: Mask
    unit: Mask


class NewOptionArcs:
    """Adds to a network the new options of `tasks`, each at its `cost`, and reads back the used ones."""

    def __init__(
        self, inputs: DiagnosisInput, network: Network, detached: Detached, tasks: Integers, cost: Integers
    ):
        self._inputs, self._network, self._detached = inputs, network, detached
        is_own = detached.task[tasks]
        hubs = network.add_nodes(len(inputs.is_offered))
        self._hub_task = tasks[~is_own]
        self._inflow = network.add(self._hub_task, hubs[inputs.slot[self._hub_task]], 1, cost=cost[~is_own])
        self._hub_slot, self._hub_unit = np.nonzero(inputs.is_offered & ~detached.unit)
        units = network.nodes.units[self._hub_unit]
        self._outflow = network.add(hubs[self._hub_slot], units, inputs.problem.num_tasks)

        everyone, all_units = np.arange(len(tasks)), np.arange(inputs.problem.num_units)
        parts = [(everyone[is_own], all_units), (everyone[~is_own], all_units[detached.unit])]
        row = np.concatenate([np.repeat(rows, len(units)) for rows, units in parts])
        unit = np.concatenate([np.tile(units, len(rows)) for rows, units in parts])
        self._task, self._unit, self._direct = tasks[row], unit, slice(0, 0)
        if len(row):
            self._add_direct(cost[row])

    def _add_direct(self, cost: Integers) -> None:
        inputs, network, nodes = self._inputs, self._network, self._network.nodes
        is_new, group = inputs.new_options(self._task, self._unit)
        task, unit, group = self._task[is_new], self._unit[is_new], group[is_new].astype(np.int64)
        head = np.where(group == NONE, nodes.first_unit + unit, nodes.first_group + group)
        needs_group = (group == NONE) & inputs.has_sibling[task]
        pairs, which = np.unique(inputs.pair(task, unit)[needs_group], return_inverse=True)
        groups = network.add_nodes(len(pairs))
        network.add(groups, nodes.units[pairs % inputs.problem.num_units], 1)
        head[needs_group] = groups[which]
        self._task, self._unit, self._direct = task, unit, network.add(task, head, 1, cost=cost[is_new])

    def used(self) -> tuple[Integers, Integers] | None:
        """The tasks and units of the new options. None if some had to be detached: then route again."""
        network, inputs = self._network, self._inputs
        task = self._hub_task[network.carries(self._inflow) > 0]
        task = task[np.argsort(inputs.slot[task], kind="stable")]
        unit = np.repeat(self._hub_unit, network.carries(self._outflow))
        failed = _deal(inputs, task, unit) if len(task) else []
        if failed:
            self._detach(task[failed], unit[failed])
            return None
        is_direct = network.carries(self._direct) > 0
        return np.append(task, self._task[is_direct]), np.append(unit, self._unit[is_direct])

    def _detach(self, task: Integers, unit: Integers) -> None:
        """Owners as long as that takes no more arcs than detaching units has, or is about to."""
        inputs, detached = self._inputs, self._detached
        tasks = detached.task | np.isin(inputs.owner, inputs.owner[task])
        units = detached.unit.copy()
        units[unit] = True
        if tasks.sum() * len(units) <= units.sum() * len(tasks):
            detached.task[:] = tasks
        else:
            detached.unit[:] = units


def _deal(inputs: DiagnosisInput, task: Integers, unit: Integers) -> list[int]:
    """Swap `unit` about within each slot until each is new to its task. Returns the places that fail."""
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
