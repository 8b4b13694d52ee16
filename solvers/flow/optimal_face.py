"""Lexicographic stages without large weights: each works on the optimal face of those before it.

The optimal face is the set of optimal plans. By complementary slackness, they are the plans that agree with
the last stage's potentials. So an arc whose reduced cost is not 0 keeps its flow for good, and is removed.
"""

import copy
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from solvers.arrays import Indices, Integers, Mask
from solvers.flow.cycles import keep_cycles
from solvers.flow.network import ChoiceArcs, ChoiceNetwork, SeatArcs, Sources
from solvers.flow.result import Prices
from solvers.flow.scaling import Progress, Scaling
from solvers.flow.slackness import Flow, new_flow, restore_slackness
from solvers.flow.weights import Costs, Criteria, Weights
from solvers.kernel import noalloc_kernel

Signs = NDArray[np.int8]
"""The sign of each arc's reduced cost: 1 if it is ruled out, 0 if it stays, -1 if it is taken for good."""


class OptimalFace:
    """The plans still in question, and one of them once `find_feasible_flow` or `minimise` has succeeded."""

    def __init__(
        self,
        sources: Sources,
        criteria: Criteria,
        network: ChoiceNetwork,
        progress: Progress,
        is_taken: Mask | None,
    ) -> None:
        self.sources, self.criteria, self._progress = sources, criteria, progress
        self.source_task = sources.first_task[:-1]  # the first task of each of the network's sources
        self._enter(network, is_taken)

    def _enter(self, network: ChoiceNetwork, is_taken: Mask | None) -> None:
        self.network, self.flow = network, new_flow(network, is_taken)
        self._scaling = Scaling(network, self._progress)
        self._minimised: Costs | None = None
        self._is_narrow = False

    @property
    def choices(self) -> Indices:
        """The choices that the present plan makes."""
        taken = self.network.arcs.choice[self.flow.is_taken]
        return np.concatenate([self.network.fixed, taken]) if len(self.network.fixed) else taken

    def plan(self) -> Indices:
        """The present plan: each task's option, REJECTED, UNFILLED or BLOCKED."""
        return self.sources.plan_of(self.choices)

    @property
    def lacks_arcs(self) -> Mask:
        """The sources that have fewer arcs than they must take."""
        return np.diff(self.network.arcs.start) < self.network.arcs.supply

    def find_feasible_flow(self) -> Prices | None:
        """Find some plan. If there is none, return prices of 0 and 1 or -1 that prove so."""
        if (lacks_arcs := self.lacks_arcs).any():
            self.flow.max_taken[:] = lacks_arcs
        elif self._scaling.rounds.find_feasible_flow(self.flow):
            return None
        return self.prices(with_tasks=True)

    def minimise(self, weights: Weights, start: Integers | None = None) -> Prices | None:
        """Find the best plan, and prices that prove it. None if the face is empty.

        A criterion that is 0 for all plans changes nothing, so a plan must have been found before it.
        """
        if not self.criteria.is_relevant(self.network, weights):
            return self._as_prices(np.zeros_like(self.flow.potential), None)
        self.hold()
        if not self.minimise_costs(self.criteria.costs(self.network, weights), start):
            return None
        return self.prices(with_tasks=self.sources.problem.num_groups > 0)

    def minimise_costs(self, costs: Costs, start: Integers | None = None) -> bool:
        """Find the flow of least cost on `network`, after `hold` or `narrow`. False if there is none."""
        self._progress.repeat()
        self.flow.potential[:] = 0 if start is None or len(start) != self.network.num_nodes else start
        is_found = self._scaling.minimise(costs, self.flow)
        self._minimised = costs if is_found else None
        return is_found

    def reopen(self) -> None:
        """Keep the plan of the last `minimise`, but do not hold later stages to its optimum."""
        self._minimised = None

    def drop_levels(self, lowest: int, highest: int, tier: int | None) -> None:
        """Remove a tier's arcs with a dissatisfaction in this range. The plan holds none of them."""
        if lowest > highest:
            return
        self.hold()
        level = self.criteria.level_in(tier).of(self.network.arcs.choice)
        if (is_dropped := (lowest <= level) & (level <= highest)).any():
            self._enter(*_remove(self.network, is_dropped.view(np.int8), self.flow.is_taken))

    def without(self, is_dropped: Mask | Signs, is_taken: Mask) -> "OptimalFace":
        """A new face that lacks some arcs of this one, and starts from those others that are taken."""
        network, is_taken = _remove(self.network, is_dropped.view(np.int8), is_taken)
        return OptimalFace(self.sources, self.criteria, network, self._progress, is_taken)

    def hold(self) -> None:
        """Remove from `network` the arcs that the last stage has ruled in or out."""
        if self._minimised is not None:
            self._enter(*_keep_tight(self.network, self._minimised, self.flow))

    def narrow(self) -> None:
        """Keep only the arcs, sources and nodes in which plans differ. `prices` is of no use afterwards."""
        self.hold()
        if not self._is_narrow:
            self._carry()
            network, is_taken, kept = keep_cycles(self.network, self.flow)
            self.source_task = self.source_task[kept]
            self.reshape(network, is_taken)

    def fix(self, signs: Signs) -> None:
        """Make some taken arcs final (-1) and rule out some others (1), and `narrow` what is left."""
        assert self._minimised is None and not (signs == np.where(self.flow.is_taken, 1, -1)).any()
        self._enter(*_remove(self.network, signs.astype(np.int8), self.flow.is_taken))
        self.narrow()

    def reshape(self, network: ChoiceNetwork, is_taken: Mask) -> None:
        """Go on with a narrow network of the same plans."""
        self._enter(network, is_taken)
        self._carry()
        self._is_narrow = True

    def copy(self) -> "OptimalFace":
        """A narrow face of the same plans, with a flow of its own."""
        self.narrow()
        other = copy.copy(self)
        other.reshape(self.network, self.flow.is_taken.copy())
        return other

    def _carry(self) -> None:
        """Work out the flow on the seat arcs from the choices taken."""
        network, flow = self.network, self.flow
        flow.potential[:] = 0
        flow.load[:] = np.bincount(network.arcs.head[flow.is_taken], minlength=network.num_nodes)
        costs = Costs(np.zeros(len(flow.is_taken), np.int64), np.zeros_like(flow.carried))
        excess = restore_slackness(network, costs, 0, flow)
        assert excess == 0, "the choices are those of a plan"

    def prices(self, with_tasks: bool) -> Prices:
        """Read the flow's potentials as the prices of a result."""
        task = self.sources.for_each_task(_compact(self.flow.max_taken)) if with_tasks else None
        return self._as_prices(self.flow.potential, task)

    def _as_prices(self, potential: Integers, task_potential: Integers | None) -> Prices:
        unit, pool = np.split(potential[: self.network.sink].copy(), [self.sources.problem.num_units])
        person, people = None, self.criteria.leaving.people
        if len(people):
            person = np.zeros(self.sources.problem.num_people, np.int64)
            person[people] = potential[self.sources.num_nodes :]
        return Prices(unit, pool, task_potential, None if person is None else _compact(person))


