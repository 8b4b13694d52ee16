"""First schedules: a dispatching rule, and the paper's progressive construction with its insertion."""

import heapq

import numpy as np

from solvers.arrays import Floats, Indices, Integers
from solvers.kernel import kernel
from solvers.machines.problem import MachinesProblem
from solvers.machines.sequences import FREE, Sequences, added_warp, refresh, replace
from solvers.machines.windows import JobOrder, Windows

MAX_INSERTIONS = 200  # each passes over all jobs, and a construction that needs more is not going to succeed


def dispatch(problem: MachinesProblem, urgent_at: Floats | None = None, *, waits: bool = False) -> JobOrder:
    """Whenever a machine is free, give the most urgent waiting job to the machine that would end it first.

    By default a job is urgent at its due date. With `waits`, jobs are given out only when the fastest machine
    is free: that keeps it open for urgent jobs, and may leave slow machines idle.
    """
    work, release = problem.work.tolist(), problem.release.tolist()
    priority = (problem.due if urgent_at is None else urgent_at).tolist()
    coming = np.argsort(problem.release, kind="stable").tolist()[::-1]
    pace, free = 1 / problem.speed, np.full(problem.num_machines, -np.inf)
    machine = np.empty(problem.num_jobs, np.int32)
    waiting: list[tuple[float, int]] = []
    jobs, fastest = [], problem.speed.argmax()
    while coming or waiting:
        now = max(free[fastest] if waits else free.min(), -np.inf if waiting else release[coming[-1]])
        while coming and (release[coming[-1]] <= now or not waiting):
            heapq.heappush(waiting, (priority[coming[-1]], coming.pop()))
        _, job = heapq.heappop(waiting)
        ends = np.maximum(free, release[job]) + work[job] * pace
        machine[job] = best = ends.argmin()
        free[best] = ends[best]
        jobs.append(job)
    return JobOrder(np.array(jobs, np.int32), machine)


def construct(windows: Windows, speed: Integers) -> JobOrder:
    """Build an order by release, but take the job with the first deadline as soon as it cannot wait.

    Each goes where it ends first. If it would be late there it is inserted, or failing that left late,
    so the result is always a whole schedule.
    """
    release, deadline = windows.release[0], windows.deadline.sum(axis=0)
    sequences = Sequences.empty(windows)
    _construct(windows, speed, sequences, np.lexsort((deadline, release)), np.lexsort((release, deadline)))
    return sequences.order()


@kernel
def _construct(
    windows: Windows, speed: Integers, sequences: Sequences, by_release: Integers, by_deadline: Integers
) -> None:
    is_placed = np.zeros(len(by_release), np.bool_)
    one_job = np.empty(1, np.int32)
    for machine in range(len(speed)):
        refresh(windows, sequences, machine)
    first = urgent = insertions = 0
    for _ in range(len(by_release)):
        while is_placed[by_release[first]]:
            first += 1
        while is_placed[by_deadline[urgent]]:
            urgent += 1
        job = _next_job(windows, speed, sequences, by_release[first], by_deadline[urgent])
        machine, end = _first_to_end(windows, speed, sequences, job)
        is_placed[job], one_job[0] = True, job
        if end > windows.deadline[machine, job] and insertions < MAX_INSERTIONS:
            insertions += 1
            if insert(windows, sequences, one_job):
                continue
        sequences.job[machine, sequences.length[machine]] = job
        sequences.length[machine] += 1
        sequences.sums[machine, sequences.length[machine], FREE] = end
    for machine in range(len(speed)):
        refresh(windows, sequences, machine)


@kernel
def _next_job(windows: Windows, speed: Integers, sequences: Sequences, first: int, urgent: int) -> int:
    """`first`, unless placing it would leave `urgent` late on every machine."""
    taken, until = _first_to_end(windows, speed, sequences, first)
    for machine in range(len(speed)):
        free = until if machine == taken else sequences.sums[machine, sequences.length[machine], FREE]
        end = max(free, windows.release[machine, urgent]) + windows.work[urgent]
        if end <= windows.deadline[machine, urgent]:
            return first
    return urgent


@kernel
def _first_to_end(windows: Windows, speed: Integers, sequences: Sequences, job: int) -> tuple[int, int]:
    """The machine on which a job would end first if it were added last, and that end."""
    best, best_end, best_time = 0, 0, np.inf
    for machine in range(len(speed)):
        free = sequences.sums[machine, sequences.length[machine], FREE]
        end = max(free, windows.release[machine, job]) + windows.work[job]
        if end / speed[machine] < best_time:
            best, best_end, best_time = machine, end, end / speed[machine]
    return best, best_end


@kernel
def insert(windows: Windows, sequences: Sequences, one_job: Indices) -> bool:
    """Put a job in the first place where it and the jobs that it delays are on time, if there is one."""
    for machine in range(len(sequences.length)):
        refresh(windows, sequences, machine)
        for place in range(sequences.length[machine] + 1):
            if added_warp(windows, sequences.sums, machine, place, place, one_job, len(one_job)) == 0:
                replace(windows, sequences, machine, place, place, one_job, len(one_job))
                return True
    return False
