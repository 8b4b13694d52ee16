"""`allot run`: the nightly job."""

import argparse
import datetime as dt
import sys
from typing import Any

from flows import night_options, night_terminal
from flows.options import parse_date
from tasks.store.drops import DEFAULT_WAIT


def register(commands: Any) -> None:
    summary = "ingest, validate, solve, verify and publish a night, as a Prefect flow"
    parser = commands.add_parser("run", help=summary, description=summary)
    night_options.add_sites(parser)
    parser.add_argument("--date", type=parse_date, help="the night, as YYYY-MM-DD (default: today)")
    parser.add_argument("--json", action="store_true", help="print the run as one JSON object")
    night_options.add_night(parser, wait=DEFAULT_WAIT)
    parser.set_defaults(handler=run)


def run(args: argparse.Namespace) -> int:
    from flows.orchestration.server import prefect_server

    inputs = night_options.named_inputs(args)
    parameters = {**night_options.night_parameters(args), "date": args.date or dt.date.today()}
    night_terminal.announce_missing(inputs.values(), parameters["date"], args.wait)
    with prefect_server():
        if not night_options.is_batch(args):
            [(dataset, path)] = inputs.items()
            return _run_one(path, dataset, parameters, args.json)
        from flows.many_nights import sites

        with night_terminal.showing_progress():
            outcomes = sites(inputs, jobs=args.jobs, dask=args.dask, **parameters)
        return night_terminal.finish_many(outcomes, args.json)


def _run_one(path: str, dataset: str, parameters: dict[str, Any], as_json: bool) -> int:
    from flows.many_nights import outcome_of
    from flows.night import nightly
    from flows.terminal import finish

    with night_terminal.showing_progress():
        state = nightly(path, dataset=dataset, **parameters, return_state=True)
    outcome = outcome_of(state, dataset, parameters["date"])
    if outcome.published is None:
        raise outcome.error or RuntimeError(state.message)
    if not outcome.published.is_new:
        print("This run has the same input, settings and date. --force makes a new one.", file=sys.stderr)
    return finish(outcome.published.results(), outcome.published.folder, as_json)
