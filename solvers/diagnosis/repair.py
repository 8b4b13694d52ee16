"""The cheapest set of changes after which a full plan exists, and the least `max_worst` that works.

Each change is an arc with a cost, beside the arcs of the plan. So for one `max_worst` and one choice of
closed units, the cheapest repair is a minimum-cost flow. The limit is found by bisection, since a higher one
never makes a repair dearer, and the closures by an integer model.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.diagnosis.inputs import DiagnosisInput, RepairCosts
from solvers.diagnosis.network import PlanNetwork
from solvers.diagnosis.new_options import Expanded, NewOptionArcs
from solvers.diagnosis.primal_dual import INFINITE_DISTANCE, route
from solvers.flow.engine import Engine
from solvers.flow.measures import closable, loads_of, minimums_of, pool_loads_of
from solvers.flow.order import minimise_worst
from solvers.flow.problem import NONE
from solvers.flow.result import BLOCKED
from solvers.search import Search, TooLargeError

_NOTHING = np.zeros(0, np.int64)


class Repair(NamedTuple):
    """Changes after which a full plan exists."""

    seats: Integers  # to add to each unit
    pool_seats: Integers
    lowered: Integers  # by how much each unit's minimum comes down
    unpinned: Integers = _NOTHING  # tasks
    unforbidden: Integers = _NOTHING  # options
    released: Integers = _NOTHING  # options
    admitted: Integers = _NOTHING  # options beyond max_worst that are brought within it
    new_task: Integers = _NOTHING  # with new_unit, the new options
    new_unit: Integers = _NOTHING
    max_worst: int | None = None  # the new limit, if it is raised

    def cost(self, costs: RepairCosts) -> int | None:
        """What the changes cost in all. None if one of them is ruled out."""
        parts = [
            (costs.seat, int(self.seats.sum()) + int(self.pool_seats.sum())),
            (costs.minimum, sum(self.lowered[self.lowered > 0].tolist())),
            (costs.rule, len(self.unpinned) + len(self.unforbidden)),
            (costs.release, len(self.released)),
            (costs.option, len(self.admitted) + len(self.new_task)),
            (costs.limit, int(self.max_worst is not None)),
        ]
        if any(cost is None and number for cost, number in parts):
            return None
        return sum((cost or 0) * number for cost, number in parts)


class RepairResult(NamedTuple):
    """The cheapest repair, and what raising `max_worst` alone would do."""

    repair: Repair | None  # None if the changes that are allowed cannot do it
    least_max_worst: int | None  # that works with no other change; None if there is none
    is_proven: bool  # False if the choice of closed units was cut short: what is given works all the same


def find_repair(
    inputs: DiagnosisInput, option: Indices, costs: RepairCosts, search: Search, is_closed: Mask | None = None
) -> RepairResult:
    """Repair from a partial plan that places the most tasks. Raises `TooLargeError` for absurd costs.

    The first closures to be tried are `is_closed`, or else the units that the plan leaves empty.
    """
    finder = _RepairSearch(inputs, option, costs, search)
    finder.first_closed = finder.first_closed if is_closed is None else is_closed
    may_rise = _has_higher_levels(inputs)
    least = finder.least_limit_alone() if may_rise else None
    best = least if costs.limit is not None else None
    if best is None or finder.lower_bound() <= (costs.limit or 0):
        best = finder.cheaper(finder.cheapest(inputs), best)
    if least is None and may_rise and costs.limit is not None:
        cost = best.cost(costs) if best else None
        below = None if cost is None else cost - costs.limit
        if below is None or below > 0:
            best = finder.least_limit(_higher_levels(inputs), below) or best
    return RepairResult(best, least.max_worst if least else None, finder.is_proven)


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


class _Start(NamedTuple):
    """What a repair starts from and must keep to."""

    option: Indices  # a partial plan within the limits, which uses no closed unit
    minimum: Integers  # for each unit
    is_closed: Mask  # for each unit: it stays empty
    keeps_placed: bool = False  # placed tasks stay where they are, which makes for few arcs


class _RepairSearch:
    """The search over levels and closures. Its methods take the input with the `max_worst` to try."""

    def __init__(self, inputs: DiagnosisInput, option: Indices, costs: RepairCosts, search: Search) -> None:
        problem = inputs.problem
        self._inputs, self._option, self._costs, self._search = inputs, option, costs, search
        self._expanded = Expanded(np.zeros(problem.num_tasks, bool), np.zeros(problem.num_units, bool))
        self._is_closable = closable(problem)
        minimum = np.where(problem.can_close, 0, problem.min_load)
        self._relaxed = _Start(option, minimum, np.zeros_like(self._is_closable))
        self.first_closed = self._is_closable & (loads_of(problem, option) == 0)
        self.is_proven = True

    def lower_bound(self) -> int:
        """What a repair costs at least if `max_worst` stays, since one change places at most one task."""
        problem, costs = self._inputs.problem, self._costs
        has_rules = bool(problem.is_forbidden.any() or (problem.pin != NONE).any())
        has_groups = not self._inputs.is_own_group.all()
        steps = [costs.seat, costs.option, *[costs.rule] * has_rules, *[costs.release] * has_groups]
        step = min((cost for cost in steps if cost is not None), default=costs.largest + 1)
        return int(np.count_nonzero(self._option == BLOCKED)) * step

    def cheaper(self, first: Repair | None, second: Repair | None) -> Repair | None:
        """The cheaper of the repairs that are allowed; the first on a tie."""
        allowed = [(cost, r) for r in (first, second) if r and (cost := r.cost(self._costs)) is not None]
        return min(allowed, key=lambda pair: pair[0])[1] if allowed else None

    def least_limit_alone(self) -> Repair | None:
        """Find the least `max_worst` that needs no other change. A flow's answer ignores closing."""
        problem = self._inputs.with_max_worst(None).problem
        fairest = minimise_worst(Engine(problem, self._search), [])
        if fairest is None:
            return None
        if not self._is_closable.any():
            units, pools = np.zeros_like(problem.capacity), np.zeros_like(problem.pool_capacity)
            return Repair(seats=units, pool_seats=pools, lowered=units, max_worst=fairest.plan.worst)
        levels = _higher_levels(self._inputs)
        levels = levels[levels >= fairest.plan.worst]
        finder = _RepairSearch(self._inputs, fairest.plan.option, RepairCosts(), self._search)
        found = finder.least_limit(levels[:1]) or finder.least_limit(levels[1:])  # most often the first works
        self.is_proven &= finder.is_proven
        return found

    def least_limit(self, levels: Integers, below: int | None = None) -> Repair | None:
        """Find the cheapest repair at any level, if it costs less than `below`, and the least such level."""
        best = self.cheapest(self._inputs.with_max_worst(int(levels[-1]))) if len(levels) else None
        if best is None or (cost := best.cost(self._costs)) is None or (below is not None and cost >= below):
            return None
        low, high = 0, len(levels) - 1
        while low < high:
            middle = (low + high) // 2
            found = self.cheapest(self._inputs.with_max_worst(int(levels[middle])))
            if found is not None and self.cheaper(found, best) is found:
                best, high = found, middle
            else:
                low = middle + 1
        return best._replace(max_worst=int(levels[high]))

    def cheapest(self, inputs: DiagnosisInput) -> Repair | None:
        """Find the cheapest repair that keeps `max_worst` as `inputs` has it."""
        self._search.on_progress("Looking for the cheapest repair", None)
        if quick := self._without_moves(inputs):
            return quick
        relaxed = self._by_flow(inputs, self._relaxed)
        if relaxed is None or not relaxed.lowered[self._is_closable].any():
            return relaxed
        return self._with_closures(inputs, relaxed)

    def _by_flow(self, inputs: DiagnosisInput, start: _Start) -> Repair | None:
        """Solve the minimum-cost flow, and again while some new options need explicit arcs."""
        while True:
            changes = _RepairNetwork(inputs, self._costs, self._expanded, start)
            if not route(changes.network.graph, changes.network.arcs.cost):
                return None
            if repair := changes.repair():
                return repair

    def _without_moves(self, inputs: DiagnosisInput) -> Repair | None:
        """Try the usual repair, one change for each blocked task. It is the best if it meets the bound."""
        bound = self.lower_bound() if inputs.problem.max_worst == self._inputs.problem.max_worst else 0
        if bound == 0 and self._costs != RepairCosts():
            return None
        if (loads_of(inputs.problem, self._option) < self._relaxed.minimum).any():
            return None
        found = self._by_flow(inputs, self._relaxed._replace(keeps_placed=True))
        if found is None or (len(found.new_task) and inputs.is_over_limit.any()):  # a listed option might do
            return None
        return found if found.cost(self._costs) == bound else None

    def _with_closures(self, inputs: DiagnosisInput, relaxed: Repair) -> Repair | None:
        """Choose the closures. `relaxed`, the best repair if closable units had no minimum, gives a bound."""
        costs = self._costs
        bound = relaxed._replace(lowered=np.where(self._is_closable, 0, relaxed.lowered)).cost(costs)
        best = self.cheaper(self._closing(inputs, self.first_closed), relaxed)
        while (cost := best.cost(costs) if best else None) != bound:
            from solvers.diagnosis.closures import choose_closures  # OR-Tools is slow to import

            changes = _RepairNetwork(inputs, costs, self._expanded, self._relaxed)
            closures = choose_closures(changes.network, changes.scale, costs.minimum, cost, self._search)
            if closures.is_closed is not None:
                best = self.cheaper(best, self._closing(inputs, closures.is_closed))
            self.is_proven &= closures.is_proven
            if closures.is_closed is None or not closures.is_proven:
                break
            bound = closures.cost  # too low only through aggregated arcs, which `_closing` has now expanded
        return best

    def _closing(self, inputs: DiagnosisInput, is_closed: Mask) -> Repair | None:
        """Find the cheapest repair that closes these units, and opens the others."""
        problem, option = inputs.problem, self._option.copy()
        placed = np.flatnonzero(option >= 0)
        option[placed[is_closed[problem.option_unit[option[placed]]]]] = BLOCKED
        minimum = np.where(self._is_closable & ~is_closed, problem.min_load, self._relaxed.minimum)
        return self._by_flow(inputs, _Start(option, minimum, is_closed))


