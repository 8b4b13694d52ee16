"""Rows of the table `repairs` for the requirements that a repaired plan misses."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from solvers.arrays import Integers, Mask
from solvers.diagnosis.elastic import ElasticRepair
from solvers.diagnosis.requirements import FlowRule, Requirements, Sort, least_placed
from solvers.flow.rules.barred import Busy, Ineligible, Pins
from solvers.flow.rules.base import LinearRule, join
from solvers.flow.rules.people import Apart, Quotas, Together
from solvers.flow.rules.timetable import Credits
from solvers.flow.rules.units import MaxOpen, Sizes
from tasks.kinds.flow.model import FlowModel
from tasks.kinds.flow.remedies import repair_row
from tasks.kinds.flow.statements import (
    alike_clauses,
    busy_times,
    describe_times,
    pinned_options,
    quota_of,
    rule_of,
    state,
    stated,
)
from tasks.records import ROW
from tasks.words import amount, count, listing

Row = dict[str, Any]


def change_rows(
    model: FlowModel, requirements: Requirements, repair: ElasticRepair, is_new: Mask | None = None
) -> Iterator[Row]:
    """Each change that the repair's plan needs, and by no more than it needs."""
    changes = _Changes(model, requirements.options_in(repair.columns), is_new)
    for requirement in np.flatnonzero(repair.missed).tolist():
        yield from changes.rows(*requirements[requirement], int(repair.missed[requirement]))


