"""Random small flow problems, and their answers by trying every plan. Shares no code with the solvers."""

import itertools
import random
from collections import Counter
from typing import NamedTuple

import numpy as np

from solvers.flow.problem import NONE, Goal, make_problem
from solvers.flow.result import BLOCKED, REJECTED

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

    @property
    def is_full(self):
        return self.blocked == 0 and self.shortfall == 0


def score(problem, option):
    """The criteria of a plan, or None if it breaks a capacity, a group or a pool."""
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
        if loads[unit] or not problem.can_close[unit]:
            shortfall += max(0, int(problem.min_load[unit]) - loads[unit])
    levels = [int(problem.dissatisfaction[o]) for o in used]
    levels += [int(problem.penalty[task]) for task, o in enumerate(option) if o == REJECTED]
    moves = sum(bool(problem.is_move[o] if o >= 0 else problem.was_placed[t]) for t, o in enumerate(option))
    ordered = tuple(sorted(levels, reverse=True))
    return Score(
        option, option.count(BLOCKED), shortfall, max(levels, default=0), sum(levels), cost, moves, ordered
    )


def all_plans(problem, partial=False):
    """The score of every full plan or, if `partial`, of every plan."""
    limit = float("inf") if problem.max_worst is None else problem.max_worst
    ways = []
    for task, span in enumerate(_spans(problem.option_start)):
        pin = problem.pin[task]
        options = [o for o in range(*span) if pin in (NONE, o) and not problem.is_forbidden[o]]
        options = [o for o in options if problem.dissatisfaction[o] <= limit]
        if pin == NONE and 0 <= problem.penalty[task] <= limit:
            options.append(REJECTED)
        elif partial:
            options.append(BLOCKED)
        ways.append(options)
    scores = (score(problem, option) for option in itertools.product(*ways))
    return [plan for plan in scores if plan and (partial or plan.is_full)]


def key(plan, goal):
    """What a single objective minimises, as a tuple."""
    moved = goal.move_penalty * plan.moves
    weighted = plan.total + goal.cost_weight * plan.cost + moved
    criteria = {
        "sum": (weighted,),
        "total": (plan.total + moved, plan.cost),
        "cost": (plan.cost + moved, plan.total),
        "bottleneck": (plan.worst, weighted),
        "leximin": (plan.levels, plan.cost + moved),
    }
    return (*criteria[goal.objective], plan.moves)


def partial_key(plan, goal):
    """What the plan of an infeasible problem minimises."""
    by_sum = Goal("sum", goal.cost_weight, goal.move_penalty)
    return (plan.blocked, plan.shortfall, *key(plan, by_sum))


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
