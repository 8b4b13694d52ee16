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
from tasks.reshape.state import SAMPLE, Row, TableState, cell_words
from tasks.reshape.times import clock_seconds, in_time_unit
from tasks.scaling import MAX_DECIMALS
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
_LEAST_SPREAD = 1e-4  # from the least number to a typical one: rounding moves each by a 200th of this
_UNLIMITED = (
    "penalty",
    "max_tasks",
    "max_time",
    "size_limit",
    "max_open",
    "max_credits",
)  # where inf says what a blank does

text, number = pl.col("text"), pl.col("number")


def read_numbers(
    state: TableState, cells: Mapping[str, pl.DataFrame], time_unit: str | None
) -> dict[str, pl.Series]:
    """The numbers in each frame's column `cell`. One that cannot be read is reported, and becomes null."""
    numbers = {name: _plainly(frame["cell"]) for name, frame in cells.items()}
    if any(_needs_care(state, name, cells[name]["cell"], numbers[name]) for name in cells):
        spellings = {name: _spellings(frame["cell"]) for name, frame in cells.items()}
        mark = state.mapping.decimal or _decimal_mark(state, spellings)
        readings = {name: _read(state, name, found, mark) for name, found in spellings.items()}
        for name, reading in in_time_unit(state, readings, time_unit).items():
            numbers[name] = _number_per_cell(state, name, cells[name], reading)
    return {name: _exact(state, name, cells[name], values) for name, values in numbers.items()}


def _plainly(cells: pl.Series) -> pl.Series:
    """The cells as the narrowest numbers that hold them, or as they are if some are not plain numbers."""
    for dtype in (pl.Int32, pl.Int64, pl.Float64):
        if cells.head(SAMPLE).cast(dtype, strict=False).null_count() == cells.head(SAMPLE).null_count():
            numbers = cells.cast(dtype, strict=False)
            if numbers.null_count() == cells.null_count():
                return numbers
    return cells


def _needs_care(state: TableState, name: str, cells: pl.Series, numbers: pl.Series) -> bool:
    if numbers.dtype == pl.String or (state.mapping.words and name in state.table.values):
        return True
    may_group = _is_continental(state) or state.mapping.decimal == "," or _is_count(state, name)
    return numbers.dtype == pl.Float64 and may_group and bool(cells.str.contains(_EITHER).any())


def _is_continental(state: TableState) -> bool:
    return state.raw.details.get("separator") == ";"


def _is_count(state: TableState, name: str) -> bool:
    return state.table.columns[name].form == "count"


def _is_typed(state: TableState, name: str) -> bool:
    """Whether the source holds the column as numbers, whose point is then beyond doubt."""
    typed = state.raw.details.get("typed", [])
    keys = [state.keys[name]] if name in state.keys else state.origins
    return typed is True or not set(typed).isdisjoint(state.headers[key] for key in keys)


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


def _decimal_mark(state: TableState, spellings: Mapping[str, pl.DataFrame]) -> str | None:
    """The mark that the table's other cells show, if they agree."""
    sure = {name: found.filter(~pl.col("is_either"))["text"] for name, found in spellings.items()}
    marks = {
        mark
        for name, texts in sure.items()
        for mark, pattern in ((".", _WITH_POINT), (",", _WITH_COMMA))
        if texts.str.contains(pattern).any() and not (mark == "." and _is_typed(state, name))
    }
    return marks.pop() if len(marks) == 1 else "both" if marks else None


def _read(state: TableState, name: str, found: pl.DataFrame, mark: str | None) -> pl.DataFrame:
    """Add each spelling's `number`, its `seconds` if it is a time, and whether it is in `doubt`."""
    is_either, has_comma = pl.col("is_either"), text.str.contains(",", literal=True)
    by_point = text.str.replace_all(",", "", literal=True)
    by_comma = text.str.replace_all(".", "", literal=True).str.replace(",", ".", literal=True)
    comma_is, point_is = _likely_marks(state, name, mark)
    readings = {".": by_point, ",": by_comma, None: pl.lit(None, pl.String)}
    plain = (
        pl.when(is_either & has_comma)
        .then(readings[comma_is])
        .when(is_either)
        .then(readings[point_is])
        .when(text.str.contains(_WITH_POINT))
        .then(by_point)
        .when(text.str.contains(_WITH_COMMA) & (state.mapping.decimal != "."))
        .then(by_comma)
        .otherwise(text)
    )
    found = found.with_columns(number=plain.cast(pl.Float64, strict=False))
    form = state.table.columns[name].form
    seconds = clock_seconds(text) if form in ("duration", "instant") else pl.lit(None, pl.Float64)
    found = found.with_columns(seconds=seconds, doubt=is_either & number.is_null())
    if form == "rank":
        wordy = found.filter(number.is_null() & ~is_either)["text"].head(1000)
        ranks = {word: choice_number(word, bare=True) for word in wordy if not re.search(r"\d\W+\d|^-", word)}
        found = found.with_columns(
            number.fill_null(text.replace_strict(ranks, default=None, return_dtype=pl.Float64))
        )
    return _with_words(state, found) if name in state.table.values and state.mapping.words else found


