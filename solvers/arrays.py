"""The array types that solvers take and return, their limit, and ranges within flat arrays."""

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.int32]
Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

MAX_TOTAL = 2**53
"""No plan's total or cost may exceed this, so that Float64 holds it exactly."""


def expand_ranges(first: np.ndarray, end: np.ndarray) -> tuple[Integers, Integers]:
    """Concatenate the ranges from `first` up to `end`. Also return the index of each number's range.

    >>> [part.tolist() for part in expand_ranges(np.array([5, 0, 2]), np.array([7, 0, 3]))]
    [[5, 6, 2], [0, 0, 2]]
    """
    sizes = end - first
    which = np.repeat(np.arange(len(sizes)), sizes)
    return (first - (np.cumsum(sizes) - sizes))[which] + np.arange(len(which)), which
