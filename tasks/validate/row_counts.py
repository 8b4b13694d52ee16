"""What became of each row of a table."""

from collections import Counter
from collections.abc import Iterator

import polars as pl

from schemas.findings import has_errors
from schemas.results import ROW_OUTCOMES
from tasks.records import RowCount
from tasks.reshape.state import TableState


def row_counts(state: TableState, typed: pl.DataFrame | None) -> Iterator[RowCount]:
    """The table's rows by outcome. The used ones are counted in `typed`, and the rest as they left."""
    counts = Counter({"used": 0, **state.left_out})
    num_rest = state.num_in_file(state.raw.frame) - counts.total()
    if typed is None or has_errors(state.findings):
        # A cell that cannot be read is blank by now, and rows that conflict have been taken for repeats.
        counts["invalid"] = num_rest + counts.pop("not_allowed", 0) + counts.pop("repeated", 0)
    elif state.mapping.turned and state.origins:  # the file's rows are the columns here, but for its header
        counts = Counter(used=len(state.origins), other=state.num_headers - 1 - len(state.origins))
    else:
        num_used = state.num_used if state.num_unpivoted is None else state.num_unpivoted
        counts.update(used=num_used, other=num_rest - num_used)
    counts.update(state.raw.details.get("left_out", {}))
    for outcome in ROW_OUTCOMES:
        if counts[outcome] or outcome == "used":
            yield RowCount(state.table.name, state.raw.file, outcome, counts[outcome])
