"""Why a day has no full plan: the flow model's diagnosis, in a crew's words."""

from dataclasses import replace

from solvers.search import Search, Status
from tasks.kinds import Diagnosis
from tasks.kinds.flow import diagnose as flow
from tasks.kinds.workers.model import WorkersModel, WorkersSolution


def diagnose(model: WorkersModel, solution: WorkersSolution, search: Search) -> Diagnosis:
    if solution.fallback is None:
        return Diagnosis()
    reason = replace(solution.fallback, status=Status.INFEASIBLE, least_total=solution.result.least_total)
    return flow.diagnose(model.as_flow, reason, search)
