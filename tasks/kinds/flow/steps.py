"""Solve, verify and diagnose a flow model."""

from schemas.findings import InvalidInputError
from solvers import flow
from solvers.flow.result import FlowResult
from solvers.search import Search
from tasks.kinds import Diagnosis
from tasks.kinds.flow.model import FlowModel


def solve(model: FlowModel, search: Search) -> FlowResult:
    goal = model.goal
    if goal.objective not in ("pareto", "pareto3") and goal.max_total is None and goal.max_cost is None:
        return flow.solve(model.problem, goal, search)
    from solvers import pareto

    try:
        return pareto.solve(model.problem, goal, search)
    except IndexError as error:
        if goal.point is None:
            raise
        raise InvalidInputError(f"The setting point cannot be {goal.point + 1}. {error}") from error


def verify(model: FlowModel, result: FlowResult) -> None:
    flow.check(model.problem, model.goal, result)


def diagnose(model: FlowModel, result: FlowResult, search: Search) -> Diagnosis:
    from tasks import diagnosis

    return diagnosis.diagnose(model, result, search)
