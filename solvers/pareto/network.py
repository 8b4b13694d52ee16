"""The network of the Pareto search: task -> group -> cost class -> unit -> pool -> sink.

Each middle layer is there only where it applies. A cost class gathers the options of one unit that have one
cost, so that the search asks how many of them are used and not which. A unit's arc has its overload costs.
"""

import numpy as np

from solvers.arrays import Indices, Integers
from solvers.flow.measures import seat_costs
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.result import REJECTED
from solvers.pareto.residual import ARC, PairedGraph, make_graph


class SpendingNetwork:
    """A problem's arcs, in layers. Only a task has several arcs out, so its options fix the whole flow."""

    def __init__(self, problem: FlowProblem) -> None:
        self._layers: list[np.ndarray] = []
        self._costs: list[Integers] = []
        self._num_steps = 0
        self.num_nodes = problem.num_tasks
        options = np.flatnonzero(problem.is_usable)
        self._units = self._add_nodes(problem.num_units)
        heads, costs = self._add_middle_layers(problem, options)
        pools, sink = self._add_nodes(problem.num_pools), self._add_nodes(1)[0]
        self._add_choices(problem, options, heads, costs, sink)
        units = self._add_units(problem, options, np.append(pools, sink)[problem.unit_pool])
        seats = np.bincount(problem.unit_pool + 1, units["upper"], problem.num_pools + 1)[1:].astype(np.int64)
        self._add_arcs(pools, sink, np.minimum(seats, problem.pool_capacity))
        self.step_cost = np.concatenate(self._costs)
        self.is_breakpoint = self.step_cost > 0
        closable = units[(units["min_if_open"] > 0) & (units["upper"] > 0)]
        self.is_breakpoint[closable["step"]] = True
        least = np.minimum(closable["min_if_open"], closable["upper"])
        self.is_breakpoint[closable["step"] + least - 1] = True
        self._arcs = np.concatenate(self._layers)

    def graph(self, option: Indices, weights: tuple[int, int]) -> PairedGraph:
        """Build the residual graph of a plan, with all potentials at zero."""
        arcs, inflow, start = self._arcs.view(np.uint8).copy().view(ARC), np.zeros(self.num_nodes), 0
        for layer in self._layers:
            flow = inflow[layer["tail"]] if start else option[layer["task"]] == layer["option"]
            arcs["flow"][start : start + len(layer)] = flow
            inflow += np.bincount(layer["head"], flow, self.num_nodes)
            start += len(layer)
        return make_graph(arcs, np.zeros_like(inflow, np.int64), self.step_cost, self.is_breakpoint, weights)

    def _add_nodes(self, count: int) -> Integers:
        self.num_nodes += count
        return np.arange(self.num_nodes - count, self.num_nodes)

    def _add_arcs(
        self, tails: np.ndarray, heads: np.ndarray | int, upper: Integers, steps: Integers | None = None
    ) -> np.ndarray:
        """Add a layer. `steps` holds the cost of each of the `upper` steps of each arc in turn."""
        arcs = np.zeros(len(tails), ARC)
        arcs["tail"], arcs["head"], arcs["upper"], arcs["task"] = tails, heads, upper, NONE
        arcs["step"] = self._num_steps + np.cumsum(upper) - upper
        self._costs.append(np.zeros(upper.sum(), np.int64) if steps is None else steps)
        self._num_steps += len(self._costs[-1])
        self._layers.append(arcs)
        return arcs

    def _add_middle_layers(self, problem: FlowProblem, options: Integers) -> tuple[Integers, Integers]:
        """Add the groups and cost classes. Returns the node that each option leads to, and its cost left."""
        heads = self._units[problem.option_unit[options]]
        costs, groups = problem.option_cost[options], problem.option_group[options]
        is_grouped = (groups != NONE) & (np.bincount(groups + 1)[groups + 1] > 1)
        _, member, group = np.unique(groups[is_grouped], return_index=True, return_inverse=True)
        group_cost = costs[is_grouped][member]
        np.minimum.at(group_cost, group, costs[is_grouped])
        tails = self._add_nodes(len(member))
        entries = np.concatenate([heads[is_grouped][member], heads[~is_grouped]])
        entry_costs = np.concatenate([group_cost, costs[~is_grouped]])
        self._add_cost_classes(problem, entries, entry_costs)
        self._add_arcs(tails, entries[: len(tails)], np.ones_like(tails), entry_costs[: len(tails)])
        self._layers.reverse()  # groups come before cost classes
        heads[is_grouped], heads[~is_grouped] = tails[group], entries[len(tails) :]
        costs[is_grouped] -= group_cost[group]
        costs[~is_grouped] = entry_costs[len(tails) :]
        return heads, costs

    def _add_cost_classes(self, problem: FlowProblem, heads: Integers, costs: Integers) -> None:
        """Lead the entries that share a unit and a cost to a new node, and move the cost behind it."""
        seats = np.minimum(problem.max_capacity, problem.num_tasks)
        shared = np.flatnonzero((costs > 0) & (seats[heads - problem.num_tasks] > 1))
        key = cost_classes(heads[shared], costs[shared])
        is_shared = np.bincount(key)[key] > 1
        shared, key = shared[is_shared], key[is_shared]
        _, member, number, size = np.unique(key, return_index=True, return_inverse=True, return_counts=True)
        tails = self._add_nodes(len(size))
        self._add_arcs(tails, heads[shared[member]], size, np.repeat(costs[shared[member]], size))
        heads[shared], costs[shared] = tails[number], 0

    def _add_choices(
        self, problem: FlowProblem, options: Integers, heads: Integers, costs: Integers, sink: int
    ) -> None:
        """Add the first layer: an arc for each option, and one to the sink for each rejection."""
        rejectable = np.flatnonzero(problem.is_rejectable)
        tasks = np.concatenate([problem.option_task[options], rejectable])
        heads = np.concatenate([heads, np.full_like(rejectable, sink)])
        arcs = self._add_arcs(tasks, heads, np.ones_like(tasks), np.append(costs, np.zeros_like(rejectable)))
        arcs["task"], arcs["option"] = tasks, np.append(options, np.full_like(rejectable, REJECTED))
        arcs["dissatisfaction"] = np.append(problem.dissatisfaction[options], problem.penalty[rejectable])
        self._layers.insert(0, self._layers.pop())

    def _add_units(self, problem: FlowProblem, options: Integers, exits: Integers) -> np.ndarray:
        wanted = np.bincount(problem.option_unit[options], minlength=problem.num_units)
        upper = np.minimum(problem.max_capacity, wanted)
        arcs = self._add_arcs(self._units, exits, upper, seat_costs(problem, upper))
        least = np.minimum(problem.min_load, upper + 1)
        arcs["lower"] = np.where(problem.can_close, 0, least)
        arcs["min_if_open"] = np.where(problem.can_close & (least > 1), least, 0)
        return arcs


def cost_classes(unit: np.ndarray, cost: Integers) -> Integers:
    """Number the distinct pairs of unit and cost from 0, in rising order, and give each option's number."""
    values, value = np.unique(cost, return_inverse=True)
    return np.unique(unit.astype(np.int64) * len(values) + value, return_inverse=True)[1]
