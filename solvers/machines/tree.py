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
from solvers.machines.slots import list_slots
from solvers.machines.windows import Order, Windows

MAX_JOBS = 200
MAX_MACHINES = 200
"""Beyond these the covering program is too slow to be of use."""


@dataclass(frozen=True, eq=False)
class Impossible:
    """These jobs cannot all be on time."""

    jobs: Mask


@dataclass(eq=False)
class _Branch:
    job: int
    other_side: Mask
    blamed: Mask | None = None  # by the first side, once it has failed


def search_tree(
    windows: Windows, speed: Integers, near: Order, rng: np.random.Generator
) -> Steps[Order | Impossible | None]:
    """An on-time order, or a proof that there is none. `near` is an order that is almost on time.

    Gives up, with None, if rounding in the covering program leaves neither a proof nor a branch.
    """
    slots, allowed = list_slots(windows)
    covering = Covering(slots, windows.work + 0.01 * windows.work.mean() + 1e-9, rng)
    covering.start_from(allowed, near.machine)
    blame = covering.prize.copy()
    path: list[_Branch] = []
    while (cover := (yield from covering.solve(allowed))) is not Cover.UNKNOWN:
        if cover is Cover.IMPOSSIBLE:
            blame = 0.9 * blame + 0.1 * covering.prize
            blamed = _jump_back(path, covering.prize > 0)
            if not path:
                return Impossible(blamed)
            allowed = path[-1].other_side
            continue
        columns = covering.chosen(allowed)
        presence, order = _round(columns, slots.job, windows.release.shape)
        yield 200 + 10 * len(columns)
        if found := (yield from polish(windows, order, rng)):
            return found
        job = _job_to_branch_on(presence, blame + covering.prize)
        sides = _split_machines(allowed, slots.job == job, presence[:, job], speed)
        if not (sides := sides or _split_slots(allowed, slots.job == job, columns)):
            return None
        allowed = sides[0]
        path.append(_Branch(job, sides[1]))
    return None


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


def _round(
    columns: list[tuple[float, int, Indices]], slot_job: Indices, shape: tuple[int, ...]
) -> tuple[Floats, Order]:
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


def _split_machines(
    allowed: Mask, is_own: Mask, presence: Floats, speed: Integers
) -> tuple[Mask, Mask] | None:
    """The job is on its likeliest machine; or it is neither there nor on a machine just like that one."""
    if np.count_nonzero(presence) < 2:
        return None
    machine = presence.argmax()
    is_other = np.arange(len(speed)) != machine
    is_twin = (speed == speed[machine]) & (allowed == allowed[machine]).all(axis=1)
    return allowed & ~np.outer(is_other, is_own), allowed & ~np.outer(is_twin, is_own)


def _split_slots(
    allowed: Mask, is_own: Mask, columns: list[tuple[float, int, Indices]]
) -> tuple[Mask, Mask] | None:
    """Part two slots of a job that one column holds twice."""
    for _, _, slots in reversed(columns):
        if len(own := slots[is_own[slots]]) > 1:
            is_later = np.arange(len(is_own)) > own.min()
            return allowed & ~(is_own & is_later), allowed & ~(is_own & ~is_later)
    return None
