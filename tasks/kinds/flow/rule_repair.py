"""The cheapest repair where side rules are in force, and the options that it may add."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import polars as pl

from solvers.arrays import Indices, Mask
from solvers.diagnosis.elastic import (
    ChangeCosts,
    ElasticRepair,
    cheapest_of,
    find_elastic_repair,
    loosen_least,
)
from solvers.diagnosis.inputs import RepairCosts, part_of
from solvers.diagnosis.requirements import FlowRule, Requirements, requirements_of
from solvers.flow.measures import loads_of
from solvers.flow.problem import NONE
from solvers.flow.result import BLOCKED
from solvers.flow.rules.barred import Busy, Ineligible, Pins
from solvers.flow.rules.people import Apart, Quotas, Together
from solvers.flow.rules.timetable import Clashes, Credits
from solvers.flow.rules.units import MaxOpen, Sizes
from solvers.search import Search
from tasks.kinds import get_kind
from tasks.kinds.flow.loosening import change_rows, strictest_percentage
from tasks.kinds.flow.model import FlowModel, least_new
from tasks.kinds.flow.placed import options_of, placed_in_plan, plan_of
from tasks.kinds.flow.remedies import FoundRepair, limit_rows, repairs_table
from tasks.kinds.flow.statements import alike_clauses, rule_of

MOST_NEW_OPTIONS = 20_000
"""Each is built into the model, with all of its sections. Beyond so many, only the likeliest are tried."""


@dataclass(frozen=True, eq=False)
class _Scope:
    """A model to repair, and plans of it to start from."""

    model: FlowModel
    plans: list[Indices]
    is_new: Mask | None = None  # the options that nobody asked for


class _Attempt(NamedTuple):
    scope: _Scope
    requirements: Requirements
    repair: ElasticRepair
    max_worst: int | None = None  # the new limit, if it is raised


def repair_under_rules(
    model: FlowModel, plans: list[Indices], costs: RepairCosts, below: int | None, search: Search
) -> FoundRepair:
    """Find the cheapest repair that costs less than `below`. The first of `plans` is the run's own."""
    search.on_progress("Looking for the cheapest repair", None)
    finder = _RuleRepairSearch(costs, below)
    finder.try_scope(_Scope(model, plans), 0, part_of(search, 1 / 2))
    if costs.option is not None and finder.could_gain(costs.option) and _can_allow(model):
        new, is_all = _new_options(model, plans[0])
        if new.height and not search.is_over:
            finder.try_scope(_with_options(model, plans, new), costs.option, part_of(search, 2 / 3))
        finder.is_proven &= is_all and not (new.height and search.is_over)
    if finder.best is None:
        return FoundRepair(None, None, finder.is_proven)
    scope, requirements, _, max_worst = finder.best
    repair = _loosened_least(
        finder.best, change_costs(scope.model, requirements, costs), part_of(search, 1 / 3)
    )
    rows = [*limit_rows(model, max_worst), *change_rows(scope.model, requirements, repair, scope.is_new)]
    return FoundRepair(repairs_table(rows), finder.below, finder.is_proven)


class _RuleRepairSearch:
    """Keeps the cheapest repair of several attempts. `below` is what it costs."""

    def __init__(self, costs: RepairCosts, below: int | None) -> None:
        self._costs, self.below, self.is_proven = costs, below, True
        self.best: _Attempt | None = None

    def could_gain(self, least: int) -> bool:
        return self.below is None or least < self.below

    def try_scope(self, scope: _Scope, least: int, search: Search) -> None:
        """Try with `max_worst` as it is, then raised. What only this scope allows costs `least` or more."""
        problem, limit = scope.model.problem, self._costs.limit
        values = np.append(problem.dissatisfaction, problem.penalty)
        levels = values[:0] if problem.max_worst is None else np.unique(values[values > problem.max_worst])
        if found := self._attempt(scope, None, self.below, part_of(search, 1 / 2 if len(levels) else 1)):
            self.best, self.below = found, found.repair.cost
        if limit is None or not len(levels) or not self.could_gain(least + limit):
            return
        below = None if self.below is None else self.below - limit
        if found := self._attempt(scope, int(levels[-1]), below, part_of(search, 1 / 2)):
            self.best, self.below = (
                self._least_level(found, levels.tolist(), search),
                found.repair.cost + limit,
            )

    def _least_level(self, best: _Attempt, levels: list[int], search: Search) -> _Attempt:
        """Bisect for the least limit at which the repair costs no more."""
        low, high, scope = 0, len(levels) - 1, best.scope
        while low < high and not search.is_over:
            middle = (low + high) // 2
            if found := self._attempt(scope, levels[middle], best.repair.cost + 1, part_of(search, 1 / 2)):
                best, high = found, middle
            else:
                low = middle + 1
        return best

    def _attempt(
        self, scope: _Scope, max_worst: int | None, below: int | None, search: Search
    ) -> _Attempt | None:
        problem = (
            scope.model.problem if max_worst is None else replace(scope.model.problem, max_worst=max_worst)
        )
        requirements = requirements_of(problem, alike_clauses(scope.model), scope.is_new)
        costs = change_costs(scope.model, requirements, self._costs)
        repair, is_proven = find_elastic_repair(requirements, costs, scope.plans, below, search)
        self.is_proven &= is_proven
        return repair and _Attempt(scope, requirements, repair, max_worst)


