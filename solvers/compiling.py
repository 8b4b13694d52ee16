"""A clock of the time spent compiling kernels, which a first run does not charge to its time limit."""

import time
from collections.abc import Callable


class CompileClock:
    """Numba compiles under one lock, so starts and stops nest even among threads."""

    def __init__(self) -> None:
        self.listeners: list[Callable[[], None]] = []
        self._depth = 0
        self._state: tuple[float, float | None] = (0.0, None)  # seconds finished, and when the next began

    def start(self) -> None:
        self._depth += 1
        if self._depth == 1:
            self._state = (self._state[0], time.monotonic())
            for listener in list(self.listeners):
                listener()

    def stop(self) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._state = (self.seconds, None)

    @property
    def seconds(self) -> float:
        finished, since = self._state
        return finished if since is None else finished + time.monotonic() - since


COMPILE_CLOCK = CompileClock()
