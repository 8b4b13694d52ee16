"""Storing a night's input as it came, loading it again, and comparing it with the night before.

A row is stored as a list of cells, so any headers and any width fit one schema.
"""

import dataclasses
import datetime as dt
import hashlib
import io
import json
from dataclasses import dataclass

import polars as pl

from schemas.config import DestinationMapping
from schemas.errors import HomeError
from schemas.findings import Finding, InvalidInputError
from tasks.read.secrets import HIDDEN, as_a_name, without_login, without_passwords
from tasks.records import ROW, Destination, RawInput, RawTable
from tasks.store.home import Home
from tasks.store.warehouse import Warehouse, open_warehouse, timestamp, transaction

CELLS_PER_BATCH = 2_000_000
"""A table is hashed and stored in slices of this size, so that it is never copied whole."""
SMALL_TABLE = 10
"""A side table with fewer rows than this, such as a few rules, comes and goes without meaning anything."""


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
    sending = [raw.config_file, json.dumps({each.name: _fit_to_store(each) for each in raw.destinations})]
    now = timestamp(dt.datetime.now(dt.UTC))

    with open_warehouse(home) as warehouse, transaction(warehouse):
        _refuse_case_clash(warehouse, dataset)
        if known := warehouse.execute("SELECT ingest_id FROM ingests WHERE digest = ?", [digest]).fetchone():
            query = "UPDATE ingests SET config_file = ?, destinations = ? WHERE ingest_id = ?"
            warehouse.execute(query, [*sending, known[0]])
            return Ingest(known[0], dataset, date, input_hash)
        [(ingest_id,)] = warehouse.execute(
            "INSERT INTO ingests VALUES (nextval('ids'), ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) RETURNING ingest_id",
            [dataset, date, input_hash, digest, raw.kind, config, findings, now, *sending],
        ).fetchall()
        for name, table in raw.tables.items():
            table_id = _save_table(warehouse, table.frame, digests[name])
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
        name: RawTable(file, _load_table(warehouse, table_id), json.loads(details))
        for name, file, details, table_id in warehouse.execute(query, key).fetchall()
    }
    return RawInput(kind, tables, json.loads(config), tuple(Finding(**each) for each in json.loads(findings)))


def stored_dates(warehouse: Warehouse, dataset: str) -> list[dt.date]:
    query = "SELECT DISTINCT date FROM ingests WHERE dataset = ? ORDER BY date"
    return [date for (date,) in warehouse.execute(query, [dataset]).fetchall()]


def stored_night(warehouse: Warehouse, dataset: str, date: dt.date) -> tuple[Ingest, dict[str, object]]:
    """Find the input and the flags behind a night's current plan, or else the last input that it had."""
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


def stored_destinations(
    warehouse: Warehouse, dataset: str, date: dt.date, input_hash: str | None
) -> tuple[str | None, tuple[Destination, ...]]:
    """Find the allot.toml that an input last came with, and the destinations that it had then."""
    query = """SELECT config_file, destinations FROM ingests
               WHERE dataset = ? AND date = ? AND input_hash = ? ORDER BY ingest_id DESC"""
    config_file, stored = warehouse.execute(query, [dataset, date, input_hash]).fetchone() or (None, None)
    sections = json.loads(stored or "{}").items()
    return config_file, tuple(
        Destination(name, DestinationMapping(**keys), config_file) for name, keys in sections
    )


def _fit_to_store(destination: Destination) -> dict[str, object]:
    """Give a destination's keys, less a URL that may hold a password."""
    keys = destination.mapping.model_dump(exclude_none=True)
    if url := keys.get("url"):
        is_harmless = url == without_login(without_passwords(url)) and ("://" in url or "@" not in url)
        keys["url"] = url if is_harmless else HIDDEN
    return keys | {key: as_a_name(keys[key]) for key in ("url_env", "url_secret") if key in keys}


def _refuse_case_clash(warehouse: Warehouse, dataset: str) -> None:
    """Refuse a name that differs from another only by case: on macOS and Windows they share a folder."""
    query = "SELECT dataset FROM ingests UNION SELECT dataset FROM runs WHERE status <> 'invalid'"
    for (known,) in warehouse.execute(query).fetchall():
        if known != dataset and known.casefold() == dataset.casefold():
            raise InvalidInputError(
                f"The dataset name {dataset!r} differs only by case from {known!r}, which this home has. "
                "Give that name, or a different one, with --dataset."
            )