def _loosened_least(best: _Attempt, costs: ChangeCosts, search: Search) -> ElasticRepair:
    """Make the repair loosen its rules by little. A share is no sum to minimise, so each is bisected."""
    scope, requirements, repair, _ = best
    problem, quotas = requirements.problem, np.flatnonzero(requirements.of(Quotas) & (repair.missed > 0))
    if not len(quotas):
        return loosen_least(requirements, costs, repair, search)
    rule, alike = rule_of(scope.model, Quotas), alike_clauses(scope.model)
    shares = quotas[rule.out_of[requirements.clause[quotas]] > 0]
    can_loosen = costs.can_loosen.copy()
    can_loosen[shares] = False
    repair = loosen_least(requirements, costs._replace(can_loosen=can_loosen), repair, search)
    for share in shares.tolist():
        clause = int(requirements.clause[share])
        is_own, fails = alike[Quotas] == clause, 100 * int(rule.amount[clause]) / int(rule.out_of[clause])
        holds = strictest_percentage(scope.model, clause, requirements.options_in(repair.columns))
        while abs(fails - holds) > 1 and repair.missed[share] and not search.is_over:
            middle = round((holds + fails) / 2)
            tried = replace(
                rule, amount=np.where(is_own, middle, rule.amount), out_of=np.where(is_own, 100, rule.out_of)
            )
            rules = tuple(tried if isinstance(each, Quotas) else each for each in problem.side_rules)
            rows = requirements_of(replace(problem, side_rules=rules), alike, scope.is_new).rows
            granted = np.append(repair.missed * (np.arange(len(requirements)) != share), 0)[rows.owner]
            rows = rows.raised(granted).fixing(np.ones(len(requirements), np.bool_))
            found, _ = rows.solve(part_of(search, 1 / 2), repair.columns, is_brief=True)
            if found is None:
                fails = middle
            else:
                holds, repair = (
                    middle,
                    cheapest_of(requirements.rows, costs, [requirements.completed(found)], None) or repair,
                )
    return repair


def change_costs(model: FlowModel, requirements: Requirements, costs: RepairCosts) -> ChangeCosts:
    """What it costs to miss each requirement. Meeting times always hold."""
    cost, step = np.full(len(requirements), NONE), np.zeros(len(requirements), np.int64)
    loosened, sizes = (Quotas, Credits, MaxOpen), model.stated_as(Sizes)
    dropped = (FlowRule.PIN, FlowRule.FORBID, Pins, Busy, Ineligible, Together, Apart)
    for is_so, each, size in (
        (requirements.of(FlowRule.SEATS, FlowRule.POOL), costs.seat, 1),
        (requirements.of(Sizes), costs.seat, sizes.scale if sizes else 1),
        (requirements.of(FlowRule.MINIMUM), costs.minimum, 1),
        (requirements.of(FlowRule.GROUP), costs.release, 1),
        (requirements.of(FlowRule.OPTION), costs.option if _can_allow(model) else None, 0),
        (requirements.of(*dropped, *loosened), costs.rule, 0),
        (_lowerable_demands(model, requirements), costs.rule, 1),
    ):
        cost[is_so], step[is_so] = NONE if each is None else each, size
    if not model.may_reopen:
        seatless = np.flatnonzero(model.problem.max_capacity == 0)
        cost[requirements.of(FlowRule.SEATS) & np.isin(requirements.clause, seatless)] = NONE
    return ChangeCosts(cost, step, requirements.of(*loosened))


