"""The entry point of the machines solver: first schedules and bounds, the search, and its result."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from solvers.machines.archive import Archive, criteria
from solvers.machines.construct import construct, dispatch
from solvers.machines.front import close_corners, depth_of, open_corners
from solvers.machines.infeasibility import find_overload, is_crowded
from solvers.machines.problem import Goal, MachinesProblem, Objective
from solvers.machines.result import MachinesResult, Schedule
from solvers.machines.windows import Limits, just_before, tick_of, windows_for
from solvers.points import are_supported, require_point
from solvers.search import Search, Status

MAX_HALVINGS = 12  # bring the first bounds within 1/4096 of their range; the search does the rest
LEEWAYS = (0, 1, 4)  # extra lateness for dispatching, in longest jobs: from by due date towards longest first


def solve(problem: MachinesProblem, goal: Goal | None = None, search: Search | None = None) -> MachinesResult:
    """Find every non-dominated (makespan, lateness), or the least of one criterion and then of the other.

    This is Q | r, d | Cmax, Lmax, after Bouibede-Hocine and T'kindt. It is NP-hard: at the time limit
    the result holds the best schedules found, with bounds. A proven result depends only on the problem
    and the seed. Raises `NoSuchPointError`.

    >>> work, release, due = np.array([6, 2]), np.array([0, 1]), np.array([9, 2])
    >>> result = solve(MachinesProblem(work, release, due, speed=np.array([3])))
    >>> [(str(plan.makespan), str(plan.lateness)) for plan in result.plans]
    [('8/3', '2/3'), ('11/3', '-1/3')]
    """
    goal, search = goal or Goal(), search or Search()
    archive = Archive(problem)
    archive.add(dispatch(problem))
    overload = find_overload(problem) if archive.schedules[0].lateness > 0 else None
    if overload:
        archive.refute(archive.ceiling._replace(lateness=Fraction(0)))
    _improve(archive, goal.objective, search)
    result = _front(archive, goal.point) if goal.objective == "pareto" else _best(archive, goal.objective)
    return replace(result, overload=overload)


def _improve(archive: Archive, objective: Objective, search: Search) -> None:
    for _ in _first_bounds(archive):
        if search.is_over:
            return
    told = None
    for num_open in close_corners(archive, objective, np.random.default_rng(search.seed)):
        if search.is_over:
            return
        if told != (state := (len(archive.schedules), num_open)):
            told = state
            search.on_progress("Plans found: {}; stretches still open: {}".format(*state), None)


def _best(archive: Archive, objective: Objective) -> MachinesResult:
    is_proven = not open_corners(archive, objective)
    plan = replace(archive.schedules[0 if objective == "makespan" else -1], is_proven=is_proven)
    return MachinesResult(Status.OPTIMAL if is_proven else Status.FEASIBLE, (plan,), 0, *archive.bounds())


def _front(archive: Archive, point: int | None) -> MachinesResult:
    problem, corners = archive.problem, open_corners(archive, "pareto")
    plans = [replace(schedule, is_proven=_is_proven(archive, schedule)) for schedule in archive.schedules]
    chosen = len(plans) - 1 if point is None else require_point(point, len(plans), not corners)
    if not corners:
        marks = zip(plans, are_supported([criteria(plan) for plan in plans]), strict=True)
        marked = tuple(replace(plan, is_supported=is_supported) for plan, is_supported in marks)
        return MachinesResult(Status.OPTIMAL, marked, chosen, *archive.bounds())
    tolerance = max(depth_of(archive, corner) for corner in corners) + tick_of(problem)
    gap = float(tolerance / (plans[0].makespan - int(problem.release.min()) or 1))
    return MachinesResult(Status.FEASIBLE, tuple(plans), chosen, *archive.bounds(), tolerance, gap)


def _is_proven(archive: Archive, schedule: Schedule) -> bool:
    """Whether no schedule can dominate this one."""
    makespan, lateness = criteria(schedule)
    sooner = Limits(just_before(makespan, archive.problem), lateness)
    less_late = Limits(makespan, just_before(lateness, archive.problem))
    return archive.is_refuted(sooner) and archive.is_refuted(less_late)


def _first_bounds(archive: Archive) -> Iterator[None]:
    """Dispatch, then bisect each criterion with the paper's test and heuristic. Yield after each step."""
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
    """Dispatch by latest start. With more leeway, more jobs have the makespan as their deadline."""
    problem, (makespan, lateness) = archive.problem, map(float, criteria(archive.schedules[0]))
    duration = problem.work / problem.speed.mean()
    for leeway in LEEWAYS:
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
