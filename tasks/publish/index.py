"""The files that the dashboard's views read, laid out so that a query opens only the runs it asks for.

    index/<table>/0.parquet                 no rows: it gives the columns, and the glob always has a match
    index/<table>/<date>_<run_id>.parquet   a hard link to the run's table, unless that is empty
    index/catalog.tsv                       a line for each run, the oldest first
    index/head.parquet                      a row for each publication so far

DuckDB opens a Parquet file more than once in a query, so rows are only read from files that never change.
It lists files when it plans a query and reads the catalog later, so the catalog may name a run whose files
the query did not list. The head closes that gap: its row count is in its footer, which DuckDB reads before
it lists the files, and the views pass over every publication beyond that count. Hence the order of writing:
links, catalog, head.
"""

import errno
import logging
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import polars as pl
import pyarrow
import pyarrow.parquet

from schemas.results import ADDED_TABLES, RESULT_TABLES, columns_of
from tasks.folder import as_parquet
from tasks.store.files import entries, flush, remove, replacing
from tasks.store.home import Home

CATALOG = "catalog.tsv"
HEAD = "head.parquet"
TEMPLATE = "0.parquet"

logger = logging.getLogger("allotflow")


class Entry(NamedTuple):
    """A line of the catalog."""

    run_id: str
    dataset: str
    date: str
    status: str
    publication: int | None
    withdrawn: bool

    @property
    def file_name(self) -> str:
        return f"{self.date}_{self.run_id}.parquet"


def link_runs(home: Home, runs: Iterable[Entry]) -> None:
    runs = list(runs)
    for table in RESULT_TABLES if runs else ():
        folder = home.index / table
        folder.mkdir(parents=True, exist_ok=True)
        for run in runs:
            source = home.run_folder(run.dataset, run.run_id) / f"{table}.parquet"
            if table not in ADDED_TABLES or source.exists():
                _link_table(home, source, folder / run.file_name, columns_of(table))
        flush(folder)


def unlink_all_but(home: Home, runs: Iterable[Entry]) -> None:
    kept = {TEMPLATE, *(run.file_name for run in runs)}
    for table in RESULT_TABLES:
        for link in entries(home.index / table):
            if link.name not in kept:
                remove(link)


def write_templates(home: Home) -> None:
    for table in RESULT_TABLES:
        _write_if_changed(home, home.index / table / TEMPLATE, as_parquet(columns_of(table).to_frame()))


def write_catalog(home: Home, runs: list[Entry]) -> None:
    lines = "\n".join("\t".join(map(str, run)) for run in runs)
    _write_if_changed(home, home.index / CATALOG, lines.encode())
    count = max((run.publication or 0 for run in runs), default=0)
    _write_if_changed(home, home.index / HEAD, as_parquet(pl.select(published=pl.repeat(True, count))))


def read_catalog(home: Home) -> list[Entry]:
    lines = filter(None, (home.index / CATALOG).read_bytes().decode().split("\n"))
    fields = (line.split("\t") for line in lines)
    return [  # a line written before runs could be withdrawn has no last field
        Entry(run_id, dataset, date, status, int(number), withdrawn == ["True"])
        for run_id, dataset, date, status, number, *withdrawn in fields
    ]


def _link_table(home: Home, source: Path, link: Path, schema: pl.Schema) -> None:
    """Link a run's table into the index. One that lacks newer columns is copied, with nulls for them."""
    try:
        with source.open("rb") as file:
            footer = pyarrow.parquet.read_metadata(file)
    except (FileNotFoundError, pyarrow.ArrowInvalid):
        logger.warning("%s is missing or damaged, and is left out of the dashboard.", source)
        return
    if footer.num_rows == 0:
        return
    if missing := [name for name in schema if name not in footer.schema.names]:
        frame = pl.read_parquet(source, glob=False, hive_partitioning=False)
        filled = frame.with_columns(pl.lit(None, schema[name]).alias(name) for name in missing)
        _write_if_changed(home, link, as_parquet(filled))
    elif not (link.exists() and link.samefile(source)):
        with replacing(home, link) as draft:
            _link_or_copy(source, draft)


def _link_or_copy(source: Path, target: Path) -> None:
    try:
        target.hardlink_to(source)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise
        shutil.copyfile(source, target)


def _write_if_changed(home: Home, file: Path, content: bytes) -> None:
    if not file.is_file() or file.read_bytes() != content:
        with replacing(home, file) as draft:
            draft.write_bytes(content)
