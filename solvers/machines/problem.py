"""Jobs with release and due dates, on machines that differ only in speed."""

from dataclasses import dataclass
from typing import Literal, get_args

from solvers.arrays import Integers
from solvers.search import TooLargeError

Objective = Literal["pareto", "makespan", "lateness"]

MAX_CLOCK = 2**60
"""What the clocks of all machines may add up to, so that a sum of a few such numbers fits int64."""


@dataclass(frozen=True, eq=False)
class MachinesProblem:
    """Each job runs once, without a break, on one machine, and takes `work / speed` there.

    A job cannot start before its `release`. Its lateness is its end minus its `due`, and may be negative.

    Each machine has its own clock, which shows time x speed. On that clock a job takes just its `work`,
    so all times are whole numbers and machines need no common denominator.
    """

    work: Integers
    release: Integers
    due: Integers
    speed: Integers

    def __post_init__(self) -> None:
        if any(array.dtype != "int64" for array in (self.work, self.release, self.due, self.speed)):
            raise ValueError("work, release, due and speed must be int64 arrays")
        if not len(self.work) == len(self.release) == len(self.due):
            raise ValueError("work, release and due must have one value for each job")
        if not self.num_jobs or not self.num_machines:
            raise ValueError("there must be at least one job and one machine")
        if self.work.min() < 0 or self.speed.min() <= 0:
            raise ValueError("work must not be negative, and speed must be positive")
        require_exact(self.magnitude)

    @property
    def num_jobs(self) -> int:
        return len(self.work)

    @property
    def num_machines(self) -> int:
        return len(self.speed)

    @property
    def magnitude(self) -> int:
        """A bound on the sum of all machines' clocks."""
        times = (self.release.min(), self.release.max(), self.due.min(), self.due.max(), 1)
        furthest = max(abs(int(time)) for time in times)
        return 2 * furthest * sum(self.speed.tolist()) + self.num_machines * sum(self.work.tolist())


@dataclass(frozen=True)
class Goal:
    """What to find: the whole front, or the least of one criterion and then of the other."""

    objective: Objective = "pareto"
    point: int | None = None  # which plan of the front to choose, from 0; the least late if None

    def __post_init__(self) -> None:
        if self.objective not in get_args(Objective):
            raise ValueError(f"objective must be one of {get_args(Objective)}.")


def require_exact(magnitude: int) -> None:
    """Raise `TooLargeError` if clocks that add up to `magnitude` could overflow."""
    if magnitude > MAX_CLOCK:
        raise TooLargeError(
            f"To be exact, these times and speeds need whole numbers up to {magnitude:.1e}, and the limit is "
            f"{MAX_CLOCK:.1e}. Round the speeds, the work or the times to fewer digits, or bring the "
            "furthest release or due date nearer."
        )