def drift_warnings(warehouse: Warehouse, tonight: Ingest) -> list[Finding]:
    """Say if the input is the same as that of the night before, or a table has lost a third of its rows."""
    date = max((day for day in stored_dates(warehouse, tonight.dataset) if day < tonight.date), default=None)
    if date is None:
        return []
    before, _ = stored_night(warehouse, tonight.dataset, date)
    if before.input_hash == tonight.input_hash:
        return [Finding("warning", f"The input is the same as on {date}. Check that the export has run.")]

    old, new = _sizes(warehouse, before), _sizes(warehouse, tonight)
    watched_from = min(SMALL_TABLE, max((rows for _, rows in old.values()), default=0))
    warnings = []
    for name, (old_file, old_rows) in old.items():
        file, rows = new.get(name, (old_file, 0))
        if old_rows >= max(watched_from, 1) and 3 * rows <= 2 * old_rows:
            change = f"is much smaller than on {date}: {rows:,} rows against {old_rows:,}"
            if name not in new:
                change = f"is gone, and had {old_rows:,} rows on {date}"
            warnings.append(Finding("warning", f"The table {change}. Check that the export is whole.", file))
    return warnings


def _sizes(warehouse: Warehouse, ingest: Ingest) -> dict[str, tuple[str, int]]:
    query = """SELECT name, file, row_count FROM ingest_tables JOIN input_tables USING (table_id)
               WHERE ingest_id = ? ORDER BY name"""
    return {
        name: (file, rows) for name, file, rows in warehouse.execute(query, [ingest.ingest_id]).fetchall()
    }


def table_digest(frame: pl.DataFrame) -> str:
    """Hash a table's headers, cells and row numbers, in their order."""
    digest = hashlib.sha256(json.dumps(frame.columns).encode())
    for batch in _batches(frame):
        text = io.BytesIO()
        batch.write_csv(text, include_header=False)  # an empty cell is quoted and a null is not
        digest.update(text.getbuffer())
    return digest.hexdigest()


def _save_table(warehouse: Warehouse, frame: pl.DataFrame, digest: str) -> int:
    """Store a table unless it is there already, and give its `table_id`."""
    if known := warehouse.execute("SELECT table_id FROM input_tables WHERE digest = ?", [digest]).fetchone():
        return int(known[0])
    headers = [name for name in frame.columns if name != ROW]
    [(table_id,)] = warehouse.execute(
        "INSERT INTO input_tables VALUES (nextval('ids'), ?, ?, ?) RETURNING table_id",
        [digest, headers, frame.height],
    ).fetchall()
    for batch in _batches(frame):
        warehouse.register("batch", _as_rows(batch).to_arrow())
        warehouse.execute("INSERT INTO input_rows SELECT ?, * FROM batch", [table_id])
        warehouse.unregister("batch")
    return int(table_id)


def _load_table(warehouse: Warehouse, table_id: int) -> pl.DataFrame:
    query = "SELECT headers FROM input_tables WHERE table_id = ?"
    [(headers,)] = warehouse.execute(query, [table_id]).fetchall()
    cells = "".join(f"cells[{place}], " for place in range(1, len(headers) + 1))
    frame = warehouse.sql(f'SELECT {cells}"row" FROM input_rows WHERE table_id = {table_id:d}').pl()
    frame.columns = [*headers, ROW]
    return frame.rechunk()


def _batches(frame: pl.DataFrame) -> list[pl.DataFrame]:
    return list(frame.iter_slices(max(1, CELLS_PER_BATCH // max(1, frame.width))))


def _as_rows(frame: pl.DataFrame) -> pl.DataFrame:
    """Pack each row into a list. Columns go by position, as Polars takes a header `^a$` for a pattern."""
    columns = [column for column in frame.get_columns() if column.name != ROW]
    numbered = pl.DataFrame([frame[ROW], *(column.alias(str(at)) for at, column in enumerate(columns))])
    cells = pl.concat_list(pl.exclude(ROW)) if columns else pl.lit([], pl.List(pl.String))
    return numbered.select(ROW, cells.alias("cells"))
