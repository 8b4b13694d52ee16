"""A reading on disk: the tables as they were read, and all that the pages say about them.

Plans are solved from it, so that what-ifs differ by what was asked, and not by a file that changed meanwhile.
"""

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl

from schemas.findings import Finding, InvalidInputError
from schemas.results import ROW_OUTCOMES
from tasks.infer import Inference
from tasks.kinds.goals import Goal, goals
from tasks.records import ROW, RawInput, RawTable, Validated
from tasks.reshape.state import TableState
from tasks.scenarios import scenarios_of
from tasks.validate.describe import form_of, roles_of, unlisted_people
from tasks.validate.inputs import validate_with_states
from tasks.validate.written import as_written

MOST_FINDINGS = 500
SAMPLE_ROWS = 8
IS_USED = "_is_used"


def write_reading(inference: Inference, folder: Path) -> None:
    raw = inference.raw
    validated, states = validate_with_states(raw, {})
    states = {name: state for name, state in states.items() if name in raw.tables}
    for name, table in raw.tables.items():
        with (folder / f"{name}.parquet").open("wb") as file:
            table.frame.with_columns(_usage(name, table, validated)).write_parquet(file, compression="lz4")
    asked = [question.as_finding() for question in inference.questions]
    findings = sorted((each for each in validated.findings if each not in asked), key=lambda f: f.severity)
    written = as_written(validated) if validated.is_valid else {}
    stored = {
        "raw": {
            "kind": raw.kind,
            "config": raw.config,
            "scenarios": raw.scenarios,
            "findings": [dataclasses.asdict(finding) for finding in raw.findings],
            "tables": {name: [table.file, table.details] for name, table in raw.tables.items()},
        },
        "is_valid": validated.is_valid,
        "questions": [dataclasses.asdict(question) for question in inference.questions],
        "passed_over": inference.passed_over,
        "findings": [{**each.as_row(), **_cell_of(each, states)} for each in findings[:MOST_FINDINGS]],
        "more_findings": max(0, len(findings) - MOST_FINDINGS),
        "tables": {
            name: _described(state, validated, written.get(name))
            for name, state in sorted(states.items(), key=lambda pair: pair[1].table.role != "main")
        },
        "goals": [dataclasses.astuple(goal) for goal in goals(validated)] if validated.is_valid else [],
        "unlisted": unlisted_people(validated) if validated.is_valid else "",
    }
    (folder / "reading.json").write_text(json.dumps(stored, default=str), encoding="utf-8")


class Reading:
    def __init__(self, folder: Path) -> None:
        self.folder, self.key = folder, folder.name
        self.facts: dict[str, Any] = json.loads((folder / "reading.json").read_bytes())

    @property
    def goals(self) -> list[Goal]:
        return [Goal(*fields) for fields in self.facts["goals"]]

    @property
    def scenarios(self) -> dict[str, Any]:
        """Those of its `allot.toml`, unless they are malformed."""
        try:
            return scenarios_of(RawInput(None, {}, scenarios=self.facts["raw"]["scenarios"]))
        except InvalidInputError:
            return {}

    def rows(self, name: str) -> pl.DataFrame:
        """A table as it was read, with `IS_USED`."""
        with (self.folder / f"{name}.parquet").open("rb") as file:
            return pl.read_parquet(file)

    def table(self, name: str) -> RawTable:
        file, details = self.facts["raw"]["tables"][name]
        return RawTable(file, self.rows(name).drop(IS_USED), details)

    def raw(self) -> RawInput:
        stored = self.facts["raw"]
        tables = {name: self.table(name) for name in stored["tables"]}
        findings = tuple(Finding(**finding) for finding in stored["findings"])
        return RawInput(stored["kind"], tables, stored["config"], findings, scenarios=stored["scenarios"])


def _counts(name: str, validated: Validated) -> dict[str, int]:
    return {each.outcome: each.row_count for each in validated.row_counts if each.input_table == name}


def _usage(name: str, table: RawTable, validated: Validated) -> pl.Expr:
    """Whether each row is used. It is null unless the typed table's row numbers bear out the count."""
    if validated.is_valid and name in validated.tables:
        is_used = table.frame[ROW].is_in(validated.tables[name][ROW].drop_nulls().unique().implode())
        if is_used.sum() == _counts(name, validated).get("used"):
            return pl.lit(is_used).alias(IS_USED)
    return pl.lit(None, pl.Boolean).alias(IS_USED)


def _described(state: TableState, validated: Validated, written: pl.DataFrame | None) -> dict[str, Any]:
    counts = _counts(state.table.name, validated)
    sample = pl.DataFrame() if written is None else written.head(SAMPLE_ROWS)
    given = {*state.table.key, *state.table.values, *state.keys, *state.defaults}
    sample = sample.select(column for column in sample if column.name in given and column.count())
    return {
        "file": state.raw.file,
        "form": ", ".join(form_of(state)),
        "roles": roles_of(state),
        "in_file": sum(counts.values()),
        "outcomes": [(number, ROW_OUTCOMES[outcome]) for outcome, number in counts.items()],
        "sample": sample.to_dicts(),
    }


def _cell_of(finding: Finding, states: Mapping[str, TableState]) -> dict[str, Any]:
    """The table, the column's key and the row's place among those read, as far as the finding has them."""
    found = []
    for name, state in states.items():
        files = state.raw.details.get("parts", [])
        if finding.file == state.raw.file or finding.file in files:
            key = next((key for key in state.headers if state.title(key) == finding.column), None)
            before = (
                files.index(finding.file) * state.raw.details["part_rows"] if finding.file in files else 0
            )
            place = state.raw.frame[ROW].index_of(before + finding.row) if finding.row else None
            found.append({"table": name, "key": key, "place": place})
    return max(
        found, key=lambda cell: cell["key"] is not None, default=dict.fromkeys(("table", "key", "place"))
    )
