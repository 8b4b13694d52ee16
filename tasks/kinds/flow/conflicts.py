"""Conflicts as rows of the table `blocking`, each with a sentence."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import polars as pl

from solvers.arrays import Indices, expand_ranges
from solvers.diagnosis.conflicts import Conflict, find_conflicts, find_own_conflict
from solvers.diagnosis.requirements import FlowRule, Requirements, Sort, least_placed, requirements_of
from solvers.flow.rules.people import Quotas, Together
from solvers.flow.rules.timetable import Clashes
from solvers.flow.rules.units import Sizes
from solvers.search import Search
from tasks.kinds.flow.model import FlowModel
from tasks.kinds.flow.statements import RULE_NAMES, Statement, alike_clauses, quota_of, rule_of, state, stated
from tasks.words import amount, capitalised, count, listing, with_article

STATED = 3
"""How many requirements of one sort a sentence states."""

_COLUMNS = {"block": pl.Int64, **dict.fromkeys(("role", "id", "unit", "cause", "text"), pl.String)}


def tabulate_conflicts(
    model: FlowModel, plans: list[Indices], is_infeasible: bool, search: Search
) -> pl.DataFrame:
    """Find conflicts, and give a row for each person, rule, unit and pool in each."""
    search.on_progress("Finding the rules that cannot hold together", None)
    requirements, rows = requirements_of(model.problem, alike_clauses(model)), []
    found = [
        _Wording(model, requirements, each)
        for each in find_conflicts(requirements, plans, is_infeasible, search)
    ]
    for block, conflict in enumerate(sorted(found, key=lambda each: (-len(each.people), each.people)), 1):
        cause, text = conflict.cause(), conflict.text()
        rows += [(block, *member, cause, text) for member in conflict.members()]
    return pl.DataFrame(rows, _COLUMNS, orient="row")


def tell_own_conflict(model: FlowModel, plans: list[Indices], person: int, search: Search) -> list[str]:
    """The sentence of a conflict that starts from one person's demands, if there is one."""
    requirements = requirements_of(model.problem, alike_clauses(model))
    found = find_own_conflict(requirements, plans, person, search)
    return [_Wording(model, requirements, each).text() for each in found]


