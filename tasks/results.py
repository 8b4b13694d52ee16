"""Bring a run's pieces into the result tables, each checked against its Pandera model."""

import datetime as dt
import functools
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import polars as pl
from pandera.errors import SchemaError, SchemaErrors

from schemas.results import CRITERIA, FORMAT_VERSION, RESULT_TABLES, columns_of
from schemas.settings import UNLIMITED
from solvers.search import CheckError
from tasks.changes import changes_between, plan_of
from tasks.checking import full_checks
from tasks.kinds import Diagnosis, Outcome
from tasks.records import HISTORY, PREVIOUS, Previous, Results, RunInfo, Validated
from tasks.settings import settings_json


def plan_results(
    run: RunInfo,
    validated: Validated,
    previous: Previous | None,
    outcome: Outcome,
    diagnosis: Diagnosis,
    solve_seconds: float,
) -> Results:
    """The results of a solved input: its plans, its diagnosis and the moves since `previous`."""
    tables = {**outcome.tables, **diagnosis.tables}
    inputs = dict(validated.tables)
    if diagnosis.seat_values is not None:
        tables["loads"] = tables["loads"].join(diagnosis.seat_values, "unit", "left", maintain_order="left")
    tables = {name: _conform(name, table, run) for name, table in tables.items()}
    tables["loads"] = tables["loads"].with_columns(
        pl.col("capacity", "max_capacity").replace(UNLIMITED, None)
    )
    assignments = tables["assignments"]
    chosen = tables["solutions"].row(by_predicate=pl.col("chosen"), named=True)
    if previous is not None:
        changes = changes_between(previous.assignments, plan_of(assignments, tables.get("enrolments")))
        tables["changes"] = _conform("changes", changes, run)
        inputs[PREVIOUS] = previous.assignments.select(
            pl.selectors.by_name("task", "slot", "unit", "sections", require_all=False)
        )
        if previous.history is not None:
            inputs[HISTORY] = previous.history
    notes = [*diagnosis.notes, *outcome.notes, *validated.notes]
    if previous and "people" in tables and previous.seed not in (None, validated.settings.seed):
        notes.append(
            "This is a new draw, so lottery numbers and waiting lists differ from the previous plan's. "
            f"To keep those, set seed = {previous.seed}."
        )
    unassigned = assignments["unit"].null_count()
    facts = {
        "status": outcome.status.value,
        "tasks": assignments.height,
        "assigned": assignments.height - unassigned,
        "unassigned": unassigned,
        "solutions": tables["solutions"].height,
        **{name: chosen[name] for name in CRITERIA},
        "bound": outcome.bound,
        "solve_seconds": solve_seconds,
        "gap": outcome.gap,
        "previous_run_id": previous and previous.run_id,
        "notes": "\n".join(notes) or None,
    }
    return Results(_checked(run, validated, tables, facts), inputs)


def refusal_results(run: RunInfo, validated: Validated) -> Results:
    return Results(_checked(run, validated, {}, {"status": "invalid"}))


def _checked(
    run: RunInfo, validated: Validated, tables: Mapping[str, pl.DataFrame], facts: Mapping[str, Any]
) -> dict[str, pl.DataFrame]:
    """Add the tables about the run and its input to those that have all their columns, and check each."""
    findings = sorted(validated.findings, key=lambda finding: finding.severity)
    row = {
        "kind": validated.kind,
        "objective": validated.settings.objective,
        "seconds": max(0.0, (dt.datetime.now(dt.UTC) - run.started_at).total_seconds()),
        "started_at": run.started_at,
        "settings": settings_json(validated),
        "input_hash": run.input_hash,
        "version": version("allotflow"),
        "format_version": FORMAT_VERSION,
        **facts,
    }
    found = pl.DataFrame([finding.as_row() for finding in findings], infer_schema_length=None)
    own = {"runs": pl.DataFrame([row]), "findings": found, "row_counts": pl.DataFrame(validated.row_counts)}
    own = {name: _conform(name, frame, run) for name, frame in own.items()}
    filled = {name: frame for name, frame in {**tables, **own}.items() if frame.height}
    return {
        name: _check(name, filled[name]) if name in filled else _empty(name).clone() for name in RESULT_TABLES
    }


def _check(table: str, frame: pl.DataFrame) -> pl.DataFrame:
    try:
        with full_checks():
            return RESULT_TABLES[table].validate(frame)
    except (SchemaError, SchemaErrors) as error:
        raise CheckError(f"The result table {table} is malformed: {error}") from error


@functools.cache
def _empty(table: str) -> pl.DataFrame:
    return _check(table, pl.DataFrame(schema=columns_of(table)))


def _conform(table: str, frame: pl.DataFrame, run: RunInfo) -> pl.DataFrame:
    """Give a table the run's keys and all of its columns, null where it has none."""
    schema = columns_of(table)
    if strangers := set(frame.columns) - set(schema):
        raise CheckError(f"The result table {table} has no column {', '.join(sorted(strangers))}.")
    if frame.is_empty():
        return pl.DataFrame(schema=schema)
    keys = {"run_id": run.run_id, "dataset": run.dataset, "date": run.date}
    return frame.with_columns(
        pl.col(name).cast(dtype) if name in frame.columns else pl.lit(keys.get(name), dtype).alias(name)
        for name, dtype in schema.items()
    ).select(list(schema))
