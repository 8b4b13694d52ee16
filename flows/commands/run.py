"""`allot run`: the nightly job."""

import argparse
import datetime as dt
import sys
from typing import Any

from flows import launch
from flows.drops import DEFAULT_WAIT
from flows.options import parse_date


def register(commands: Any) -> None:
    summary = "ingest, validate, solve, verify and publish a night, as a Prefect flow"
    parser = commands.add_parser("run", help=summary, description=summary)
    launch.add_sites(parser)
    parser.add_argument("--date", type=parse_date, help="the night, as YYYY-MM-DD (default: today)")
    parser.add_argument("--json", action="store_true", help="print the run as one JSON object")
    launch.add_night(parser, wait=DEFAULT_WAIT)
    parser.set_defaults(handler=run)


def run(args: argparse.Namespace) -> int:
    from flows.server import prefect_server

    inputs = launch.named_inputs(args)
    parameters = {**launch.night_parameters(args), "date": args.date or dt.date.today()}
    with prefect_server():
        if not launch.is_batch(args):
            [(dataset, path)] = inputs.items()
            return _run_one(path, dataset, parameters, args.json)
        from flows.batches import sites

        with launch.showing_progress():
            outcomes = sites(inputs, jobs=args.jobs, dask=args.dask, **parameters)
        return launch.finish_many(outcomes, args.json)


def _run_one(path: str, dataset: str, parameters: dict[str, Any], as_json: bool) -> int:
    from flows.batches import outcome_of
    from flows.night import nightly
    from flows.terminal import finish

    with launch.showing_progress():
        state = nightly(path, dataset=dataset, **parameters, return_state=True)
    outcome = outcome_of(state, dataset, parameters["date"])
    if outcome.published is None:
        raise outcome.error or RuntimeError(state.message)
    if not outcome.published.is_new:
        print("This run has the same input, settings and date. --force makes a new one.", file=sys.stderr)
    return finish(outcome.published.results(), outcome.published.folder, as_json)
