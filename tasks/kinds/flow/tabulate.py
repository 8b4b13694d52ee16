"""From a flow result back to the user's ids."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from solvers.arrays import Indices, Integers, expand_ranges
from solvers.flow.measures import seat_cost
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.result import REJECTED, UNFILLED, FlowResult
from solvers.flow.rules.units import Sizes
from solvers.search import Status
from tasks.kinds import Outcome
from tasks.kinds.flow.model import FlowModel
from tasks.kinds.flow.people import people_table, tie_notes
from tasks.kinds.flow.units import is_divided
from tasks.kinds.flow.waitlist import waitlist_table
from tasks.kinds.fronts import percent, solutions_table, unfinished_note
from tasks.positions import ids_at
from tasks.scaling import unscaled
from tasks.words import count, listing


def tabulate(model: FlowModel, result: FlowResult) -> Outcome:
    problem, need, by_id = model.problem, needs_of(model), _order_by_id(model)
    chosen = _in_list_order(problem, need, result.plan.option)
    loads, requests = _loads(model, chosen), by_id[problem.is_request[by_id]]
    counted = [plan.option[problem.is_request] >= REJECTED for plan in result.plans]
    worst = [
        plan.worst / model.scale if any_of.any() else None
        for plan, any_of in zip(result.plans, counted, strict=True)
    ]
    total = [plan.total / model.scale for plan in result.plans]
    cost = [plan.cost / model.scale for plan in result.plans]
    tables = {
        "solutions": solutions_table(result, worst=worst, total=total, cost=cost),
        "assignments": _placements(model, requests, chosen[requests]),
        "loads": loads,
        "people": people_table(model, result.plan.option),
        "waitlist": waitlist_table(model, result.plan.option),
    }
    if is_divided(model.units) or model.units["meets"].count():
        tables["sections"] = model.units.select("unit", "course", "section", "slot", "part", "meets").sort(
            "unit"
        )
    if has_sections := model.units["section"].count() > 0:
        tables["enrolments"] = _enrolments(model, by_id, chosen[by_id]).drop("row")
    if len(result.plans) > 1:
        solution, task, option = _alternatives(model, result, need, by_id, chosen)
        own = problem.is_request[task]
        tables["alternatives"] = _placements(model, task[own], option[own]).with_columns(
            solution=solution[own]
        )
        if has_sections:
            others = _enrolments(model, task, option).with_columns(solution=pl.lit(solution).gather("row"))
            tables["alternative_enrolments"] = others.drop("row").sort("solution", maintain_order=True)
    bound = None if result.bound is None else float(result.bound / model.scale)
    notes = (*_notes(model, result, loads), *tie_notes(model, result))
    return Outcome(result.status, tables, bound, result.gap, notes, _counts(model))


def _counts(model: FlowModel) -> dict[str, int]:
    """What the model held. An option here is a request's course, however many units that has."""
    problem, num_options = model.problem, model.problem.num_options
    if is_divided(model.units):
        course = model.units["course_index"].gather(problem.option_unit)
        pairs = pl.DataFrame({"task": problem.option_task, "course": course})
        num_options = pairs.filter(problem.is_request[problem.option_task]).n_unique()
    return {
        "options": num_options,
        "penalties": int((problem.is_request & (problem.penalty != NONE)).sum()),
        "steps between tiers": 0 if problem.tier is None else int(problem.tier.sum()),
        "closable units": int(problem.can_close.sum()),
    }


def needs_of(model: FlowModel) -> Indices:
    """A rising number for each task, which a student's like tasks share. A follower is like no other."""
    follower = np.cumsum(~model.problem.is_request) * ~model.problem.is_request
    tasks = pl.DataFrame({"owner": model.owner, "slot": model.task_slots, "follower": follower})
    return tasks.select(pl.struct(pl.all()).rle_id().cast(pl.Int32)).to_series().to_numpy()


def _order_by_id(model: FlowModel) -> Integers:
    tasks = pl.DataFrame({"task": model.task_ids, "slot": model.task_slots}).with_row_index()
    return tasks.sort("task", "slot", "index")["index"].to_numpy().astype(np.int64)


def _in_list_order(problem: FlowProblem, need: Indices, option: Indices) -> Integers:
    """The same plan with each student's courses best first: which like task took which means nothing."""
    if not len(need) or need[-1] == len(need) - 1:
        return option.astype(np.int64)
    start, longest = problem.option_start[:-1], problem.num_units
    place = np.where(option >= 0, option - start, longest - option)
    width = longest - UNFILLED + 1
    place = np.sort(need.astype(np.int64) * width + place) % width
    return np.where(place < longest, start + place, longest - place)


