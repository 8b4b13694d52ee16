"""Solve a workers model, and check the result. A day that has no full plan is handed to the flow model."""

import polars as pl

from solvers import flow, workers
from solvers.search import CheckError, Search, Status
from tasks.kinds.flow.build import refuse_overflow
from tasks.kinds.workers.model import WorkersModel, WorkersSolution


def solve(model: WorkersModel, search: Search) -> WorkersSolution:
    result = workers.solve(model.problem, model.goal, search)
    if result.status != Status.INFEASIBLE:
        return WorkersSolution(result)
    refuse_overflow(model.as_flow.problem, model.scale)
    return WorkersSolution(result, flow.solve(model.as_flow.problem, flow.Goal(), search))


def verify(model: WorkersModel, solution: WorkersSolution) -> None:
    """The flow model's checker confirms that no full plan exists, or none within `max_total`."""
    result, fallback = solution.result, solution.fallback
    workers.check(model.problem, model.goal, result)
    if result.plan is not None:
        _check_rules(model, model.unit_ids.gather(result.plan.worker))
    if fallback is not None:
        flow.check(model.as_flow.problem, flow.Goal(), fallback)
        least_total = None if fallback.status == Status.INFEASIBLE else fallback.plan.total
        if least_total != result.least_total:
            raise CheckError("The plan failed its check: the solvers disagree on why there is no full plan.")


def _check_rules(model: WorkersModel, worker_of_task: pl.Series) -> None:
    """Against the user's own rows, so that a rule lost on the way to the solver is noticed."""
    plan = pl.DataFrame({"task": model.task_ids, "worker": worker_of_task})
    is_obeyed = (pl.col("unit") == pl.col("worker")) == (pl.col("rule") == "pin")
    if not model.rules.join(plan, "task").filter(~is_obeyed).is_empty():
        raise CheckError("The plan failed its check: it breaks a rule.")
