"""Telling people how a flow run ended: the event that failure alerts watch, and the block in `notify`."""

import contextlib
import datetime as dt
import logging
from typing import Any

from prefect import get_client
from prefect.blocks.abstract import NotificationBlock
from prefect.blocks.core import Block
from prefect.client.schemas.objects import FlowRun
from prefect.events import emit_event
from prefect.logging.loggers import flow_run_logger
from prefect.states import State

from flows.orchestration.contact import is_lost, read_run
from flows.orchestration.states import INCOMPLETE, STATE_NAMES
from schemas.errors import AllotflowError
from schemas.findings import InvalidInputError
from tasks.store.drops import date_in, default_dataset
from tasks.words import listing, printable

NOTIFIED = "allotflow.notified"
"""The label that says which end of the run was told, as both a night and its runner may see that end."""
MOST_DATASETS = 5

_blocks: dict[str, Any] = {}
"""Each block as it was last loaded, for when the server that stores it is lost."""

logger = logging.getLogger("allotflow")


class NotificationError(AllotflowError, RuntimeError):
    """A notification was not sent."""


def title(run: FlowRun) -> str:
    """Name a flow run by its datasets and dates. Its parameters give them even if it died before it began."""
    given = run.parameters
    try:
        datasets = [*given.get("inputs", ())] or [given.get("dataset") or default_dataset(given["input"])]
        dates = [given[name] for name in ("date", "start", "end") if given.get(name)] or [
            date_in(given.get("timezone"), run.expected_start_time or dt.datetime.now(dt.UTC))
        ]
        return printable(f"{listing(datasets, MOST_DATASETS)} {' to '.join(map(str, dates))}")
    except (KeyError, TypeError, ValueError, StopIteration):  # the flow refuses such parameters
        return run.name


def notification_block(slug: str) -> Any:
    import prefect.blocks.notifications  # noqa: F401  (a block's class must be known before it is loaded)

    way_out = "Give it as TYPE/NAME, as `prefect block ls` lists it."
    try:
        block = Block.load(slug)
    except ValueError:
        raise InvalidInputError(f'Prefect has no block "{slug}". {way_out}') from None
    if not hasattr(block, "notify"):
        raise InvalidInputError(f'The block "{slug}" cannot send notifications.')
    _blocks[slug] = block
    return block


def load_block_early(run: FlowRun) -> None:
    """Load the run's block while the server answers. A fault shows later, if there is something to tell."""
    if slug := run.parameters.get("notify"):
        with contextlib.suppress(Exception):
            notification_block(slug)


def alert(_flow: Any, run: FlowRun, state: State) -> None:
    """The hook of every end. It raises if the notification is not sent, so that Prefect says so."""
    if state.is_failed() and state.name not in ("Failed", "TimedOut"):
        _emit_failed(run, state)
    is_quiet = state.is_completed() and state.name in (STATE_NAMES["optimal"], INCOMPLETE)
    if not is_quiet:  # of an incomplete batch, each night has spoken
        notify(run, "Cancelled" if state.is_cancelling() else str(state.name), state.message or "")


def notify(run: FlowRun, end: str, message: str) -> None:
    """Tell the run's block, once, that it came to this `end`. Raises `NotificationError` if that fails."""
    if not (slug := run.parameters.get("notify")):
        return
    stored = read_run(run.id)
    mark = f"{end} on try {(stored or run).run_count}"
    if stored and stored.labels.get(NOTIFIED) == mark:
        return
    subject = f"allotflow {title(run)}: {end}"
    try:
        block = _blocks[slug] if is_lost() else notification_block(slug)
        # Unless asked to, most blocks say nothing of a message that was refused.
        with block.raise_on_failure() if isinstance(block, NotificationBlock) else contextlib.nullcontext():
            block.notify(f"{subject}\n{message}", subject=subject)
    except Exception as error:
        # The text of a failed request may hold the webhook's secret address.
        why = error if isinstance(error, InvalidInputError) else type(error).__name__
        text = f"The notification through {slug} was not sent: {why}"
        logger.warning("%s", text)
        flow_run_logger(run).error("%s", text)
        emit_event("allotflow.notification.failed", _resource(run), payload={"message": text})
        raise NotificationError(text) from None
    if stored:
        with get_client(sync_client=True) as client:
            client.update_flow_run_labels(run.id, {NOTIFIED: mark})


def _emit_failed(run: FlowRun, state: State) -> None:
    """Prefect names an event after the state, so a failure with a name of its own would raise no alert."""
    facts = {"name": state.name, "type": state.type.value, "message": state.message}
    facts["timestamp"] = state.timestamp.isoformat()
    labels = {f"prefect.state-{name}": value or "" for name, value in facts.items()}
    emit_event("prefect.flow-run.Failed", _resource(run) | labels)


def _resource(run: FlowRun) -> dict[str, str]:
    return {"prefect.resource.id": f"prefect.flow-run.{run.id}", "prefect.resource.name": title(run)}
