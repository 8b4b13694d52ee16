"""Sheets of an xlsx workbook.

fastexcel reads the values. It gives errors, merged cells and formulas with no saved value as blanks, and
allocates the whole rectangle around a sheet's cells, so each sheet's XML is looked through first.
"""

import datetime as dt
import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

import polars as pl

from tasks.read import limits
from tasks.read.header import ROWS_SEARCHED, header_place, under_header
from tasks.read.reading import Reading
from tasks.records import RawTable

_FAULTS = (
    zipfile.BadZipFile,
    zlib.error,
    KeyError,
    EOFError,
    ElementTree.ParseError,
    RuntimeError,
    UnicodeError,
)
_CELL = rb'<(?:\w+:)?c\s[^>]*?\br="([A-Z]{1,3})(\d+)"'
_FILLED = re.compile(_CELL + rb"[^>]*(?<!/)>")
_ERROR = re.compile(
    _CELL + rb'[^>]*\bt="e"[^>]*(?<!/)>(?:\s*<(?:\w+:)?f\b[^<]*(?:</[^>]*f>)?)?\s*<(?:\w+:)?v>([^<]*)'
)
_UNSAVED = re.compile(
    _CELL + rb'(?![^>]*\bt="str")[^>]*>\s*<(?:\w+:)?f\b[^>]*(?:/>|>([^<]*)</(?:\w+:)?f>)\s*'
    rb"(?:<(?:\w+:)?v\s*(?:/>|></(?:\w+:)?v>))?\s*</(?:\w+:)?c>"
)
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d+):([A-Z]{1,3})(\d+)"')
_CLOCK = r"^(1899-12-31|1900-0[12]-\d\d) \d\d:\d\d:\d\d"
_DAY_ZERO = dt.datetime(1899, 12, 31)


@dataclass
class _Hidden:
    """What the values alone do not show. Rows and columns count from 0."""

    texts: dict[int, dict[int, str]] = field(default_factory=dict)  # by column, then row
    merged: list[tuple[int, int, int]] = field(default_factory=list)  # column, first row, last row
    blocks: list[tuple[range, range]] = field(default_factory=list)  # the columns and rows of wider merges


def _sheet_parts(book: zipfile.ZipFile) -> dict[str, str]:
    """Each sheet's file inside the workbook."""

    def elements(part: str, tag: str) -> list[dict[str, str]]:
        with book.open(part) as stream:
            found = ElementTree.fromstring(stream.read(limits.MAX_CONFIG_BYTES)).iterfind(f".//{{*}}{tag}")
        return [{key.rpartition("}")[2]: value for key, value in one.attrib.items()} for one in found]

    targets = {link["Id"]: link["Target"] for link in elements("xl/_rels/workbook.xml.rels", "Relationship")}
    return {
        sheet["name"]: posixpath.normpath(posixpath.join("/xl", targets[sheet["id"]]))[1:]
        for sheet in elements("xl/workbook.xml", "sheet")
    }


def sheet_names(path: Path) -> list[str]:
    """The sheets that hold something. None do if the file is broken, which reading it will report."""
    try:
        with zipfile.ZipFile(path) as book:
            return [name for name, part in _sheet_parts(book).items() if _holds_cells(book, part)]
    except (*_FAULTS, OSError):
        return []


def _holds_cells(book: zipfile.ZipFile, part: str) -> bool:
    with book.open(part) as stream:
        start = stream.read(1_000_000)
    return len(start) == 1_000_000 or bool(re.search(rb"<(?:\w+:)?(?:v|is)[ >]", start))


def read_sheet(data: bytes, sheet: str | None, reading: Reading) -> RawTable:
    import fastexcel

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as book:
            limits.check_bytes(sum(part.file_size for part in book.infolist()), reading, "unpacks to")
            parts = _sheet_parts(book)
            sheet = sheet or next(iter(parts), "")
            hidden = _look_through(book, parts[sheet], reading)
        cells = fastexcel.read_excel(data).load_sheet(sheet, header_row=None, skip_rows=0, dtypes="string")
        places = [column.absolute_index for column in cells.available_columns()]
        columns = dict(zip(places, cells.to_polars(), strict=True))
    except (*_FAULTS, OSError, fastexcel.FastExcelError):
        raise reading.cut_short(
            "This is not a whole xlsx workbook. Save it again as xlsx, with no password."
        ) from None
    reading.details |= {"format": "xlsx", "sheet": sheet, "typed": True}
    return under_header(_with_blocks(_grid(columns, hidden), hidden, reading), reading)


