"""The processes that read and solve, so that a crash or a long search leaves the server working.

A process is kept for the next job. Its libraries and kernels are then loaded, which makes a what-if quick.
"""

import contextlib
import logging
import multiprocessing
import os
import queue
import signal
import threading
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING, Any

from schemas.errors import AllotflowError
from solvers.search import OnProgress

if TYPE_CHECKING:
    from tasks.steps import Stop

MOST_AT_WORK = 4
"""Jobs that run at once. Each holds an input in memory; more wait their turn."""
MOST_IDLE = 2
"""Processes that are kept: one for the next solve, and one for a question asked meanwhile."""
OUR_FAULT = "This is a fault of allotflow. The terminal has the details."
_TELL_SECONDS = 0.1  # between two reports of progress with the same words
_STOP = "stop"

logger = logging.getLogger("allotflow")


class JobError(AllotflowError):
    """A job gave no answer. The message says why, in a user's words."""


@dataclass(frozen=True)
class Contact:
    """The first argument of a job's function: where to tell its progress, and whether to stop."""

    tell: OnProgress
    stop: "Stop"


class Job:
    """One call in a worker, as the server sees it."""

    def __init__(self) -> None:
        self.doing, self.share, self.started = "Starting", None, time.monotonic()
        self.is_stopping, self.is_cancelled = False, False
        self.answer: Any = None
        self.error: str | None = None
        self.done = threading.Event()
        self._worker: _Worker | None = None
        self._lock = threading.Lock()

    def stop(self) -> None:
        """End the search, and keep the best plan so far."""
        with self._lock:
            self.is_stopping = True
            if self._worker:
                self._worker.send(_STOP)

    def cancel(self) -> None:
        """End the job at once, with no answer."""
        with self._lock:
            self.is_cancelled = True
            if self._worker:
                self._worker.process.kill()

    def run(self, worker: "_Worker", call: tuple[Callable[..., Any], tuple[Any, ...]]) -> None:
        with self._lock:
            self._worker = worker
            worker.send(call)
        for repeat, is_asked in ((self.stop, self.is_stopping), (self.cancel, self.is_cancelled)):
            if is_asked:  # while the job waited
                repeat()
        try:
            while (message := worker.connection.recv())[0] == "progress":
                _, self.doing, self.share = message
            _, self.answer, self.error = message
        except (EOFError, OSError):
            worker.end()
            died = "The process that did the work died, perhaps for lack of memory."
            self.error = "It was cancelled." if self.is_cancelled else died
        with self._lock:
            self._worker = None


class Workers:
    def __init__(self) -> None:
        self._idle: list[_Worker] = []
        self._jobs: dict[Hashable, Job] = {}
        self._turns = threading.Semaphore(MOST_AT_WORK)
        self._lock = threading.RLock()

    def prepare(self) -> None:
        """Have a process load its libraries before it is needed."""
        with self._lock:
            if not self._idle and all(job.done.is_set() for job in self._jobs.values()):
                self._idle.append(_Worker())

    def job(self, key: Hashable) -> Job | None:
        return self._jobs.get(key)

    def start(self, key: Hashable, function: Callable[..., Any], *arguments: Any) -> Job:
        """Begin a job that `job` finds by its key, unless one with that key is at work."""
        with self._lock:
            if (job := self._jobs.get(key)) is None or job.done.is_set():
                job = self._jobs[key] = Job()
                threading.Thread(target=self._conduct, args=(job, (function, arguments)), daemon=True).start()
            return job

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Do a job and wait for its answer. Raises `JobError`."""
        job = self.start(key := object(), function, *arguments)
        job.done.wait()
        with self._lock:
            del self._jobs[key]
        if job.error:
            raise JobError(job.error)
        return job.answer

    def cancel(self, is_meant: Callable[[Any], bool]) -> None:
        """End the jobs whose keys are meant, and wait until they write no more."""
        with self._lock:
            meant = [job for key, job in self._jobs.items() if is_meant(key)]
        for job in meant:
            job.cancel()
        for job in meant:
            job.done.wait(5)

    def close(self) -> None:
        self.cancel(lambda key: True)
        with self._lock:
            while self._idle:
                self._idle.pop().end()

    def _conduct(self, job: Job, call: tuple[Callable[..., Any], tuple[Any, ...]]) -> None:
        try:
            with self._turns:
                with self._lock:
                    self._idle = [worker for worker in self._idle if worker.process.is_alive()]
                    worker = self._idle.pop() if self._idle else _Worker()
                job.run(worker, call)
                with self._lock:
                    self._idle += [] if job.is_cancelled else [worker]
                    spare, self._idle = self._idle[:-MOST_IDLE], self._idle[-MOST_IDLE:]
            for each in spare:
                each.end()
        except OSError as error:
            job.error = f"No process could be started for the work: {error.strerror}."
        finally:
            job.done.set()


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.connection, other_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(other_end,), daemon=True)
        with other_end:
            self.process.start()

    def send(self, message: Any) -> None:
        with contextlib.suppress(OSError):  # it has died, which whoever listens will find
            self.connection.send(message)

    def end(self) -> None:
        self.process.kill()
        self.process.join()


def _serve(connection: Connection) -> None:
    """Do jobs until the server lets go, however that happens."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    from allotflow.cli import spare_the_collector
    from tasks.checking import load_pandera_for_polars

    spare_the_collector()
    load_pandera_for_polars()
    import allotflow.ui.jobs  # noqa: F401  (now, and not when the first job waits for it)
    from tasks.steps import Stop

    calls: queue.SimpleQueue[tuple[Any, Stop]] = queue.SimpleQueue()
    sending, told = threading.Lock(), ("", 0.0)

    def listen() -> None:
        stop = Stop()
        try:
            while True:
                if (message := connection.recv()) == _STOP:
                    stop.request()
                else:
                    calls.put((message, stop := Stop()))
        finally:
            os._exit(0)

    def tell(doing: str, share: float | None) -> None:
        nonlocal told
        with sending:
            if doing != told[0] or time.monotonic() > told[1] + _TELL_SECONDS:
                told = (doing, time.monotonic())
                connection.send(("progress", doing, share))

    threading.Thread(target=listen, daemon=True).start()
    while True:
        (function, arguments), stop = calls.get()
        answer = _attempt(function, Contact(tell, stop), *arguments)
        with sending:
            connection.send(("done", *answer))


def _attempt(function: Callable[..., Any], *arguments: Any) -> tuple[Any, str | None]:
    """A call's answer, or what went wrong."""
    try:
        return function(*arguments), None
    except AllotflowError as error:
        return None, str(error)
    except OSError as error:
        return None, f"{error.filename or 'A file'}: {error.strerror}."
    except Exception:
        logger.exception("A job of the web app failed.")
        return None, OUR_FAULT
