"""The decision problem (the paper's P3): limits on both criteria give each job a deadline to meet."""

from collections.abc import Generator
from fractions import Fraction
from typing import NamedTuple, TypeVar

import numpy as np

from solvers.arrays import Indices, Integers
from solvers.machines.problem import MachinesProblem

Answer = TypeVar("Answer")
Steps = Generator[float, None, Answer]
"""A search that yields what each short step cost, so that several can take turns.

Each `yield` estimates microseconds from the step's size, and never reads a clock. So the same input and seed
always lead through the same steps, and the time limit only decides where they stop.
"""


class Limits(NamedTuple):
    """The most that each criterion may be: the paper's delta and epsilon."""

    makespan: Fraction
    lateness: Fraction

    def is_within(self, other: "Limits") -> bool:
        return self.makespan <= other.makespan and self.lateness <= other.lateness


class Windows(NamedTuple):
    """When each job may run, by machine and job, on that machine's clock.

    All machines agree on the order of the releases and on that of the deadlines, except for ties.
    """

    work: Integers
    release: Integers
    deadline: Integers


class JobOrder(NamedTuple):
    """A schedule without its times: each machine takes its jobs as they come in `jobs`."""

    jobs: Indices
    machine: Indices  # for each job


def no_limits(problem: MachinesProblem) -> Limits:
    """Limits that every schedule meets if it has no needless wait."""
    end = int(problem.release.max()) + Fraction(int(problem.work.sum()), int(problem.speed.min()))
    return Limits(end, end - int(problem.due.min()))


def windows_for(problem: MachinesProblem, limits: Limits) -> Windows:
    """Turn limits into each job's windows. Jobs end on whole numbers, so deadlines may be rounded down."""
    total, last_release = int(problem.work.sum()), int(problem.release.max())
    first_due = int(problem.due.min())
    ends, delays = [], []
    for speed in problem.speed.tolist():
        ends.append(min(_floor(limits.makespan, speed), last_release * speed + total))
        delays.append(min(_floor(limits.lateness, speed), ends[-1] - first_due * speed))
    deadline = np.outer(problem.speed, problem.due) + np.array(delays)[:, None]
    release = np.outer(problem.speed, problem.release)
    return Windows(problem.work.copy(), release, np.minimum(deadline, np.array(ends)[:, None]))


def _floor(time: Fraction, speed: int) -> int:
    return time.numerator * speed // time.denominator


def part_of(windows: Windows, jobs: Indices) -> Windows:
    """The windows of only these jobs."""
    return Windows(windows.work[jobs], windows.release.take(jobs, 1), windows.deadline.take(jobs, 1))


def just_before(time: Fraction, problem: MachinesProblem) -> Fraction:
    """The last earlier time that is whole on some clock. It takes the place of the paper's step of 1."""
    return -just_after(-time, problem)


def just_after(time: Fraction, problem: MachinesProblem) -> Fraction:
    """The first later time that is whole on some machine's clock."""
    return min(Fraction(_floor(time, speed) + 1, speed) for speed in set(problem.speed.tolist()))


def tick_of(problem: MachinesProblem) -> Fraction:
    """One step of the finest clock."""
    return Fraction(1, int(problem.speed.max()))


def whole_ticks(time: Fraction, problem: MachinesProblem) -> Fraction:
    """Round a time down to a step of the finest clock."""
    return time - time % tick_of(problem)
