"""Sheets of an xlsx workbook.

fastexcel reads the values. It gives errors, merged cells and formulas with no saved value as blanks, and
allocates the whole rectangle around a sheet's cells, so each sheet's XML is looked through first.
"""

import datetime as dt
import io
import posixpath
import re
import zipfile
from collections.abc import Iterable, Iterator
from xml.etree import ElementTree

import polars as pl

from tasks.read import limits
from tasks.read.reading import Reading
from tasks.read.sheet import Sheet, clock_text

_CELL = rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d+)"'
_FILLED = re.compile(_CELL + rb"[^>]*(?<!/)>")
_ERROR = re.compile(
    _CELL + rb'[^>]*\bt="e"[^>]*(?<!/)>(?:\s*<(?:\w+:)?f\b[^<]*(?:</[^>]*f>)?)?\s*<(?:\w+:)?v>([^<]*)'
)
_FORMULA = re.compile(
    _CELL + rb"([^>]*)>\s*<(?:\w+:)?f\b[^>]*(?:/>|>([^<]*)</(?:\w+:)?f>)\s*(?:<(?:\w+:)?v>([^<]*))?"
)
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d+):([A-Z]{1,3})(\d+)"')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row r="(\d+)"[^>]*\bhidden="(?:1|true)"')
_WITHOUT_REFERENCE = re.compile(rb'<(?:\w+:)?(?:c|row)(?! r=")[\s/>]')
_ROW_OR_CELL = re.compile(rb"(<(?:\w+:)?(c|row))(?=[\s/>])([^>]*)>")
_REFERENCE = re.compile(rb"""\sr=["']([A-Z]{0,3})(\d{1,12})["']""")
_TRUE = ("1", "true")


def sheet_names(book: zipfile.ZipFile) -> list[str]:
    return [name for name, part in _sheet_parts(book).items() if _holds_cells(book, part)]


def read(data: bytes, name: str | None, reading: Reading) -> Sheet:
    import fastexcel

    with zipfile.ZipFile(io.BytesIO(data)) as book:
        parts = _sheet_parts(book)
        sheet = Sheet(name or next(iter(parts), ""), "xlsx")
        is_1904 = any(found.get("date1904") in _TRUE for found in _elements(book, "workbookPr"))
        is_uncalculated = any(found.get("fullCalcOnLoad") in _TRUE for found in _elements(book, "calcPr"))
        pieces = _with_references(_pieces(book, parts[sheet.name]))
        _look_through(pieces, sheet, reading, is_uncalculated=is_uncalculated)
    try:
        cells = fastexcel.read_excel(data).load_sheet(
            sheet.name, header_row=None, skip_rows=0, dtypes="string"
        )
        for column, texts in zip(cells.available_columns(), cells.to_polars(), strict=True):
            sheet.columns[column.absolute_index] = _with_clock_times(texts.cast(pl.String), is_1904=is_1904)
    except fastexcel.FastExcelError as error:
        raise zipfile.BadZipFile from error
    return sheet


def _elements(book: zipfile.ZipFile, tag: str, part: str = "xl/workbook.xml") -> list[dict[str, str]]:
    with book.open(part) as stream:
        found = ElementTree.fromstring(stream.read(limits.MAX_CONFIG_BYTES)).iterfind(f".//{{*}}{tag}")
    return [{key.rpartition("}")[2]: value for key, value in one.attrib.items()} for one in found]


def _sheet_parts(book: zipfile.ZipFile) -> dict[str, str]:
    """Each sheet's file inside the workbook."""
    links = _elements(book, "Relationship", "xl/_rels/workbook.xml.rels")
    targets = {link["Id"]: link["Target"] for link in links}
    return {
        sheet["name"]: posixpath.normpath(posixpath.join("/xl", targets[sheet["id"]]))[1:]
        for sheet in _elements(book, "sheet")
    }


