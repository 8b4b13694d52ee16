"""How a night ends in Prefect: a named state that an automation can watch, and a notification."""

import logging
from typing import Any

from prefect.blocks.core import Block
from prefect.client.schemas.objects import FlowRun
from prefect.states import Completed, Failed, State

from flows.orchestration.recording import outlast_recording
from schemas.findings import InvalidInputError
from tasks.publish.commit import Published
from tasks.records import Results
from tasks.report.summary import findings, notes, verdict

STATE_NAMES = {
    "optimal": "Completed",
    "feasible": "TimeLimited",
    "infeasible": "Infeasible",
    "invalid": "Invalid",
}
UNAVAILABLE, INCOMPLETE = "Unavailable", "Incomplete"
MOST_DETAILS = 5

logger = logging.getLogger("allotflow")


class InvalidNightError(InvalidInputError):
    """The night has no plan. Its findings are in `published`."""

    published: Published


def state_of(published: Published, results: Results, name: str | None = None) -> Any:
    """The state that a night ends in. With a plan, even a partial one, it is completed and not retried.

    A flow returns the state, and Prefect hands the flow's caller its data, or raises it.
    """
    name = name or STATE_NAMES[published.status]
    errors = [finding for finding in findings(results) if finding.severity == "error"]
    details = [*map(str, errors), *notes(results)][:MOST_DETAILS]
    message = "\n".join([verdict(results), *details, f"Results: {published.folder}"])
    if published.status != "invalid":
        return Completed(name=name, message=message, data=published)
    error = InvalidNightError(errors)
    error.published = published
    return Failed(name=name, message=message, data=error)


def state_of_refusal(error: InvalidInputError) -> Any:
    """The state of a night so wrongly called that nothing can be recorded, as with a path for a dataset."""
    return Failed(name=STATE_NAMES["invalid"], message=str(error), data=error)


def notification_block(slug: str) -> Any:
    import prefect.blocks.notifications  # noqa: F401  (a block's class must be known before it is loaded)

    way_out = "Give it as TYPE/NAME, as `prefect block ls` lists it."
    try:
        block = Block.load(slug)
    except ValueError:
        raise InvalidInputError(f'Prefect has no block "{slug}". {way_out}') from None
    if not hasattr(block, "notify"):
        raise InvalidInputError(f'The block "{slug}" cannot send notifications.')
    return block


def wind_up(_flow: Any, flow_run: FlowRun, state: State) -> None:
    """Notify of a flow that did not end optimal. An incomplete batch says nothing: each of its nights has."""
    if (slug := flow_run.parameters.get("notify")) and state.name not in (STATE_NAMES["optimal"], INCOMPLETE):
        _notify(slug, flow_run, state)
    outlast_recording(flow_run)


FLOW_OPTIONS: dict[str, Any] = {
    "retries": 0,
    "persist_result": False,
    "on_completion": [wind_up],
    "on_failure": [wind_up],
    "on_crashed": [wind_up],
}


def _notify(slug: str, flow_run: FlowRun, state: State) -> None:
    """Send the state's message. A notification that cannot be sent changes nothing about the night."""
    subject = f"allotflow {flow_run.name}: {state.name}"
    try:
        notification_block(slug).notify(f"{subject}\n{state.message or ''}", subject=subject)
    except Exception as error:
        # The text of a failed request may hold the webhook's secret address.
        why = error if isinstance(error, InvalidInputError) else type(error).__name__
        logger.warning("The notification through %s was not sent: %s", slug, why)
