"""`allot backfill`: a range of nights, from their files or from the warehouse alone."""

import argparse
from typing import Any

from allotflow import options, terminal
from schemas.findings import InvalidInputError
from tasks.store.drops import absolute


def register(commands: Any) -> None:
    summary = "run a range of nights; with no INPUT, solve stored nights again"
    parser = commands.add_parser("backfill", help=summary, description=summary)
    parser.add_argument("input", metavar="INPUT", nargs="?", help=options.INPUT_HELP)
    parser.add_argument(
        "--from", dest="start", metavar="DATE", type=options.parse_date, required=True, help="the first night"
    )
    parser.add_argument(
        "--to",
        dest="end",
        metavar="DATE",
        type=options.parse_date,
        help="the last night (default: the first)",
    )
    parser.add_argument("--dataset", metavar="NAME", help="default: the input's own name")
    parser.add_argument("--json", action="store_true", help="print the runs as one JSON object")
    options.add_night(parser, wait=0)
    parser.set_defaults(handler=backfill)


def backfill(args: argparse.Namespace) -> int:
    from flows.orchestration.server import find_prefect_a_home, prefect_server

    if args.config and not args.input:
        raise InvalidInputError(
            "--config needs an INPUT: a stored night keeps its own. Give settings as flags."
        )
    parameters = options.night_parameters(args)
    find_prefect_a_home(parameters["home"])
    with prefect_server():
        from flows import many_nights

        with terminal.showing_progress():
            path = args.input and absolute(args.input)
            outcomes = many_nights.backfill(args.start, args.end, path, dataset=args.dataset, **parameters)
        code = terminal.finish_many(outcomes, args.json)
        if args.is_process:
            terminal.leave_if_server_is_lost(code)
        return code
