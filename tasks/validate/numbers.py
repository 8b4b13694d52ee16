"""Numbers as people write them. Where 1,234 could be either of two numbers, the user is asked.

A table's numeric columns are read together, since one cell can show what the others mean.
"""

import math
import re
from collections.abc import Mapping
from typing import cast

import numpy as np
import polars as pl

from schemas.config import FORBID
from schemas.inputs.headers import choice_number
from schemas.settings import MAX_NUMBER
from tasks.scaling import MAX_DECIMALS
from tasks.validate.durations import clock_seconds, in_time_unit
from tasks.validate.sheet import Row, Sheet, cell_words
from tasks.words import quoted

_EITHER = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_WITH_POINT = r"^[+-]?((\d*|[1-9]\d{0,2}(,\d{3})+)\.\d+([eE][+-]?\d+)?|[1-9]\d{0,2}(,\d{3}){2,})$"
_WITH_COMMA = r"^[+-]?((\d*|[1-9]\d{0,2}(\.\d{3})+),\d+([eE][+-]?\d+)?|[1-9]\d{0,2}(\.\d{3}){2,})$"
_SPACED = r"^[+-]?[1-9]\d{0,2}([\s'\u2019]\d{3})+([.,]\d+)?$"
_TYPOGRAPHIC = {chr(code + 0xFEE0): chr(code) for code in b"0123456789+,-.:"} | {
    "\u2212": "-",
    "\u221e": "inf",
}
_FIFTEEN_DIGITS = 1e9  # with six decimals, all that Float64 holds
_UNLIMITED = ("penalty", "max_tasks")  # where inf says what a blank does

text, number = pl.col("text"), pl.col("number")


def read_numbers(
    sheet: Sheet, cells: Mapping[str, pl.DataFrame], time_unit: str | None
) -> dict[str, pl.Series]:
    """Each frame of `cells` has a column `cell`, and says where each came from. Faults become null."""
    numbers = {name: _plainly(frame["cell"]) for name, frame in cells.items()}
    if any(_needs_care(sheet, name, cells[name]["cell"], numbers[name]) for name in cells):
        spellings = {name: _spellings(frame["cell"]) for name, frame in cells.items()}
        mark = sheet.mapping.decimal or _decimal_mark(sheet, spellings)
        readings = {name: _read(sheet, name, found, mark) for name, found in spellings.items()}
        for name, reading in in_time_unit(sheet, readings, time_unit).items():
            numbers[name] = _spread(sheet, name, cells[name], reading)
    return {name: _exact(sheet, name, cells[name], values) for name, values in numbers.items()}


def _plainly(cells: pl.Series) -> pl.Series:
    """Small whole numbers are the common case, and need no check for size or decimals."""
    for dtype in (pl.Int32, pl.Int64, pl.Float64):
        if cells.head(200).cast(dtype, strict=False).null_count() == cells.head(200).null_count():
            numbers = cells.cast(dtype, strict=False)
            if numbers.null_count() == cells.null_count():
                return numbers
    return cells


def _needs_care(sheet: Sheet, name: str, cells: pl.Series, numbers: pl.Series) -> bool:
    if numbers.dtype == pl.String or (sheet.mapping.words and name in sheet.table.values):
        return True
    may_group = _is_continental(sheet) or sheet.mapping.decimal == "," or _is_count(sheet, name)
    return numbers.dtype == pl.Float64 and may_group and bool(cells.str.contains(_EITHER).any())


def _is_continental(sheet: Sheet) -> bool:
    return sheet.raw.details.get("separator") == ";"


def _is_count(sheet: Sheet, name: str) -> bool:
    return sheet.table.columns[name].form == "count"


def _is_typed(sheet: Sheet, name: str) -> bool:
    """Whether the source holds the column as numbers, whose point is then beyond doubt."""
    typed = sheet.raw.details.get("typed", [])
    keys = [sheet.keys[name]] if name in sheet.keys else sheet.origins
    return typed is True or not set(typed).isdisjoint(sheet.headers[key] for key in keys)


def _spellings(cells: pl.Series) -> pl.DataFrame:
    """Each distinct `cell`, and its `text` without spaces, currency and typography."""
    bare = (
        pl.col("cell").str.replace_many(_TYPOGRAPHIC).str.replace_all(r"^[\s\x00'$€£¥]+|[\s\x00$€£¥]+$", "")
    )
    frame = cells.unique().drop_nulls().to_frame("cell").with_columns(text=bare)
    joined = (
        pl.when(text.str.contains(_SPACED)).then(text.str.replace_all(r"[\s'\u2019]", "")).otherwise(text)
    )
    return frame.with_columns(text=joined, is_either=text.str.contains(_EITHER))


