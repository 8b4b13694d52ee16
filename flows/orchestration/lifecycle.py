"""What makes a function one of our flows: its name in the UI, its errors as states, and its alerts.

A flow that is called in this process always gives its caller what it did, even if the server has gone.
"""

import contextlib
import functools
import logging
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar

import httpx
from prefect import Flow
from prefect.client.schemas.objects import FlowRun
from prefect.context import FlowRunContext
from prefect.exceptions import Abort
from prefect.settings import PREFECT_SERVER_DATABASE_CONNECTION_URL, get_current_settings, temporary_settings
from prefect.states import Running, State

from flows.orchestration.alerts import NotificationError, alert, load_block_early, notify, title
from flows.orchestration.contact import is_lost, read_run
from flows.orchestration.database import database_url, note_upgraded
from flows.orchestration.orphans import marked_alive
from flows.orchestration.recording import outlast_recording
from flows.orchestration.server import keep_loopback_from_proxies
from flows.orchestration.states import state_of_error
from schemas.errors import AllotflowError

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")

UNRECORDED = "Prefect's server does not answer, so it has no record of how this run ended."

_proposed: ContextVar[list[State] | None] = ContextVar("proposed", default=None)
"""Where a flow that was called in this process leaves its last state, before the server is told of it."""

logger = logging.getLogger("allotflow")


class BatchError(AllotflowError):
    """A batch of nights failed or was cancelled. A caller in this process still gets its `outcomes`."""

    outcomes: list[Any]


def allot_flow(name: str) -> Callable[[Callable[Arguments, Answer]], Flow[Arguments, Answer]]:
    """Make a flow of a function that returns the state to end in."""

    def decorate(function: Callable[Arguments, Answer]) -> Flow[Arguments, Answer]:
        @functools.wraps(function)
        def conducted(*arguments: Any, **named: Any) -> Any:
            return _conduct(functools.partial(function, *arguments, **named))

        hooks: Any = {f"on_{end}": [alert] for end in ("completion", "failure", "crashed", "cancellation")}
        return _AnsweringFlow(conducted, name=name, retries=0, persist_result=False, **hooks)

    return decorate


class _AnsweringFlow(Flow[Arguments, Answer]):
    def __call__(self, *arguments: Any, return_state: bool = False, **named: Any) -> Any:  # type: ignore[override]
        proposed: list[State] = []
        token = _proposed.set(proposed)
        try:
            with _own_database():
                state = super().__call__(*arguments, return_state=True, **named)
                outlast_recording(state.state_details.flow_run_id)
        except (Abort, httpx.HTTPError):
            if not proposed:
                raise
            logger.warning(UNRECORDED)
            [state] = proposed
        finally:
            _proposed.reset(token)
        if return_state:
            return state
        answer = state.result(raise_on_failure=False)
        return answer.outcomes if isinstance(answer, BatchError) else state.result()


@contextlib.contextmanager
def _own_database() -> Iterator[None]:
    """If Prefect is about to start a server itself, keep that from migrating a database that is not ours."""
    if get_current_settings().api.url or FlowRunContext.get():
        yield
        return
    keep_loopback_from_proxies()
    database = database_url()
    with temporary_settings({PREFECT_SERVER_DATABASE_CONNECTION_URL: database}):
        yield
        note_upgraded(database)


def _conduct(function: Callable[[], Any]) -> State:
    context = FlowRunContext.get()
    if context is None or (run := context.flow_run) is None:
        return function()
    try:
        with marked_alive(run):
            run.name = title(run)
            context.client.set_flow_run_name(run.id, run.name)
            load_block_early(run)
            state = function()
    except Exception as error:
        state = state_of_error(error)

    if (proposed := _proposed.get()) is not None:
        proposed.append(state)
    stored = read_run(run.id)
    if is_lost():
        _notify(run, f"{state.name}, not recorded", f"{UNRECORDED}\n{state.message}")
        if proposed is not None:  # someone is waiting, and Prefect would go on trying for minutes
            raise Abort(UNRECORDED)
    elif state.is_cancelled():  # for which Prefect calls no hook
        _notify(run, "Cancelled", state.message or "")
    elif stored and stored.state and stored.state.is_cancelling():  # from which Prefect allows no other end
        context.client.set_flow_run_state(run.id, Running(message="It is too late to cancel."), force=True)
    return state


def _notify(run: FlowRun, end: str, message: str) -> None:
    with contextlib.suppress(NotificationError):  # which has been logged
        notify(run, end, message)
