"""The nights of a serving process that was killed. They stop with it, and the next one marks them crashed.

A served night holds a file lock in the home, which the system frees however the night ends. So a night that
a second serving process is running is told from a dead one.
"""

import contextlib
import datetime as dt
import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from uuid import UUID

import filelock
import httpx
from prefect import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.states import Crashed

from flows.orchestration.alerts import NotificationError, notify
from flows.orchestration.contact import read_run
from flows.orchestration.recording import abandon

LOCKS = "ALLOT_SERVED_LOCKS"
"""The environment variable by which a serving process tells its nights where their locks are."""
SECONDS_TO_LOCK = {StateType.PENDING: 120, StateType.RUNNING: 5, StateType.CANCELLING: 5}
"""How long a live night may be in each state without its lock. A pending one is still loading Python."""
SECONDS_TO_STOP = 15
"""How long an orphan may take to report its crash. If the server died too, Prefect would try for minutes."""

logger = logging.getLogger("allotflow")


def mark_nights_in(home: Path) -> None:
    """Have the nights that this process starts hold their locks in this home."""
    os.environ[LOCKS] = str(home / ".running")


@contextlib.contextmanager
def marked_alive(run: FlowRun) -> Iterator[None]:
    """If the run is a served one, hold its lock for the block, and stop if the serving process dies."""
    parent = multiprocessing.parent_process()
    if not (run.deployment_id and parent and LOCKS in os.environ):
        yield
        return

    def stop_with_parent() -> None:
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(SECONDS_TO_STOP)
        os._exit(1)

    threading.Thread(target=stop_with_parent, daemon=True).start()
    with _locked(run.id, seconds=-1):
        yield


def unfinished_runs(deployment_id: UUID) -> list[UUID]:
    wanted = {"deployment_id": {"any_": [deployment_id]}, "state": {"type": {"any_": [*SECONDS_TO_LOCK]}}}
    with get_client(sync_client=True) as client:
        return [run.id for run in client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(wanted))]


def crash_orphans(suspects: list[UUID]) -> list[UUID]:
    """Mark as crashed the runs that nobody is running. Give those that must be looked at again."""
    return [suspect for suspect in suspects if not _has_ended(suspect)]


def crash_children(parent_id: UUID | str, message: str) -> None:
    """Mark as crashed the unfinished nights of a batch that has stopped."""
    children = FlowRunFilter.model_validate({"parent_flow_run_id": {"any_": [parent_id]}})
    with get_client(sync_client=True) as client:
        for night in client.read_flow_runs(flow_run_filter=children):
            if night.state and not night.state.is_final():
                abandon(night.id)
                client.set_flow_run_state(night.id, Crashed(message=message), force=True)


def _has_ended(flow_run_id: UUID) -> bool:
    message = "`allot serve` was killed during this night. `allot runs` shows whether it had published."
    try:
        with _locked(flow_run_id, seconds=0), get_client(sync_client=True) as client:
            run = read_run(flow_run_id)
            if run is None or run.state is None or run.state.type not in SECONDS_TO_LOCK:
                return True
            age = dt.datetime.now(dt.UTC) - run.state.timestamp
            if age.total_seconds() < SECONDS_TO_LOCK[run.state.type]:
                return False
            crash_children(run.id, message)
            client.set_flow_run_state(run.id, Crashed(message=message), force=True)
            logger.warning("%s was left unfinished, and is now marked Crashed.", run.name)
            with contextlib.suppress(NotificationError):
                notify(run, "Crashed", message)
            return True
    except (filelock.Timeout, httpx.HTTPError):
        return False


@contextlib.contextmanager
def _locked(flow_run_id: UUID, seconds: float) -> Iterator[None]:
    path = Path(os.environ[LOCKS], f"{flow_run_id}.lock")
    path.parent.mkdir(parents=True, exist_ok=True)
    with filelock.FileLock(path, timeout=seconds):
        try:
            yield
        finally:
            with contextlib.suppress(OSError):
                path.unlink()
