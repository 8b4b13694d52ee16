"""Why a day has no full plan: the flow model's diagnosis, in a crew's words."""

from dataclasses import replace

from solvers.search import Search, Status
from tasks.kinds import Diagnosis
from tasks.kinds.flow import diagnose as flow
from tasks.kinds.workers.model import WorkersModel, WorkersSolution
from tasks.words import count


def diagnose(model: WorkersModel, solution: WorkersSolution, search: Search) -> Diagnosis:
    if solution.fallback is None:
        return Diagnosis()
    reason = replace(solution.fallback, status=Status.INFEASIBLE, least_total=solution.result.least_total)
    diagnosis = flow.diagnose(model.as_flow, reason, search)
    num_tasks, num_workers = len(model.task_ids), len(model.unit_ids)
    if model.goal.objective != "bottleneck" or num_tasks <= num_workers:
        return diagnosis
    note = (
        f"The objective bottleneck gives each worker at most one task, and there are {num_tasks:,} tasks for "
        f"{count(num_workers, 'worker')}. Use the objective makespan, or add workers."
    )
    return replace(diagnosis, notes=(note, *diagnosis.notes))
