"""CSV and TSV. Polars reads what is regular; the standard library reads the rest, and names a fault's row."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

import polars as pl

from schemas.findings import InvalidInputError
from tasks.read import limits
from tasks.read.encoding import to_utf8
from tasks.read.header import ROWS_SEARCHED, filled, header_place, recognised, under_header
from tasks.read.quotes import check_for_swallowed_rows, has_stray_quote, with_last_cells_quoted
from tasks.read.reading import Reading
from tasks.records import RawTable

_SEPARATORS = ",;\t|"
_NO_SEPARATOR = "\x1f"
_SAMPLE_BYTES = 1_000_000  # in which the header and the separator are looked for
_ROWS_AT_ONCE = 20_000  # bounds the memory that rows take as Python lists
_DECLARED = re.compile(rb'"?sep=([,;\t|])"?[,;\t ]*(?=\r?\n)', re.IGNORECASE)
_CODE_FENCE = re.compile(rb"^```\w*[ \t\r]*$", re.MULTILINE)


def read_delimited(data: bytes, reading: Reading) -> RawTable:
    data = _with_line_feeds(to_utf8(data, reading))
    if not data or data.isspace():
        raise reading.cut_short("The file is empty.")
    if data.startswith(b"```"):
        data = _CODE_FENCE.sub(b"", data)
    separator = reading.mapping.separator
    if declared := _DECLARED.match(data):
        separator, data = separator or declared[1].decode(), data[declared.end() :]
    sample = data[:_SAMPLE_BYTES]
    separator = separator or _separator(sample, reading)
    top = _top_rows(sample, separator, reading)
    place = header_place(top, reading)
    width = max(map(len, top), default=1)
    limits.check_lines(data, width, reading)
    grid = _regular_grid(data, separator, width)
    if b'"' in data:
        grid = _quoted_grid(data, grid, separator, place, reading)
    elif grid is None:
        grid = _irregular_grid(data, separator, reading)
    reading.details |= {"format": "text", "separator": separator.strip(_NO_SEPARATOR)}
    if place is not None:
        reading.details["header_width"] = len(top[place])
        _warn_if_cut_short(data, separator, len(top[place]), len(grid), reading)
    return under_header(grid, reading, place)


def _quoted_grid(
    data: bytes, grid: pl.DataFrame | None, separator: str, header: int | None, reading: Reading
) -> pl.DataFrame:
    """The cells of a file with quotes. `grid` is Polars' reading, which is sure if each line is one row."""
    if grid is None or len(grid) < limits.count_lines(data) + (not data.endswith(b"\n")):
        if grid is None or has_stray_quote(data, separator):
            try:
                grid = _irregular_grid(data, separator, reading)
            except InvalidInputError:
                repaired = with_last_cells_quoted(data, separator, header or 0, reading)
                grid = _irregular_grid(repaired, separator, reading)
        check_for_swallowed_rows(grid, separator, reading)
    return _unquoted(grid, is_guarded=b'="' in data)


def _unquoted(grid: pl.DataFrame, *, is_guarded: bool) -> pl.DataFrame:
    """Make "" blank, and ="007", with which an export guards its zeros, 007."""
    cells = pl.all().str.replace(r'^="([^"]*)"$', "$1") if is_guarded else pl.all()
    return grid.select(cells.replace("", None))


def _with_line_feeds(data: bytes) -> bytes:
    if b"\r" in data and re.search(rb"\r(?!\n)", data):
        data = re.sub(rb"\r+\n|\r", b"\n", data)
    return data.removesuffix(b"\x1a")


def _top_rows(sample: bytes, separator: str, reading: Reading) -> list[list[str]]:
    rows: list[list[str]] = []
    lines = io.TextIOWrapper(io.BytesIO(sample), encoding="utf-8", errors="ignore", newline="")
    records = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        rows.extend(itertools.islice(records, max(ROWS_SEARCHED, reading.mapping.header_row or 0)))
    except csv.Error:
        return rows  # an overlong cell: the full reading names its row
    return rows


def _separator(sample: bytes, reading: Reading) -> str:
    """The separator under which the header is best known, and the most rows are as wide as it."""

    def fit(separator: str) -> tuple[bool, bool, float, int, bool, int]:
        rows = _top_rows(sample, separator, reading)
        place = header_place(rows, reading)
        if place is None:
            return False, False, 0, 0, False, 0
        known, width = recognised(rows[place], reading), len(rows[place])
        if width == 1:
            return False, bool(known), 0, 0, False, 1
        widths = [len(row) for row in rows[place:] if filled(row)]
        cuts_no_quotes = not any(cell.count('"') % 2 for cell in rows[place])
        return (
            known > 1,
            bool(known),
            widths.count(width) / max(1, len(widths)),
            -place,
            cuts_no_quotes,
            width,
        )

    fits = {separator: fit(separator) for separator in _SEPARATORS if separator.encode() in sample}
    best = max(fits, key=fits.__getitem__, default=None)
    return _NO_SEPARATOR if best is None or fits[best][-1] == 1 else best


def _regular_grid(data: bytes, separator: str, width: int) -> pl.DataFrame | None:
    if b'"' in data and (f'{separator} "'.encode() in data or b'  "' in data or b'\n "' in data):
        return None
    try:
        return pl.read_csv(
            data,
            has_header=False,
            separator=separator,
            schema={str(place): pl.String for place in range(max(1, width))},
            missing_columns="insert",
            extra_columns="raise",
            truncate_ragged_lines=False,
        )
    except pl.exceptions.PolarsError:
        return None


def _irregular_grid(data: bytes, separator: str, reading: Reading) -> pl.DataFrame:
    """Parse rows of any length, quotes inside cells, and spaces around quotes."""
    data = re.sub(rb'(?<=[^"\s' + re.escape(separator.encode()) + rb']") +(?=[,;\t|\r\n]|\Z)', b"", data)
    num_lines = data.count(b"\n")
    records, parts = _records(data, separator, reading), []
    while rows := list(itertools.islice(records, _ROWS_AT_ONCE)):
        width = max(1, *map(len, rows))
        limits.check_shape(num_lines, width, reading)
        columns = list(itertools.zip_longest(*rows)) or [(None,) * len(rows)]
        part = pl.DataFrame([pl.Series(str(place), cells, pl.String) for place, cells in enumerate(columns)])
        parts.append(part.select(pl.all().replace("", None)))
    return pl.concat(parts, how="diagonal")


def _records(data: bytes, separator: str, reading: Reading) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
    row = 1
    try:
        for cells in csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True):
            yield cells
            row += 1
    except csv.Error:
        raise reading.refusal(
            'A quote (") that opens a cell in this row is not closed at the end of the cell. '
            "Remove it, or put the whole cell in quotes and double the quotes inside it.",
            row,
        ) from None


def _warn_if_cut_short(data: bytes, separator: str, width: int, row: int, reading: Reading) -> None:
    if data.endswith(b"\n"):
        return
    before, last = [b"", *data[-_SAMPLE_BYTES:].rsplit(b"\n", 2)][-2:]
    mark = separator.encode()
    if last.strip() and last.count(mark) < before.count(mark) == width - 1 and b'"' not in last:
        reading.warn(
            "The last row has fewer cells than the header and no line end. Was the file cut short?", row
        )
