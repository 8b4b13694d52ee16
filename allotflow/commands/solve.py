"""`allot solve`: the nightly steps with no server and no warehouse."""

import argparse
import datetime as dt
import sys
from typing import Any

from allotflow.options import (
    add_input,
    add_settings,
    dataset_of,
    local_folder,
    overrides,
    parse_date,
    read_given,
)
from allotflow.terminal import finish, input_as_typed, progress


def register(commands: Any) -> None:
    summary = "solve an input and write the result tables into a folder, with no server"
    parser = commands.add_parser("solve", help=summary, description=summary)
    add_input(parser)
    parser.add_argument("--out", metavar="DIR", type=local_folder, required=True, help="where the results go")
    parser.add_argument("--date", type=parse_date, help="the run's date, as YYYY-MM-DD (default: today)")
    parser.add_argument("--json", action="store_true", help="print the run as one JSON object")
    add_settings(parser)
    parser.set_defaults(handler=solve)


def solve(args: argparse.Namespace) -> int:
    from schemas.findings import Finding, InputUnavailableError
    from tasks import steps
    from tasks.folder import replace_results
    from tasks.records import RawInput

    run = steps.new_run(dataset_of(args.input), args.date or dt.date.today())
    args.out.mkdir(parents=True, exist_ok=True)  # fail before the solve, not after it
    with progress() as tell:
        try:
            raw = read_given(args, run.date)
        except InputUnavailableError as error:
            raw = RawInput(None, {}, findings=(Finding("error", str(error)),))
        results = steps.plan(raw, overrides(args), run, tell)
        tell("Writing the results", None)
        replace_results(results, args.out)
    if raw.destinations:
        print("Nothing is sent to the destinations. `allot run` and `allot export` do that.", file=sys.stderr)
    return finish(results, args.out, args.json, input_as_typed(args.input, args))