class _Wording:
    """One conflict. `people` are those who need something in it."""

    def __init__(self, model: FlowModel, requirements: Requirements, conflict: Conflict) -> None:
        self._model, self._is_minimal, problem = model, conflict.is_minimal, model.problem
        self._clauses: dict[Sort, list[int]] = defaultdict(list)
        for sort, clause in (requirements[member] for member in conflict.members):
            self._clauses[sort].append(clause)
        self._needy = np.array(self._clauses.pop(FlowRule.DEMAND, []), np.int64)
        self.people = sorted(map(model.phrases.person, self._needy))
        self._named = requirements.people_named(conflict.members)
        is_theirs = np.isin(problem.person_of(conflict.options), self._needy) | (not self.people)
        self._options = conflict.options[is_theirs]
        self._units = np.unique(problem.option_unit[self._options]).astype(np.int64)
        self._said = {
            sort: sorted(state(model, sort, clause, self._units) for clause in clauses)
            for sort, clauses in self._clauses.items()
        }
        self._rules = [sort for sort in RULE_NAMES if sort in self._said]

    def cause(self) -> str:
        names = {RULE_NAMES[sort] for sort in self._rules}
        if len(names) > 1:
            return "several_rules"
        return names.pop() if names else "pool" if FlowRule.POOL in self._said else "capacity"

    def members(self) -> Iterator[tuple[str, str, str | None]]:
        """The role, id and unit of each."""
        said = [each for statements in self._said.values() for each in statements]
        yield from (("task", person, None) for person in sorted(map(self._model.phrases.person, self._named)))
        for sort in self._rules:
            yield from (
                ("rule", f"{RULE_NAMES[sort]} {each.key}".strip(), each.unit) for each in self._said[sort]
            )
        units = {*self._model.unit_ids.gather(self._units), *(each.unit for each in said if each.unit)}
        yield from (("unit", unit, None) for unit in sorted(units))
        yield from (("pool", each.key, None) for each in self._said.get(FlowRule.POOL, []))

    def text(self) -> str:
        sentences = [
            self._lone_team() or self._lone_clash() or self._in_general(),
            *self._traits(),
            *self._sizes(),
        ]
        if self._is_over_limit():
            sentences.append(f"Options beyond the limit do not count: {self._model.phrases.own_limit}.")
        if not self._is_minimal:
            sentences.append("Time ran out before each of these rules was shown to be part of the cause.")
        return " ".join(sentences)

    def _lone_team(self) -> str | None:
        """A team whose people need one unit each, with nothing but seats in its way."""
        problem, teams = self._model.problem, self._said.get(Together, [])
        if len(teams) != 1 or set(self._said) - {Together, FlowRule.SEATS} or self._model.is_divided:
            return None
        rule = rule_of(self._model, Together)
        people = rule.person[rule.label == self._clauses[Together][0]]
        if (problem.num_requests[people] > 1).any() or len(self._named) > len(people):
            return None
        team, seats = (
            f"The team {listing(sorted(map(self._model.phrases.person, people)))}",
            problem.max_capacity[self._clauses[FlowRule.SEATS]],
        )
        if not len(seats):
            return f"{team} has no choice in common."
        needs = self._model.phrases.seats(len(people))
        return f"{team} needs {needs} together, and its choices have at most {seats.max():,}."

    def _lone_clash(self) -> str | None:
        if list(self._said) != [Clashes] or len(self.people) != 1:
            return None
        units = self._model.units[self._units]
        courses = units["course"].unique().sort().to_list()
        if units.height == len(courses):
            courses = sorted(map(self._model.phrases.with_times, self._units))
        return f"{self._needs()[0]}, and every way to take that from {listing(courses)} has a clash."

    def _in_general(self) -> str:
        parts = self._needs()
        for sort in (*self._rules, FlowRule.POOL):
            alike = self._like_minimums() if sort == FlowRule.MINIMUM else None
            parts += alike or _some_of(self._said.get(sort, []), RULE_NAMES.get(sort, "pool"))
        parts += self._seats()
        if len(parts) == 1:
            return f"This cannot hold: {parts[0]}."
        return f"These cannot all hold: {'; '.join(parts[:-1])}; and {parts[-1]}.{self._choices()}"

    def _needs(self) -> list[str]:
        if len(self.people) < 2:
            return [state(self._model, FlowRule.DEMAND, person).text for person in self._needy.tolist()]
        words, needed = self._model.words, least_placed(self._model.problem)[self._needy]
        who = listing(self.people, most=4)
        who = f"{count(len(self.people), words.task)} ({who})" if len(self.people) > STATED else who
        if (needed != needed[0]).any():
            return [f"{who} need {count(int(needed.sum()), words.unit)} in all"]
        return [
            f"{who} need {with_article(words.unit) if needed[0] == 1 else count(needed[0], words.unit)} each"
        ]

    def _like_minimums(self) -> list[str]:
        """Several units' minimums in one statement, if they are all the same."""
        problem, words, units = self._model.problem, self._model.words, self._clauses[FlowRule.MINIMUM]
        if len(units) < 2 or len({(problem.min_load[unit], problem.can_close[unit]) for unit in units}) > 1:
            return []
        least = count(int(problem.min_load[units[0]]), words.task)
        least += " or close" if problem.can_close[units[0]] else ""
        return [f"{self._unit_names(units)} each have at least {least} (min_load)"]

    def _unit_names(self, units: list[int]) -> str:
        names = listing(sorted(map(self._model.phrases.unit, units)), most=4)
        noun = "section" if self._model.units["section"].gather(units).count() else self._model.words.unit
        return f"{count(len(units), noun)} ({names})" if len(units) > STATED else names

    def _seats(self) -> list[str]:
        """Each unit's own seats matter: under the rules, those of several may not add up."""
        phrases, units = self._model.phrases, self._clauses[FlowRule.SEATS]
        seats = self._model.problem.max_capacity[units]
        if len(units) > 1 and (seats == seats[0]).all():
            each = phrases.seats(seats[0])
        elif len(units) > STATED:
            each = f"{seats.min():,} to {phrases.seats(seats.max())}"
        else:
            return [said.text for said in self._said.get(FlowRule.SEATS, [])]
        return [
            f"{self._unit_names(units)} have {each} each"
            + f", {seats.sum():,} in all" * (len(units) > STATED)
        ]

    def _sizes(self) -> Iterator[str]:
        """The sizes that a size_limit counts, largest first."""
        model = self._model
        options = self._options[np.isin(model.problem.option_unit[self._options], self._clauses[Sizes])]
        if not len(options):
            return
        sizes = rule_of(model, Sizes).size[options] / stated(model, Sizes).scale
        frame = pl.DataFrame(
            {"who": model.task_ids.gather(model.problem.option_task[options]), "size": sizes}
        )
        spans = frame.group_by("who").agg(low=pl.min("size"), high=pl.max("size")).sort(-pl.col("low"), "who")
        told = [
            f"{who} {amount(low)}" + f" to {amount(high)}" * (high > low) for who, low, high in spans.rows()
        ]
        yield f"{'Sizes' if len(told) > 1 else 'Size'}: {listing(told)}."

    def _choices(self) -> str:
        """Say where the people could go, if they are all within a few courses."""
        courses = self._model.units["course"].gather(self._units).unique().sort().to_list()
        if not self.people or not 0 < len(courses) <= 2 * STATED:
            return ""
        return f" {'Their' if len(self.people) > 1 else 'The'} choices: {listing(courses, most=2 * STATED)}."

    def _traits(self) -> Iterator[str]:
        """How many people have what a quota counts."""
        told: dict[str, None] = {}
        for clause in self._clauses[Quotas][:STATED]:
            rule, (row, _) = rule_of(self._model, Quotas), quota_of(self._model, Quotas, clause)
            has_trait = rule.has_trait[:, rule.trait[clause]]
            everyone, number = count(len(has_trait), self._model.words.task), int(has_trait.sum())
            have = f"{number:,} ({has_trait.mean():.0%}) {'has' if number == 1 else 'have'}"
            told[capitalised(f"of all {everyone}, {have} {row['column']} {row['value']}.")] = None
        yield from told

    def _is_over_limit(self) -> bool:
        problem = self._model.problem
        if problem.max_worst is None:
            return False
        tasks = np.flatnonzero(np.isin(problem.person, self._named) | (not self.people))
        options, _ = expand_ranges(problem.option_start[tasks], problem.option_start[tasks + 1])
        return bool((problem.dissatisfaction[options] > problem.max_worst).any())


def _some_of(statements: list[Statement], name: str) -> list[str]:
    if len(statements) <= STATED:
        return [each.text for each in statements]
    return [each.text for each in statements[: STATED - 1]] + [
        f"{len(statements) - STATED + 1:,} more like that ({name})"
    ]
