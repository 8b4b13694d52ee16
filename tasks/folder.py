"""A result folder: the result tables, the input that they answer, the report, and any exports."""

import io
import json
import shutil
import tempfile
from pathlib import Path

import polars as pl

from schemas.findings import InvalidInputError
from schemas.results import FORMAT_VERSION, RESULT_TABLES
from schemas.settings import Settings
from tasks.records import PREVIOUS, Previous, Results, Validated
from tasks.report.page import write_report
from tasks.report.spreadsheets import write_csv, write_workbook

INPUT_FOLDER = "solved_input"
REPORT = "report.html"
WORKBOOK = "plan.xlsx"
CSV_FOLDER = "plan_csv"


def write_results(results: Results, folder: Path) -> None:
    """Fill an empty folder. The caller makes it appear whole."""
    for name, frame in results.tables.items():
        _write(frame, folder / f"{name}.parquet")
    for name, frame in results.inputs.items():
        (folder / INPUT_FOLDER).mkdir(exist_ok=True)
        _write(frame, folder / INPUT_FOLDER / f"{name}.parquet")
    write_report(results, folder / REPORT)
    exports = json.loads(results.run["settings"]).get("export", [])
    if "xlsx" in exports and results.status != "invalid":
        write_workbook(results, folder / WORKBOOK)
    if "csv" in exports:
        write_csv(results, folder / CSV_FOLDER)


def replace_results(results: Results, folder: Path) -> None:
    """Write into a folder that may hold earlier results, and other files, which stay."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as scratch:
        write_results(results, Path(scratch))
        runs = folder / "runs.parquet"
        if runs.exists():
            runs.unlink()  # it goes first and comes back last, so two runs' tables never pass for one run
            (folder / WORKBOOK).unlink(missing_ok=True)
            for name in (INPUT_FOLDER, CSV_FOLDER):
                shutil.rmtree(folder / name, ignore_errors=True)
        for path in sorted(Path(scratch).iterdir(), key=lambda path: path.name == runs.name):
            path.replace(folder / path.name)


def read_results(folder: Path) -> Results:
    """Raises `InvalidInputError` if this is no result folder, or one of a newer format."""
    folder = _opened(folder)
    tables = {name: _read(folder / f"{name}.parquet") for name in RESULT_TABLES}
    return Results(tables, _inputs(folder))


def read_previous(folder: Path) -> Previous | None:
    """The folder's plan, or None for an invalid run."""
    folder = _opened(folder)
    run = _run(folder)
    if run["status"] == "invalid":
        return None
    return Previous(run["run_id"], _read(folder / "assignments.parquet", ["task", "slot", "unit"]))


def read_validated(folder: Path) -> Validated:
    """The input and the settings that the folder's plan was solved from."""
    folder = _opened(folder)
    run = _run(folder)
    if run["status"] == "invalid":
        raise InvalidInputError(f"{folder} holds no plan: its input was invalid. See its findings.")
    tables = _inputs(folder)
    if not tables:
        raise InvalidInputError(f"{folder} has lost its folder {INPUT_FOLDER}, which holds the run's input.")
    tables.pop(PREVIOUS, None)
    return Validated(run["kind"], Settings(**json.loads(run["settings"])), tables)


def read_used_previous(folder: Path) -> Previous | None:
    """The earlier plan that the folder's plan was kept close to."""
    folder = _opened(folder)
    run_id = _run(folder)["previous_run_id"]
    return Previous(run_id, _read(folder / INPUT_FOLDER / f"{PREVIOUS}.parquet")) if run_id else None


def _opened(folder: Path) -> Path:
    """The folder behind any link, so that all tables come from one run even if `latest` moves."""
    if not (Path(folder) / "runs.parquet").is_file():
        raise InvalidInputError(f"{folder} is not a result folder: it has no runs.parquet.")
    folder = Path(folder).resolve()
    if (found := _run(folder)["format_version"]) > FORMAT_VERSION:
        raise InvalidInputError(
            f"{folder} has format {found}, and this allotflow reads up to {FORMAT_VERSION}. Upgrade it."
        )
    return folder


def _run(folder: Path) -> dict:
    runs = _read(folder / "runs.parquet")
    if runs.height != 1 or "format_version" not in runs.columns:
        raise InvalidInputError(f"{folder} is not a result folder: allotflow did not write its runs.parquet.")
    return runs.row(0, named=True)


def _inputs(folder: Path) -> dict[str, pl.DataFrame]:
    return {path.stem: _read(path) for path in sorted((folder / INPUT_FOLDER).glob("*.parquet"))}


def _read(path: Path, columns: list[str] | None = None) -> pl.DataFrame:
    try:
        with path.open("rb") as file:  # Polars would take a path's * and [ for a pattern
            return pl.read_parquet(file, columns=columns)
    except (OSError, pl.exceptions.PolarsError) as error:
        raise InvalidInputError(f"{path} cannot be read: {error}") from error


def _write(frame: pl.DataFrame, path: Path) -> None:
    """Through memory, since Polars reports a full disk as a malformed file."""
    buffer = io.BytesIO()
    frame.write_parquet(buffer, compression="zstd", compression_level=1)
    path.write_bytes(buffer.getbuffer())