def _likely_marks(state: TableState, name: str, mark: str | None) -> tuple[str | None, str | None]:
    """The decimal mark to read 1,234 with, and the one for 1.234. None is to ask."""
    is_typed, is_count = _is_typed(state, name), _is_count(state, name)
    if mark == "both":
        return None, "." if is_typed else None
    if mark:
        return mark, "." if is_typed else mark
    if _is_continental(state):
        return None, None
    return "." if is_count else None, None if is_count and not is_typed else "."


def _with_words(state: TableState, found: pl.DataFrame) -> pl.DataFrame:
    words = {
        word.strip().lower(): math.inf if worth == FORBID else worth
        for word, worth in state.mapping.words.items()
    }
    as_numbers = pl.Series(list(words)).cast(pl.Float64, strict=False)
    numeric = {key: worth for key, worth in zip(as_numbers, words.values(), strict=True) if key is not None}
    spelt = pl.col("cell").str.normalize("NFC").str.strip_chars().str.to_lowercase()
    worth = spelt.replace_strict(words, default=None, return_dtype=pl.Float64)
    return found.with_columns(number=pl.coalesce(worth, number.replace(numeric) if numeric else number))


def _number_per_cell(state: TableState, name: str, cells: pl.DataFrame, reading: pl.DataFrame) -> pl.Series:
    """Give each cell the number of its spelling, and report those that have none."""
    faults = reading.filter(number.is_null() & (pl.col("cell").str.strip_chars() != ""))
    for problem, describe in (
        (pl.col("doubt"), lambda row: _either(state, row)),
        (pl.col("is_mixed"), lambda row: _mixed(state, row)),
        (~pl.col("doubt") & ~pl.col("is_mixed"), lambda row: _no_number(state, name, row)),
    ):
        if len(spellings := faults.filter(problem)["cell"]):
            state.add_unreadable(cells.filter(pl.col("cell").is_in(spellings.implode())), name, describe)
    return cells["cell"].replace_strict(
        reading["cell"], reading["number"], default=None, return_dtype=pl.Float64
    )


def _either(state: TableState, row: Row) -> str:
    digits = re.findall(r"\d+", row["cell"])
    small, large = cell_words(float(".".join(digits))), "".join(digits)
    way_out = state.setting('decimal = "," or decimal = "."')
    return (
        f"{quoted(row['cell'])} could be {small} or {large}. To say which mark is the decimal one, {way_out}."
    )


def _mixed(state: TableState, row: Row) -> str:
    way_out = state.setting('time_unit = "minutes" (or "hours")')
    return (
        f"{quoted(row['cell'])} stands among plain numbers, whose unit is not known. To give it, {way_out}."
    )


def _no_number(state: TableState, name: str, row: Row) -> str:
    cell = row["cell"].strip()
    if cell.startswith("#"):
        return f"{quoted(cell)} is a spreadsheet's error, not a number. Mend its formula."
    if cell.startswith("="):
        return (
            f"{quoted(cell)} is a formula with no saved value. Open the file in a spreadsheet, and save it."
        )
    if name == "speed" and (percent := re.fullmatch(r"(\d+(?:\.\d+)?)\s*%", cell)):
        return f"{quoted(cell)} is not a number. The usual speed is 1, so write {float(percent[1]) / 100:g}."
    is_label = name in ("rank", "score") and re.search(r"[^\W\d]{2}", cell)  # such as "5 - very keen"
    if re.search(r"\d", cell) and not is_label:
        return f"{quoted(cell)} is not a number. Write the number alone, such as 12 or 2.5."
    if name in state.table.values:
        way_out = state.setting(f'words = {{ {quoted(cell)} = 1 }} (a number, or "{FORBID}")')
        if state.layout == "matrix":
            way_out += ". To leave the column out, name it in ignore there"
        return f"{quoted(cell)} is not a number. To give the word a value, {way_out}."
    if state.table.columns[name].is_limit and state.table.columns[name].is_required:
        return f"{quoted(cell)} is not a number. Write one, such as 12, or unlimited if there is no limit."
    if state.table.columns[name].is_required:
        return f"{quoted(cell)} is not a number. Write one, such as 12."
    return f"{quoted(cell)} is not a number. If it means none, {state.setting(f'blank = [{quoted(cell)}]')}."


