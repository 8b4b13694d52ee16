"""The campus family: students who rank a few courses, some far more popular than others."""

import numpy as np

from solvers.flow.problem import FlowProblem, make_problem


def draw_lists(rng: np.random.Generator, num_lists: int, num_units: int, length: int) -> np.ndarray:
    """Lists of distinct units in order of preference, unit j drawn with weight j^-0.6."""
    weight = np.cumsum(np.arange(1, num_units + 1) ** -0.6)
    lists = np.empty((num_lists, length), np.int32)
    for place in range(length):
        rows = np.arange(num_lists)
        while len(rows):
            lists[rows, place] = np.searchsorted(weight, rng.random(len(rows)) * weight[-1])
            rows = rows[(lists[rows, :place] == lists[rows, place, None]).any(axis=1)]
    return lists


def campus(
    num_tasks: int, num_units: int, length: int, values: str = "rank", paired: bool = False, seed: int = 0
) -> FlowProblem:
    """`values` is `rank` or `wide`. If `paired`, two consecutive tasks are one student with one list."""
    rng = np.random.default_rng(seed)
    copies = 2 if paired else 1
    num_lists = num_tasks // copies
    lists = draw_lists(rng, num_lists, num_units, length)
    if values == "rank":
        dissatisfaction = np.tile(np.arange(length), (num_lists, 1))
    else:
        dissatisfaction = np.sort(rng.integers(0, 1000, (num_lists, length)), axis=1)
    groups = np.arange(lists.size).reshape(lists.shape) if paired else np.full(lists.shape, -1)
    capacity = -(-num_tasks // num_units)
    steps = max(2, capacity // 4)
    base = rng.integers(1, 10, num_units) * (1 if values == "rank" else 10)
    return make_problem(
        np.arange(num_lists * copies + 1) * length,
        np.repeat(lists, copies, axis=0).ravel(),
        np.repeat(dissatisfaction, copies, axis=0).ravel(),
        np.full(num_units, capacity),
        option_group=np.repeat(groups, copies, axis=0).ravel(),
        max_capacity=np.full(num_units, capacity + steps),
        overload_start=np.arange(num_units + 1) * steps,
        overload_cost=np.outer(base, np.arange(1, steps + 1)).ravel(),
    )