class _RepairNetwork:
    """The network of a plan, with an arc for every change that a repair may make."""

    def __init__(self, inputs: DiagnosisInput, costs: RepairCosts, expanded: Expanded, start: _Start) -> None:
        problem, is_closed = inputs.problem, start.is_closed
        self._inputs, self._costs = inputs, costs
        minimum = np.minimum(start.minimum, problem.num_tasks + 1)  # the rest of it goes in every repair
        maximum = np.where(is_closed, 0, problem.max_capacity)
        self.network = PlanNetwork(
            inputs.nodes, start.option, minimum, maximum, keeps_placed=start.keeps_placed
        )
        self.scale = self._find_scale(minimum)
        self._add_seats(minimum, is_closed)
        self._add_options()
        self._new = self._add_new_options(expanded)

    def _find_scale(self, minimum: Integers) -> int:
        """What repair costs are multiplied by, so that the fewest changes can break ties in the low digits.

        Each change adds 1, and an unlisted option 2: at most 8 for a task, and 1 for a seat of a minimum.
        The scale is 1, with no tie-break, if a path could overflow. The factors of 4 are a margin for that.
        """
        problem = self._inputs.problem
        longest_path = 4 * (self._costs.largest + 1) * (problem.num_tasks + problem.num_units + 2)
        if longest_path >= INFINITE_DISTANCE // 4:
            raise TooLargeError("The prices are too far apart for exact arithmetic.")
        scale = 8 * problem.num_tasks + int(minimum.sum()) + 1
        return scale if longest_path * scale < INFINITE_DISTANCE // 4 else 1

    def _scaled(self, cost: int | None) -> int:
        return 0 if cost is None else cost * self.scale + (self.scale > 1)

    def _add_seats(self, minimum: Integers, is_closed: Mask) -> None:
        network, nodes, costs = self.network, self.network.nodes, self._costs
        if costs.seat is not None:
            addable = np.where(is_closed, 0, self._inputs.addable_seats)
            network.add(nodes.units, nodes.parents, addable, cost=self._scaled(costs.seat))
            network.add(nodes.pools, nodes.sink, nodes.problem.num_tasks, cost=self._scaled(costs.seat))
        if costs.minimum is not None:
            has = minimum > 0
            network.add(nodes.parents[has], nodes.units[has], minimum[has], cost=self._scaled(costs.minimum))

    def _add_options(self) -> None:
        """Add an arc for each barred option, at the cost of all that bars it, and one past each group."""
        inputs, network, costs = self._inputs, self.network, self._costs
        problem, nodes = inputs.problem, network.nodes
        barriers = (
            (problem.is_forbidden, costs.rule),
            (inputs.is_off_pin, costs.rule),
            (inputs.is_over_limit, costs.option if inputs.can_allow else None),
        )
        can_open = np.ones(problem.num_options, np.bool_)
        for is_barred, cost in barriers:
            if cost is None:
                can_open &= ~is_barred

        def opening(options: Integers) -> Integers:
            return np.sum([is_barred[options] * self._scaled(cost) for is_barred, cost in barriers], axis=0)

        self._opened = opened = np.flatnonzero(can_open & ~problem.is_usable)
        tasks, heads = problem.option_task[opened], nodes.heads[opened]
        self._opened_arcs = network.add(tasks, heads, 1, cost=opening(opened))
        can_release = can_open & inputs.is_releasable & (costs.release is not None)
        self._released = released = np.flatnonzero(can_release)
        tasks, heads = problem.option_task[released], nodes.units[problem.option_unit[released]]
        release = self._scaled(costs.release)
        self._released_arcs = network.add(tasks, heads, 1, cost=opening(released) + release)
        can_drop = (problem.pin != NONE) & inputs.has_usable_penalty & (costs.rule is not None)
        self._dropped = np.flatnonzero(can_drop)
        self._dropped_arcs = network.add(self._dropped, nodes.sink, 1, cost=self._scaled(costs.rule))

    def _add_new_options(self, expanded: Expanded) -> NewOptionArcs | None:
        inputs, costs = self._inputs, self._costs
        if costs.option is None or not inputs.can_allow:
            return None
        is_pinned = inputs.problem.pin != NONE
        tasks = np.flatnonzero(~is_pinned | (costs.rule is not None))
        unlisted = self._scaled(costs.option) + (self.scale > 1)  # a listed option is the better of two
        cost = unlisted + is_pinned[tasks] * self._scaled(costs.rule)
        return NewOptionArcs(inputs, self.network, expanded, tasks, cost)

    def repair(self) -> Repair | None:
        """Read the changes off the routed flow. None if some new options first need explicit arcs."""
        inputs, network, problem = self._inputs, self.network, self._inputs.problem
        new = self._new.used() if self._new else (_NOTHING, _NOTHING)
        if new is None:
            return None
        new_task, new_unit = new
        released = self._released[network.flow_on(self._released_arcs) > 0]
        changed = np.append(self._opened[network.flow_on(self._opened_arcs) > 0], released)
        load = loads_of(problem, np.append(network.plan(), changed))
        load += np.bincount(new_unit, minlength=problem.num_units)
        unpinned = [
            problem.option_task[changed[inputs.is_off_pin[changed]]],
            new_task[problem.pin[new_task] != NONE],
            self._dropped[network.flow_on(self._dropped_arcs) > 0],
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
