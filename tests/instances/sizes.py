"""Generalised assignment: costs and sizes by task (a row) and unit (a column), and the units' limits."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from solvers.flow import FlowProblem, make_problem
from solvers.flow.rules.units import Sizes

Instance = tuple[np.ndarray, np.ndarray, np.ndarray]


def tight_instance(num_units: int, num_tasks: int, seed: int = 0) -> Instance:
    """Type D of Chu and Beasley (1997): the smaller an option, the more it costs."""
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 101, (num_tasks, num_units))
    return 111 - size + rng.integers(-10, 11, size.shape), size, size.sum(axis=0) * 4 // (5 * num_units)


def read_instance(folder: Path) -> Instance:
    """Read an input folder whose options list every pair, task by task."""
    options, limit = pl.read_csv(folder / "options.csv"), pl.read_csv(folder / "units.csv")["size_limit"]
    cost, size = (options[name].to_numpy().reshape(-1, len(limit)) for name in ("dissatisfaction", "size"))
    return cost, size, limit.to_numpy()


def as_problem(cost: np.ndarray, size: np.ndarray, limit: np.ndarray) -> FlowProblem:
    num_tasks, num_units = cost.shape
    start, unit = np.arange(num_tasks + 1) * num_units, np.tile(np.arange(num_units), num_tasks)
    problem = make_problem(start, unit, cost.ravel(), np.full(num_units, num_tasks))
    return replace(problem, side_rules=(Sizes(size.flatten(), limit.copy()),))
