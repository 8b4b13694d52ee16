"""Waiting until a temporary server has recorded the state of every task.

Prefect sends task states as events, which the server stores in the background. A server that is stopped as
soon as the flow returns drops those still queued, and is interrupted in the middle of storing one.
"""

import logging
import time
from collections import defaultdict
from uuid import UUID

from prefect import get_client
from prefect.client.schemas.filters import TaskRunFilter, TaskRunFilterId
from prefect.context import TaskRunContext
from prefect.settings import get_current_settings

from flows.orchestration.prefect_internals import send_queued

PATIENCE = 120.0
"""Seconds to wait for the server to store one more state. A loaded machine may need many."""
PAGE = 100
"""Task runs asked for at once, within the server's limit of 200."""

_task_runs: dict[UUID | None, set[UUID]] = defaultdict(set)
"""The task runs that this process has started and not yet seen recorded, by flow run."""

logger = logging.getLogger("allotflow")


def note_task_run() -> None:
    if context := TaskRunContext.get():
        _task_runs[context.task_run.flow_run_id].add(context.task_run.id)


def abandon(flow_run_id: UUID) -> None:
    """Wait for no task of this flow run: it was left in the middle."""
    _task_runs.pop(flow_run_id, None)


def outlast_recording(flow_run_id: UUID | None) -> None:
    """Wait for the flow run's task states, if Prefect started a temporary server that it is about to stop."""
    if get_current_settings().api.url is None:
        _wait_for(_task_runs.pop(flow_run_id, set()))


def finish_recording() -> None:
    """Send every log line and event that is still queued here, and see each task's last state stored."""
    send_queued(PATIENCE)
    started = set().union(*_task_runs.values())
    _task_runs.clear()
    _wait_for(started)


def _wait_for(pending: set[UUID]) -> None:
    if not pending:
        return
    deadline = time.monotonic() + PATIENCE
    with get_client(sync_client=True) as client:
        while pending and time.monotonic() < deadline:
            some = TaskRunFilter(id=TaskRunFilterId(any_=list(pending)[:PAGE]))
            runs = client.read_task_runs(task_run_filter=some)
            if final := {run.id for run in runs if run.state and run.state.is_final()}:
                pending -= final
                deadline = time.monotonic() + PATIENCE
            else:
                time.sleep(0.05)
    if pending:
        logger.warning("Prefect has not recorded the last state of %d tasks.", len(pending))