def _placements(model: FlowModel, task: Integers, option: Integers) -> pl.DataFrame:
    problem = model.problem
    is_placed = option >= 0

    def of_option(values: np.ndarray, fallback: int | Integers = NONE) -> pl.Series:
        taken = values[np.where(is_placed, option, 0)] if len(values) else np.zeros(len(option), np.int64)
        return pl.Series(np.where(is_placed, taken, fallback)).replace(NONE, None)

    penalty = np.where(option == REJECTED, problem.penalty[task], NONE)
    has_options = problem.option_start[task + 1] > problem.option_start[task]
    reason = np.select([is_placed, option == REJECTED, option == UNFILLED, has_options], [0, 1, 2, 3], 4)
    columns = {
        "task": model.task_ids.gather(task),
        "slot": model.task_slots.gather(task),
        "unit": model.units["course"].gather(of_option(problem.option_unit)),
        "dissatisfaction": unscaled(of_option(problem.dissatisfaction, penalty), model.scale),
        "cost": unscaled(of_option(problem.option_cost), model.scale),
        "reason": pl.Series([None, "rejected", "unfilled", "blocked", "no_options"]).gather(reason),
    }
    if model.option_rank is not None:
        columns["rank"] = of_option(model.option_rank).replace(0, None)
    return pl.DataFrame(columns)


def _enrolments(model: FlowModel, task: Integers, option: Integers) -> pl.DataFrame:
    """A row for each of these options that is a section, with its place among them as `row`."""
    row = np.flatnonzero(option >= 0)
    where = model.units.select("course", "part", "section")[model.problem.option_unit[option[row]]]
    who = {"task": model.task_ids.gather(task[row]), "slot": model.task_slots.gather(task[row])}
    return where.with_columns(**who, row=row).drop_nulls("section").sort("task", "slot", "course", "part")


def _alternatives(
    model: FlowModel, result: FlowResult, need: Indices, by_id: Integers, chosen: Integers
) -> tuple[Integers, Integers, Integers]:
    """The solution, task and option where each plan differs from the chosen one.

    A student's tasks in one slot come all or none.
    """
    whole = model.owner.astype(np.int64) * model.problem.num_slots + model.problem.slot
    whole, tasks, options = np.unique(whole, return_inverse=True)[1], [], []
    for plan in result.plans:
        option = _in_list_order(model.problem, need, plan.option)
        differs = np.zeros(len(need), np.bool_)
        differs[whole[option != chosen]] = True
        tasks.append(by_id[differs[whole[by_id]]])
        options.append(option[tasks[-1]])
    solution = np.repeat(np.arange(1, len(tasks) + 1), [len(part) for part in tasks])
    return solution, np.concatenate(tasks), np.concatenate(options)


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
    if (sizes := model.stated_as(Sizes)) and isinstance(sizes.rule, Sizes):
        columns["busy_time"] = (
            np.bincount(problem.option_unit[used], sizes.rule.size[used], problem.num_units) / sizes.scale
        )
    return pl.DataFrame(columns).sort("unit")


def _notes(model: FlowModel, result: FlowResult, loads: pl.DataFrame) -> Iterator[str]:
    if model.in_force:
        yield f"Rules in force: {listing(model.in_force, most=len(model.in_force))}."
    unfilled = int((result.plan.option == UNFILLED).sum())
    if (
        result.status == Status.FEASIBLE
        and result.least_unfilled is not None
        and unfilled
        and model.problem.tier is None
    ):
        more = unfilled - result.least_unfilled
        yield (
            f"A better plan could fill at most {count(more, 'more request')}."
            if more
            else "No plan fills more requests."
        )
    if closed := loads.filter("closed")["unit"].to_list():
        noun = "section" if model.units["section"].count() else model.words.unit
        yield f"{count(len(closed), noun)} closed: {listing(closed, most=10)}."
    if rejected := int((model.problem.is_request & (result.plan.option == REJECTED)).sum()):
        is_one_each = model.problem.is_request.sum() == model.problem.num_people
        noun = model.words.task if is_one_each else model.words.seat
        yield f"{count(rejected, noun)} rejected at the stated penalty."
    if (
        result.status == Status.FEASIBLE
        and result.gap is not None
        and model.goal.objective in ("pareto", "pareto3")
    ):
        left_open = "The front is complete, but the chosen plan's moves are not proven the fewest."
        if result.gap:
            left_open = f"The widest stretch left open is {percent(result.gap)} of the front."
        yield unfinished_note([plan.is_proven for plan in result.plans], left_open)
