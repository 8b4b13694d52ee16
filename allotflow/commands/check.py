"""`allot check`: read and validate an input, show how it was read, and solve nothing."""

import argparse
import dataclasses
import datetime as dt
import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from allotflow.options import add_input, add_settings, overrides, parse_date
from allotflow.terminal import input_as_typed
from schemas.findings import Finding
from tasks.store.drops import path_on

if TYPE_CHECKING:
    from tasks.records import RawInput


def register(commands: Any) -> None:
    summary = "show how an input is read, and all that is wrong with it"
    parser = commands.add_parser("check", help=summary, description=summary)
    add_input(parser)
    parser.add_argument(
        "--date", type=parse_date, help="the date for queries and {date}, as YYYY-MM-DD (default: today)"
    )
    parser.add_argument("--json", action="store_true", help="print the findings and the questions as JSON")
    add_settings(parser)
    parser.set_defaults(handler=check)


def check(args: argparse.Namespace) -> int:
    from tasks.clock import CLOCK
    from tasks.infer import infer
    from tasks.scenarios import scenario_errors
    from tasks.validate.describe import describe, without_choices
    from tasks.validate.inputs import validate_with_states
    from tasks.words import count, printable

    date = args.date or dt.date.today()
    inference = infer(
        path_on(args.input, date), config_file=args.config and path_on(args.config, date), date=date
    )
    validated, states = validate_with_states(inference.raw, overrides(args))
    more = (*scenario_errors(inference.raw, overrides(args), validated.findings), *_dead_ends(inference.raw))
    validated = dataclasses.replace(validated, findings=(*validated.findings, *more))
    if args.json:
        answer = {
            "status": "valid" if validated.is_valid else "invalid",
            "findings": [finding.as_row() for finding in validated.findings],
            "questions": [
                {
                    "text": question.text,
                    "options": [dataclasses.asdict(option) for option in question.options],
                }
                for question in inference.questions
            ],
        }
        print(json.dumps(answer))
        return 0 if validated.is_valid else 2

    asked = [question.as_finding() for question in inference.questions]
    parts = [
        "\n".join(describe(state)) for state in sorted(states.values(), key=lambda s: s.table.role != "main")
    ]
    if asked:
        parts.insert(0, "With the first answer to each question below, the input would be read so:")
    parts.append("\n".join(f"passed over: {name}: {why}" for name, why in inference.passed_over.items()))
    parts.append(
        "\n".join(f"{found.severity}: {found}" for found in validated.findings if found not in asked)
    )
    parts += [f"question: {question}" for question in inference.questions]

    errors = sum(finding.severity == "error" for finding in validated.findings)
    tally = f"{count(errors - len(asked), 'error')}, {count(len(validated.findings) - errors, 'warning')}"
    if validated.is_valid:
        sizes = ", ".join(
            count(len(frame), name[:-1] if name.endswith("s") else f"{name} row")
            for name, frame in validated.tables.items()
            if len(frame) and name != CLOCK
        )
        parts += [*validated.notes, without_choices(validated)]
        given = input_as_typed(args.input, args)
        step = f"To solve it: allot solve {given} --out results"
        step = f"To solve it and send the plan: allot run {given}" if inference.raw.destinations else step
        parts.append(f"Valid input: {sizes} (kind = {validated.kind}). {tally}.\n{step}")
    elif asked:
        parts.append(
            f"Invalid input: {count(len(asked), 'question')}, {tally}. To answer, run `allot init` on it."
        )
    else:
        parts.append(f"Invalid input: {tally}. Correct each error above, then check again.")
    print(printable("\n\n".join(part.strip() for part in parts if part)))
    return 0 if validated.is_valid else 2


def _dead_ends(raw: "RawInput") -> Iterator[Finding]:
    """Warn of each destination that can never work. A night would still publish its plan at home."""
    for destination in raw.destinations:
        from tasks.export.send import fault_of  # SQLAlchemy is slow to load

        if fault := fault_of(destination):
            yield Finding("warning", f"Nothing can be sent to [destinations.{destination.name}]: {fault}.")
