"""What the terminal shows of a run: progress on standard error, then the summary."""

import argparse
import contextlib
import datetime as dt
import json
import logging
import os
import shlex
import shutil
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from allotflow.options import overrides
from schemas.findings import InvalidInputError
from solvers.search import COMPILE_CLOCK, OnProgress
from tasks.store.drops import DATE, is_there, is_url, path_on
from tasks.words import count, did_you_mean, printable, wrapped

if TYPE_CHECKING:
    from flows.many_nights import Outcome
    from tasks.publish.commit import Published
    from tasks.records import Results

EXIT_CODES = {"optimal": 0, "feasible": 0, "undecided": 1, "invalid": 2, "infeasible": 3}
LOG_INTERVAL = 5.0
"""Seconds between lines of progress when standard error is a log and not a terminal."""
WIDTHS = (60, 100)
"""The least and the most characters in a line of the summary. Longer lines are hard to read."""


def announce_missing(patterns: Iterable[str], date: dt.date, wait: int) -> None:
    """Say at once which inputs are not there, since one is as likely mistyped as late."""
    for pattern in patterns:
        if wait and not is_there(pattern, date):
            path, hint = path_on(pattern, date), ""
            if DATE not in pattern and isinstance(path, Path):
                with contextlib.suppress(OSError):
                    hint = did_you_mean(path.name, [each.name for each in path.parent.iterdir()])
            waiting = f"Waiting up to {count(wait, 'second')} for it (--wait). Ctrl-C stops."
            print(printable(f"{path} is not there.{hint} {waiting}"), file=sys.stderr, flush=True)


@contextlib.contextmanager
def progress() -> Iterator[OnProgress]:
    """Give a listener that shows a message and the share that is done: as a bar, or as lines of a log."""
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
    """Prints a line now and then. Time spent compiling does not make a line of the search due."""

    def __init__(self) -> None:
        self._next_line = self._searched() + LOG_INTERVAL
        self._next_compile_line = 0.0

    @staticmethod
    def _searched() -> float:
        return time.monotonic() - COMPILE_CLOCK.seconds

    def __call__(self, message: str, done: float | None) -> None:
        from tasks.steps import COMPILING

        if message.endswith(COMPILING):
            if (compiled := COMPILE_CLOCK.seconds) < self._next_compile_line:
                return
            self._next_compile_line = compiled + LOG_INTERVAL
            detail = f" ({compiled:.0f} s so far)" if compiled >= 1 else ""
        elif self._searched() < self._next_line:
            return
        else:
            self._next_line = self._searched() + LOG_INTERVAL
            detail = "" if done is None else f" ({done:.0%})"
        print(printable(message) + detail, file=sys.stderr, flush=True)


def leave_if_server_is_lost(code: int) -> None:
    """End the process at once, where Prefect would spend minutes on the events that it could not send."""
    from flows.orchestration.contact import is_lost

    if is_lost():
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(code)


@contextlib.contextmanager
def showing_progress() -> Iterator[None]:
    """Show the progress of the flows that run within the block."""
    from flows.orchestration.step import watched_by

    with progress() as show, _quiet_console(), watched_by(show):  # in this order, warnings go above the bar
        yield


@contextlib.contextmanager
def _quiet_console() -> Iterator[None]:
    """Keep the runs' own logs for Prefect's UI, as the command says what matters, and show our warnings."""
    wants_logs = os.environ.get("ALLOT_DEBUG") or os.environ.get("PREFECT_LOGGING_LEVEL")
    names = [] if wants_logs else ["allotflow", "prefect.flow_runs", "prefect.task_runs"]
    plain = logging.StreamHandler(sys.stderr)
    for name in names:
        logging.getLogger(name).propagate = False
    if names:
        logging.getLogger("allotflow").addHandler(plain)
    try:
        yield
    except KeyboardInterrupt:
        logging.disable()  # the sites' threads go on for a moment, with their server going away
        raise
    finally:
        logging.getLogger("allotflow").removeHandler(plain)
        for name in names:
            logging.getLogger(name).propagate = True


