"""The tables of each kind, and how they refer to each other."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Literal

import pandera.polars as pa
import polars as pl

from schemas.inputs import models
from schemas.inputs.fields import Column


@dataclass(frozen=True, eq=False)
class Table:
    """One input table of a kind: its columns, its key and its ties to the others.

    No two rows share a `key`. In a table of pairs, a row whose one `values` column is blank is no pair.
    `refers` names the table that lists each id. A roster is completed from the main table.
    """

    name: str
    model: type[pa.DataFrameModel]
    key: tuple[str, ...]
    role: Literal["main", "required", "roster", "optional"]
    refers: Mapping[str, str] = field(default_factory=dict)
    values: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()  # other names of its file or sheet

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
    return Table("rules", model, ("task", "unit", "rule", "slot"), "optional", {"task": tasks, "unit": units})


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
        _rules(models.Rules, "tasks", "units"),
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
        ),
        Table("students", models.Students, ("student",), "roster"),
        Table(
            "choices",
            models.Choices,
            ("student", "course", "slot"),
            "main",
            {"student": "students", "course": "courses"},
            values=("rank", "score"),
            aliases=("preferences", "rankings", "bids", "responses", "form responses 1"),
        ),
        _rules(models.StudentRules, "students", "courses"),
    ),
    "workers": _by_name(
        Table("workers", models.Workers, ("worker",), "roster", aliases=("employees", "staff")),
        Table("tasks", models.TaskList, ("task",), "roster"),
        Table(
            "times",
            models.Times,
            ("worker", "task"),
            "main",
            {"worker": "workers", "task": "tasks"},
            values=("time",),
            aliases=("durations",),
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
    return next(table for table in KINDS[kind].values() if table.role == "main")
