"""Solve a resources model, and check the result."""

from solvers import resources
from solvers.resources import ResourcesResult
from solvers.search import Search
from tasks.kinds.fronts import refusing_missing_point
from tasks.kinds.resources.model import ResourcesModel


def solve(model: ResourcesModel, search: Search) -> ResourcesResult:
    with refusing_missing_point():
        return resources.solve(model.problem, model.goal, search)


def verify(model: ResourcesModel, result: ResourcesResult) -> None:
    resources.check(model.problem, model.goal, result)
