"""Warnings for an input that is valid but looks wrong beside last night's."""

from schemas.findings import Finding
from tasks.store.inputs import Ingest, stored_dates, stored_night
from tasks.store.warehouse import Warehouse

SMALL_TABLE = 10
"""A side table with fewer rows than this, such as a few rules, comes and goes without meaning anything."""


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
