"""The network as an integer model, with a variable for whether each unit that can close is open.

Each arc into such a unit needs it open. That makes the linear relaxation far tighter than a flow's.
"""

from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from solvers.arrays import Integers
from solvers.flow.closing.state import CLOSED, OPEN, UNDECIDED, Decisions
from solvers.flow.engine import Engine
from solvers.flow.measures import closable, overload_cost
from solvers.flow.weights import Weights

_sum = cp_model.LinearExpr.sum


class ClosingModel:
    def __init__(self, engine: Engine, is_partial: bool) -> None:
        self._engine, self._is_partial = engine, is_partial
        face = engine.open(engine.build(is_partial), is_partial=is_partial)
        self._network, self._criteria = face.network, face.criteria
        arcs, links = face.network.arcs, face.network.links
        self.level = face.criteria.level.of(arcs.choice)
        self.model = cp_model.CpModel()
        self._takes = [self.model.new_bool_var("") for _ in range(len(arcs.head))]
        self._carries = [self.model.new_int_var(0, capacity, "") for capacity in links.capacity.tolist()]
        self._is_open: dict[int, cp_model.IntVar] = {}
        self._shortfalls: list[cp_model.IntVar] = []
        for start, end, supply in zip(arcs.start[:-1], arcs.start[1:], arcs.supply.tolist(), strict=True):
            self.model.add(_sum(self._takes[start:end]) == supply)
        self._add_hubs()

    def criterion(self, weights: Weights) -> tuple[Any, int]:
        """A linear form, and the constant that makes it the criterion."""
        costs, engine = self._criteria.costs(self._network, weights), self._engine
        amounts = np.concatenate([*costs, np.full(len(self._shortfalls), weights.shortfall, np.int64)])
        variables, used = [*self._takes, *self._carries, *self._shortfalls], np.flatnonzero(amounts)
        form = cp_model.LinearExpr.weighted_sum([variables[index] for index in used], amounts[used].tolist())
        if self._is_partial:
            return form, weights.shortfall * sum(engine.min_load.tolist())
        return form, weights.cost * overload_cost(engine.problem, engine.min_load)

    def fits(self, weights: Weights) -> bool:
        """Whether every value of the criterion is exact in the floats that CP-SAT reports and compares."""
        costs = self._criteria.costs(self._network, weights)
        return bool(
            costs.arc.sum(dtype=float) + np.abs(costs.link) @ self._network.links.capacity.astype(float)
            < 2**52
        )

    def forbid(self, model: cp_model.CpModel, arcs: Integers) -> None:
        model.add_bool_and([~self._takes[arc] for arc in arcs])

    def decisions(self, solver: cp_model.CpSolver) -> Decisions:
        decisions = np.full(self._engine.problem.num_units, UNDECIDED, np.int8)
        for unit, is_open in self._is_open.items():
            decisions[unit] = OPEN if solver.value(is_open) else CLOSED
        return decisions

    def _add_hubs(self) -> None:
        network, problem = self._network, self._engine.problem
        into: list[list[cp_model.IntVar]] = [[] for _ in network.inflow]
        out_of: list[list[cp_model.IntVar]] = [[] for _ in network.inflow]
        heads = [*network.arcs.head.tolist(), *network.links.head.tolist()]
        for head, variable in zip(heads, [*self._takes, *self._carries], strict=True):
            into[head].append(variable)
        for tail, variable in zip(network.links.tail.tolist(), self._carries, strict=True):
            out_of[tail].append(variable)
        for hub, inflow in enumerate(network.inflow.tolist()):
            if hub != network.sink:
                self.model.add(_sum(out_of[hub]) - _sum(into[hub]) == inflow)
        for unit in np.flatnonzero(closable(problem)).tolist():
            self._add_closable(unit, into[unit], _sum(out_of[unit]))

    def _add_closable(self, unit: int, entrants: list[cp_model.IntVar], load: Any) -> None:
        model, least = self.model, int(self._engine.problem.min_load[unit])
        is_open = self._is_open[unit] = model.new_bool_var("")
        for entrant in entrants:
            model.add_implication(entrant, is_open)
        model.add(load <= min(int(self._engine.max_load[unit]), len(entrants)) * is_open)
        if self._is_partial:
            self._shortfalls.append(model.new_int_var(0, least, ""))
            load += self._shortfalls[-1]
        model.add(load >= least * is_open)