def _width() -> int:
    least, most = WIDTHS
    return max(least, min(shutil.get_terminal_size().columns, most)) if sys.stdout.isatty() else most


def print_wrapped(lines: Iterable[str]) -> None:
    """Print sentences. One that is too long for a line keeps its indent."""
    for line in lines:
        text = line.lstrip(" ")
        print(printable("\n".join(wrapped(text, line.removesuffix(text), _width()))))


def input_as_typed(source: str, args: argparse.Namespace) -> str:
    """The input and its flags, for a command to copy. A URL is left out, as it may hold a password."""
    flags = {"config": args.config, "date": args.date, **overrides(args)}
    words = ["INPUT" if is_url(source) else source]
    for name, value in flags.items():
        if value is not None:
            words += [f"--{name.replace('_', '-')}", "URL" if is_url(str(value)) else str(value)]
    return shlex.join(words)


def _next_steps(results: "Results", folder: Path, given: str) -> Iterator[str]:
    """What the user may want next, each with what to type."""
    from tasks.report.summary import words_of

    run = results.run
    if results.status == "invalid":
        yield f"To see how the input is read: allot check {given}"
        return
    if results["repairs"].height:
        from tasks.repair import can_apply  # loads the solvers, which a repeated night does not need

        if can_apply(run["kind"], results["repairs"]):
            yield f"To make the fix in a copy: allot repair {given} --out repaired"
    if results.status in ("feasible", "undecided") and json.loads(run["settings"]).get("method") != "greedy":
        yield "To search for longer: run this again with a higher --time-limit"
    if run["solutions"] > 1:
        yield "To take another plan: run this again with --point N"
    yield f"To ask about one {words_of(results).task}: allot explain {shlex.quote(str(folder))} ID"


def finish(results: "Results", folder: Path, as_json: bool, given: str = "INPUT") -> int:
    """Print the summary and what to do next, or the `runs` row as JSON, and give the exit code."""
    from tasks.report.summary import summary_lines

    lines = [*summary_lines(results, _width()), "", f"Results and report.html: {folder}"]
    lines += _next_steps(results, folder, given)
    summary = printable("\n".join(lines))
    print(summary, file=sys.stderr if as_json else sys.stdout)
    if as_json:
        print_json({**results.run, "results": Path(folder).absolute()})
    return EXIT_CODES[results.status]


def report_failures(published: "Published", code: int) -> int:
    """Print the destinations and hand-outs that failed. They turn the exit code of a plan into 1."""
    for failure in published.failures:
        print(printable(f"allot: {failure}"), file=sys.stderr)
    return 1 if published.failures and published.status != "invalid" else code


def finish_many(outcomes: Sequence["Outcome"], as_json: bool) -> int:
    """Print a line for each night. The exit code is 1 if any failed, else 2 if any was invalid, else 3."""
    from tasks.report.summary import verdict

    rows, codes = [], set()
    for outcome in outcomes:
        if published := outcome.published:
            results = published.results()
            rows.append({**results.run, "results": str(published.folder)})
            codes.add(report_failures(published, EXIT_CODES[published.status]))
            why = str(outcome.error).splitlines()[:1] if published.status == "invalid" else []
            repeat = [] if published.is_new else ["(Unchanged.)"]
            text = " ".join([f"{published.status}:", verdict(results), *why, *repeat])
        else:
            reason = " ".join(str(outcome.error).split())
            rows.append({"dataset": outcome.dataset, "date": outcome.date, "status": None, "error": reason})
            codes.add(2 if isinstance(outcome.error, InvalidInputError) else 1)
            text = f"failed: {reason}"
        print(
            printable(f"{outcome.dataset} {outcome.date} {text}"), file=sys.stderr if as_json else sys.stdout
        )
    if as_json:
        print_json({"runs": rows})
    return min(codes - {0}, default=0)


def print_json(value: dict[str, Any]) -> None:
    print(
        json.dumps(value, default=lambda other: str(other) if isinstance(other, Path) else other.isoformat())
    )
