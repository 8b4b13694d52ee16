"""Random small inputs, every single change to them, and their answers by trying every plan.

Shares no code with the diagnosis. An input is kept as plain dictionaries, the way a user's tables hold it.
"""

import copy
import itertools
import random
from dataclasses import dataclass, field, replace

import numpy as np

from solvers.diagnosis.inputs import RepairCosts, make_input
from solvers.flow.problem import NONE, Goal, make_problem
from tests.solvers.flow.oracle import all_plans, partial_key

FEATURES = ("groups", "pools", "minimums", "closing", "penalties", "rules", "max_worst")


@dataclass
class Input:
    """A request is (owner, slot). Its options map a unit to (dissatisfaction, group name or None)."""

    options: dict
    demand: dict
    penalty: dict
    capacity: list
    min_load: list
    can_close: list
    pool: list
    pool_capacity: list
    pins: set = field(default_factory=set)  # (request, unit)
    forbids: set = field(default_factory=set)  # (owner, unit)
    max_worst: int | None = None

    @property
    def requests(self):
        """The request of each task."""
        return [request for request in self.options for _ in range(self.demand[request])]

    def inputs(self, **bounds):
        requests, groups, rows, start, pin = self.requests, {}, [], [0], []
        owners = [owner for owner, _ in requests]
        for task, request in enumerate(requests):
            pinned = sorted(unit for other, unit in self.pins if other == request)[
                task - requests.index(request) :
            ]
            pin.append(NONE)
            for unit, (value, name) in self.options[request].items():
                name = ("own", request[0]) if owners.count(request[0]) > 1 else name
                group = NONE if name is None else groups.setdefault((unit, name), len(groups))
                pin[-1] = len(rows) if pinned[:1] == [unit] else pin[-1]
                rows.append((unit, value, group, (request[0], unit) in self.forbids))
            start.append(len(rows))
        unit, value, group, is_forbidden = np.array(rows, np.int64).reshape(-1, 4).T
        self.group_names = [name for _, name in groups]
        problem = make_problem(
            start,
            unit,
            value,
            self.capacity,
            max_worst=self.max_worst,
            option_group=group,
            is_forbidden=is_forbidden,
            pin=pin,
            penalty=[self.penalty[owner] for owner in owners],
            min_load=self.min_load,
            can_close=self.can_close,
            unit_pool=self.pool,
            pool_capacity=self.pool_capacity,
        )
        barred = np.array(sorted(owner * len(self.capacity) + unit for owner, unit in self.forbids), np.int64)
        slots = np.array([slot for _, slot in requests], np.int32)
        return make_input(problem, np.array(owners, np.int32), slots, barred, **bounds)


def random_input(seed, features=FEATURES, shape=None, most_tasks=5):
    """Seats are scarce. `shape` is tasks, copies or slots."""
    rng = random.Random(seed)
    has = {name for name in features if rng.random() < 0.5}
    shape = shape or rng.choice(["tasks", "tasks", "copies", "slots"])
    units, density = range(rng.randint(1, 4)), rng.choice([0.35, 0.5, 0.8])
    options, demand, pins, size = {}, {}, set(), rng.randint(2, most_tasks)
    for owner in itertools.takewhile(lambda _: sum(demand.values()) < size, itertools.count()):
        for slot in range(rng.randint(1, 2) if shape == "slots" else 1):
            names = [None, "a", "a", "b"] if "groups" in has and shape == "tasks" else [None]
            listed = {u: (rng.randint(0, 3), rng.choice(names)) for u in units if rng.random() < density}
            options[owner, slot], demand[owner, slot] = listed, rng.randint(1, 2) if shape == "copies" else 1
            for unit in rng.sample(sorted(listed), min(len(listed), demand[owner, slot])):
                if "rules" in has and rng.random() < 0.25 and ((owner, 0), unit) not in pins:
                    pins.add(((owner, slot), unit))
    owners = sorted({owner for owner, _ in options})
    forbids = {(owner, u) for owner in owners for u in units if "rules" in has and rng.random() < 0.15}
    capacity = [rng.choice([0, 1, 1, 1, 2, 3]) for _ in units]
    has_minimums = has & {"minimums", "closing"}
    return Input(
        options=options,
        demand=demand,
        penalty={owner: rng.choice([NONE, NONE, 0, 3]) if "penalties" in has else NONE for owner in owners},
        capacity=capacity,
        min_load=[rng.choice([0, seats]) if has_minimums else 0 for seats in capacity],
        can_close=["closing" in has and rng.random() < 0.7 for _ in units],
        pool=[rng.randint(-1, 1) if "pools" in has else NONE for _ in units],
        pool_capacity=[rng.randint(0, 3) for _ in range(2 if "pools" in has else 0)],
        pins=pins,
        forbids=forbids - {(owner, unit) for (owner, _), unit in pins},
        max_worst=rng.randint(0, 2) if "max_worst" in has else None,
    )


