"""CP-SAT as the project runs it: exact, repeatable, and open to Ctrl-C. It is slow to import."""

from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from ortools.sat.python import cp_model

MAX_PRESOLVED = 2**31
"""With larger coefficients, the presolve of CP-SAT 9.15 can call a feasible model infeasible."""

_EXACT = {"num_workers": 1, "linearization_level": 2, "absolute_gap_limit": 0, "relative_gap_limit": 0}
_PRESOLVED = {"presolve_inclusion_work_limit": 0}  # the step that fails on large coefficients
_BARE = {"cp_model_presolve": False, "cp_model_probing_level": 0, "add_lp_constraints_lazily": False}


def run_cpsat(
    model: cp_model.CpModel, seconds: float, largest_coefficient: int | None = None
) -> tuple[Any, cp_model.CpSolver]:
    """The status, and the solver that holds the values.

    Only a model whose coefficients are known to be small is presolved. One that is nearly a flow is ten
    times as fast without, since its linear relaxation is nearly exact.
    """
    solver = cp_model.CpSolver()
    is_small = largest_coefficient is not None and largest_coefficient <= MAX_PRESOLVED
    for name, value in (_EXACT | (_PRESOLVED if is_small else _BARE)).items():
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
