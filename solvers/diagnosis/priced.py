"""Every change that a repair may make, as a priced arc beside the arcs of the plan.

A full plan in this network is a repair, and its cost is the repair's price. Below the price, each change
costs a little more, so that among the cheapest repairs the one with the fewest changes wins.
"""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.diagnosis.case import Case
from solvers.diagnosis.hubs import Detached, NewOptionArcs
from solvers.diagnosis.network import Network
from solvers.diagnosis.prices import Prices
from solvers.diagnosis.routing import FAR, route
from solvers.flow.measures import loads_of, minimums_of, pool_loads_of
from solvers.flow.problem import NONE, FlowProblem
from solvers.search import TooLargeError


@dataclass(frozen=True, eq=False)
class Repair:
    """Changes after which a full plan exists."""

    seats: Integers  # to add to each unit
    pool_seats: Integers
    lowered: Integers  # by how much each unit's minimum comes down
    unpinned: Integers  # tasks
    unforbidden: Integers  # options
    released: Integers  # options
    admitted: Integers  # options beyond max_worst that are brought within it
    new_task: Integers
    new_unit: Integers
    max_worst: int | None = None  # the new limit, if it is raised

    @classmethod
    def of_limit(cls, problem: FlowProblem, max_worst: int) -> "Repair":
        """The repair that changes nothing else."""
        units, pools, none = (np.zeros(size, np.int64) for size in (problem.num_units, problem.num_pools, 0))
        return cls(units, pools, units, none, none, none, none, none, none, max_worst)

    def price(self, prices: Prices) -> int | None:
        """None if it makes a change that is ruled out."""
        parts = [
            (prices.seat, int(self.seats.sum()) + int(self.pool_seats.sum())),
            (prices.minimum, sum(self.lowered[self.lowered > 0].tolist())),
            (prices.rule, len(self.unpinned) + len(self.unforbidden)),
            (prices.release, len(self.released)),
            (prices.option, len(self.admitted) + len(self.new_task)),
            (prices.limit, int(self.max_worst is not None)),
        ]
        if any(price is None and number for price, number in parts):
            return None
        return sum((price or 0) * number for price, number in parts)


@dataclass(frozen=True, eq=False)
class Terms:
    """What a repair starts from and must keep to. `option` is within the limits, and uses no shut unit."""

    option: Indices
    minimum: Integers  # for each unit
    is_shut: Mask  # for each unit: it stays empty
    is_settled: bool = False  # placed tasks stay where they are, which makes for few arcs


def cheapest_repair(case: Case, prices: Prices, detached: Detached, terms: Terms) -> Repair | None:
    while True:
        priced = PricedNetwork(case, prices, detached, terms)
        if not route(priced.network.graph, priced.network.arcs.cost):
            return None
        if repair := priced.repair():
            return repair