def changed(given, changes):
    """A copy with the changes made. Each is a tuple that starts with its name."""
    given = copy.deepcopy(given)
    for name, *what in changes:
        match name, what:
            case "seat", [unit]:
                given.capacity[unit] += 1
            case "pool", [pool]:
                given.pool_capacity[pool] += 1
            case "minimum", [unit]:
                given.min_load[unit] = max(given.min_load[unit] - 1, 0)
            case "unpin", [request, unit]:
                given.pins.remove((request, unit))
            case "unforbid", [owner, unit]:
                given.forbids.remove((owner, unit))
            case "release", [request, unit]:
                given.options[request][unit] = (given.options[request][unit][0], None)
            case "admit", [request, unit]:
                given.options[request][unit] = (0, given.options[request][unit][1])
            case "allow", [request, unit, group]:
                assert unit not in given.options[request]
                given.options[request][unit] = (0, group)
            case "limit", [level]:
                given.max_worst = level
    return given


def is_on_offer(given, slot, unit):
    slots = {s for (_, s), listed in given.options.items() if unit in listed}
    return (
        slot in slots or not slots or not any(listed for (_, s), listed in given.options.items() if s == slot)
    )


def option_changes(given, in_groups=False):
    """Every change to a rule or an option."""
    changes = [("unpin", *pin) for pin in given.pins] + [("unforbid", *pair) for pair in given.forbids]
    for (request, listed), unit in itertools.product(given.options.items(), range(len(given.capacity))):
        if unit in listed:
            value, group = listed[unit]
            changes += [("release", request, unit)] * (group is not None)
            changes += [("admit", request, unit)] * (given.max_worst is not None and value > given.max_worst)
        elif (request[0], unit) not in given.forbids and is_on_offer(given, request[1], unit):
            groups = {other[unit][1] for other in given.options.values() if unit in other and in_groups}
            changes += [("allow", request, unit, group) for group in {None, *groups}]
    return changes


def partial_flows(problem):
    """Every partial plan of the flow, in which a unit that can close has no minimum."""
    return all_plans(replace(problem, min_load=problem.min_load * ~problem.can_close), partial=True)


def partial_plans(given):
    """Every plan that the flow might give, by its first two criteria."""
    plans = partial_flows(given.inputs().problem)
    best = min(partial_key(plan, Goal())[:2] for plan in plans)
    return [plan for plan in plans if (plan.blocked, plan.shortfall) == best]


def fewest_blocked(given):
    return partial_plans(given)[0].blocked


def random_costs(seed):
    rng = random.Random(seed)
    return RepairCosts(*(rng.choice([None, None, 0, 1, 1, 2, 3, 7]) for _ in range(6)))


def least_cost(given, costs):
    """Try every place for every task, and add up the changes that each such plan would need."""
    values = {value for listed in given.options.values() for value, _ in listed.values()} | {3}
    higher = [] if given.max_worst is None else [max(values)]
    totals = [
        sum(_charge(cost, number) for cost, number in [*needs, (costs.limit, raised)])
        for raised, limit in enumerate([given.max_worst, *higher])
        for places in itertools.product([None, *range(len(given.capacity))], repeat=len(given.requests))
        if (needs := _needs(given, costs, places, limit)) is not None
    ]
    return None if min(totals, default=np.inf) == np.inf else min(totals)


def _charge(cost, number):
    return 0 if not number else np.inf if cost is None else cost * number


def _needs(given, costs, places, limit):
    limit = np.inf if limit is None else limit
    pairs = [
        (request, unit) for request, unit in zip(given.requests, places, strict=True) if unit is not None
    ]
    rejected = [request[0] for request, unit in zip(given.requests, places, strict=True) if unit is None]
    if len({(request[0], unit) for request, unit in pairs}) < len(pairs):
        return None
    if not all(0 <= given.penalty[owner] <= limit for owner in rejected):
        return None
    options, rules, groups = 0, len(given.pins - set(pairs)), []
    for request, unit in pairs:
        is_forbidden = (request[0], unit) in given.forbids
        value, group = given.options[request].get(unit, (None, None))
        if value is None and (is_forbidden or not is_on_offer(given, request[1], unit)):
            return None
        options, rules = options + (value is None or value > limit), rules + is_forbidden
        groups += [(unit, group)] * (group is not None)
    loads = [places.count(unit) for unit in range(len(given.capacity))]
    pools = [
        sum(n for n, p in zip(loads, given.pool, strict=True) if p == pool)
        for pool in range(len(given.pool_capacity))
    ]
    seats = sum(
        max(n - most, 0) for n, most in zip(loads + pools, given.capacity + given.pool_capacity, strict=True)
    )
    lowered = sum(max(given.min_load[u] - n, 0) for u, n in enumerate(loads) if n or not given.can_close[u])
    released = len(groups) - len(set(groups))
    return [
        (costs.seat, seats),
        (costs.minimum, lowered),
        (costs.release, released),
        (costs.rule, rules),
        (costs.option, options),
    ]