def _holds_cells(book: zipfile.ZipFile, part: str) -> bool:
    with book.open(part) as stream:
        start = stream.read(1_000_000)
    return len(start) == 1_000_000 or bool(re.search(rb"<(?:\w+:)?(?:v|is)[ >]", start))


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


def _with_references(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Start each row and cell with its reference. A writer may leave it out, to mean the next place."""
    from xlsxwriter.utility import xl_col_to_name

    row, column, is_needed = 0, -1, False

    def placed(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        given = _REFERENCE.search(tag[3])
        if tag[2] == b"row":
            row, column = int(given[2]) if given else row + 1, -1
        else:
            row, column = (int(given[2]), _column(given[1])) if given else (row, column + 1)
        letters = xl_col_to_name(column).encode() if column >= 0 else b""
        return b'%s r="%s%d"%s>' % (tag[1], letters, row, _REFERENCE.sub(b"", tag[3]))

    for piece in pieces:
        is_needed = is_needed or bool(_WITHOUT_REFERENCE.search(piece))
        if not is_needed and (last := _REFERENCE.search(piece, max(0, piece.rfind(b' r="')))):
            row = int(last[2])
        yield _ROW_OR_CELL.sub(placed, piece) if is_needed else piece


def _column(letters: bytes) -> int:
    """
    >>> _column(b"A"), _column(b"AB")
    (0, 27)
    """
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _look_through(pieces: Iterable[bytes], sheet: Sheet, reading: Reading, *, is_uncalculated: bool) -> None:
    """Note errors, formulas with no value, merged cells and hidden rows.

    A script cannot calculate, so it saves 0 for each formula and asks the next reader to calculate them all.
    In such a workbook, a column whose formulas are all 0 has no values.
    """
    num_rows, num_columns = 0, 0
    zeros, calculated = list[tuple[int, int, str]](), set[int]()
    for piece in pieces:
        if places := _FILLED.findall(piece):
            letters, rows = map(set, zip(*places, strict=True))
            num_rows = max(num_rows, *(int(row[:12]) for row in rows))
            num_columns = max(num_columns, max(map(_column, letters)) + 1)
            limits.check_shape(num_rows, num_columns, reading)
        for column, row, text in _ERROR.findall(piece) if b't="e"' in piece else ():
            sheet.put(_column(column), int(row) - 1, text.decode(errors="replace"))
        formulas = _FORMULA.findall(piece) if b"<f" in piece or b":f" in piece else ()
        for column, row, attributes, text, value in formulas:
            formula = (_column(column), int(row) - 1, "=" + text.decode(errors="replace"))
            if not value and not re.search(rb'\bt="(str|inlineStr)"', attributes):
                sheet.put(*formula)
            elif value == b"0" and is_uncalculated:
                zeros.append(formula)
            else:
                calculated.add(formula[0])
        if b"hidden=" in piece:
            sheet.hidden_rows += [int(row) - 1 for row in _HIDDEN_ROW.findall(piece)]
        for column, row, last_column, last_row in _MERGED.findall(piece):
            across = range(_column(column), _column(last_column) + 1)
            sheet.merged.append((across, range(int(row) - 1, int(last_row))))
    for formula in zeros:
        if formula[0] not in calculated:
            sheet.put(*formula)


def _with_clock_times(column: pl.Series, *, is_1904: bool) -> pl.Series:
    """Give back 1:30, which a spreadsheet stores as a moment soon after its first day."""
    first_day = dt.datetime(1904, 1, 1) if is_1904 else dt.datetime(1899, 12, 31)
    days = r"1904-0[12]-\d\d" if is_1904 else r"1899-12-31|1900-0[12]-\d\d"
    moments = column.filter(column.str.contains(rf"^({days}) \d\d:\d\d:\d\d")).unique().to_list()
    lengths = [dt.datetime.fromisoformat(moment) - first_day for moment in moments]
    clocks = [clock_text(length.total_seconds()) for length in lengths]
    return column.replace(moments, clocks) if moments else column
