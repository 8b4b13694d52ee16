"""Asking the server about a run in progress: whether it was cancelled, and whether anyone answers at all.

Prefect's own client tries each request for a minute. Here an outage is waited for once, however many ask.
"""

import time
from uuid import UUID

import httpx
from prefect import get_client
from prefect.client.schemas.objects import FlowRun
from prefect.context import FlowRunContext
from prefect.exceptions import ObjectNotFound
from prefect.runtime import flow_run
from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, get_current_settings, temporary_settings

from schemas.errors import AllotflowError

PATIENCE = 20.0
"""Seconds without an answer after which a server counts as lost. One that restarts is back by then."""
SHORTEST_TRY = 2.0
"""Seconds to give a lost server, in case it has come back."""

_silent_since: dict[str | None, float] = {}
"""When each server that has not answered since was first asked in vain, by its address."""


class CancelledRunError(AllotflowError, RuntimeError):
    """The run was cancelled through Prefect."""


def is_lost() -> bool:
    """Whether the server has left every request of the last `PATIENCE` seconds unanswered."""
    return _patience_left() <= 0


def is_reachable() -> bool:
    if context := FlowRunContext.get():
        assert context.flow_run is not None
        read_run(context.flow_run.id)
    return not is_lost()


def read_run(flow_run_id: UUID) -> FlowRun | None:
    """The run as the server has it now. None if it was deleted, or the server is lost."""
    address = get_current_settings().api.url
    while True:
        asked, timeout = time.monotonic(), max(_patience_left(), SHORTEST_TRY)
        try:
            with (
                temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}),
                get_client({"timeout": timeout}, sync_client=True) as client,
            ):
                run = client.read_flow_run(flow_run_id)
        except ObjectNotFound:
            run = None
        except httpx.HTTPError:
            _silent_since.setdefault(address, asked)
            if is_lost():
                return None
            time.sleep(1)
            continue
        _silent_since.pop(address, None)
        return run


def is_cancelled() -> bool:
    """Whether this flow run or its parent has been cancelled, or someone else has ended this one."""
    context = FlowRunContext.get()
    run = read_run(context.flow_run.id) if context and context.flow_run else None
    if run is None or run.state is None:
        return False
    if run.state.is_cancelling() or run.state.is_final():
        return True
    parent = read_run(UUID(flow_run.parent_flow_run_id)) if run.parent_task_run_id else None
    return bool(parent and parent.state and (parent.state.is_cancelling() or parent.state.is_cancelled()))


def stop_if_cancelled() -> None:
    if is_cancelled():
        raise CancelledRunError("The night was cancelled through Prefect. Nothing was published.")


def _patience_left() -> float:
    now = time.monotonic()
    return PATIENCE - (now - _silent_since.get(get_current_settings().api.url, now))
