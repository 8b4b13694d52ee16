"""A model's things and the changes to them, as words."""

from dataclasses import dataclass

from tasks.kinds.flow.model import FlowModel
from tasks.words import WORDS, amount, count


@dataclass(frozen=True, eq=False)
class Phrases:
    model: FlowModel

    @property
    def are_workers(self) -> bool:
        return self.model.words == WORDS["workers"]

    def task(self, task: int) -> str:
        slot = self.model.task_slots[int(task)]
        return self.model.task_ids[int(task)] + ("" if slot is None else f" (slot {slot})")

    def unit(self, unit: int) -> str:
        return str(self.model.unit_ids[int(unit)])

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
        """How well the task likes the option, such as "choice 2"."""
        model = self.model
        if model.words == WORDS["students"] and model.option_rank is not None:
            return f"choice {model.option_rank[option]}" if model.option_rank[option] else "not listed"
        return f"dissatisfaction {self.value(model.problem.dissatisfaction[option])}"

    def add_seats(self, unit: int, number: int) -> str:
        name, old = self.unit(unit), int(self.model.problem.max_capacity[unit])
        if not self.are_workers:
            return self._add(name, old, number)
        if old == 0:
            return f"call in {name} for {count(number, 'task')}"
        return f"raise max_tasks of {name} from {old:,} to {old + number:,}"

    def add_pool_seats(self, pool: int, number: int) -> str:
        return self._add(f"the pool {self.pool(pool)}", int(self.model.problem.pool_capacity[pool]), number)

    def _add(self, name: str, old: int, number: int) -> str:
        return f"add {self.seats(number)} to {name} (from {old:,} to {old + number:,})"

    def allow(self, task: int, unit: int) -> str:
        if self.are_workers:
            return f"give {self.unit(unit)} a time for {self.task(task)}"
        return f"give {self.task(task)} the option of {self.unit(unit)}"

    def admit(self, option: int) -> str:
        task = self.task(self.model.problem.option_task[option])
        return f"let {task} take {self.unit_of(option)} ({self.choice(option)}) in spite of max_worst"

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
        return f"lower the min_load of {self.unit(unit)} from {old:,} to {old - number:,}"


def sentence(phrase: str) -> str:
    """For a phrase that starts with a word of ours, never with an id."""
    return f"{phrase[0].upper()}{phrase[1:]}."


def some(names: list[str], total: int, joint: str = "and") -> str:
    """The first names of a longer list.

    >>> some(["A", "B"], 2), some(["A", "B"], 9, "or")
    ('A and B', 'A, B or 7 more')
    """
    names = names if total == len(names) else [*names, f"{total - len(names):,} more"]
    return f"{', '.join(names[:-1])} {joint} {names[-1]}" if len(names) > 1 else "".join(names)
