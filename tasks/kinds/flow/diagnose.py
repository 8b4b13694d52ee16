"""Why a flow model has no full plan, or else what a seat is worth."""

from solvers.flow import FlowResult
from solvers.search import Search
from tasks.kinds import Diagnosis
from tasks.kinds.flow.model import FlowModel


def diagnose(model: FlowModel, result: FlowResult, search: Search) -> Diagnosis:
    from tasks import diagnosis  # which imports this package

    return diagnosis.diagnose(model, result, search)
