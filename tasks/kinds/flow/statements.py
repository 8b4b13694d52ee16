"""The requirements of a plan in the user's words: what each is called, and what it says."""

from typing import Any, NamedTuple, TypeVar

import numpy as np
import polars as pl

from solvers.arrays import Integers
from solvers.diagnosis.requirements import Alike, FlowRule, Sort, courses_of, least_placed
from solvers.flow.rules.barred import Busy, Ineligible, Pins
from solvers.flow.rules.base import LinearRule
from solvers.flow.rules.people import Apart, Quotas, Together
from solvers.flow.rules.timetable import Clashes, Credits
from solvers.flow.rules.units import MaxOpen, Sizes
from tasks.kinds.flow.model import FlowModel, StatedRule
from tasks.kinds.flow.overlaps import overlaps
from tasks.meetings import TIME_COLUMNS, describe_meetings, meetings_of_units
from tasks.records import ROW
from tasks.words import amount, count, listing, with_article

Rule = TypeVar("Rule", bound=LinearRule)

RULE_NAMES: dict[Sort, str] = {
    FlowRule.MINIMUM: "min_load",
    FlowRule.GROUP: "group",
    FlowRule.PIN: "pins",
    FlowRule.FORBID: "rules",
    Pins: "pins",
    Clashes: "clash",
    Busy: "busy",
    Credits: "credits",
    Together: "together",
    Apart: "apart",
    Quotas: "quota",
    Ineligible: "ineligible",
    Sizes: "size_limit",
    MaxOpen: "max_open",
}
"""The sorts of requirement that are rules, each with its `cause` in the table `blocking`."""


class Statement(NamedTuple):
    """One requirement."""

    text: str  # a clause, such as "Ada and Bo are kept apart"
    key: str = ""  # what tells it from the others of its sort
    unit: str | None = None  # as in `loads`


def rule_of(model: FlowModel, sort: type[Rule]) -> Rule:
    return next(rule for rule in model.problem.side_rules if isinstance(rule, sort))


def stated(model: FlowModel, sort: type[LinearRule]) -> StatedRule:
    found = model.stated_as(sort)
    assert found is not None, "a requirement comes from a rule that is in force"
    return found


def alike_clauses(model: FlowModel) -> Alike:
    """The clauses that count as one: a quota at each unit, a section in each slot, a course's pins."""
    alike: dict[Sort, Integers] = {}

    def first_of(frame: pl.DataFrame) -> Integers:
        first = pl.col("index").min().over(frame.columns).cast(pl.Int64)
        return frame.with_row_index().select(first).to_series().to_numpy()

    if quotas := model.stated_as(Quotas):
        alike[Quotas] = first_of(quotas.clauses.select("quota", "bound"))
    if model.is_divided:
        own_slot = pl.when(pl.col("section").is_null()).then("slot")
        units = first_of(model.units.select("course", "section", own_slot))
        alike |= dict.fromkeys((FlowRule.SEATS, FlowRule.MINIMUM, Sizes), units)
    for pins in (rule for rule in model.problem.side_rules if isinstance(rule, Pins)):
        option = pins.wanted[np.unique(pins.wanted_clause, return_index=True)[1]]
        course = courses_of(model.problem)[model.problem.option_unit[option]]
        alike[Pins] = first_of(pl.DataFrame({"person": model.problem.person_of(option), "course": course}))
    return alike


