"""Bringing the run log, the index, the dashboard and latest/ in line with what results/ holds."""

import filecmp
import json
import logging
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl

from schemas.errors import NewerFormatError
from schemas.results import FORMAT_VERSION
from tasks.publish import index
from tasks.publish.dashboard import is_up_to_date, write_dashboard
from tasks.store.files import entries, flush_tree, move, remove, scratch_path, sweep
from tasks.store.home import Home
from tasks.store.warehouse import Warehouse, open_warehouse, timestamp, transaction

COPIED = (
    *("run_id", "dataset", "date", "kind", "objective", "status", "tasks", "assigned", "unassigned"),
    *("worst", "total", "cost", "makespan", "lateness", "seconds"),
    *("started_at", "settings", "input_hash", "previous_run_id", "version"),
)
"""The columns that the log copies from a run's own `runs` row."""

logger = logging.getLogger("allotflow")


def recover(home: Home, *, thorough: bool = False) -> int:
    """Make a home whole after a crash, a move or a restore, and count its runs."""
    with open_warehouse(home) as warehouse:
        return reconcile(home, warehouse, thorough=thorough)


def reconcile(home: Home, warehouse: Warehouse, *, thorough: bool = False) -> int:
    """Update the log, the index and latest/ from results/, and count the runs.

    It may be cut short anywhere and begun again. With `thorough`, nothing already made is trusted.
    """
    sweep(home)
    thorough = thorough or not is_up_to_date(home)
    runs = _logged(warehouse)
    gone = {run.run_id for run in runs if not home.run_folder(run.dataset, run.run_id).is_dir()}
    if _adopt_folders(home, warehouse, known={run.run_id for run in runs}):
        runs = _logged(warehouse)
    runs = [run for run in runs if run.run_id not in gone]

    index.link_runs(home, [run for run in runs if thorough or run.publication is None])
    runs = _number_publications(warehouse, runs)
    index.write_catalog(home, runs)
    if gone or thorough:
        index.unlink_all_but(home, runs)
        warehouse.execute("DELETE FROM runs WHERE run_id IN (SELECT unnest(?::VARCHAR[]))", [list(gone)])
    latest = warehouse.execute("SELECT dataset, arg_max(run_id, date) FROM current_runs GROUP BY dataset")
    _point_latest(home, dict(latest.fetchall()), thorough=thorough)
    if thorough:
        index.write_templates(home)
        write_dashboard(home)
    return len(runs)


def read_run(folder: Path) -> dict[str, Any]:
    """Read the `runs` row of a result folder."""
    run = pl.read_parquet((folder / "runs.parquet").read_bytes()).row(0, named=True)
    if run["format_version"] > FORMAT_VERSION:
        raise NewerFormatError(folder, run["format_version"], FORMAT_VERSION)
    return run


def log_run(
    warehouse: Warehouse,
    run: Mapping[str, Any],
    ingest_id: int | None = None,
    flags: Mapping[str, Any] | None = None,
) -> None:
    started_at = timestamp(run["started_at"])
    row = {name: run.get(name) for name in COPIED} | {
        "started_at": started_at,
        "asked_at": started_at,
        "ingest_id": ingest_id,
        "flags": None if flags is None else json.dumps(dict(flags), default=str),
    }
    places = ", ".join("?" * len(row))
    warehouse.execute(f"INSERT INTO runs ({', '.join(row)}) VALUES ({places})", list(row.values()))


def _logged(warehouse: Warehouse) -> list[index.Entry]:
    query = """SELECT run_id, dataset, CAST(date AS VARCHAR), status, publication
               FROM runs ORDER BY asked_at, run_id"""
    return [index.Entry(*row) for row in warehouse.execute(query).fetchall()]


def _number_publications(warehouse: Warehouse, runs: list[index.Entry]) -> list[index.Entry]:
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


def _point_latest(home: Home, run_ids: Mapping[str, str], *, thorough: bool = False) -> None:
    """Link latest/<dataset> to its run's folder, so that all its tables switch at once."""
    for dataset, run_id in run_ids.items():
        entry, folder = home.latest / dataset, home.run_folder(dataset, run_id)
        target = Path("..") / folder.relative_to(home.root)
        if entry.is_symlink():
            is_right = entry.readlink() == target
        else:
            is_right = not thorough and _is_copy_of(entry, folder)
        if not is_right:
            _switch(home, entry, target, folder)
    for entry in entries(home.latest):
        if entry.is_symlink() and not entry.exists():
            entry.unlink()


def _is_copy_of(copy: Path, folder: Path) -> bool:
    runs = copy / "runs.parquet"
    return runs.is_file() and filecmp.cmp(runs, folder / runs.name, shallow=False)


def _switch(home: Home, entry: Path, target: Path, folder: Path) -> None:
    """Replace `entry` by a link, or else by a copy, which is absent between two renames but never mixed."""
    new, old = scratch_path(home), scratch_path(home)
    try:
        new.symlink_to(target, target_is_directory=True)
    except (OSError, NotImplementedError):
        shutil.copytree(folder, new)
        flush_tree(new)
    is_one_step = new.is_symlink() and (entry.is_symlink() or not entry.is_dir()) and os.name != "nt"
    if os.path.lexists(entry) and not is_one_step:
        entry.rename(old)
    move(new, entry)
    remove(old)
