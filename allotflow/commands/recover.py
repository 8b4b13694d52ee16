"""`allot recover`: make a home work again."""

import argparse
from typing import Any

from allotflow import options
from tasks.store.home import Home
from tasks.words import count, printable


def register(commands: Any) -> None:
    summary = "rebuild latest/, the dashboard and the run log of a home that was moved or restored"
    parser = commands.add_parser("recover", help=summary, description=summary)
    options.add_home(parser)
    parser.set_defaults(handler=recover)


def recover(args: argparse.Namespace) -> int:
    from tasks.publish import reconcile

    home = Home.existing(args.home)
    print(printable(f"{home.root} is in order, with {count(reconcile.recover(home, thorough=True), 'run')}."))
    return 0
