"""A result folder: the result tables, the input that they answer, the report, and any hand-outs."""

import io
import json
import tempfile
from pathlib import Path

import polars as pl

from schemas.findings import InvalidInputError
from schemas.results import ADDED_TABLES, FORMAT_VERSION, RESULT_TABLES, columns_of
from schemas.settings import Settings
from tasks.changes import plan_of
from tasks.export import HANDOUTS, add_handouts
from tasks.records import HISTORY, PREVIOUS, Previous, Results, Validated
from tasks.report.page import write_report
from tasks.store.files import remove
from tasks.validate.complete import completed, without_blank_additions

INPUT_FOLDER = "solved_input"
REPORT = "report.html"


def write_results(results: Results, folder: Path) -> tuple[str, ...]:
    """Write a run into an empty folder, and say which hand-outs failed. The caller makes it appear whole."""
    for name, frame in results.tables.items():
        (folder / f"{name}.parquet").write_bytes(as_parquet(frame))
    for name, frame in results.inputs.items():
        (folder / INPUT_FOLDER).mkdir(exist_ok=True)
        stored = without_blank_additions(results.run["kind"], name, frame)
        (folder / INPUT_FOLDER / f"{name}.parquet").write_bytes(as_parquet(stored))
    write_report(results, folder / REPORT)
    return add_handouts(results, json.loads(results.run["settings"]).get("export", []), folder)


def replace_results(results: Results, folder: Path) -> None:
    """Write a run into a folder, in place of any earlier run. Other files there stay."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as scratch:
        write_results(results, Path(scratch))
        remove_results(folder)
        for path in sorted(Path(scratch).iterdir(), key=lambda path: path.name == "runs.parquet"):
            path.replace(folder / path.name)


def remove_results(folder: Path) -> None:
    """Remove the run that a folder holds, if any. Other files there stay."""
    if (runs := folder / "runs.parquet").exists():
        runs.unlink()  # it goes first and comes back last, so two runs' tables never pass for one run
        tables = (f"{name}.parquet" for name in RESULT_TABLES)
        for name in (*tables, REPORT, INPUT_FOLDER, *(handout.entry for handout in HANDOUTS.values())):
            remove(folder / name)


def read_results(folder: Path) -> Results:
    """Read a folder's tables. Raises `InvalidInputError` for no result folder, or one of a newer format."""
    folder, runs = _open(folder)
    tables = {name: runs if name == "runs" else _table(folder, name) for name in RESULT_TABLES}
    return Results(tables, _inputs(folder, runs))


def read_previous(folder: Path) -> Previous | None:
    """Read a folder's plan, for a later run to stay close to. An invalid run has none."""
    folder, runs = _open(folder)
    if runs["status"].item() == "invalid":
        return None
    assignments = _read(folder / "assignments.parquet", ["task", "slot", "unit"])
    seed = json.loads(runs["settings"].item()).get("seed")
    return Previous(runs["run_id"].item(), plan_of(assignments, _table(folder, "enrolments")), seed=seed)


def read_validated(folder: Path) -> Validated:
    """Read the input and the settings that a folder's plan was solved from."""
    folder, runs = _open(folder)
    if runs["status"].item() == "invalid":
        raise InvalidInputError(f"{folder} holds no plan: its input was invalid. See its findings.")
    tables = _inputs(folder, runs)
    if not tables:
        raise InvalidInputError(f"{folder} has lost its folder {INPUT_FOLDER}, which holds the run's input.")
    tables = {name: table for name, table in tables.items() if name not in (PREVIOUS, HISTORY)}
    return Validated(runs["kind"].item(), Settings(**json.loads(runs["settings"].item())), tables)


def read_used_previous(folder: Path) -> Previous | None:
    """Read the earlier plan that a folder's plan was kept close to."""
    folder, runs = _open(folder)
    run_id = runs["previous_run_id"].item()
    plan = folder / INPUT_FOLDER / f"{PREVIOUS}.parquet"
    return Previous(run_id, _read(plan), _used_history(folder)) if run_id else None


def read_history(folder: Path, nights: int) -> pl.DataFrame:
    """Read how people fared in a folder's plan (night 1), and in the nights that it carried over."""
    folder, _ = _open(folder)
    placements = _read(folder / "assignments.parquet", ["task", "unit", "dissatisfaction"])
    fared = placements.group_by("task", maintain_order=True).agg(
        missed=pl.col("unit").null_count().cast(pl.Int64), total=pl.col("dissatisfaction").sum()
    )
    fared = fared.join(_table(folder, "people").select("task", "lottery"), "task", "left")
    history = fared.select(pl.lit(1, pl.Int64).alias("night"), pl.all())
    if nights > 1 and (earlier := _used_history(folder)) is not None:
        history = pl.concat([history, earlier.with_columns(pl.col("night") + 1)])
    return history.filter(pl.col("night") <= nights)


def _used_history(folder: Path) -> pl.DataFrame | None:
    path = folder / INPUT_FOLDER / f"{HISTORY}.parquet"
    return _read(path) if path.exists() else None


def _open(folder: Path) -> tuple[Path, pl.DataFrame]:
    """Give the real folder and its table `runs`. Links are followed once, as `latest` may move meanwhile."""
    if not (Path(folder) / "runs.parquet").is_file():
        raise InvalidInputError(f"{folder} is not a result folder: it has no runs.parquet.")
    folder = Path(folder).resolve()
    runs = _read(folder / "runs.parquet")
    if runs.height != 1 or "format_version" not in runs.columns:
        raise InvalidInputError(f"{folder} is not a result folder: allotflow did not write its runs.parquet.")
    if (found := runs["format_version"].item()) > FORMAT_VERSION:
        raise InvalidInputError(
            f"{folder} has format {found}, and this allotflow reads up to {FORMAT_VERSION}. Upgrade it."
        )
    return folder, runs


def _table(folder: Path, name: str) -> pl.DataFrame:
    path = folder / f"{name}.parquet"
    return columns_of(name).to_frame() if name in ADDED_TABLES and not path.exists() else _read(path)


def _inputs(folder: Path, runs: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """The stored input, with every table and column of today, whichever release wrote it."""
    tables = {path.stem: _read(path) for path in sorted((folder / INPUT_FOLDER).glob("*.parquet"))}
    return completed(runs["kind"].item(), tables) if tables else {}


def _read(path: Path, columns: list[str] | None = None) -> pl.DataFrame:
    try:
        with path.open("rb") as file:  # Polars would take a path's * and [ for a pattern
            return pl.read_parquet(file, columns=columns)
    except (OSError, pl.exceptions.PolarsError) as error:
        raise InvalidInputError(f"{path} cannot be read: {error}") from error


def as_parquet(frame: pl.DataFrame) -> bytes:
    """Give a table's Parquet file. Left to write it, Polars would report a full disk as a malformed file."""
    buffer = io.BytesIO()
    frame.write_parquet(buffer, compression="zstd", compression_level=1)
    return buffer.getvalue()