def _pieces(book: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """The XML in pieces that end where a row does."""
    rest = b""
    with book.open(part) as stream:
        while block := stream.read(4_000_000):
            piece, end, rest = (rest + block).rpartition(b"row>")
            yield piece + end
            if len(rest) > 4_000_000:
                yield rest
                rest = rest[-1000:]
    yield rest


def _column(letters: bytes) -> int:
    """
    >>> _column(b"A"), _column(b"AB")
    (0, 27)
    """
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _look_through(book: zipfile.ZipFile, part: str, reading: Reading) -> _Hidden:
    hidden, num_rows, num_columns = _Hidden(), 0, 0
    for piece in _pieces(book, part):
        if places := _FILLED.findall(piece):
            letters, rows = map(set, zip(*places, strict=True))
            num_rows = max(num_rows, *(int(row[:12]) for row in rows))
            num_columns = max(num_columns, max(map(_column, letters)) + 1)
            limits.check_shape(num_rows, num_columns, reading)
        for column, row, text in _ERROR.findall(piece) if b't="e"' in piece else ():
            hidden.texts.setdefault(_column(column), {})[int(row) - 1] = text.decode(errors="replace")
        for column, row, text in _UNSAVED.findall(piece) if b"<f" in piece or b":f" in piece else ():
            hidden.texts.setdefault(_column(column), {})[int(row) - 1] = "=" + text.decode(errors="replace")
        for column, first, last_column, last in _MERGED.findall(piece):
            if column == last_column:
                hidden.merged.append((_column(column), int(first) - 1, int(last) - 1))
            else:
                hidden.blocks.append(
                    (range(_column(column), _column(last_column) + 1), range(int(first) - 1, int(last)))
                )
    return hidden


def _grid(columns: dict[int, pl.Series], hidden: _Hidden) -> pl.DataFrame:
    ends = [max(texts) + 1 for texts in hidden.texts.values()]
    height = max([*map(len, columns.values()), *ends], default=0)
    grid = []
    for place in range(max([*columns, *hidden.texts], default=-1) + 1):
        column = columns.get(place, pl.Series(dtype=pl.String)).cast(pl.String)
        column = _with_clock_times(column.extend_constant(None, height - len(column)))
        if texts := hidden.texts.get(place):
            column = column.scatter(sorted(texts), [texts[row] for row in sorted(texts)])
        if spans := [(first, last) for merged, first, last in hidden.merged if merged == place]:
            source = pl.int_range(height, eager=True).to_numpy(writable=True)
            for first, last in spans:
                source[first : last + 1] = first
            column = column.gather(source)
        grid.append(column.alias(str(place)))
    return pl.DataFrame(grid)


def _with_blocks(grid: pl.DataFrame, hidden: _Hidden, reading: Reading) -> pl.DataFrame:
    """Copy a number that is merged across columns into all of them. Text so merged is a title."""
    top = grid.head(max(ROWS_SEARCHED, reading.mapping.header_row or 0))
    header = header_place(top.rows(), reading) if hidden.blocks else None
    grid_columns = grid.get_columns()
    for columns, rows in hidden.blocks:
        if header is None or not (header < rows.start < grid.height and 0 < columns.start < grid.width):
            continue
        if re.fullmatch(r"[\d.,:]+", number := grid[rows.start, columns.start] or ""):
            for place in columns[: grid.width - columns.start]:
                grid_columns[place].scatter(list(rows[: grid.height - rows.start]), number)
    return pl.DataFrame(grid_columns)


def _with_clock_times(column: pl.Series) -> pl.Series:
    """Give back 1:30, which a spreadsheet stores as a moment soon after its first day."""
    moments = column.filter(column.str.contains(_CLOCK)).unique().to_list()
    seconds = [round((dt.datetime.fromisoformat(moment) - _DAY_ZERO).total_seconds()) for moment in moments]
    clocks = [f"{whole // 3600}:{whole // 60 % 60:02}:{whole % 60:02}" for whole in seconds]
    return column.replace(moments, clocks) if moments else column
