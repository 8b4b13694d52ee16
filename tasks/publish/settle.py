"""Bringing the run log, the index, the dashboard and latest/ in line with what results/ holds."""

import logging
from pathlib import Path
from typing import Any

import polars as pl

from schemas.errors import NewerFormatError
from schemas.results import FORMAT_VERSION
from tasks.publish import index
from tasks.publish.dashboard import is_up_to_date, write_dashboard
from tasks.publish.latest import point_latest
from tasks.publish.staging import sweep
from tasks.store.files import entries
from tasks.store.home import Home
from tasks.store.runlog import forget_runs, latest_runs, log_run
from tasks.store.warehouse import Warehouse, open_warehouse, transaction

logger = logging.getLogger("allotflow")


def recover(home: Home, *, thorough: bool = False) -> int:
    """Make a home whole after a crash, a move or a restore, and count its runs."""
    with open_warehouse(home) as warehouse:
        return settle(home, warehouse, thorough=thorough)


def settle(home: Home, warehouse: Warehouse, *, thorough: bool = False) -> int:
    """It may be cut short anywhere and begun again. With `thorough`, nothing already made is trusted."""
    sweep(home)
    thorough = thorough or not is_up_to_date(home)
    runs = _logged(warehouse)
    gone = {run.run_id for run in runs if not home.run_folder(run.dataset, run.run_id).is_dir()}
    if _adopt_folders(home, warehouse, known={run.run_id for run in runs}):
        runs = _logged(warehouse)
    runs = [run for run in runs if run.run_id not in gone]

    index.link_runs(home, [run for run in runs if thorough or run.publication is None])
    runs = _number_new(warehouse, runs)
    index.write_catalog(home, runs)
    if gone or thorough:
        index.unlink_all_but(home, runs)
        forget_runs(warehouse, list(gone))
    point_latest(home, latest_runs(warehouse), thorough=thorough)
    if thorough:
        index.write_templates(home)
        write_dashboard(home)
    return len(runs)


def read_run(folder: Path) -> dict[str, Any]:
    """The `runs` row of a result folder."""
    run = pl.read_parquet((folder / "runs.parquet").read_bytes()).row(0, named=True)
    if run["format_version"] > FORMAT_VERSION:
        raise NewerFormatError(folder, run["format_version"], FORMAT_VERSION)
    return run


def _logged(warehouse: Warehouse) -> list[index.Entry]:
    query = """SELECT run_id, dataset, CAST(date AS VARCHAR), status, publication
               FROM runs ORDER BY asked_at, run_id"""
    return [index.Entry(*row) for row in warehouse.execute(query).fetchall()]


def _number_new(warehouse: Warehouse, runs: list[index.Entry]) -> list[index.Entry]:
    if all(run.publication for run in runs):
        return runs
    number = 1 + max(run.publication or 0 for run in runs)
    warehouse.execute("UPDATE runs SET publication = ? WHERE publication IS NULL", [number])
    return [run._replace(publication=run.publication or number) for run in runs]


def _adopt_folders(home: Home, warehouse: Warehouse, known: set[str]) -> bool:
    """Log the runs that the warehouse has not heard of, as when it is older than results/ or was lost."""
    folders = [folder for dataset in entries(home.results) for folder in entries(dataset)]
    found = [run for folder in folders if folder.name not in known and (run := _run_in(home, folder))]
    if found:
        with transaction(warehouse):
            for run in found:
                log_run(warehouse, run)
    return bool(found)


def _run_in(home: Home, folder: Path) -> dict[str, Any] | None:
    if not folder.is_dir():
        return None
    try:
        run = read_run(folder)
        if run["run_id"] == folder.name and folder.samefile(home.run_folder(run["dataset"], folder.name)):
            return run
    except (FileNotFoundError, KeyError, pl.exceptions.PolarsError):
        pass
    logger.warning("%s is not the folder of a run, and is passed over.", folder)
    return None
