"""Python hears Ctrl-C only between its own instructions, so a library's solver runs in another thread."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

Answer = TypeVar("Answer")


def in_background(work: Callable[[], Answer]) -> Answer:
    """Wait for `work`, or until an interrupt.

    The thread is no daemon, so the process outlives the work: HiGHS aborts if it returns as Python exits.
    """
    pool = ThreadPoolExecutor(1)
    try:
        future = pool.submit(work)
        while not future.done():
            wait([future], timeout=0.1)
        return future.result()
    finally:
        pool.shutdown(wait=False)
