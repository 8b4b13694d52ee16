"""Why each request is not filled: the tables `unfilled`, `clashes` and `shortages`, and their notes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from solvers.arrays import Indices, Integers
from solvers.diagnosis.elastic import ChangeCosts, find_elastic_repair
from solvers.diagnosis.obstacles import ObstacleSearch, RequestObstacles
from solvers.diagnosis.requirements import FlowRule, Requirements, requirements_of
from solvers.flow.measures import counts_of, loads_of, pool_loads_of
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.result import REJECTED, UNFILLED, FlowResult
from solvers.flow.rules.barred import Busy, Ineligible, Pins
from solvers.flow.rules.people import Quotas, Together
from solvers.flow.rules.timetable import Credits
from solvers.flow.rules.units import Sizes
from solvers.search import Search, Status
from tasks.kinds import Diagnosis
from tasks.kinds.flow.model import FlowModel
from tasks.kinds.flow.statements import state
from tasks.lottery import ids_at
from tasks.words import capitalised, count, listing, plural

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
    table = _unfilled(model, result, requests, found, finder.requirements)
    is_seats, is_clash = ((table["cause"] == cause).to_numpy() for cause in ("seats", "clash"))
    clashes = _clashes(model, found, is_clash)
    shortages = _shortages(model, found, is_seats, finder.requirements)
    notes = [*_cause_notes(model, table, clashes, found, is_seats)]
    gain = int((filled[requests] >= 0).sum())
    if gain and not result.status.is_partial and model.settings.price_seat != "never":
        added, is_proven = _seats_to_add(model, result, filled, search)
        shortages = shortages.with_columns(seats=added)
        notes += _repair_note(model, int(added.sum()), gain, is_proven)
    is_listed = (pl.col("requests") > 0) | (pl.col("seats") > 0)
    shortages = shortages.filter(is_listed).sort(-pl.col("requests"), "course", "unit", "pool")
    tables = {"unfilled": table.sort("task", "slot", "rank", "course", nulls_last=True), "clashes": clashes}
    return LeftOut(Diagnosis(tables | {"shortages": shortages}, notes=tuple(notes)), filled)


def _joined(names: pl.Series, rows: Integers, separator: str) -> pl.Series:
    """For each row of units, their names in one text; null if it has none."""
    columns = [ids_at(names, column).alias(str(place)) for place, column in enumerate(rows.T)]
    each = pl.concat_list(pl.all()).list.drop_nulls().list.unique(maintain_order=True)
    return (
        pl.DataFrame(columns).select(pl.when(each.list.len() > 0).then(each.list.join(separator))).to_series()
    )


def _unfilled(
    model: FlowModel, result: FlowResult, requests: Integers, found: RequestObstacles, rules: Requirements
) -> pl.DataFrame:
    problem, names, courses = model.problem, model.phrases.unit_names, model.units["course"]
    unit_of = np.append(problem.option_unit, NONE)
    rank = np.append(np.zeros(problem.num_options) if model.option_rank is None else model.option_rank, 0)
    facts = pl.DataFrame(
        {
            "task": model.task_ids.gather(requests),
            "slot": model.task_slots.gather(requests),
            "course": ids_at(courses, unit_of[found.wish]),
            "rank": pl.Series(rank[found.wish]).cast(pl.Int64).replace(0, None),
            "full": _joined(model.unit_ids, found.full, "|"),
            "clashes_with": _joined(courses, found.clashing, "|"),
            "full_names": _joined(names, found.full, " and "),
            "clashing_names": _joined(names, found.clashing, " and "),
            "barred_name": ids_at(names, unit_of[found.barred]),
            "is_elsewhere": (
                (found.full != NONE)
                & (_course_at(model, found.full) != _course_at(model, unit_of[found.wish])[:, None])
            ).any(axis=1),
            "num_full": (found.full != NONE).sum(axis=1),
            "is_rejected": result.plan.option[requests] == REJECTED,
            **_bars(model, found.barred),
            **_broken_rules(model, rules, found.broken),
        }
    )
    cause, text = _cause_and_text(model)
    text = pl.when(text.str.contains(r"^\d")).then(f"{capitalised(model.words.unit)} " + text).otherwise(text)
    return facts.select(
        "task", "slot", "course", "rank", cause=cause, full="full", clashes_with="clashes_with", text=text
    )


def _course_at(model: FlowModel, units: np.ndarray) -> Integers:
    return np.append(model.units["course_index"].to_numpy().astype(np.int64), NONE)[units]


def _bars(model: FlowModel, barred: Integers) -> dict[str, pl.Series]:
    """Why each option is barred, and whether that is a busy time."""
    problem, why = model.problem, np.full(len(barred), NONE)
    by_rule = {type(rule): np.isin(barred, rule.barred) for rule in problem.side_rules}
    texts = {
        "is beyond max_worst": barred != NONE,
        "is ruled out by a pin": by_rule.get(Pins, False)
        | np.append(problem.pin[problem.option_task] != NONE, False)[barred],
        "is forbidden by a rule": np.append(problem.is_forbidden, False)[barred],
        "has a quota that makes them ineligible": by_rule.get(Ineligible, False),
        "meets at a busy time": by_rule.get(Busy, False),
    }
    for place, is_so in enumerate(texts.values()):
        why = np.where(is_so, place, why)
    return {"bar": ids_at(pl.Series(list(texts)), why), "is_busy": pl.Series(why == len(texts) - 1)}


def _broken_rules(model: FlowModel, rules: Requirements, broken: Integers) -> dict[str, pl.Series]:
    """Each broken requirement in words, and its cause."""
    distinct, which = np.unique(broken, return_inverse=True)
    named = [None if each == NONE else rules[each] for each in distinct.tolist()]
    causes = {FlowRule.POOL: "seats", Sizes: "seats", Credits: "credits"}
    columns = {
        "rule": [each and state(model, *each).text for each in named],
        "rule_cause": [each and causes.get(each[0], "rule") for each in named],
    }
    return {name: pl.Series(values, dtype=pl.String).gather(which) for name, values in columns.items()}


def _cause_and_text(model: FlowModel) -> tuple[pl.Expr, pl.Expr]:
    """The worst obstacle of each row is its cause."""
    has, course = (lambda name: pl.col(name).is_not_null()), pl.col("course")
    is_full = pl.format("{} {} full", "full_names", _is_or_are())
    also_full = pl.format(" Also, {}.", is_full).fill_null("")
    has_limit = model.goal.max_total is not None or model.goal.max_cost is not None
    last = (
        ("limit", "{} has room, but max_total or max_cost is in the way.")
        if has_limit
        else ("time_limit", "{} has room and fits. The search ended before it got there.")
    )
    cases: list[tuple[pl.Expr, str | pl.Expr, pl.Expr]] = [
        (~has("course"), "short_list", pl.lit(f"The list has no other {model.words.unit}.")),
        (
            has("bar"),
            pl.when("is_busy").then(pl.lit("busy")).otherwise(pl.lit("rule")),
            pl.format("{} {}.", "barred_name", "bar"),
        ),
        (
            has("clashes_with"),
            "clash",
            pl.format("{} clashes with {}.{}", course, "clashing_names", also_full),
        ),
        (
            has("rule"),
            pl.col("rule_cause"),
            pl.format("{} would break the rule that {}.{}", course, "rule", also_full),
        ),
        (
            pl.col("is_elsewhere"),
            "seats",
            pl.format("{} fits only with a change of section, and {}.", course, is_full),
        ),
        (has("full"), "seats", pl.format("{}.", is_full)),
        (pl.col("is_rejected"), "penalty", pl.format("{} has room, but the penalty is no worse.", course)),
        (pl.lit(True), last[0], pl.format(last[1], course)),
    ]
    causes = [
        pl.when(is_so).then(pl.lit(cause) if isinstance(cause, str) else cause) for is_so, cause, _ in cases
    ]
    return pl.coalesce(causes), pl.coalesce(pl.when(is_so).then(text) for is_so, _, text in cases)


def _is_or_are() -> pl.Expr:
    return pl.when(pl.col("num_full") > 1).then(pl.lit("are")).otherwise(pl.lit("is"))


def _clashes(model: FlowModel, found: RequestObstacles, is_clash: np.ndarray) -> pl.DataFrame:
    """Count the requests that each pair of courses costs, whichever of the two was left out."""
    request, place = np.nonzero((found.clashing != NONE) & is_clash[:, None])
    courses = model.units["course"]
    wished, other = (
        courses.gather(model.problem.option_unit[found.wish[request]]),
        courses.gather(found.clashing[request, place]),
    )
    pairs = pl.DataFrame({"request": request, "one": wished, "two": other}).unique()
    by_pair = pairs.group_by(course=pl.min_horizontal("one", "two"), other=pl.max_horizontal("one", "two"))
    return by_pair.len("requests").sort("requests", "course", "other", descending=[True, False, False])


def _shortages(
    model: FlowModel, found: RequestObstacles, is_seats: np.ndarray, rules: Requirements
) -> pl.DataFrame:
    """A row for each unit and then each pool, with the requests that lack room there."""
    problem, full = model.problem, found.full[is_seats]
    broken = found.broken[is_seats & (found.broken != NONE)]
    pools, sized = (rules.clause[broken[rules.of(sort)[broken]]] for sort in (FlowRule.POOL, Sizes))
    by_unit = np.bincount(np.append(full[full != NONE], sized), minlength=problem.num_units)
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


def _cause_notes(
    model: FlowModel,
    table: pl.DataFrame,
    clashes: pl.DataFrame,
    found: RequestObstacles,
    is_seats: np.ndarray,
) -> Iterator[str]:
    numbers, seats = dict(table["cause"].value_counts().iter_rows()), plural(model.words.seat)
    parts = [
        f"{numbers[cause]:,} {why.format(seats=seats)}" for cause, why in _CAUSES.items() if cause in numbers
    ]
    yield f"Left out: {listing(parts, most=len(parts))}. The table unfilled has each request."
    if clashes.height:
        pairs = [
            f"{one} with {'itself' if other == one else other} ({number:,})"
            for one, other, number in clashes.head(TOLD).iter_rows()
        ]
        yield f"The clashes that cost the most requests: {listing(pairs)}."
    request, place = np.nonzero((found.full != NONE) & is_seats[:, None])
    short = pl.DataFrame(
        {"request": request, "course": model.units["course"].gather(found.full[request, place])}
    )
    short = short.unique().group_by("course").len().sort("len", "course", descending=[True, False])
    if short.height:
        names = [f"{course} ({count(number, 'request')})" for course, number in short.iter_rows()]
        yield f"Short of {seats}: {listing(names, most=TOLD)}."


def _repair_note(model: FlowModel, seats: int, gain: int, is_proven: bool) -> Iterator[str]:
    if seats:
        verdict = "No fewer would do." if is_proven else "Fewer may do."
        yield (
            f"Adding {model.phrases.seats(seats)}, as in the table shortages, would fill "
            f"{count(gain, 'more request')}. {verdict}"
        )
