"""From the validated tables to a problem's side rules. A function states one rule, if it is in force."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from solvers.arrays import MAX_TOTAL, Integers
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.rules.barred import Busy
from solvers.flow.rules.base import join
from solvers.flow.rules.people import Apart, Together
from solvers.flow.rules.timetable import Clashes, Credits, Enrolment
from solvers.flow.rules.units import MaxOpen, Sizes
from tasks.kinds.flow.lists import TaskLists
from tasks.kinds.flow.model import StatedRule
from tasks.kinds.flow.overlaps import clash_cliques, overlaps
from tasks.kinds.flow.quotas import quota_rules
from tasks.meetings import TIME_COLUMNS, meetings_of_units
from tasks.positions import positions
from tasks.records import Validated
from tasks.scaling import common_scale, scaled
from tasks.words import count


@dataclass(frozen=True, eq=False)
class RuleInput:
    """A problem that has no side rules yet, and the rows that its indices stand for."""

    validated: Validated
    problem: FlowProblem
    lists: TaskLists
    units: pl.DataFrame
    people: pl.DataFrame  # the id is in `task`
    pools: pl.DataFrame


def stated_rules(given: RuleInput) -> Iterator[StatedRule]:
    """Every side rule that the tables state, but the pins."""
    yield from filter(None, (state(given) for state in _RULES[str(given.validated.kind)]))
    yield from quota_rules(given.validated, given.problem, given.units, given.people)


def _integers(column: pl.Series) -> Integers:
    return column.cast(pl.Int64).to_numpy(writable=True)


def _limits(column: pl.Series, scale: int) -> Integers:
    """Scaled, with NONE for a blank or for one that no plan could reach."""
    column = column.cast(pl.Float64)
    is_free = (column * scale >= MAX_TOTAL // 10).fill_null(True)
    return np.where(is_free, NONE, scaled(column.set(is_free, 0.0), scale))


def _enrolment(given: RuleInput) -> StatedRule | None:
    units = given.units
    if units["course_index"].is_unique().all():
        return None
    rule = Enrolment(*map(_integers, units["course_index", "config_index", "part_index", "parent_index"]))
    sections = units["section"].count()
    return StatedRule(rule, given.people.select("task"), count(sections, "section") if sections else None)


def _clashes(given: RuleInput) -> StatedRule | None:
    if given.validated.tables["meetings"].is_empty():
        return None
    meetings = meetings_of_units(given.validated.tables["meetings"], given.units)
    clique, unit = clash_cliques(meetings, given.units.height)
    return StatedRule(Clashes(clique, unit), given.people.select("task"), "no clashes") if len(unit) else None


def _busy(given: RuleInput) -> StatedRule | None:
    tables, problem = given.validated.tables, given.problem
    if tables["busy"].is_empty() or tables["meetings"].is_empty():
        return None
    times = tables["busy"].select(TIME_COLUMNS).unique().with_row_index()
    busy = tables["busy"].join(times, TIME_COLUMNS, nulls_equal=True)
    met = overlaps(times, meetings_of_units(tables["meetings"], given.units))
    person = problem.person[problem.option_task]
    option, row = join(person, positions(busy["student"], given.people["task"]))
    pair = _integers(busy["index"])[row] * problem.num_units + problem.option_unit[option]
    option = np.unique(option[np.isin(pair, _integers(met["first"] * problem.num_units + met["second"]))])
    summary = f"the busy times of {count(busy['student'].n_unique(), given.validated.words.task)}"
    return StatedRule(Busy(option, person[option].astype(np.int64)), given.people.select("task"), summary)


def _credits(given: RuleInput) -> StatedRule | None:
    least, most, credits = *given.people["min_credits", "max_credits"], given.units["credits"]
    if not (least.count() or most.count()):
        return None
    scale = common_scale(credits, least, most)
    rule = Credits(
        scaled(credits.fill_null(0), scale), scaled(least.fill_null(0), scale), _limits(most, scale)
    )
    bounds = pl.DataFrame({"column": ["max_credits", "min_credits"]})
    clauses = given.people.select("task").join(bounds, how="cross", maintain_order="left_right")
    return StatedRule(rule, clauses, "limits on credits", scale)


def _members(people: pl.DataFrame, column: str) -> tuple[Integers, Integers, pl.DataFrame]:
    """The labels that two or more people share: each pair of label and person, and each label's people."""
    members = people.select("task", label=column).with_row_index("person").explode("label")
    members = members.drop_nulls("label").unique().filter(pl.len().over("label") > 1).sort("label", "person")
    labels = members.group_by("label", maintain_order=True).agg(tasks=pl.col("task").sort())
    return _integers(members["label"].rle_id()), _integers(members["person"]), labels


def _together(given: RuleInput) -> StatedRule | None:
    if not given.people["together"].count():
        return None
    label, person, labels = _members(given.people, "together")
    by_slot = given.problem.task_slot is not None and not given.units["section"].count()
    return (
        StatedRule(Together(label, person, by_slot), labels, f"{count(labels.height, 'team')} kept together")
        if len(label)
        else None
    )


def _apart(given: RuleInput) -> StatedRule | None:
    if not given.people["apart"].count():
        return None
    label, person, labels = _members(given.people, "apart")
    return (
        StatedRule(Apart(label, person), labels, f"{count(labels.height, 'group')} kept apart")
        if len(label)
        else None
    )


def _max_open(given: RuleInput) -> StatedRule | None:
    most = given.pools["max_open"]
    if not most.count():
        return None
    return StatedRule(
        MaxOpen(_limits(most, 1)), given.pools.select("pool"), f"max_open in {count(most.count(), 'pool')}"
    )


def _sizes(given: RuleInput) -> StatedRule | None:
    limit = given.units["size_limit"]
    if not limit.count():
        return None
    size = given.people["size"].gather(given.lists.for_each_option(given.lists.owner))
    size = (size if given.lists.option_size is None else given.lists.option_size.fill_null(size)).fill_null(1)
    scale = common_scale(size, limit)
    return StatedRule(
        Sizes(scaled(size, scale), _limits(limit, scale)), given.units.select("unit"), "size_limit", scale
    )


_SHARED = (_together, _apart, _max_open, _sizes)
_RULES: dict[str, tuple[Callable[[RuleInput], StatedRule | None], ...]] = {
    "tasks": _SHARED,
    "students": (_enrolment, _clashes, _busy, _credits, *_SHARED),
}
