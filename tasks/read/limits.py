"""How large an input may be. Each limit is checked before the memory is taken."""

from tasks.read.reading import Reading

MAX_BYTES = 2_000_000_000  # of a file, and of what it unpacks to
MAX_CONFIG_BYTES = 10_000_000
MAX_ROWS = 30_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 150_000_000  # rows x columns, blank or not


def check_bytes(size: int, reading: Reading, verb: str = "is") -> None:
    if size > MAX_BYTES:
        raise reading.refusal(
            f"The file {verb} more than the limit of {MAX_BYTES:,} bytes. "
            "Leave out the columns that are not needed, or split the problem."
        )


def check_shape(num_rows: int, num_columns: int, reading: Reading) -> None:
    for size, limit, noun in (
        (num_rows, MAX_ROWS, "rows"),
        (num_columns, MAX_COLUMNS, "columns"),
        (num_rows * num_columns, MAX_CELLS, "cells, counting blank ones"),
    ):
        if size > limit:
            raise reading.refusal(
                f"The table is past the limit of {limit:,} {noun}. "
                "Delete stray cells far from the table, give a row to each pair, or split the problem."
            )


def may_be_too_long(size: int, num_columns: int) -> bool:
    """Whether so many bytes could hold too many rows, so that the lines are worth counting."""
    return size > MAX_ROWS or size * num_columns > MAX_CELLS
