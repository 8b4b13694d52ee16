"""What is known of one table while it is reshaped and validated, and its findings."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import polars as pl

from schemas.config import CONFIG_FILE, TableMapping
from schemas.findings import Finding
from schemas.inputs import Table
from schemas.settings import UNLIMITED
from tasks.read.reading import setting
from tasks.records import ROW, RawTable
from tasks.reshape.exports import as_exported
from tasks.words import escaped, quoted, shortened

MAX_FINDINGS = 20
"""The most findings of one sort in one table: about a screenful. One more finding counts the rest."""

SAMPLE = 200
"""The rows, or columns, that a guess looks at, so that it costs the same in a table of any size."""

ORIGIN = "_origin"
"""In an unpivoted table, the index in `TableState.origins` of the column that a row's cell came from."""

STAMP = "_stamp"
"""When a row was submitted, as typed."""

Severity = Literal["error", "warning"]
Row = Mapping[str, Any]


@dataclass(eq=False)
class TableState:
    """A table in progress. Keys are raw columns' unique names, headers as typed, and names the kind's."""

    table: Table
    raw: RawTable
    mapping: TableMapping
    findings: list[Finding] = field(default_factory=list)
    layout: str = "long"
    keys: dict[str, str] = field(default_factory=dict)  # by name
    origins: list[str] = field(default_factory=list)  # the keys of the columns that were unpivoted
    listed: dict[str, pl.DataFrame] = field(default_factory=dict)  # ids that stand even with no pair
    reported: dict[str, pl.Series | None] = field(default_factory=dict)  # rows at fault by name; None for all
    headers: dict[str, str] = field(init=False)  # by key
    num_headers: int = field(init=False)  # in the file: edits may add columns
    defaults: dict[str, Any] = field(default_factory=dict)  # the mapping's, typed; ids are not among them
    unused_rules: list[Finding] = field(default_factory=list)  # warnings that go before all others
    unfinished: pl.Series = field(default_factory=lambda: pl.Series(dtype=pl.Int64))  # rows of a form
    left_out: Counter[str] = field(default_factory=Counter)  # the number of rows, by outcome
    num_unpivoted: int | None = None  # the rows whose cells became pairs
    num_used: int = 0  # the rows that became rows of the typed table
    idle: dict[str, str] = field(default_factory=dict)  # why an added column would mean nothing, by name
    set_aside: dict[str, str] = field(default_factory=dict)  # those reasons, by the key that is not read
    excused: set[str] = field(default_factory=set)  # required columns that other tables may stand in for
    traits: list[str] = field(default_factory=list)  # the keys of columns that another table uses
    units: dict[str, str] = field(default_factory=dict)  # of the columns with cells such as 1:30, by name
    last_row: int | None = None  # of the file, in an edited table: the rows after it are the edits'

    def __post_init__(self) -> None:
        self.headers = self.raw.headers
        self.num_headers = len(self.headers)
        self.mapping = as_exported(self.table, self.raw, self.mapping)

    def count_left_out(self, num_rows: int, outcome: str) -> None:
        """Count rows that will not be used. Those of an unpivoted table are only cells of the file."""
        if self.num_unpivoted is None:
            self.left_out[outcome] += num_rows

    def without(self, frame: pl.DataFrame, rows: pl.Series, outcome: str) -> pl.DataFrame:
        """The frame without the rows that have these numbers, which are counted."""
        kept = frame.filter(~pl.col(ROW).is_in(rows.implode())) if len(rows) else frame
        self.count_left_out(len(frame) - len(kept), outcome)
        return kept

    def num_in_file(self, frame: pl.DataFrame) -> int:
        """How many of the frame's rows no edit has added."""
        return frame[ROW].count() if self.last_row is None else int((frame[ROW] <= self.last_row).sum())

    @property
    def has_file(self) -> bool:
        """Whether the table is more than what `allot.toml` says of it."""
        return self.raw.file != CONFIG_FILE

    @property
    def header_row(self) -> int | None:
        return self.raw.details.get("header_row")

    @property
    def is_released(self) -> bool:
        """Whether the first release had this table, in which users may so have columns of any name."""
        return not self.table.has_repeats

    def has(self, name: str) -> bool:
        """Whether the file or the mapping gives this column."""
        return name in self.keys or name in self.mapping.defaults

    def setting(self, text: str) -> str:
        return setting(self.table, text)

    def row_name(self, row: int) -> str:
        """A row's number for a message, with its sheet or file if the table has several."""
        file, own = self.raw.locate(row)
        return f"{own} of {file}" if "parts" in self.raw.details else str(row)

    def located(self, finding: Finding) -> Finding:
        """The finding under the sheet or file that its row is from."""
        if not finding.row or "parts" not in self.raw.details or finding.file != self.raw.file:
            return finding
        file, row = self.raw.locate(finding.row)
        return replace(finding, file=file, row=row)

    def title(self, key: str) -> str:
        return escaped(shortened(self.headers[key])) or key

    def add(self, severity: Severity, message: str, key: str | None = None, row: int | None = None) -> None:
        """Add a finding about the whole table, or about a header."""
        row = row or (self.header_row if key else None)
        self.findings.append(Finding(severity, message, self.raw.file, row, self.title(key) if key else None))

    def add_unused_rule(self, message: str, key: str) -> None:
        self.unused_rules.append(Finding("warning", message, self.raw.file, self.header_row, self.title(key)))

    def add_rows(
        self,
        severity: Severity,
        rows: pl.DataFrame,
        name: str,
        describe: Callable[[Row], str],
        value: str = "",
    ) -> None:
        """Add a finding for each of `rows` in the column `name`, with the cell there or in `value`."""
        for row in rows.head(MAX_FINDINGS).iter_rows(named=True):
            key = self.keys.get(name)
            if key is None and row.get(ORIGIN) is not None:
                key = self.origins[row[ORIGIN]]
            cell = row.get(value or name)
            shown = None if cell is None else escaped(shortened(cell_words(cell)))
            column = self.title(key) if key else None
            self.findings.append(Finding(severity, describe(row), self.raw.file, row[ROW], column, shown))
        self._count_rest(severity, len(rows), self.keys.get(name))

    def add_unreadable(self, rows: pl.DataFrame, name: str, describe: Callable[[Row], str]) -> None:
        """Add an error for each `cell` of `rows`. They become null, and are not reported again as blank."""
        way_out, key = "", self.keys.get(name)
        if key and name in self.table.columns and self.table.columns[name].is_added and self.is_released:
            way_out = f" If the column is not meant as a rule, {self.setting(f'ignore = [{quoted(key)}]')}."
        if len(rows) > MAX_FINDINGS and 2 * rows["cell"].n_unique() < len(rows):
            firsts = rows.group_by("cell", maintain_order=True).agg(pl.all().first(), uses=pl.len())
            self.add_rows(
                "error", firsts, name, lambda row: describe(row) + _tally(row["uses"]) + way_out, "cell"
            )
        else:
            self.add_rows("error", rows, name, lambda row: describe(row) + way_out, "cell")
        if len(rows):
            earlier = self.reported.get(name)
            self.reported[name] = rows[ROW] if earlier is None else pl.concat([earlier, rows[ROW]])

    def _count_rest(self, severity: Severity, total: int, key: str | None) -> None:
        if total > MAX_FINDINGS:
            message = f"{total - MAX_FINDINGS:,} more like the last are not listed: {total:,} in all."
            self.findings.append(
                Finding(severity, message, self.raw.file, None, self.title(key) if key else None)
            )


def _tally(uses: int) -> str:
    return f" It stands in {uses:,} cells." if uses > 1 else ""


def cell_words(value: Any) -> str:
    """
    >>> cell_words(-5.0), cell_words([10.0, 2.5]), cell_words(None)
    ('-5', '10|2.5', 'blank')
    """
    if isinstance(value, list):
        return "|".join(map(cell_words, value))
    if isinstance(value, float):
        return f"{value:.6f}".rstrip("0").rstrip(".")
    return "blank" if value is None else "unlimited" if value == UNLIMITED else str(value)


def places(frame: pl.DataFrame) -> list[str]:
    """The columns that say where a row came from."""
    return [name for name in (ROW, ORIGIN) if name in frame.columns]
