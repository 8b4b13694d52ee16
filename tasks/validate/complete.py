"""Give an input every table and column of its kind, so that no later step need ask what is there."""

from collections.abc import Mapping
from functools import cache

import polars as pl

from schemas.inputs import KINDS, Table
from schemas.inputs.tables import ROSTER
from tasks.records import ROW


def empty_frame(table: Table) -> pl.DataFrame:
    return _empty_frame(table).clone()


@cache
def _empty_frame(table: Table) -> pl.DataFrame:
    return pl.DataFrame(schema={**table.validated_dtypes, ROW: pl.Int64})


def without_blank_additions(kind: str, name: str, frame: pl.DataFrame) -> pl.DataFrame:
    """The table without the added columns that hold nothing, which take time to write. See `completed`."""
    table = KINDS[kind].get(name)
    if table is None or table.has_repeats or frame.is_empty():
        return frame
    added = [each for each, column in table.columns.items() if column.is_added and column.default is None]
    return frame.drop(each for each in added if each in frame and not frame[each].count())


def completed(kind: str, frames: Mapping[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """The frames, with the tables that they lack empty, and the columns that they lack at their defaults."""
    whole = dict(frames)
    for name, table in KINDS[kind].items():
        dtypes = table.validated_dtypes
        if name not in whole:
            whole[name] = empty_frame(table)
        elif lacking := [column for column in dtypes if column not in whole[name].columns]:
            defaults = {column: pl.lit(table.columns[column].default, dtypes[column]) for column in lacking}
            whole[name] = whole[name].with_columns(**defaults).select(*dtypes, ROW)
    if "quotas" in whole and ROSTER not in whole:
        whole[ROSTER] = pl.DataFrame(schema={"task": pl.String, ROW: pl.Int64})
    return whole
