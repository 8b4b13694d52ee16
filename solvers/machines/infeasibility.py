"""Tests that prove, without a search, that some job must miss its deadline.

The energetic test finds a window of time, from a release to a deadline, that holds more work which must be
done in it than the machines can do. Windows are ranked by the work of the jobs that lie wholly inside, and
the tightest get the full count, which takes in the jobs that overlap them too.

The preemptive test asks whether the jobs would fit if they could be split and moved between machines. That is
a maximum flow. Releases and deadlines cut time into stretches. In a stretch, each step down from one speed to
the next is a node: a job may send it the step x the length, and it passes on that much for each machine above
the step. So k jobs together get at most what the k fastest machines do.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from solvers.arrays import Integers, expand_ranges
from solvers.kernel import kernel
from solvers.machines.problem import MAX_CLOCK, MachinesProblem
from solvers.machines.result import Overload
from solvers.machines.windows import Limits, Windows, no_limits

MAX_CELLS = 40_000  # in the arrays that rank and count windows: small, as every decision runs the test
MAX_ARCS = 300_000  # a larger maximum flow is skipped, since the clock cannot stop it
FINEST = 1024  # deadlines are rounded up to this part of a unit of time, which can only weaken the test
INFINITE_GAP = 2**62


class CrowdedWindow(NamedTuple):
    """A window from one job's release to another's deadline, and the work that each job needs in it."""

    opener: int
    closer: int
    energy: Integers


def is_crowded(windows: Windows) -> bool:
    """Whether one job alone, or the energetic test, proves that the deadlines cannot all be met."""
    return unfitting_job(windows) is not None or crowded_window(windows) is not None


def unfitting_job(windows: Windows) -> int | None:
    """The job that is furthest from fitting on any machine even when it is alone, if there is one."""
    margin = (windows.deadline - windows.release).max(axis=0) - windows.work
    return int(margin.argmin()) if margin.min() < 0 else None


def crowded_window(windows: Windows) -> CrowdedWindow | None:
    """Find the window that is overfull by the most, if one is. There must be no `unfitting_job`."""
    work, release, deadline = windows
    openers, closers = _tightest(windows, 1 + MAX_CELLS // release.size)
    start, end = release.T[openers, :, None], deadline.T[closers, :, None]
    length = np.maximum(end - start, 0)
    inside = np.minimum(np.minimum(release - start, end - deadline).clip(max=0) + work, length).clip(min=0)
    energy = np.where(release + work <= deadline, inside, work).min(axis=1)
    over = energy.sum(axis=1) - length.sum(axis=(1, 2))
    worst = over.argmax()
    return CrowdedWindow(int(openers[worst]), int(closers[worst]), energy[worst]) if over[worst] > 0 else None


def _tightest(windows: Windows, count: int) -> tuple[Integers, Integers]:
    """The jobs that open and close the `count` windows in which whole jobs leave the least margin."""
    opens, closes = windows.release.sum(axis=0), windows.deadline.sum(axis=0)
    _, openers = np.unique(opens, return_index=True)
    closers = np.argsort(closes, kind="stable")
    if len(openers) * len(closers) > MAX_CELLS:
        latest_first = np.argsort(-opens, kind="stable")
        over = _most_overfull(opens, closes, windows.work, latest_first, np.argsort(closers))
        openers = openers[np.argsort(-over[openers], kind="stable")[: 1 + MAX_CELLS // len(closers)]]
    inside = np.cumsum((opens[closers] >= opens[openers, None]) * windows.work[closers], axis=1)
    margin = np.where(inside > 0, closes[closers] - opens[openers, None] - inside, INFINITE_GAP).ravel()
    tightest = np.flatnonzero(margin <= np.partition(margin, min(count, len(margin)) - 1)[:count].max())
    rows, columns = np.divmod(tightest[np.argsort(margin[tightest], kind="stable")[:count]], len(closers))
    return openers[rows], closers[columns]


@kernel
def _most_overfull(
    opens: Integers, closes: Integers, work: Integers, latest_first: Integers, deadline_rank: Integers
) -> Integers:
    """For each job, the most by which whole jobs overfill a window that opens at its release.

    Jobs enter a segment tree, whose leaves are by deadline. A node holds the work under it, and the peak over
    its leaves of the work up to a leaf minus that leaf's deadline.
    """
    leaves = 1
    while leaves < len(work):
        leaves *= 2
    total, peak = np.zeros(2 * leaves, np.int64), np.full(2 * leaves, -INFINITE_GAP)
    over, first_tied = np.empty(len(work), np.int64), latest_first[0]
    for job in latest_first:
        node = leaves + deadline_rank[job]
        total[node], peak[node] = work[job], work[job] - closes[job]
        while node > 1:
            node //= 2
            total[node] = total[2 * node] + total[2 * node + 1]
            peak[node] = max(peak[2 * node], total[2 * node] + peak[2 * node + 1])
        if opens[job] != opens[first_tied]:
            first_tied = job
        over[job] = over[first_tied] = peak[1] + opens[job]
    return over


def preemptive_overload(problem: MachinesProblem, limits: Limits) -> Integers | None:
    """Find jobs that do not fit together even when split. None if all do, or the network is too large."""
    scale = min(FINEST, MAX_CLOCK // problem.magnitude)
    release, deadline = problem.release * scale, _deadlines(problem, limits, scale)
    cuts = np.unique(np.append(release, deadline))
    first = np.searchsorted(cuts, release)
    spans = np.maximum(np.searchsorted(cuts, deadline) - first, 0)
    speeds = np.unique(problem.speed)
    if int(spans.sum()) * len(speeds) > MAX_ARCS:
        return None
    stretch, job = expand_ranges(first, first + spans)
    share = np.outer(np.diff(cuts), np.diff(speeds, prepend=0))
    machines_above = (problem.speed >= speeds[:, None]).sum(axis=1)
    return _minimum_cut(problem.work * scale, job, stretch, share, machines_above)


def _deadlines(problem: MachinesProblem, limits: Limits, scale: int) -> Integers:
    all_done = int(problem.release.max()) - int(problem.work.sum()) // -int(problem.speed.max())
    end = min(math.ceil(limits.makespan * scale), all_done * scale)
    delay = min(math.ceil(limits.lateness * scale), end - int(problem.due.min()) * scale)
    return np.minimum(problem.due * scale + delay, end)


def _minimum_cut(
    work: Integers, job: Integers, stretch: Integers, share: Integers, machines_above: Integers
) -> Integers | None:
    """The jobs on the source's side of a minimum cut, if it is less than their work."""
    from ortools.graph.python.max_flow import SimpleMaxFlow

    node = len(work) + np.arange(share.size).reshape(share.shape)
    source, sink = len(work) + share.size, len(work) + share.size + 1
    network = SimpleMaxFlow()
    network.add_arc_with_capacity(source, sink, 0)
    for tails, heads, capacities in (
        (source, np.arange(len(work)), work),
        (job[:, None], node[stretch], share[stretch]),
        (node, sink, np.minimum(share * machines_above, work.sum())),
    ):
        network.add_arcs_with_capacity(*map(np.ravel, np.broadcast_arrays(tails, heads, capacities)))
    if network.solve(source, sink) != network.OPTIMAL or network.optimal_flow() == work.sum():
        return None
    side = np.sort(network.get_source_side_min_cut())
    return side[side < len(work)]


