"""What decided between a run's plan and another that looks as good, for `allot explain`."""

import numpy as np
import polars as pl

from solvers.arrays import Indices
from solvers.flow.engine import measure
from solvers.flow.order import Order
from solvers.flow.result import Plan
from solvers.flow.ties.solver import point_of
from solvers.flow.ties.standing import compare, fates_of
from solvers.flow.weights import Weights
from tasks.kinds.flow.model import FlowModel
from tasks.kinds.flow.people import person_ids
from tasks.records import Results
from tasks.words import count


def tell_tie(model: FlowModel, chosen: Plan, other: Plan, asker: str, results: Results) -> list[str]:
    """Say why the `chosen` plan goes before the `other`, unless the whole plan's criteria or moves decide."""
    problem, goal, words = model.problem, model.goal, model.words
    ours, theirs = measure(problem, chosen.option), measure(problem, other.option)
    is_full = results.status in ("optimal", "feasible")
    order = Order.of(goal, problem) if is_full else Order.of_partial(goal, problem)
    is_point = is_full and goal.objective in ("pareto", "pareto3")
    if is_point and point_of(goal, ours.plan) != point_of(goal, theirs.plan):
        return []
    for stage, kept, asked in zip(order.stages, order.rank(ours), order.rank(theirs), strict=True):
        if kept == asked:
            continue
        if kept > asked:
            return [] if chosen.is_proven else ["That plan is better: the search ended before it was found."]
        if isinstance(stage, Weights) and stage.fewer_than:
            return [f"That plan has less even numbers of {words.units}, which the objective fair puts first."]
        if goal.objective == "fair" and not isinstance(stage, Weights):
            return ["That plan has less even personal totals, which the objective fair puts first."]
        if stage.tier is not None:
            return [f"The {words.tasks} of one priority tier would do worse, and their tier goes first."]
        return []
    decided = _tie_break(model, chosen.option, other.option, asker, results)
    return [f"By the objective, that plan is just as good. {decided}"]


def _tie_break(model: FlowModel, chosen: Indices, other: Indices, asker: str, results: Results) -> str:
    if results["people"].is_empty():
        return "This run is older than the tie-breaks, and its solver met this plan first."
    tie_break, is_chosen_first = compare(model.problem, model.goal, chosen, other)
    if tie_break is None:
        return f"No {model.words.task} is better or worse off in it, so no tie-break prefers either."
    name = {
        "counts": f"evenness in the numbers of {model.words.units}",
        "totals": "evenness in personal totals",
        "balance": "the balance of the loads",
        "lottery": "the order of the lottery",
    }[tie_break]
    if not is_chosen_first:
        return f"It would even go first by {name}: the search among equal plans ended before it was found."
    if tie_break != "lottery":
        return f"The published plan goes first by {name}, which counts before the lottery."
    kept, asked = fates_of(model.problem, chosen), fates_of(model.problem, other)
    ids, differing = person_ids(model), np.flatnonzero((kept != asked).any(axis=1)).tolist()
    if asker not in [ids[person] for person in differing if asked[person].tolist() < kept[person].tolist()]:
        return f"But {asker} would give up as much as that gains, or more, and so would be no better off."
    winner, loser = ids[differing[0]], asker
    number = dict(results["people"].filter(pl.col("task").is_in([winner, loser]))["task", "lottery"].rows())
    numbers = f"{winner} has number {number[winner]:,}, and {loser} has number {number[loser]:,}"
    return f"{_order_by(model, winner, loser)}: {numbers}."


def _order_by(model: FlowModel, winner: str, loser: str) -> str:
    """Name what put the winner before the loser: the draw, or the nights that were carried over."""
    nights = None if model.history is None else model.history.filter(pl.col("task").is_in([winner, loser]))
    if model.history is None or nights is None or nights.is_empty():
        return f"The lottery (seed {model.settings.seed}) chose between them"
    fared = [
        nights.filter(task=who).select(pl.col("missed", "total").sum().round(6)) for who in (winner, loser)
    ]
    last = f"the last {count(model.history['night'].n_unique(), 'night')}"
    if fared[0].equals(fared[1]):
        return f"They fared alike in {last}, so carry_over went by whose turn it is"
    return f"{winner} fared worse in {last}, so carry_over chose between them"
