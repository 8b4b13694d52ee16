"""The cheapest chain of moves that would give a task one of its options.

The problem is solved again with the task held there, so every objective and control is honoured. The two
plans differ by cycles of moves. The one through the task is the chain, and the others are ties or side gains.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Indices, Integers
from solvers.diagnosis.network import NodeNumbers
from solvers.flow.measures import evaluate, loads_of, pool_loads_of, shortfall_of
from solvers.flow.problem import NONE, FlowProblem, Goal
from solvers.flow.result import BLOCKED, REJECTED, FlowResult, Plan
from solvers.search import Status

Solve = Callable[[FlowProblem, Goal], FlowResult]


@dataclass(frozen=True, eq=False)
class Chain:
    """The moves that give a task the option."""

    tasks: list[int]  # that move: the task itself, then each that frees a seat for the one before
    plan: Plan  # after the moves


@dataclass(frozen=True, eq=False)
class DeadEnd:
    """No full plan gives the task the option."""

    problem: FlowProblem  # with the task pinned there
    goal: Goal
    result: FlowResult


def find_chain(problem: FlowProblem, goal: Goal, plan: Plan, option: int, solve: Solve) -> Chain | DeadEnd:
    """Find the chain for a usable option. If the plan is not full, its unit and pool must have a seat."""
    problem.refuse_side_rules("A chain of moves")
    task = int(problem.option_task[option])
    near = problem if goal.move_penalty and problem.was_placed.any() else _staying_near(problem, plan.option)
    goal = goal if near is problem else replace(goal, move_penalty=0)
    if not is_full(problem, goal, plan):
        by_sum = Goal("sum", goal.cost_weight, goal.move_penalty)
        result = solve(_after_taking(near, option), by_sum)
        found = result.plan.option.copy()
        found[task] = option
        return _as_chain(problem, by_sum, plan, found, task, result.plan.is_proven)
    pin = problem.pin.copy()
    pin[task] = option
    pinned = replace(near, pin=pin)
    for tried in _goals_to_try(goal, plan):
        result = solve(pinned, tried)
        if result.status != Status.INFEASIBLE:
            return _as_chain(problem, tried, plan, result.plan.option, task, result.status == Status.OPTIMAL)
    return DeadEnd(pinned, tried, result)


def is_full(problem: FlowProblem, goal: Goal, plan: Plan) -> bool:
    """Whether the plan places every task that it must, within the minimum loads and the limits."""
    limits = ((plan.total, goal.max_total), (plan.cost, goal.max_cost))
    is_within = all(limit is None or value <= limit for value, limit in limits)
    return is_within and not (plan.option == BLOCKED).any() and not shortfall_of(problem, plan.option)


def _goals_to_try(goal: Goal, plan: Plan) -> list[Goal]:
    """The goals to solve for, until one has a plan. A chosen Pareto point keeps its cost if it can."""
    if goal.objective not in ("pareto", "pareto3"):
        return [goal]
    if goal.point is None:
        return [replace(goal, objective="sum")]
    goal = replace(goal, point=None)
    return [replace(goal, objective="total", max_cost=plan.cost), replace(goal, objective="cost")]


def _staying_near(problem: FlowProblem, option: Indices) -> FlowProblem:
    """The problem with this plan as the previous one, so that ties go to the fewest moves."""
    is_move = np.ones(problem.num_options, np.bool_)
    is_move[option[option >= 0]] = False
    return replace(problem, is_move=is_move, was_placed=option >= 0)


def _after_taking(problem: FlowProblem, option: int) -> FlowProblem:
    """The problem that is left for the other tasks once the option is taken.

    A pin would not do, since a partial plan may leave a pinned task out. Every field of `FlowProblem` that
    limits the other tasks by what this one takes must be set here.
    """
    task, unit, group = problem.option_task[option], problem.option_unit[option], problem.option_group[option]
    is_task, is_unit = np.arange(problem.num_tasks) == task, np.arange(problem.num_units) == unit
    first, end = problem.overload_start[unit : unit + 2]
    overload_cost = problem.overload_cost.copy()
    if problem.capacity[unit] == 0:
        overload_cost[first : end - 1] = problem.overload_cost[first + 1 : end]
    is_rival = (problem.option_group == group) & (group != NONE)
    return replace(
        problem,
        is_forbidden=problem.is_forbidden | (problem.option_task == task) | is_rival,
        penalty=np.where(is_task, 0, problem.penalty),
        pin=np.where(is_task, np.int32(NONE), problem.pin),
        capacity=np.maximum(problem.capacity - is_unit, 0),
        max_capacity=problem.max_capacity - is_unit,
        min_load=np.maximum(problem.min_load - is_unit, 0),
        can_close=problem.can_close & ~is_unit,
        overload_cost=overload_cost,
        pool_capacity=problem.pool_capacity - (np.arange(problem.num_pools) == problem.unit_pool[unit]),
    )


def _as_chain(
    problem: FlowProblem, goal: Goal, plan: Plan, found: Indices, task: int, is_proven: bool
) -> Chain:
    """Keep only the cycle of moves through the task, unless closures or limits need the other moves."""
    cycle = _cycle(problem, plan.option, found, task)
    option = plan.option.copy()
    option[cycle] = found[cycle]
    alone, whole = evaluate(problem, option, is_proven), evaluate(problem, found, is_proven)
    if not problem.can_close.any() and goal.max_total is None and goal.max_cost is None:
        return Chain(cycle, alone)
    if is_full(problem, goal, alone) and (alone.total, alone.cost) == (whole.total, whole.cost):
        return Chain(cycle, alone)
    return Chain([*cycle, *np.setdiff1d(np.flatnonzero(found != plan.option), cycle).tolist()], whole)


def _cycle(problem: FlowProblem, before: Indices, after: Indices, task: int) -> list[int]:
    """The tasks on a cycle with the fewest moves through `task`, in the difference of the two flows."""
    import networkx as nx

    nodes = NodeNumbers(problem)
    ends = {REJECTED: nodes.sink, BLOCKED: nodes.sink + 1}
    difference = nx.DiGraph()
    for mover in np.flatnonzero(before != after).tolist():
        old, new = (int(nodes.heads[o]) if o >= 0 else ends[o] for o in (before[mover], after[mover]))
        difference.add_edge(old, mover, moves=1)
        difference.add_edge(mover, new, moves=0)
    tails = np.concatenate([nodes.groups, nodes.units, nodes.pools, [nodes.sink]])
    pools = np.full(problem.num_pools, nodes.sink)
    heads = np.concatenate([nodes.first_unit + nodes.group_unit, nodes.parents, pools, [ends[BLOCKED]]])
    change = _throughput(problem, after) - _throughput(problem, before)
    for arc in np.flatnonzero(change):
        pair = int(tails[arc]), int(heads[arc])
        difference.add_edge(*(pair if change[arc] > 0 else pair[::-1]), moves=0)
    path = nx.shortest_path(difference, next(difference.successors(task)), task, weight="moves")
    return [task, *(node for node in path[:-1] if node < problem.num_tasks)]


def _throughput(problem: FlowProblem, option: Indices) -> Integers:
    """The tasks that pass through each group, unit and pool, and the sink."""
    groups, load = problem.option_group[option[option >= 0]], loads_of(problem, option)
    held = np.bincount(groups[groups != NONE], minlength=problem.num_groups)
    return np.concatenate([held, load, pool_loads_of(problem, load), [np.count_nonzero(option != BLOCKED)]])
