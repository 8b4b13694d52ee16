"""A model's things and the changes to them, as words."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import polars as pl

from tasks.ranks import Levels
from tasks.records import Validated
from tasks.words import amount, count, plural

if TYPE_CHECKING:
    from tasks.kinds.flow.model import FlowModel


@dataclass(frozen=True, eq=False)
class Phrases:
    """A kind that has its own way to say something overrides that method."""

    model: "FlowModel"

    def task(self, task: int) -> str:
        slot = self.model.task_slots[int(task)]
        return self.model.task_ids[int(task)] + ("" if slot is None else f" (slot {slot})")

    def person(self, person: int) -> str:
        return str(
            self.model.task_ids[int(self.model.owner.searchsorted(self.model.owner.dtype.type(person)))]
        )

    @cached_property
    def unit_names(self) -> pl.Series:
        """What a sentence calls each unit, such as "Biology section L1"."""
        if not self.model.is_divided:
            return self.model.unit_ids
        course, section = pl.col("course"), pl.col("section")
        says_course = section.str.starts_with(course) & section.str.contains(r"\D") & (section != course)
        name = pl.when(says_course).then(section).otherwise(pl.format("{} section {}", course, section))
        in_slot = pl.format(" in slot {}", "slot").fill_null("")
        return self.model.units.select(name.fill_null(course) + in_slot).to_series()

    def unit(self, unit: int) -> str:
        return str(self.unit_names[int(unit)])

    def with_times(self, unit: int) -> str:
        """Such as "Biology section L1 (lecture, Mon Wed 09:00-10:15)"."""
        details = ", ".join(filter(None, self.model.units.select("part", "meets").row(int(unit))))
        return self.unit(unit) + (f" ({details})" if details else "")

    def course_of(self, option: int) -> str:
        unit = int(self.model.problem.option_unit[option])
        return str((self.model.units["course"] if self.model.is_divided else self.model.unit_ids)[unit])

    def pool(self, pool: int) -> str:
        return str(self.model.pool_ids[int(pool)])

    def group(self, group: int) -> str | None:
        """None for an owner's own group."""
        return self.model.group_ids[int(group)]

    def unit_of(self, option: int) -> str:
        return self.unit(self.model.problem.option_unit[option])

    def value(self, scaled: int) -> str:
        return amount(int(scaled) / self.model.scale)

    def seats(self, number: int) -> str:
        return count(int(number), self.model.words.seat)

    def choice(self, option: int) -> str:
        """How well the task likes the option, such as "dissatisfaction 2"."""
        return f"dissatisfaction {self.value(self.model.problem.dissatisfaction[option])}"

    @cached_property
    def _levels(self) -> Levels:
        """With no input behind the model, a limit is told in numbers."""
        return Levels.of(self.model.validated or Validated(None, self.model.settings, {}))

    @cached_property
    def own_limit(self) -> str:
        """The run's `max_worst` in words, or nothing if it has none."""
        max_worst = self.model.settings.max_worst
        return "" if max_worst is None else self.limit(max_worst)

    def limit(self, max_worst: float) -> str:
        """Such as "first choices only (max_worst = 0)"."""
        return f"{self._levels.wording(max_worst).limit} {_setting(max_worst)}"

    def raise_limit(self, max_worst: float) -> str:
        return f"allow {self._levels.wording(max_worst).allowed} {_setting(max_worst)}"

    def add_seats(self, unit: int, number: int) -> str:
        return self._add(self.unit(unit), int(self.model.problem.max_capacity[unit]), number)

    def ways_to_add_a_seat(self, units: set[int]) -> dict[str, set[int]]:
        """The units, sorted by what it takes to give one a seat. Their names go in the braces."""
        return {f"add a {self.model.words.seat} to {{}}": units}

    def seatless(self, names: str, is_one: bool) -> str:
        return f"{names} {'has' if is_one else 'have'} no {plural(self.model.words.seat)}."

    def without(self, names: str) -> str:
        return f"To do without {names}"

    def hints_for_no_options(self) -> list[str]:
        return []

    def add_pool_seats(self, pool: int, number: int) -> str:
        return self._add(f"the pool {self.pool(pool)}", int(self.model.problem.pool_capacity[pool]), number)

    def _add(self, name: str, old: int, number: int) -> str:
        return f"add {self.seats(number)} to {name} (from {old:,} to {old + number:,})"

    def allow(self, task: int, unit: int) -> str:
        return f"give {self.task(task)} the option of {self.unit(unit)}"

    def admit(self, option: int) -> str:
        task = self.task(self.model.problem.option_task[option])
        return f"let {task} take {self.unit_of(option)} ({self.choice(option)}) as an exception to max_worst"

    def release(self, option: int) -> str:
        problem = self.model.problem
        task, group = self.task(problem.option_task[option]), self.group(problem.option_group[option])
        return f"release {task} from the group {group} at {self.unit_of(option)}"

    def drop_pin(self, task: int) -> str:
        return f"drop the rule that pins {self.task(task)} to {self.unit_of(self.model.problem.pin[task])}"

    def drop_forbid(self, option: int) -> str:
        task = self.model.task_ids[int(self.model.problem.option_task[option])]
        return f"drop the rule that forbids {self.unit_of(option)} to {task}"

    def lower_minimum(self, unit: int, number: int) -> str:
        old = int(self.model.problem.min_load[unit])
        return f"lower the minimum of {self.unit(unit)} from {old:,} to {old - number:,} (min_load)"


def _setting(max_worst: float) -> str:
    """As it would be typed, so with no commas."""
    return f"(max_worst = {amount(max_worst).replace(',', '')})"


def sentence(phrase: str) -> str:
    """For a phrase that starts with a word of ours, never with an id."""
    return f"{phrase[0].upper()}{phrase[1:]}."


def limit_repair(setting: str, old: float, new: float) -> tuple[dict[str, Any], str]:
    """A row of `repairs`, whose amount is the limit's new value, and a note.

    >>> limit_repair("max_total", 10, 12.5)[1]
    'No full plan keeps within max_total 10. The least that works is 12.5.'
    """
    text = f"Raise {setting} from {amount(old)} to {amount(new)}."
    row = {"change": "raise_limit", "setting": setting, "amount": float(new), "text": text}
    return row, f"No full plan keeps within {setting} {amount(old)}. The least that works is {amount(new)}."
