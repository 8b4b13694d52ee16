"""The runs of a home, read without its lock or its warehouse, so that a read-only home serves."""

import unicodedata
from pathlib import Path

import polars as pl

from schemas.errors import HomeError
from schemas.findings import InvalidInputError
from schemas.results import NEVER_CURRENT
from tasks.publish.index import Entry, read_catalog
from tasks.store.home import Home
from tasks.words import listing


def history(home: Home, dataset: str | None = None) -> pl.DataFrame:
    """List the run_id, dataset, date and status of each run, oldest first.

    `current` marks each night's plan, and `latest` the one in latest/. `state` is `current`, `replaced`,
    `withdrawn`, `invalid` or `undecided`.
    """
    schema = {**dict.fromkeys(Entry._fields[:4], pl.String), "withdrawn": pl.Boolean}
    runs = pl.DataFrame([(*run[:4], run.withdrawn) for run in _catalog(home)], schema, orient="row")
    runs = runs.with_columns(pl.col("date").str.to_date("%Y-%m-%d")).sort("date", maintain_order=True)
    has_no_verdict = pl.col("status").is_in(NEVER_CURRENT)
    newest_plan = pl.col("run_id").filter(~has_no_verdict & ~pl.col("withdrawn")).last()
    runs = runs.with_columns(
        current=pl.col("run_id").eq_missing(newest_plan.over("dataset", "date")),
        latest=pl.col("run_id").eq_missing(newest_plan.over("dataset")),
    )
    state = (
        pl.when("withdrawn")
        .then(pl.lit("withdrawn"))
        .when(has_no_verdict)
        .then("status")
        .when("current")
        .then(pl.lit("current"))
        .otherwise(pl.lit("replaced"))
    )
    runs = runs.with_columns(state=state).drop("withdrawn")
    if dataset is None:
        return runs
    of_dataset = runs.filter(pl.col("dataset") == unicodedata.normalize("NFC", dataset))
    if of_dataset.is_empty():
        known = listing(runs["dataset"].unique().sort().to_list(), most=10) or "none"
        raise InvalidInputError(f'{home.root} has no dataset "{dataset}". It has {known}.')
    return of_dataset


def find_run(home: Home, name: str, dataset: str | None = None) -> Path:
    """Find the folder of a run, given its id, a part that only its id has, or the date whose plan it is."""
    runs = history(home, dataset)
    found = runs.filter(pl.col("date").cast(pl.String) == name, "current")
    if found.is_empty():
        found = runs.filter(pl.col("run_id").str.contains(name, literal=True))
    if found.is_empty():
        raise InvalidInputError(
            f'"{name}" is no result folder, run id or date with a plan. See `allot runs`.'
        )
    if found.height > 1:
        way_out = "Add --dataset" if found["dataset"].n_unique() > 1 else "Give more of the id"
        raise InvalidInputError(f'"{name}" fits {found.height} runs. {way_out}.')
    return home.run_folder(found["dataset"][0], found["run_id"][0])


def locate_run(name: str, home: str | None, dataset: str | None = None) -> Path:
    """Find the folder of a run as a command names it: by that folder, or as `find_run` takes it."""
    if (Path(name) / "runs.parquet").is_file():
        return Path(name).resolve()
    return find_run(Home.existing(home), name, dataset)


def last_two_plans(home: Home, dataset: str | None = None) -> tuple[Path, Path]:
    plans = history(home, dataset).filter(pl.col("state").is_in(["current", "replaced"]))
    if plans["dataset"].n_unique() > 1:
        raise InvalidInputError(f"{home.root} has several datasets. Add --dataset.")
    if plans.height < 2:
        raise InvalidInputError("There are not yet two plans to compare.")
    before, after = (home.run_folder(*key) for key in plans.tail(2).select("dataset", "run_id").iter_rows())
    return before, after


def _catalog(home: Home) -> list[Entry]:
    try:
        return read_catalog(home)
    except (FileNotFoundError, ValueError):
        raise HomeError(
            f"The list of runs in {home.index} is missing or damaged. Run `allot recover`."
        ) from None
