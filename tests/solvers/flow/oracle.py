"""Random small flow problems, and their answers by trying every plan. Shares no code with the solvers."""

import itertools
import random
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from solvers.flow.problem import NONE, Goal, make_problem
from solvers.flow.result import BLOCKED, REJECTED, UNFILLED

FEATURES = (
    "overload",
    "costs",
    "groups",
    "pools",
    "minimums",
    "penalties",
    "rules",
    "closing",
    "previous",
    "max_worst",
)


FLOW_FEATURES = tuple(name for name in FEATURES if name != "closing")
"""In a fixed order: that of a set differs between processes, and so would each seed's problem."""


def random_problem(seed, features=FEATURES, max_tasks=5, max_units=4, offset=0, min_tasks=1):
    """Each of `features` is present in about half of the problems. Ties and zeros are common."""
    rng = random.Random(seed)
    has = {name for name in features if rng.random() < 0.55}
    num_tasks, num_units = rng.randint(min_tasks, max_tasks), rng.randint(1, max_units)
    top = rng.choice([1, 3, 12])
    density = rng.choice([0.6, 0.8, 1.0])
    lists = [[u for u in range(num_units) if rng.random() < density] for _ in range(num_tasks)]
    start = np.cumsum([0, *map(len, lists)])
    units = [unit for options in lists for unit in rng.sample(options, len(options))]
    share = -(-num_tasks // num_units)
    capacity = [rng.randint(max(0, share - 1), share + 1) for _ in range(num_units)]
    most = [seats + (rng.randint(0, 3) if "overload" in has else 0) for seats in capacity]
    steps = [sorted(rng.randint(0, top) for _ in range(rng.randint(1, 2))) for _ in capacity]
    arrays = {
        "max_capacity": most,
        "overload_start": np.cumsum([0, *map(len, steps)]),
        "overload_cost": list(itertools.chain(*steps)),
    }
    if "costs" in has:
        arrays["option_cost"] = [offset + rng.randint(0, top) for _ in units]
    if "groups" in has:
        names, groups = [(unit, rng.randrange(3 + share)) for unit in units], {}
        arrays["option_group"] = [groups.setdefault(n, len(groups)) if n[1] < 2 else NONE for n in names]
    if "pools" in has:
        arrays["unit_pool"] = [rng.randint(-1, 1) for _ in capacity]
        arrays["pool_capacity"] = [rng.randint(share - 1, num_tasks) for _ in range(2)]
    if has & {"minimums", "closing"}:
        arrays["min_load"] = [min(seats, rng.choice([0, 0, 1, 2, share])) for seats in most]
    if "closing" in has:
        arrays["can_close"] = [rng.random() < 0.7 for _ in capacity]
    if "penalties" in has:
        arrays["penalty"] = [rng.choice([NONE, offset + rng.randint(0, 2 * top)]) for _ in lists]
    if "rules" in has:
        pins = [rng.randrange(a, b) if b > a and rng.random() < 0.2 else NONE for a, b in _spans(start)]
        arrays["pin"] = pins
        arrays["is_forbidden"] = [o not in pins and rng.random() < 0.15 for o in range(len(units))]
    if "previous" in has:
        before = [rng.randint(-1, num_units - 1) for _ in lists]
        arrays["was_placed"] = [unit >= 0 for unit in before]
        arrays["is_move"] = [
            before[task] not in (-1, units[o])
            for task, span in enumerate(_spans(start))
            for o in range(*span)
        ]
    return make_problem(
        start,
        np.array(units),
        np.array([offset + rng.randint(0, top) for _ in units]),
        np.array(capacity),
        max_worst=offset + rng.randint(top // 2, 2 * top) if "max_worst" in has else None,
        **{name: np.array(values) for name, values in arrays.items()},
    )


def with_people(problem, seed, max_tasks=6):
    """Give a problem's tasks to people, with `min_placed`, tiers and followers in some of the problems.

    A person has copies of one list, or different lists as with slots. Then their options at one
    unit may share a group, so that nobody gets a unit twice.
    """
    rng = random.Random(seed)
    owner, person, groups, is_follower, penalty = [], [], [], [], []
    names, tasks, has_followers = {}, list(range(problem.num_tasks)), rng.random() < 0.25
    while tasks and len(owner) < max_tasks:
        who, size, is_copied = len(set(person)), rng.choice([1, 2, 2, 3]), rng.random() < 0.5
        own = [tasks.pop(0)] * size if is_copied else [tasks.pop(0) for _ in range(min(size, len(tasks)))]
        is_grouped = size > 1 and (is_copied or rng.random() < 0.5)
        for place, task in enumerate(own[: max_tasks - len(owner)]):
            follows = has_followers and not is_copied and 0 < place == len(own) - 1
            owner.append(task)
            person.append(who)
            is_follower.append(follows)
            penalty.append(0 if follows else problem.penalty[own[0]])
            for option in range(*problem.option_start[task : task + 2]):
                name = (who, problem.option_unit[option]) if is_grouped else problem.option_group[option]
                groups.append(NONE if name == NONE else names.setdefault(name, len(names)))
    owner, person, is_follower = np.array(owner), np.array(person, np.int32), np.array(is_follower)
    spans = [np.arange(*problem.option_start[task : task + 2]) for task in owner]
    options, start = np.concatenate(spans), np.cumsum([0, *map(len, spans)])
    counts = np.repeat(~is_follower, np.diff(start))
    is_pinned = (problem.pin[owner] != NONE) & (np.diff(owner, prepend=-1) != 0) & ~is_follower
    requests = np.bincount(person[~is_follower])
    tier = np.unique([rng.randrange(3) for _ in requests], return_inverse=True)[1].astype(np.int32)
    return replace(
        problem,
        option_start=start,
        option_unit=problem.option_unit[options],
        dissatisfaction=problem.dissatisfaction[options] * counts,
        option_cost=problem.option_cost[options] * counts,
        option_group=np.array(groups, np.int32),
        is_forbidden=problem.is_forbidden[options],
        is_move=problem.is_move[options],
        penalty=np.array(penalty, np.int64),
        pin=np.where(is_pinned, problem.pin[owner] - problem.option_start[owner] + start[:-1], NONE).astype(
            np.int32
        ),
        was_placed=problem.was_placed[owner],
        task_person=person,
        is_follower=is_follower if is_follower.any() else None,
        min_placed=np.array([rng.randint(0, count) for count in requests]) if rng.random() < 0.7 else None,
        tier=tier if rng.random() < 0.5 else None,
    )


def _spans(start):
    return list(itertools.pairwise(int(edge) for edge in start))


class Score(NamedTuple):
    option: tuple
    blocked: int
    shortfall: int  # from minimum loads
    worst: int
    total: int
    cost: int
    moves: int
    levels: tuple  # every dissatisfaction that counts, from the largest down
    problem: object = None

    @property
    def is_full(self):
        return self.blocked == 0 and self.shortfall == 0


def score(problem, option):
    """The criteria of a plan, or None if it breaks a capacity, a group, a pool or closing."""
    option = tuple(int(o) for o in option)
    used = [o for o in option if o >= 0]
    loads = Counter(int(problem.option_unit[o]) for o in used)
    groups = [problem.option_group[o] for o in used if problem.option_group[o] != NONE]
    pools = Counter(int(problem.unit_pool[unit]) for unit in loads.elements())
    if (
        len(groups) > len(set(groups))
        or any(load > problem.max_capacity[unit] for unit, load in loads.items())
        or any(pool != NONE and load > problem.pool_capacity[pool] for pool, load in pools.items())
    ):
        return None
    cost, shortfall = sum(int(problem.option_cost[o]) for o in used), 0
    for unit in range(problem.num_units):
        steps = problem.overload_cost[problem.overload_start[unit] : problem.overload_start[unit + 1]]
        cost += sum(int(steps[min(s, len(steps) - 1)]) for s in range(loads[unit] - problem.capacity[unit]))
        if problem.can_close[unit] and 0 < loads[unit] < problem.min_load[unit]:
            return None
        if not problem.can_close[unit]:
            shortfall += max(0, int(problem.min_load[unit]) - loads[unit])
    levels = [int(problem.dissatisfaction[o]) for o in used]
    levels += [int(problem.penalty[task]) for task, o in enumerate(option) if o == REJECTED]
    moves = sum(bool(problem.is_move[o] if o >= 0 else problem.was_placed[t]) for t, o in enumerate(option))
    ordered = tuple(sorted(levels, reverse=True))
    return Score(
        option,
        option.count(BLOCKED),
        shortfall,
        max(levels, default=0),
        sum(levels),
        cost,
        moves,
        ordered,
        problem,
    )


def requests_by_person(problem):
    """The tasks that each person wants placed: all of theirs but the followers."""
    people = range(problem.num_tasks) if problem.task_person is None else problem.task_person.tolist()
    requests = [[] for _ in set(people)]
    for task, person in enumerate(people):
        if problem.is_follower is None or not problem.is_follower[task]:
            requests[person].append(task)
    return requests


def _optional(problem):
    """For each person who may go without some requests: those that are not pinned, and how many."""
    return [
        ([task for task in tasks if problem.pin[task] == NONE], len(tasks) - least)
        for tasks, least in zip(
            requests_by_person(problem),
            [] if problem.min_placed is None else problem.min_placed,
            strict=False,
        )
        if least < len(tasks) and all(problem.penalty[tasks] == NONE)
    ]


def _with_unfilled(option, optional):
    option = list(option)
    for tasks, most in optional:
        for task in [task for task in tasks if option[task] == BLOCKED][-most:]:
            option[task] = UNFILLED
    return option


def all_plans(problem, partial=False):
    """The score of every full plan or, if `partial`, of every plan."""
    limit = float("inf") if problem.max_worst is None else problem.max_worst
    ways, optional = [], _optional(problem)
    for task, span in enumerate(_spans(problem.option_start)):
        pin = problem.pin[task]
        options = [o for o in range(*span) if pin in (NONE, o) and not problem.is_forbidden[o]]
        options = [o for o in options if problem.dissatisfaction[o] <= limit]
        if pin == NONE and 0 <= problem.penalty[task] <= limit:
            options.append(REJECTED)
        elif partial or any(task in tasks for tasks, _ in optional):
            options.append(BLOCKED)
        ways.append(options)
    scores = (score(problem, _with_unfilled(option, optional)) for option in itertools.product(*ways))
    return [plan for plan in scores if plan and (partial or plan.is_full)]


def _by_tier(plan):
    """Each tier's score, as if only its people were there, and those people. The last has all of the cost."""
    problem = plan.problem
    people = list(range(len(requests_by_person(problem))))
    if problem.tier is None:
        return [(plan, people)]
    tiers, last = [], max(problem.tier, default=0)
    for tier in range(last + 1):
        tasks = [task for task in range(problem.num_tasks) if problem.tier[problem.person[task]] == tier]
        own = {task: plan.option[task] for task in tasks}
        levels = sorted((_level(plan, task) for task, o in own.items() if o >= REJECTED), reverse=True)
        part = plan._replace(
            blocked=list(own.values()).count(BLOCKED), worst=max(levels, default=0), levels=tuple(levels)
        )
        if tier < last:
            part = part._replace(
                total=sum(levels),
                cost=sum(int(problem.option_cost[o]) for o in own.values() if o >= 0),
                moves=sum(
                    bool(problem.is_move[o] if o >= 0 else problem.was_placed[t]) for t, o in own.items()
                ),
            )
        tiers.append((part, [person for person in people if problem.tier[person] == tier]))
    return tiers


def _level(plan, task):
    option, problem = plan.option[task], plan.problem
    return int(
        problem.dissatisfaction[option] if option >= 0 else problem.penalty[task] * (option == REJECTED)
    )


def counts_key(plan, people=None):
    """Least for the most even numbers of placed requests. A pinned request always counts."""
    requests, pin = requests_by_person(plan.problem), plan.problem.pin
    requests = requests if people is None else [requests[person] for person in people]
    counts = sorted(sum(plan.option[task] >= 0 or pin[task] != NONE for task in tasks) for tasks in requests)
    return tuple(-int(count) for count in counts)


def totals_key(plan, people=None):
    """Least for the most even personal totals."""
    requests = requests_by_person(plan.problem)
    requests = requests if people is None else [requests[person] for person in people]
    return tuple(sorted((sum(_level(plan, task) for task in tasks) for tasks in requests), reverse=True))


def balance_key(plan):
    """Least for the most even loads."""
    loads = Counter(int(plan.problem.option_unit[o]) for o in plan.option if o >= 0)
    return sum(Fraction(load**2, max(1, int(plan.problem.capacity[unit]))) for unit, load in loads.items())


def _tier_key(plan, people, goal):
    requests = requests_by_person(plan.problem)
    own = [plan.option[task] for person in people for task in requests[person]]
    moved = goal.move_penalty * plan.moves
    weighted = plan.total + goal.cost_weight * plan.cost + moved
    if goal.objective == "fair":
        left_out = own.count(UNFILLED) + own.count(REJECTED)
        criteria = (left_out, counts_key(plan, people), totals_key(plan, people), plan.cost + moved)
    else:
        criteria = {
            "total": (plan.total + moved, plan.cost),
            "cost": (plan.cost + moved, plan.total),
            "bottleneck": (plan.worst, weighted),
            "leximin": (plan.levels, plan.cost + moved),
        }.get(goal.objective, (weighted,))
    return criteria if plan.problem.min_placed is None else (own.count(UNFILLED), *criteria)


def key(plan, goal):
    """What a single objective minimises, as a tuple. A Pareto set's is that of `sum`."""
    return (*itertools.chain(*(_tier_key(*tier, goal) for tier in _by_tier(plan))), plan.moves)


def partial_key(plan, goal):
    """What the plan of an infeasible problem minimises."""
    by_sum = Goal("sum", goal.cost_weight, goal.move_penalty)
    return (*(tier.blocked for tier, _ in _by_tier(plan)), plan.shortfall, *key(plan, by_sum))


def in_the_running(plans, goal):
    """The plans that a Pareto set is drawn from: the best by earlier tiers and by unfilled requests."""
    keys = [key(plan, goal)[:-2] for plan in plans]
    least = min(keys, default=None)
    return [plan for plan, before in zip(plans, keys, strict=True) if before == least]


def within_limits(plans, goal):
    return [
        plan
        for plan in plans
        if (goal.max_total is None or plan.total <= goal.max_total)
        and (goal.max_cost is None or plan.cost <= goal.max_cost)
    ]


def front(points):
    """The non-dominated ones among tuples of criteria, in rising order."""
    kept = []
    for point in sorted(set(points)):
        if not any(all(a <= b for a, b in zip(other, point, strict=True)) for other in kept):
            kept.append(point)
    return kept
