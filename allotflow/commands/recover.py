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
    parser.add_argument("--forget", action="store_true", help="go on although every run has left results/")
    parser.set_defaults(handler=recover)


def recover(args: argparse.Namespace) -> int:
    from tasks.publish import reconcile

    home = Home.existing(args.home)
    runs = reconcile.recover(home, thorough=True, forget=args.forget)
    print(printable(f"{home.root} is in order, with {count(runs, 'run')}."))
    return 0