def _decimal_mark(sheet: Sheet, spellings: Mapping[str, pl.DataFrame]) -> str | None:
    """The mark that the table's other cells show, if they agree."""
    sure = {name: found.filter(~pl.col("is_either"))["text"] for name, found in spellings.items()}
    marks = {
        mark
        for name, texts in sure.items()
        for mark, pattern in ((".", _WITH_POINT), (",", _WITH_COMMA))
        if texts.str.contains(pattern).any() and not (mark == "." and _is_typed(sheet, name))
    }
    return marks.pop() if len(marks) == 1 else "both" if marks else None


def _read(sheet: Sheet, name: str, found: pl.DataFrame, mark: str | None) -> pl.DataFrame:
    """Add each spelling's `number`, its `seconds` if it is a time, and whether it is in `doubt`."""
    is_either, has_comma = pl.col("is_either"), text.str.contains(",", literal=True)
    by_point = text.str.replace_all(",", "", literal=True)
    by_comma = text.str.replace_all(".", "", literal=True).str.replace(",", ".", literal=True)
    comma_is, point_is = _likely_marks(sheet, name, mark)
    readings = {".": by_point, ",": by_comma, None: pl.lit(None, pl.String)}
    plain = (
        pl.when(is_either & has_comma)
        .then(readings[comma_is])
        .when(is_either)
        .then(readings[point_is])
        .when(text.str.contains(_WITH_POINT))
        .then(by_point)
        .when(text.str.contains(_WITH_COMMA) & (sheet.mapping.decimal != "."))
        .then(by_comma)
        .otherwise(text)
    )
    found = found.with_columns(number=plain.cast(pl.Float64, strict=False))
    form = sheet.table.columns[name].form
    seconds = clock_seconds(text) if form in ("duration", "instant") else pl.lit(None, pl.Float64)
    found = found.with_columns(seconds=seconds, doubt=is_either & number.is_null())
    if form == "rank":
        wordy = found.filter(number.is_null() & ~is_either)["text"].head(1000)
        ranks = {word: choice_number(word, bare=True) for word in wordy if not re.search(r"\d\W+\d|^-", word)}
        found = found.with_columns(
            number.fill_null(text.replace_strict(ranks, default=None, return_dtype=pl.Float64))
        )
    return _with_words(sheet, found) if name in sheet.table.values and sheet.mapping.words else found


def _likely_marks(sheet: Sheet, name: str, mark: str | None) -> tuple[str | None, str | None]:
    """The decimal mark to read 1,234 with, and the one for 1.234. None is to ask."""
    is_typed, is_count = _is_typed(sheet, name), _is_count(sheet, name)
    if mark == "both":
        return None, "." if is_typed else None
    if mark:
        return mark, "." if is_typed else mark
    if _is_continental(sheet):
        return None, None
    return "." if is_count else None, None if is_count and not is_typed else "."


def _with_words(sheet: Sheet, found: pl.DataFrame) -> pl.DataFrame:
    words = {
        word.strip().lower(): math.inf if worth == FORBID else worth
        for word, worth in sheet.mapping.words.items()
    }
    as_numbers = pl.Series(list(words)).cast(pl.Float64, strict=False)
    numeric = {key: worth for key, worth in zip(as_numbers, words.values(), strict=True) if key is not None}
    spelt = pl.col("cell").str.normalize("NFC").str.strip_chars().str.to_lowercase()
    worth = spelt.replace_strict(words, default=None, return_dtype=pl.Float64)
    return found.with_columns(number=pl.coalesce(worth, number.replace(numeric) if numeric else number))


def _spread(sheet: Sheet, name: str, cells: pl.DataFrame, reading: pl.DataFrame) -> pl.Series:
    """Give each cell the number of its spelling, and report those that have none."""
    faults = reading.filter(number.is_null() & (pl.col("cell").str.strip_chars() != ""))
    for problem, describe in (
        (pl.col("doubt"), lambda row: _either(sheet, row)),
        (pl.col("is_mixed"), lambda row: _mixed(sheet, row)),
        (~pl.col("doubt") & ~pl.col("is_mixed"), lambda row: _no_number(sheet, name, row)),
    ):
        if len(spellings := faults.filter(problem)["cell"]):
            sheet.add_unreadable(cells.filter(pl.col("cell").is_in(spellings.implode())), name, describe)
    return cells["cell"].replace_strict(
        reading["cell"], reading["number"], default=None, return_dtype=pl.Float64
    )


def _either(sheet: Sheet, row: Row) -> str:
    digits = re.findall(r"\d+", row["cell"])
    small, large = cell_words(float(".".join(digits))), "".join(digits)
    way_out = sheet.setting('decimal = "," or decimal = "."')
    return (
        f"{quoted(row['cell'])} could be {small} or {large}. To say which mark is the decimal one, {way_out}."
    )


