"""Read one file of any format, and notice if it changes meanwhile."""

import gzip
import io
import time
import zlib
from pathlib import Path

from schemas.findings import InputUnavailableError
from tasks.read import limits, xls
from tasks.read.delimited import read_delimited
from tasks.read.reading import Reading
from tasks.read.typed import read_json, read_parquet
from tasks.read.workbook import read_sheet
from tasks.records import RawTable

SECOND_CHOICE = (".ods", ".xls")
"""Beside one of these, a file of the same name in another format is its export, and is the one to read."""
WORKBOOKS = (".xlsx", ".xlsm", *SECOND_CHOICE)
JSON = (".jsonl", ".ndjson", ".json")
READABLE = (".csv", ".tsv", ".tab", ".txt", ".parquet", ".pq", *JSON, *WORKBOOKS)
UNREADABLE = (".xlsb", ".numbers", ".zip", ".bz2", ".xz", ".zst", ".feather", ".arrow")


def stem_and_suffix(path: Path) -> tuple[str, str]:
    """
    >>> stem_and_suffix(Path("Choices.CSV.gz")), stem_and_suffix(Path("choices.csv.csv"))
    (('Choices', '.csv'), ('choices', '.csv'))
    """
    if path.suffix.lower() == ".gz":
        path = Path(path.stem if Path(path.stem).suffix else f"{path.stem}.csv")
    stem = Path(path.stem)
    return stem.stem if stem.suffix.lower() in READABLE else stem.name, path.suffix.lower()


class Watch:
    """The files read so far, as each was when it was opened."""

    def __init__(self) -> None:
        self._states: dict[Path, tuple[int, ...] | None] = {}

    def add(self, path: Path) -> None:
        self._states.setdefault(path, _state(path))

    def wait(self, seconds: float) -> None:
        """Sleep until the newest of the files is that old, or for that long if its clock is ahead."""
        newest = max((state[1] for state in self._states.values() if state), default=0) / 1e9
        if (rest := newest + seconds - time.time()) > 0 and seconds:
            time.sleep(min(rest, seconds))

    def check(self) -> None:
        for path, state in self._states.items():
            if _state(path) != state:
                raise InputUnavailableError(
                    f"{path} changed while it was read. Try again when it is written."
                )


def _state(path: Path) -> tuple[int, ...] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns, status.st_ino


def read_file(path: Path, sheet: str | None, reading: Reading) -> RawTable:
    """Read a table. The content decides the format where it can, since extensions are often wrong."""
    data, suffix = content_of(path, reading), stem_and_suffix(path)[1]
    is_web_page = suffix == ".xls" and data[:1000].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<")
    if suffix in UNREADABLE or is_web_page:
        raise reading.refusal("This format is not read. Save the file as CSV or xlsx, with no password.")
    if data.startswith((b"PK\x03\x04", xls.MARK)) or (suffix in WORKBOOKS and suffix != ".xls"):
        return read_sheet(data, sheet, reading)
    if data.startswith(b"PAR1\x15") or suffix in (".parquet", ".pq"):
        return read_parquet(data, reading)
    return read_json(data, reading) if suffix in JSON else read_delimited(data, reading)


def content_of(path: Path, reading: Reading) -> bytes:
    try:
        limits.check_bytes(path.stat().st_size, reading)
        data = path.read_bytes()
    except IsADirectoryError:
        raise reading.refusal("This is a folder. Write the table as one file.") from None
    except PermissionError:
        raise reading.refusal("The file may not be read. Close it elsewhere, or give permission.") from None
    except OSError as error:
        raise InputUnavailableError(f"{path} cannot be read just now: {error.strerror}.") from None
    return _unpacked(data, reading) if data.startswith(b"\x1f\x8b") else data


def _unpacked(data: bytes, reading: Reading) -> bytes:
    """Unpack gzip. The size is measured first, keeping nothing, since the recorded one may be false."""
    reading.details["gzip"] = True
    try:
        with gzip.open(packed := io.BytesIO(data)) as stream:
            while stream.read(1 << 20):
                size = stream.tell()
                if size > limits.MAX_BYTES // 10:  # enough to see a file that is heading far past the limit
                    size = max(size, size * len(data) // packed.tell() // 2)
                limits.check_bytes(size, reading, "unpacks to")
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error):
        raise reading.cut_short("This is not a whole gzip file. Export it again.") from None
