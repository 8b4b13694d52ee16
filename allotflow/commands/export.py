"""`allot export`: write hand-outs from an existing run, or send it to its destinations."""

import argparse
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from allotflow import options
from schemas.errors import DestinationError
from schemas.findings import InvalidInputError
from tasks.words import listing, printable, quoted

if TYPE_CHECKING:
    from tasks.records import Destination


def register(commands: Any) -> None:
    summary = "write hand-outs from an existing run, or send it to its destinations"
    parser = commands.add_parser("export", help=summary, description=summary)
    add_run(parser, "RESULTS")
    parser.add_argument("--export", metavar="X", help="write these hand-outs (xlsx, csv) and send nothing")
    parser.add_argument(
        "--out",
        metavar="DIR",
        type=options.local_folder,
        help="where hand-outs go (default: the run's folder)",
    )
    parser.add_argument("--to", metavar="NAME", action="append", help="send only to this destination")
    parser.set_defaults(handler=export)


def add_run(parser: argparse.ArgumentParser, metavar: str) -> None:
    """Add the arguments that name a run and its destinations."""
    parser.add_argument("run", metavar=metavar, help=options.RUN_HELP)
    options.add_home(parser)
    parser.add_argument("--dataset", metavar="NAME", help="needed with a date, if the home has several")
    parser.add_argument("--config", metavar="FILE", help="take the destinations from this allot.toml")


def export(args: argparse.Namespace) -> int:
    from tasks.nightly import destinations_of
    from tasks.publish.history import locate_run

    folder = locate_run(args.run, args.home, args.dataset)
    if args.export is not None:
        if args.to or args.config:
            raise InvalidInputError(
                "--export writes hand-outs, and --to and --config send. Do one at a time."
            )
        return _write(folder, args.export, args.out or folder)
    if args.out:
        raise InvalidInputError("--out is for hand-outs. Name them, as in --export xlsx.")
    destinations = {each.name: each for each in destinations_of(folder, args.config)}
    if not destinations:
        raise InvalidInputError(
            "No destinations are known for this run. Name an allot.toml that has some with --config, "
            "or write a hand-out with --export xlsx."
        )
    for name in set(args.to or ()) - set(destinations):
        raise InvalidInputError(
            f"There is no destination {quoted(name)}, only {listing(list(destinations))}."
        )
    return send_all(folder, [destinations[name] for name in args.to or destinations])


def send_all(folder: Path, destinations: Iterable["Destination"]) -> int:
    """Try every destination, and give the exit code: 1 if any failed."""
    from tasks.export.send import send

    code = 0
    for destination in destinations:
        try:
            print(printable(send(folder, destination)))
        except DestinationError as error:
            print(printable(f"allot: {error}"), file=sys.stderr)
            code = 1
    return code


def _write(folder: Path, formats: str, out: Path) -> int:
    from tasks.export import HANDOUTS, write_handout
    from tasks.folder import read_results
    from tasks.settings import resolve_settings

    names, results = resolve_settings(None, {}, {"export": formats})[0].export, read_results(folder)
    if not names:
        raise InvalidInputError(f"--export takes {listing(list(HANDOUTS), joint='or')}, with commas between.")
    if not all(HANDOUTS[name].suits(results) for name in names):
        raise InvalidInputError(f"{folder} holds no plan: its input was invalid. See its findings.")
    out.mkdir(parents=True, exist_ok=True)
    for name in names:
        print(printable(f"Wrote {write_handout(results, name, out)}"))
    return 0
