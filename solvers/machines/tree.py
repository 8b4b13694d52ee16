"""The exact search: branch on a job's machine, and prune where the machines cannot cover the jobs.

A node is the slots that are still allowed on each machine. A node that fails names the jobs which are
to blame, and the search jumps back over every branch that was taken on another job.
"""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats, Indices, Integers, Mask
from solvers.machines.covering import Cover, Covering
from solvers.machines.effort import Steps
from solvers.machines.local_search import polish
from solvers.machines.sequences import sequences_of, total_excess
from solvers.machines.slots import list_slots
from solvers.machines.windows import Order, Windows

MAX_ROWS = 300
MAX_CHOICES = 400_000
"""Beyond so many jobs and machines, or slots on all machines, the covering program is too slow to help."""

Columns = list[tuple[float, int, Indices]]
Sides = tuple[Mask, Mask]


@dataclass(frozen=True, eq=False)
class Impossible:
    """These jobs cannot all be on time."""

    jobs: Mask


@dataclass(eq=False)
class _Branch:
    job: int
    sides: Sides
    blamed: Mask | None = None  # by the first side, once it has failed


def search_tree(
    windows: Windows, speed: Integers, near: Order, rng: np.random.Generator
) -> Steps[Order | Impossible | None]:
    """An on-time order, a proof that there is none, or None if the problem is too large to try.

    `near` is an order that is almost on time.
    """
    if sum(windows.release.shape) > MAX_ROWS:
        return None
    slots, allowed = list_slots(windows)
    if allowed.sum() > MAX_CHOICES:
        return None
    covering = Covering(slots, windows.work + 0.01 * windows.work.mean() + 1e-9, rng)
    covering.start_from(allowed, near.machine)
    path: list[_Branch] = []
    while True:
        outcome = yield from _visit(windows, speed, covering, allowed)
        if isinstance(outcome, Order):
            return outcome
        if isinstance(outcome, _Branch):
            path.append(outcome)
            allowed = outcome.sides[0]
            continue
        blamed = _jump_back(path, outcome.jobs)
        if not path:
            return Impossible(blamed)
        allowed = path[-1].sides[1]


def _visit(
    windows: Windows, speed: Integers, covering: Covering, allowed: Mask
) -> Steps[Order | Impossible | _Branch]:
    cover, slot_job = (yield from covering.solve(allowed)), covering.slots.job
    if cover is Cover.IMPOSSIBLE:
        return Impossible(covering.prize > 0)
    if cover is Cover.FULL:
        columns = covering.chosen(allowed)
        presence, order = _round(columns, slot_job, windows.release.shape)
        yield 200 + 10 * len(columns)
        if found := (yield from polish(windows, order, covering.rng)):
            return found
        job = _job_to_branch_on(presence, covering.blame + covering.prize)
        sides = _split_machines(allowed, slot_job == job, presence[:, job], speed)
        if sides := sides or _split_slots(allowed, slot_job == job, columns):
            return _Branch(job, sides)
    return _without_guidance(windows, slot_job, allowed)


def _without_guidance(windows: Windows, slot_job: Indices, allowed: Mask) -> Order | Impossible | _Branch:
    """Rounding may leave the covering program with neither a proof nor a branch. The search stays exact."""
    slot, machine = np.nonzero(allowed.T)
    choices = np.bincount(slot_job[slot], minlength=len(windows.work))
    if choices.min() == 0:
        return Impossible(np.arange(len(choices)) == choices.argmin())
    if choices.max() == 1:
        order = Order(slot_job[slot], machine[np.argsort(slot_job[slot])].astype(np.int32))
        return Impossible(choices > 0) if total_excess(sequences_of(windows, order)) else order
    job = int(np.where(choices > 1, windows.work, -1).argmax())
    first = (slot_job[slot] == job).argmax()
    with_it, without_it = allowed & (slot_job != job), allowed.copy()
    with_it[machine[first], slot[first]], without_it[machine[first], slot[first]] = True, False
    return _Branch(job, (with_it, without_it))


def _jump_back(path: list[_Branch], blamed: Mask) -> Mask:
    """Shorten `path` to the last branch whose other side is worth trying."""
    while path:
        branch = path[-1]
        if blamed[branch.job]:
            if branch.blamed is None:
                branch.blamed = blamed
                break
            blamed = blamed | branch.blamed
        path.pop()
    return blamed


def _round(columns: Columns, slot_job: Indices, shape: tuple[int, ...]) -> tuple[Floats, Order]:
    """How much of each job is on each machine, and the order that puts it where most of it is."""
    presence, slot_of = np.zeros(shape), np.zeros(shape, np.int32)
    for weight, machine, slots in columns:
        presence[machine, slot_job[slots]] += weight
        slot_of[machine, slot_job[slots]] = slots
    machine_of = presence.argmax(axis=0)
    jobs = np.argsort(slot_of[machine_of, np.arange(shape[1])], kind="stable")
    return presence, Order(jobs.astype(np.int32), machine_of.astype(np.int32))


def _job_to_branch_on(presence: Floats, blame: Floats) -> int:
    doubt = 1 - presence.max(axis=0)
    return int(np.where(doubt > 1e-4, blame * np.minimum(doubt, 0.3), -1).argmax())


def _split_machines(allowed: Mask, is_own: Mask, presence: Floats, speed: Integers) -> Sides | None:
    """The job is on its likeliest machine; or it is neither there nor on a machine just like that one."""
    if np.count_nonzero(presence) < 2:
        return None
    machine = presence.argmax()
    is_other = np.arange(len(speed)) != machine
    is_twin = (speed == speed[machine]) & (allowed == allowed[machine]).all(axis=1)
    return allowed & ~np.outer(is_other, is_own), allowed & ~np.outer(is_twin, is_own)


def _split_slots(allowed: Mask, is_own: Mask, columns: Columns) -> Sides | None:
    """Part two slots of a job that one column holds twice."""
    for _, _, slots in reversed(columns):
        if len(own := slots[is_own[slots]]) > 1:
            is_later = np.arange(len(is_own)) > own.min()
            return allowed & ~(is_own & is_later), allowed & ~(is_own & ~is_later)
    return None
