"""The arrays that describe a problem to the kernels.

A *type* is the people whose tasks, options and rules are all alike. A *bundle* is one way to fill a request:
one config of one course. It has a *candidate* for each section that may be taken in each of its parts. A
timetable is some bundles, with one candidate from each of their parts and no two candidates in conflict.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Integers


def record(**fields: str) -> np.dtype:
    """The type of an array of records, which a kernel takes as one argument."""
    return np.dtype(list(fields.items()), align=True)


TYPE = record(
    people="i8",
    first="i8",  # its candidates run from here up to `end`
    end="i8",
    first_count="i8",  # where its costs by number of placed requests begin
    least_credits="i8",
    most_credits="i8",
    total="i8",  # the personal total of the empty timetable
    tier="i8",
)
BUNDLE = record(
    request="i4",  # among its type's tasks: the first of the like requests that it can fill
    copies="i4",  # how many those are
    num_parts="i8",
    least_credits="i8",
    most_credits="i8",
    least_total="i8",
)
CANDIDATE = record(unit="i4", part="i4", bundle="i4", is_request="i4", total="i8")
"""No two bundles share a `part`. `total` is what taking the candidate adds to the personal total."""

SECTION = record(credits="i8", twin="i8")
"""Units with the same `twin` have the same conflicts and credits."""


class Types(NamedTuple):
    """What the pricing reads. Candidates are sorted by type, bundle and part."""

    types: np.ndarray
    bundles: np.ndarray
    candidates: np.ndarray
    sections: np.ndarray
    conflicts: np.ndarray  # a row of bits for each unit: the units that nobody has as well, and itself


class TimetableCosts(NamedTuple):
    """A timetable costs its candidates, an amount for its number of requests, and what the rest adds."""

    candidate: Integers
    by_count: Integers  # from each type's `first_count`; it holds the cost of leaving everything out too
    missing_credit: int
    by_total: Integers  # rows of a tier or -1, a personal total, and the cost of having at least that
