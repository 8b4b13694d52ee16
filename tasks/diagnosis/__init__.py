"""Why a flow model has no full plan and what would fix it, in the user's words; or what a seat is worth."""

from solvers.flow.result import FlowResult
from solvers.search import Search, Status
from tasks.kinds import Diagnosis
from tasks.kinds.flow.model import FlowModel

__all__ = ["diagnose"]


def diagnose(model: FlowModel, result: FlowResult, search: Search) -> Diagnosis:
    """Each branch imports only what it needs, since the first runs every night."""
    if result.status != Status.INFEASIBLE:
        from tasks.diagnosis.seats import value_seats

        return Diagnosis(seat_values=value_seats(model, result, search))
    if result.least_total is not None or result.least_cost is not None:
        from tasks.diagnosis.limits import diagnose_limits

        return diagnose_limits(model, result, search)
    from tasks.diagnosis.infeasible import diagnose_infeasible

    return diagnose_infeasible(model, result, search)
