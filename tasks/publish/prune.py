"""Removing old runs, and the inputs that only they needed. Nothing else ever removes a run."""

import datetime as dt

import polars as pl

from tasks.publish.history import history
from tasks.publish.reconcile import reconcile
from tasks.store.files import move, scratch_path, sweep
from tasks.store.home import Home, dataset_name
from tasks.store.warehouse import Warehouse, open_warehouse, transaction


def prune(
    home: Home,
    before: dt.date,
    dataset: str | None = None,
    *,
    keep_current: bool = False,
    dry_run: bool = False,
) -> pl.DataFrame:
    """Remove the runs dated before `before`, and list them. The run in latest/ always stays."""
    with open_warehouse(home) as warehouse:
        reconcile(home, warehouse)
        is_kept = pl.col("current" if keep_current else "latest")
        doomed = history(home, dataset).filter(pl.col("date") < before, ~is_kept)
        if dry_run:
            return doomed
        # A night's plan goes after the runs that it replaced, so that a kill cannot bring one of those back.
        for name, run_id in doomed.sort("current").select("dataset", "run_id").iter_rows():
            move(home.run_folder(name, run_id), scratch_path(home))
        sweep(home)
        reconcile(home, warehouse)
        _drop_unused_inputs(warehouse, before, dataset and dataset_name(dataset))
    return doomed


def _drop_unused_inputs(warehouse: Warehouse, before: dt.date, dataset: str | None) -> None:
    with transaction(warehouse):
        warehouse.execute(
            """
            DELETE FROM ingests WHERE date < ? AND dataset = coalesce(?, dataset) AND NOT EXISTS (
                SELECT 1 FROM runs WHERE runs.dataset = ingests.dataset AND runs.date = ingests.date
                    AND runs.input_hash = ingests.input_hash)
            """,
            [before, dataset],
        )
        warehouse.execute("DELETE FROM ingest_tables WHERE ingest_id NOT IN (SELECT ingest_id FROM ingests)")
        for table in ("input_tables", "input_rows"):
            warehouse.execute(
                f"DELETE FROM {table} WHERE table_id NOT IN (SELECT table_id FROM ingest_tables)"
            )
