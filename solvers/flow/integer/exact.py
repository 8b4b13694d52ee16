"""An integer program on CP-SAT, whose arithmetic is exact."""

from threading import Event
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from solvers.arrays import Integers
from solvers.cpsat import run_cpsat
from solvers.flow.integer.program import Program, too_large, value_range
from solvers.flow.rules.base import UNBOUNDED
from solvers.search import Search

SIZE_PER_EFFORT = 300_000
"""About the `Program.size` that is handed to CP-SAT and loaded in a second. Loading cannot be interrupted."""

LEAST_EFFORT = 0.005
"""What a call counts for, however small its program."""


class Answer(NamedTuple):
    """What CP-SAT found and proved."""

    values: Integers | None
    bound: int  # no solution has a smaller objective
    effort: float


def to_cpsat(program: Program) -> cp_model.CpModel:
    """Make the model whose variables and constraints are the program's variables and rows, in order."""
    cp, matrix = cp_model.CpModel(), program.matrix
    add_variable, add_constraint = cp.proto.variables.add, cp.proto.constraints.add
    for domain in zip(program.lower.tolist(), program.upper.tolist(), strict=True):
        add_variable().domain.extend(domain)
    start, variable, coefficient = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    low = np.where(program.low > -UNBOUNDED, program.low, cp_model.INT_MIN).tolist()
    high = np.where(program.high < UNBOUNDED, program.high, cp_model.INT_MAX).tolist()
    for row, is_implication in enumerate(_implications(program).tolist()):
        first, end = start[row], start[row + 1]
        if is_implication:  # a clause propagates much faster than the same linear row
            left, right = variable[first:end]
            add_constraint().bool_or.literals.extend(
                (~left, right) if coefficient[first] > 0 else (left, ~right)
            )
        else:
            linear = add_constraint().linear
            linear.vars.extend(variable[first:end])
            linear.coeffs.extend(coefficient[first:end])
            linear.domain.extend((low[row], high[row]))
    return cp


def _implications(program: Program) -> np.ndarray:
    """The rows that say x <= y of two Booleans."""
    matrix, is_boolean = program.matrix, (program.lower == 0) & (program.upper == 1)
    is_pair = (np.diff(matrix.indptr) == 2) & (program.high == 0) & (program.low == -UNBOUNDED)
    entries = matrix.indptr[:-1][is_pair, None] + np.arange(2)
    is_pair[is_pair] = (matrix.data[entries].sum(axis=1) == 0) & is_boolean[matrix.indices[entries]].all(
        axis=1
    )
    return is_pair


def solve_exactly(
    program: Program,
    cost: Integers,
    most: int,
    effort: float,
    search: Search,
    *,
    hint: Integers | None = None,
    stop: Event | None = None,
) -> Answer:
    """Minimise `cost` among the solutions where it is at most `most`, for about `effort` seconds' work."""
    (least, ceiling), loading = value_range(cost, program), program.size / SIZE_PER_EFFORT
    if most < least or loading >= search.remaining:
        return Answer(None, least, LEAST_EFFORT)
    cp, paid = to_cpsat(program), np.flatnonzero(cost)
    if len(paid):
        cp.proto.objective.vars.extend(paid.tolist())
        cp.proto.objective.coeffs.extend(cost[paid].tolist())
        cp.proto.objective.domain.extend((least, min(most, ceiling)))
    if hint is not None:
        cp.proto.solution_hint.vars.extend(range(len(hint)))
        cp.proto.solution_hint.values.extend(hint.tolist())
    status, solver = run_cpsat(cp, search, effort=effort, stop=stop)
    if status == cp_model.MODEL_INVALID:
        raise too_large()
    response = solver.response_proto
    spent = LEAST_EFFORT + loading + response.deterministic_time
    if status == cp_model.INFEASIBLE:
        return Answer(None, most + 1, spent)
    if status == cp_model.UNKNOWN:  # where CP-SAT stops before it has a bound, it gives 0
        return Answer(None, min(response.inner_objective_lower_bound or least, most + 1), spent)
    return Answer(np.array(list(response.solution), np.int64), response.inner_objective_lower_bound, spent)
