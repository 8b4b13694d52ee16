"""From the tables of the kind `resources` to a problem in exact numbers."""

from fractions import Fraction
from typing import cast

import polars as pl

from solvers.resources import Goal, ResourcesProblem
from solvers.resources.problem import Objective
from tasks.kinds.fronts import point_of
from tasks.kinds.resources.model import ResourcesModel
from tasks.lottery import draw_tasks, draw_units
from tasks.records import Previous, Validated
from tasks.scaling import exact

_AGENT_COLUMNS = ("base_cost", "rate", "max_resource", "resource_price")


def build(validated: Validated, previous: Previous | None) -> ResourcesModel:
    settings = validated.settings
    tasks = draw_tasks(validated.tables["tasks"], "task", settings.seed)
    agents = draw_units(validated.tables["agents"], "agent", settings.seed)
    problem = ResourcesProblem(
        _numbers(tasks["weight"]), *(_numbers(agents[name]) for name in _AGENT_COLUMNS)
    )
    goal = Goal(
        objective=cast(Objective, settings.objective),
        cost_weight=exact(settings.cost_weight),
        max_total=None if settings.max_total is None else exact(settings.max_total),
        max_cost=None if settings.max_cost is None else exact(settings.max_cost),
        point=point_of(settings),
    )
    return ResourcesModel(problem, goal, tasks["task"], agents["agent"])


def _numbers(column: pl.Series) -> list[int | Fraction]:
    return [int(value) if value.is_integer() else exact(value) for value in column]
