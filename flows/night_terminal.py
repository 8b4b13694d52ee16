"""What the terminal shows while flows run, and of many nights when they end."""

import contextlib
import datetime as dt
import difflib
import json
import logging
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from schemas.findings import InvalidInputError
from tasks.store.drops import DATE, is_there, path_on
from tasks.words import count, printable

if TYPE_CHECKING:
    from flows.many_nights import Outcome


def announce_missing(patterns: Iterable[str], date: dt.date, wait: int) -> None:
    """Before anything slow, since an input that is not there is as likely mistyped as late."""
    for pattern in patterns:
        if wait and not is_there(pattern, date):
            path = path_on(pattern, date)
            hint = "" if DATE in pattern else _near_name(path)
            waiting = f"Waiting up to {count(wait, 'second')} for it (--wait). Ctrl-C stops."
            print(printable(f"{path} is not there. {hint}{waiting}"), file=sys.stderr, flush=True)


def _near_name(path: Path) -> str:
    with contextlib.suppress(OSError):
        for name in difflib.get_close_matches(path.name, [each.name for each in path.parent.iterdir()], 1):
            return f'Did you mean "{name}"? '
    return ""


@contextlib.contextmanager
def showing_progress() -> Iterator[None]:
    from flows.orchestration.step import watched_by
    from flows.terminal import progress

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


def finish_many(outcomes: Sequence["Outcome"], as_json: bool) -> int:
    """Print a line for each night. The exit code is 1 if any failed, else 2 if any was invalid, else 3."""
    from flows.terminal import EXIT_CODES
    from tasks.report.summary import verdict

    rows, codes = [], set()
    for outcome in outcomes:
        if published := outcome.published:
            results = published.results()
            rows.append({**results.run, "results": str(published.folder)})
            codes.add(EXIT_CODES[published.status])
            why = str(outcome.error).splitlines()[:1] if outcome.error else []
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