def find_overload(problem: MachinesProblem) -> Overload | None:
    """Explain why some job must be late, by the simplest test that shows it. None if none does."""
    release, due, speed = problem.release, problem.due, problem.speed
    windows = Windows(problem.work, np.outer(speed, release), np.outer(speed, due))
    if (job := unfitting_job(windows)) is not None:
        start, end = int(release[job]), int(due[job])
        return Overload("alone", (job,), start, end, int(problem.work[job]), (end - start) * int(speed.max()))
    if crowding := crowded_window(windows):
        start, end = int(release[crowding.opener]), int(due[crowding.closer])
        jobs, needed = np.flatnonzero(crowding.energy), int(crowding.energy.sum())
        return Overload("energy", tuple(jobs.tolist()), start, end, needed, (end - start) * int(speed.sum()))
    overloaded = preemptive_overload(problem, Limits(no_limits(problem).makespan, Fraction(0)))
    if overloaded is None:
        return None
    overloads = (_count_preemptive(problem, jobs) for jobs in _overlapping_runs(problem, overloaded))
    return next((each for each in overloads if each.needed > each.available), None)


def _overlapping_runs(problem: MachinesProblem, jobs: Integers) -> list[Integers]:
    """Split jobs into groups wherever no window spans the gap, so that each has one stretch of time."""
    jobs = jobs[np.argsort(problem.release[jobs], kind="stable")]
    is_apart = problem.release[jobs[1:]] >= np.maximum.accumulate(problem.due[jobs])[:-1]
    return np.split(jobs, np.flatnonzero(is_apart) + 1)


def _count_preemptive(problem: MachinesProblem, jobs: Integers) -> Overload:
    """Compare these jobs' work with what the machines could do for them if they were split."""
    release, due = np.sort(problem.release[jobs]), np.sort(problem.due[jobs])
    cuts = np.unique(np.append(release, due))
    num_open = np.searchsorted(release, cuts[:-1], "right") - np.searchsorted(due, cuts[:-1], "right")
    fastest = np.append(0, np.cumsum(np.sort(problem.speed)[::-1]))
    available = int(np.diff(cuts) @ fastest[np.minimum(num_open, problem.num_machines)])
    start, end, needed = int(cuts[0]), int(cuts[-1]), int(problem.work[jobs].sum())
    return Overload("preemptive", tuple(sorted(jobs.tolist())), start, end, needed, available)
