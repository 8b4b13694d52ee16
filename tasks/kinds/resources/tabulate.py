"""From a resources result back to the user's ids."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
import polars as pl

from solvers.arrays import Floats, Integers
from solvers.resources import ResourcesProblem, ResourcesResult
from solvers.resources.problem import Exact
from solvers.resources.result import BLOCKED, Plan
from tasks.kinds import Outcome
from tasks.kinds.fronts import percent, unfinished_note
from tasks.kinds.resources.model import ResourcesModel
from tasks.scaling import MAX_DECIMALS
from tasks.words import listing

MAX_ALTERNATIVES = 2_000_000
"""A front has many times as many points as tasks, so the rows that tell its plans apart soon fill a disk."""

_NONE, _FULL, _PARTIAL = range(3)
_AMOUNTS = ("dissatisfaction", "cost", "resource")


def tabulate(model: ResourcesModel, result: ResourcesResult) -> Outcome:
    rows = _Rows(model)
    assignments = rows.table([(result.plan, rows.by_id)])
    tables = {
        "solutions": _solutions(result),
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
                "unit": self.model.unit_ids.gather(pl.Series(agent).replace(BLOCKED, None)),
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


def _solutions(result: ResourcesResult) -> pl.DataFrame:
    plans = result.plans
    columns = {
        "solution": np.arange(1, len(plans) + 1),
        "chosen": np.arange(len(plans)) == result.chosen,
        "total": [float(plan.total) for plan in plans],
        "cost": [float(plan.cost) for plan in plans],
        "supported": pl.Series([plan.is_supported for plan in plans], dtype=pl.Boolean),
        "proven": [plan.is_proven for plan in plans],
    }
    return pl.DataFrame(columns)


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