def _compact(potential: Integers) -> np.ndarray:
    """Store tiny potentials in a byte each, since `leximin` keeps a set for each of its levels."""
    return potential.astype(np.int8) if np.abs(potential).max(initial=0) < 128 else potential


def _keep_tight(network: ChoiceNetwork, costs: Costs, flow: Flow) -> tuple[ChoiceNetwork, Mask]:
    """Remove the arcs whose reduced cost is not 0. Also return which of the others the flow takes."""
    signs = np.empty(len(costs.arc), np.int8)
    _reduced_cost_signs(network.arcs, costs.arc, flow.potential, flow.max_taken, signs)
    network, is_taken = _remove(network, signs, flow.is_taken)
    seats = network.seats
    reduced_cost = costs.seat + flow.potential[seats.head] - flow.potential[seats.tail]
    full, tight = np.flatnonzero(reduced_cost < 0), np.flatnonzero(reduced_cost == 0)
    np.subtract.at(network.inflow, seats.tail[full], seats.capacity[full])
    np.add.at(network.inflow, seats.head[full], seats.capacity[full])
    return replace(network, seats=SeatArcs._make(column[tight] for column in seats)), is_taken


def _remove(network: ChoiceNetwork, signs: Signs, is_taken: Mask) -> tuple[ChoiceNetwork, Mask]:
    old = network.arcs
    size = len(signs) - np.count_nonzero(signs)
    # One extra place lets the kernel write each arc before it knows whether to keep it.
    head, choice = np.empty(size + 1, np.uint32), np.empty(size + 1, np.int32)
    arcs = ChoiceArcs(np.zeros_like(old.start), old.supply.copy(), head, choice)
    still_taken, inflow = np.empty(size + 1, np.bool_), network.inflow.copy()
    _copy_kept(old, signs, is_taken, arcs, still_taken, inflow)
    fixed: Indices = np.concatenate([network.fixed, old.choice[signs < 0]])
    arcs = arcs._replace(head=arcs.head[:size], choice=arcs.choice[:size])
    return replace(network, arcs=arcs, inflow=inflow, fixed=fixed), still_taken[:size]


@noalloc_kernel
def _reduced_cost_signs(
    arcs: ChoiceArcs, cost: Integers, potential: Integers, max_taken: Integers, signs: Signs
) -> None:
    for source in range(len(arcs.supply)):
        for index in range(arcs.start[source], arcs.start[source + 1]):
            arc = np.uint64(index)
            reduced_cost = cost[arc] + potential[arcs.head[arc]] - max_taken[source]
            signs[arc] = (reduced_cost > 0) - (reduced_cost < 0)


@noalloc_kernel
def _copy_kept(
    old: ChoiceArcs, signs: Signs, is_taken: Mask, new: ChoiceArcs, still_taken: Mask, inflow: Integers
) -> None:
    count = 0
    for source in range(len(old.supply)):
        for index in range(old.start[source], old.start[source + 1]):
            arc, place = np.uint64(index), np.uint64(count)
            new.head[place], new.choice[place] = old.head[arc], old.choice[arc]
            still_taken[place] = is_taken[arc]
            count += signs[arc] == 0
            if signs[arc] < 0:
                new.supply[source] -= 1
                inflow[old.head[arc]] += 1
        new.start[source + 1] = count