def _lowerable_demands(model: FlowModel, requirements: Requirements) -> Mask:
    """Demands are lowered only where `min_demand` is in use, or seats may not be all that they lack."""
    problem, is_demand = model.problem, requirements.of(FlowRule.DEMAND)
    if problem.min_placed is None and not (model.stated_as(Clashes) or model.stated_as(Credits)):
        return np.zeros_like(is_demand)
    with_penalty = problem.person[problem.is_request & (problem.penalty != NONE)]
    return is_demand & ~np.isin(requirements.clause, with_penalty)


def _can_allow(model: FlowModel) -> bool:
    return model.problem.max_worst is None or least_new(model) <= model.problem.max_worst


def _new_options(model: FlowModel, option: Indices) -> tuple[pl.DataFrame, bool]:
    """The task, slot and course of the options to try, and whether these are all that could be made."""
    problem, offered = model.problem, _offered(model)
    needs = pl.DataFrame({"task": model.task_ids, "slot": model.task_slots, "is_blocked": option == BLOCKED})
    needs = needs.group_by("task", "slot", maintain_order=True).agg(pl.col("is_blocked").any())
    if model.settings.unranked is not None:
        return offered.clear(), True
    is_all = not 0 < needs["slot"].null_count() < needs.height  # who chose nothing is tried in one slot only
    needs = needs.with_columns(
        pl.col("slot").fill_null(offered["slot"].min()) if needs["slot"].count() else "slot"
    )
    listed = pl.DataFrame(
        {"task": problem.option_task, "course": model.units["course"].gather(problem.option_unit)}
    )
    listed = listed.select(
        "course", slot=model.task_slots.gather(listed["task"]), task=model.task_ids.gather(listed["task"])
    )
    sizes = needs.join(offered.group_by("slot").len(), "slot", nulls_equal=True)["len"].cast(pl.Int64).sum()
    if sizes - listed.n_unique() > MOST_NEW_OPTIONS:
        needs, is_all = needs.filter("is_blocked").head(MOST_NEW_OPTIONS), False
        free = model.units.select("course", free=pl.Series(problem.max_capacity - loads_of(problem, option)))
        offered = offered.join(free.group_by("course").sum(), "course").sort(
            -pl.col("free"), "course", "slot"
        )
        offered = offered.filter(
            pl.int_range(pl.len()).over("slot") < MOST_NEW_OPTIONS // max(needs.height, 1)
        )
    new = needs.join(offered, "slot", nulls_equal=True).join(
        listed, ["task", "slot", "course"], "anti", nulls_equal=True
    )
    forbids = model.tables["rules"].filter(pl.col("section").is_null(), rule="forbid")
    new = new.join(forbids.select("task", course="unit"), ["task", "course"], "anti")
    return new.select("task", "slot", "course").sort("task", "slot", "course"), is_all


def _offered(model: FlowModel) -> pl.DataFrame:
    """The courses that run in each slot: those chosen or held in it, and those that are tied to no slot."""
    units = model.units.select("course", "slot").unique()
    if not model.task_slots.count():
        return units
    chosen = model.tables["choices"].select("course", "slot").drop_nulls()
    parts = [units.drop_nulls(), chosen]
    if model.settings.capacity_per != "slot":
        untied = units.filter(pl.col("slot").is_null()).join(chosen, "course", "anti")
        parts.append(untied.select("course").join(chosen.select("slot").unique(), how="cross"))
    return pl.concat(parts).unique()


def _with_options(model: FlowModel, plans: list[Indices], new: pl.DataFrame) -> _Scope:
    """Build the model of the input with these options added, so that every rule has its say on them."""
    assert model.validated is not None
    kind = get_kind(str(model.validated.kind))
    tables = kind.repairs["allow"](model.validated, new.rename({"course": "unit"}))
    larger: FlowModel = kind.build(replace(model.validated, tables={**model.tables, **tables}), None)
    problem = replace(larger.problem, can_close=_closable_in(larger, model))
    larger = replace(larger, problem=problem, may_reopen=model.may_reopen)
    return _Scope(
        larger, [plan_of(larger, placed_in_plan(model, plan)) for plan in plans], options_of(larger, new)
    )


def _closable_in(larger: FlowModel, model: FlowModel) -> Mask:
    """A repair may have let every unit close, which the tables do not say yet."""
    return larger.problem.can_close | model.problem.can_close.all()
