"""A search that has no time still leaves out nobody who fits."""

from dataclasses import replace

import numpy as np

from solvers import flow, workers
from solvers.flow.filling import fill
from solvers.flow.result import BLOCKED
from solvers.flow.rules.people import Apart, Together
from solvers.flow.rules.units import MaxOpen, Sizes
from solvers.flow.side_rules import Limit
from solvers.flow.weights import Weights
from solvers.search import Search

NO_TIME = 1e-9


def anywhere(num_tasks, capacity, **features):
    """Every task may go to every unit, and likes the first ones best."""
    unit = np.tile(np.arange(len(capacity)), num_tasks)
    start = np.arange(num_tasks + 1) * len(capacity)
    return flow.make_problem(start, unit, unit, np.array(capacity), **features)


def filled_units(problem, *rules):
    option = fill(problem, rules, np.full(problem.num_tasks, BLOCKED, np.int32), Search())
    return np.where(option >= 0, problem.option_unit[option], option).tolist()


def test_a_team_goes_in_whole_where_it_fits():
    team = Together(np.zeros(3, np.int64), np.arange(3))
    assert filled_units(anywhere(4, [2, 3]), team) == [1, 1, 1, 0]
    assert filled_units(anywhere(4, [2, 2]), team) == [BLOCKED, BLOCKED, BLOCKED, 0]


def test_open_units_and_limits_are_kept():
    pooled = anywhere(3, [1, 1, 1], unit_pool=np.zeros(3), pool_capacity=np.array([9]))
    assert filled_units(pooled, MaxOpen(np.array([2]))) == [0, 1, BLOCKED]
    assert filled_units(pooled, Limit(Weights(total=1), 2)) == [0, 1, BLOCKED]


def test_a_search_without_time_places_whoever_fits():
    apart = Apart(np.zeros(3, np.int64), np.arange(3))
    problem = replace(anywhere(3, [3, 3, 3]), side_rules=(apart,))
    result = flow.solve(problem, search=Search(NO_TIME))
    assert (result.status, result.plan.total) == ("feasible", 3)


def test_sizes_and_hours_start_from_a_tight_packing():
    size, limit = np.array([2, 2, 4, 4, 6, 6, 8, 8, 9]), np.full(4, 10)
    problem = replace(anywhere(9, [9] * 4), side_rules=(Sizes(np.repeat(size, 4), limit),))
    assert (flow.solve(problem, search=Search(NO_TIME)).plan.option >= 0).sum() == 8
    crew = replace(workers.WorkersProblem.from_matrix(np.tile(size, (4, 1)).T), max_time=limit)
    assert (workers.solve(crew, search=Search(NO_TIME)).partial.worker < 4).sum() == 8
