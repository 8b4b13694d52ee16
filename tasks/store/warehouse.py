"""Opening the warehouse: one process at a time, for as short a time as possible."""

import contextlib
import datetime as dt
import errno
import os
from collections.abc import Iterator
from importlib import resources
from pathlib import Path

import duckdb
import filelock

from schemas.errors import HomeBusyError, HomeError, NewerFormatError
from tasks.store.files import replacing
from tasks.store.home import Home

Warehouse = duckdb.DuckDBPyConnection

WAREHOUSE_FORMAT = 1
STORAGE_VERSION = "v1.0.0"
"""Every DuckDB from this release on can open the warehouse and the dashboard."""
LOCK_SECONDS = 600.0


def connect(file: Path) -> duckdb.DuckDBPyConnection:
    settings = {"storage_compatibility_version": STORAGE_VERSION, "autoinstall_known_extensions": False}
    return duckdb.connect(file, config=settings)  # type: ignore[arg-type]


@contextlib.contextmanager
def locked(home: Home) -> Iterator[None]:
    """Be the only one to change the home. The system frees the lock of a process that dies."""
    if home.root.exists() and not home.root.is_dir():
        raise HomeError(f"The home {home.root} is a file. Name a folder with --home.")
    try:
        home.root.mkdir(parents=True, exist_ok=True)
        held = filelock.FileLock(home.lock).acquire(timeout=LOCK_SECONDS, poll_interval=0.02)
    except filelock.Timeout:
        raise HomeBusyError(f"Another run has held {home.root} for {LOCK_SECONDS:g} seconds.") from None
    except OSError as error:
        if error.errno not in (errno.EACCES, errno.EPERM, errno.EROFS):
            raise
        raise HomeError(
            f"The home {home.root} cannot be written to: {error.strerror}. Allow it, or name another --home."
        ) from None
    with held:
        yield


@contextlib.contextmanager
def open_warehouse(home: Home) -> Iterator[Warehouse]:
    """Lock the home and open its warehouse, which is made on first use."""
    with locked(home), _plain_errors(home):
        if not home.warehouse.exists():
            _create(home)
        with contextlib.closing(connect(home.warehouse)) as warehouse:
            _check_format(home, warehouse)
            yield warehouse


@contextlib.contextmanager
def transaction(warehouse: Warehouse) -> Iterator[None]:
    """All or nothing: after an error, closing the warehouse drops what was begun."""
    warehouse.begin()
    yield
    warehouse.commit()


def timestamp(moment: dt.datetime) -> dt.datetime:
    """A moment as the warehouse keeps it: in UTC, with no zone attached."""
    return moment.astimezone(dt.UTC).replace(tzinfo=None)


def forget_log_of(database: Path) -> None:
    """Remove a write-ahead log, so that it is not replayed into a new database of the same name."""
    database.with_name(f"{database.name}.wal").unlink(missing_ok=True)


def _create(home: Home) -> None:
    forget_log_of(home.warehouse)
    with replacing(home, home.warehouse) as draft, connect(draft) as warehouse:
        with transaction(warehouse):
            warehouse.execute(resources.files("tasks.store").joinpath("schema.sql").read_text("utf-8"))
            warehouse.execute("INSERT INTO format VALUES (?)", [WAREHOUSE_FORMAT])
        warehouse.checkpoint()


def _check_format(home: Home, warehouse: Warehouse) -> None:
    try:
        [(version,)] = warehouse.execute("SELECT max(version) FROM format").fetchall()
    except duckdb.CatalogException:
        raise HomeError(f"{home.warehouse} is not a warehouse of allotflow. Name another --home.") from None
    if version > WAREHOUSE_FORMAT:
        raise NewerFormatError(home.warehouse, version, WAREHOUSE_FORMAT)


@contextlib.contextmanager
def _plain_errors(home: Home) -> Iterator[None]:
    """DuckDB tells its troubles apart only by their text."""
    try:
        yield
    except duckdb.Error as error:
        if plain := _explain(home, str(error)):
            raise plain from error
        raise


def _explain(home: Home, text: str) -> Exception | None:
    def says(*phrases: str) -> bool:
        return any(phrase in text for phrase in phrases)

    if says("Could not set lock", "already open in", "different configuration", "file handle conflict"):
        return HomeBusyError(
            f"Another program has {home.warehouse} open. Close it there, "
            f"and point dashboards at {home.dashboard.name}."
        )
    if says("newer version of DuckDB", "database file with version number"):
        return HomeError(f"{home.warehouse} was written by a newer DuckDB. Upgrade allotflow.")
    if says("not a valid DuckDB database", "Corrupt database", "Could not read enough bytes"):
        return HomeError(
            f"{home.warehouse} is damaged. Restore it from a backup, or move it away and run "
            "`allot recover`, which keeps every result but not the stored inputs."
        )
    for code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EACCES, errno.EROFS):
        if says(os.strerror(code)):
            return OSError(code, os.strerror(code), str(home.root))
    return None
