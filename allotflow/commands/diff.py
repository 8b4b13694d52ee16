"""`allot diff`: what differs between two runs."""

import argparse
import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from allotflow import options, terminal
from schemas.findings import InvalidInputError
from tasks.store.home import Home
from tasks.words import Words, amount, count, listing, printable

if TYPE_CHECKING:
    from tasks.publish.compare import Comparison

MOST_LINES = 20


def register(commands: Any) -> None:
    summary = "compare two runs; by default, the last two plans"
    parser = commands.add_parser("diff", help=summary, description=summary)
    parser.add_argument("before", metavar="BEFORE", nargs="?", help=options.RUN_HELP)
    parser.add_argument("after", metavar="AFTER", nargs="?", help=options.RUN_HELP)
    options.add_home(parser)
    parser.add_argument("--dataset", metavar="NAME", help="needed if the home has several")
    parser.add_argument("--json", action="store_true", help="print every difference, as one JSON object")
    parser.set_defaults(handler=diff)


def diff(args: argparse.Namespace) -> int:
    from tasks.folder import read_results
    from tasks.publish.compare import compare
    from tasks.report.summary import words_of

    before, after = map(read_results, _folders(args))
    comparison = compare(before, after)
    if args.json:
        terminal.print_json({"before": before.run, "after": after.run, **dataclasses.asdict(comparison)})
        return 0
    for label, run in (("Before:", before.run), ("After: ", after.run)):
        print(printable(f"{label} {run['dataset']} {run['date']} {run['run_id']} ({run['status']})"))
    print(printable("\n".join(_lines(comparison, words_of(after)))))
    return 0


def _folders(args: argparse.Namespace) -> tuple[Path, Path]:
    from tasks.publish.history import last_two_plans, locate_run

    if args.before is None:
        return last_two_plans(Home.existing(args.home), args.dataset)
    if args.after is None:
        raise InvalidInputError("Name two runs to compare, or none for the last two plans.")
    return locate_run(args.before, args.home, args.dataset), locate_run(args.after, args.home, args.dataset)


def _lines(comparison: "Comparison", words: Words) -> Iterator[str]:
    def shifts(pairs: dict[str, Any]) -> list[str]:
        return [f"{name}: {_shown(old)} -> {_shown(new)}" for name, (old, new) in pairs.items()]

    inputs = [
        f"{name}: {count(gone, 'row')} gone, {new:,} new" for name, (gone, new) in comparison.inputs.items()
    ]
    yield from _section("Figures", shifts(comparison.figures))
    yield from _section("Settings", shifts(comparison.settings))
    yield from _section("Input", inputs)
    for label, names in (("Gone", comparison.gone), ("New", comparison.new)):
        if names:
            yield f"{label}: {count(len(names), words.task)} ({listing(names, most=10)})"
    yield from _section("Loads", shifts(comparison.loads))
    moved = len({move["task"] for move in comparison.moves})
    yield from _section(f"{count(moved, words.task)} moved", [_move(**move) for move in comparison.moves])
    if not moved:
        yield f"No {words.task} moved."


def _move(task: str, slot: str | None, from_unit: str | None, to_unit: str | None) -> str:
    who = task if slot is None else f"{task} ({slot})"
    return f"{who}: {from_unit or 'not placed'} -> {to_unit or 'not placed'}"


def _section(title: str, lines: list[str]) -> Iterator[str]:
    if lines:
        yield f"{title}:"
        yield from (f"  {line}" for line in lines[:MOST_LINES])
    if len(lines) > MOST_LINES:
        yield f"  ... and {len(lines) - MOST_LINES:,} more, which --json lists."


def _shown(value: Any) -> str:
    return "none" if value is None else amount(value) if isinstance(value, int | float) else str(value)
