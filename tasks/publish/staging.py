"""Folders that a run fills without holding the home's lock, and the removal of those that dead runs left."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import filelock

from tasks.store.files import entries, remove, scratch_path
from tasks.store.home import Home
from tasks.store.warehouse import locked


@contextlib.contextmanager
def staging_folder(home: Home) -> Iterator[Path]:
    """An empty folder that is safe from `sweep` while this process lives, and is gone when the block ends."""
    with locked(home):
        folder = scratch_path(home)
        claim = filelock.FileLock(_claim_on(folder)).acquire()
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
        with filelock.FileLock(claim).acquire(blocking=False):
            return False
    except filelock.Timeout:
        return True
