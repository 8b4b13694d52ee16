"""Solve a flow model, and check the result."""

from solvers import flow
from solvers.flow import FlowResult
from solvers.search import Search
from tasks.kinds.flow.model import FlowModel
from tasks.kinds.fronts import refusing_missing_point


def solve(model: FlowModel, search: Search) -> FlowResult:
    goal = model.goal
    if goal.objective not in ("pareto", "pareto3") and goal.max_total is None and goal.max_cost is None:
        return flow.solve(model.problem, goal, search)
    from solvers import pareto

    with refusing_missing_point():
        return pareto.solve(model.problem, goal, search)


def verify(model: FlowModel, result: FlowResult) -> None:
    flow.check(model.problem, model.goal, result)
