"""`allot repair`: write the input with the cheapest changes that give it a full plan."""

import argparse
import datetime as dt
import shlex
from typing import Any

from allotflow.options import add_input, add_settings, local_folder, overrides, parse_date, read_given
from allotflow.terminal import EXIT_CODES, print_wrapped, progress


def register(commands: Any) -> None:
    summary = "write a copy of an input with the cheapest changes that let everyone be placed"
    parser = commands.add_parser("repair", help=summary, description=summary)
    add_input(parser)
    parser.add_argument(
        "--out", metavar="DIR", type=local_folder, required=True, help="a new or empty folder"
    )
    parser.add_argument("--date", type=parse_date, help="the input's date, as YYYY-MM-DD (default: today)")
    add_settings(parser)
    parser.set_defaults(handler=repair)


def repair(args: argparse.Namespace) -> int:
    from schemas.findings import InvalidInputError
    from tasks.repair import refuse_taken
    from tasks.repair import repair as repair_input
    from tasks.validate import validate
    from tasks.words import count, printable

    refuse_taken(args.out)
    with progress() as tell:
        raw = read_given(args, args.date or dt.date.today())
        validated = validate(raw, overrides(args))
        if not validated.is_valid:
            raise InvalidInputError(finding for finding in validated.findings if finding.severity == "error")
        repaired = repair_input(validated, args.out, tell)
    if not repaired.is_solvable:
        opening = "Nothing was written: no repair was found that this command can make."
        print_wrapped([opening, *(f"  - {note}" for note in repaired.notes)])
        return EXIT_CODES["infeasible"]
    made = f"Made {count(len(repaired.changes), 'change')}:"
    print(made if repaired.changes else "There is nothing to repair.")
    print_wrapped(f"  - {change}" for change in repaired.changes)
    print(printable(f"The copy in {args.out} has a full plan."))
    print(printable(f"To solve it: allot solve {shlex.quote(str(args.out))} --out results"))
    return 0
