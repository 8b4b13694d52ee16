"""`allot check`: read and validate an input, show how it was read, and solve nothing."""

import argparse
import contextlib
import datetime as dt
from typing import Any

from allotflow.options import add_input, add_settings, overrides, parse_date, read_given
from schemas.findings import InvalidInputError
from tasks.store.drops import path_on


def register(commands: Any) -> None:
    summary = "show how an input is read, and all that is wrong with it"
    parser = commands.add_parser("check", help=summary, description=summary)
    add_input(parser)
    parser.add_argument(
        "--date", type=parse_date, help="the date for queries and {date}, as YYYY-MM-DD (default: today)"
    )
    add_settings(parser)
    parser.set_defaults(handler=check)


def check(args: argparse.Namespace) -> int:
    from schemas.inputs import KINDS
    from tasks.read.remote import Snapshot
    from tasks.validate.describe import describe, without_choices
    from tasks.validate.inputs import validate_with_states
    from tasks.validate.proposal import propose
    from tasks.words import count, printable

    date = args.date or dt.date.today()
    raw = read_given(args, date)
    validated, states = validate_with_states(raw, overrides(args))
    parts = [
        "\n".join(describe(state)) for state in sorted(states.values(), key=lambda s: s.table.role != "main")
    ]
    parts.append("\n".join(f"{finding.severity}: {finding}" for finding in validated.findings))

    tables = KINDS.get(validated.kind or "", {}).values()
    is_understood = bool(tables) and all(
        table.name in validated.tables for table in tables if table.is_required
    )
    proposal = None
    if not is_understood and "tables" not in raw.config:
        with contextlib.suppress(InvalidInputError), Snapshot(date) as snapshot:
            proposal = propose(snapshot.fetch(path_on(args.input, date)))
    if proposal:
        parts.append(
            f"This allot.toml may fit. Check it, save it beside the tables, and try again:\n\n{proposal}"
        )

    errors = sum(finding.severity == "error" for finding in validated.findings)
    tally = f"{count(errors, 'error')}, {count(len(validated.findings) - errors, 'warning')}"
    if validated.is_valid:
        sizes = ", ".join(
            count(len(frame), name[:-1]) for name, frame in validated.tables.items() if len(frame)
        )
        parts.append(without_choices(validated))
        parts.append(f"Valid input of the kind {validated.kind}: {sizes}. {tally}.")
    else:
        parts.append(f"Invalid input: {tally}.")
    print(printable("\n\n".join(part.strip() for part in parts if part)))
    return 0 if validated.is_valid else 2