def _exact(state: TableState, name: str, cells: pl.DataFrame, numbers: pl.Series) -> pl.Series:
    """Make the numbers finite, in range, six decimals at most, and whole if counts. A pair's inf stays."""
    is_count = _is_count(state, name)
    if numbers.dtype == pl.Int32 or (numbers.dtype == pl.Int64 and _is_within(numbers, MAX_NUMBER)):
        return numbers.cast(pl.Int64 if is_count else pl.Float64)
    numbers = numbers.cast(pl.Float64)

    def refuse(is_faulty: pl.Series, problem: str) -> pl.Series:
        if not is_faulty.any():
            return numbers
        state.add_unreadable(cells.filter(is_faulty), name, lambda row: f"{quoted(row['cell'])} {problem}")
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
        is_barred = (numbers == math.inf) | (name == "score") if name in state.table.values else False
        numbers = refuse(numbers.is_infinite() & (is_barred == False), "is not finite. Write a number.")  # noqa: E712
    if is_count:
        return refuse(numbers != numbers.floor(), "is not a whole number.").cast(pl.Int64)
    return _rounded(state, name, cells, numbers)


def _is_within(numbers: pl.Series, limit: float) -> bool:
    """Whether every number is within the limit. NaN is not."""
    return all(abs(cast(float, end or 0)) <= limit for end in (numbers.nan_min(), numbers.nan_max()))


def _rounded(state: TableState, name: str, cells: pl.DataFrame, numbers: pl.Series) -> pl.Series:
    values = numbers.to_numpy()
    is_small = np.abs(values) <= _FIFTEEN_DIGITS
    rounded = np.where(is_small, np.round(values, MAX_DECIMALS), values) + 0.0
    changed = np.flatnonzero(is_small & (rounded != values))
    noticeably = changed[np.abs(rounded[changed] - values[changed]) > 1e-15 * np.abs(values[changed])]
    if len(noticeably) and state.raw.is_current and (factor := _factor_to_keep_apart(values)):
        problem = (
            "and the other numbers here differ by too little to be told apart with six decimals. Multiply "
            f"them by {factor:,}, and likewise any numbers that are added to them."
        )
        state.add_rows(
            "error", cells[int(noticeably[0])], name, lambda row: f"{quoted(row['cell'])} {problem}", "cell"
        )
    elif len(noticeably):
        others = f", as were {len(noticeably) - 1:,} more in this table" if len(noticeably) > 1 else ""
        message = f"was rounded to six decimals, {cell_words(float(rounded[noticeably[0]]))}{others}."
        state.add_rows(
            "warning", cells[int(noticeably[0])], name, lambda row: f"{quoted(row['cell'])} {message}", "cell"
        )
    return pl.Series(rounded, nan_to_null=True)


def _factor_to_keep_apart(values: np.ndarray) -> int | None:
    """The power of ten that would keep the numbers apart when rounded, or None if most stay so as they are.

    >>> _factor_to_keep_apart(np.array([1e-8, 5e-8, 9e-8])), _factor_to_keep_apart(np.array([1e-8, 0.5, 2]))
    (100000000, None)
    """
    some = values[:: 1 + len(values) // SAMPLE**2]
    levels = np.unique(some[np.isfinite(some)])
    above_least = levels[1:] - levels[:1]
    above_least = above_least[above_least > 1e-15 * np.abs(levels).max(initial=0)]  # less is only noise
    spread = np.median(above_least) if len(above_least) else math.inf
    return 10 ** math.ceil(-math.log10(spread)) if spread < _LEAST_SPREAD else None
