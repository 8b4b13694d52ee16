"""The entry point: from a problem to its front, or to the best schedule by one criterion."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from solvers.machines.archive import Archive, criteria
from solvers.machines.construct import dispatch
from solvers.machines.front import close_corners, depth_of, open_corners
from solvers.machines.overload import find_overload
from solvers.machines.problem import MachinesProblem, Objective
from solvers.machines.result import MachinesResult, Schedule
from solvers.machines.start import first_bounds
from solvers.machines.windows import Limits, just_before, tick_of
from solvers.search import Search, Status


def solve(
    problem: MachinesProblem, objective: Objective | str = Objective.PARETO, search: Search | None = None
) -> MachinesResult:
    """Every non-dominated (makespan, lateness), or the least of one criterion and then of the other.

    This is Q | r, d | Cmax, Lmax, after Bouibede-Hocine and T'kindt. It is NP-hard: at the time limit
    the result holds the best schedules found, with bounds. A proven result depends only on the problem
    and the seed.

    >>> work, release, due = np.array([6, 2]), np.array([0, 1]), np.array([9, 2])
    >>> result = solve(MachinesProblem(work, release, due, speed=np.array([3])))
    >>> [(str(each.makespan), str(each.lateness)) for each in result.schedules]
    [('8/3', '2/3'), ('11/3', '-1/3')]
    """
    objective, search = Objective(objective), search or Search()
    archive = Archive(problem)
    archive.add(dispatch(problem))
    overload = find_overload(problem) if archive.schedules[0].lateness > 0 else None
    if overload:
        archive.refute(archive.ceiling._replace(lateness=Fraction(0)))
    _improve(archive, objective, search)
    return replace(_result(archive, objective), overload=overload)


def _improve(archive: Archive, objective: Objective, search: Search) -> None:
    for _ in first_bounds(archive):
        if search.is_over:
            return
    told = None
    for num_open in close_corners(archive, objective, np.random.default_rng(search.seed)):
        if search.is_over:
            return
        if told != (state := (len(archive.schedules), num_open)):
            told = state
            search.on_progress("Plans found: {}; stretches still open: {}".format(*state), None)


def _result(archive: Archive, objective: Objective) -> MachinesResult:
    corners, bounds = open_corners(archive, objective), archive.bounds()
    schedules = [replace(each, is_proven=_is_proven(archive, each)) for each in archive.schedules]
    tolerance = Fraction(0)
    if objective is Objective.MAKESPAN:
        schedules = schedules[:1]
        left_open = schedules[0].makespan - bounds.makespan
    elif objective is Objective.LATENESS:
        schedules = schedules[-1:]
        left_open = schedules[0].lateness - bounds.lateness
    elif corners:
        left_open = tolerance = max(depth_of(archive, corner) for corner in corners) + tick_of(
            archive.problem
        )
    else:
        schedules, left_open = _mark_supported(schedules), tolerance
    span = schedules[0].makespan - int(archive.problem.release.min())
    status = Status.FEASIBLE if corners else Status.OPTIMAL
    return MachinesResult(status, tuple(schedules), *bounds, tolerance, float(left_open / (span or 1)))


def _is_proven(archive: Archive, schedule: Schedule) -> bool:
    makespan, lateness = criteria(schedule)
    sooner = Limits(just_before(makespan, archive.problem), lateness)
    less_late = Limits(makespan, just_before(lateness, archive.problem))
    return archive.is_refuted(sooner) and archive.is_refuted(less_late)


def _mark_supported(front: list[Schedule]) -> list[Schedule]:
    """The supported points are those on the lower convex hull."""
    hull: list[Schedule] = []
    for schedule in front:
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) > _slope(hull[-1], schedule):
            hull.pop()
        hull.append(schedule)
    return [replace(schedule, is_supported=schedule in hull) for schedule in front]


def _slope(left: Schedule, right: Schedule) -> Fraction:
    return (right.lateness - left.lateness) / (right.makespan - left.makespan)
