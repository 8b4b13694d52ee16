"""What all five kinds do in the same way."""

import pickle

import pytest

from flows.frames import solve
from solvers.points import NoSuchPointError
from tests.tables import errors, places, table, units

AGENTS = "agent base_cost rate max_resource resource_price"

FRONTS = {
    "tasks": {
        "options": table("task unit dissatisfaction cost", ("t", "A", 0, 1), ("t", "B", 1, 0)),
        "units": units(A=1, B=1),
    },
    "students": {
        "choices": table("student course rank", ("t", "A", 1), ("t", "B", 2)),
        "courses": table("course capacity max_capacity overload_cost", ("A", 0, 1, 1), ("B", 1, 1, 0)),
    },
    "resources": {"agents": table(AGENTS, ("A", 9, 1, 2, 1)), "tasks": table("task weight", ("t", 1))},
    "machines": {
        "jobs": table("job work release due", ("long", 6, 0, 9), ("rush", 2, 1, 2)),
        "machines": table("machine speed", ("A", 3)),
    },
}

PAIRS = [(task, unit, 1) for task in "st" for unit in "AB"]
TIES = {
    "tasks": {"options": table("task unit dissatisfaction", *PAIRS), "units": units(A=1, B=1)},
    "students": {
        "choices": table("student course score", *PAIRS),
        "courses": table("course capacity", ("A", 1), ("B", 1)),
    },
    "workers": {"times": table("task worker time", *PAIRS)},
    "resources": {
        "agents": table(AGENTS, ("A", 9, 0, 0, 0), ("B", 9, 0, 0, 0)),
        "tasks": table("task weight", ("s", 1), ("t", 1)),
    },
    "machines": {
        "jobs": table("job work release due", ("s", 1, 0, 1), ("t", 1, 0, 1)),
        "machines": table("machine speed", ("A", 1), ("B", 1)),
    },
}


@pytest.mark.parametrize("kind", FRONTS)
def test_point_chooses_a_solution_and_must_exist(kind):
    for point in (1, 2):
        results = solve(FRONTS[kind], objective="pareto", point=point)
        assert results["solutions"].filter("chosen")["solution"].to_list() == [point]
        assert (results.status, results.run["bound"], results.run["gap"]) == ("optimal", None, None)
    assert errors(solve(FRONTS[kind], objective="pareto", point=3)) == [
        "The setting point is 3, but the front has 2 solutions. Choose from 1 to 2, or leave the setting out."
    ]


def test_a_missing_point_can_cross_to_another_process():
    assert pickle.loads(pickle.dumps(NoSuchPointError(4, 2, True))).num_plans == 2


@pytest.mark.parametrize("kind", TIES)
def test_the_lottery_does_not_tie_the_first_task_to_the_first_unit(kind):
    for unit in "AB":
        assert any(places(solve(TIES[kind], seed=seed))["s"] == unit for seed in range(12))
