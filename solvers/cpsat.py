"""CP-SAT as the project runs it: exact, repeatable, and open to Ctrl-C. Import this module late: it is slow."""

from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from ortools.sat.python import cp_model


def run_cpsat(model: cp_model.CpModel, seconds: float, **parameters: Any) -> tuple[Any, cp_model.CpSolver]:
    """The status, and the solver that holds the values."""
    solver = cp_model.CpSolver()
    exact = {"num_workers": 1, "linearization_level": 2, "absolute_gap_limit": 0, "relative_gap_limit": 0}
    for name, value in (exact | parameters).items():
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
