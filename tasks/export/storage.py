"""A folder or a bucket as a destination.

A run is <dataset>/<run_id>/<table>.parquet. Each file appears whole, and <dataset>/run_states.parquet is
written last. Where folders can be renamed, a run's folder appears whole as well.
"""

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path

import polars as pl

from schemas.results import RUN_STATES
from tasks.folder import as_parquet
from tasks.read.remote import open_storage
from tasks.store.files import flush


@contextlib.contextmanager
def open_folder(url: str, dataset: str) -> Iterator["Folder"]:
    yield Folder(url, dataset)


class Folder:
    """One dataset's part of a folder or a bucket."""

    def __init__(self, url: str, dataset: str) -> None:
        self._storage, root = open_storage(url)
        self._dataset = f"{root}/{dataset}"
        self._states = f"{self._dataset}/run_states.parquet"
        self._draft = f"{root}/.sending-{dataset}"  # one level up from the runs, and so in no glob of theirs
        self._is_bucket = self._storage.async_impl  # an object store: it writes whole, and cannot rename
        self._is_local = "file" in self._storage.protocol

    def states(self) -> pl.DataFrame:
        try:
            return pl.read_parquet(self._storage.cat_file(self._states))
        except FileNotFoundError:
            return RUN_STATES.to_frame()

    def put(self, run_id: str, tables: Mapping[str, pl.DataFrame]) -> None:
        names = sorted(tables, key=lambda name: name == "runs")  # it marks a result folder, so it goes last
        self._write(f"{self._dataset}/{run_id}", {f"{name}.parquet": tables[name] for name in names})

    def commit(self, states: pl.DataFrame) -> None:
        if states.height:
            self._write(self._dataset, {"run_states.parquet": states})

    def _write(self, folder: str, files: Mapping[str, pl.DataFrame]) -> None:
        storage = self._storage
        if self._is_bucket:
            for name, frame in files.items():
                storage.pipe_file(f"{folder}/{name}", as_parquet(frame))
            return
        storage.makedirs(self._dataset, exist_ok=True)
        self._clear_draft()
        storage.makedirs(self._draft)
        suffix = ".part" if storage.exists(folder) else ""  # or */run_states.parquet would find the draft
        for name, frame in files.items():
            storage.pipe_file(f"{self._draft}/{name}{suffix}", as_parquet(frame))
            self._flush(f"{self._draft}/{name}{suffix}")
        if suffix:
            for name in files:
                storage.mv(f"{self._draft}/{name}{suffix}", f"{folder}/{name}")
            self._clear_draft()
        else:
            storage.mv(self._draft, folder, recursive=True)
        self._flush(folder)
        self._flush(self._dataset)

    def _clear_draft(self) -> None:
        """Remove what a send left, file by file, since `rm` would take a name's * and [ for a pattern."""
        if self._storage.exists(self._draft):
            for file in self._storage.ls(self._draft, detail=False):
                self._storage.rm_file(file)
            self._storage.rmdir(self._draft)

    def _flush(self, path: str) -> None:
        if self._is_local:
            flush(Path(path))
