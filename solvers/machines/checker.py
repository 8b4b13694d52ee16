"""An independent check of a result, in fractions. It shares no code with the solver."""

from collections import Counter
from fractions import Fraction
from itertools import pairwise

from solvers.machines.problem import Goal, MachinesProblem
from solvers.machines.result import MachinesResult, Overload, Schedule
from solvers.search import Status, require


def check(problem: MachinesProblem, goal: Goal, result: MachinesResult) -> None:
    """Raise `CheckError` unless the schedules can be run as stated and the result's claims agree."""
    schedules = result.plans
    require(len(schedules) >= 1, "there is no schedule")
    require(goal.objective == "pareto" or len(schedules) == 1, "one criterion has several schedules")
    for schedule in schedules:
        _check_schedule(problem, schedule)
    for left, right in pairwise(schedules):
        require(left.makespan < right.makespan and left.lateness > right.lateness, "a point is dominated")
    wanted = len(schedules) - 1 if goal.point is None or goal.objective != "pareto" else goal.point
    require(result.chosen == wanted, "the wrong schedule is chosen")
    _check_bounds(goal, result)
    if result.overload:
        _check_overload(problem, result.overload)
        require(schedules[-1].lateness > 0, "no job is late, but one is said to have to be")


def _check_schedule(problem: MachinesProblem, schedule: Schedule) -> None:
    require(len(schedule.machine) == len(schedule.start) == problem.num_jobs, "a job is missing")
    speeds = problem.speed.tolist()
    runs: dict[int, list[tuple[int, int, int]]] = {}
    columns = (schedule.machine, schedule.start, problem.work, problem.release, problem.due)
    for machine, start, work, release, due in zip(*(column.tolist() for column in columns), strict=True):
        require(0 <= machine < len(speeds), "a job has no machine")
        require(start >= release * speeds[machine], "a job starts before its release")
        runs.setdefault(machine, []).append((start, start + work, due))
    ends, delays = [], []
    for machine, jobs in runs.items():
        jobs.sort()
        require(all(a[1] <= b[0] for a, b in pairwise(jobs)), "two jobs overlap")
        ends.append(Fraction(jobs[-1][1], speeds[machine]))
        delays.append(Fraction(max(end - due * speeds[machine] for _, end, due in jobs), speeds[machine]))
    require(schedule.makespan == max(ends), "the makespan is not as stated")
    require(schedule.lateness == max(delays), "the lateness is not as stated")


def _check_bounds(goal: Goal, result: MachinesResult) -> None:
    makespan_gap = result.plans[0].makespan - result.makespan_bound
    lateness_gap = result.plans[-1].lateness - result.lateness_bound
    require(makespan_gap >= 0 and lateness_gap >= 0, "a schedule beats its bound")
    if result.status is Status.OPTIMAL:
        require(goal.objective == "lateness" or makespan_gap == 0, "the makespan is not proven")
        require(goal.objective == "makespan" or lateness_gap == 0, "the lateness is not proven")
        require(all(schedule.is_proven for schedule in result.plans), "a point is not proven")


def _check_overload(problem: MachinesProblem, overload: Overload) -> None:
    require(len(set(overload.jobs)) == len(overload.jobs) > 0, "an overload repeats a job or has none")
    speeds = sorted(problem.speed.tolist(), reverse=True)
    jobs = [(int(problem.work[j]), int(problem.release[j]), int(problem.due[j])) for j in overload.jobs]
    start, end = overload.start, overload.end
    if overload.test == "energy":
        needed = sum(_work_inside(job, start, end, speeds) for job in jobs)
        available = max(0, end - start) * sum(speeds)
    else:
        works, releases, dues = zip(*jobs, strict=True)
        require((start, end) == (min(releases), max(dues)), "an overload's window is not that of its jobs")
        needed = sum(works)
        is_alone = overload.test == "alone" and len(jobs) == 1
        available = (end - start) * speeds[0] if is_alone else _work_when_split(releases, dues, speeds)
    require((needed, available) == (overload.needed, overload.available), "an overload is not as stated")
    require(needed > available, "an overload proves nothing")


def _work_inside(job: tuple[int, int, int], start: int, end: int, speeds: list[int]) -> int:
    """The least of an on-time job that lies in a window: it is then as early or as late as it can be."""
    work, release, due = job
    return min(
        (
            max(0, min(begin + work, end * speed) - max(begin, start * speed))
            for speed in set(speeds)
            if work <= (due - release) * speed
            for begin in (release * speed, due * speed - work)
        ),
        default=work,
    )


def _work_when_split(releases: tuple[int, ...], dues: tuple[int, ...], speeds: list[int]) -> int:
    change = Counter(releases)
    change.subtract(dues)
    num_open = total = 0
    for time, later in pairwise(sorted(change)):
        num_open += change[time]
        total += (later - time) * sum(speeds[: max(0, num_open)])
    return total
