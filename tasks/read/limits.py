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
    num_lines, block = 0, 1 << 18
    if len(data) > MAX_ROWS or len(data) * num_columns > MAX_CELLS:
        codes = np.frombuffer(data, np.uint8)
        for start in range(0, len(codes), block):
            num_lines += int(np.count_nonzero(codes[start : start + block] == ord("\n")))
    check_shape(num_lines, num_columns, reading)
