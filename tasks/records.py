"""The small records that one step hands to the next. All can be pickled, so a step can run elsewhere."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from schemas.config import DestinationMapping
from schemas.findings import Finding, has_errors
from schemas.settings import Settings
from tasks.words import Words, words_for

ROW = "_row"
"""The Int64 column of raw and validated tables that holds the row number which the user sees."""

PREVIOUS = "previous"
"""The name of the previous plan among a run's inputs."""

HISTORY = "history"
"""The name, among a run's inputs, of how people fared in the nights that `carry_over` looked at."""

EDITION = 2
"""The rules by which a raw table is understood, kept in its `details`. One that has none is of edition 1.

A stored night is solved again by its own edition, so a rule that could change its plan asks for this first.
"""


@dataclass(frozen=True, eq=False)
class RawTable:
    """A table as it came: every column, under its own header, as text, and `ROW`."""

    file: str  # what findings call it
    frame: pl.DataFrame
    details: Mapping[str, Any] = field(default_factory=dict)  # how it was read; fit for JSON

    @property
    def headers(self) -> dict[str, str]:
        """Each column's header as it was typed, by the column's unique name."""
        keys = [key for key in self.frame.columns if key != ROW]
        return dict(zip(keys, self.details.get("headers", keys), strict=True))

    def locate(self, row: int) -> tuple[str, int]:
        """The sheet or file that a row is from, and its number there."""
        if "parts" not in self.details:
            return self.file, row
        part, own = divmod(row, self.details["part_rows"])
        return self.details["parts"][part], own

    @property
    def is_current(self) -> bool:
        return bool(self.details.get("edition", 1) >= EDITION)


@dataclass(frozen=True)
class Destination:
    """A place that published runs are sent to. Its URL may hold a password, which its `repr` leaves out."""

    name: str
    mapping: DestinationMapping
    config_file: str | None = None  # where it was named, which a relative path starts from


@dataclass(frozen=True, eq=False)
class RawInput:
    """All that a night's solve depends on, so that it can be stored and solved again."""

    kind: str | None
    tables: Mapping[str, RawTable]  # by the kind's table names
    config: Mapping[str, Any] = field(default_factory=dict)  # `allot.toml`: fit for JSON, with no password
    findings: tuple[Finding, ...] = ()
    config_file: str | None = None
    destinations: tuple[Destination, ...] = ()  # no part of the solve, and so not in `config`
    scenarios: Any = field(default_factory=dict)  # likewise: `[scenarios]` as it came, fit for JSON


@dataclass(frozen=True)
class RowCount:
    """How many rows of one input table had one outcome: a row of the result table `row_counts`."""

    input_table: str
    file: str
    outcome: str
    row_count: int


@dataclass(frozen=True, eq=False)
class Validated:
    """Typed tables and settings. If it `is_valid`, it has every table and column of its kind."""

    kind: str | None
    settings: Settings  # with the kind's default objective filled in
    tables: Mapping[str, pl.DataFrame]
    files: Mapping[str, str] = field(default_factory=dict)  # what findings call each table
    findings: tuple[Finding, ...] = ()
    row_counts: tuple[RowCount, ...] = ()
    is_current: bool = True  # False for a night that an earlier edition stored
    kept: "Previous | None" = None  # the plan in `[kept]`
    notes: tuple[str, ...] = ()  # for the summary

    @property
    def is_valid(self) -> bool:
        return not has_errors(self.findings)

    @property
    def words(self) -> Words:
        return words_for(self.kind, self.settings.nouns)


@dataclass(frozen=True, eq=False)
class Previous:
    """An earlier plan to stay close to; or with `carry_over`, the nights that order the lottery."""

    run_id: str
    assignments: pl.DataFrame  # task, slot, unit, and perhaps a list of sections
    history: pl.DataFrame | None = None  # night (1 is the last), task, missed, total, lottery
    seed: int | None = None  # of its lottery, if that is known


@dataclass(frozen=True)
class RunInfo:
    run_id: str
    dataset: str
    date: dt.date
    started_at: dt.datetime  # in UTC
    input_hash: str | None = None


@dataclass(frozen=True, eq=False)
class Results:
    """A run's result tables, by name, and the validated input that they answer."""

    tables: Mapping[str, pl.DataFrame]
    inputs: Mapping[str, pl.DataFrame] = field(default_factory=dict)

    def __getitem__(self, table: str) -> pl.DataFrame:
        return self.tables[table]

    @property
    def run(self) -> dict[str, Any]:
        """The one row of `runs`."""
        return self.tables["runs"].row(0, named=True)

    @property
    def status(self) -> str:
        return str(self.run["status"])
