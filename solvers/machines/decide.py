"""Is there a schedule within given limits? Cheap means go first, then the searches take turns."""

import numpy as np

from solvers.arrays import Indices
from solvers.machines.archive import Archive
from solvers.machines.construct import construct
from solvers.machines.effort import Steps, race
from solvers.machines.energy import crowded_window, misfit
from solvers.machines.local_search import LocalSearch
from solvers.machines.preemptive import unsplittable_jobs
from solvers.machines.tree import MAX_ROWS, Impossible, search_tree
from solvers.machines.windows import Limits, Order, Windows, part_of, windows_for

SMALLEST_CORE = 10

Verdict = Order | Impossible | None


def is_crowded(windows: Windows) -> bool:
    return misfit(windows) is not None or crowded_window(windows) is not None


def try_quickly(archive: Archive, limits: Limits, rng: np.random.Generator) -> Steps[None]:
    """The energetic test, and one round of local search."""
    windows = windows_for(archive.problem, limits)
    if is_crowded(windows):
        archive.refute(limits)
    else:
        yield from LocalSearch(windows, archive.problem.speed, archive.nearest(limits), rng, archive.add).run(
            1
        )
    yield 500 + windows.release.size / 10


def decide(archive: Archive, limits: Limits, rng: np.random.Generator) -> Steps[None]:
    """Go on until the archive holds a schedule within `limits`, or their refutation."""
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
    if unsplittable_jobs(problem, limits) is not None:
        archive.refute(limits)
        return
    searches = (local.run(), 1), (_search_all(local), 4), (_search_cores(local), 1)
    verdict = yield from race(*searches)
    if isinstance(verdict, Order):
        archive.add(verdict)
    elif isinstance(verdict, Impossible):
        archive.refute(limits)


def _search_all(local: LocalSearch) -> Steps[Verdict]:
    return search_tree(local.windows, local.speed, local.order, local.rng)


def _search_cores(local: LocalSearch) -> Steps[Verdict]:
    """Often a few jobs around a late one cannot be on time even without the rest. Try ever more of them."""
    size = SMALLEST_CORE
    while size <= min(MAX_ROWS - len(local.speed), 0.7 * len(local.order.jobs)):
        jobs = _around(local.windows, local.latest_job(), size)
        core = LocalSearch(
            part_of(local.windows, jobs), local.speed, _order_within(local.order, jobs), local.rng
        )
        if not (yield from core.run(2)):
            verdict = yield from race((core.run(), 1), (_search_all(core), 4))
            if isinstance(verdict, Impossible):
                return verdict
        size += size // 2
    return None


def _around(windows: Windows, job: int, size: int) -> Indices:
    """The jobs whose windows reach the least beyond that of `job`."""
    release, deadline = windows.release.sum(axis=0), windows.deadline.sum(axis=0)
    reach = np.maximum(release[job] - release, 0) + 2.0 * np.maximum(deadline - deadline[job], 0)
    return np.argsort(reach, kind="stable")[:size].astype(np.int32)


def _order_within(order: Order, jobs: Indices) -> Order:
    rank = np.argsort(order.jobs)
    return Order(np.argsort(rank[jobs]).astype(np.int32), order.machine[jobs])
