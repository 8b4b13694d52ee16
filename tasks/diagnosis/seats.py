"""What one more seat at each unit would take off the best `sum`."""

import numpy as np
import polars as pl

from solvers import flow
from solvers.diagnosis.seats import UNKNOWN, seat_values
from solvers.flow.measures import closable
from solvers.flow.problem import Goal
from solvers.flow.result import FlowResult
from solvers.search import Search, Status, TooLargeError
from tasks.diagnosis.cases import case_of
from tasks.kinds.flow.model import FlowModel


def value_seats(model: FlowModel, result: FlowResult, search: Search) -> pl.DataFrame | None:
    """None where the best sum is not that of a flow: under max_total, max_cost or can_close."""
    problem, goal = model.problem, model.goal
    if goal.max_total is not None or goal.max_cost is not None:
        return None
    if closable(problem).any():
        return None
    by_sum = Goal("sum", goal.cost_weight, goal.move_penalty)
    try:
        if goal.objective != "sum":
            result = flow.solve(problem, by_sum, search)
        if result.status != Status.OPTIMAL:
            return None
        gain = seat_values(case_of(model), by_sum, result.plan.option)
    except TooLargeError:
        return None
    value = np.where(gain == UNKNOWN, np.nan, gain / float(model.scale * goal.cost_weight.denominator))
    return pl.DataFrame({"unit": model.unit_ids, "seat_value": pl.Series(value, nan_to_null=True)})
