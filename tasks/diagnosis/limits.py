"""A limit that no full plan can meet, and the least that one can."""

from dataclasses import replace
from typing import Any

import polars as pl

from solvers.flow.result import FlowResult
from solvers.search import Search, Status, UndecidedError
from tasks.kinds import Diagnosis
from tasks.kinds.flow.model import FlowModel
from tasks.kinds.flow.solve import solve
from tasks.words import amount


def limit_repair(setting: str, old: float, new: float) -> tuple[dict[str, Any], str]:
    """A row of `repairs`, whose amount is the limit's new value, and a note.

    >>> limit_repair("max_total", 10, 12.5)[1]
    'No full plan keeps within max_total 10. The least that works is 12.5.'
    """
    text = f"Raise {setting} from {amount(old)} to {amount(new)}."
    row = {"change": "raise_limit", "setting": setting, "amount": float(new), "text": text}
    return row, f"No full plan keeps within {setting} {amount(old)}. The least that works is {amount(new)}."


def diagnose_limits(model: FlowModel, result: FlowResult, search: Search) -> Diagnosis:
    """Every task could be placed, but not within `max_total` or `max_cost`."""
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
    return cheapest.status != Status.INFEASIBLE and cheapest.plan.cost <= (model.goal.max_cost or 0)
