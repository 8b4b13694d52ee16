"""Rounding a relaxation: fix the variables that it is surest of, solve it again, and so on to the end."""

import numpy as np

from solvers.arrays import Integers
from solvers.flow.integer.program import DEPENDENT, OPENING, PLACEMENT
from solvers.flow.integer.propagation import Propagator
from solvers.flow.integer.relaxation import Relaxation
from solvers.search import Search

WHOLE = 0.02
"""A value this near to an integer counts as that integer."""

ROUNDED_SHARE = 0.25
"""Of the fractional variables, in each round. The rest can then make up for their rounding."""

SURE_SHARE = 0.4
"""Of the owners, whose whole variables are fixed in each round. The others may yet have to give way."""

ROUND_SHARE, CHECKS_PER_ROUND = 0.12, 3
"""One round's relaxation gets this share of the effort, and no more checks: it starts near its answer."""

NOISE = 0.05
"""The spread of the random amount that is added to a variable's fraction, so that dives differ."""

SIZE_PER_EFFORT = 8e6
"""About the `Program.size` that a second's rounds propagate and restrict."""


def dive(
    relaxation: Relaxation, effort: float, search: Search, rng: np.random.Generator
) -> tuple[Integers, float]:
    """Return an integer point near the relaxation's, which may break a few rows, and the effort spent."""
    point, spent = np.zeros(relaxation.program.num_variables, np.int64), 0.0
    variables = np.arange(len(point))
    while len(variables):
        program, propagator = relaxation.program, Propagator(relaxation.program)
        is_late = search.is_over or spent > 2 * effort
        if is_late or not _round_some(relaxation, propagator, rng):
            _round_all(relaxation, propagator)
        part = program.restrict(propagator.lower, propagator.upper)
        point[variables], variables = part.fixed, variables[part.variables]
        relaxation = relaxation.within(part)
        spent += program.size / SIZE_PER_EFFORT
        if len(variables) and not is_late:
            spent += relaxation.run(ROUND_SHARE * effort, search, CHECKS_PER_ROUND)
    return point, spent


def _round_some(relaxation: Relaxation, propagator: Propagator, rng: np.random.Generator) -> bool:
    """Round the clearest of the fractional variables that have the highest priority. False if there are none.

    A unit is opened or closed, whichever is nearer. A placement is only ever made: the rows rule others out.
    """
    program, values = relaxation.program, relaxation.values
    nearest = np.rint(values).astype(np.int64)
    is_fractional = np.abs(values - nearest) > WHOLE
    priority = program.priority[is_fractional].max(initial=DEPENDENT)
    if priority == DEPENDENT:
        return False
    is_sure = ~is_fractional & (nearest > program.lower)
    is_sure &= rng.random(program.owner.max() + 2)[program.owner] < SURE_SHARE
    sure = np.flatnonzero(is_sure & (program.priority >= priority))
    unsure = np.flatnonzero(is_fractional & (program.priority == priority))
    fraction = values[unsure] % 1 + rng.normal(0, NOISE, len(unsure))
    clarity = fraction if priority == PLACEMENT else np.abs(fraction - 0.5)
    clearest = np.argsort(-clarity, kind="stable")[: int(ROUNDED_SHARE * len(unsure)) + 1]
    chosen, is_up = unsure[clearest], (fraction[clearest] > 0.5) | (priority == PLACEMENT)
    below = np.floor(values[chosen]).astype(np.int64)
    lower = np.append(nearest[sure], np.where(is_up, below + 1, program.lower[chosen]))
    upper = np.append(program.upper[sure], np.where(is_up, program.upper[chosen], below))
    propagator.fix_in_turn(np.append(sure, chosen), lower, upper)
    return True


def _round_all(relaxation: Relaxation, propagator: Propagator) -> None:
    """Fix every variable, by priority and the largest first, as near to its value as the rows allow."""
    program, values = relaxation.program, relaxation.values
    order = np.lexsort((program.lower - values, -program.priority))
    is_wanted = (program.priority == PLACEMENT) & (values > program.lower + WHOLE)
    target = np.where(is_wanted, np.ceil(values - WHOLE), np.rint(values)).astype(np.int64)
    for variables in (order[is_wanted[order] | (program.priority[order] == OPENING)], order):
        value = np.clip(target, propagator.lower, propagator.upper)[variables]
        propagator.fix_in_turn(variables, value, value)
