"""For an explanation: the pins, forbids and limits that bar an option, and who has its seats."""

from collections.abc import Iterator

import numpy as np

from schemas.settings import UNLIMITED
from solvers.arrays import Indices, Integers
from solvers.flow.measures import loads_of
from solvers.flow.problem import NONE
from solvers.flow.rules.units import Sizes
from tasks.kinds.flow.model import FlowModel
from tasks.kinds.flow.statements import rule_of, stated
from tasks.records import ROW
from tasks.words import amount, listing

SORTS_OF_HOLDER = 6  # in the one sentence that says who has a unit's seats


class Hindrances:
    """Says what stands between a task and one of its options in a plan."""

    def __init__(self, model: FlowModel, option: Indices) -> None:
        self._model, self._problem, self._phrases = model, model.problem, model.phrases
        self._option, self._used = option, option[option >= 0]
        self._load = loads_of(model.problem, option)
        self._sizes = rule_of(model, Sizes) if model.stated_as(Sizes) else None

    def unlisted(self, task: str, unit: str) -> str:
        if (where := self._rule(task, unit, "forbid")) is not None:
            return f"A rule forbids {unit} to {task}{where}."
        return f"{unit} is not among the options of {task}, so no plan could give it."

    def _rule(self, task: str, unit: str, rule: str) -> str | None:
        """Where the rule stands, or None if there is no such rule."""
        rules = self._model.rules
        rows = [] if rules is None else rules.filter(task=task, unit=unit, rule=rule)[ROW].to_list()
        return None if not rows else f" (row {rows[0]})" if rows[0] else ""

    def bars(self, copies: Integers, option: int) -> Iterator[str]:
        """What rules the option out, whatever the others do. `copies` are the tasks of its request."""
        problem, phrases = self._problem, self._phrases
        task, unit = int(problem.option_task[option]), problem.option_unit[option]
        name, pool = self._model.task_ids[task], problem.unit_pool[unit]
        if problem.is_forbidden[option]:
            yield f"A rule forbids it{self._rule(name, phrases.course_of(option), 'forbid') or ''}."
        if problem.pin[task] not in (NONE, option):
            for pinned in map(phrases.course_of, problem.pin[copies]):
                yield f"A rule pins {name} to {pinned}{self._rule(name, pinned, 'pin') or ''}."
        if problem.max_worst is not None and problem.dissatisfaction[option] > problem.max_worst:
            yield f"The limit rules it out: {phrases.own_limit}."
        if problem.max_capacity[unit] == 0:
            yield f"{phrases.unit(unit)} has a capacity of 0."
        if pool != NONE and problem.pool_capacity[pool] == 0:
            yield f"Its pool {phrases.pool(pool)} has a capacity of 0."

    def others(self, option: int) -> Iterator[str]:
        """How full the unit is, who is there, and who else would have to give way."""
        problem, phrases = self._problem, self._phrases
        unit, held = problem.option_unit[option], self._option[problem.option_task[option]]
        yield self.fullness(option)
        if self._load[unit] and (self._load[unit] >= problem.capacity[unit] or self._lacks_size(option)):
            yield self._holders(self._used[problem.option_unit[self._used] == unit])
        yield from self.full_pool(problem.unit_pool[unit])
        yield from self._held_group(problem.option_group[option])
        if held >= 0 and self._load[home := problem.option_unit[held]] <= problem.min_load[home]:
            least = problem.min_load[home]
            yield f"{phrases.unit(home)} has nobody to spare: its minimum is {least:,} (min_load)."

    def fullness(self, option: int) -> str:
        problem, unit = self._problem, self._problem.option_unit[option]
        name, load = self._phrases.with_times(unit), self._load[unit]
        if load == 0 and problem.can_close[unit] and problem.min_load[unit] > 1:
            return f"{name} is closed. It would need at least {problem.min_load[unit]:,} to run (min_load)."
        if (lack := self._lacks_size(option)) and load < problem.max_capacity[unit]:
            return f"{name} has too little room: {lack}."
        capacity = problem.capacity[unit]
        state = "has room" if load < capacity else f"has room only beyond its capacity of {capacity:,}"
        state = "is full" if load == problem.max_capacity[unit] else state
        if problem.max_capacity[unit] == UNLIMITED:
            limit = ", with no limit" if self._sizes is None or self._sizes.limit[unit] == NONE else ""
            return f"{name} {state}: {self._phrases.seats(load)} taken{limit}."
        return f"{name} {state}: {load:,} of {self._phrases.seats(problem.max_capacity[unit])} taken."

    def _lacks_size(self, option: int) -> str | None:
        """In words, that the option's size does not fit beside those of the others on its unit."""
        problem, sizes, unit = self._problem, self._sizes, self._problem.option_unit[option]
        if sizes is None or sizes.limit[unit] == NONE:
            return None
        there, person = (
            self._used[problem.option_unit[self._used] == unit],
            problem.person_of(np.array([option]))[0],
        )
        amounts = sizes.size[there].sum(), sizes.limit[unit], sizes.size[option]
        if amounts[0] + amounts[2] <= amounts[1] or person in problem.person_of(there):
            return None
        used, limit, own = (amount(each / stated(self._model, Sizes).scale) for each in amounts)
        who = self._phrases.person(person)
        return f"its sizes add up to {used} of {limit} (size_limit), and {who} has size {own}"

    def _holders(self, options: Indices) -> str:
        """Say who holds these options, starting with those who like them least."""
        problem, phrases = self._problem, self._phrases
        alike: dict[str, list[str]] = {}
        for option in options[np.argsort(-problem.dissatisfaction[options], kind="stable")]:
            task = problem.option_task[option]
            pin = "" if problem.pin[task] == NONE else ", pinned"
            alike.setdefault(
                (phrases.choice(option) if problem.is_request[task] else "a further part") + pin, []
            ).append(phrases.task(task))
        told = list(alike.items())[:SORTS_OF_HOLDER]
        parts = [f"{listing(sorted(names), most=4)} ({sort})" for sort, names in told]
        if rest := len(options) - sum(len(names) for _, names in told):
            parts.append(f"{rest:,} more")
        return f"Held by {'; '.join(parts)}."

    def full_pool(self, pool: int) -> Iterator[str]:
        problem, phrases = self._problem, self._phrases
        units = np.flatnonzero((problem.unit_pool == pool) & (self._load > 0))
        if pool != NONE and self._load[units].sum() == problem.pool_capacity[pool]:
            seats, names = (
                phrases.seats(problem.pool_capacity[pool]),
                sorted(map(phrases.unit, units.tolist())),
            )
            yield f"Its pool {phrases.pool(pool)} is full: {seats} taken in {listing(names)}."

    def _held_group(self, group: int) -> Iterator[str]:
        problem, phrases = self._problem, self._phrases
        if group != NONE:
            for holder in problem.option_task[self._used[problem.option_group[self._used] == group]]:
                yield f"The group {phrases.group(group)} takes one, and that is {phrases.task(holder)}."
