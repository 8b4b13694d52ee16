"""The epsilon-constraint loop, run on all stretches of the front at once so that it can stop at any time.

A schedule that is missing from the front would have less lateness than some known point (epsilon) and less
makespan than the next one (delta). Each such corner is a decision problem. A schedule within it changes the
corners; when all are refuted, the front is complete.
"""

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solvers.machines.archive import Archive, criteria
from solvers.machines.decide import decide, try_quickly
from solvers.machines.problem import Objective
from solvers.machines.windows import Limits, Steps, just_before, tick_of, whole_ticks

# Bounds matter only to a front that stays unfinished, so they get a share of the effort after a wait.
PATIENCE, NARROWING_SHARE = 100_000.0, 0.2
SECOND_CRITERION_COST = 5  # its effort counts so many times, as progress in the first makes it void
# Shares of a corner's depth. Long strides spare finding a front's points one tick at a time.
STRIDES = (Fraction(1, 2), Fraction(1, 8), Fraction(1, 32), Fraction(1, 128))
DEEPEST_PROBE = Fraction(7, 8)  # a deeper one would raise the bound too little, so the effort doubles instead


class Corner(NamedTuple):
    """The limits that a new schedule would meet, and which of the two are strictly under a known point."""

    limits: Limits
    is_strict: tuple[bool, bool]

    def lowered(self, depth: Fraction) -> Limits:
        """The limits with each strict one lower by `depth`."""
        return Limits(*(limit - depth * strict for limit, strict in zip(*self, strict=True)))


def open_corners(archive: Archive, objective: Objective) -> list[Corner]:
    """List the corners that must still be refuted to prove the objective, the most important first."""
    points, ceiling = [criteria(schedule) for schedule in archive.schedules], archive.ceiling
    first, last = points[0], points[-1]
    less_makespan = _corner(archive, first.makespan, ceiling.lateness, (True, False))
    less_lateness = _corner(archive, ceiling.makespan, last.lateness, (False, True))
    if objective == "makespan":
        corners = [less_makespan, _corner(archive, *first, (False, True))]
    elif objective == "lateness":
        corners = [less_lateness, _corner(archive, *last, (True, False))]
    else:
        between = (_corner(archive, b.makespan, a.lateness, (True, True)) for a, b in pairwise(points))
        corners = [less_lateness, less_makespan, *between]
    return [corner for corner in corners if not archive.is_refuted(corner.limits)]


def _corner(archive: Archive, makespan: Fraction, lateness: Fraction, is_strict: tuple[bool, bool]) -> Corner:
    pairs = zip((makespan, lateness), is_strict, strict=True)
    limits = (just_before(time, archive.problem) if strict else time for time, strict in pairs)
    return Corner(Limits(*limits), is_strict)


def depth_of(archive: Archive, corner: Corner) -> Fraction:
    """How far a corner must be lowered to be refuted."""
    depths = []
    for refuted in archive.refuted:
        depth = max(limit - bound for limit, bound in zip(corner.limits, refuted, strict=True))
        if corner.lowered(depth).is_within(refuted):
            depths.append(depth)
    return max(Fraction(0), min(depths))


def close_corners(archive: Archive, objective: Objective, rng: np.random.Generator) -> Iterator[int]:
    """Work on the open corners in turn until none is left. Yield how many there are after each step."""
    searches: dict[Corner, Steps[None]] = {}
    spent: dict[Corner, float] = {}
    narrowing, owed, now = _narrow(archive, objective, rng), -PATIENCE, 0.0
    while corners := open_corners(archive, objective):
        searches = {corner: searches.get(corner) or _close(archive, corner, rng) for corner in corners}
        spent = {corner: spent.get(corner, now) for corner in corners}
        version = archive.version
        while archive.version == version:
            if owed > 0:
                owed -= next(narrowing)
            else:
                corner = min(spent, key=spent.__getitem__)
                is_second_criterion = objective != "pareto" and corner is not corners[0]
                now, cost = spent[corner], next(searches[corner], 0)
                spent[corner] += cost * (SECOND_CRITERION_COST if is_second_criterion else 1)
                owed += cost * NARROWING_SHARE
            yield len(corners)


def _close(archive: Archive, corner: Corner, rng: np.random.Generator) -> Steps[None]:
    """Try quickly for schedules well inside a corner, and then decide the corner itself."""
    depth = depth_of(archive, corner)
    for share in STRIDES:
        if stride := whole_ticks(depth * share, archive.problem):
            yield from try_quickly(archive, _near_the_front(archive, corner.lowered(stride)), rng)
    yield from decide(archive, corner.limits, rng)


def _near_the_front(archive: Archive, limits: Limits) -> Limits:
    """Cap limits near the known schedules, so that a gain in one criterion cannot ruin the other."""
    leeway = int(archive.problem.work.max()) * tick_of(archive.problem)
    furthest = archive.schedules[-1].makespan + leeway, archive.schedules[0].lateness + leeway
    return Limits(*map(min, limits, furthest))


def _narrow(archive: Archive, objective: Objective, rng: np.random.Generator) -> Steps[None]:
    """Raise the bounds by bisecting the deepest corner, for ever. An undecided probe is tried deeper."""
    effort, share = PATIENCE, Fraction(1, 2)
    while True:
        corners = open_corners(archive, objective)[: None if objective == "pareto" else 1]
        depth, corner = max((depth_of(archive, corner), corner) for corner in corners)
        limits = corner.lowered(whole_ticks(depth * share, archive.problem))
        yield from _for_at_most(effort, decide(archive, limits, rng))
        yield 200 * len(corners)
        if archive.is_met(limits) or archive.is_refuted(limits):
            share = Fraction(1, 2)
        elif (share := (1 + share) / 2) > DEEPEST_PROBE:
            effort, share = 2 * effort, Fraction(1, 2)


def _for_at_most(effort: float, steps: Steps[None]) -> Steps[None]:
    for cost in steps:
        yield cost
        if (effort := effort - cost) <= 0:
            return
