"""`allot prune`: remove old runs."""

import argparse
from typing import Any

from allotflow import options
from tasks.store.home import Home
from tasks.words import count, printable


def register(commands: Any) -> None:
    summary = "remove the runs and inputs of nights before a date; the run in latest/ stays"
    parser = commands.add_parser("prune", help=summary, description=summary)
    options.add_home(parser)
    parser.add_argument(
        "--before", metavar="DATE", type=options.parse_date, required=True, help="the first night to keep"
    )
    parser.add_argument("--dataset", metavar="NAME", help="only this one")
    parser.add_argument(
        "--keep-current", action="store_true", help="keep each night's plan: remove only the other runs"
    )
    parser.add_argument("--dry-run", action="store_true", help="list the runs and remove nothing")
    parser.set_defaults(handler=prune)


def prune(args: argparse.Namespace) -> int:
    from tasks.publish import prune

    home = Home.existing(args.home)
    runs = prune.prune(home, args.before, args.dataset, keep_current=args.keep_current, dry_run=args.dry_run)
    for run in runs.iter_rows(named=True):
        print(printable(f"{run['dataset']} {run['date']} {run['run_id']} {run['status']}"))
    print(f"{'Would remove' if args.dry_run else 'Removed'} {count(runs.height, 'run')}.")
    return 0
