"""The cheapest chain of moves that would give a task one of its options.

The problem is solved again with the task held there, so every objective and control is honoured. The two
plans differ by cycles of moves. The one through the task is the chain, and the others are ties or side gains.
Under side rules no cycle need hold on its own, so the chain is every move.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Indices, Integers
from solvers.diagnosis.network import NodeNumbers
from solvers.diagnosis.requirements import courses_of
from solvers.flow.closing import rules_of
from solvers.flow.measures import evaluate, loads_of, pool_loads_of, shortfall_of
from solvers.flow.problem import NONE, FlowProblem, Goal
from solvers.flow.result import BLOCKED, REJECTED, FlowResult, Plan
from solvers.flow.rules.barred import Pins
from solvers.flow.rules.base import NOTHING
from solvers.search import Status

Solve = Callable[[FlowProblem, Goal], FlowResult]


@dataclass(frozen=True, eq=False)
class Chain:
    """The moves that give a task the option."""

    tasks: list[int]  # that move: the task itself, then each that frees a seat for the one before
    plan: Plan  # after the moves


@dataclass(frozen=True, eq=False)
class DeadEnd:
    """No full plan was found that gives the task the option. The result says whether none exists."""

    problem: FlowProblem  # with the task pinned there
    goal: Goal
    result: FlowResult


def find_chain(problem: FlowProblem, goal: Goal, plan: Plan, option: int, solve: Solve) -> Chain | DeadEnd:
    """Find the chain for a usable option. If the plan is not full, its unit and pool must have a seat."""
    has_limit = goal.max_total is not None or goal.max_cost is not None
    is_partial = not is_full(problem, goal, plan)
    if (
        problem.side_rules
        or problem.min_placed is not None
        or (is_partial and (has_limit or rules_of(problem)))
    ):
        return force(problem, goal, plan, np.array([option]), solve)
    task = int(problem.option_task[option])
    near, goal = _near(problem, goal, plan)
    if is_partial:
        by_sum = Goal("sum", goal.cost_weight, goal.move_penalty)
        result = solve(_after_taking(near, option), by_sum)
        found = result.plan.option.copy()
        found[task] = option
        return _as_chain(problem, by_sum, plan, found, task, result.plan.is_proven)
    pinned = _with_pin(near, np.array([option]))
    for tried in _goals_to_try(goal, plan):
        result = solve(pinned, tried)
        if not result.status.is_partial:
            return _as_chain(problem, tried, plan, result.plan.option, task, result.status == Status.OPTIMAL)
    return DeadEnd(pinned, tried, result)


def force(problem: FlowProblem, goal: Goal, plan: Plan, options: Integers, solve: Solve) -> Chain | DeadEnd:
    """Solve again, under every rule, with a task held to some of its usable options. The chain is every move.

    From a partial plan, a partial one will do if the task gets such an option in it.
    """
    task, (near, goal) = problem.option_task[options[0]], _near(problem, goal, plan)
    pinned, person = _with_pin(near, options), int(problem.person[task])
    attempts = [(pinned, tried, True) for tried in _goals_to_try(goal, plan)]
    if may_be_partial := not is_full(problem, goal, plan):  # going first also favours their other requests
        attempts.append((_going_first(pinned, person), attempts[0][1], problem.num_requests[person] == 1))
    for attempt, tried, is_exact in attempts:
        result = solve(attempt, tried)
        if not result.status.is_partial or (may_be_partial and result.plan.option[task] in options):
            moved = np.flatnonzero(np.maximum(result.plan.option, NONE) != np.maximum(plan.option, NONE))
            moved = moved[np.argsort(problem.person[moved] != person, kind="stable")]
            is_proven = result.plan.is_proven and result.status in (Status.OPTIMAL, Status.INFEASIBLE)
            return Chain(moved.tolist(), evaluate(problem, result.plan.option, bool(is_proven and is_exact)))
    return DeadEnd(pinned, tried, result)


def keeping(problem: FlowProblem, held: Integers) -> FlowProblem:
    """The problem in which the requests with these options keep their courses, in sections liked as well."""
    course = courses_of(problem)
    for option in held.tolist():
        task = problem.option_task[option]
        own = np.arange(problem.option_start[task], problem.option_start[task + 1])
        own = own[course[problem.option_unit[own]] == course[problem.option_unit[option]]]
        problem = _with_pin(problem, own[problem.dissatisfaction[own] <= problem.dissatisfaction[option]])
    return problem


def _going_first(problem: FlowProblem, person: int) -> FlowProblem:
    """Put a person in a tier above all others, so that a partial plan leaves them out last."""
    tier = np.zeros(problem.num_people, np.int32) if problem.tier is None else problem.tier.copy()
    tier[person] = NONE
    return replace(problem, tier=np.unique(tier, return_inverse=True)[1].astype(np.int32))


def _with_pin(problem: FlowProblem, options: Integers) -> FlowProblem:
    """The problem in which the task of these options must take one of them."""
    task = problem.option_task[options[0]]
    if len(options) == 1 and problem.is_request[task]:
        pin = problem.pin.copy()
        pin[task] = options[0]
        return replace(problem, pin=pin)
    old = next((rule for rule in problem.side_rules if isinstance(rule, Pins)), Pins(*[NOTHING] * 4))
    others = np.setdiff1d(np.arange(problem.option_start[task], problem.option_start[task + 1]), options)
    clause = int(old.wanted_clause.max(initial=NONE)) + 1
    pins = Pins(
        np.append(old.option, others),
        np.append(old.clause, np.full(len(others), clause)),
        np.append(old.wanted, options),
        np.append(old.wanted_clause, np.full(len(options), clause)),
    )
    return replace(problem, side_rules=(*(rule for rule in problem.side_rules if rule is not old), pins))


def is_full(problem: FlowProblem, goal: Goal, plan: Plan) -> bool:
    """Whether the plan places every task that it must, within every minimum and the limits."""
    limits = ((plan.total, goal.max_total), (plan.cost, goal.max_cost))
    is_within = all(limit is None or value <= limit for value, limit in limits)
    is_short = shortfall_of(problem, plan.option) or any(
        r.shortfall(problem, plan) for r in problem.side_rules
    )
    return is_within and not (plan.option == BLOCKED).any() and not is_short


def _goals_to_try(goal: Goal, plan: Plan) -> list[Goal]:
    """The goals to solve for, until one has a plan. A chosen Pareto point keeps its cost if it can."""
    if goal.objective not in ("pareto", "pareto3"):
        return [goal]
    if goal.point is None:
        return [replace(goal, objective="sum")]
    goal = replace(goal, point=None)
    return [replace(goal, objective="total", max_cost=plan.cost), replace(goal, objective="cost")]


def _near(problem: FlowProblem, goal: Goal, plan: Plan) -> tuple[FlowProblem, Goal]:
    """Make this plan the previous one, so that ties go to the fewest moves; unless moves have a price."""
    goal = replace(goal, break_ties=False)
    if goal.move_penalty and problem.was_placed.any():
        return problem, goal
    is_move = np.ones(problem.num_options, np.bool_)
    is_move[plan.option[plan.option >= 0]] = False
    return replace(problem, is_move=is_move, was_placed=plan.option >= 0), replace(goal, move_penalty=0)


def _after_taking(problem: FlowProblem, option: int) -> FlowProblem:
    """The problem that is left for the other tasks once the option is taken.

    A pin would not do, since a partial plan may leave a pinned task out. Every field of `FlowProblem` that
    limits the other tasks by what this one takes must be set here. Tiers limit nobody, and a problem with
    side rules, followers or `min_placed` is left to `force`.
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
    if (
        problem.tier is None
        and not problem.can_close.any()
        and goal.max_total is None
        and goal.max_cost is None
    ):
        return Chain(cycle, alone)
    if (
        problem.tier is None
        and is_full(problem, goal, alone)
        and (alone.total, alone.cost) == (whole.total, whole.cost)
    ):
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
