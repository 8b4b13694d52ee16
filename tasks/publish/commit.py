"""Publishing a run, or answering it with the run that already holds its result."""

import datetime as dt
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import polars as pl

from tasks.export import add_handouts
from tasks.folder import read_results, write_results
from tasks.publish.reconcile import log_run, reconcile
from tasks.records import Results, RunInfo
from tasks.store.files import flush_tree, move, staging_folder
from tasks.store.home import Home
from tasks.store.warehouse import Warehouse, open_warehouse, timestamp


@dataclass(frozen=True)
class Published:
    """A run in a home. It `is_new` unless an earlier run had the same input, settings and date."""

    run_id: str
    dataset: str
    date: dt.date
    status: str
    folder: Path
    is_new: bool
    failures: tuple[str, ...] = ()  # a sentence for each hand-out that could not be written

    def results(self) -> Results:
        return read_results(self.folder)


def publish(
    home: Home,
    results: Results,
    ingest_id: int | None = None,
    flags: Mapping[str, Any] | None = None,
    *,
    force: bool = False,
) -> Published:
    """Make a run appear in results/, whole. Unless forced, an equal run that ended first is returned."""
    row = results.run
    run = RunInfo(row["run_id"], row["dataset"], row["date"], row["started_at"], row["input_hash"])
    folder = home.run_folder(run.dataset, run.run_id)
    with staging_folder(home) as draft:
        failures = write_results(results, draft)
        flush_tree(draft)
        with open_warehouse(home) as warehouse:
            findings = results["findings"] if results.status == "invalid" else None
            equal = (
                None
                if force
                else reuse(home, warehouse, run, row["settings"], row["previous_run_id"], findings)
            )
            if equal is None:
                log_run(warehouse, row, ingest_id, flags)  # `reconcile` drops this row if no rename follows
                move(draft, folder)
                reconcile(home, warehouse)
    if equal:
        return with_handouts(equal, row["settings"])
    return Published(run.run_id, run.dataset, run.date, results.status, folder, True, failures)


def with_handouts(published: Published, settings: str) -> Published:
    """Add to an existing run the hand-outs that `settings` ask for."""
    if names := json.loads(settings).get("export"):
        return replace(published, failures=add_handouts(published.results(), names, published.folder))
    return published


def is_same_plan(settings: str, other: str) -> bool:
    """Whether two runs' settings differ at most in their hand-outs."""
    return bool({**json.loads(settings), "export": None} == {**json.loads(other), "export": None})


def reuse(
    home: Home,
    warehouse: Warehouse,
    run: RunInfo,
    settings: str,
    previous_run_id: str | None,
    invalid_for: pl.DataFrame | None = None,
) -> Published | None:
    """Find a run with the same input, settings and date, and make it its night's current run again.

    So going back to the morning's input brings back the morning's plan. The previous plan only counts when
    the settings name one, as the folder may have changed. An invalid run must have the same findings, and
    an undecided one is never reused, since another try may get further.
    """
    is_named = "previous" in json.loads(settings)
    candidates = warehouse.execute(
        """
        SELECT run_id, status, previous_run_id, settings FROM runs
        WHERE dataset = ? AND date = ? AND input_hash IS NOT DISTINCT FROM ? AND NOT withdrawn
            AND (status = 'invalid') = ? AND status <> 'undecided'
        ORDER BY asked_at DESC, run_id DESC
        """,
        [run.dataset, run.date, run.input_hash, invalid_for is not None],
    ).fetchall()
    for run_id, status, its_previous, its_settings in candidates:
        if not is_same_plan(settings, its_settings):
            continue
        folder = home.run_folder(run.dataset, run_id)
        if not folder.is_dir() or (is_named and previous_run_id not in (its_previous, run_id)):
            continue
        if invalid_for is None or _has_findings(folder, invalid_for):
            query = "UPDATE runs SET asked_at = greatest(asked_at, ?) WHERE run_id = ?"
            warehouse.execute(query, [timestamp(run.started_at), run_id])
            reconcile(home, warehouse)
            return Published(run_id, run.dataset, run.date, status, folder, is_new=False)
    return None


def _has_findings(folder: Path, findings: pl.DataFrame) -> bool:
    stored = pl.read_parquet((folder / "findings.parquet").read_bytes())
    return stored.drop("run_id").equals(findings.drop("run_id"))
