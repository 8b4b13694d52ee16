"""How a night ends in Prefect: a named state that an automation can watch, and labels that point to its run.

A flow returns the state, and Prefect hands the flow's caller its data, or raises it. The server gets only
the state's name and message.
"""

import logging
from typing import Any

from prefect import get_run_logger
from prefect.context import FlowRunContext
from prefect.states import Cancelled, Completed, Failed

from flows.orchestration.contact import CancelledRunError, is_reachable
from flows.orchestration.redaction import REDACTED, describe_error, is_redacting
from schemas.errors import AllotflowError
from schemas.findings import InvalidInputError
from solvers.search import UndecidedError
from tasks.publish.commit import Published
from tasks.records import Results
from tasks.report.summary import findings, highlights, notes, verdict

STATE_NAMES = {
    "optimal": "Completed",
    "feasible": "TimeLimited",
    "infeasible": "Infeasible",
    "undecided": "TimedOut",
    "invalid": "Invalid",
}
UNAVAILABLE, UNDELIVERED, INCOMPLETE = "Unavailable", "Undelivered", "Incomplete"
MOST_DETAILS = 5

logger = logging.getLogger("allotflow")


class InvalidNightError(InvalidInputError):
    """The night has no plan. Its findings are in `published`."""

    published: Published


class UndecidedNightError(UndecidedError):
    """The time ended before a full plan was found or ruled out. The partial plan is `published`."""

    published: Published


class UndeliveredError(AllotflowError, RuntimeError):
    """The night's plan is `published`, but a destination or a hand-out failed."""

    published: Published


def state_of(published: Published, results: Results, name: str | None = None) -> Any:
    """The state of a night that has a run. It is completed if the run is current, and was delivered."""
    name = name or STATE_NAMES[published.status]
    errors = [finding for finding in findings(results) if finding.severity == "error"]
    details = [*published.failures, *map(str, errors), *notes(results)][:MOST_DETAILS]
    if details and is_redacting():
        details = [REDACTED]
    message = "\n".join([verdict(results), *highlights(results), *details, f"Results: {published.folder}"])
    error: InvalidNightError | UndecidedNightError | UndeliveredError
    if published.status == "invalid":
        error = InvalidNightError(errors)
    elif published.status == "undecided":
        error = UndecidedNightError(verdict(results))
    elif published.failures:
        error, name = UndeliveredError(" ".join(published.failures)), UNDELIVERED
    else:
        return Completed(name=name, message=message, data=published)
    error.published = published
    return Failed(name=name, message=message, data=error)


def state_of_error(error: Exception) -> Any:
    """The state of a flow that ended with an error, and has no run. An unforeseen one is logged in full."""
    if isinstance(error, CancelledRunError):
        return Cancelled(message=str(error), data=error)
    if isinstance(error, InvalidInputError):
        name = STATE_NAMES["invalid"]
    else:
        name = "TimedOut" if isinstance(error, UndecidedError) else "Failed"
    if is_redacting():
        logger.warning("Kept from Prefect: %s: %s", type(error).__name__, error)
    elif name == "Failed":
        get_run_logger().error("The flow failed.", exc_info=error)
    return Failed(name=name, message=describe_error(error), data=error)


def label_with(published: Published) -> None:
    """Put the run's id, status and folder on the flow run, for callers that have only Prefect's client."""
    context = FlowRunContext.get()
    if not (context and context.flow_run and is_reachable()):
        return
    facts = {"run_id": published.run_id, "status": published.status, "folder": str(published.folder)}
    try:
        labels: Any = {f"allotflow.{name}": value for name, value in facts.items()}
        context.client.update_flow_run_labels(context.flow_run.id, labels)
    except Exception as error:
        logger.warning("Prefect did not take the run's labels: %s", error)
