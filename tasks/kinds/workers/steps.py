"""Solve, verify and diagnose a workers model. A day that has no full plan is handed to the flow model."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from solvers import flow, workers
from solvers.flow import FlowResult, Goal
from solvers.search import CheckError, Search, Status
from solvers.workers import WorkersResult
from tasks.kinds import Diagnosis
from tasks.kinds.flow.model import FlowModel
from tasks.kinds.workers.model import WorkersModel
from tasks.words import WORDS


@dataclass(frozen=True, eq=False)
class WorkersSolution:
    result: WorkersResult
    fallback: FlowResult | None = None  # if infeasible: as many tasks as possible, in the least total time


def solve(model: WorkersModel, search: Search) -> WorkersSolution:
    result = workers.solve(model.problem, search, model.settings.method)
    if result.status != Status.INFEASIBLE:
        return WorkersSolution(result)
    return WorkersSolution(result, flow.solve(_as_flow(model).problem, Goal(), search))


def verify(model: WorkersModel, solution: WorkersSolution) -> None:
    """The flow model's checker confirms that no full plan exists, or none within `max_total`."""
    result, fallback = solution.result, solution.fallback
    workers.check(model.problem, result)
    if result.plan is not None:
        _check_rules(model, model.worker_ids.gather(result.plan.worker))
    if fallback is not None:
        flow.check(_as_flow(model).problem, Goal(), fallback)
        least_total = None if fallback.status == Status.INFEASIBLE else fallback.plan.total
        if least_total != result.least_total:
            raise CheckError("The plan failed its check: the solvers disagree on why there is no full plan.")


def _check_rules(model: WorkersModel, worker_of_task: pl.Series) -> None:
    """Against the user's own rows, so that a rule lost on the way to the solver is noticed."""
    plan = pl.DataFrame({"task": model.task_ids, "worker": worker_of_task})
    is_obeyed = (pl.col("unit") == pl.col("worker")) == (pl.col("rule") == "pin")
    if not model.rules.join(plan, "task").filter(~is_obeyed).is_empty():
        raise CheckError("The plan failed its check: it breaks a rule.")


def diagnose(model: WorkersModel, solution: WorkersSolution, search: Search) -> Diagnosis:
    if solution.fallback is None:
        return Diagnosis()
    from tasks import diagnosis

    reason = replace(solution.fallback, status=Status.INFEASIBLE, least_total=solution.result.least_total)
    return diagnosis.diagnose(_as_flow(model), reason, search)


def _as_flow(model: WorkersModel) -> FlowModel:
    """Workers are units, and times are dissatisfactions."""
    listed, nobody = model.listed, pl.Series([], dtype=pl.String)
    problem = flow.make_problem(
        listed.option_start,
        listed.option_worker,
        listed.time,
        model.limits.fill_null(listed.num_tasks).to_numpy(),
        is_forbidden=model.is_forbidden,
        pin=model.pin,
    )
    return FlowModel(
        problem=problem,
        goal=Goal(),
        settings=model.settings,
        words=WORDS["workers"],
        scale=model.scale,
        owner=np.arange(listed.num_tasks, dtype=np.int32),
        task_ids=model.task_ids,
        task_slots=nobody.extend_constant(None, listed.num_tasks),
        unit_ids=model.worker_ids,
        group_ids=nobody,
        pool_ids=nobody,
        rules=model.rules,
    )
