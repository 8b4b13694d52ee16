"""Keeping a night's input as it came, and giving it back."""

import dataclasses
import datetime as dt
import hashlib
import json
from dataclasses import dataclass

from schemas.errors import HomeError
from schemas.findings import Finding, InvalidInputError
from tasks.records import RawInput, RawTable
from tasks.store.home import Home
from tasks.store.tables import load_table, save_table, table_digest
from tasks.store.warehouse import Warehouse, open_warehouse, timestamp, transaction


@dataclass(frozen=True)
class Ingest:
    """The receipt for one stored input."""

    ingest_id: int
    dataset: str
    date: dt.date
    input_hash: str


def save_input(home: Home, dataset: str, date: dt.date, raw: RawInput, input_hash: str) -> Ingest:
    """Store an input, whole or not at all. Storing it again for the same night gives the same receipt."""
    digests = {name: table_digest(table.frame) for name, table in raw.tables.items()}
    findings = json.dumps([dataclasses.asdict(finding) for finding in raw.findings])
    origins = {name: [table.file, dict(table.details)] for name, table in raw.tables.items()}
    config = json.dumps(dict(raw.config))
    whole = json.dumps([dataset, str(date), input_hash, raw.kind, config, findings, origins, digests])
    digest = hashlib.sha256(whole.encode()).hexdigest()
    now = timestamp(dt.datetime.now(dt.UTC))

    with open_warehouse(home) as warehouse, transaction(warehouse):
        _refuse_near_twin(warehouse, dataset)
        if known := warehouse.execute("SELECT ingest_id FROM ingests WHERE digest = ?", [digest]).fetchone():
            return Ingest(known[0], dataset, date, input_hash)
        [(ingest_id,)] = warehouse.execute(
            "INSERT INTO ingests VALUES (nextval('ids'), ?, ?, ?, ?, ?, ?, ?, ?) RETURNING ingest_id",
            [dataset, date, input_hash, digest, raw.kind, config, findings, now],
        ).fetchall()
        for name, table in raw.tables.items():
            table_id = save_table(warehouse, table.frame, digests[name])
            warehouse.execute(
                "INSERT INTO ingest_tables VALUES (?, ?, ?, ?, ?)",
                [ingest_id, name, table.file, json.dumps(dict(table.details)), table_id],
            )
    return Ingest(ingest_id, dataset, date, input_hash)


def load_input(warehouse: Warehouse, ingest: Ingest) -> RawInput:
    key = [ingest.ingest_id]
    stored = warehouse.execute(
        "SELECT kind, config, findings FROM ingests WHERE ingest_id = ?", key
    ).fetchone()
    if stored is None:
        raise HomeError(f"The input of {ingest.dataset} for {ingest.date} was pruned during the run.")
    kind, config, findings = stored
    query = "SELECT name, file, details, table_id FROM ingest_tables WHERE ingest_id = ?"
    tables = {
        name: RawTable(file, load_table(warehouse, table_id), json.loads(details))
        for name, file, details, table_id in warehouse.execute(query, key).fetchall()
    }
    return RawInput(kind, tables, json.loads(config), tuple(Finding(**each) for each in json.loads(findings)))


def stored_dates(warehouse: Warehouse, dataset: str) -> list[dt.date]:
    query = "SELECT DISTINCT date FROM ingests WHERE dataset = ? ORDER BY date"
    return [date for (date,) in warehouse.execute(query, [dataset]).fetchall()]


def stored_night(warehouse: Warehouse, dataset: str, date: dt.date) -> tuple[Ingest, dict[str, object]]:
    """The input and the flags behind a night's current plan, or else the last input that it had."""
    found = warehouse.execute(
        """
        SELECT ingests.ingest_id, ingests.input_hash, coalesce(run.flags, '{}')
        FROM ingests LEFT JOIN current_runs AS run USING (dataset, date, input_hash)
        WHERE dataset = ? AND date = ?
        ORDER BY run.run_id IS NULL, run.ingest_id IS DISTINCT FROM ingests.ingest_id, ingests.ingest_id DESC
        """,
        [dataset, date],
    ).fetchone()
    if found is None:
        raise HomeError(f"The warehouse holds no input of {dataset} for {date}. `allot runs` lists nights.")
    return Ingest(found[0], dataset, date, found[1]), json.loads(found[2])


def _refuse_near_twin(warehouse: Warehouse, dataset: str) -> None:
    """Two names that differ only by case would share one folder on macOS and Windows."""
    query = "SELECT dataset FROM ingests UNION SELECT dataset FROM runs WHERE status <> 'invalid'"
    for (known,) in warehouse.execute(query).fetchall():
        if known != dataset and known.casefold() == dataset.casefold():
            raise InvalidInputError(
                f"The dataset name {dataset!r} differs only by case from {known!r}, which this home has. "
                "Give that name, or a different one, with --dataset."
            )
