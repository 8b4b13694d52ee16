"""`allot withdraw`: take a mistaken run out of use."""

import argparse
import sys
from typing import Any

from allotflow.commands.export import add_run, send_all
from schemas.findings import InvalidInputError
from tasks.store.home import Home
from tasks.words import printable, quoted


def register(commands: Any) -> None:
    summary = "keep a run on disk, but no longer as current or latest, here and at its destinations"
    parser = commands.add_parser("withdraw", help=summary, description=summary)
    add_run(parser, "RUN")
    parser.set_defaults(handler=withdraw)


def withdraw(args: argparse.Namespace) -> int:
    from tasks.export.send import sent_to
    from tasks.nightly import destinations_of
    from tasks.publish import prune
    from tasks.publish.history import history, locate_run

    folder = locate_run(args.run, args.home, args.dataset)
    if (home := Home.of_run(folder)) is None:
        raise InvalidInputError(f"{folder} is not in a home, so there is nothing to withdraw it from.")
    dataset, runs = folder.parent.name, history(home, folder.parent.name)
    if args.run in map(str, runs.filter(state="withdrawn")["date"]):  # as when the command is repeated
        raise InvalidInputError(
            f"A run of {args.run} is withdrawn already. To withdraw that night's present plan too, "
            f"give its id, {folder.name}. To tell a destination again, use `allot export`."
        )
    destinations = destinations_of(folder, args.config)
    prune.withdraw(home, folder.name)
    latest = history(home, dataset).filter("latest").select("run_id", "date").rows()
    now = "The latest plan is now {}, of {}.".format(*latest[0]) if latest else "The dataset has no plan now."
    print(printable(f"Withdrew {folder.name}. {now}"))
    code = send_all(folder, destinations)
    for name in sorted(sent_to(home, dataset, folder.name) - {each.name for each in destinations}):
        way_out = f"Tell it with `allot export {folder} --config FILE`, naming an allot.toml that has it."
        missed = f"allot: The destination {quoted(name)} was sent this run, and has not been told. {way_out}"
        print(printable(missed), file=sys.stderr)
        code = 1
    return code
