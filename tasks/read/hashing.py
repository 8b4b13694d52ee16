"""A fingerprint of an input that depends on no library's own hash or file format."""

import hashlib
import json

import polars as pl

from schemas.config import EDIT_VERBS, KEPT
from tasks.records import ROW, RawInput

_MEANINGFUL_DETAILS = ("headers", "header_width", "separator", "typed")
_ROWS_AT_ONCE = 1_000_000  # bounds the text that is joined at once


def content_hash(raw: RawInput) -> str:
    """SHA-256 of the kind, the cells, the mapping, edits, a kept plan and errors. Settings do not count."""
    tables = {
        name: {
            "details": [table.details.get(key) for key in _MEANINGFUL_DETAILS],
            "rows": hashlib.sha256(table.frame[ROW].to_numpy().astype("<i8").tobytes()).hexdigest(),
            "columns": [[column.name, *_column_hashes(column)] for column in table.frame.drop(ROW)],
        }
        for name, table in raw.tables.items()
    }
    errors = sorted(str(finding) for finding in raw.findings if finding.severity == "error")
    whole = [raw.kind, raw.config.get("tables", {}), tables, errors]
    whole += [{key: raw.config[key]} for key in (*EDIT_VERBS, KEPT) if key in raw.config]
    return hashlib.sha256(json.dumps(whole, sort_keys=True).encode()).hexdigest()


def _column_hashes(column: pl.Series) -> tuple[str, str]:
    lengths, texts = hashlib.sha256(), hashlib.sha256()
    for start in range(0, len(column), _ROWS_AT_ONCE):
        part = column.slice(start, _ROWS_AT_ONCE)
        lengths.update(part.str.len_bytes().fill_null(0).to_numpy().astype("<u4").tobytes())
        texts.update(part.str.join("").item().encode())
    return lengths.hexdigest(), texts.hexdigest()
