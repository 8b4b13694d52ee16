"""From a flow result back to the user's ids."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from solvers.arrays import Indices, Integers, expand_ranges
from solvers.flow.measures import seat_cost
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.result import BLOCKED, REJECTED, FlowResult
from solvers.search import Status
from tasks.kinds import Outcome
from tasks.kinds.flow.model import FlowModel
from tasks.kinds.fronts import percent, solutions_table, unfinished_note
from tasks.lottery import ids_at
from tasks.scaling import unscaled
from tasks.words import count, listing


def tabulate(model: FlowModel, result: FlowResult) -> Outcome:
    need = needs_of(model)
    by_id = _order_by_id(model)
    chosen = _in_list_order(model.problem, need, result.plan.option)
    loads = _loads(model, chosen)
    worst = [plan.worst / model.scale if (plan.option != BLOCKED).any() else None for plan in result.plans]
    total = [plan.total / model.scale for plan in result.plans]
    cost = [plan.cost / model.scale for plan in result.plans]
    tables = {
        "solutions": solutions_table(result, worst=worst, total=total, cost=cost),
        "assignments": _placements(model, by_id, chosen[by_id]),
        "loads": loads,
    }
    if len(result.plans) > 1:
        tables["alternatives"] = _alternatives(model, result, need, by_id, chosen)
    bound = None if result.bound is None else float(result.bound / model.scale)
    counts = {
        "options": model.problem.num_options,
        "penalties": int((model.problem.penalty != NONE).sum()),
        "closable units": int(model.problem.can_close.sum()),
    }
    return Outcome(result.status, tables, bound, result.gap, tuple(_notes(model, result, loads)), counts)


def needs_of(model: FlowModel) -> Indices:
    """A rising number for each task, which a student's like tasks share."""
    return (
        pl.DataFrame({"owner": model.owner, "slot": model.task_slots})
        .select(pl.struct("owner", "slot").rle_id().cast(pl.Int32))
        .to_series()
        .to_numpy()
    )


def _order_by_id(model: FlowModel) -> Integers:
    tasks = pl.DataFrame({"task": model.task_ids, "slot": model.task_slots}).with_row_index()
    return tasks.sort("task", "slot", "index")["index"].to_numpy().astype(np.int64)


def _in_list_order(problem: FlowProblem, need: Indices, option: Indices) -> Integers:
    """The same plan with each student's courses best first: which like task took which means nothing."""
    if not len(need) or need[-1] == len(need) - 1:
        return option.astype(np.int64)
    start, longest = problem.option_start[:-1], problem.num_units
    place = np.where(option >= 0, option - start, longest - option)
    place = np.sort(need.astype(np.int64) * (longest + 3) + place) % (longest + 3)
    return np.where(place < longest, start + place, longest - place)


def _placements(model: FlowModel, task: Integers, option: Integers) -> pl.DataFrame:
    problem = model.problem
    is_placed = option >= 0

    def of_option(values: np.ndarray, fallback: int | Integers = NONE) -> pl.Series:
        taken = values[np.where(is_placed, option, 0)] if len(values) else np.zeros(len(option), np.int64)
        return pl.Series(np.where(is_placed, taken, fallback)).replace(NONE, None)

    penalty = np.where(option == REJECTED, problem.penalty[task], NONE)
    has_options = problem.option_start[task + 1] > problem.option_start[task]
    reason = np.select([is_placed, option == REJECTED, has_options], [0, 1, 2], 3)
    columns = {
        "task": model.task_ids.gather(task),
        "slot": model.task_slots.gather(task),
        "unit": model.unit_ids.gather(of_option(problem.option_unit)),
        "dissatisfaction": unscaled(of_option(problem.dissatisfaction, penalty), model.scale),
        "cost": unscaled(of_option(problem.option_cost), model.scale),
        "reason": pl.Series([None, "rejected", "blocked", "no_options"]).gather(reason),
    }
    if model.option_rank is not None:
        columns["rank"] = of_option(model.option_rank).replace(0, None)
    return pl.DataFrame(columns)


def _alternatives(
    model: FlowModel, result: FlowResult, need: Indices, by_id: Integers, chosen: Integers
) -> pl.DataFrame:
    """The rows in which each plan differs from the chosen one. A student's courses come all or none."""
    tasks, options = [], []
    for plan in result.plans:
        option = _in_list_order(model.problem, need, plan.option)
        differs = np.zeros(len(need), np.bool_)
        differs[need[option != chosen]] = True
        tasks.append(by_id[differs[need[by_id]]])
        options.append(option[tasks[-1]])
    solution = np.repeat(np.arange(1, len(tasks) + 1), [len(part) for part in tasks])
    return _placements(model, np.concatenate(tasks), np.concatenate(options)).with_columns(solution=solution)


def _loads(model: FlowModel, option: Integers) -> pl.DataFrame:
    problem, used = model.problem, option[option >= 0]
    load = np.bincount(problem.option_unit[used], minlength=problem.num_units)
    overload = np.maximum(load - problem.capacity, 0)
    cost = np.zeros(problem.num_units, np.int64)
    np.add.at(cost, problem.option_unit[used], problem.option_cost[used])
    seat, unit = expand_ranges(load - overload, load)
    np.add.at(cost, unit, seat_cost(problem, unit, seat))
    columns = {
        "unit": model.unit_ids,
        "pool": ids_at(model.pool_ids, problem.unit_pool),
        "load": load,
        "capacity": problem.capacity,
        "max_capacity": problem.max_capacity,
        "min_load": problem.min_load,
        "overload": overload,
        "cost": cost / model.scale,
        "closed": problem.can_close & (load == 0),
    }
    return pl.DataFrame(columns).sort("unit")


def _notes(model: FlowModel, result: FlowResult, loads: pl.DataFrame) -> Iterator[str]:
    if closed := loads.filter("closed")["unit"].to_list():
        yield f"{count(len(closed), model.words.unit)} closed: {listing(closed, most=10)}."
    if rejected := int((result.plan.option == REJECTED).sum()):
        noun = model.words.task if len(model.owner) == model.owner[-1] + 1 else model.words.seat
        yield f"{count(rejected, noun)} rejected at the stated penalty."
    if result.status == Status.FEASIBLE and result.gap is not None:
        left_open = "The front is complete, but the chosen plan's moves are not proven the fewest."
        if result.gap:
            left_open = f"The widest stretch left open is {percent(result.gap)} of the front."
        yield unfinished_note([plan.is_proven for plan in result.plans], left_open)
