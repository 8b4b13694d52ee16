"""Why each request is not filled: the tables `unfilled`, `clashes` and `shortages`, and their notes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from solvers.arrays import Indices, Integers
from solvers.diagnosis.elastic import ChangeCosts, find_elastic_repair
from solvers.diagnosis.inputs import part_of
from solvers.diagnosis.obstacles import Obstacle, ObstacleSearch, RequestObstacles
from solvers.diagnosis.requirements import FlowRule, Requirements, courses_of, requirements_of
from solvers.flow.measures import counts_of, loads_of, pool_loads_of
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.result import UNFILLED, FlowResult
from solvers.flow.rules.barred import Pins
from solvers.flow.rules.people import Quotas, Together
from solvers.flow.rules.timetable import Credits
from solvers.flow.rules.units import Sizes
from solvers.search import Search, Status
from tasks.kinds import Diagnosis
from tasks.kinds.flow.causes import course_names, tabulate_causes
from tasks.kinds.flow.meant import seats_by_slot
from tasks.kinds.flow.model import FlowModel
from tasks.words import count, listing, plural

TOLD = 3  # of the pairs and the courses in a note; the tables have them all

SMALL_PROBLEM = 2_000
"""With at most so many options, the seats that were added one request at a time are then made the fewest."""

_CAUSES = {
    "seats": "for lack of {seats}",
    "clash": "by a clash",
    "busy": "by a busy time",
    "credits": "by max_credits",
    "rule": "by a rule",
    "short_list": "by too short a list",
    "penalty": "for a penalty that is cheaper",
    "limit": "by max_total or max_cost",
    "time_limit": "only because time ran out",
}


class LeftOut(NamedTuple):
    diagnosis: Diagnosis
    filled: Indices  # the plan, with the requests filled that lack only seats


def diagnose_left_out(model: FlowModel, result: FlowResult, search: Search) -> LeftOut:
    """Give each request left out its cause. For a full plan, also find the seats that would fill them."""
    problem, option = model.problem, result.plan.option
    requests = np.flatnonzero(problem.is_request & (option < 0))
    finder = ObstacleSearch(problem, option, requests)
    found, filled = finder.obstacles(), finder.filled()
    table = tabulate_causes(model, option, requests, found, finder.requirements)
    clashes = _clashes(model, found, (table["cause"] == "clash").to_numpy())
    shortages = _shortages(model, found, finder.requirements)
    notes = [*_cause_notes(model, table, clashes)]
    if found.is_lacking.any() and not result.status.is_partial:  # or else the blocks say what is short
        notes += _shortage_note(model, found)
        notes += seats_by_slot(model, option, part_of(search, 1 / 2))
    gain = int((filled[requests] >= 0).sum())
    if gain and not result.status.is_partial and model.settings.price_seat != "never":
        added, is_proven = _seats_to_add(model, result, filled, search)
        shortages = shortages.with_columns(seats=added)
        notes += _repair_note(model, int(added.sum()), gain, is_proven)
    is_listed = (pl.col("requests") > 0) | (pl.col("seats") > 0)
    shortages = shortages.filter(is_listed).sort(-pl.col("requests"), "course", "unit", "pool")
    tables = {"unfilled": table.sort("task", "slot", "rank", "course", nulls_last=True), "clashes": clashes}
    return LeftOut(Diagnosis(tables | {"shortages": shortages}, notes=tuple(notes)), filled)


def _clashes(model: FlowModel, found: RequestObstacles, is_clash: np.ndarray) -> pl.DataFrame:
    """Count the requests that each pair of courses costs, whichever of the two was left out."""
    is_pair, names = (found.sort == Obstacle.CLASH) & is_clash[found.request], course_names(model)
    wished = courses_of(model.problem)[model.problem.option_unit[found.wish[found.request[is_pair]]]]
    pairs = pl.DataFrame({"one": names.gather(wished), "two": names.gather(found.which[is_pair])})
    pairs = pairs.filter(pl.col("one") != pl.col("two"))
    by_pair = pairs.group_by(course=pl.min_horizontal("one", "two"), other=pl.max_horizontal("one", "two"))
    return by_pair.len("requests").sort("requests", "course", "other", descending=[True, False, False])


def _shortages(model: FlowModel, found: RequestObstacles, rules: Requirements) -> pl.DataFrame:
    """A row for each unit and then each pool, with the requests that lack room there."""
    problem = model.problem
    full, broken = (
        found.which[found.is_lacking & (found.sort == sort)] for sort in (Obstacle.FULL, Obstacle.NO_ROOM)
    )
    pools, sized = (rules.clause[broken[rules.of(sort)[broken]]] for sort in (FlowRule.POOL, Sizes))
    by_unit = np.bincount(np.append(full, sized), minlength=problem.num_units)
    units = pl.DataFrame({"unit": model.unit_ids, "course": model.units["course"], "requests": by_unit})
    pooled = pl.DataFrame(
        {"pool": model.pool_ids, "requests": np.bincount(pools, minlength=problem.num_pools)}
    )
    return pl.concat([units, pooled], how="diagonal").with_columns(seats=pl.lit(None, pl.Int64))


def _seats_to_add(
    model: FlowModel, result: FlowResult, filled: Indices, search: Search
) -> tuple[Integers, bool]:
    """The seats, for each unit and then each pool, that give everyone as many courses as `filled` does.

    Also tell whether they are proven the fewest.
    """
    problem = model.problem
    gain = int((counts_of(problem, filled) - counts_of(problem, result.plan.option)).sum())
    added = _beyond_capacity(problem, filled)
    if added.sum() <= gain * _fills_one_a_seat(model, result):
        return added, True
    if problem.num_options > SMALL_PROBLEM:
        return added, False
    wanted = replace(
        problem, min_placed=counts_of(problem, filled), penalty=np.where(problem.is_request, NONE, 0)
    )
    requirements = requirements_of(wanted)
    is_seat = requirements.of(FlowRule.SEATS, FlowRule.POOL)
    costs = ChangeCosts(np.where(is_seat, 1, NONE), is_seat.astype(np.int64), np.zeros_like(is_seat))
    repair, is_proven = find_elastic_repair(requirements, costs, [filled], None, search)
    assert repair is not None, "the filled plan is one"
    return _beyond_capacity(problem, requirements.options_in(repair.columns).astype(np.int32)), is_proven


def _beyond_capacity(problem: FlowProblem, options: Indices) -> Integers:
    load = loads_of(problem, options)
    return np.maximum(
        np.append(load - problem.max_capacity, pool_loads_of(problem, load) - problem.pool_capacity), 0
    )


def _fills_one_a_seat(model: FlowModel, result: FlowResult) -> bool:
    """Whether no seat can fill two requests: the plan fills the most, and any request could be given up."""
    problem, goal = model.problem, model.goal
    is_most = (
        result.status == Status.OPTIMAL or result.least_unfilled == (result.plan.option == UNFILLED).sum()
    )
    is_tied = any(model.stated_as(sort) for sort in (Together, Quotas, Pins)) or (problem.pin != NONE).any()
    has_least = any(isinstance(rule, Credits) and rule.least.any() for rule in problem.side_rules)
    is_free = problem.min_placed is not None and not problem.min_placed.any() and not problem.min_load.any()
    has_limit = goal.max_total is not None or goal.max_cost is not None
    return bool(is_most and is_free and problem.tier is None and not (is_tied or has_least or has_limit))


def _cause_notes(model: FlowModel, table: pl.DataFrame, clashes: pl.DataFrame) -> Iterator[str]:
    numbers, seats = dict(table["cause"].value_counts().iter_rows()), plural(model.words.seat)
    parts = [
        f"{numbers[cause]:,} {why.format(seats=seats)}" for cause, why in _CAUSES.items() if cause in numbers
    ]
    causes = listing(parts, most=len(parts))
    yield f"Left out, given where the others are: {causes}. The report lists the requests."
    if clashes.height:
        pairs = [f"{one} with {other} ({number:,})" for one, other, number in clashes.head(TOLD).iter_rows()]
        yield f"The clashes that cost the most requests: {listing(pairs)}."


def _shortage_note(model: FlowModel, found: RequestObstacles) -> Iterator[str]:
    is_short = found.is_lacking & (found.sort == Obstacle.FULL)
    short = pl.DataFrame(
        {"request": found.request[is_short], "course": model.units["course"].gather(found.which[is_short])}
    )
    short = short.unique().group_by("course").len().sort("len", "course", descending=[True, False])
    if short.height:
        names = [f"{course} ({count(number, 'request')})" for course, number in short.iter_rows()]
        yield f"Short of {plural(model.words.seat)}: {listing(names, most=TOLD)}."


def _repair_note(model: FlowModel, seats: int, gain: int, is_proven: bool) -> Iterator[str]:
    if seats:
        verdict = "No fewer would do." if is_proven else "Fewer may do."
        yield (
            f"Adding {model.phrases.seats(seats)}, as in the table shortages, would fill at least "
            f"{count(gain, 'more request')}. {verdict}"
        )
