"""Sheets of an OpenDocument workbook. fastexcel would give its times and errors as blanks."""

import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from tasks.read import limits
from tasks.read.reading import Reading
from tasks.read.sheet import Sheet, clock_text, number_text

CONTENT = "content.xml"
_DURATION = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_MOST_SPACES = 1000  # in one run, which the file gives only as a count


def sheet_names(book: zipfile.ZipFile) -> list[str]:
    names = dict[str, None]()
    for name, row in _rows(book):
        if name not in names and any(map(_text, row)):
            names[name] = None
    return list(names)


def read(data: bytes, name: str | None, reading: Reading) -> Sheet:
    sheet, top, width = Sheet(name or "", "ods"), 0, 0
    with zipfile.ZipFile(io.BytesIO(data)) as book:
        for owner, row in _rows(book):
            sheet.name = sheet.name or owner
            if owner != sheet.name:
                continue
            rows = range(top, top := top + _count(row, "number-rows-repeated"))
            cells = list(_filled(row))
            width = max([width, *(columns.stop for columns, _, _ in cells)])
            if cells:
                limits.check_shape(rows.stop, width, reading)
                sheet.hidden_rows += (
                    rows if _attributes(row).get("visibility", "visible") != "visible" else []
                )
            for columns, cell, text in cells:
                for column in columns:
                    sheet.texts.setdefault(column, {}).update(dict.fromkeys(rows, text))
                wide, high = _count(cell, "number-columns-spanned"), _count(cell, "number-rows-spanned")
                if wide * high > 1:
                    sheet.merged.append(
                        (range(columns[0], columns[0] + wide), range(rows[0], rows[0] + high))
                    )
    return sheet


def _rows(book: zipfile.ZipFile) -> Iterator[tuple[str, Element]]:
    """Each row with its sheet's name. A row is emptied once the next is asked for."""
    name, depth = "", 0
    with book.open(CONTENT) as stream:
        for event, element in ElementTree.iterparse(stream, ("start", "end")):
            if element.tag.endswith("}table"):
                depth += 1 if event == "start" else -1  # a chart or a cell may hold a table of its own
                name = _attributes(element).get("name", "") if (event, depth) == ("start", 1) else name
            elif event == "end" and depth == 1 and element.tag.endswith("}table-row"):
                yield name, element
                element.clear()


def _filled(row: Element) -> Iterator[tuple[range, Element, str]]:
    """Each cell that holds something, with the columns that it is repeated in and its text."""
    left = 0
    for cell in row:
        columns = range(left, left := left + _count(cell, "number-columns-repeated"))
        if text := _text(cell):
            yield columns, cell, text


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {_local(key): value for key, value in element.attrib.items()}


def _count(element: Element, name: str) -> int:
    return max(1, int(_attributes(element).get(name, 1)))


def _text(cell: Element) -> str:
    """A cell's stored value, or else what it shows, or else a formula that has no saved value."""
    if _local(cell.tag) != "table-cell":
        return ""  # it is covered by a merged cell
    given = _attributes(cell)
    shown = "\n".join(_shown(paragraph) for paragraph in cell.iterfind("{*}p"))
    if "formula" in given and ("error" in given.values() or shown.startswith(("#", "Err:"))):
        return shown if shown.startswith("#") else "#VALUE!"
    if "value" in given:
        return number_text(float(given["value"]))
    if length := _DURATION.fullmatch(given.get("time-value", "")):
        days, hours, minutes, seconds = (float(part or 0) for part in length.groups())
        return clock_text(((days * 24 + hours) * 60 + minutes) * 60 + seconds)
    stored = given.get("date-value", "").replace("T", " ") or given.get("boolean-value")
    if "formula" in given and "value-type" not in given and cell.find("{*}p") is None:
        return "=" + given["formula"].partition("=")[2]
    return stored or given.get("string-value") or shown


def _shown(element: Element) -> str:
    tag = _local(element.tag)
    if tag == "s":
        return " " * min(_count(element, "c"), _MOST_SPACES)
    inner = "".join(_shown(child) + (child.tail or "") for child in element)
    return {"tab": "\t", "line-break": "\n"}.get(tag, (element.text or "") + inner)
