"""`allot withdraw`: take a mistaken run out of use."""

import argparse
from typing import Any

from allotflow.commands.export import add_run, send_all
from schemas.findings import InvalidInputError
from tasks.store.home import Home
from tasks.words import printable


def register(commands: Any) -> None:
    summary = "keep a run on disk, but no longer as current or latest, here and at its destinations"
    parser = commands.add_parser("withdraw", help=summary, description=summary)
    add_run(parser, "RUN")
    parser.set_defaults(handler=withdraw)


def withdraw(args: argparse.Namespace) -> int:
    from tasks.nightly import destinations_of
    from tasks.publish import prune
    from tasks.publish.history import history, locate_run

    folder = locate_run(args.run, args.home, args.dataset)
    if (home := Home.of_run(folder)) is None:
        raise InvalidInputError(f"{folder} is not in a home, so there is nothing to withdraw it from.")
    destinations = destinations_of(folder, args.config)
    prune.withdraw(home, folder.name)
    latest = history(home, folder.parent.name).filter("latest").select("run_id", "date").rows()
    now = "The latest plan is now {}, of {}.".format(*latest[0]) if latest else "The dataset has no plan now."
    print(printable(f"Withdrew {folder.name}. {now}"))
    return send_all(folder, destinations)
