"""Reading a drop only once it has fully arrived."""

import contextlib
import datetime as dt
import time
from pathlib import Path

from schemas.findings import InputUnavailableError
from tasks.read import is_incomplete, read_input
from tasks.records import RawInput

QUIET_SECONDS = 2.0
"""How long a file must have been left alone. Half a CSV file is a valid table, so only time can tell."""


def read_arrived(source: Path, config_file: Path | None, date: dt.date, *, is_last_try: bool) -> RawInput:
    """Read an input whose files have stopped changing.

    Raises `InputUnavailableError` for a file that is growing, and until the last try for a missing one.
    """
    before = _stamps(source)
    raw = read_input(source, config_file=config_file, date=date)
    if is_incomplete(raw) and not is_last_try:
        raise InputUnavailableError(str(next(found for found in raw.findings if found.severity == "error")))

    read = [path for path in before if any(path.name in table.file for table in raw.tables.values())]
    newest = max((before[path][0] for path in read), default=0)
    time.sleep(min(max(0, newest + QUIET_SECONDS - time.time()), QUIET_SECONDS))
    after = _stamps(source)
    for path in read:
        if after.get(path) != before[path]:
            raise InputUnavailableError(f"{path} is still being written.")
    return raw


def _stamps(source: Path) -> dict[Path, tuple[float, int]]:
    """Give each file's time and size. What cannot be listed is for `read_input` to report."""
    stamps = {}
    with contextlib.suppress(OSError):
        for path in source.iterdir() if source.is_dir() else [source]:
            if path.is_file():
                facts = path.stat()
                stamps[path] = (facts.st_mtime, facts.st_size)
    return stamps
