"""The cheapest set of changes after which a full plan exists, and the least `max_worst` that works.

For one `max_worst` and one choice of closed units this is a minimum-cost flow. The limit is found by
bisection, since a higher one never makes a repair dearer, and the closures by an integer model.
"""

from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.diagnosis.inputs import DiagnosisInput, RepairCosts
from solvers.diagnosis.network import Network
from solvers.diagnosis.new_options import Detached, NewOptionArcs
from solvers.diagnosis.primal_dual import FAR, route
from solvers.flow.engine import Engine
from solvers.flow.measures import closable, loads_of, minimums_of, pool_loads_of
from solvers.flow.order import minimise_worst
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.result import BLOCKED
from solvers.search import Search, TooLargeError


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

    def cost(self, costs: RepairCosts) -> int | None:
        """None if it makes a change that is ruled out."""
        parts = [
            (costs.seat, int(self.seats.sum()) + int(self.pool_seats.sum())),
            (costs.minimum, sum(self.lowered[self.lowered > 0].tolist())),
            (costs.rule, len(self.unpinned) + len(self.unforbidden)),
            (costs.release, len(self.released)),
            (costs.option, len(self.admitted) + len(self.new_task)),
            (costs.limit, int(self.max_worst is not None)),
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


def cheapest_repair(
    inputs: DiagnosisInput, costs: RepairCosts, detached: Detached, terms: Terms
) -> Repair | None:
    while True:
        priced = PricedNetwork(inputs, costs, detached, terms)
        if not route(priced.network.graph, priced.network.arcs.cost):
            return None
        if repair := priced.repair():
            return repair


class PricedNetwork:
    def __init__(self, inputs: DiagnosisInput, costs: RepairCosts, detached: Detached, terms: Terms) -> None:
        problem, is_shut = inputs.problem, terms.is_shut
        self._inputs, self._costs = inputs, costs
        minimum = np.minimum(terms.minimum, problem.num_tasks + 1)  # the rest of it goes in every repair
        maximum = np.where(is_shut, 0, problem.max_capacity)
        self.network = Network(inputs.nodes, terms.option, minimum, maximum, is_settled=terms.is_settled)
        self.weight = self._weight(minimum)
        self._add_seats(minimum, is_shut)
        self._add_options()
        self._new = self._add_new_options(detached)

    def _weight(self, minimum: Integers) -> int:
        """What a price is multiplied by: more than all tie-breaks together, if the numbers leave room."""
        problem = self._inputs.problem
        longest_path = 4 * (self._costs.dearest + 1) * (problem.num_tasks + problem.num_units + 2)
        if longest_path >= FAR // 4:
            raise TooLargeError("The costs are too far apart for exact arithmetic.")
        weight = 8 * problem.num_tasks + int(minimum.sum()) + 1
        return weight if longest_path * weight < FAR // 4 else 1

    def _cost(self, price: int | None) -> int:
        return 0 if price is None else price * self.weight + (self.weight > 1)

    def _add_seats(self, minimum: Integers, is_shut: Mask) -> None:
        network, nodes, costs = self.network, self.network.nodes, self._costs
        if costs.seat is not None:
            room = np.where(is_shut, 0, self._inputs.room_to_grow)
            network.add(nodes.units, nodes.parents, room, cost=self._cost(costs.seat))
            network.add(nodes.pools, nodes.sink, nodes.problem.num_tasks, cost=self._cost(costs.seat))
        if costs.minimum is not None:
            has = minimum > 0
            network.add(nodes.parents[has], nodes.units[has], minimum[has], cost=self._cost(costs.minimum))

    def _add_options(self) -> None:
        """An arc for each shut option, at the price of all that shuts it, and one past each group."""
        inputs, network, costs = self._inputs, self.network, self._costs
        problem, nodes = inputs.problem, network.nodes
        locks = (
            (problem.is_forbidden, costs.rule),
            (inputs.is_off_pin, costs.rule),
            (inputs.is_over_limit, costs.option if inputs.can_allow else None),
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
            can_open & inputs.is_releasable & (costs.release is not None)
        )
        tasks, units = problem.option_task[released], nodes.units[problem.option_unit[released]]
        self._released_arcs = network.add(tasks, units, 1, cost=cost(released) + self._cost(costs.release))
        self._dropped = np.flatnonzero(
            (problem.pin != NONE) & inputs.has_usable_penalty & (costs.rule is not None)
        )
        self._dropped_arcs = network.add(self._dropped, nodes.sink, 1, cost=self._cost(costs.rule))

    def _add_new_options(self, detached: Detached) -> NewOptionArcs | None:
        inputs, costs = self._inputs, self._costs
        if costs.option is None or not inputs.can_allow:
            return None
        is_pinned = inputs.problem.pin != NONE
        tasks = np.flatnonzero(~is_pinned | (costs.rule is not None))
        unlisted = self._cost(costs.option) + (self.weight > 1)  # a listed option is the better of two
        cost = unlisted + is_pinned[tasks] * self._cost(costs.rule)
        return NewOptionArcs(inputs, self.network, detached, tasks, cost)

    def repair(self) -> Repair | None:
        """The changes that the routed flow makes. None if the hubs hid a fault, which is now mended."""
        inputs, network, problem = self._inputs, self.network, self._inputs.problem
        new = self._new.used() if self._new else (np.zeros(0, np.int64), np.zeros(0, np.int64))
        if new is None:
            return None
        new_task, new_unit = new
        released = self._released[network.carries(self._released_arcs) > 0]
        changed = np.append(self._opened[network.carries(self._opened_arcs) > 0], released)
        load = loads_of(problem, np.append(network.plan(), changed))
        load += np.bincount(new_unit, minlength=problem.num_units)
        unpinned = [
            problem.option_task[changed[inputs.is_off_pin[changed]]],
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
            admitted=changed[inputs.is_over_limit[changed]],
            new_task=new_task,
            new_unit=new_unit,
        )


@dataclass(frozen=True, eq=False)
class RepairResult:
    repair: Repair | None  # None if the changes that are allowed cannot do it
    least_max_worst: int | None  # that works with no other change; None if there is none
    is_proven: bool  # False if the choice of closed units was cut short: what is given works all the same


def find_repair(inputs: DiagnosisInput, option: Indices, costs: RepairCosts, search: Search) -> RepairResult:
    """`option` is a partial plan that places the most tasks. Raises `TooLargeError` for absurd costs."""
    finder = _Finder(inputs, option, search)
    may_rise = _has_higher_levels(inputs)
    least = finder.least_limit_alone() if may_rise else None
    best = least if costs.limit is not None else None
    if best is None or _floor(inputs, option, costs) <= (costs.limit or 0):
        best = _cheaper(finder.cheapest(inputs, costs), best, costs)
    if least is None and may_rise and costs.limit is not None:
        price = _price(best, costs)
        below = None if price is None else price - costs.limit
        if below is None or below > 0:
            best = finder.least_limit(_higher_levels(inputs), costs, below) or best
    return RepairResult(best, least.max_worst if least else None, finder.is_proven)


def _floor(inputs: DiagnosisInput, option: Indices, costs: RepairCosts) -> int:
    """No repair within the inputs's limit costs less, since one change places at most one more task."""
    has_rules = inputs.problem.is_forbidden.any() or (inputs.problem.pin != NONE).any()
    steps = [costs.seat, costs.option]
    steps += [costs.rule] * bool(has_rules) + [costs.release] * (not inputs.is_own_group.all())
    step = min((price for price in steps if price is not None), default=costs.dearest + 1)
    return int(np.count_nonzero(option == BLOCKED)) * step


def _price(repair: Repair | None, costs: RepairCosts) -> int | None:
    return None if repair is None else repair.cost(costs)


def _cheaper(first: Repair | None, second: Repair | None, costs: RepairCosts) -> Repair | None:
    """The first, on a tie."""
    priced = [(price, r) for r in (first, second) if r and (price := r.cost(costs)) is not None]
    return min(priced, key=lambda pair: pair[0])[1] if priced else None


def _has_higher_levels(inputs: DiagnosisInput) -> bool:
    problem = inputs.problem
    highest = max(problem.dissatisfaction.max(initial=0), problem.penalty.max(initial=0), inputs.least_new)
    return problem.max_worst is not None and bool(highest > problem.max_worst)


def _higher_levels(inputs: DiagnosisInput) -> Integers:
    """The values above `max_worst` at which a repair could become cheaper, in rising order."""
    problem = inputs.problem
    assert problem.max_worst is not None
    values = (problem.dissatisfaction, problem.penalty, np.array([inputs.least_new]))
    levels = np.sort(np.concatenate([part[part > problem.max_worst] for part in values]))
    return levels[np.diff(levels, prepend=-1) != 0]


class _Finder:
    def __init__(self, inputs: DiagnosisInput, option: Indices, search: Search) -> None:
        problem = inputs.problem
        self._inputs, self._option, self._search = inputs, option, search
        self._detached = Detached(
            np.zeros(problem.num_tasks, np.bool_), np.zeros(problem.num_units, np.bool_)
        )
        self._relaxed = np.where(problem.can_close, 0, problem.min_load)
        self._is_closable = closable(problem)
        self.is_proven = True

    def least_limit_alone(self) -> Repair | None:
        """The least level that needs no other change. The engine's leaves aside the units that can close."""
        fairest = minimise_worst(Engine(self._inputs.with_max_worst(None).problem, self._search), [])
        if fairest is None:
            return None
        if not self._is_closable.any():
            return Repair.of_limit(self._inputs.problem, fairest.plan.worst)
        levels = _higher_levels(self._inputs)
        levels = levels[levels >= fairest.plan.worst]
        finder = _Finder(self._inputs, fairest.plan.option, self._search)
        found = None
        for tried in (levels[:1], levels[1:]):  # the first is most often the answer
            if found is None and len(tried):
                found = finder.least_limit(tried, RepairCosts())
        self.is_proven &= finder.is_proven
        return found

    def least_limit(self, levels: Integers, costs: RepairCosts, below: int | None = None) -> Repair | None:
        """The cheapest repair at any level, if it costs less than `below`, with the least such level."""
        best = self.cheapest(self._inputs.with_max_worst(int(levels[-1])), costs)
        price = _price(best, costs)
        if best is None or price is None or (below is not None and price >= below):
            return None
        low, high = 0, len(levels) - 1
        while low < high:
            middle = (low + high) // 2
            found = self.cheapest(self._inputs.with_max_worst(int(levels[middle])), costs)
            if found is not None and _cheaper(found, best, costs) is found:
                best, high = found, middle
            else:
                low = middle + 1
        return replace(best, max_worst=int(levels[high]))

    def cheapest(self, inputs: DiagnosisInput, costs: RepairCosts) -> Repair | None:
        """With `max_worst` as the inputs has it."""
        self._search.on_progress("Looking for the cheapest repair", None)
        terms = Terms(self._option, self._relaxed, np.zeros_like(self._is_closable))
        if quick := self._without_moves(inputs, costs, terms):
            return quick
        relaxed = cheapest_repair(inputs, costs, self._detached, terms)
        if relaxed is None or not relaxed.lowered[self._is_closable].any():
            return relaxed
        return self._with_closures(inputs, costs, terms, relaxed)

    def _without_moves(self, inputs: DiagnosisInput, costs: RepairCosts, terms: Terms) -> Repair | None:
        """The usual repair is one change for each blocked task. If that meets the floor, it is the best."""
        is_own_limit = inputs.problem.max_worst == self._inputs.problem.max_worst
        floor = _floor(inputs, terms.option, costs) if is_own_limit else 0
        if (floor == 0 and costs != RepairCosts()) or (
            loads_of(inputs.problem, terms.option) < terms.minimum
        ).any():
            return None
        found = cheapest_repair(inputs, costs, self._detached, replace(terms, is_settled=True))
        if found is None or (len(found.new_task) and inputs.is_over_limit.any()):  # a listed option might do
            return None
        return found if found.cost(costs) == floor else None

    def _with_closures(
        self, inputs: DiagnosisInput, costs: RepairCosts, terms: Terms, relaxed: Repair
    ) -> Repair | None:
        """`relaxed` is the cheapest repair if units that can close had no minimum, and so gives a bound."""
        bound = replace(relaxed, lowered=np.where(self._is_closable, 0, relaxed.lowered)).cost(costs)
        as_planned = self._is_closable & (loads_of(inputs.problem, self._option) == 0)
        best = _cheaper(self._closing(inputs, costs, as_planned), relaxed, costs)
        while (price := _price(best, costs)) != bound:
            from solvers.diagnosis.closures import choose_closures

            network = PricedNetwork(inputs, costs, self._detached, terms)
            closures = choose_closures(network, np.flatnonzero(self._is_closable), costs, price, self._search)
            if closures.is_closed is not None:
                best = _cheaper(best, self._closing(inputs, costs, closures.is_closed), costs)
            self.is_proven &= closures.is_proven
            if closures.is_closed is None or not closures.is_proven:
                break
            bound = closures.price  # which only the hubs can have put too low, and they are now mended
        return best

    def _closing(self, inputs: DiagnosisInput, costs: RepairCosts, is_closed: Mask) -> Repair | None:
        problem, option = inputs.problem, self._option.copy()
        placed = np.flatnonzero(option >= 0)
        option[placed[is_closed[problem.option_unit[option[placed]]]]] = BLOCKED
        minimum = np.where(self._is_closable & ~is_closed, problem.min_load, self._relaxed)
        return cheapest_repair(inputs, costs, self._detached, Terms(option, minimum, is_closed))
