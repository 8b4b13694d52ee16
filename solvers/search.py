"""What every solver shares: a status, a clock, a way to tell progress, and the errors."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum

from schemas.errors import AllotflowError
from solvers.compiling import COMPILE_CLOCK


class Status(StrEnum):
    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"


class TooLargeError(AllotflowError, ValueError):
    """Exact arithmetic on these numbers could overflow. The message states the limit."""


class CheckError(AllotflowError, RuntimeError):
    """A plan failed its independent check. This is a fault of the product, never of the input."""


class UndecidedError(AllotflowError, TimeoutError):
    """The time limit came before a full plan was found or ruled out."""


OnProgress = Callable[[str, float | None], None]


def silent(message: str, done: float | None) -> None:
    """The default listener: solvers are silent."""


@dataclass(frozen=True)
class Search:
    """The terms of one solve. Its clock starts when it is made, and stands still while a kernel compiles.

    `on_progress` takes a few words and the share of the work that is done, or None if that is unknown.
    """

    time_limit: float = 60.0
    seed: int = 0
    on_progress: OnProgress = silent
    started: float = field(default_factory=time.monotonic)
    _compiled: float = field(default_factory=lambda: COMPILE_CLOCK.seconds, repr=False)

    @property
    def remaining(self) -> float:
        compiling = COMPILE_CLOCK.seconds - self._compiled
        return max(0.0, self.time_limit - (time.monotonic() - self.started - compiling))

    @property
    def is_over(self) -> bool:
        return self.remaining == 0.0
