"""The way in: from a problem to its front, or to the best schedule by one criterion."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from solvers.machines.archive import Archive, criteria
from solvers.machines.construct import dispatch
from solvers.machines.front import close_corners, depth_of, open_corners
from solvers.machines.overload import find_overload
from solvers.machines.problem import Goal, MachinesProblem, Objective
from solvers.machines.result import MachinesResult, Schedule
from solvers.machines.start import first_bounds
from solvers.machines.windows import Limits, just_before, tick_of
from solvers.points import are_supported, require_point
from solvers.search import Search, Status


def solve(problem: MachinesProblem, goal: Goal | None = None, search: Search | None = None) -> MachinesResult:
    """Every non-dominated (makespan, lateness), or the least of one criterion and then of the other.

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
    makespan, lateness = criteria(schedule)
    sooner = Limits(just_before(makespan, archive.problem), lateness)
    less_late = Limits(makespan, just_before(lateness, archive.problem))
    return archive.is_refuted(sooner) and archive.is_refuted(less_late)
