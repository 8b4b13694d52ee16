"""`allot run`: the nightly job."""

import argparse
import datetime as dt
import sys
from typing import Any

from allotflow import options, terminal
from tasks.store.drops import DEFAULT_WAIT


def register(commands: Any) -> None:
    summary = "ingest, validate, solve, verify and publish a night, as a Prefect flow"
    parser = commands.add_parser("run", help=summary, description=summary)
    options.add_sites(parser)
    parser.add_argument("--date", type=options.parse_date, help="the night, as YYYY-MM-DD (default: today)")
    parser.add_argument("--json", action="store_true", help="print the run as one JSON object")
    options.add_night(parser, wait=DEFAULT_WAIT)
    parser.set_defaults(handler=run)


def run(args: argparse.Namespace) -> int:
    from flows.orchestration.server import find_prefect_a_home, prefect_server

    inputs = options.named_inputs(args)
    parameters = {**options.night_parameters(args), "date": args.date or dt.date.today()}
    terminal.announce_missing(inputs.values(), parameters["date"], args.wait)
    find_prefect_a_home(parameters["home"])
    with prefect_server():
        if options.is_batch(args):
            from flows.many_nights import sites

            with terminal.showing_progress():
                outcomes = sites(inputs, jobs=args.jobs, dask=args.dask, **parameters)
            code = terminal.finish_many(outcomes, args.json)
        else:
            [(dataset, path)] = inputs.items()
            code = _run_one(path, dataset, parameters, args)
        if args.is_process:
            terminal.leave_if_server_is_lost(code)
        return code


def _run_one(path: str, dataset: str, parameters: dict[str, Any], args: argparse.Namespace) -> int:
    from flows.many_nights import outcome_of
    from flows.night import nightly

    with terminal.showing_progress():
        state = nightly(path, dataset=dataset, **parameters, return_state=True)
    outcome = outcome_of(state, dataset, parameters["date"])
    if outcome.published is None:
        raise outcome.error or RuntimeError(state.message)
    if not outcome.published.is_new:
        print("This run has the same input, settings and date. --force makes a new one.", file=sys.stderr)
    given = terminal.input_as_typed(args.inputs[0], args)
    code = terminal.finish(outcome.published.results(), outcome.published.folder, args.json, given)
    return terminal.report_failures(outcome.published, code)
