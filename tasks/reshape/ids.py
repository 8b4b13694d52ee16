"""Tidy and compare ids. They stay as typed, but for outer spaces and the form of accents."""

import functools
import operator
import string
from collections.abc import Sequence

import numpy as np
import polars as pl

from schemas.config import TableMapping

CAPITALS = string.ascii_uppercase + string.digits + "-_/"
ORDINARY = CAPITALS + string.ascii_lowercase + ".@"
EMAIL = r"^[^@\s]+@[^@\s]+$"
_SAMPLE = 200  # ids that show whether a column holds e-mail addresses
_UNTIDY = r"^ | $|^$|[^ -~]"
_EDGES = r"^[\s\x00\u200b\u200e\u200f\u2060\ufeff]+|[\s\x00\u200b\u200e\u200f\u2060\ufeff]+$"
_ROWS_IN_CACHE = 1 << 16  # half a megabyte of hashes, which stays in the processor's cache


def distinct(ids: pl.Series) -> pl.Series:
    """The distinct ids in order of first appearance, without null. Runs of one id are skipped first."""
    if len(ids) > 1000 and ids.head(1000).rle_id().max() < 500:  # type: ignore[operator]
        ids = ids.filter(ids.ne_missing(ids.shift()))
        if not may_repeat([ids]):
            return ids.drop_nulls()
    return ids.gather(ids.arg_unique()).drop_nulls()


def first_of_each(frame: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
    """The first row with each combination of these columns. Runs of one combination are skipped first."""
    if len(frame) > 1000 and frame.head(1000).select(pl.struct(names).rle_id().max()).item() < 500:
        is_new = [frame[name].ne_missing(frame[name].shift()) for name in names]
        frame = frame.filter(functools.reduce(operator.or_, is_new).scatter(0, True))
        if not may_repeat([frame[name] for name in names]):
            return frame
    return frame.unique(names, keep="first", maintain_order=True)


def is_spelt_with(ids: pl.Series, characters: str) -> bool:
    """Whether the ids use only these characters. One test of all is far faster than a pattern on each."""
    return not ids.str.join("").item().encode().translate(None, characters.encode())


def tidied(texts: pl.Series) -> pl.Series:
    trimmed = texts.str.normalize("NFC").str.replace_all(_EDGES, "").str.replace_all("[\u00a0\u202f]", " ")
    return trimmed.str.replace_all("\r\n", "\n", literal=True).replace("", None)


def tidy_ids(ids: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The tidied ids, and the distinct ones. Only those that need it are touched."""
    found = distinct(ids)
    if is_spelt_with(found, ORDINARY) and "" not in found:
        return ids, found
    untidy = found.filter(found.str.contains(_UNTIDY))
    if untidy.is_empty():
        return ids, found
    tidy = tidied(untidy)
    if tidy.equals(untidy):
        return ids, found
    return ids.replace(untidy, tidy), distinct(found.replace(untidy, tidy))


def with_one_spelling(ids: pl.Series, found: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Spell each e-mail address as it first stands, in whatever case. `found` are the distinct ids."""
    if not _has_emails(found):
        return ids, found
    spelt = _spelt_as(found, found)
    return (ids, found) if spelt.equals(found) else (ids.replace(found, spelt), distinct(spelt))


def as_known(ids: pl.Series, known: pl.Series) -> pl.Series:
    """The ids, with each e-mail address that `known` has in another letter case spelt as it is there.

    >>> as_known(pl.Series(["ADA@x.example", "BO"]), pl.Series(["Ada@x.example", "Bo"])).to_list()
    ['Ada@x.example', 'BO']
    """
    if not _has_emails(known):
        return ids
    return ids.zip_with(ids.is_in(known.implode()).fill_null(True), _spelt_as(ids, known))


def _has_emails(ids: pl.Series) -> bool:
    some = ids.gather_every(1 + len(ids) // _SAMPLE)
    return some.str.contains("@", literal=True).any() and some.str.contains(EMAIL).any()


def _spelt_as(ids: pl.Series, known: pl.Series) -> pl.Series:
    emails = known.filter(known.str.contains(EMAIL))
    emails = emails.filter(emails.str.to_lowercase().is_first_distinct())
    return ids.str.to_lowercase().replace_strict(emails.str.to_lowercase(), emails, default=ids)


def loosely(ids: pl.Series) -> pl.Series:
    """An id without letter case, doubled spaces, a last full stop and a spreadsheet's ".0"."""
    folded = ids.str.normalize("NFKC").str.to_lowercase().str.replace_all(r"\s+", " ")
    return folded.str.replace(r"^(-?\d+)[.,]0+$", "$1").str.strip_suffix(".").str.replace_all("\u2019", "'")


def in_any_order(names: pl.Series) -> pl.Series:
    """Names as `loosely` gives them, and with their words sorted. One with a digit keeps its order.

    >>> in_any_order(pl.Series(["Will Garcia", "Garcia, will", "B 1"])).to_list()
    ['garcia will', 'garcia will', 'b 1']
    """
    loose = loosely(names)
    ordered = loose.str.extract_all(r"[^\s,]+").list.sort().list.join(" ")
    return loose.zip_with(loose.str.contains(r"\d").fill_null(True), ordered)


def with_one_name(ids: pl.Series, mapping: TableMapping) -> pl.Series:
    """Spell as the first of them the ids that the mapping's `any_case` or `any_order` makes one."""
    if not (mapping.any_case or mapping.any_order):
        return ids
    both = pl.DataFrame({"id": ids, "loose": (in_any_order if mapping.any_order else loosely)(ids)})
    return both.select(pl.col("id").first().over("loose")).to_series().alias(ids.name)


def among(texts: Sequence[str] | pl.Series, ids: pl.Series | None) -> list[bool]:
    """Whether each text is, loosely, one of the ids."""
    if ids is None:
        return [False] * len(texts)
    found = loosely(tidied(pl.Series(texts, dtype=pl.String))).is_in(loosely(ids).implode())
    return found.fill_null(False).to_list()


def may_repeat(columns: Sequence[pl.Series]) -> bool:
    """Whether two rows may be equal: False is certain. Sorting hashes is faster than grouping rows."""
    hashes = np.zeros(len(columns[0]), np.uint64)
    for start in range(0, len(hashes), _ROWS_IN_CACHE):
        block = hashes[start : start + _ROWS_IN_CACHE]
        for column in columns:
            block *= np.uint64(0x9E3779B97F4A7C15)
            block += column.slice(start, _ROWS_IN_CACHE).hash().to_numpy()
    hashes.sort()
    return bool((hashes[1:] == hashes[:-1]).any())
