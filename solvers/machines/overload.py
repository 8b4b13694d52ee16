"""Why some job must be late, if one of the infeasibility tests shows it."""

from fractions import Fraction

import numpy as np

from solvers.arrays import Integers
from solvers.machines.energy import crowded_window, misfit
from solvers.machines.preemptive import unsplittable_jobs
from solvers.machines.problem import MachinesProblem
from solvers.machines.result import Overload
from solvers.machines.windows import Limits, Windows, no_limits


def find_overload(problem: MachinesProblem) -> Overload | None:
    """The tests go from the easiest to follow to the hardest."""
    release, due, speed = problem.release, problem.due, problem.speed
    windows = Windows(problem.work, np.outer(speed, release), np.outer(speed, due))
    if (job := misfit(windows)) is not None:
        start, end = int(release[job]), int(due[job])
        return Overload("alone", (job,), start, end, int(problem.work[job]), (end - start) * int(speed.max()))
    if crowding := crowded_window(windows):
        start, end = int(release[crowding.opener]), int(due[crowding.closer])
        jobs, needed = np.flatnonzero(crowding.energy), int(crowding.energy.sum())
        return Overload("energy", tuple(jobs.tolist()), start, end, needed, (end - start) * int(speed.sum()))
    unsplittable = unsplittable_jobs(problem, Limits(no_limits(problem).makespan, Fraction(0)))
    if unsplittable is None:
        return None
    overloads = (_preemptive(problem, jobs) for jobs in _overlapping_runs(problem, unsplittable))
    return next((each for each in overloads if each.needed > each.available), None)


def _overlapping_runs(problem: MachinesProblem, jobs: Integers) -> list[Integers]:
    """Part jobs wherever no window spans the gap, so that each part has one stretch of time."""
    jobs = jobs[np.argsort(problem.release[jobs], kind="stable")]
    is_apart = problem.release[jobs[1:]] >= np.maximum.accumulate(problem.due[jobs])[:-1]
    return np.split(jobs, np.flatnonzero(is_apart) + 1)


def _preemptive(problem: MachinesProblem, jobs: Integers) -> Overload:
    release, due = np.sort(problem.release[jobs]), np.sort(problem.due[jobs])
    cuts = np.unique(np.append(release, due))
    num_open = np.searchsorted(release, cuts[:-1], "right") - np.searchsorted(due, cuts[:-1], "right")
    fastest = np.append(0, np.cumsum(np.sort(problem.speed)[::-1]))
    available = int(np.diff(cuts) @ fastest[np.minimum(num_open, problem.num_machines)])
    needed = int(problem.work[jobs].sum())
    return Overload(
        "preemptive", tuple(sorted(jobs.tolist())), int(cuts[0]), int(cuts[-1]), needed, available
    )
