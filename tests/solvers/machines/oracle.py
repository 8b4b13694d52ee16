"""Small random problems, and their fronts by trying every order of every split of the jobs."""

from fractions import Fraction
from itertools import permutations

import numpy as np

from solvers.machines import MachinesProblem


def make(work, release, due, speed):
    return MachinesProblem(*(np.array(values, np.int64) for values in (work, release, due, speed)))


def small_problem(seed, max_jobs=6):
    """With ties, zeros, negative times, equal and unequal speeds, and windows nested in one another."""
    rng = np.random.default_rng(seed)
    num_jobs, num_machines = rng.integers(max(1, max_jobs - 2), max_jobs + 1), rng.integers(1, 4)
    speed = rng.choice([[1, 1, 2], [1, 2, 3], [3, 7, 11], [2, 2, 2]][seed % 4], num_machines)
    work = rng.integers(0, rng.choice([4, 15, 40]), num_jobs) * rng.choice([1, speed.max()])
    span = 2 + int(work.sum() / speed.sum())
    release = rng.integers(0, 1 + span // 2, num_jobs)
    due = release + rng.integers(0, 2 * span, num_jobs) if seed % 3 else 2 * span - 2 * release
    shift = rng.choice([0, -50, 10**9])
    return make(work, release + shift, due + shift, speed)


def non_dominated(points):
    front = []
    for point in sorted(set(points)):
        if not front or point[1] < front[-1][1]:
            front.append(point)
    return front


def _one_machine(problem, jobs, speed):
    points = []
    for order in permutations(jobs):
        clock = lateness = -(10**30)
        for job in order:
            clock = max(clock, int(problem.release[job]) * speed) + int(problem.work[job])
            lateness = max(lateness, clock - int(problem.due[job]) * speed)
        points.append((clock, lateness))
    return [(Fraction(end, speed), Fraction(late, speed)) for end, late in non_dominated(points)]


def true_front(problem):
    subsets = range(2**problem.num_jobs)
    members = [[job for job in range(problem.num_jobs) if subset >> job & 1] for subset in subsets]
    fronts = None
    for speed in problem.speed.tolist():
        alone = [_one_machine(problem, jobs, speed) for jobs in members]
        fronts = alone if fronts is None else [_best_split(subset, fronts, alone) for subset in subsets]
    return fronts[-1]


def _best_split(subset, others, alone):
    return non_dominated(
        (max(a[0], b[0]), max(a[1], b[1]))
        for part in range(subset + 1)
        if part & subset == part
        for a in others[subset ^ part]
        for b in alone[part]
    )


def points(result):
    return [(schedule.makespan, schedule.lateness) for schedule in result.plans]


def finish(steps):
    """Run a search to its end."""
    while True:
        try:
            next(steps)
        except StopIteration as stop:
            return stop.value
