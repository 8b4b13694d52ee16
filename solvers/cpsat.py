"""CP-SAT as the project runs it: exact, repeatable, and open to Ctrl-C. It is slow to import."""

from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from ortools.sat.python import cp_model

_EXACT = {"num_workers": 1, "linearization_level": 2, "absolute_gap_limit": 0, "relative_gap_limit": 0}
_BARE = {"cp_model_presolve": False, "cp_model_probing_level": 0, "add_lp_constraints_lazily": False}


def run_cpsat(model: cp_model.CpModel, seconds: float) -> tuple[Any, cp_model.CpSolver]:
    """Solve a model, and return the status and the solver that holds the values.

    Nothing is presolved. A model that is nearly a flow is faster without, and with coefficients above 2^31
    the presolve of CP-SAT 9.15 can call a feasible model infeasible.
    """
    solver = cp_model.CpSolver()
    for name, value in (_EXACT | _BARE).items():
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
