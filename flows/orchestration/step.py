"""What makes a function a step of the nightly flow: a Prefect task that retries transient errors alone."""

import contextlib
import functools
import logging
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar

from prefect import Task, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.context import TaskRunContext
from prefect.runtime import flow_run, task_run
from prefect.states import State
from prefect.utilities.annotations import opaque

from flows.orchestration.contact import stop_if_cancelled
from flows.orchestration.recording import note_task_run
from flows.orchestration.redaction import describe_error, is_redacting
from schemas.errors import AllotflowError, DestinationUnavailableError, HomeBusyError
from schemas.findings import InputUnavailableError
from solvers.search import UndecidedError
from tasks.steps import OnProgress
from tasks.store.drops import DEFAULT_WAIT, LONGEST_WAIT
from tasks.words import printable

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")

TRANSIENT = (InputUnavailableError, HomeBusyError, DestinationUnavailableError)
LONGEST_DELAY = 300
"""Seconds between tries at most, so that a late drop is seen within five minutes."""
MOST_DELAYS = 50
"""Prefect takes no longer a list of delays, and repeats the last."""
LOG_INTERVAL = 30.0
"""Seconds between lines of progress in Prefect's log, which the server stores."""

watcher: ContextVar[OnProgress | None] = ContextVar("watcher", default=None)
"""Who is shown the progress of a run, beside Prefect's log."""

logger = logging.getLogger("allotflow")


class StepError(AllotflowError):
    """What Prefect is shown in place of an error that it must not record, or would take for a time-out."""

    def __init__(self, error: Exception) -> None:
        super().__init__(describe_error(error))
        self.error = error


class StepTimeoutError(StepError, TimeoutError):
    """The same for a search that ended undecided, which Prefect calls `TimedOut`."""


def step(
    doing: str, *, is_cancellable: bool = True, longest_wait: float = LONGEST_WAIT
) -> Callable[[Callable[Arguments, Answer]], Callable[Arguments, Answer]]:
    """Make a function a Prefect task, shown as `doing`. Prefect does not hash, search or store its tables.

    If it `is_cancellable`, no try of it starts once the run has been cancelled. It is tried for the
    flow's `wait` seconds, but for `longest_wait` at most.
    """

    def decorate(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
        @functools.wraps(function)
        def attempt(*arguments: Any, **named: Any) -> Answer:
            note_task_run()
            try:
                if is_cancellable and task_run.run_count > 1:
                    stop_if_cancelled()
                return function(*arguments, **named)
            except Exception as error:
                if not (is_redacting() or isinstance(error, TimeoutError)):
                    raise
                raise (StepTimeoutError if isinstance(error, UndecidedError) else StepError)(error) from None

        @functools.wraps(function)
        def run(*arguments: Any) -> Answer:
            if is_cancellable:
                stop_if_cancelled()
            if show := watcher.get():
                show(doing, None)
            delays = back_off(min(flow_run.parameters.get("wait", DEFAULT_WAIT), longest_wait))
            as_task: Any = Task(
                attempt,
                name=function.__name__,
                task_run_name=function.__name__,
                cache_policy=NO_CACHE,
                persist_result=False,
                retries=len(delays),
                retry_delay_seconds=delays[:MOST_DELAYS] or None,
                retry_condition_fn=_is_transient,
            )
            try:
                return as_task(*map(opaque, arguments))
            except StepError as shown:
                error = shown.error
            raise error

        return run  # type: ignore[return-value]

    return decorate


def back_off(seconds: float) -> list[float]:
    """Delays that double, up to five minutes, until together they last `seconds`.

    >>> back_off(15), back_off(0)
    ([1, 2, 4, 8], [])
    >>> back_off(1000)[-3:]
    [256, 300, 300]
    """
    delays: list[float] = []
    while seconds > 0:
        delays.append(min(2 * delays[-1], LONGEST_DELAY) if delays else 1)
        seconds -= delays[-1]
    return delays


def is_last_try() -> bool:
    context = TaskRunContext.get()
    return context is None or context.task_run.run_count > context.task.retries


@contextlib.contextmanager
def watched_by(show: OnProgress | None) -> Iterator[None]:
    token = watcher.set(show)
    try:
        yield
    finally:
        watcher.reset(token)


def progress() -> OnProgress:
    """A listener for long work, which tells the watcher, and now and then the task's log."""
    show, log, last = watcher.get(), get_run_logger(), time.monotonic()

    def tell(message: str, done: float | None) -> None:
        nonlocal last
        if show:
            show(message, done)
        if time.monotonic() - last >= LOG_INTERVAL:
            last = time.monotonic()
            log.info("%s%s", message, "" if done is None else f" ({done:.0%})")

    return tell


def _is_transient(task: Any, tried: Any, state: State) -> bool:
    error = state.result(raise_on_failure=False)
    error = error.error if isinstance(error, StepError) else error
    if isinstance(error, TRANSIENT):
        delay = task.retry_delay_seconds[: tried.run_count][-1]
        logger.warning("%s Trying again in %g s.", printable(str(error)), delay)
        return True
    return False
