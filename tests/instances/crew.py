"""The crew families: a time for every task (a row) and worker (a column)."""

import numpy as np

FAMILIES = ("uniform", "graded", "jobcorr", "wide")


def graded(num_workers: int, num_tasks: int, low: int, high: int, step: int, seed: int = 0) -> np.ndarray:
    """The generator of Chauvet, Proth and Soumare (1999): each worker is `step` slower than the last."""
    times = np.random.default_rng(seed).integers(low, high + 1, (num_tasks, num_workers))
    return times + step * np.arange(num_workers)


def crew(num_workers: int, num_tasks: int, family: str, seed: int = 0) -> np.ndarray:
    if family == "graded":
        return graded(num_workers, num_tasks, 5, 20, 4, seed)
    rng, shape = np.random.default_rng(seed), (num_tasks, num_workers)
    if family == "jobcorr":
        return rng.integers(1, 101, (num_tasks, 1)) + rng.integers(1, 21, shape)
    low, high = {"uniform": (10, 100), "wide": (1, 10**6)}[family]
    return rng.integers(low, high + 1, shape)
