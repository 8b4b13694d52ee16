"""Larger problems against NetworkX, whose unbounded integers hold a whole lexicographic order in one cost."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from solvers.flow import Goal, check, solve
from solvers.flow.result import BLOCKED, REJECTED
from solvers.search import Status
from tests.instances.campus import campus
from tests.solvers.flow import oracle
from tests.solvers.flow.agreement import OBJECTIVES

STEP = 10**9
"""More than any one criterion can come to."""


def weight_of(goal, level=0, cost=0, move=0):
    first, second = {
        "sum": (level + cost, 0),
        "total": (level, cost),
        "cost": (cost, level),
        "leximin": (cost, 0),
    }[goal.objective]
    return ((first + goal.move_penalty * move) * STEP + second) * STEP + move


def best_by_networkx(problem, goal):
    """The options of the best plan, full or partial."""
    levels = sorted({*problem.dissatisfaction.tolist(), *problem.penalty.tolist()})
    fairness = {
        level: STEP**3 * 1000**place * (goal.objective == "leximin") for place, level in enumerate(levels)
    }
    shortfall = STEP**4 * (max(fairness.values()) + 1)
    graph = nx.MultiDiGraph()
    graph.add_node("sink", demand=problem.num_tasks)
    for task in range(problem.num_tasks):
        graph.add_node(task, demand=-1)
        move, penalty = int(problem.was_placed[task]), int(problem.penalty[task])
        if problem.is_rejectable[task]:
            graph.add_edge(
                task, "sink", REJECTED, weight=fairness[penalty] + weight_of(goal, penalty, 0, move)
            )
        else:
            graph.add_edge(task, "sink", BLOCKED, weight=STEP * shortfall + weight_of(goal, move=move))
    for option in np.flatnonzero(problem.is_usable).tolist():
        head, group = f"unit {problem.option_unit[option]}", problem.option_group[option]
        if group >= 0:
            graph.add_edge(f"group {group}", head, 0, capacity=1)
            head = f"group {group}"
        level, cost, move = (
            int(a[option]) for a in (problem.dissatisfaction, problem.option_cost, problem.is_move)
        )
        weight = fairness[level] + weight_of(goal, level, cost, move)
        graph.add_edge(int(problem.option_task[option]), head, option, weight=weight)
    for unit, pool in enumerate(problem.unit_pool):
        steps = problem.overload_cost[problem.overload_start[unit] : problem.overload_start[unit + 1]]
        for seat in range(problem.max_capacity[unit]):
            beyond = seat - problem.capacity[unit]
            weight = weight_of(goal, cost=int(steps[min(beyond, len(steps) - 1)]) if beyond >= 0 else 0)
            weight -= shortfall * bool(seat < problem.min_load[unit])
            graph.add_edge(f"unit {unit}", f"pool {pool}" if pool >= 0 else "sink", capacity=1, weight=weight)
    for pool, capacity in enumerate(problem.pool_capacity.tolist()):
        graph.add_edge(f"pool {pool}", "sink", capacity=capacity)
    flow = nx.network_simplex(graph)[1]
    return [
        next(key for edges in flow[task].values() for key, amount in edges.items() if amount)
        for task in range(problem.num_tasks)
    ]


def mixed_campus(seed):
    """Every feature but closing, with enough options for the engine to work on cores."""
    rng = np.random.default_rng(seed)
    problem = campus(300, 20, 8, ("rank", "wide")[seed % 2], paired=seed % 3 > 0, seed=seed)
    if seed % 3 == 2:  # the two tasks of a student differ, so their groups need nodes
        problem = replace(problem, dissatisfaction=rng.permutation(problem.dissatisfaction))
    before = np.repeat(rng.integers(-5, 20, 150), 2)
    return replace(
        problem,
        option_cost=rng.integers(0, 4, 20)[problem.option_unit],
        is_move=(before[problem.option_task] >= 0) & (before[problem.option_task] != problem.option_unit),
        was_placed=before >= 0,
        pin=np.where(rng.random(300) < 0.01, problem.option_start[:-1], -1).astype(np.int32),
        penalty=np.where(rng.random(300) < 0.1, rng.integers(0, problem.dissatisfaction.max(), 300), -1),
        min_load=rng.integers(0, 15, 20),
        unit_pool=rng.integers(-1, 2, 20).astype(np.int32),
        pool_capacity=rng.integers(90, 130, 2) if seed % 7 else np.array([40, 60]),
    )


@pytest.mark.parametrize("seed", range(10))
def test_agrees_with_networkx(seed):
    problem, goal = mixed_campus(seed), Goal(OBJECTIVES[seed % 5], move_penalty=seed % 4)
    result = solve(problem, goal)
    check(problem, goal, result)
    is_full = result.status == Status.OPTIMAL
    peer_goal = goal if is_full and goal.objective != "bottleneck" else replace(goal, objective="sum")
    if is_full and goal.objective == "bottleneck":
        stricter = replace(problem, max_worst=result.plan.worst - 1)
        assert not oracle.score(stricter, best_by_networkx(stricter, peer_goal)).is_full
        problem = replace(problem, max_worst=result.plan.worst)
    key = oracle.key if is_full else oracle.partial_key
    expected = oracle.score(problem, best_by_networkx(problem, peer_goal))
    assert expected.is_full == is_full
    assert key(oracle.score(problem, result.plan.option), goal) == key(expected, goal)
