"""CP-SAT as the project runs it: exact, repeatable, and open to Ctrl-C. It is slow to import."""

import math
from concurrent.futures import ThreadPoolExecutor, wait
from threading import Event
from typing import Any

from ortools.sat.python import cp_model

from solvers.search import Search

_EXACT = {"num_workers": 1, "linearization_level": 2, "absolute_gap_limit": 0, "relative_gap_limit": 0}
_BARE = {"cp_model_presolve": False, "cp_model_probing_level": 0, "add_lp_constraints_lazily": False}

POLL_SECONDS = 0.05
"""Between two looks at the clock, and at whether to stop."""

PARTING_SECONDS = 0.3
"""So long after it should have stopped, CP-SAT is left behind: it heeds no clock while it loads a model."""


def run_cpsat(
    model: cp_model.CpModel, search: Search, *, effort: float = math.inf, stop: Event | None = None
) -> tuple[Any, cp_model.CpSolver]:
    """Solve a model, and return the status and the solver that holds the values.

    `effort` limits CP-SAT's deterministic time, a count of its work, which unlike the clock ends every run
    at the same point. Nothing is presolved. A model that is nearly a flow is faster without, and with
    coefficients above 2^31 the presolve of CP-SAT 9.15 can call a feasible model infeasible.
    """
    solver, seconds = cp_model.CpSolver(), search.remaining
    limits = {"max_time_in_seconds": seconds, "max_deterministic_time": effort, "catch_sigint_signal": False}
    for name, value in (_EXACT | _BARE | limits).items():
        setattr(solver.parameters, name, value)
    pool = ThreadPoolExecutor(1)  # Python delivers a signal only between its own instructions
    future = pool.submit(solver.solve, model)
    try:
        while not (future.done() or search.is_over or (stop and stop.is_set())):
            wait([future], POLL_SECONDS)
    finally:
        pool.shutdown(wait=False)
        parting = Search(PARTING_SECONDS)
        while not future.done():
            solver.stop_search()
            if not wait([future], POLL_SECONDS).done and parting.is_over:
                break
    if future.done():
        return future.result(), solver
    idle = cp_model.CpSolver()
    idle.parameters.num_workers, idle.parameters.catch_sigint_signal = 1, False
    idle.solve(cp_model.CpModel())  # so that it has a response, with no values and no bound
    return cp_model.UNKNOWN, idle
