"""The two-cost assignment instances of Tuyttens et al. (2000), read from the public data."""

import csv
from pathlib import Path

import numpy as np

from solvers.flow.problem import FlowProblem, make_problem

Points = list[tuple[int, int]]


def tuyttens(public_data: Path, size: int) -> FlowProblem:
    """A two-cost assignment instance of Tuyttens et al. (2000)."""
    rows = _read_rows(public_data / "tuyttens" / f"n{size:02}" / "options.csv")
    table = np.array(sorted([int(task[1:]), int(unit[1:]), int(a), int(b)] for task, unit, a, b in rows))
    starts = size * np.arange(size + 1)
    return make_problem(starts, table[:, 1] - 1, table[:, 2], np.ones(size), option_cost=table[:, 3])


def published_front(public_data: Path, size: int) -> Points:
    return [
        (int(total), int(cost))
        for total, cost in _read_rows(public_data / "tuyttens" / f"n{size:02}-front.csv")
    ]


def _read_rows(path: Path) -> list[list[str]]:
    with path.open(newline="") as file:
        return list(csv.reader(file))[1:]
