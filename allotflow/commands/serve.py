"""`allot serve`: a Prefect deployment with a schedule, and the process that runs it."""

import argparse
import os
from typing import Any

from allotflow import options
from allotflow.shadowing import shadows

UI_PORT = 4200
SERVED_WAIT = 3600


def register(commands: Any) -> None:
    summary = "run an input on a schedule, as a Prefect deployment, until stopped"
    parser = commands.add_parser("serve", help=summary, description=summary)
    options.add_sites(parser)
    parser.add_argument("--cron", required=True, help='when to run, such as "0 2 * * *"')
    parser.add_argument("--timezone", metavar="ZONE", default="UTC", help="of times and dates (default: UTC)")
    parser.add_argument("--name", help="the deployment's name (default: the datasets')")
    parser.add_argument(
        "--port",
        type=options.port,
        default=UI_PORT,
        help=f"of the server that is started if none is configured; 0 for any (default: {UI_PORT})",
    )
    parser.add_argument(
        "--keep-days",
        metavar="N",
        type=options.positive,
        help="after each night, remove the dataset's runs of more than N days before (default: keep all)",
    )
    options.add_night(parser, wait=SERVED_WAIT)
    parser.set_defaults(handler=serve)


def serve(args: argparse.Namespace) -> int:
    from flows.orchestration.server import find_prefect_a_home, prefect_server

    inputs = options.named_inputs(args)
    parameters = {**options.night_parameters(args), "timezone": args.timezone, "keep_days": args.keep_days}
    find_prefect_a_home(parameters["home"])
    from flows.orchestration.deployment import check_schedule, serve_forever, typed_settings

    parameters["settings"] = typed_settings(parameters["settings"])
    if options.is_batch(args):
        parameters |= {"inputs": inputs, "jobs": args.jobs, "dask": args.dask}
    else:
        [(parameters["dataset"], parameters["input"])] = inputs.items()
    schedule = check_schedule(args.cron, args.timezone)
    with prefect_server(args.port, is_temporary=False) as server:
        if shadows(os.curdir):  # Prefect looks for a night's flow in the working folder first
            os.chdir(os.sep)
        serve_forever(args.name or "+".join(inputs), schedule, parameters, server)
    return 0
