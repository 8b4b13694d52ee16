"""What a plan amounts to. A plan is each task's option, REJECTED, BLOCKED or UNFILLED."""

import operator

import numpy as np

from solvers.arrays import Indices, Integers, Mask, expand_ranges
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.result import BLOCKED, REJECTED, UNFILLED, Plan


def evaluate(problem: FlowProblem, option: Indices, is_proven: bool = True) -> Plan:
    """Make a plan from each task's option, by working out its criteria."""
    levels = levels_of(problem, option)
    cost = exact_sum(problem.option_cost[option[option >= 0]])
    cost += overload_cost(problem, loads_of(problem, option))
    return Plan(option, int(levels.max(initial=0)), exact_sum(levels), cost, is_proven)


def label_left_out(problem: FlowProblem, option: Indices) -> Indices:
    """Make each negative entry REJECTED, UNFILLED or BLOCKED. A person's BLOCKED requests come first."""
    option = np.where(option >= 0, option, np.where(problem.is_rejectable, REJECTED, BLOCKED))
    if problem.min_placed is not None:
        tasks = np.flatnonzero((option < 0) & problem.may_be_unfilled)
        person = problem.person[tasks]
        from_last = person.searchsorted(person, "right") - np.arange(len(tasks))
        option[tasks[from_last <= problem.max_unfilled[person]]] = UNFILLED
    return option.astype(np.int32, copy=False)


def counts_of(problem: FlowProblem, option: Indices) -> Integers:
    """Each person's number of placed requests. A pinned one always counts."""
    is_counted = problem.is_request & ((option >= 0) | (problem.pin != NONE))
    return np.bincount(problem.person[is_counted], minlength=problem.num_people)


def totals_of(problem: FlowProblem, option: Indices) -> Integers:
    """Each person's total dissatisfaction, with the penalties of their rejected requests."""
    level = np.where(option == REJECTED, problem.penalty, 0)
    level[option >= 0] = problem.dissatisfaction[option[option >= 0]]
    totals = np.zeros(problem.num_people, np.int64)
    np.add.at(totals, problem.person, level)
    return totals


def levels_of(problem: FlowProblem, option: Indices, tier: int | None = None) -> Integers:
    """Every dissatisfaction that counts, of one tier or of everybody."""
    if tier is not None:
        option = np.where(problem.in_tier(tier), option, UNFILLED)
    return np.concatenate([problem.dissatisfaction[option[option >= 0]], problem.penalty[option == REJECTED]])


def worst_of(problem: FlowProblem, option: Indices) -> int:
    """The plan's worst dissatisfaction."""
    return int(levels_of(problem, option).max(initial=0))


def count_moves(problem: FlowProblem, option: Indices) -> int:
    """Count the tasks that depart from the previous plan."""
    return int(problem.is_move[option[option >= 0]].sum() + problem.was_placed[option < 0].sum())


def loads_of(problem: FlowProblem, option: Indices) -> Integers:
    """The number of tasks on each unit."""
    return np.bincount(problem.option_unit[option[option >= 0]], minlength=problem.num_units)


def pool_loads_of(problem: FlowProblem, load: Integers) -> Integers:
    """The number of tasks in each pool."""
    pooled = problem.unit_pool != NONE
    return np.bincount(problem.unit_pool[pooled], load[pooled], problem.num_pools).astype(np.int64)


def minimums_of(problem: FlowProblem, load: Integers) -> Integers:
    """The minimum that binds each unit at these loads: none for one that has closed."""
    return np.where(problem.can_close & (load == 0), 0, problem.min_load)


def shortfall_of(problem: FlowProblem, option: Indices) -> int:
    """By how many tasks, in all, the units miss their minimums."""
    load = loads_of(problem, option)
    return sum(np.maximum(minimums_of(problem, load) - load, 0).tolist())


def closable(problem: FlowProblem) -> Mask:
    """The units for which closing is a decision. With a minimum of 0 or 1, every load is allowed anyway."""
    return problem.can_close & (problem.min_load > 1)


def seat_cost(problem: FlowProblem, unit: np.ndarray, seat: np.ndarray) -> Integers:
    """The overload cost of the given seat of each given unit. Seats count from 0."""
    beyond = seat - problem.capacity[unit]
    first, last = problem.overload_start[unit], problem.overload_start[unit + 1] - 1
    return np.where(beyond < 0, 0, problem.overload_cost[np.clip(first + beyond, first, last)])


def seat_costs(problem: FlowProblem, load: Integers) -> Integers:
    """The overload cost of every seat that is filled at these loads, unit after unit."""
    seat, unit = expand_ranges(np.zeros_like(load), load)
    return seat_cost(problem, unit, seat)


def cost_steps(problem: FlowProblem, load: Integers) -> tuple[Integers, Integers, Integers, Integers]:
    """Split the seats up to `load` into runs of one cost: each run's unit, first seat, end and cost.

    The free run of every unit comes first. The size of the result does not grow with the loads.
    """
    free = np.minimum(problem.capacity, load)
    end = free + np.minimum(np.diff(problem.overload_start), load - free)
    first, unit = expand_ranges(free, end)
    last = np.where(first + 1 == end[unit], load[unit], first + 1)
    units, zeros = np.arange(problem.num_units), np.zeros_like(free)
    cost = np.append(zeros, seat_cost(problem, unit, first))
    return np.append(units, unit), np.append(zeros, first), np.append(free, last), cost


def overload_cost(problem: FlowProblem, load: Integers) -> int:
    """The overload cost of all units at these loads."""
    _, first, last, cost = cost_steps(problem, load)
    paid = np.flatnonzero(cost)
    return sum(map(operator.mul, (last - first)[paid].tolist(), cost[paid].tolist()))


def exact_sum(values: Integers) -> int:
    """Add up non-negative numbers, whose sum may pass 64 bits."""
    return int(values.sum()) if int(values.max(initial=0)) * len(values) < 2**63 else sum(values.tolist())
