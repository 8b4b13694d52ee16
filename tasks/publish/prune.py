"""Taking runs out of use: withdrawing one, and pruning old ones. Nothing else ever removes a run."""

import datetime as dt

import polars as pl

from tasks.publish.history import history
from tasks.publish.reconcile import reconcile
from tasks.store.files import move, scratch_path
from tasks.store.home import Home, dataset_name
from tasks.store.warehouse import Warehouse, open_warehouse, transaction

FAR_FUTURE = dt.timedelta(31)
"""A night further ahead than a month is likelier a mistyped year or month than an early plan."""


def withdraw(home: Home, run_id: str) -> None:
    """Keep a run on disk, but never again as current, as latest, as a previous plan or as an equal run."""
    with open_warehouse(home) as warehouse:
        reconcile(home, warehouse)
        warehouse.execute("UPDATE runs SET withdrawn = true WHERE run_id = ?", [run_id])
        reconcile(home, warehouse)


def prune(
    home: Home,
    before: dt.date,
    dataset: str | None = None,
    *,
    keep_current: bool = False,
    dry_run: bool = False,
) -> pl.DataFrame:
    """Remove the runs dated before `before`, with their inputs, and list them.

    The run in latest/ stays, and so does the one that would be there but for a date in the far future.
    """
    is_real = pl.col("current") & (pl.col("date") <= dt.date.today() + FAR_FUTURE)
    is_last_real = pl.col("run_id").eq_missing(pl.col("run_id").filter(is_real).last().over("dataset"))
    is_doomed = (pl.col("date") < before) & ~pl.col("current" if keep_current else "latest") & ~is_last_real
    if dry_run:
        return history(home, dataset).filter(is_doomed)
    with open_warehouse(home) as warehouse:
        reconcile(home, warehouse)
        doomed = history(home, dataset).filter(is_doomed)
        query = "UPDATE runs SET publication = NULL WHERE run_id IN (SELECT unnest(?::VARCHAR[]))"
        warehouse.execute(query, [doomed["run_id"].to_list()])  # so that the log does not wait for them
        # A night's plan goes after the runs that it replaced, so that a kill cannot bring one of those back.
        for name, run_id in doomed.sort("current").select("dataset", "run_id").iter_rows():
            move(home.run_folder(name, run_id), scratch_path(home))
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
