"""A problem as arcs: task -> group -> tariff -> unit -> pool -> sink, each middle layer where it applies.

A tariff gathers the options of one unit that have one cost, so that the search asks how many of them are
used and not which. The arc out of a unit carries its overload costs.
"""

import numpy as np

from solvers.arrays import Indices, Integers
from solvers.flow.measures import seat_costs
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.result import REJECTED
from solvers.pareto.residual import ARC, Graph, make_graph


class Network:
    """The arcs in layers. Only the first layer, of options and rejections, gives a node several ways on."""

    def __init__(self, problem: FlowProblem) -> None:
        self._layers: list[np.ndarray] = []
        self._costs: list[Integers] = []
        self._num_steps = 0
        self.num_nodes = problem.num_tasks
        options = np.flatnonzero(problem.is_usable)
        first_unit = self._add_nodes(problem.num_units)
        heads, costs = self._route(problem, options, first_unit)
        first_pool = self._add_nodes(problem.num_pools)
        sink = self._add_nodes(1)
        self._add_choices(problem, options, heads, costs, sink)
        exits = np.where(problem.unit_pool == NONE, sink, first_pool + problem.unit_pool)
        units = self._add_units(problem, options, first_unit, exits)
        members = np.bincount(problem.unit_pool + 1, units["upper"], problem.num_pools + 1)[1:].astype(
            np.int64
        )
        self._add_arcs(
            first_pool + np.arange(problem.num_pools), sink, np.minimum(members, problem.pool_capacity)
        )
        self.step_cost = np.concatenate(self._costs)
        self.is_border = self.step_cost > 0
        closable = units[units["quorum"] > 0]
        closable = closable[closable["upper"] > 0]
        self.is_border[closable["step"]] = True
        self.is_border[closable["step"] + np.minimum(closable["quorum"], closable["upper"]) - 1] = True
        self._arcs = np.concatenate(self._layers)

    def graph(self, option: Indices, weights: tuple[int, int]) -> Graph:
        """The residual graph of a plan, not yet priced."""
        arcs, inflow, start = self._arcs.view(np.uint8).copy().view(ARC), np.zeros(self.num_nodes), 0
        for layer in self._layers:
            flow = inflow[layer["tail"]] if start else option[layer["task"]] == layer["option"]
            arcs["flow"][start : start + len(layer)] = flow
            inflow += np.bincount(layer["head"], flow, self.num_nodes)
            start += len(layer)
        return make_graph(arcs, np.zeros(self.num_nodes, np.int64), self.step_cost, self.is_border, weights)

    def _add_nodes(self, count: int) -> int:
        self.num_nodes += count
        return self.num_nodes - count

    def _add_arcs(
        self, tails: np.ndarray, heads: np.ndarray | int, upper: Integers, steps: Integers | None = None
    ) -> np.ndarray:
        """A layer. `steps` holds the cost of each of the `upper` steps of each arc in turn."""
        arcs = np.zeros(len(tails), ARC)
        arcs["tail"], arcs["head"], arcs["upper"], arcs["task"] = tails, heads, upper, NONE
        arcs["step"] = self._num_steps + np.cumsum(upper) - upper
        self._costs.append(np.zeros(upper.sum(), np.int64) if steps is None else steps)
        self._num_steps += len(self._costs[-1])
        self._layers.append(arcs)
        return arcs

    def _route(self, problem: FlowProblem, options: Integers, first_unit: int) -> tuple[Integers, Integers]:
        """Add the groups and tariffs. Returns the node that each option leads to, and the cost left on it."""
        heads, costs = (
            first_unit + problem.option_unit[options].astype(np.int64),
            problem.option_cost[options],
        )
        groups = problem.option_group[options]
        is_grouped = (groups != NONE) & (np.bincount(groups + 1)[groups + 1] > 1)
        _, member, group = np.unique(groups[is_grouped], return_index=True, return_inverse=True)
        group_cost = costs[is_grouped][member]
        np.minimum.at(group_cost, group, costs[is_grouped])
        tails = self._add_nodes(len(member)) + np.arange(len(member))
        entries = np.concatenate([heads[is_grouped][member], heads[~is_grouped]])
        entry_costs = np.concatenate([group_cost, costs[~is_grouped]])
        self._add_tariffs(
            entries, entry_costs, np.minimum(problem.max_capacity, problem.num_tasks), first_unit
        )
        self._add_arcs(tails, entries[: len(tails)], np.ones_like(tails), entry_costs[: len(tails)])
        self._layers.reverse()  # groups come before tariffs
        heads[is_grouped], heads[~is_grouped] = tails[group], entries[len(tails) :]
        costs[is_grouped] -= group_cost[group]
        costs[~is_grouped] = entry_costs[len(tails) :]
        return heads, costs

    def _add_tariffs(self, heads: Integers, costs: Integers, room: Integers, first_unit: int) -> None:
        """Lead the entries that share a unit and a cost to a new node, and move the cost behind it."""
        shared = np.flatnonzero((costs > 0) & (room[heads - first_unit] > 1))
        values, value = np.unique(costs[shared], return_inverse=True)
        _, tariff, size = np.unique(
            heads[shared] * len(values) + value, return_inverse=True, return_counts=True
        )
        shared, tariff = shared[size[tariff] > 1], tariff[size[tariff] > 1]
        _, member, tariff, size = np.unique(
            tariff, return_index=True, return_inverse=True, return_counts=True
        )
        tails = self._add_nodes(len(size)) + np.arange(len(size))
        self._add_arcs(tails, heads[shared[member]], size, np.repeat(costs[shared[member]], size))
        heads[shared], costs[shared] = tails[tariff], 0

    def _add_choices(
        self, problem: FlowProblem, options: Integers, heads: Integers, costs: Integers, sink: int
    ) -> None:
        rejectable = np.flatnonzero(problem.is_rejectable)
        tasks = np.concatenate([problem.option_task[options], rejectable])
        heads = np.concatenate([heads, np.full_like(rejectable, sink)])
        arcs = self._add_arcs(tasks, heads, np.ones_like(tasks), np.append(costs, np.zeros_like(rejectable)))
        arcs["task"], arcs["option"] = tasks, np.append(options, np.full_like(rejectable, REJECTED))
        arcs["dissatisfaction"] = np.append(problem.dissatisfaction[options], problem.penalty[rejectable])
        self._layers.insert(0, self._layers.pop())

    def _add_units(
        self, problem: FlowProblem, options: Integers, first_unit: int, exits: Integers
    ) -> np.ndarray:
        upper = np.minimum(
            problem.max_capacity, np.bincount(problem.option_unit[options], None, problem.num_units)
        )
        arcs = self._add_arcs(
            first_unit + np.arange(problem.num_units), exits, upper, seat_costs(problem, upper)
        )
        least = np.minimum(problem.min_load, upper + 1)
        arcs["lower"] = np.where(problem.can_close, 0, least)
        arcs["quorum"] = np.where(problem.can_close & (least > 1), least, 0)
        return arcs
