"""Generated nights, a nightly run without Prefect, and a reader's check of a home.

The benchmarks of history and kills share these with the tests.
"""

import datetime as dt
import multiprocessing
import os
import random
from collections.abc import Callable
from multiprocessing.context import ForkServerContext
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from schemas.results import RESULT_TABLES
from tasks import steps
from tasks.folder import read_results
from tasks.nightly import Night, ingest_night, publish_night, recall_night, send_night, validate_night
from tasks.publish.commit import Published
from tasks.store.home import Home

FIRST_NIGHT = dt.date(2026, 1, 1)


def day(number: int) -> dt.date:
    return FIRST_NIGHT + dt.timedelta(number)


def write_drop(folder: Path, students: int = 12, seed: int = 0, courses: int = 4) -> Path:
    """Students who each rank three courses."""
    draw = random.Random(seed)
    choices = [
        f"S{student:05},C{course:02},{rank}\n"
        for student in range(students)
        for rank, course in enumerate(draw.sample(range(courses), 3), 1)
    ]
    seats = students * 5 // (4 * courses) + 2
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "choices.csv").write_text("student,course,rank\n" + "".join(choices))
    (folder / "courses.csv").write_text(
        "course,capacity\n" + "".join(f"C{c:02},{seats}\n" for c in range(courses))
    )
    return long_since_written(folder)


def write_undecided_drop(folder: Path) -> Path:
    """Two students kept apart, and no time to search. The lottery favours the one with a second choice."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "choices.csv").write_text("student,course,rank\nAda,X,1\nAda,Y,2\nBo,X,1\n")
    (folder / "courses.csv").write_text("course,capacity\nX,2\nY,2\n")
    (folder / "students.csv").write_text("student,apart\nAda,twins\nBo,twins\n")
    (folder / "allot.toml").write_text("time_limit = 0.000001\n")
    return long_since_written(folder)


def long_since_written(folder: Path) -> Path:
    """A run waits a moment for files that were only just written."""
    for file in folder.iterdir():
        os.utime(file, (0, 0))
    return folder


def run_night(
    home: Home,
    source: Path | None,
    date: dt.date = FIRST_NIGHT,
    dataset: str = "campus",
    on_stage: Callable[[str], object] = len,
    force: bool = False,
    **flags: Any,
) -> Published:
    """The steps of the nightly flow in their order, with no server."""
    on_stage("ingest")
    night = ingest_night(Night.begin(home, dataset, date, source=source, flags=flags, force=force))
    on_stage("solve")
    validated = validate_night(night)
    recalled = recall_night(night, validated) if validated.is_valid else None
    if not (published := recalled and recalled.existing):
        if recalled:
            solved = steps.solve(validated, recalled.previous)
            results = steps.checked_results(night.run, solved, steps.diagnose(solved))
        else:
            results = steps.refuse(night.run, validated)
        on_stage("publish")
        published = publish_night(night, results)
    on_stage("send")
    for destination in night.destinations:
        send_night(night, published, destination)
    return published


def warm_processes(*modules: str) -> ForkServerContext:
    """Processes that start with the product imported, and so in a moment."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__, "tasks.kinds.students", *modules])
    return context


def folders_in(home: Home) -> list[Path]:
    return [folder for dataset in sorted(home.results.glob("*")) for folder in sorted(dataset.glob("*/"))]


def check_readers_view(home: Home, known: set[Path] | frozenset[Path] = frozenset()) -> None:
    """Raise unless each result folder (bar those `known`), latest/ and the dashboard show whole runs only."""
    for folder in [*folders_in(home), *home.latest.glob("*")]:
        if folder not in known:
            _check_folder(folder)
    if home.dashboard.exists():
        with duckdb.connect(home.dashboard, read_only=True) as dashboard:
            for prefix in ("", "current_"):
                expected = dashboard.execute(
                    f"SELECT run_id, tasks FROM {prefix}runs WHERE tasks > 0"
                ).fetchall()
                found = dashboard.execute(
                    f"SELECT run_id, count(*) FROM {prefix}assignments GROUP BY 1"
                ).fetchall()
                assert sorted(found) == sorted(expected), f"the view {prefix}assignments shows part of a run"


def check_reconciled(home: Home) -> None:
    """Raise unless results/, the run log, the dashboard and latest/ agree, and no scratch is left."""
    run_ids = sorted(folder.name for folder in folders_in(home))
    for file in (home.warehouse, home.dashboard):
        with duckdb.connect(file, read_only=True) as database:
            listed = database.execute("SELECT run_id FROM runs ORDER BY 1").fetchall()
            newest = database.execute(
                "SELECT dataset, arg_max(run_id, date) FROM current_runs GROUP BY 1"
            ).fetchall()
        assert [run_id for (run_id,) in listed] == run_ids, f"{file.name} and results/ disagree"
        for dataset, run_id in newest:
            latest = pl.read_parquet((home.latest / dataset / "runs.parquet").read_bytes())
            assert latest["run_id"].item() == run_id, f"{file.name} and latest/ disagree"
    assert not list(home.scratch.iterdir()), "scratch was left behind"


def _check_folder(folder: Path) -> None:
    results = read_results(folder)
    run = results.run
    assert all(set(results[table]["run_id"]) <= {run["run_id"]} for table in RESULT_TABLES), (
        f"{folder} is mixed"
    )
    assert results["assignments"].height == (run["tasks"] or 0), f"{folder} lacks assignments"
    assert (folder / "report.html").read_bytes().rstrip().endswith(b"</html>"), f"{folder} lacks its report"
