"""The array types that solvers take and return, and ranges within flat arrays."""

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.int32]
Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


def spread(first: np.ndarray, end: np.ndarray) -> tuple[Integers, Integers]:
    """Every number of every range, and which range it is of.

    >>> [part.tolist() for part in spread(np.array([5, 0, 2]), np.array([7, 0, 3]))]
    [[5, 6, 2], [0, 0, 2]]
    """
    sizes = end - first
    which = np.repeat(np.arange(len(sizes)), sizes)
    return (first - (np.cumsum(sizes) - sizes))[which] + np.arange(len(which)), which