def state(model: FlowModel, sort: Sort, clause: int, units: Integers | None = None) -> Statement:
    """Put a requirement in words. Of a person's busy times, it gives those at which any of `units` meets."""
    if isinstance(sort, FlowRule):
        return _of_flow(model, sort, clause)
    if sort in (Quotas, Ineligible):
        return _of_quota(model, sort, clause)
    if sort in (Sizes, MaxOpen):
        return _of_limit(model, sort, clause)
    if sort in (Together, Apart):
        label, people = stated(model, sort).clauses.row(clause)
        text = "the team {} stays together" if sort is Together else "{} are kept apart"
        return Statement(text.format(listing(people)), label)
    if sort is Pins:
        return _of_pin(model, pinned_options(model, clause))
    if sort is Credits:
        rule, who = rule_of(model, Credits), model.phrases.person(clause // 2)
        bound, value = ("least", rule.least) if clause % 2 else ("most", rule.most)
        credits = amount(value[clause // 2] / stated(model, Credits).scale)
        return Statement(f"{who} has at {bound} {credits} credit{'s' * (credits != '1')}", f"{who}, {bound}")
    if sort is Busy:
        who = model.phrases.person(clause)
        return Statement(f"{who} is busy {describe_times(busy_times(model, who, units))}", who)
    return Statement("nobody has two meetings at once")


def _of_flow(model: FlowModel, sort: FlowRule, clause: int) -> Statement:
    problem, phrases, words = model.problem, model.phrases, model.words
    if sort == FlowRule.DEMAND:
        who, number = phrases.person(clause), int(least_placed(problem)[clause])
        needs = with_article(words.unit) if number == 1 else count(number, words.unit)
        return Statement(f"{who} needs {needs}", who)
    if sort == FlowRule.POOL:
        pool = phrases.pool(clause)
        return Statement(f"the pool {pool} has {phrases.seats(problem.pool_capacity[clause])}", pool)
    if sort == FlowRule.PIN:
        return _of_pin(model, problem.pin[[clause]].astype(np.int64))
    if sort == FlowRule.FORBID:
        who, course = phrases.person(problem.person_of(np.array([clause]))[0]), phrases.course_of(clause)
        is_own = (problem.person[problem.option_task] == problem.person[problem.option_task[clause]]) & (
            courses_of(problem)[problem.option_unit] == courses_of(problem)[problem.option_unit[clause]]
        )
        barred = np.unique(problem.option_unit[is_own & problem.is_forbidden])
        what = (
            course if problem.is_forbidden[is_own].all() else listing([phrases.unit(unit) for unit in barred])
        )
        return Statement(f"a rule forbids {what} to {who}", f"{who}, {course}")
    unit = int(problem.option_unit[problem.option_group == clause][0]) if sort == FlowRule.GROUP else clause
    name, label = phrases.unit(unit), model.unit_ids[unit]
    if sort == FlowRule.GROUP:
        return Statement(
            f"the group {phrases.group(clause)} takes one at {name}", phrases.group(clause) or "", unit=label
        )
    if sort == FlowRule.SEATS:
        return Statement(f"{name} has {phrases.seats(problem.max_capacity[unit])}", label, unit=label)
    least = f"at least {count(int(problem.min_load[unit]), words.task)}"
    least += " or closes" if problem.can_close[unit] else ""
    return Statement(f"{name} has {least} (min_load)", label, unit=label)


def pinned_options(model: FlowModel, clause: int) -> Integers:
    pins = rule_of(model, Pins)
    return pins.wanted[pins.wanted_clause == clause]


def _of_pin(model: FlowModel, options: Integers) -> Statement:
    phrases = model.phrases
    who, course = phrases.person(model.problem.person_of(options)[0]), phrases.course_of(options[0])
    where = phrases.unit_of(options[0]) if len(options) == 1 else course
    if model.asked is None or (who, course) != (
        phrases.person(model.problem.person_of(model.asked)[0]),
        phrases.course_of(model.asked[0]),
    ):
        return Statement(f"{who} is pinned to {where}", f"{who}, {course}")
    asked = listing([phrases.unit_of(option) for option in model.asked], joint="or")
    pinned = "" if np.array_equal(options, model.asked) else f"is pinned to {where} and "
    return Statement(f"{who} {pinned}gets {asked}", f"{who}, {course}")


def _of_limit(model: FlowModel, sort: type[LinearRule], clause: int) -> Statement:
    if sort is MaxOpen:
        pool, most = model.phrases.pool(clause), int(rule_of(model, MaxOpen).most[clause])
        return Statement(f"the pool {pool} uses at most {count(most, model.words.unit)} (max_open)", pool)
    limit, label = rule_of(model, Sizes).limit[clause] / stated(model, Sizes).scale, model.unit_ids[clause]
    text = f"the sizes on {model.phrases.unit(clause)} add up to at most {amount(limit)} (size_limit)"
    return Statement(text, label, unit=label)


def quota_of(model: FlowModel, sort: type[LinearRule], clause: int) -> tuple[dict[str, Any], str]:
    """A quota's row of its table, and the column of the bound."""
    clauses = stated(model, sort).clauses
    if sort is Quotas:
        return model.tables["quotas"].row(clauses["quota"][clause], named=True), clauses["bound"][clause]
    row = clauses.row(clause, named=True)
    return row, "max" if row["max"] == 0 else "max_share"


def _of_quota(model: FlowModel, sort: type[LinearRule], clause: int) -> Statement:
    (row, bound), words = quota_of(model, sort, clause), model.words
    where = row["unit"] or f"each {'section' if model.has_sections else words.unit}"
    where += f" section {row['section']}" if row.get("section") else ""
    share = f"{amount(100 * row[bound])}% of its {words.tasks}"
    number = share if bound.endswith("share") else count(int(row[bound]), words.task)
    number = (
        f"at {'least' if bound.startswith('min') else 'most'} {number}" if row[bound] else f"no {words.task}"
    )
    text = f"{where} has {number} with {row['column']} {row['value']} (the quota in row {row[ROW]})"
    return Statement(text, f"row {row[ROW]}")


def busy_times(model: FlowModel, person: str, units: Integers | None = None) -> pl.DataFrame:
    """A person's rows of the table `busy`; with `units`, only the user's rows that overlap one of them."""
    own = model.tables["busy"].filter(student=person)
    if units is None or own.is_empty():
        return own
    meetings = meetings_of_units(model.tables["meetings"], model.units[np.unique(units)])
    met = overlaps(own.select(TIME_COLUMNS).with_row_index(), meetings)["first"]
    return own.filter(pl.col(ROW).is_in(own[ROW].gather(met).implode())) if len(met) else own


def describe_times(times: pl.DataFrame) -> str:
    return str(describe_meetings(times.with_columns(index=0), 1).item())
