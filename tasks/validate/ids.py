"""Ids are text and stay as typed, but for what nobody can see: outer spaces and the form of accents."""

import string
from collections.abc import Sequence

import numpy as np
import polars as pl

from tasks.records import ROW
from tasks.validate.sheet import MAX_FINDINGS, Row, Sheet, places
from tasks.words import MAX_CANDIDATES, closest, count, did_you_mean, quoted

_CAPITALS = string.ascii_uppercase + string.digits + "-_/"
_ORDINARY = _CAPITALS + string.ascii_lowercase + ".@"
_UNTIDY = r"^ | $|^$|[^ -~]"
_EDGES = r"^[\s\x00\u200b\u200e\u200f\u2060\ufeff]+|[\s\x00\u200b\u200e\u200f\u2060\ufeff]+$"
_SHEET_ERROR = r"^#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!)$"
_ROUNDED = r"^\d([.,]\d+)?E\+[1-9]\d$"
_ROWS_IN_CACHE = 1 << 16
_PLACEHOLDERS = ["-", "--", "n/a", "na", "none", "null", "nan", "\\n", "no"]


def distinct(ids: pl.Series) -> pl.Series:
    """In the order of first appearance, without null. Runs of one id are common, and cheap to skip."""
    if len(ids) > 1000 and ids.head(1000).rle_id().max() < 500:  # type: ignore[operator]
        ids = ids.filter(ids.ne_missing(ids.shift()))
        if not may_repeat([ids]):
            return ids.drop_nulls()
    return ids.gather(ids.arg_unique()).drop_nulls()


def _is_spelt_with(ids: pl.Series, characters: str) -> bool:
    """A test of all the ids at once, many times as fast as a pattern on each."""
    return not ids.str.join("").item().encode().translate(None, characters.encode())


def tidied(texts: pl.Series) -> pl.Series:
    trimmed = texts.str.normalize("NFC").str.replace_all(_EDGES, "").str.replace_all("[\u00a0\u202f]", " ")
    return trimmed.str.replace_all("\r\n", "\n", literal=True).replace("", None)


