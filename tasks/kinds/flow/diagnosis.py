"""Why a flow model has no full plan and what would fix it, in the user's words; or what a seat is worth."""

from dataclasses import replace

import numpy as np
import polars as pl

from solvers import flow
from solvers.arrays import Indices
from solvers.diagnosis.inputs import part_of
from solvers.diagnosis.seats import UNKNOWN, seat_values
from solvers.flow.closing import rules_of
from solvers.flow.problem import Goal
from solvers.flow.result import FlowResult
from solvers.search import Search, Status, TooLargeError, UndecidedError
from tasks.kinds import Diagnosis
from tasks.kinds.flow.model import FlowModel, diagnosis_input, solve
from tasks.kinds.flow.phrases import limit_repair
from tasks.words import amount

LEAST_SECONDS = 1
"""A diagnosis gets so long under any time limit, which is plenty for a small input."""


def diagnose(model: FlowModel, result: FlowResult, search: Search) -> Diagnosis:
    """Value the seats of a full plan, or find what is in the way of one. Say why requests are left out."""
    problem, search = model.problem, replace(search, time_limit=max(search.time_limit, LEAST_SECONDS))
    left_out, filled = Diagnosis(), None
    if (problem.side_rules or problem.min_placed is not None) and (
        result.plan.option[problem.is_request] < 0
    ).any():
        from tasks.kinds.flow.unfilled import diagnose_left_out  # slow to import, as it needs SciPy

        left_out, filled = diagnose_left_out(model, result, part_of(search, 1 / 10))
    whole = _diagnose_plan(model, result, filled, search)
    return replace(whole, tables={**whole.tables, **left_out.tables}, notes=(*whole.notes, *left_out.notes))


def _diagnose_plan(model: FlowModel, result: FlowResult, filled: Indices | None, search: Search) -> Diagnosis:
    if not result.status.is_partial:
        return Diagnosis(seat_values=value_seats(model, result, search))
    if result.least_total is not None or result.least_cost is not None:
        return diagnose_limits(model, result, search)
    from tasks.kinds.flow.infeasible import diagnose_infeasible  # slow to import, and seldom needed

    return diagnose_infeasible(model, result, filled, search)


def value_seats(model: FlowModel, result: FlowResult, search: Search) -> pl.DataFrame | None:
    """What one more seat at each unit takes off the best `sum`; None where a flow's paths could not tell."""
    problem, goal = model.problem, model.goal
    if goal.max_total is not None or goal.max_cost is not None:
        return None
    if rules_of(problem) or problem.min_placed is not None or problem.tier is not None:
        return None
    by_sum = Goal("sum", goal.cost_weight, goal.move_penalty)
    try:
        if goal.objective != "sum":
            result = flow.solve(problem, by_sum, search)
        if result.status != Status.OPTIMAL:
            return None
        gain = seat_values(diagnosis_input(model), by_sum, result.plan.option)
    except TooLargeError:
        return None
    value = np.where(gain == UNKNOWN, np.nan, gain / float(model.scale * goal.cost_weight.denominator))
    return pl.DataFrame({"unit": model.unit_ids, "seat_value": pl.Series(value, nan_to_null=True)})


def diagnose_limits(model: FlowModel, result: FlowResult, search: Search) -> Diagnosis:
    """Say how far to raise `max_total` or `max_cost`, when only they are in the way of a full plan."""
    least = {"max_total": result.least_total, "max_cost": result.least_cost}
    limits = [
        (name, getattr(model.settings, name), new / model.scale)
        for name, new in least.items()
        if new is not None and new > getattr(model.goal, name)
    ]
    rows, notes = zip(*(limit_repair(*limit) for limit in limits), strict=True)
    now = " and ".join(f"{name} {amount(old)}" for name, old, _ in limits)
    joint = " and "
    if len(rows) == 2 and _is_total_enough(model, result, search):
        rows, joint = rows[:1], " or "
    way_out = joint.join(f"{name} {amount(new)}" for name, _, new in limits)
    if not result.plan.is_proven:
        names = [name for name in least if getattr(model.settings, name) is not None]
        given = " and ".join(f"{name} {amount(getattr(model.settings, name))}" for name in names)
        notes = (
            f"No full plan keeps within {given}. There is one with {way_out}. "
            "Time ran out before that was proven the least, or the partial plan the best.",
        )
    elif len(limits) == 2:
        notes = (f"No full plan keeps within both {now}. There is one with {way_out}.",)
    return Diagnosis({"repairs": pl.DataFrame(rows)}, notes=notes)


def _is_total_enough(model: FlowModel, result: FlowResult, search: Search) -> bool:
    """Whether `max_cost` can be met on its own. If so, `least_total` is what it takes."""
    goal = replace(model.goal, objective="cost", move_penalty=0, max_total=None, max_cost=None, point=None)
    try:
        cheapest = solve(replace(model, goal=goal), search)
    except UndecidedError:
        return False
    return not cheapest.status.is_partial and cheapest.plan.cost <= (model.goal.max_cost or 0)
