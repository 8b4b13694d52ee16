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
from prefect.runtime import flow_run
from prefect.states import State
from prefect.utilities.annotations import opaque

from flows.orchestration.recording import note_task_run
from schemas.errors import HomeBusyError
from schemas.findings import InputUnavailableError
from tasks.steps import OnProgress
from tasks.store.drops import DEFAULT_WAIT, LONGEST_WAIT
from tasks.words import printable

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")

TRANSIENT = (InputUnavailableError, HomeBusyError)
LONGEST_DELAY = 300
"""Seconds between tries at most, so that a late drop is seen within five minutes."""
MOST_DELAYS = 50
"""Prefect takes no longer a list of delays, and repeats the last."""
LOG_INTERVAL = 30.0
"""Seconds between lines of progress in Prefect's log, which the server stores."""

watcher: ContextVar[OnProgress | None] = ContextVar("watcher", default=None)
"""Who is shown the progress of a run, beside Prefect's log."""

logger = logging.getLogger("allotflow")


def step(doing: str) -> Callable[[Callable[Arguments, Answer]], Callable[Arguments, Answer]]:
    """Make a function a Prefect task, shown as `doing`. Prefect does not hash, search or store its tables."""

    def decorate(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
        @functools.wraps(function)
        def noted(*arguments: Any, **named: Any) -> Answer:
            note_task_run()
            return function(*arguments, **named)

        @functools.wraps(function)
        def run(*arguments: Any) -> Answer:
            if show := watcher.get():
                show(doing, None)
            delays = back_off(flow_run.parameters.get("wait", DEFAULT_WAIT))
            as_task: Any = Task(
                noted,
                name=function.__name__,
                task_run_name=function.__name__,
                cache_policy=NO_CACHE,
                persist_result=False,
                retries=len(delays),
                retry_delay_seconds=delays[:MOST_DELAYS] or None,
                retry_condition_fn=_is_transient,
            )
            return as_task(*map(opaque, arguments))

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
    seconds = min(seconds, LONGEST_WAIT)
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


def _is_transient(task: Any, task_run: Any, state: State) -> bool:
    if isinstance(state.data, TRANSIENT):
        delay = task.retry_delay_seconds[: task_run.run_count][-1]
        logger.warning("%s Trying again in %g s.", printable(str(state.data)), delay)
        return True
    return False
