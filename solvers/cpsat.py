"""CP-SAT as the project runs it: exact, repeatable, and open to Ctrl-C. It is slow to import."""

from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from ortools.sat.python import cp_model

_EXACT = {
    "num_workers": 1,
    "linearization_level": 2,
    "absolute_gap_limit": 0,
    "relative_gap_limit": 0,
    # With coefficients near 10^12, this step of CP-SAT 9.15's presolve calls feasible models infeasible.
    "presolve_inclusion_work_limit": 0,
}


def run_cpsat(model: cp_model.CpModel, seconds: float, **parameters: Any) -> tuple[Any, cp_model.CpSolver]:
    """The status, and the solver that holds the values."""
    solver = cp_model.CpSolver()
    for name, value in (_EXACT | parameters).items():
        setattr(solver.parameters, name, value)
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.catch_sigint_signal = False
    with ThreadPoolExecutor(1) as pool:  # Python delivers a signal only between its own instructions
        future = pool.submit(solver.solve, model)
        try:
            return future.result(), solver
        finally:
            while not future.done():
                solver.stop_search()
                wait([future], 0.05)
