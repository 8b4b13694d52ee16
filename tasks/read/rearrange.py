"""Change a table's outline as its mapping asks: name its columns, turn it, or join two columns."""

from collections.abc import Iterator, Sequence

import polars as pl

from schemas.inputs.headers import find_header
from tasks.read import limits
from tasks.read.reading import Reading
from tasks.words import quoted

Outline = tuple[pl.DataFrame, Sequence[str | None], pl.Series]  # the cells, the headers and the row numbers


def rearranged(
    body: pl.DataFrame, headers: Sequence[str | None], rows: pl.Series, reading: Reading
) -> Outline:
    mapping = reading.mapping
    if mapping.headers:
        headers = [*mapping.headers, *headers[len(mapping.headers) :]][: len(headers)]
    if mapping.turned:
        body, headers, rows = _turned(body, headers, reading)
    if mapping.filled_down:
        body = _filled_down(body, headers, reading)
    if mapping.joined:
        body, headers = _joined(body, headers, reading)
    return body, headers, rows


def _turned(body: pl.DataFrame, headers: Sequence[str | None], reading: Reading) -> Outline:
    """Swap rows and columns. A row's number is then the place of the column that it was."""
    limits.check_shape(body.width, len(body), reading)
    lines = [(place, [headers[place], *column]) for place, column in enumerate(body)]
    (_, top), *rest = [line for line in lines if any(line[1])] or [(0, [""])]
    schema = {str(place): pl.String for place in range(len(top))}
    reading.details.pop("header_width", None)
    reading.details["header_row"] = 1
    reading.file += " (turned)"
    turned = pl.DataFrame([cells for _, cells in rest], schema, orient="row")
    return turned, top, pl.Series([place + 1 for place, _ in rest], dtype=pl.Int64)


def _named(
    key: str, body: pl.DataFrame, headers: Sequence[str | None], reading: Reading
) -> Iterator[pl.Expr]:
    """The columns that a key of the mapping lists."""
    by_name = {name: header or "" for name, header in zip(body.columns, headers, strict=True)}
    for wanted in getattr(reading.mapping, key):
        if not (found := find_header(wanted, by_name)):
            raise reading.refusal(f"In allot.toml, {key} names {quoted(wanted)}, which is no header.")
        yield pl.col(found[0])


def _filled_down(body: pl.DataFrame, headers: Sequence[str | None], reading: Reading) -> pl.DataFrame:
    """Give a blank cell the value above it, but not in an empty row."""
    is_row = pl.any_horizontal(pl.all().is_not_null())
    columns = _named("filled_down", body, headers, reading)
    return body.with_columns(pl.when(is_row).then(column.forward_fill()) for column in columns)


def _joined(
    body: pl.DataFrame, headers: Sequence[str | None], reading: Reading
) -> tuple[pl.DataFrame, Sequence[str | None]]:
    """Put first a column that joins several others with spaces, such as a first name and a surname."""
    parts = [column.str.strip_chars() for column in _named("joined", body, headers, reading)]
    if "header_width" in reading.details:
        reading.details["header_width"] += 1
    whole = pl.concat_str(parts, separator=" ", ignore_nulls=True).replace("", None).alias("joined")
    return body.select(whole, pl.all()), [" ".join(reading.mapping.joined), *headers]