class PricedNetwork:
    def __init__(self, case: Case, prices: Prices, detached: Detached, terms: Terms) -> None:
        problem, is_shut = case.problem, terms.is_shut
        self._case, self._prices = case, prices
        minimum = np.minimum(terms.minimum, problem.num_tasks + 1)  # the rest of it goes in every repair
        maximum = np.where(is_shut, 0, problem.max_capacity)
        self.network = Network(case.nodes, terms.option, minimum, maximum, is_settled=terms.is_settled)
        self.weight = self._weight(minimum)
        self._add_seats(minimum, is_shut)
        self._add_options()
        self._new = self._add_new_options(detached)

    def _weight(self, minimum: Integers) -> int:
        """What a price is multiplied by: more than all tie-breaks together, if the numbers leave room."""
        problem = self._case.problem
        longest_path = 4 * (self._prices.dearest + 1) * (problem.num_tasks + problem.num_units + 2)
        if longest_path >= FAR // 4:
            raise TooLargeError("The prices are too far apart for exact arithmetic.")
        weight = 8 * problem.num_tasks + int(minimum.sum()) + 1
        return weight if longest_path * weight < FAR // 4 else 1

    def _cost(self, price: int | None) -> int:
        return 0 if price is None else price * self.weight + (self.weight > 1)

    def _add_seats(self, minimum: Integers, is_shut: Mask) -> None:
        network, nodes, prices = self.network, self.network.nodes, self._prices
        if prices.seat is not None:
            room = np.where(is_shut, 0, self._case.room_to_grow)
            network.add(nodes.units, nodes.parents, room, cost=self._cost(prices.seat))
            network.add(nodes.pools, nodes.sink, nodes.problem.num_tasks, cost=self._cost(prices.seat))
        if prices.minimum is not None:
            has = minimum > 0
            network.add(nodes.parents[has], nodes.units[has], minimum[has], cost=self._cost(prices.minimum))

    def _add_options(self) -> None:
        """An arc for each shut option, at the price of all that shuts it, and one past each group."""
        case, network, prices = self._case, self.network, self._prices
        problem, nodes = case.problem, network.nodes
        locks = (
            (problem.is_forbidden, prices.rule),
            (case.is_off_pin, prices.rule),
            (case.is_over_limit, prices.option if case.can_allow else None),
        )
        can_open = np.ones(problem.num_options, np.bool_)
        for is_locked, price in locks:
            if price is None:
                can_open &= ~is_locked

        def cost(options: Integers) -> Integers:
            return np.sum([is_locked[options] * self._cost(price) for is_locked, price in locks], axis=0)

        self._opened = opened = np.flatnonzero(can_open & ~problem.is_usable)
        self._opened_arcs = network.add(
            problem.option_task[opened], nodes.heads[opened], 1, cost=cost(opened)
        )
        self._released = released = np.flatnonzero(
            can_open & case.is_releasable & (prices.release is not None)
        )
        tasks, units = problem.option_task[released], nodes.units[problem.option_unit[released]]
        self._released_arcs = network.add(tasks, units, 1, cost=cost(released) + self._cost(prices.release))
        self._dropped = np.flatnonzero(
            (problem.pin != NONE) & case.has_usable_penalty & (prices.rule is not None)
        )
        self._dropped_arcs = network.add(self._dropped, nodes.sink, 1, cost=self._cost(prices.rule))

    def _add_new_options(self, detached: Detached) -> NewOptionArcs | None:
        case, prices = self._case, self._prices
        if prices.option is None or not case.can_allow:
            return None
        is_pinned = case.problem.pin != NONE
        tasks = np.flatnonzero(~is_pinned | (prices.rule is not None))
        unlisted = self._cost(prices.option) + (self.weight > 1)  # a listed option is the better of two
        cost = unlisted + is_pinned[tasks] * self._cost(prices.rule)
        return NewOptionArcs(case, self.network, detached, tasks, cost)

    def repair(self) -> Repair | None:
        """The changes that the routed flow makes. None if the hubs hid a fault, which is now mended."""
        case, network, problem = self._case, self.network, self._case.problem
        new = self._new.used() if self._new else (np.zeros(0, np.int64), np.zeros(0, np.int64))
        if new is None:
            return None
        new_task, new_unit = new
        released = self._released[network.carries(self._released_arcs) > 0]
        changed = np.append(self._opened[network.carries(self._opened_arcs) > 0], released)
        load = loads_of(problem, np.append(network.plan(), changed))
        load += np.bincount(new_unit, minlength=problem.num_units)
        unpinned = [
            problem.option_task[changed[case.is_off_pin[changed]]],
            new_task[problem.pin[new_task] != NONE],
            self._dropped[network.carries(self._dropped_arcs) > 0],
        ]
        return Repair(
            seats=np.maximum(load - problem.max_capacity, 0),
            pool_seats=np.maximum(pool_loads_of(problem, load) - problem.pool_capacity, 0),
            lowered=np.maximum(minimums_of(problem, load) - load, 0),
            unpinned=np.concatenate(unpinned),
            unforbidden=changed[problem.is_forbidden[changed]],
            released=released,
            admitted=changed[case.is_over_limit[changed]],
            new_task=new_task,
            new_unit=new_unit,
        )