def tidy_ids(ids: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The ids, and the distinct ones. Only those that need it are touched."""
    found = distinct(ids)
    if _is_spelt_with(found, _ORDINARY) and "" not in found:
        return ids, found
    untidy = found.filter(found.str.contains(_UNTIDY))
    if untidy.is_empty():
        return ids, found
    tidy = tidied(untidy)
    if tidy.equals(untidy):
        return ids, found
    return ids.replace(untidy, tidy), distinct(found.replace(untidy, tidy))


def loosely(ids: pl.Series) -> pl.Series:
    """An id without letter case, doubled spaces, a last full stop and a spreadsheet's ".0"."""
    folded = ids.str.normalize("NFKC").str.to_lowercase().str.replace_all(r"\s+", " ")
    return folded.str.replace(r"^(-?\d+)[.,]0+$", "$1").str.strip_suffix(".").str.replace_all("\u2019", "'")


def among(texts: Sequence[str] | pl.Series, ids: pl.Series | None) -> list[bool]:
    """Whether each text is, loosely, one of the ids."""
    if ids is None:
        return [False] * len(texts)
    found = loosely(tidied(pl.Series(texts, dtype=pl.String))).is_in(loosely(ids).implode())
    return found.fill_null(False).to_list()


def may_repeat(columns: Sequence[pl.Series]) -> bool:
    """False only if no two rows are equal. Sorting their hashes is several times as fast as grouping them."""
    hashes = np.zeros(len(columns[0]), np.uint64)
    for start in range(0, len(hashes), _ROWS_IN_CACHE):
        block = hashes[start : start + _ROWS_IN_CACHE]
        for column in columns:
            block *= np.uint64(0x9E3779B97F4A7C15)
            block += column.slice(start, _ROWS_IN_CACHE).hash().to_numpy()
    hashes.sort()
    return bool((hashes[1:] == hashes[:-1]).any())


def first_rows(frame: pl.DataFrame, name: str, ids: pl.Series) -> pl.DataFrame:
    """Where each of `ids` first stands, with `uses`, its number of rows."""
    rows = frame.select(name, *places(frame)).filter(pl.col(name).is_in(ids.implode()))
    return rows.group_by(name, maintain_order=True).agg(pl.all().first(), uses=pl.len())


def review_ids(sheet: Sheet, frame: pl.DataFrame, name: str, ids: pl.Series) -> None:
    """Ids that are more likely the trace of a fault than a name."""
    if not _is_spelt_with(ids, _ORDINARY + " "):
        odd = ids.filter(ids.str.contains(r"^#|\n|E\+"))
        sheet.add_rows(
            "error",
            first_rows(frame, name, odd.filter(odd.str.contains(_ROUNDED))),
            name,
            lambda row: f"{row[name]} is a long id that a spreadsheet has rounded. Export the ids as text.",
        )
        errors = first_rows(frame, name, odd.filter(odd.str.contains(_SHEET_ERROR)))
        sheet.add_rows(
            "error", errors, name, lambda row: f"{row[name]} is a spreadsheet's error. Mend its formula."
        )
        broken = first_rows(frame, name, odd.filter(odd.str.contains("\n")))
        sheet.add_rows(
            "warning", broken, name, lambda row: f"{quoted(row[name])} has a line break. Is a quote stray?"
        )
    if name in ("group", "slot"):
        sheet.add_rows(
            "warning",
            first_rows(frame, name, ids.filter(ids.str.to_lowercase().is_in(_PLACEHOLDERS))),
            name,
            lambda row: (
                f"{quoted(row[name])} is taken as the name of a {name}. "
                f"If it means none, {sheet.setting(f'blank = [{quoted(row[name])}]')}."
            ),
        )


def warn_of_twins(sheet: Sheet, frame: pl.DataFrame, name: str, ids: pl.Series) -> None:
    """Ids that differ only loosely stay apart, since no list says that they are one."""
    if _is_spelt_with(ids, _CAPITALS) or _is_spelt_with(ids, _CAPITALS.lower()):
        return
    is_plain = not ids.str.contains(r"[.,]0|\.$|  |[^ -~]").any()
    loose = ids.str.to_lowercase() if is_plain else loosely(ids)
    if not may_repeat([loose]):
        return
    twins = pl.DataFrame({name: ids, "loose": loose}).with_columns(first=pl.col(name).first().over("loose"))
    twins = twins.filter(pl.col(name) != pl.col("first"))
    sheet.add_rows(
        "warning",
        first_rows(frame, name, twins[name]).join(twins, on=name, maintain_order="left"),
        name,
        lambda row: (
            f"{quoted(row[name])} and {quoted(row['first'])} are two ids. If they are one, spell them alike."
        ),
    )


def respellings(strangers: pl.Series, known: pl.Series) -> pl.DataFrame:
    """`typed` and `meant`, for each stranger that loosely matches just one known id."""
    targets = pl.DataFrame({"meant": known, "loose": loosely(known)}).filter(pl.col("loose").is_unique())
    typed = pl.DataFrame({"typed": strangers, "loose": loosely(strangers)})
    return typed.join(targets, on="loose", maintain_order="left").drop("loose")


def respell(sheet: Sheet, frame: pl.DataFrame, name: str, pairs: pl.DataFrame, file: str) -> pl.DataFrame:
    if pairs.is_empty():
        return frame
    rows = first_rows(_with_listed(sheet, frame, name), name, pairs["typed"])
    sheet.add_rows(
        "warning",
        rows.join(pairs, left_on=name, right_on="typed", maintain_order="left"),
        name,
        lambda row: f"{quoted(row[name])} was read as {quoted(row['meant'])}, as {file} spells it.",
    )
    renamed = pl.col(name).replace(pairs["typed"], pairs["meant"])
    if name in sheet.listed:
        sheet.listed[name] = sheet.listed[name].with_columns(renamed)
    return frame.with_columns(renamed)


def _with_listed(sheet: Sheet, frame: pl.DataFrame, name: str) -> pl.DataFrame:
    return sheet.listed.get(name, frame)


def report_unknown(
    sheet: Sheet, frame: pl.DataFrame, name: str, strangers: pl.Series, known: pl.Series, file: str
) -> None:
    names = known.head(MAX_CANDIDATES).to_list()

    def describe(row: Row) -> str:
        others = f" (also in {count(row['uses'] - 1, 'more row')})" if row["uses"] > 1 else ""
        hint = did_you_mean(row[name], names) or " Add it there, or correct it here."
        if row[name].lower() in _PLACEHOLDERS and (sheet.origins or name not in sheet.table.key):
            hint = f" If it means none, {sheet.setting(f'blank = [{quoted(row[name])}]')}."
        elif sheet.layout == "matrix" and name not in sheet.keys:
            hint += f" If the column is something else, {sheet.setting(f'ignore = [{quoted(row[name])}]')}."
        return f"{quoted(row[name])} is not in {file}{others}.{hint}"

    sheet.add_rows("error", first_rows(_with_listed(sheet, frame, name), name, strangers), name, describe)


def warn_off_roster(
    sheet: Sheet,
    frame: pl.DataFrame,
    name: str,
    strangers: pl.Series,
    idle: pl.Series,
    file: str,
    is_whole: bool,
) -> None:
    """A roster that only gives some ids a value is not `whole`: there, only likely slips are reported."""
    names = idle.head(MAX_CANDIDATES).to_list()
    if not is_whole:
        some = strangers.head(MAX_CANDIDATES).to_list()
        slips = {closest(unused, some) for unused in names[:MAX_FINDINGS]}
        strangers = strangers.filter(strangers.is_in(list(slips - {None})))
    if len(strangers):
        sheet.add_rows(
            "warning",
            first_rows(_with_listed(sheet, frame, name), name, strangers).sort(ROW, maintain_order=True),
            name,
            lambda row: (
                f"{quoted(row[name])} is not in {file}, and was added.{did_you_mean(row[name], names)}"
            ),
        )
