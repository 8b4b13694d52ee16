"""Inputs on which minimum-cost flow codes are known to slow down."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solvers.flow import FlowProblem, make_problem
from tests.instances.campus import campus, draw_lists


def _from_lists(
    lists: np.ndarray, dissatisfaction: np.ndarray, capacity: np.ndarray, **features: np.ndarray
) -> FlowProblem:
    start = np.arange(len(lists) + 1) * lists.shape[1]
    return make_problem(start, lists.ravel(), dissatisfaction.ravel(), capacity, **features)


def _values(rng: np.random.Generator, shape: tuple[int, ...], values: str) -> np.ndarray:
    if values == "rank":
        return np.broadcast_to(np.arange(shape[1]), shape)
    return np.sort(rng.integers(0, 1000, shape), axis=1)


def no_spare_capacity(size: int, values: str, seed: int) -> FlowProblem:
    problem = campus(size, size // 100, 10, values, seed=seed)
    return replace(problem, max_capacity=problem.capacity)


def same_list(size: int, values: str, seed: int) -> FlowProblem:
    lists = np.tile(np.arange(10), (size, 1))
    return _from_lists(
        lists, _values(np.random.default_rng(seed), lists.shape, values), np.full(10, size // 10)
    )


def all_ties(size: int, values: str, seed: int) -> FlowProblem:
    problem = no_spare_capacity(size, values, seed)
    return replace(problem, dissatisfaction=np.ones_like(problem.dissatisfaction))


def long_chains(size: int, values: str, seed: int) -> FlowProblem:
    """Units in a row, each the first choice of ten tasks whose second is the next. Room is at the far end."""
    rng = np.random.default_rng(seed)
    num_units = size // 10
    first = rng.permutation(np.concatenate([np.arange(size - 5) // 10, np.zeros(5, np.int64)]))
    lists = rng.permutation(num_units + 1)[np.column_stack([first, first + 1])]
    return _from_lists(lists, _values(rng, lists.shape, values), np.full(num_units + 1, 10))


def ten_units(size: int, values: str, seed: int) -> FlowProblem:
    return campus(size, 10, 5, values, seed=seed)


def one_to_one(size: int, values: str, seed: int) -> FlowProblem:
    """As many units as tasks, one seat each. A hidden permutation among the lists makes a full plan exist."""
    rng = np.random.default_rng(seed)
    lists = draw_lists(rng, size, size, 10)
    hidden = rng.permutation(size)
    lacking = np.flatnonzero((lists != hidden[:, None]).all(axis=1))
    lists[lacking, rng.integers(0, 10, len(lacking))] = hidden[lacking]
    return _from_lists(lists, _values(rng, lists.shape, values), np.ones(size))


def as_many_units(size: int, values: str, seed: int) -> FlowProblem:
    return campus(size, size, 10, values, seed=seed)


def dense_one_to_one(size: int, values: str, seed: int) -> FlowProblem:
    rng, side = np.random.default_rng(seed), int((10 * size) ** 0.5)
    lists = rng.permuted(np.tile(np.arange(side), (side, 1)), axis=1)
    return _from_lists(lists, _values(rng, lists.shape, values), np.ones(side))


def shared_groups(size: int, values: str, seed: int) -> FlowProblem:
    """Pairs of tasks that may not share a unit, and rank the same units in different orders."""
    problem = campus(size, size // 100, 10, values, paired=True, seed=seed)
    dissatisfaction = np.random.default_rng(seed).permuted(problem.dissatisfaction.reshape(-1, 10), axis=1)
    return replace(problem, dissatisfaction=dissatisfaction.ravel())


def every_feature(size: int, values: str, seed: int) -> FlowProblem:
    """Students with two courses, pools, minimum loads, option costs, and penalties of any size."""
    problem, rng = campus(size, size // 100, 10, values, paired=True, seed=seed), np.random.default_rng(seed)
    units = np.arange(problem.num_units)
    return replace(
        problem,
        option_cost=rng.integers(0, 3, problem.num_units)[problem.option_unit],
        penalty=np.where(rng.random(size) < 0.2, 10 ** rng.integers(0, 7, size), -1),
        min_load=problem.capacity * rng.integers(0, 10, problem.num_units) // 10,
        unit_pool=np.where(units % 2, units // 10, -1).astype(np.int32),
        pool_capacity=np.full(problem.num_units // 10 + 1, 5 * problem.capacity[0]),
    )


def too_few_seats(size: int, values: str, seed: int, paired: bool = False) -> FlowProblem:
    """No full plan exists: one task in twenty is blocked."""
    problem = campus(size, size // 100, 10, values, paired, seed)
    return replace(problem, capacity=problem.capacity - 30, max_capacity=problem.max_capacity - 30)


def huge_penalties(size: int, values: str, seed: int) -> FlowProblem:
    """A twentieth of the tasks must be rejected, and each has its own penalty of up to a billion."""
    penalty = np.random.default_rng(seed).integers(0, 10**9, size)
    return replace(too_few_seats(size, values, seed), penalty=penalty)


def six_decimals(size: int, values: str, seed: int) -> FlowProblem:
    problem = campus(size, size // 100, 10, values, seed=seed)
    noise = np.random.default_rng(seed).integers(0, 10**6, problem.num_options)
    return replace(
        problem,
        dissatisfaction=problem.dissatisfaction * 10**6 + noise,
        overload_cost=problem.overload_cost * 10**6,
    )


def thin_term(num_tasks: int, num_units: int) -> FlowProblem:
    """Every course can close, and about a third have too few applicants."""
    problem = campus(num_tasks, num_units, 5)
    mean = problem.capacity
    return replace(
        problem, capacity=2 * mean, max_capacity=2 * mean + 2, min_load=mean * 7 // 10, can_close=mean > 0
    )


SHAPES: dict[str, Callable[[int, str, int], FlowProblem]] = {
    "no spare capacity": no_spare_capacity,
    "everyone with the same list": same_list,
    "all ties": all_ties,
    "long chains": long_chains,
    "10 units": ten_units,
    "as many units as tasks": as_many_units,
    "the same, one seat each": one_to_one,
    "dense one-to-one": dense_one_to_one,
    "groups of unlike tasks": shared_groups,
    "six decimals": six_decimals,
    "huge penalties": huge_penalties,
    "every feature": every_feature,
}
