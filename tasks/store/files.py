"""Changing a home's files: one process at a time, and so that a kill or a full disk leaves old or new."""

import contextlib
import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path

import filelock

from schemas.errors import HomeBusyError, HomeError
from tasks.store.home import Home

LOCK_SECONDS = 600.0
"""How long to wait for the home's lock. Nobody holds it during a solve, so a longer wait means a hang."""
_POLL_SECONDS = 0.02  # short beside a publication, so that runs follow each other without a gap


def file_lock(path: Path) -> filelock.BaseFileLock:
    """Give a lock that the system frees when its holder dies, and never a marker file that would stay."""
    return filelock.FileLock(path, fallback_to_soft=False)


@contextlib.contextmanager
def locked(home: Home) -> Iterator[None]:
    """Hold the lock that every change to the home needs."""
    if home.root.exists() and not home.root.is_dir():
        raise HomeError(f"The home {home.root} is a file. Name a folder with --home.")
    try:
        home.root.mkdir(parents=True, exist_ok=True)
        held = file_lock(home.lock).acquire(timeout=LOCK_SECONDS, poll_interval=_POLL_SECONDS)
    except filelock.Timeout:
        raise HomeBusyError(f"Another run has held {home.root} for {LOCK_SECONDS:g} seconds.") from None
    except OSError as error:
        if error.errno in (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP):
            raise HomeError(
                f"The file system of {home.root} has no file locks, so runs there could not take turns. "
                "Mount it with locks, or name another --home."
            ) from None
        if error.errno not in (errno.EACCES, errno.EPERM, errno.EROFS):
            raise
        raise HomeError(
            f"The home {home.root} cannot be written to: {error.strerror}. Allow it, or name another --home."
        ) from None
    with held:
        yield


def scratch_path(home: Home) -> Path:
    """Give an unused path to the holder of the home's lock. The next run removes whatever is left there."""
    home.scratch.mkdir(exist_ok=True)
    return home.scratch / uuid.uuid4().hex


@contextlib.contextmanager
def staging_folder(home: Home) -> Iterator[Path]:
    """Give an empty folder to fill without the lock. `sweep` spares it while this process is in the block."""
    with locked(home):
        folder = scratch_path(home)
        claim = file_lock(_claim_on(folder)).acquire()
    try:
        with claim:
            folder.mkdir()
            yield folder
    finally:
        remove(folder)
        remove(_claim_on(folder))


def sweep(home: Home) -> None:
    """Remove all scratch that no living process claims. The caller holds the home's lock."""
    for path in entries(home.scratch):
        if not _is_held(_claim_on(path)):
            remove(path)


def _claim_on(path: Path) -> Path:
    return path.with_suffix(".claim")


def _is_held(claim: Path) -> bool:
    if not claim.exists():
        return False
    try:
        with file_lock(claim).acquire(blocking=False):
            return False
    except filelock.Timeout:
        return True


@contextlib.contextmanager
def replacing(home: Home, target: Path) -> Iterator[Path]:
    """Give a path to write a file at. When the block ends, that file takes the place of `target`."""
    draft = scratch_path(home)
    try:
        yield draft
        flush(draft)
        move(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def move(source: Path, target: Path) -> None:
    """Rename in one step that outlasts a power cut."""
    if not target.parent.is_dir():
        target.parent.mkdir(parents=True, exist_ok=True)
        flush(target.parent.parent)
    source.replace(target)
    flush(target.parent)


def flush(path: Path) -> None:
    """Wait until a file's content, or a folder's list of names, is on the disk."""
    if os.name == "nt" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some network disks cannot flush a folder
            raise
    finally:
        os.close(descriptor)


def flush_tree(folder: Path) -> None:
    for path in [*folder.rglob("*"), folder]:
        flush(path)


def remove(path: Path) -> None:
    """Remove a file, a link or a whole folder, and never what a link points to."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def entries(folder: Path) -> list[Path]:
    """List a folder by name, or nothing if there is no such folder."""
    return sorted(folder.iterdir()) if folder.is_dir() else []
