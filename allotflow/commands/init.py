"""`allot init`: ask what the files leave open, and write `allot.toml`."""

import argparse
import datetime as dt
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from allotflow.options import add_input, parse_date
from schemas.findings import InvalidInputError
from tasks.store.drops import is_url, path_on

if TYPE_CHECKING:
    from tasks.infer import Option, Question


def register(commands: Any) -> None:
    summary = "write allot.toml, asking what the files leave open"
    parser = commands.add_parser("init", help=summary, description=summary)
    add_input(parser)
    parser.add_argument(
        "--date", type=parse_date, help="the date in file names, as YYYY-MM-DD (default: today)"
    )
    parser.set_defaults(handler=init)


def init(args: argparse.Namespace) -> int:
    """Ask one question at a time, since an answer may bring others or make them needless."""
    from tasks.infer import infer, merged
    from tasks.infer.inference import SAVE_IT
    from tasks.infer.writing import write_config
    from tasks.validate import validate
    from tasks.words import printable

    date = args.date or dt.date.today()
    source = str(path_on(args.input, date))
    target = _target(source, args.config)
    config_file = target if args.config and target.exists() else None
    answers: dict[str, Any] = {}
    notes: dict[str, str] = {}
    while (inference := infer(source, config_file=config_file, date=date, answers=answers)).questions:
        option = _ask(question := inference.questions[0])
        if merged(answers, option.config) == answers:
            print("Nothing was written. Change the files, and run `allot init` again.")
            return 2
        answers, notes[question.text] = merged(answers, option.config), option.label
    validated = validate(inference.raw)
    lines = [f"{finding.severity}: {finding}".removesuffix(SAVE_IT) for finding in validated.findings]
    if validated.is_valid or answers:
        notes |= {f"Passed over {name}": why for name, why in inference.passed_over.items()}
        lines.append(write_config(target, {"kind": validated.kind} | inference.config, notes))
    lines.append("The input is valid." if validated.is_valid else "Correct these errors, and try again.")
    print(printable("\n".join(lines)))
    return 0 if validated.is_valid else 2


def _target(source: str, config: str | None) -> Path:
    """The file to write: the one that --config names, or else the input's own."""
    from schemas.config import CONFIG_FILE
    from tasks.read.folder import config_in, files_in

    if is_url(config or source):
        raise InvalidInputError("allot.toml cannot be written to a URL. Name a local file with --config.")
    if config:
        return Path(config)
    files_in(path := Path(source))  # which says so if it is not there
    folder = path if path.is_dir() else path.parent
    return config_in(folder) or folder / CONFIG_FILE


def _ask(question: "Question") -> "Option":
    from tasks.infer import Option
    from tasks.infer.seats import seats_each
    from tasks.words import printable

    by_number = {str(number): option for number, option in enumerate(question.options, 1)}
    prompt = f"Type 1 to {len(by_number)}" + ', or the seats as in "12 seats"' * question.is_about_seats
    print(printable(str(question)))
    while True:
        print(f"{prompt}: ", end="", flush=True)
        if not (line := sys.stdin.readline()):
            print()
            raise InvalidInputError("The question has no answer, so nothing was written.")
        print(end="\n" if sys.stdin.isatty() else printable(line.strip()) + "\n\n")
        if (typed := line.strip().rstrip(".")) in by_number:
            return by_number[typed]
        if question.is_about_seats and (match := re.fullmatch(r"([0-9]{1,9})\s*(seats?)?", typed)):
            return Option(f"{match[1]} each", seats_each(int(match[1])))
