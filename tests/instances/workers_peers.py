"""What a competent user of SciPy or OR-Tools would write. `times` has a row for each task."""

from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse.csgraph import maximum_bipartite_matching


class Answer(NamedTuple):
    makespan: int | None  # None if no plan was found
    bound: int


def scipy_bottleneck(times: np.ndarray) -> int:
    """Bisect over the distinct times, with a maximum matching at each."""
    levels = np.unique(times)
    low, high = 0, len(levels) - 1
    while low < high:
        middle = (low + high) // 2
        matching = maximum_bipartite_matching(sparse.csr_array(times <= levels[middle]), perm_type="column")
        low, high = (low, middle) if (matching >= 0).all() else (middle + 1, high)
    return int(levels[low])


def highs_makespan(times: np.ndarray, seconds: float) -> Answer:
    """The textbook model: a binary for each pair, and an integer makespan above each worker's load."""
    num_tasks, num_workers = times.shape
    once = sparse.kron(sparse.eye_array(num_tasks), np.ones((1, num_workers)))
    load = sparse.kron(np.ones((1, num_tasks)), sparse.eye_array(num_workers)).multiply(times.ravel())
    answer = milp(
        np.append(np.zeros(times.size), 1),
        constraints=[
            LinearConstraint(sparse.hstack([once, np.zeros((num_tasks, 1))]), 1, 1),
            LinearConstraint(sparse.hstack([load, -np.ones((num_workers, 1))]), ub=0),
        ],
        integrality=1,
        bounds=Bounds(0, np.append(np.ones(times.size), np.inf)),
        options={"time_limit": seconds, "mip_rel_gap": 0},
    )
    if answer.x is None:
        return Answer(None, 0)
    return Answer(_makespan(times, answer.x[:-1].reshape(times.shape)), _whole(answer.mip_dual_bound))


def cp_sat_makespan(times: np.ndarray, seconds: float) -> Answer:
    """The same model, on all cores."""
    model = cp_model.CpModel()
    takes = np.array([[model.new_bool_var("") for _ in row] for row in times])
    makespan = model.new_int_var(0, int(times.min(axis=1).sum()), "makespan")
    for row in takes:
        model.add_exactly_one(row)
    for column, own_times in zip(takes.T, times.T, strict=True):
        model.add(cp_model.LinearExpr.weighted_sum(list(column), own_times.tolist()) <= makespan)
    model.minimize(makespan)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Answer(None, 0)
    taken = np.array([[solver.value(take) for take in row] for row in takes])
    return Answer(_makespan(times, taken), _whole(solver.best_objective_bound))


def _whole(bound: float) -> int:
    """A bound in floating point, good to a millionth, as the whole number that it implies."""
    return int(np.ceil(max(0.0, bound) * (1 - 1e-6)))


def _makespan(times: np.ndarray, taken: np.ndarray) -> int:
    worker = taken.argmax(axis=1)
    return int(np.bincount(worker, times[np.arange(len(times)), worker]).max())
