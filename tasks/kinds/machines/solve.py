"""Solve a machines model, and check the result."""

from solvers import machines
from solvers.machines import MachinesResult
from solvers.search import Search, TooLargeError
from tasks.kinds.fronts import refusing_missing_point
from tasks.kinds.machines.model import MachinesModel


def solve(model: MachinesModel, search: Search) -> MachinesResult:
    with refusing_missing_point():
        result = machines.solve(model.problem, model.goal, search)
    if not model.clock.is_in_calendar(result.plans[-1].makespan):
        raise TooLargeError("The jobs would end after the year 9999, the limit for dates. Check time_unit.")
    return result


def verify(model: MachinesModel, result: MachinesResult) -> None:
    machines.check(model.problem, model.goal, result)
