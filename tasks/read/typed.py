"""Sources whose values have types: Parquet, JSON Lines, frames and query results. All become text."""

import datetime as dt
import io
import itertools
import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import polars as pl

from schemas.inputs.headers import choice_number, match_headers
from tasks.read import limits
from tasks.read.encoding import to_utf8
from tasks.read.header import raw_table
from tasks.read.reading import Reading
from tasks.records import ROW, RawTable

ROWS_AT_ONCE = 50_000  # bounds the memory that rows take as Python objects


class _Number(str):
    """A JSON number as it was written, so that an id such as 1e3 stays as it is."""


def cell_text(value: Any) -> str | None:
    """
    >>> cell_text([10, 25.5]), cell_text(dt.timedelta(minutes=90)), cell_text(True)
    ('10|25.5', '1:30:00', 'true')
    """
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, bytes | memoryview):
        return bytes(value).decode(errors="backslashreplace")
    if isinstance(value, dt.timedelta) and value >= dt.timedelta(0):
        minutes, seconds = divmod(value.seconds, 60)
        fraction = f".{value.microseconds:06}" if value.microseconds else ""
        return f"{value.days * 24 + minutes // 60}:{minutes % 60:02}:{seconds:02}{fraction}"
    if isinstance(value, list | tuple) or (hasattr(value, "ndim") and value.ndim):
        return "|".join(cell_text(part) or "" for part in value)
    return str(value)


def _as_text(column: pl.Series) -> pl.Series:
    if column.dtype.is_nested() or column.dtype in (pl.Duration, pl.Binary, pl.Object):
        return pl.Series(column.name, [cell_text(value) for value in column.to_list()], pl.String)
    return column.cast(pl.String)


def _numbered(
    body: pl.DataFrame,
    headers: Sequence[str],
    typed: Iterable[str],
    reading: Reading,
    rows: pl.Series | None = None,
) -> RawTable:
    if not headers:
        raise reading.cut_short("The table has no columns.")
    reading.details["typed"] = sorted(header.strip() for header in typed)
    rows = pl.int_range(1, len(body) + 1, eager=True) if rows is None else rows
    return raw_table(body, headers, rows, reading)


def read_frame(frame: Any, reading: Reading) -> RawTable:
    """A Polars frame, lazy or not, or a pandas frame, in which NaN means blank."""
    reading.details.setdefault("format", "frame")
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, pl.DataFrame):
        columns, headers = frame.get_columns(), frame.columns
    elif hasattr(frame, "iloc") and hasattr(frame, "columns"):
        columns, headers = _from_pandas(frame, reading)
    else:
        raise reading.refusal(f"The table is a {type(frame).__name__}. Pass a Polars or pandas DataFrame.")
    limits.check_shape(len(frame), len(columns), reading)
    typed = [header for header, column in zip(headers, columns, strict=True) if column.dtype != pl.String]
    body = pl.DataFrame([_as_text(column.alias(str(place))) for place, column in enumerate(columns)])
    return _numbered(body, headers, typed, reading)


def _from_pandas(frame: Any, reading: Reading) -> tuple[list[pl.Series], list[str]]:
    while (
        frame.columns.nlevels > 1 and frame.columns.get_level_values(0).nunique() == 1
    ):  # as pivot leaves it
        frame = frame.droplevel(0, axis="columns")
    table = reading.table
    found = match_headers(table, {str(header): str(header) for header in frame.columns}, {})
    lacks_ids = table.key[0] not in {*found, *reading.mapping.columns} and not reading.mapping.numbered
    if any(frame.index.names) or frame.index.dtype.kind not in "iu" or (lacks_ids and _has_id_index(frame)):
        is_long = not table.values or table.key[1] in found  # the rows of a matrix may be for either id
        unnamed = table.key[0] if lacks_ids and is_long and frame.index.nlevels == 1 else ""
        names = [name or unnamed for name in frame.index.names]
        frame = frame.reset_index(allow_duplicates=True).set_axis([*names, *frame.columns], axis="columns")
    return [_from_pandas_column(column) for _, column in frame.items()], [
        str(header) for header in frame.columns
    ]


def _has_id_index(frame: Any) -> bool:
    """Whether an index of whole numbers does not just count the rows, and the first column holds no ids."""
    if frame.empty or (
        frame.index.is_unique and (frame.index.min(), frame.index.max()) == (0, len(frame) - 1)
    ):
        return False
    ranks = [choice_number(str(header), bare=True) for header in frame.columns]
    first = frame.iloc[:, 0]
    may_be_ids = first.is_unique and ranks[0] is None and (any(ranks) or first.dtype.kind not in "biuf")
    return not may_be_ids


