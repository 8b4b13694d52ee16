"""What the commands that run flows share: their arguments, a quiet console, and the report of many nights."""

import argparse
import contextlib
import json
import logging
import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flows.drops import LONGEST_WAIT, absolute, default_dataset
from flows.options import add_settings, overrides
from schemas.findings import InvalidInputError
from tasks.store.home import Home, dataset_name
from tasks.words import printable

if TYPE_CHECKING:
    from flows.batches import Outcome

INPUT_HELP = "a folder of tables or one workbook; {date} in it stands for the night's date"


def add_home(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--home", metavar="DIR", help="where runs are kept (default: $ALLOT_HOME or allot-home)"
    )


def add_sites(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", metavar="INPUT", nargs="+", help=f"{INPUT_HELP}; several for several sites")
    parser.add_argument(
        "--dataset", metavar="NAME", action="append", help="once for each INPUT (default: its own name)"
    )
    parser.add_argument(
        "--jobs", metavar="N", type=positive, help="sites solved at once (default: the cores)"
    )
    parser.add_argument("--dask", metavar="ADDRESS", help="solve on the Dask cluster with this scheduler")


def add_night(parser: argparse.ArgumentParser, wait: int) -> None:
    add_home(parser)
    parser.add_argument("--config", metavar="FILE", help="read this in place of INPUT/allot.toml")
    parser.add_argument("--force", action="store_true", help="solve even if an equal run exists")
    parser.add_argument(
        "--wait",
        metavar="SECONDS",
        type=_seconds,
        default=wait,
        help=f"how long to keep trying for a late input or a held warehouse (default: {wait})",
    )
    parser.add_argument(
        "--notify", metavar="TYPE/NAME", help="a Prefect block to tell of a night not optimal"
    )
    add_settings(parser)


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f'"{text}" is not a whole number from 1 up.')
    return int(text)


def _seconds(text: str) -> int:
    if not text.isdecimal() or int(text) > LONGEST_WAIT:
        raise argparse.ArgumentTypeError(f'"{text}" is not a whole number of seconds, from 0 to a week.')
    return int(text)


def night_parameters(args: argparse.Namespace) -> dict[str, Any]:
    """The flow parameters of `add_night`, with paths that mean the same from any folder."""
    return {
        "home": str(Home.at(args.home).root),
        "config": args.config and absolute(args.config),
        "force": args.force,
        "wait": args.wait,
        "notify": args.notify,
        "settings": overrides(args),
    }


def named_inputs(args: argparse.Namespace) -> dict[str, str]:
    """The inputs of `add_sites`, by dataset."""
    names = args.dataset or [default_dataset(path) for path in args.inputs]
    if len(names) != len(args.inputs):
        raise InvalidInputError("Give --dataset once for each INPUT, in the same order, or not at all.")
    inputs: dict[str, str] = {}
    for name, path in zip(map(dataset_name, names), args.inputs, strict=True):
        if name.casefold() in map(str.casefold, inputs):
            raise InvalidInputError(
                f'Two inputs would be the dataset "{name}". Give --dataset for each INPUT.'
            )
        inputs[name] = absolute(path)
    return inputs


def is_batch(args: argparse.Namespace) -> bool:
    return len(args.inputs) > 1 or bool(args.dask)


@contextlib.contextmanager
def showing_progress() -> Iterator[None]:
    from flows.step import watcher
    from flows.terminal import progress

    with _quiet_console(), progress() as show:
        token = watcher.set(show)
        try:
            yield
        finally:
            watcher.reset(token)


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
