"""First schedules and bounds: dispatching, then bisection with the paper's heuristic and tests."""

from collections.abc import Callable, Iterator

import numpy as np

from solvers.machines.archive import Archive, criteria
from solvers.machines.construct import construct, dispatch
from solvers.machines.decide import is_crowded
from solvers.machines.windows import Limits, tick_of, windows_for

MAX_HALVINGS = 12


def first_bounds(archive: Archive) -> Iterator[None]:
    """Yields after each step, for the caller to look at the clock."""
    problem = archive.problem

    def is_not_refuted(limits: Limits) -> bool:
        if is_crowded(windows_for(problem, limits)):
            archive.refute(limits)
        return not archive.is_refuted(limits)

    def is_constructed(limits: Limits) -> bool:
        archive.add(construct(windows_for(problem, limits), problem.speed))
        return archive.is_met(limits)

    yield
    archive.add(dispatch(problem, waits=True))
    yield
    yield from _dispatch_by_latest_start(archive)
    searches = [
        _bisect(archive, name, test) for test in (is_not_refuted, is_constructed) for name in Limits._fields
    ]
    for _ in range(MAX_HALVINGS):
        for steps in searches:
            yield next(steps, None)


def _dispatch_by_latest_start(archive: Archive) -> Iterator[None]:
    """The more lateness is allowed, the more jobs have the makespan as deadline and so go longest first."""
    problem, (makespan, lateness) = archive.problem, map(float, criteria(archive.schedules[0]))
    duration = problem.work / problem.speed.mean()
    for leeway in (0, 1, 4):
        deadline = np.minimum(problem.due + lateness + leeway * duration.max(), makespan)
        archive.add(dispatch(problem, deadline - duration))
        yield


def _bisect(archive: Archive, criterion: str, is_enough: Callable[[Limits], bool]) -> Iterator[None]:
    tick = tick_of(archive.problem)
    low = getattr(archive.bounds(), criterion) // tick - 1
    high = min(getattr(criteria(schedule), criterion) for schedule in archive.schedules) // tick + 1
    while high - low > 1:
        middle = (low + high) // 2
        if is_enough(archive.ceiling._replace(**{criterion: middle * tick})):
            high = middle
        else:
            low = middle
        yield
