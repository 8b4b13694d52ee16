"""The tables of each kind, and how they refer to each other."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Literal

import pandera.polars as pa
import polars as pl

from schemas.inputs import crew, models
from schemas.inputs.fields import Column


@dataclass(frozen=True, eq=False)
class Table:
    """One input table of a kind: its columns, its key and its ties to the others.

    No two rows share a `key` and `subkey`, unless the table `has_repeats`. In a table of pairs, a row whose
    one `values` column is blank is no pair. `refers` names the table that lists each id. A roster is
    completed from the main table. Validation turns the columns that it `loses` into those that it `gains`,
    or moves them to another table.
    """

    name: str
    model: type[pa.DataFrameModel]
    key: tuple[str, ...]
    role: Literal["main", "required", "roster", "optional"]
    refers: Mapping[str, str] = field(default_factory=dict)
    values: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()  # other names of its file or sheet
    subkey: tuple[str, ...] = ()
    has_repeats: bool = False
    loses: tuple[str, ...] = ()
    gains: Mapping[str, pl.DataType] = field(default_factory=dict)
    stand_in: str | None = None  # the table that makes this one optional

    @property
    def is_required(self) -> bool:
        return self.role in ("main", "required")

    @property
    def is_ranked(self) -> bool:
        """Whether its pairs may be given as ranks, and so as columns of choices or as lists."""
        return "rank" in self.values

    @cached_property
    def schema(self) -> pa.DataFrameSchema:
        return self.model.to_schema()

    @cached_property
    def columns(self) -> dict[str, Column]:
        names = sorted(self.schema.columns, key=lambda name: name != self.key[0])
        return {name: self.schema.columns[name].metadata["column"] for name in names}

    @cached_property
    def dtypes(self) -> dict[str, pl.DataType]:
        return {name: self.schema.columns[name].dtype.type for name in self.columns}

    @cached_property
    def validated_dtypes(self) -> dict[str, pl.DataType]:
        return {name: dtype for name, dtype in self.dtypes.items() if name not in self.loses} | {**self.gains}

    def schema_of(self, names: tuple[str, ...], dated: tuple[str, ...] = ()) -> pa.DataFrameSchema:
        """The schema of some of the columns. Those that are `dated` hold dates in place of numbers."""
        return _narrowed(self, names, dated)


@cache
def _narrowed(table: Table, names: tuple[str, ...], dated: tuple[str, ...]) -> pa.DataFrameSchema:
    schema = pa.DataFrameSchema({name: table.schema.columns[name] for name in names})
    return schema.update_columns({name: {"dtype": pl.Datetime("us")} for name in dated}) if dated else schema


def _by_name(*tables: Table) -> dict[str, Table]:
    return {table.name: table for table in tables}


def _rules(model: type[models.Rules], tasks: str, units: str) -> Table:
    key, refers = ("task", "unit", "rule", "slot"), {"task": tasks, "unit": units}
    subkey = ("section",) if issubclass(model, models.SectionRules) else ()
    return Table("rules", model, key, "optional", refers, subkey=subkey)


def _priorities(model: type[models.Priorities], tasks: str, units: str) -> Table:
    key, refers = ("course", "student"), {"course": units, "student": tasks}
    return Table("priorities", model, key, "optional", refers, ("rank", "score"), ("priority",))


def _quotas(units: str) -> Table:
    gains = {"min": pl.Int64(), "max": pl.Int64(), "min_share": pl.Float64(), "max_share": pl.Float64()}
    key = ("column", "value")
    return Table("quotas", models.Quotas, key, "optional", {"unit": units}, has_repeats=True, gains=gains)


def _times(name: str, model: type[models.When], key: tuple[str, ...], listed_in: str) -> Table:
    return Table(name, model, key, "optional", {key[0]: listed_in}, has_repeats=True, loses=WHEN, gains=TIMES)


WHEN = ("days", "date", "start", "end", "weeks", "meets")
"""The columns in which people write meetings and busy times."""
TIMES = {
    "weekday": pl.Int64(),  # 0 is Monday
    "date": pl.Date(),  # null if it is weekly
    "start": pl.Int64(),  # minutes from midnight
    "end": pl.Int64(),  # above 1440 if it passes midnight
    "weeks": pl.List(pl.Int64),  # null for all
}
"""What those become, with a row for each day."""
ROSTER = "roster"
"""The validated table of `task` and, as text, the columns of students or tasks that only describe them."""

_POOLS = Table("pools", models.Pools, ("pool",), "optional")

KINDS: dict[str, dict[str, Table]] = {
    "tasks": _by_name(
        _POOLS,
        Table("units", models.Units, ("unit",), "required", {"pool": "pools"}, aliases=("capacities",)),
        Table("tasks", models.Tasks, ("task",), "roster"),
        Table(
            "options",
            models.Options,
            ("task", "unit"),
            "main",
            {"task": "tasks", "unit": "units"},
            values=("dissatisfaction",),
        ),
        _rules(models.SectionRules, "tasks", "units"),
        _quotas("units"),
        _priorities(models.UnitPriorities, "tasks", "units"),
    ),
    "students": _by_name(
        _POOLS,
        Table(
            "courses",
            models.Courses,
            ("course",),
            "required",
            {"pool": "pools"},
            aliases=("projects", "modules", "classes", "electives", "workshops", "capacities"),
            subkey=("section", "slot"),
            loses=("section", "part", "parent", "config", *WHEN),
            stand_in="sections",
        ),
        Table(
            "sections",
            models.Sections,
            ("course",),
            "optional",
            {"course": "courses", "pool": "pools"},
            subkey=("section",),
            loses=WHEN,
        ),
        _times("meetings", models.Meetings, ("course", "section"), "courses"),
        Table("students", models.Students, ("student",), "roster"),
        Table(
            "choices",
            models.Choices,
            ("student", "course", "slot"),
            "main",
            {"student": "students", "course": "courses"},
            values=("rank", "score"),
            aliases=("preferences", "rankings", "bids", "responses", "form responses 1"),
            subkey=("section",),
        ),
        _rules(models.StudentRules, "students", "courses"),
        _times("busy", models.Busy, ("student",), "students"),
        _quotas("courses"),
        _priorities(models.Priorities, "students", "courses"),
    ),
    "workers": _by_name(
        Table("workers", crew.Workers, ("worker",), "roster", aliases=("employees", "staff")),
        Table("tasks", crew.CrewTasks, ("task",), "roster"),
        Table(
            "times",
            crew.Times,
            ("worker", "task"),
            "main",
            {"worker": "workers", "task": "tasks"},
            values=("time",),
            aliases=("durations",),
            stand_in="tasks",
        ),
        _rules(models.WorkerRules, "tasks", "workers"),
    ),
    "resources": _by_name(
        Table("tasks", models.WeightedTasks, ("task",), "required"),
        Table("agents", models.Agents, ("agent",), "main"),
    ),
    "machines": _by_name(
        Table("machines", models.Machines, ("machine",), "required"),
        Table("jobs", models.Jobs, ("job",), "main"),
    ),
}
"""Each kind's tables, in the order of reading: a table comes after those that it refers to."""


def main_table(kind: str) -> Table:
    """The table whose presence shows that an input is of this kind."""
    return next(table for table in KINDS[kind].values() if table.role == "main")
