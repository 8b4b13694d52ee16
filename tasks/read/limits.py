"""How large an input may be. Each limit is checked before the memory is taken."""

import numpy as np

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


def check_lines(data: bytes, num_columns: int, reading: Reading) -> None:
    """Refuse text with too many lines. They are counted only if there could be too many."""
    may_be_too_many = len(data) > MAX_ROWS or len(data) * num_columns > MAX_CELLS
    check_shape(count_lines(data) if may_be_too_many else 0, num_columns, reading)


def count_lines(data: bytes) -> int:
    """Count the line ends, several times faster than `bytes.count`."""
    codes, block = np.frombuffer(data, np.uint8), 1 << 18
    starts = range(0, len(codes), block)
    return sum(int(np.count_nonzero(codes[start : start + block] == ord("\n"))) for start in starts)
