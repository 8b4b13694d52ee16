"""latest/<dataset>: a relative link to one result folder, so that all its tables switch at once."""

import filecmp
import os
import shutil
from collections.abc import Mapping
from pathlib import Path

from tasks.store.files import entries, flush_tree, move, remove, scratch_path
from tasks.store.home import Home


def point_latest(home: Home, run_ids: Mapping[str, str], *, thorough: bool = False) -> None:
    """Point each dataset at its run. With `thorough`, a copy that stands in for a link is not trusted."""
    for dataset, run_id in run_ids.items():
        entry, folder = home.latest / dataset, home.run_folder(dataset, run_id)
        target = Path("..") / folder.relative_to(home.root)
        if entry.is_symlink():
            is_right = entry.readlink() == target
        else:
            is_right = not thorough and _is_copy_of(entry, folder)
        if not is_right:
            _switch(home, entry, target, folder)
    for entry in entries(home.latest):
        if entry.is_symlink() and not entry.exists():
            entry.unlink()


def _is_copy_of(copy: Path, folder: Path) -> bool:
    runs = copy / "runs.parquet"
    return runs.is_file() and filecmp.cmp(runs, folder / runs.name, shallow=False)


def _switch(home: Home, entry: Path, target: Path, folder: Path) -> None:
    """Where links cannot be made, a copy serves: it is absent between two renames, but is never mixed."""
    new, old = scratch_path(home), scratch_path(home)
    try:
        new.symlink_to(target, target_is_directory=True)
    except (OSError, NotImplementedError):
        shutil.copytree(folder, new)
        flush_tree(new)
    is_one_step = new.is_symlink() and (entry.is_symlink() or not entry.is_dir()) and os.name != "nt"
    if os.path.lexists(entry) and not is_one_step:
        entry.rename(old)
    move(new, entry)
    remove(old)
