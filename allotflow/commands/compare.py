"""`allot compare`: solve an input and each of its scenarios, and show them side by side."""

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
from allotflow.terminal import EXIT_CODES, print_json, progress


def register(commands: Any) -> None:
    summary = "solve an input and each scenario in its allot.toml, and show them side by side"
    parser = commands.add_parser("compare", help=summary, description=summary)
    add_input(parser)
    parser.add_argument(
        "--out",
        metavar="DIR",
        type=local_folder,
        required=True,
        help="for the report, and a folder for each plan",
    )
    parser.add_argument("--date", type=parse_date, help="the runs' date, as YYYY-MM-DD (default: today)")
    parser.add_argument("--json", action="store_true", help="print the runs as one JSON object")
    add_settings(parser)
    parser.set_defaults(handler=compare)


def compare(args: argparse.Namespace) -> int:
    from schemas.findings import InvalidInputError
    from tasks.folder import REPORT
    from tasks.report.comparison import comparison_lines, side_by_side, write_comparison
    from tasks.scenarios import scenarios_of
    from tasks.scenarios.solving import solve_scenarios, write_scenarios
    from tasks.words import printable

    dataset, date = dataset_of(args.input), args.date or dt.date.today()
    if (args.out / "runs.parquet").exists():
        raise InvalidInputError(f"{args.out} holds one run, whose report would be lost. Name another folder.")
    with progress() as tell:
        raw = read_given(args, date)
        if not scenarios_of(raw):
            raise InvalidInputError(
                [finding for finding in raw.findings if finding.severity == "error"]
                or "There is nothing to compare. Add a section such as [scenarios.fairer] to allot.toml, "
                "with the settings and edits to try."
            )
        args.out.mkdir(parents=True, exist_ok=True)  # fail before the solves, not after one
        plans = write_scenarios(solve_scenarios(raw, overrides(args), dataset, date, tell), args.out)
        compared, report = side_by_side(plans), args.out / REPORT
        write_comparison(compared, f"{dataset}, {date}", report)
    lines = [*comparison_lines(compared), "", f"The report: {report}"]
    print(printable("\n".join(lines)), file=sys.stderr if args.json else sys.stdout)
    if args.json:
        runs = [{"scenario": n, **plans[n].run, "results": (args.out / n).absolute()} for n in plans]
        print_json({"report": report.absolute(), "runs": runs})
    return _exit_code({results.status for results in plans.values()})


def _exit_code(statuses: set[str]) -> int:
    """A scenario with no full plan is an answer, and no failure, as long as some plan is full."""
    for status in ("invalid", "undecided"):
        if status in statuses:
            return EXIT_CODES[status]
    return min(EXIT_CODES[status] for status in statuses)
