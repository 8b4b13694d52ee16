"""From the tables `agents` and `tasks` to the solver's problem."""

from dataclasses import dataclass
from fractions import Fraction
from typing import cast

import polars as pl

from schemas.findings import InvalidInputError
from solvers import resources
from solvers.resources import Goal, ResourceProblem, ResourceResult
from solvers.resources.problem import Objective
from solvers.search import Search, Status
from tasks.lottery import draw, positions
from tasks.records import Previous, Validated
from tasks.scaling import exact
from tasks.words import count

_AGENT_COLUMNS = ("base_cost", "rate", "max_resource", "resource_price")


@dataclass(frozen=True, eq=False)
class ResourceModel:
    problem: ResourceProblem
    goal: Goal
    task_ids: pl.Series
    agent_ids: pl.Series
    point: int | None  # the solution to choose, from 1


def build(validated: Validated, previous: Previous | None) -> ResourceModel:
    settings = validated.settings
    tasks = _in_lottery_order(validated.tables["tasks"], "task", settings.seed)
    agents = _in_lottery_order(validated.tables["agents"], "agent", settings.seed)
    problem = ResourceProblem(_numbers(tasks["weight"]), *(_numbers(agents[name]) for name in _AGENT_COLUMNS))
    limits = (None if limit is None else exact(limit) for limit in (settings.max_total, settings.max_cost))
    goal = Goal(cast(Objective, settings.objective), exact(settings.cost_weight), *limits)
    return ResourceModel(problem, goal, tasks["task"], agents["agent"], settings.point)


def _in_lottery_order(table: pl.DataFrame, key: str, seed: int) -> pl.DataFrame:
    return table[positions(draw(table[key], seed), table[key])]


def _numbers(column: pl.Series) -> list[int | Fraction]:
    return [int(value) if value.is_integer() else exact(value) for value in column]


def solve(model: ResourceModel, search: Search) -> ResourceResult:
    result = resources.solve(model.problem, model.goal, search)
    if model.point is not None and result.status != Status.INFEASIBLE and model.point > len(result.plans):
        front = "front" if result.status == Status.OPTIMAL else "front found within time_limit"
        raise InvalidInputError(
            f"The setting point is {model.point}, but the {front} has "
            f"{count(len(result.plans), 'solution')}. Choose from 1 to {len(result.plans)}."
        )
    return result


def verify(model: ResourceModel, result: ResourceResult) -> None:
    resources.check(model.problem, model.goal, result)
