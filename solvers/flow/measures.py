"""What a plan amounts to. A plan is each task's option, REJECTED or BLOCKED."""

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.flow.network import overload_cost
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.result import REJECTED, Plan


def evaluate(problem: FlowProblem, option: Indices, is_proven: bool = True) -> Plan:
    """A plan with its criteria."""
    levels = levels_of(problem, option)
    cost = _sum(problem.option_cost[option[option >= 0]]) + overload_cost(problem, loads_of(problem, option))
    return Plan(option, int(levels.max(initial=0)), _sum(levels), cost, is_proven)


def levels_of(problem: FlowProblem, option: Indices) -> Integers:
    """Every dissatisfaction that counts."""
    return np.concatenate([problem.dissatisfaction[option[option >= 0]], problem.penalty[option == REJECTED]])


def worst_of(problem: FlowProblem, option: Indices) -> int:
    return int(levels_of(problem, option).max(initial=0))


def count_moves(problem: FlowProblem, option: Indices) -> int:
    return int(problem.is_move[option[option >= 0]].sum() + problem.was_placed[option < 0].sum())


def loads_of(problem: FlowProblem, option: Indices) -> Integers:
    return np.bincount(problem.option_unit[option[option >= 0]], minlength=problem.num_units)


def pool_loads_of(problem: FlowProblem, load: Integers) -> Integers:
    pooled = problem.unit_pool != NONE
    return np.bincount(problem.unit_pool[pooled], load[pooled], problem.num_pools).astype(np.int64)


def minimums_of(problem: FlowProblem, load: Integers) -> Integers:
    """The minimum that binds each unit at these loads: none for one that has closed."""
    return np.where(problem.can_close & (load == 0), 0, problem.min_load)


def shortfall_of(problem: FlowProblem, option: Indices) -> int:
    load = loads_of(problem, option)
    return sum(np.maximum(minimums_of(problem, load) - load, 0).tolist())


def closable(problem: FlowProblem) -> Mask:
    """The units for which closing is a decision. With a minimum of 0 or 1, every load is allowed anyway."""
    return problem.can_close & (problem.min_load > 1)


def _sum(values: Integers) -> int:
    return int(values.sum()) if int(values.max(initial=0)) * len(values) < 2**63 else sum(values.tolist())
