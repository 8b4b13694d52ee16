"""The warehouse's log of runs: a row for each result folder, so that history is searched in one query."""

import datetime as dt
import json
from collections.abc import Mapping
from typing import Any

from tasks.store.warehouse import Warehouse, timestamp

COPIED = (
    *("run_id", "dataset", "date", "kind", "objective", "status", "tasks", "assigned", "unassigned"),
    *("worst", "total", "cost", "makespan", "lateness", "seconds"),
    *("started_at", "settings", "input_hash", "previous_run_id", "version"),
)
"""The columns that the log copies from a run's own `runs` row."""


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


def note_asked_again(warehouse: Warehouse, run_id: str, moment: dt.datetime) -> None:
    query = "UPDATE runs SET asked_at = greatest(asked_at, ?) WHERE run_id = ?"
    warehouse.execute(query, [timestamp(moment), run_id])


def forget_runs(warehouse: Warehouse, run_ids: list[str]) -> None:
    if run_ids:
        warehouse.execute("DELETE FROM runs WHERE run_id IN (SELECT unnest(?))", [run_ids])


def latest_runs(warehouse: Warehouse) -> dict[str, str]:
    """Find each dataset's newest date's newest run that was not invalid."""
    query = "SELECT dataset, arg_max(run_id, date) FROM current_runs GROUP BY dataset"
    return dict(warehouse.execute(query).fetchall())