def _mixed(sheet: Sheet, row: Row) -> str:
    way_out = sheet.setting('time_unit = "minutes" (or "hours")')
    return (
        f"{quoted(row['cell'])} stands among plain numbers, whose unit is not known. To give it, {way_out}."
    )


def _no_number(sheet: Sheet, name: str, row: Row) -> str:
    cell = row["cell"].strip()
    if cell.startswith("#"):
        return f"{quoted(cell)} is a spreadsheet's error, not a number. Mend its formula."
    if cell.startswith("="):
        return (
            f"{quoted(cell)} is a formula with no saved value. Open the file in a spreadsheet, and save it."
        )
    is_label = name in ("rank", "score") and re.search(r"[^\W\d]{2}", cell)  # such as "5 - very keen"
    if re.search(r"\d", cell) and not is_label:
        return f"{quoted(cell)} is not a number. Write the number alone, such as 12 or 2.5."
    if name in sheet.table.values:
        way_out = sheet.setting(f'words = {{ {quoted(cell)} = 1 }} (a number, or "{FORBID}")')
        if sheet.layout == "matrix":
            way_out += ". To leave the column out, name it in ignore there"
        return f"{quoted(cell)} is not a number. To give the word a value, {way_out}."
    if sheet.table.columns[name].is_required:
        return f"{quoted(cell)} is not a number. Write one, such as 12."
    return f"{quoted(cell)} is not a number. If it means none, {sheet.setting(f'blank = [{quoted(cell)}]')}."


def _exact(sheet: Sheet, name: str, cells: pl.DataFrame, numbers: pl.Series) -> pl.Series:
    """Finite, within the limit, to six decimals, and whole if a count. A pair's inf stays for now."""
    is_count = _is_count(sheet, name)
    if numbers.dtype == pl.Int32 or (numbers.dtype == pl.Int64 and _is_within(numbers, MAX_NUMBER)):
        return numbers.cast(pl.Int64 if is_count else pl.Float64)
    numbers = numbers.cast(pl.Float64)

    def refuse(is_faulty: pl.Series, problem: str) -> pl.Series:
        if not is_faulty.any():
            return numbers
        sheet.add_unreadable(cells.filter(is_faulty), name, lambda row: f"{quoted(row['cell'])} {problem}")
        return numbers.set(is_faulty.fill_null(False), None)

    if not _is_within(numbers, _FIFTEEN_DIGITS):
        numbers = refuse(numbers.is_nan(), "is not a number. Write one, or leave the cell blank.")
        is_overflow = numbers.is_infinite() & cells["cell"].str.contains(r"\d[eE]|\d{99}")
        too_large = (numbers.is_finite() & (numbers.abs() > MAX_NUMBER)) | is_overflow
        numbers = refuse(
            too_large, f"is too large to be exact: the limit is {MAX_NUMBER:,.0f}. Use a larger unit."
        )
        digits = cells["cell"].str.replace(r"[eE].*", "").str.replace_all(r"\D", "").str.strip_chars("0")
        too_fine = numbers.is_finite() & (numbers.abs() > _FIFTEEN_DIGITS) & (digits.str.len_bytes() > 15)
        numbers = refuse(too_fine, "has too many digits to be exact: the limit is 15. Use fewer decimals.")
        if name in _UNLIMITED:
            numbers = numbers.replace(math.inf, None)
        is_barred = (numbers == math.inf) | (name == "score") if name in sheet.table.values else False
        numbers = refuse(numbers.is_infinite() & (is_barred == False), "is not finite. Write a number.")  # noqa: E712
    if is_count:
        return refuse(numbers != numbers.floor(), "is not a whole number.").cast(pl.Int64)
    return _rounded(sheet, name, cells, numbers)


def _is_within(numbers: pl.Series, limit: float) -> bool:
    """False if any is NaN."""
    return all(abs(cast(float, end or 0)) <= limit for end in (numbers.nan_min(), numbers.nan_max()))


def _rounded(sheet: Sheet, name: str, cells: pl.DataFrame, numbers: pl.Series) -> pl.Series:
    values = numbers.to_numpy()
    is_small = np.abs(values) <= _FIFTEEN_DIGITS
    rounded = np.where(is_small, np.round(values, MAX_DECIMALS), values) + 0.0
    changed = np.flatnonzero(is_small & (rounded != values))
    noticeably = changed[np.abs(rounded[changed] - values[changed]) > 1e-15 * np.abs(values[changed])]
    if len(noticeably):
        others = f", as were {len(noticeably) - 1:,} more in this table" if len(noticeably) > 1 else ""
        message = f"was rounded to six decimals, {cell_words(float(rounded[noticeably[0]]))}{others}."
        sheet.add_rows(
            "warning", cells[int(noticeably[0])], name, lambda row: f"{quoted(row['cell'])} {message}", "cell"
        )
    return pl.Series(rounded, nan_to_null=True)
