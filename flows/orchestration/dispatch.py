"""Where solves run: in this process, in processes of their own, or on a Dask cluster.

A worker is sent one function with its arguments and sends back the answer. It needs neither the home nor
Prefect's server, and the work can be sent again if the worker dies.
"""

import contextlib
import multiprocessing
import os
import pickle
import queue
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextvars import ContextVar
from importlib.metadata import version
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from schemas.errors import AllotflowError

Answer = TypeVar("Answer")
Dispatch = Callable[[bytes], bytes]

CLUSTER_SECONDS = 60
"""How long to wait for a cluster to have a worker."""

_dispatch: ContextVar[Dispatch | None] = ContextVar("dispatch", default=None)


class WorkerError(AllotflowError, RuntimeError):
    """A solve could not be run where it was sent."""


def on_worker(function: Callable[..., Answer], *arguments: Any, **if_here: Any) -> Answer:
    """Call `function` on a worker, or here if none are in use. Only then does it get `if_here`."""
    dispatch = _dispatch.get()
    if dispatch is None:
        return function(*arguments, **if_here)
    return pickle.loads(dispatch(pickle.dumps((function, arguments))))


@contextlib.contextmanager
def using_workers(jobs: int | None, dask_address: str | None) -> Iterator[None]:
    """Within the block, send `on_worker` calls to a Dask cluster, or else to `jobs` processes."""
    with _cluster(dask_address) if dask_address else _processes(max(1, jobs or _cores())) as dispatch:
        token = _dispatch.set(dispatch)
        try:
            yield
        finally:
            _dispatch.reset(token)


def _work(job: bytes, release: str) -> bytes:
    if (installed := version("allotflow")) != release:
        raise WorkerError(f"A worker has allotflow {installed}. Install {release} there, as here.")
    function, arguments = pickle.loads(job)
    return pickle.dumps(function(*arguments))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def _processes(count: int) -> Iterator[Dispatch]:
    """Solve in `count` processes. Each is a pool of its own, so one that dies takes no other site with it."""
    context = multiprocessing.get_context("spawn")
    lifeline, held_end = context.Pipe(duplex=False)
    idle: queue.LifoQueue[ProcessPoolExecutor | None] = queue.LifoQueue()
    for _ in range(count):
        idle.put(None)

    def dispatch(job: bytes) -> bytes:
        pool = idle.get()
        try:
            pool = pool or ProcessPoolExecutor(1, context, initializer=_live_while, initargs=(lifeline,))
            return pool.submit(_work, job, version("allotflow")).result()
        except BrokenProcessPool:
            pool = None
            raise WorkerError(
                "The solving process died, perhaps for lack of memory. Try fewer --jobs."
            ) from None
        finally:
            idle.put(pool)

    with held_end:
        yield dispatch
        while not idle.empty():
            if pool := idle.get():
                pool.shutdown()


def _live_while(lifeline: Connection) -> None:
    """End this process as soon as its parent lets go, however that happens."""

    def watch() -> None:
        lifeline.poll(None)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[Dispatch]:
    try:
        import dask
        from distributed import Client, KilledWorker
    except ImportError:
        raise WorkerError('Dask is not installed. Install it with: pip install "allotflow[dask]"') from None

    # A job travels in the task graph, where the scheduler keeps it to send again: it is large on purpose.
    quiet = dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"})
    with quiet, contextlib.ExitStack() as stack:
        try:
            client = stack.enter_context(Client(address, set_as_default=False))
            client.wait_for_workers(1, timeout=CLUSTER_SECONDS)
        except (OSError, ValueError) as error:
            raise WorkerError(f"The Dask cluster at {address} cannot be used: {error}") from error

        def dispatch(job: bytes) -> bytes:
            try:
                return client.submit(_work, job, version("allotflow"), pure=False).result()
            except KilledWorker:
                raise WorkerError(
                    "Each Dask worker that took the solve died, perhaps for lack of memory."
                ) from None

        yield dispatch
