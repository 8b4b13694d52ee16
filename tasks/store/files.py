"""Writing files so that a kill, a power cut or a full disk leaves the old file or the new one."""

import contextlib
import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path

from tasks.store.home import Home


def scratch_path(home: Home) -> Path:
    """An unused path, for the holder of the home's lock. The next run removes whatever is left there."""
    home.scratch.mkdir(exist_ok=True)
    return home.scratch / uuid.uuid4().hex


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
    """What a folder holds, by name; nothing if there is no such folder."""
    return sorted(folder.iterdir()) if folder.is_dir() else []
