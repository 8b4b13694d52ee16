"""Lists by worker."""

import numpy as np

from solvers.arrays import Indices, Integers, expand_ranges


def sort_by_worker(worker: Indices, values: np.ndarray, num_workers: int) -> tuple[Integers, Integers]:
    """Where each worker's list starts, and the lists: positions in rising order of `values`, ties as given.

    >>> [part.tolist() for part in sort_by_worker(np.array([1, 0, 1]), np.array([9, 5, 2]), 2)]
    [[0, 1, 3], [1, 2, 0]]
    """
    narrow = worker.astype(np.min_scalar_type(num_workers))  # NumPy sorts 16 bits by radix
    order = np.argsort(narrow, kind="stable")
    start = np.append(0, np.cumsum(np.bincount(worker, minlength=num_workers)))
    for own in np.split(order, start[1:-1]):
        own[:] = own[np.argsort(values[own], kind="stable")]
    return start, order


def rank_in_lists(start: Integers) -> Integers:
    """For each entry of consecutive lists, its place in its own list."""
    return expand_ranges(np.zeros_like(start[1:]), np.diff(start))[0]
