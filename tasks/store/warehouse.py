"""Opening the warehouse: one process at a time, for as short a time as possible."""

import contextlib
import datetime as dt
import os
import struct
import sys
from collections.abc import Iterator
from importlib import resources
from pathlib import Path

import duckdb

from schemas.errors import HomeBusyError, HomeError, NewerFormatError
from tasks.store.files import locked, replacing, scratch_path
from tasks.store.home import Home

Warehouse = duckdb.DuckDBPyConnection

WAREHOUSE_FORMAT = 3
STORAGE_VERSION = "v1.0.0"
"""Every DuckDB from this release on can open the warehouse and the dashboard."""
_HEADER = struct.Struct("<8x4sQ")  # how a DuckDB file starts: a checksum, DUCK, and its storage number
_STORAGE_NUMBER = 64  # that of STORAGE_VERSION
_BLOCK_BYTES = 1 << 18  # what a DuckDB file grows by


def connect(file: Path) -> duckdb.DuckDBPyConnection:
    settings = {"storage_compatibility_version": STORAGE_VERSION, "autoinstall_known_extensions": False}
    return duckdb.connect(file, config=settings)  # type: ignore[arg-type]


@contextlib.contextmanager
def open_warehouse(home: Home) -> Iterator[Warehouse]:
    """Lock the home and open its warehouse, which is made on first use and upgraded if it is older."""
    with locked(home):
        try:
            if not home.warehouse.exists():
                _create(home)
            with contextlib.closing(_open(home)) as warehouse:
                _upgrade(home, warehouse)
                yield warehouse
        except duckdb.Error as error:
            _check_room(home)
            if type(error) is duckdb.Error:  # a failed checksum has no class of its own
                raise _damaged(home) from error
            raise


@contextlib.contextmanager
def transaction(warehouse: Warehouse) -> Iterator[None]:
    """Commit the block as one. After an error, closing the warehouse drops what was begun."""
    warehouse.begin()
    yield
    warehouse.commit()


def timestamp(moment: dt.datetime) -> dt.datetime:
    """Convert a moment to what the warehouse keeps: UTC, with no zone attached."""
    return moment.astimezone(dt.UTC).replace(tzinfo=None)


def forget_log_of(database: Path) -> None:
    """Remove a write-ahead log, so that it is not replayed into a new database of the same name."""
    database.with_name(f"{database.name}.wal").unlink(missing_ok=True)


def _create(home: Home) -> None:
    forget_log_of(home.warehouse)
    with replacing(home, home.warehouse) as draft, connect(draft) as warehouse:
        with transaction(warehouse):
            warehouse.execute(_script("schema.sql"))
            warehouse.execute("INSERT INTO format VALUES (1)")
        _upgrade(home, warehouse)
        warehouse.checkpoint()


def _upgrade(home: Home, warehouse: Warehouse) -> None:
    try:
        [(version,)] = warehouse.execute("SELECT max(version) FROM format").fetchall()
    except duckdb.CatalogException:
        raise HomeError(f"{home.warehouse} is not a warehouse of allotflow. Name another --home.") from None
    if version > WAREHOUSE_FORMAT:
        raise NewerFormatError(home.warehouse, version, WAREHOUSE_FORMAT)
    for newer in range(version + 1, WAREHOUSE_FORMAT + 1):
        with transaction(warehouse):
            warehouse.execute(_script(f"upgrade_{newer}.sql"))
            warehouse.execute("UPDATE format SET version = ?", [newer])
        warehouse.checkpoint()


def _script(name: str) -> str:
    return resources.files("tasks.store").joinpath(name).read_text("utf-8")


def _open(home: Home) -> Warehouse:
    """Connect to the warehouse, or find out why not. DuckDB has one error type for most of the reasons."""
    try:
        return connect(home.warehouse)
    except (duckdb.ConnectionException, duckdb.ResourceInUseException):
        pass  # this process has it open in another way
    except duckdb.Error:
        _check_unless_held(home)
    raise HomeBusyError(
        f"Another program has {home.warehouse} open. Close it there, "
        f"and point dashboards at {home.dashboard.name}."
    )


def _check_unless_held(home: Home) -> None:
    """Raise if the warehouse does not open even while this process holds the lock that DuckDB asks for."""
    if sys.platform == "win32":
        return  # it has no such lock to test, and a file that is held is by far the likeliest reason
    with home.warehouse.open("r+b") as file:
        try:
            os.lockf(file.fileno(), os.F_TLOCK, 0)
        except (BlockingIOError, PermissionError):
            return
        magic, version = _HEADER.unpack(file.read(_HEADER.size).ljust(_HEADER.size))
        try:
            connect(home.warehouse).close()
        except duckdb.Error as error:
            _check_room(home)
            if magic == b"DUCK" and version > _STORAGE_NUMBER:
                raise HomeError(
                    f"{home.warehouse} was written by a newer DuckDB. Upgrade allotflow."
                ) from error
            raise _damaged(home) from error


def _check_room(home: Home) -> None:
    """Raise the system's own error if a file of the warehouse's size could not grow by one block."""
    probe = scratch_path(home)
    try:
        with probe.open("wb") as file:
            file.seek(home.warehouse.stat().st_size if home.warehouse.exists() else 0)
            file.write(bytes(_BLOCK_BYTES))
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(home.root)) from None
    finally:
        probe.unlink(missing_ok=True)


def _damaged(home: Home) -> HomeError:
    return HomeError(
        f"{home.warehouse} is damaged. Restore it from a backup, or move it away and run "
        "`allot recover`, which keeps every result but not the stored inputs."
    )
