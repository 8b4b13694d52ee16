"""The two ways in which no plan exists: too few agents, or a `max_total` that cannot be met."""

import math
from dataclasses import replace

import polars as pl

from solvers.resources import ResourcesResult, solve
from solvers.resources.problem import Exact
from solvers.search import Search, Status
from tasks.kinds import Diagnosis
from tasks.kinds.resources.model import ResourcesModel
from tasks.scaling import MAX_DECIMALS, exact
from tasks.words import amount, count


def diagnose(model: ResourcesModel, result: ResourcesResult, search: Search) -> Diagnosis:
    if result.status != Status.INFEASIBLE:
        return Diagnosis()
    if model.problem.num_tasks > model.problem.num_agents:
        return _too_few_agents(model)
    return _total_out_of_reach(model, result, search)


def _too_few_agents(model: ResourcesModel) -> Diagnosis:
    num_tasks, num_agents = model.problem.num_tasks, model.problem.num_agents
    shortfall = num_tasks - num_agents
    cause = (
        f"The input has {count(num_tasks, 'task')} and {count(num_agents, 'agent')}; each agent takes one."
    )
    way_out = f"Add {count(shortfall, 'agent')}, or remove {count(shortfall, 'task')}."
    members = [
        pl.DataFrame({"id": model.task_ids.sort()}).with_columns(role=pl.lit("task")),
        pl.DataFrame({"id": model.unit_ids.sort()}).with_columns(role=pl.lit("unit"), unit="id"),
    ]
    blocking = pl.concat(members, how="diagonal").with_columns(
        block=1, shortfall=shortfall, cause=pl.lit("capacity"), text=pl.lit(f"{cause} {way_out}")
    )
    repairs = pl.DataFrame([{"change": "raise_capacity", "amount": float(shortfall), "text": way_out}])
    note = f"{cause} The partial plan places the lightest tasks, since that costs least."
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
        cheapest = solve(model.problem, replace(goal, objective="cost", max_cost=None), search)
        if cheapest.status != Status.INFEASIBLE:
            notes.append(f"To keep max_total, raise max_cost to {amount(_rounded_up(cheapest.plan.cost))}.")
    repair = {"change": "raise_limit", "setting": "max_total", "amount": least, "text": way_out}
    return Diagnosis({"repairs": pl.DataFrame([repair])}, notes=tuple(notes))


def _rounded_up(value: Exact) -> float:
    """The least setting that is read as `value` or more."""
    limit = math.ceil(value * 10**MAX_DECIMALS) / 10**MAX_DECIMALS
    while exact(limit) < value:
        limit = math.nextafter(limit, math.inf)
    return limit
