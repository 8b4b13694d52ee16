"""Decide whether a schedule exists within given limits. Cheap means go first; then searches take turns."""

import numpy as np

from solvers.arrays import Indices
from solvers.machines.annealing import LocalSearch
from solvers.machines.archive import Archive
from solvers.machines.branching import MAX_ROWS, Refutation, search_tree
from solvers.machines.construct import construct
from solvers.machines.infeasibility import is_crowded, preemptive_overload
from solvers.machines.windows import Answer, JobOrder, Limits, Steps, Windows, part_of, windows_for

EXACT_SHARE = 4  # of the effort, to 1 for each other search: only the exact one can give both answers
SMALLEST_CORE = 10  # jobs, few enough to be quick; each next core is half as large again
LARGEST_CORE = 0.7  # as a share of all jobs: a larger one would only repeat the search of the whole

Verdict = JobOrder | Refutation | None


def try_quickly(archive: Archive, limits: Limits, rng: np.random.Generator) -> Steps[None]:
    """Try to decide `limits` by the energetic test and one round of local search, and then give up."""
    windows = windows_for(archive.problem, limits)
    if is_crowded(windows):
        archive.refute(limits)
    else:
        local = LocalSearch(windows, archive.problem.speed, archive.nearest(limits), rng, archive.add)
        yield from local.run(1)
    yield 500 + windows.release.size / 10


def decide(archive: Archive, limits: Limits, rng: np.random.Generator) -> Steps[None]:
    """Search until the archive holds a schedule within `limits`, or their refutation."""
    problem = archive.problem
    windows = windows_for(problem, limits)
    if is_crowded(windows):
        archive.refute(limits)
        return
    archive.add(construct(windows, problem.speed))
    yield 700 + windows.release.size / 5
    local = LocalSearch(windows, problem.speed, archive.nearest(limits), rng, archive.add)
    if (yield from local.run(2)):
        return
    if preemptive_overload(problem, limits) is not None:
        archive.refute(limits)
        return
    searches = (local.run(), 1), (_search_all(local), EXACT_SHARE), (_search_cores(local), 1)
    verdict = yield from _race(*searches)
    if isinstance(verdict, JobOrder):
        archive.add(verdict)
    elif isinstance(verdict, Refutation):
        archive.refute(limits)


def _search_all(local: LocalSearch) -> Steps[Verdict]:
    return search_tree(local.windows, local.speed, local.order, local.rng)


def _search_cores(local: LocalSearch) -> Steps[Verdict]:
    """Look for a few jobs around a late one that cannot be on time even alone, taking ever more of them."""
    size = SMALLEST_CORE
    while size <= min(MAX_ROWS - len(local.speed), LARGEST_CORE * len(local.order.jobs)):
        jobs = _around(local.windows, local.latest_job(), size)
        rank = np.argsort(local.order.jobs)
        order = JobOrder(np.argsort(rank[jobs]).astype(np.int32), local.order.machine[jobs])
        core = LocalSearch(part_of(local.windows, jobs), local.speed, order, local.rng)
        if not (yield from core.run(2)):
            verdict = yield from _race((core.run(), 1), (_search_all(core), EXACT_SHARE))
            if isinstance(verdict, Refutation):
                return verdict
        size += size // 2
    return None


def _around(windows: Windows, job: int, size: int) -> Indices:
    """The jobs whose windows reach the least beyond that of `job`. A later deadline counts double."""
    release, deadline = windows.release.sum(axis=0), windows.deadline.sum(axis=0)
    reach = np.maximum(release[job] - release, 0) + 2.0 * np.maximum(deadline - deadline[job], 0)
    return np.argsort(reach, kind="stable")[:size].astype(np.int32)


def _race(*entries: tuple[Steps[Answer | None], float]) -> Steps[Answer | None]:
    """Give each search its share of the effort, until one has an answer or all have given up with None."""
    shares = dict(entries)
    spent = dict.fromkeys(shares, 0.0)
    while spent:
        steps = min(spent, key=spent.__getitem__)
        try:
            cost = next(steps)
        except StopIteration as stop:
            if stop.value is not None:
                return stop.value
            del spent[steps]
        else:
            spent[steps] += cost / shares[steps]
            yield cost
    return None