class _Changes:
    def __init__(self, model: FlowModel, used: Integers, is_new: Mask | None) -> None:
        self._model, self._problem, self._phrases = model, model.problem, model.phrases
        self._used, self._is_new = used, is_new

    def rows(self, sort: Sort, clause: int, missed: int) -> list[Row]:
        if sort == FlowRule.GROUP:
            return self._released(clause)
        if sort in (FlowRule.SEATS, FlowRule.POOL, FlowRule.MINIMUM, Sizes, MaxOpen):
            return [self._of_units(sort, clause, missed)]
        if sort in (FlowRule.PIN, FlowRule.FORBID, FlowRule.OPTION, Pins):
            return [self._of_option(sort, clause)]
        if sort is Quotas or sort is Ineligible:
            return [self._of_quota(sort, clause, missed)]
        return [self._of_people(sort, clause, missed)]

    def _rule(self, change: str, phrase: str, **columns: Any) -> Row:
        return repair_row(self._model, change, "rule", phrase) | columns

    def _pair(self, option: int) -> Row:
        task = int(self._problem.option_task[option])
        ids = {"task": self._model.task_ids[task], "slot": self._model.task_slots[task]}
        return ids | {"unit": self._phrases.course_of(option)}

    def _released(self, group: int) -> list[Row]:
        model, phrases = self._model, self._phrases
        return [
            repair_row(
                model, "release_from_group", "release", phrases.release(option), group=phrases.group(group)
            )
            | self._pair(option)
            for option in self._used[self._problem.option_group[self._used] == group][1:].tolist()
        ]

    def _of_units(self, sort: Sort, clause: int, missed: int) -> Row:
        model, phrases = self._model, self._phrases
        if sort == FlowRule.POOL:
            phrase = phrases.add_pool_seats(clause, missed)
            return repair_row(model, "raise_pool", "seat", phrase, missed, pool=phrases.pool(clause))
        if sort is MaxOpen:
            old, pool = int(rule_of(model, MaxOpen).most[clause]), phrases.pool(clause)
            phrase = f"raise the max_open of the pool {pool} from {old:,} to {old + missed:,}"
            return self._rule("raise_max_open", phrase, pool=pool, amount=missed)
        unit, (section, slot) = model.unit_ids[clause], model.units.select("section", "slot").row(clause)
        also = ", and likewise in its other slots" * bool(section and slot)
        if sort == FlowRule.SEATS:
            return repair_row(
                model, "raise_capacity", "seat", phrases.add_seats(clause, missed) + also, missed, unit=unit
            )
        if sort == FlowRule.MINIMUM:
            phrase = phrases.lower_minimum(clause, missed) + also
            return repair_row(model, "lower_minimum", "minimum", phrase, missed, unit=unit)
        old, scale = int(rule_of(model, Sizes).limit[clause]), stated(model, Sizes).scale
        span = f"from {amount(old / scale)} to {amount((old + missed) / scale)}"
        phrase = f"raise the size_limit of {phrases.unit(clause)} {span}{also}"
        row = repair_row(model, "raise_size_limit", "seat", phrase, -(-missed // scale), unit=unit)
        return row | {"amount": missed / scale}

    def _of_option(self, sort: Sort, clause: int) -> Row:
        model, phrases, problem = self._model, self._phrases, self._problem
        if sort == FlowRule.OPTION:
            pair = self._pair(clause)
            phrase = f"give {phrases.task(problem.option_task[clause])} the option of {pair['unit']}"
            is_new = self._is_new is not None and self._is_new[clause]
            return repair_row(model, "allow", "option", phrase if is_new else phrases.admit(clause), **pair)
        if sort == FlowRule.FORBID:
            pair = self._pair(clause) | {"slot": None, "setting": "forbid"}
            return self._rule(
                "drop_rule", f"drop the rule that forbids {pair['unit']} to {pair['task']}", **pair
            )
        option = int(pinned_options(model, clause)[0] if sort is Pins else problem.pin[clause])
        pair = self._pair(option) | {"setting": "pin"}
        phrase = f"drop the rule that pins {phrases.task(problem.option_task[option])} to {pair['unit']}"
        return self._rule("drop_rule", phrase, **pair)

    def _of_people(self, sort: Sort, clause: int, missed: int) -> Row:
        model, problem = self._model, self._problem
        if sort is Together or sort is Apart:
            label, people = stated(model, sort).clauses.row(clause)
            column, verb = (
                ("together", "split up") if sort is Together else ("apart", f"share {model.words.units}")
            )
            phrase = f"let {listing(people)} {verb} (drop the {column} label {label})"
            return self._rule("drop_label", phrase, group=label, setting=column)
        who = self._phrases.person(clause // 2 if sort is Credits else clause)
        if sort is Busy:
            own = self._used[problem.person_of(self._used) == clause]
            times = busy_times(model, who, problem.option_unit[own].astype(np.int64))
            rows = "|".join(map(str, times[ROW].unique().sort()))
            return self._rule("drop_busy", f"free {who} on {describe_times(times)}", task=who, group=rows)
        if sort is Credits:
            rule, scale = rule_of(model, Credits), stated(model, Credits).scale
            verb, column, old = (
                ("lower", "min_credits", rule.least) if clause % 2 else ("raise", "max_credits", rule.most)
            )
            was, new = (
                int(old[clause // 2]) / scale,
                (int(old[clause // 2]) + (-missed if clause % 2 else missed)) / scale,
            )
            phrase = f"{verb} the {column} of {who} from {amount(was)} to {amount(new)}"
            return self._rule("loosen_person", phrase, task=who, setting=column, amount=new)
        least = int(least_placed(problem)[clause])
        phrase = f"let {who} take {count(least - missed, model.words.unit)} in place of {least:,}"
        if least < problem.num_requests[clause]:
            phrase = f"lower the min_demand of {who} from {least:,} to {least - missed:,}"
        row = repair_row(model, "loosen_person", "rule", phrase, missed, task=who, setting="min_demand")
        return row | {"amount": least - missed}

    def _of_quota(self, sort: type[LinearRule], clause: int, missed: int) -> Row:
        (row, bound), new = quota_of(self._model, sort, clause), None
        is_minimum, is_share = bound.startswith("min"), bound.endswith("share")
        if sort is Quotas:
            number = row[bound] + (-missed if is_minimum else missed)
            new = strictest_percentage(self._model, clause, self._used) / 100 if is_share else number
            new = None if new == 0 or (is_share and new == 1) else new
        rule = state(self._model, sort, clause).text
        if new is None:
            phrase = f"drop the rule that {rule}"
        else:
            value = f"{amount(100 * new)}%" if is_share else amount(new)
            phrase = f"{'lower' if is_minimum else 'raise'} to {value} the rule that {rule}"
        return self._rule(
            "loosen_quota", phrase, group=str(row[ROW]), unit=row["unit"], setting=bound, amount=new
        )


def strictest_percentage(model: FlowModel, clause: int, used: Integers) -> int:
    """The strictest whole percentage that a plan with these options meets, wherever a quota holds."""
    rule, problem = rule_of(model, Quotas), model.problem
    is_own = alike_clauses(model)[Quotas][rule.scope_clause] == clause
    entry, scope = join(problem.option_unit[used], rule.scope_unit[is_own])
    has_trait = rule.has_trait[problem.person_of(used[entry]), rule.trait[clause]]
    place = rule.scope_clause[is_own][scope]
    counts = zip(np.bincount(place, has_trait).tolist(), np.bincount(place).tolist(), strict=True)
    shares = [Fraction(100 * int(some), everyone) for some, everyone in counts if everyone]
    return (
        math.floor(min(shares, default=100)) if rule.is_minimum[clause] else math.ceil(max(shares, default=0))
    )
