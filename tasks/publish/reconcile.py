"""Bringing the run log, the index, the dashboard and latest/ in line with what results/ holds."""

import datetime as dt
import filecmp
import json
import logging
import os
import shutil
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from schemas.errors import HomeError, NewerFormatError
from schemas.results import FORMAT_VERSION
from tasks.publish import index
from tasks.publish.dashboard import is_up_to_date, write_dashboard
from tasks.store.files import entries, flush_tree, move, remove, replacing, scratch_path, sweep
from tasks.store.home import Home
from tasks.store.warehouse import Warehouse, open_warehouse, timestamp, transaction

COPIED = (
    *("run_id", "dataset", "date", "kind", "objective", "status", "tasks", "assigned", "unassigned"),
    *("worst", "total", "cost", "makespan", "lateness", "seconds"),
    *("started_at", "settings", "input_hash", "previous_run_id", "version"),
)
"""The columns that the log copies from a run's own `runs` row."""

logger = logging.getLogger("allotflow")


class _Mark(NamedTuple):
    asked_at: dt.datetime
    withdrawn: bool


def recover(home: Home, *, thorough: bool = False, forget: bool = False) -> int:
    """Make a home whole after a crash, a move or a restore, and count its runs."""
    with open_warehouse(home) as warehouse:
        return reconcile(home, warehouse, thorough=thorough, forget=forget)


def reconcile(home: Home, warehouse: Warehouse, *, thorough: bool = False, forget: bool = False) -> int:
    """Update the log, the index and latest/ from results/, and count the runs.

    It may be cut short anywhere and begun again. With `thorough`, nothing already made is trusted. If every
    run has left results/, it is likelier moved or unmounted than emptied, and only `forget` goes on.
    """
    sweep(home)
    thorough = thorough or not is_up_to_date(home)
    _adopt_folders(home, warehouse)
    _merge_marks(home, warehouse)
    logged = _logged(warehouse)
    runs = [run for run in logged if home.run_folder(run.dataset, run.run_id).is_dir()]
    if not runs and not forget and any(run.publication for run in logged):
        raise HomeError(
            f"{home.results} holds none of the home's runs. If it was moved or is not mounted, put it back. "
            "To go on without them, run `allot recover --forget`."
        )
    gone = list({run.run_id for run in logged} - {run.run_id for run in runs})

    index.link_runs(home, [run for run in runs if thorough or run.publication is None])
    runs = _number_publications(warehouse, runs)
    index.write_catalog(home, runs)
    if gone or thorough:
        index.unlink_all_but(home, runs)
        _set_aside(warehouse, gone)
    _point_latest(home, warehouse, thorough=thorough)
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
    query = """SELECT run_id, dataset, CAST(date AS VARCHAR), status, publication, withdrawn
               FROM runs ORDER BY asked_at, run_id"""
    return [index.Entry(*row) for row in warehouse.execute(query).fetchall()]


def _number_publications(warehouse: Warehouse, runs: list[index.Entry]) -> list[index.Entry]:
    if all(run.publication for run in runs):
        return runs
    number = 1 + max(run.publication or 0 for run in runs)
    new = [run.run_id for run in runs if not run.publication]
    warehouse.execute("UPDATE runs SET publication = ? WHERE run_id IN (SELECT unnest(?))", [number, new])
    return [run._replace(publication=run.publication or number) for run in runs]


def _set_aside(warehouse: Warehouse, run_ids: list[str]) -> None:
    """Take runs out of the log. Those that were published, and not pruned, are kept in case they return."""
    among = "run_id IN (SELECT unnest(?::VARCHAR[]))"
    with transaction(warehouse):
        warehouse.execute(f"INSERT INTO absent_runs FROM runs WHERE publication > 0 AND {among}", [run_ids])
        warehouse.execute(f"DELETE FROM runs WHERE {among}", [run_ids])


def _adopt_folders(home: Home, warehouse: Warehouse) -> None:
    """Log the runs that the log lacks: they were away for a while, or the warehouse is older or was lost."""
    known = {run_id for (run_id,) in warehouse.execute("SELECT run_id FROM runs").fetchall()}
    folders = [folder for dataset in entries(home.results) for folder in entries(dataset)]
    found = [run for folder in folders if folder.name not in known and (run := _run_in(home, folder))]
    if not found:
        return
    with transaction(warehouse):
        for run in found:
            key = [run["run_id"]]
            warehouse.execute(
                "INSERT INTO runs SELECT * REPLACE (NULL AS publication) FROM absent_runs WHERE run_id = ?",
                key,
            )
            if not warehouse.execute("DELETE FROM absent_runs WHERE run_id = ? RETURNING 1", key).fetchall():
                log_run(warehouse, run)


def _merge_marks(home: Home, warehouse: Warehouse) -> None:
    """Make the log and the marks in results/ agree on which runs were asked for again or withdrawn.

    Both facts only ever move one way, so the later time and any withdrawal win, whichever side is older.
    """
    stored = {folder.name: _read_marks(home.marks(folder.name)) for folder in entries(home.results)}
    logged = _marks_in_log(warehouse)
    if news := [
        [*mark, run_id]
        for dataset, marks in stored.items()
        for run_id, mark in marks.items()
        if mark != logged.get(dataset, {}).get(run_id) and home.run_folder(dataset, run_id).is_dir()
    ]:
        query = (
            "UPDATE runs SET asked_at = greatest(asked_at, ?), withdrawn = withdrawn OR ? WHERE run_id = ?"
        )
        warehouse.executemany(query, news)
        logged = _marks_in_log(warehouse)
    for dataset, marks in stored.items():
        if (merged := marks | logged.get(dataset, {})) != marks:
            with replacing(home, home.marks(dataset)) as draft:
                named = {run_id: mark._asdict() for run_id, mark in merged.items()}
                draft.write_text(json.dumps(named, default=str, indent=1))


def _marks_in_log(warehouse: Warehouse) -> dict[str, dict[str, _Mark]]:
    """Give, by dataset and run, what cannot be told from the runs' own folders."""
    query = """SELECT dataset, run_id, asked_at, withdrawn FROM runs QUALIFY withdrawn
               OR (asked_at > started_at AND count(*) OVER (PARTITION BY dataset, date) > 1)"""
    marks: dict[str, dict[str, _Mark]] = {}
    for dataset, run_id, *mark in warehouse.execute(query).fetchall():
        marks.setdefault(dataset, {})[run_id] = _Mark(*mark)
    return marks


def _read_marks(file: Path) -> dict[str, _Mark]:
    if not file.is_file():
        return {}
    try:
        return {
            run_id: _Mark(dt.datetime.fromisoformat(mark["asked_at"]), mark["withdrawn"] is True)
            for run_id, mark in json.loads(file.read_bytes()).items()
        }
    except (ValueError, TypeError, KeyError, AttributeError):
        logger.warning("%s is damaged, and is made again from the warehouse.", file)
        return {}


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


def _point_latest(home: Home, warehouse: Warehouse, *, thorough: bool) -> None:
    """Link latest/<dataset> to its run's folder, so that all its tables switch at once."""
    query = "SELECT dataset, arg_max(run_id, date) FROM current_runs GROUP BY dataset"
    run_ids = dict(warehouse.execute(query).fetchall())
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
        name = unicodedata.normalize("NFC", entry.name)
        has_no_plan = name not in run_ids and (home.results / name).is_dir()
        if has_no_plan or (entry.is_symlink() and not entry.exists()):
            remove(entry.rename(scratch_path(home)))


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
