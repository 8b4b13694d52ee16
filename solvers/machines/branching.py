"""The exact search: branch on a job's machine, and prune where the machines cannot cover the jobs.

A node marks the positions of the master sequence that are still allowed on each machine. A node that fails
names the jobs in its conflict, and the search jumps back over every branch on another job (backjumping).
"""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats, Indices, Integers, Mask
from solvers.machines.annealing import polish
from solvers.machines.covering import Cover, Covering
from solvers.machines.pricing import master_sequence
from solvers.machines.sequences import Sequences
from solvers.machines.windows import JobOrder, Steps, Windows

# Beyond so many jobs and machines, or positions on all machines, the covering program is too slow to help.
MAX_ROWS, MAX_CHOICES = 300, 400_000
WHOLE = 1e-4  # a job with no more than this away from its main machine is not worth a branch
WELL_SPLIT = 0.3  # with this much away, only its weight in recent proofs ranks a job

Columns = list[tuple[float, int, Indices]]
Sides = tuple[Mask, Mask]


@dataclass(frozen=True, eq=False)
class Refutation:
    """The finding that these jobs cannot all be on time."""

    jobs: Mask


@dataclass(eq=False)
class _Branch:
    job: int
    sides: Sides
    conflict: Mask | None = None  # that of the first side, once it has failed


def search_tree(
    windows: Windows, speed: Integers, near: JobOrder, rng: np.random.Generator
) -> Steps[JobOrder | Refutation | None]:
    """Find an on-time order or a proof that there is none. None if the problem is too large to try.

    `near` is an order that is almost on time.
    """
    if sum(windows.release.shape) > MAX_ROWS:
        return None
    master, allowed = master_sequence(windows)
    if allowed.sum() > MAX_CHOICES:
        return None
    # The first multipliers follow the work, raised a little so that none is zero.
    covering = Covering(master, windows.work + 0.01 * windows.work.mean() + 1e-9, rng)
    covering.start_from(allowed, near.machine)
    path: list[_Branch] = []
    while True:
        verdict = yield from _visit(windows, speed, covering, allowed)
        if isinstance(verdict, JobOrder):
            return verdict
        if isinstance(verdict, _Branch):
            path.append(verdict)
            allowed = verdict.sides[0]
            continue
        conflict = _jump_back(path, verdict.jobs)
        if not path:
            return Refutation(conflict)
        allowed = path[-1].sides[1]


def _visit(
    windows: Windows, speed: Integers, covering: Covering, allowed: Mask
) -> Steps[JobOrder | Refutation | _Branch]:
    """Solve a node's covering program, and then refute it, round it to an on-time order, or branch."""
    cover, job_at = (yield from covering.solve(allowed)), covering.master.job
    if cover is Cover.IMPOSSIBLE:
        return Refutation(covering.multipliers > 0)
    if cover is Cover.FULL:
        columns = covering.chosen(allowed)
        presence, order = _round(columns, job_at, windows.release.shape)
        yield 200 + 10 * len(columns)
        if found := (yield from polish(windows, order, covering.rng)):
            return found
        job = _job_to_branch_on(presence, covering.activity + covering.multipliers)
        sides = _split_machines(allowed, job_at == job, presence[:, job], speed)
        if sides := sides or _split_positions(allowed, job_at == job, columns):
            return _Branch(job, sides)
    return _branch_blindly(windows, job_at, allowed)


def _branch_blindly(windows: Windows, job_at: Indices, allowed: Mask) -> JobOrder | Refutation | _Branch:
    """Branch on the longest open job, when rounding errors left the program with no proof and no branch."""
    position, machine = np.nonzero(allowed.T)
    choices = np.bincount(job_at[position], minlength=len(windows.work))
    if choices.min() == 0:
        return Refutation(np.arange(len(choices)) == choices.argmin())
    if choices.max() == 1:
        order = JobOrder(job_at[position], machine[np.argsort(job_at[position])].astype(np.int32))
        return Refutation(choices > 0) if Sequences.of(windows, order).warp else order
    job = int(np.where(choices > 1, windows.work, -1).argmax())
    first = (job_at[position] == job).argmax()
    with_it, without_it = allowed & (job_at != job), allowed.copy()
    with_it[machine[first], position[first]], without_it[machine[first], position[first]] = True, False
    return _Branch(job, (with_it, without_it))


def _jump_back(path: list[_Branch], conflict: Mask) -> Mask:
    """Shorten `path` to the last branch whose other side is worth trying."""
    while path:
        branch = path[-1]
        if conflict[branch.job]:
            if branch.conflict is None:
                branch.conflict = conflict
                break
            conflict = conflict | branch.conflict
        path.pop()
    return conflict


def _round(columns: Columns, job_at: Indices, shape: tuple[int, ...]) -> tuple[Floats, JobOrder]:
    """How much of each job is on each machine, and the order that puts it where most of it is."""
    presence, position_of = np.zeros(shape), np.zeros(shape, np.int32)
    for weight, machine, positions in columns:
        presence[machine, job_at[positions]] += weight
        position_of[machine, job_at[positions]] = positions
    machine_of = presence.argmax(axis=0)
    jobs = np.argsort(position_of[machine_of, np.arange(shape[1])], kind="stable")
    return presence, JobOrder(jobs.astype(np.int32), machine_of.astype(np.int32))


def _job_to_branch_on(presence: Floats, activity: Floats) -> int:
    away = 1 - presence.max(axis=0)
    return int(np.where(away > WHOLE, activity * np.minimum(away, WELL_SPLIT), -1).argmax())


def _split_machines(allowed: Mask, is_own: Mask, presence: Floats, speed: Integers) -> Sides | None:
    """Branch: the job is on its likeliest machine, or else neither there nor on an identical one."""
    if np.count_nonzero(presence) < 2:
        return None
    machine = presence.argmax()
    is_other = np.arange(len(speed)) != machine
    is_alike = (speed == speed[machine]) & (allowed == allowed[machine]).all(axis=1)
    return allowed & ~np.outer(is_other, is_own), allowed & ~np.outer(is_alike, is_own)


def _split_positions(allowed: Mask, is_own: Mask, columns: Columns) -> Sides | None:
    """Branch between two positions of a job that one column holds twice."""
    for _, _, positions in reversed(columns):
        if len(own := positions[is_own[positions]]) > 1:
            is_later = np.arange(len(is_own)) > own.min()
            return allowed & ~(is_own & is_later), allowed & ~(is_own & ~is_later)
    return None
