"""What the solver of the machines problem returns."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from solvers.arrays import Indices, Integers
from solvers.search import Status


@dataclass(frozen=True, eq=False)
class Schedule:
    """Each job's machine and start, and the two criteria."""

    machine: Indices  # for each job
    start: Integers  # for each job, on its machine's clock: the time is start / speed
    makespan: Fraction
    lateness: Fraction
    is_proven: bool = False  # no schedule is as good in both criteria and better in one
    is_supported: bool | None = None  # in a complete front: best for some weighted sum of the criteria


@dataclass(frozen=True)
class Overload:
    """Why some job must be late: between `start` and `end` these jobs need more work than can be done.

    `alone`: one job, and what the fastest machine does. `energy`: the part of each job that cannot be
    done before or after the window, and what all machines do. `preemptive`: whole jobs, and what the
    machines do for them when each job may be split but is on one machine at a time.
    """

    test: Literal["alone", "energy", "preemptive"]
    jobs: tuple[int, ...]
    start: int
    end: int
    needed: int
    available: int


@dataclass(frozen=True, eq=False)
class MachinesResult:
    """One schedule, or a front in rising order of makespan and so in falling order of lateness."""

    status: Status
    plans: tuple[Schedule, ...]
    chosen: int
    makespan_bound: Fraction  # no schedule has less
    lateness_bound: Fraction
    tolerance: Fraction | None = None  # of an unfinished front: a plan matches any schedule to within this
    gap: float | None = None  # the tolerance, as a share of the time from the first release to the last end
    overload: Overload | None = None

    @property
    def plan(self) -> Schedule:
        return self.plans[self.chosen]
