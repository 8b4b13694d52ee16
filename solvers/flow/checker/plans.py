"""Whether one plan keeps every rule, and has the criteria that it claims."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.result import BLOCKED, REJECTED, Plan
from solvers.search import CheckError


@dataclass(frozen=True, eq=False)
class Tally:
    """What a plan amounts to."""

    option: Indices
    load: Integers
    pool_load: Integers
    levels: Integers  # every dissatisfaction that counts
    moves: int
    is_full: bool


def require(condition: object, fault: str) -> None:
    if not (condition.all() if isinstance(condition, np.ndarray) else condition):
        raise CheckError(f"The result failed its check: {fault}.")


def exact_sum(values: np.ndarray) -> int:
    return (int((values >> 32).sum()) << 32) + int((values & 0xFFFFFFFF).sum())


def may_reject(problem: FlowProblem) -> Mask:
    within = True if problem.max_worst is None else problem.penalty <= problem.max_worst
    return (problem.penalty >= 0) & (problem.pin < 0) & within


def step_cost(problem: FlowProblem, unit: np.ndarray, seat: np.ndarray) -> Integers:
    """The cost of each unit's given seat, counted from 0."""
    beyond = seat - problem.capacity[unit]
    first, last = problem.overload_start[unit], problem.overload_start[unit + 1] - 1
    return np.where(beyond < 0, 0, problem.overload_cost[np.clip(first + beyond, first, last)])


def check_plan(problem: FlowProblem, plan: Plan) -> Tally:
    """Blocked tasks and missed minimums are no fault here: they make `is_full` false."""
    option = plan.option
    require(option.shape == (problem.num_tasks,), "the plan has the wrong number of tasks")
    _check_tasks(problem, option)
    used = option[option >= 0]
    load = np.bincount(problem.option_unit[used], minlength=problem.num_units)
    require(load <= problem.max_capacity, "a unit is above its maximum capacity")
    pool_load = np.bincount(
        problem.unit_pool[problem.option_unit[used]] + 1, minlength=problem.num_pools + 1
    )[1:]
    require(pool_load <= problem.pool_capacity, "a pool is above its capacity")
    groups = problem.option_group[used]
    require(np.diff(np.sort(groups[groups != NONE])) > 0, "two options of one group are used")
    for rule in problem.side_rules:
        require(not rule.is_broken_by(problem, plan), f"it breaks {rule.name}")
    levels = np.append(problem.dissatisfaction[used], problem.penalty[option == REJECTED])
    require(plan.worst == levels.max(initial=0), "the worst dissatisfaction is misreported")
    require(problem.max_worst is None or levels <= problem.max_worst, "max_worst is exceeded")
    require(plan.total == exact_sum(levels), "the total is misreported")
    cost = exact_sum(problem.option_cost[used]) + _overload_cost(problem, load)
    require(plan.cost == cost, "the cost is misreported")
    moves = np.count_nonzero(problem.is_move[used]) + np.count_nonzero(problem.was_placed & (option < 0))
    has_minimums = (load >= problem.min_load) | (problem.can_close & (load == 0))
    return Tally(
        option, load, pool_load, levels, int(moves), bool(has_minimums.all() and BLOCKED not in option)
    )


def _check_tasks(problem: FlowProblem, option: Indices) -> None:
    is_own = (problem.option_start[:-1] <= option) & (option < problem.option_start[1:])
    require(is_own | (option == REJECTED) | (option == BLOCKED), "a task has an option that is not its own")
    require(~problem.is_forbidden[option[is_own]], "a forbidden option is used")
    require(~is_own | (problem.pin == NONE) | (problem.pin == option), "a pin is broken")
    require((option != REJECTED) | may_reject(problem), "a task that must be placed is rejected")


def _overload_cost(problem: FlowProblem, load: Integers) -> int:
    overload = np.maximum(load - problem.capacity, 0)
    unit = np.repeat(np.arange(problem.num_units), overload)
    from_top = np.cumsum(overload)[unit] - np.arange(len(unit))
    return exact_sum(step_cost(problem, unit, load[unit] - from_top))
