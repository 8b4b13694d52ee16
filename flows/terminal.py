"""What the terminal shows of a run: progress on standard error, then the summary."""

import json
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tasks.records import Results
from tasks.report.summary import summary_lines
from tasks.steps import COMPILING, OnProgress
from tasks.words import printable

EXIT_CODES = {"optimal": 0, "feasible": 0, "invalid": 2, "infeasible": 3}
LOG_INTERVAL = 5.0
"""Seconds between lines of progress when standard error is a log and not a terminal."""


@contextmanager
def progress() -> Iterator[OnProgress]:
    """A listener that takes a message and the share that is done."""
    if not sys.stderr.isatty():
        yield _Log()
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = (
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TimeElapsedColumn(),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        line = bar.add_task("Reading", total=None)

        def show(message: str, done: float | None) -> None:
            bar.tasks[line].total = None if done is None else 1
            bar.update(line, description=printable(message), completed=min(done or 0, 0.999))

        yield show


class _Log:
    def __init__(self) -> None:
        self._last = time.monotonic()
        self._has_announced = False

    def __call__(self, message: str, done: float | None) -> None:
        if message == COMPILING:
            if self._has_announced:
                return
            self._has_announced = True
        elif time.monotonic() - self._last < LOG_INTERVAL:
            return
        self._last = time.monotonic()
        print(printable(message) + ("" if done is None else f" ({done:.0%})"), file=sys.stderr, flush=True)


def finish(results: Results, folder: Path, as_json: bool) -> int:
    """Print the summary, or the `runs` row as JSON, and give the exit code."""
    summary = printable("\n".join([*summary_lines(results), "", f"Results and report.html: {folder}"]))
    print(summary, file=sys.stderr if as_json else sys.stdout)
    if as_json:
        row = {**results.run, "results": str(Path(folder).absolute())}
        print(json.dumps(row, default=lambda moment: moment.isoformat()))
    return EXIT_CODES[results.status]
