"""What the search knows so far: the non-dominated schedules, and the limits that no schedule meets."""

from fractions import Fraction

import numpy as np

from solvers.arrays import Indices, Integers
from solvers.kernel import kernel
from solvers.machines.problem import MachinesProblem
from solvers.machines.result import Schedule
from solvers.machines.windows import JobOrder, Limits, just_after, just_before, no_limits


def criteria(schedule: Schedule) -> Limits:
    """A schedule's makespan and lateness."""
    return Limits(schedule.makespan, schedule.lateness)


class Archive:
    """The incumbent front and the refuted limits. `version` counts their changes."""

    def __init__(self, problem: MachinesProblem) -> None:
        self.problem = problem
        self.ceiling = no_limits(problem)  # stands for "no limit"
        self.schedules: list[Schedule] = []  # by rising makespan
        self.refuted: list[Limits] = []
        self.version = 0
        self._refute_by_single_jobs()

    def add(self, order: JobOrder) -> None:
        """Time an order exactly, and keep it unless a known schedule is as good."""
        schedule = schedule_of(self.problem, order)
        point = criteria(schedule)
        if not self.is_met(point):
            kept = [other for other in self.schedules if not point.is_within(criteria(other))]
            self.schedules = sorted([*kept, schedule], key=criteria)
            self.version += 1

    def refute(self, limits: Limits) -> None:
        """Record that no schedule meets `limits`. A limit that the other one implies is dropped."""
        if limits.lateness >= limits.makespan - int(self.problem.due.min()):
            limits = limits._replace(lateness=max(limits.lateness, self.ceiling.lateness))
        if limits.makespan >= limits.lateness + int(self.problem.due.max()):
            limits = limits._replace(makespan=max(limits.makespan, self.ceiling.makespan))
        if not self.is_refuted(limits):
            self.refuted = [*(other for other in self.refuted if not other.is_within(limits)), limits]
            self.version += 1

    def is_met(self, limits: Limits) -> bool:
        return any(criteria(schedule).is_within(limits) for schedule in self.schedules)

    def is_refuted(self, limits: Limits) -> bool:
        return any(limits.is_within(other) for other in self.refuted)

    def bounds(self) -> Limits:
        """The least that each criterion could be."""
        makespan = max(each.makespan for each in self.refuted if each.lateness >= self.ceiling.lateness)
        lateness = max(each.lateness for each in self.refuted if each.makespan >= self.ceiling.makespan)
        return Limits(just_after(makespan, self.problem), just_after(lateness, self.problem))

    def nearest(self, limits: Limits) -> JobOrder:
        """The order of the known schedule that misses `limits` by the least."""
        schedule = min(
            self.schedules,
            key=lambda each: max(each.makespan - limits.makespan, each.lateness - limits.lateness),
        )
        jobs = np.lexsort((self.problem.work, schedule.start))
        return JobOrder(jobs.astype(np.int32), schedule.machine)

    def _refute_by_single_jobs(self) -> None:
        """Record the first bounds: no job ends sooner than it would alone on the fastest machine."""
        problem, fastest = self.problem, int(self.problem.speed.max())
        end = problem.release * fastest + problem.work
        makespan = Fraction(int(end.max()), fastest)
        lateness = Fraction(int((end - problem.due * fastest).max()), fastest)
        self.refute(self.ceiling._replace(makespan=just_before(makespan, problem)))
        self.refute(self.ceiling._replace(lateness=just_before(lateness, problem)))


def schedule_of(problem: MachinesProblem, order: JobOrder) -> Schedule:
    """Turn an order into a schedule, starting each job as early as it can."""
    speed = problem.speed[order.machine]
    start = problem.release * speed
    free, delay = np.full((2, problem.num_machines), np.iinfo(np.int64).min)
    _push_back(order.jobs, order.machine, start + problem.work, start, free)
    np.maximum.at(delay, order.machine, start + problem.work - problem.due * speed)
    used = np.unique(order.machine)
    makespan, lateness = (
        max(map(Fraction, clocks[used].tolist(), problem.speed[used].tolist())) for clocks in (free, delay)
    )
    return Schedule(order.machine, start, makespan, lateness)


@kernel
def _push_back(jobs: Indices, machine: Indices, end: Integers, start: Integers, free: Integers) -> None:
    """Make each job wait until its machine is free."""
    for job in jobs:
        wait = max(start[job], free[machine[job]]) - start[job]
        start[job] += wait
        free[machine[job]] = end[job] + wait
