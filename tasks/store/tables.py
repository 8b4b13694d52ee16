"""Raw tables in the warehouse. A row is a list of cells, so any headers and any width fit one schema."""

import hashlib
import io
import json

import polars as pl

from tasks.records import ROW
from tasks.store.warehouse import Warehouse

CELLS_PER_BATCH = 2_000_000


def table_digest(frame: pl.DataFrame) -> str:
    """Equal for tables with the same headers, cells and row numbers in the same order."""
    digest = hashlib.sha256(json.dumps(frame.columns).encode())
    for batch in _batches(frame):
        text = io.BytesIO()
        batch.write_csv(text, include_header=False)  # an empty cell is quoted and a null is not
        digest.update(text.getbuffer())
    return digest.hexdigest()


def save_table(warehouse: Warehouse, frame: pl.DataFrame, digest: str) -> int:
    """The `table_id` of the table, which is stored now unless it is there already."""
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


def load_table(warehouse: Warehouse, table_id: int) -> pl.DataFrame:
    query = "SELECT headers FROM input_tables WHERE table_id = ?"
    [(headers,)] = warehouse.execute(query, [table_id]).fetchall()
    cells = "".join(f"cells[{place}], " for place in range(1, len(headers) + 1))
    frame = warehouse.sql(f'SELECT {cells}"row" FROM input_rows WHERE table_id = {table_id:d}').pl()
    frame.columns = [*headers, ROW]
    return frame.rechunk()


def _batches(frame: pl.DataFrame) -> list[pl.DataFrame]:
    return list(frame.iter_slices(max(1, CELLS_PER_BATCH // max(1, frame.width))))


def _as_rows(frame: pl.DataFrame) -> pl.DataFrame:
    """Columns are taken by position, since Polars would read a header such as `^a$` as a pattern."""
    columns = [column for column in frame.get_columns() if column.name != ROW]
    numbered = pl.DataFrame([frame[ROW], *(column.alias(str(at)) for at, column in enumerate(columns))])
    cells = pl.concat_list(pl.exclude(ROW)) if columns else pl.lit([], pl.List(pl.String))
    return numbered.select(ROW, cells.alias("cells"))
