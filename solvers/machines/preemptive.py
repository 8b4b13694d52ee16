"""The preemptive test: would the jobs fit even if they could be split and moved between machines?

That is a maximum flow. Releases and deadlines cut time into stretches. In a stretch, each step down from
one speed to the next is a node: a job may send it the step x the length, and it passes on that much for
each machine above the step. So k jobs together get at most what the k fastest machines do.
"""

import math

import numpy as np

from solvers.arrays import Integers
from solvers.machines.problem import MAX_CLOCK, MachinesProblem
from solvers.machines.windows import Limits

MAX_ARCS = 300_000
FINEST = 1024
"""Deadlines are rounded up to this part of a unit of time, which can only weaken the test."""


def unsplittable_jobs(problem: MachinesProblem, limits: Limits) -> Integers | None:
    """Jobs that do not fit together even when split. None if all do, or if the network is too large."""
    scale = min(FINEST, MAX_CLOCK // problem.magnitude)
    release, deadline = problem.release * scale, _deadlines(problem, limits, scale)
    cuts = np.unique(np.append(release, deadline))
    first = np.searchsorted(cuts, release)
    spans = np.maximum(np.searchsorted(cuts, deadline) - first, 0)
    speeds = np.unique(problem.speed)
    if int(spans.sum()) * len(speeds) > MAX_ARCS:
        return None
    job = np.repeat(np.arange(problem.num_jobs), spans)
    stretch = np.arange(len(job)) - np.repeat(np.cumsum(spans) - spans - first, spans)
    share = np.outer(np.diff(cuts), np.diff(speeds, prepend=0))
    machines_above = (problem.speed >= speeds[:, None]).sum(axis=1)
    return _cut_off(problem.work * scale, job, stretch, share, machines_above)


def _deadlines(problem: MachinesProblem, limits: Limits, scale: int) -> Integers:
    all_done = int(problem.release.max()) - int(problem.work.sum()) // -int(problem.speed.max())
    end = min(math.ceil(limits.makespan * scale), all_done * scale)
    delay = min(math.ceil(limits.lateness * scale), end - int(problem.due.min()) * scale)
    return np.minimum(problem.due * scale + delay, end)


def _cut_off(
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
