"""The kind `resources`: one task for each agent, and a resource that makes agents cheaper."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from typing import cast

import numpy as np
import polars as pl

from solvers import resources
from solvers.arrays import Floats, Integers
from solvers.resources import Goal, ResourcesProblem, ResourcesResult
from solvers.resources.problem import Exact, Objective
from solvers.resources.result import BLOCKED, Plan
from solvers.search import Search, Status
from tasks.kinds import Diagnosis, Kind, Outcome, explain_free_choice
from tasks.kinds.checks.resources import check_resources
from tasks.kinds.fronts import percent, point_of, refusing_missing_point, solutions_table, unfinished_note
from tasks.lottery import draw_tasks, draw_units
from tasks.positions import ids_at
from tasks.records import Previous, Validated
from tasks.scaling import MAX_DECIMALS, exact
from tasks.words import Words, amount, count, listing

_AGENT_COLUMNS = ("base_cost", "rate", "max_resource", "resource_price")

MAX_ALTERNATIVES = 2_000_000
"""A front has many times as many points as tasks, so the rows that tell its plans apart soon fill a disk."""

_NONE, _FULL, _PARTIAL = range(3)
_AMOUNTS = ("dissatisfaction", "cost", "resource")


@dataclass(frozen=True, eq=False)
class ResourcesModel:
    problem: ResourcesProblem
    goal: Goal
    task_ids: pl.Series
    unit_ids: pl.Series
    words: Words


def build(validated: Validated, previous: Previous | None) -> ResourcesModel:
    settings = validated.settings
    agents = draw_units(validated.tables["agents"], "agent", settings.seed)
    tasks = draw_tasks(validated.tables["tasks"], "task", settings.seed, agents["agent"])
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
    return ResourcesModel(problem, goal, tasks["task"], agents["agent"], validated.words)


def _numbers(column: pl.Series) -> list[int | Fraction]:
    return [int(value) if value.is_integer() else exact(value) for value in column]


def solve(model: ResourcesModel, search: Search) -> ResourcesResult:
    with refusing_missing_point():
        return resources.solve(model.problem, model.goal, search)


def verify(model: ResourcesModel, result: ResourcesResult) -> None:
    resources.check(model.problem, model.goal, result)


def diagnose(model: ResourcesModel, result: ResourcesResult, search: Search) -> Diagnosis:
    if result.status == Status.UNDECIDED:
        note = (
            "Time ran out before a plan within both max_total and max_cost was found or ruled out. The plan "
            "shown keeps max_cost. Raise time_limit, or one of the two."
        )
        return Diagnosis(notes=(note,))
    if result.status != Status.INFEASIBLE:
        return Diagnosis()
    if model.problem.num_tasks > model.problem.num_agents:
        return _too_few_agents(model)
    return _total_out_of_reach(model, result, search)


def _too_few_agents(model: ResourcesModel) -> Diagnosis:
    num_tasks, num_agents = model.problem.num_tasks, model.problem.num_agents
    shortfall, words = num_tasks - num_agents, model.words
    cause = (
        f"The input has {count(num_tasks, words.task)} and {count(num_agents, words.unit)}; "
        f"each {words.unit} takes one."
    )
    way_out = f"Add {count(shortfall, words.unit)}, or remove {count(shortfall, words.task)}."
    members = [
        pl.DataFrame({"id": model.task_ids.sort()}).with_columns(role=pl.lit("task")),
        pl.DataFrame({"id": model.unit_ids.sort()}).with_columns(role=pl.lit("unit"), unit="id"),
    ]
    blocking = pl.concat(members, how="diagonal").with_columns(
        block=1, shortfall=shortfall, cause=pl.lit("capacity"), text=pl.lit(f"{cause} {way_out}")
    )
    repairs = pl.DataFrame([{"change": "raise_capacity", "amount": float(shortfall), "text": way_out}])
    note = f"{cause} The partial plan places the lightest {words.tasks}, since that costs least."
    return Diagnosis({"blocking": blocking, "repairs": repairs}, notes=(note,))


def _total_out_of_reach(model: ResourcesModel, result: ResourcesResult, search: Search) -> Diagnosis:
    goal, least = model.goal, _rounded_up(result.plan.total)
    within = "" if goal.max_cost is None else f" within max_cost {amount(float(goal.max_cost))}"
    known = "is" if result.plan.is_proven else "found within time_limit is"
    limit = amount(float(goal.max_total or 0))
    way_out = f"Raise max_total from {limit} to {amount(least)}."
    notes = [
        f"No plan has a total of {limit} or less{within}. "
        f"The least total {known} {amount(least)}, and that plan is shown."
    ]
    if goal.max_cost is not None and result.plan.is_proven:
        cheapest = resources.solve(model.problem, replace(goal, objective="cost", max_cost=None), search)
        if not cheapest.status.is_partial:
            notes.append(f"To keep max_total, raise max_cost to {amount(_rounded_up(cheapest.plan.cost))}.")
    repair = {"change": "raise_limit", "setting": "max_total", "amount": least, "text": way_out}
    return Diagnosis({"repairs": pl.DataFrame([repair])}, notes=tuple(notes))


def _rounded_up(value: Exact) -> float:
    """The least setting that is read as `value` or more."""
    limit = math.ceil(value * 10**MAX_DECIMALS) / 10**MAX_DECIMALS
    while exact(limit) < value:
        limit = math.nextafter(limit, math.inf)
    return limit


def tabulate(model: ResourcesModel, result: ResourcesResult) -> Outcome:
    rows = _Rows(model)
    assignments = rows.table([(result.plan, rows.by_id)])
    total, cost = [float(plan.total) for plan in result.plans], [float(plan.cost) for plan in result.plans]
    tables = {
        "solutions": solutions_table(result, total=total, cost=cost),
        "assignments": assignments,
        "loads": _loads(model, assignments),
    }
    notes = list(_notes(result))
    if (differences := _differences(rows, result)) is None:
        notes.append(
            f"The table alternatives is empty, as it would pass {MAX_ALTERNATIVES:,} rows. "
            "To get another plan of the front, set point, or max_cost with the objective total."
        )
    elif len(differences) > 1:
        solution = np.repeat(np.arange(1, len(differences) + 1), [len(tasks) for _, tasks in differences])
        tables["alternatives"] = rows.table(differences).with_columns(solution=solution)
    bound = None if result.bound is None else float(result.bound)
    return Outcome(result.status, tables, bound, result.gap, tuple(notes))


class _Rows:
    """Makes rows of `assignments`. Every amount is the float nearest to the exact one."""

    def __init__(self, model: ResourcesModel) -> None:
        self.model, problem = model, model.problem
        self.by_id = model.task_ids.arg_sort().to_numpy().astype(np.int64)
        # For each share but the partial one, and each agent; then a place for BLOCKED to point at.
        amounts = [[0] * problem.num_agents, problem.max_resource]
        self._resource = _by_share(amounts, lambda agent, amount: float(amount))
        self._cost = _by_share(amounts, lambda agent, amount: float(problem.resource_price[agent] * amount))
        self._parts = 10 ** (2 * MAX_DECIMALS)
        self._level = _by_share(amounts, lambda *given: int(_level(problem, *given) * self._parts))
        self._weight = np.array([int(weight * self._parts) for weight in problem.weight], object)

    def shares(self, plan: Plan) -> Integers:
        """For each task, how much of its agent's resource is used."""
        share = np.full(self.model.problem.num_agents + 1, _NONE)
        share[plan.full] = _FULL
        if plan.partial is not None:
            share[plan.partial[0]] = _PARTIAL
        return share[plan.agent]

    def table(self, parts: list[tuple[Plan, Integers]]) -> pl.DataFrame:
        """The rows of some tasks in each of some plans."""
        task = np.concatenate([tasks for _, tasks in parts])
        agent = np.concatenate([plan.agent[tasks] for plan, tasks in parts])
        amounts = np.concatenate([self._amounts(plan, tasks) for plan, tasks in parts], axis=1)
        is_blocked = agent == BLOCKED
        amounts[:, is_blocked] = np.nan
        return pl.DataFrame(
            {
                "task": self.model.task_ids.gather(task),
                "unit": ids_at(self.model.unit_ids, agent),
                **{name: pl.Series(amounts[at], nan_to_null=True) for at, name in enumerate(_AMOUNTS)},
                "reason": pl.Series([None, "blocked"]).gather(is_blocked.astype(np.int32)),
            }
        )

    def _amounts(self, plan: Plan, tasks: Integers) -> Floats:
        problem, share = self.model.problem, self.shares(plan)[tasks]
        cell = (share == _FULL).astype(np.int64), plan.agent[tasks]
        totals = self._weight[tasks] * self._level[cell] / self._parts**2
        amounts = np.array([totals, self._cost[cell], self._resource[cell]], np.float64)
        if plan.partial is not None:
            agent, amount = plan.partial
            for row in np.flatnonzero(share == _PARTIAL):
                total = problem.weight[tasks[row]] * _level(problem, agent, amount)
                amounts[:, row] = total, problem.resource_price[agent] * amount, amount
        return amounts