def _from_pandas_column(column: Any) -> pl.Series:
    is_plain = column.dtype.kind in "biufmM" or column.dtype.name in ("str", "string")
    if not is_plain or column.dtype.name.startswith("Sparse"):
        cells = zip(column, column.isna(), strict=True)
        return pl.Series([None if gap else cell_text(cell) for cell, gap in cells], dtype=pl.Object)
    series = pl.Series(pl.from_pandas(column.rename("")))
    if series.dtype.is_float() and series.null_count():  # one NaN makes pandas turn the id 7 into 7.0
        whole = series.cast(pl.Int64, strict=False)
        return whole if whole.eq_missing(series).all() else series
    return series


def read_parquet(data: bytes, reading: Reading) -> RawTable:
    import pyarrow
    import pyarrow.parquet

    reading.details["format"] = "Parquet"
    try:
        metadata = pyarrow.parquet.read_metadata(pyarrow.BufferReader(data))
        limits.check_shape(metadata.num_rows, metadata.num_columns, reading)
        unpacked = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
        limits.check_bytes(unpacked, reading, "unpacks to")
        return read_frame(pl.read_parquet(io.BytesIO(data)), reading)
    except (OSError, pyarrow.ArrowException, pl.exceptions.PolarsError, pl.exceptions.PanicException):
        raise reading.cut_short("This is not a whole Parquet file. Export it again.") from None


def read_batches(
    headers: Sequence[str], batches: Iterable[Sequence[Sequence[Any]]], reading: Reading
) -> RawTable:
    """The rows of a query."""
    parts = [pl.DataFrame(schema={str(place): pl.String for place in range(len(headers))})]
    typed, num_rows = set(), 0
    for rows in batches:
        num_rows += len(rows)
        limits.check_shape(num_rows, len(headers), reading)
        columns = []
        for place, cells in enumerate(zip(*rows, strict=True)):
            if not set(map(type, cells)) <= {str, type(None)}:
                typed.add(headers[place])
                cells = tuple(map(cell_text, cells))
            columns.append(pl.Series(str(place), cells, pl.String))
        parts.append(pl.DataFrame(columns))
        limits.check_bytes(int(sum(part.estimated_size() for part in parts)), reading, "of the query is")
    return _numbered(pl.concat(parts), headers, typed, reading)


def read_json(data: bytes, reading: Reading) -> RawTable:
    """An object on each line, or one array of objects."""
    reading.details["format"] = "JSON"
    data = to_utf8(data, reading)
    num_lines = data.count(b"\n")
    limits.check_shape(max(num_lines, data.count(b"{")), 1, reading)  # an array may be all on one line
    places: dict[str, int] = {}
    objects, parts, typed = _objects(data, reading), [], set()
    while batch := list(itertools.islice(objects, ROWS_AT_ONCE)):
        keys = dict.fromkeys(key for _, record in batch for key in record)
        limits.check_shape(max(num_lines, batch[-1][0]), len(places | keys), reading)
        columns = [pl.Series(ROW, [row for row, _ in batch])]
        for key in keys:
            cells = [record.get(key) for _, record in batch]
            if not set(map(type, cells)) <= {str, type(None)}:
                typed.add(key)
                cells = [cell_text(cell) for cell in cells]
            columns.append(pl.Series(str(places.setdefault(key, len(places))), cells, pl.String))
        parts.append(pl.DataFrame(columns))
    if not parts:
        raise reading.cut_short("The file is empty.")
    whole = pl.concat(parts, how="diagonal")
    return _numbered(whole.drop(ROW), list(places), typed, reading, whole[ROW])


def _objects(data: bytes, reading: Reading) -> Iterator[tuple[int, dict[str, Any]]]:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(record := dict(pairs)) < len(pairs):
            raise ValueError("a key is given twice")
        return record

    decode = json.JSONDecoder(
        parse_float=_Number, parse_int=_Number, parse_constant=_Number, object_pairs_hook=without_repeats
    ).decode
    is_array = data[:1000].lstrip().startswith(b"[")
    lines = [data.decode()] if is_array else io.TextIOWrapper(io.BytesIO(data), encoding="utf-8")
    for row, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            value = decode(line)
            if "\\ud" in line or "\\uD" in line:
                json.dumps(value, ensure_ascii=False).encode()  # half a surrogate pair is no text
        except (ValueError, RecursionError) as error:
            why, row = getattr(error, "msg", error), getattr(error, "lineno", row) if is_array else row
            raise reading.refusal(
                f"This is not valid JSON ({why}). Give one object to each line.", row
            ) from None
        for place, record in enumerate(value, 1) if is_array else [(row, value)]:
            if not isinstance(record, dict):
                raise reading.refusal('This is not an object, such as {"task": "T1"}.', place)
            yield place, record
