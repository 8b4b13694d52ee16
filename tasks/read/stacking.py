"""Read a source, and below its rows those of the further sheets and files that its mapping names."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from schemas.config import TableMapping
from schemas.inputs.headers import find_header
from tasks.read import limits
from tasks.read.files import read_file
from tasks.read.folder import Source
from tasks.read.header import raw_table
from tasks.read.reading import Reading
from tasks.records import ROW, RawTable
from tasks.words import quoted, quoted_list

READ_FROM = "read from"
"""The header of the added column that says which sheet or file a row is from."""


def read_source(source: Source, reading: Reading) -> RawTable:
    if source.span or source.also:
        reading.details["sources"] = [each.label for each in source.wholes]
    if not source.also:
        return read_file(source.path, source.sheet, reading)
    sources, parts = [replace(source, also=()), *source.also], list[RawTable]()
    given = [part.model_dump(exclude_unset=True) for part in reading.mapping.also]
    for each, keys in zip(sources, [{}, *given], strict=True):
        own = Reading(each.label, reading.table, reading.mapping.model_copy(update={**keys, "joined": []}))
        part = read_file(each.path, each.sheet, own)
        reading.warnings += own.warnings
        parts.append(_aligned(part, parts[0] if parts else part, own))
    is_one_book = all(each.path == source.path and not str(each.sheet).isdigit() for each in sources)
    return _stacked(parts, [str(each.sheet) if is_one_book else each.label for each in sources], reading)


def _aligned(part: RawTable, first: RawTable, reading: Reading) -> RawTable:
    """The part with its columns named as the first's. It may lack some, but has no others."""
    headers, names = part.headers, dict[str, str]()
    if len(headers) > part.details.get("header_width", len(headers)):
        raise reading.refusal("Some rows have more cells than the header. Give each column a header.")
    ignored = {key for wanted in reading.mapping.ignore for key in find_header(wanted, headers)}
    for key in headers:
        if free := [name for name in find_header(key, first.headers) if name not in names]:
            names[free[0]] = key
        elif key not in ignored:
            raise reading.refusal(
                f"The column {quoted(key)} is not among those of {first.file}: "
                f"{quoted_list(list(first.headers))}. Name it as one of them, or give this source "
                f"the key headers or ignore, in also under [tables.{reading.table.name}].",
                part.details.get("header_row"),
            )
    columns = [part.frame[key].alias(name) for name, key in names.items()]
    details = {**part.details, "headers": [headers[key] for key in names.values()]}
    return RawTable(part.file, pl.DataFrame([*columns, part.frame[ROW]]), details)


def _stacked(parts: Sequence[RawTable], names: Sequence[str], reading: Reading) -> RawTable:
    """Number each part's rows from its own multiple of a power of ten, which `RawTable.locate` undoes."""
    step = 10 ** len(str(max(part.frame[ROW].max() or 0 for part in parts)))
    whole = pl.concat(
        (part.frame.with_columns(pl.col(ROW) + place * step) for place, part in enumerate(parts)),
        how="diagonal",
    )
    limits.check_shape(len(whole), whole.width, reading)
    body = whole.drop(ROW).rename(lambda key: str(whole.columns.index(key)))
    body = body.with_columns(pl.Series(READ_FROM, names).gather(whole[ROW] // step))
    details = {key: value for part in parts[::-1] for key, value in part.details.items()} | reading.details
    details = {key: value for key, value in details.items() if key not in ("header_width", "gaps")}
    details |= {"parts": [part.file for part in parts], "part_rows": step}
    details["typed"] = all(part.details.get("typed") for part in parts)
    joining = Reading(reading.file, reading.table, TableMapping(joined=reading.mapping.joined), details)
    table = raw_table(body, [*parts[0].headers.values(), READ_FROM], whole[ROW], joining)
    left_out = sum((Counter(part.details.get("left_out", {})) for part in parts), Counter[str]())
    return replace(table, details={**table.details, "left_out": dict(left_out)})