def _level(problem: ResourcesProblem, agent: int, amount: Exact) -> Exact:
    return problem.base_cost[agent] - problem.rate[agent] * amount


def _by_share(amounts: list, value: Callable[[int, Exact], float]) -> np.ndarray:
    return np.array([[*(value(*given) for given in enumerate(row)), 0] for row in amounts], object)


def _differences(rows: _Rows, result: ResourcesResult) -> list[tuple[Plan, Integers]] | None:
    """Each plan with the tasks whose agent or resource is not the chosen plan's; None if too many."""
    base = result.plan
    base_shares, differences, num_rows = rows.shares(base), [], 0
    for plan in result.plans:
        shares = rows.shares(plan)
        differs = (plan.agent != base.agent) | (shares != base_shares)
        if plan.partial != base.partial:
            differs |= shares == _PARTIAL
        differences.append((plan, rows.by_id[differs[rows.by_id]]))
        if (num_rows := num_rows + len(differences[-1][1])) > MAX_ALTERNATIVES:
            return None
    return differences


def _loads(model: ResourcesModel, assignments: pl.DataFrame) -> pl.DataFrame:
    agents = pl.DataFrame({"unit": model.unit_ids.sort()})
    return agents.join(assignments, "unit", "left", maintain_order="left").select(
        "unit",
        load=pl.col("task").is_not_null().cast(pl.Int64),
        capacity=1,
        max_capacity=1,
        cost=pl.col("cost").fill_null(0.0),
    )


def _notes(result: ResourcesResult) -> Iterator[str]:
    if len(result.plans) > 1:
        yield (
            "Every point on the straight line between two neighbouring solutions is a plan too. "
            "To get the one for a budget, set max_cost with the objective total."
        )
    neighbours = enumerate(pairwise(result.plans), 1)
    if idle := [str(solution) for solution, (dearer, cheaper) in neighbours if dearer.total == cheaper.total]:
        yield (
            f"More budget buys nothing for a stretch that ends at solution {listing(idle)}. "
            "Such a solution has the total of the next, at a higher cost."
        )
    if result.gap is not None:
        left_open = f"At no budget can the total be lower by more than {percent(result.gap)}."
        yield unfinished_note([plan.is_proven for plan in result.plans], left_open)


KIND = Kind(build, solve, verify, tabulate, diagnose, check_resources, explain_free_choice)

__all__ = ["KIND"]
