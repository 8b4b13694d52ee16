"""What every solver shares: a status, a clock, a way to tell progress, and the errors."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

from schemas.errors import AllotflowError


class Status(StrEnum):
    """How a solve ended. `OPTIMAL` and `INFEASIBLE` are proven."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNDECIDED = "undecided"  # the time ended with neither a full plan nor a proof that there is none

    @property
    def is_partial(self) -> bool:
        """Whether the result has no full plan, but the best partial one that was found."""
        return self in (Status.INFEASIBLE, Status.UNDECIDED)


class TooLargeError(AllotflowError, ValueError):
    """Exact arithmetic on these numbers could overflow. The message states the limit."""


class CheckError(AllotflowError, RuntimeError):
    """A plan failed its independent check. This is a fault of the product, never of the input."""


class UndecidedError(AllotflowError, TimeoutError):
    """The time limit came before a full plan was found or ruled out."""


def require(holds: Any, fault: str) -> None:
    """Raise `CheckError` unless a condition holds, or every element of an array of conditions."""
    if not (holds.all() if hasattr(holds, "all") else holds):
        raise CheckError(f"The result failed its check: {fault}.")


OnProgress = Callable[[str, float | None], None]


def silent(message: str, done: float | None) -> None:
    """The default listener: solvers are silent."""


class CompileClock:
    """Counts the seconds spent compiling kernels, which a first run does not charge to its time limit.

    Numba compiles under one lock, so starts and stops nest even among threads.
    """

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


@dataclass(eq=False)
class _Skipped:
    """The seconds by which `Search.stop` has put forward a search's clock, and those of its parts."""

    seconds: float = 0.0


@dataclass(frozen=True)
class Search:
    """The time limit, seed and listener of one solve. Its clock starts now, and stops while kernels compile.

    `on_progress` takes a few words and the share of the work that is done, or None if that is unknown.
    """

    time_limit: float = 60.0
    seed: int = 0
    on_progress: OnProgress = silent
    started: float = field(default_factory=time.monotonic)
    _compiled: float = field(default_factory=lambda: COMPILE_CLOCK.seconds, repr=False)
    _skipped: _Skipped = field(default_factory=_Skipped, repr=False, compare=False)

    @property
    def remaining(self) -> float:
        return max(0.0, self.time_limit - self.elapsed)

    @property
    def elapsed(self) -> float:
        return (
            time.monotonic() - self.started - (COMPILE_CLOCK.seconds - self._compiled) + self._skipped.seconds
        )

    @property
    def is_over(self) -> bool:
        return self.remaining == 0.0

    def share(self, share: float) -> "Search":
        """The same search, but ending once this share of the remaining time has passed."""
        return replace(self, time_limit=self.time_limit - (1 - share) * self.remaining)

    def part(self, seconds: float) -> "Search":
        """A silent part of this search, whose own time limit starts now."""
        return replace(self, time_limit=seconds, on_progress=silent, started=self.started + self.elapsed)

    def stop(self) -> None:
        """Let the time run out now, so that the search ends with its incumbent. Any thread may call this."""
        self._skipped.seconds += self.remaining
