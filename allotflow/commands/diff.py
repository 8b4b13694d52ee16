"""`allot diff`: what differs between two runs."""

import argparse
import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from allotflow import options, terminal
from schemas.findings import InvalidInputError
from tasks.store.home import Home
from tasks.words import count, ordinal, printable

if TYPE_CHECKING:
    from tasks.publish.compare import Comparison
    from tasks.records import Results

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

    before, after = map(read_results, _folders(args))
    comparison = compare(before, after)
    if args.json:
        terminal.print_json({"before": before.run, "after": after.run, **dataclasses.asdict(comparison)})
        return 0
    for label, run in (("Before:", before.run), ("After: ", after.run)):
        print(printable(f"{label} {run['dataset']} {run['date']} {run['run_id']} ({run['status']})"))
    print(printable("\n".join(_lines(comparison, before, after))))
    return 0


def _folders(args: argparse.Namespace) -> tuple[Path, Path]:
    from tasks.publish.history import last_two_plans, locate_run

    if args.before is None:
        return last_two_plans(Home.existing(args.home), args.dataset)
    if args.after is None:
        raise InvalidInputError("Name two runs to compare, or none for the last two plans.")
    return locate_run(args.before, args.home, args.dataset), locate_run(args.after, args.home, args.dataset)


def _lines(comparison: "Comparison", before: "Results", after: "Results") -> Iterator[str]:
    import polars as pl

    from schemas.inputs.tables import ROSTER
    from tasks.report import lookup
    from tasks.report.comparison import shifts
    from tasks.report.seats import id_with_name
    from tasks.report.summary import words_of

    noun = words_of(after).task
    for title, pairs in shifts(before, after).items():
        yield from _section(title.capitalize(), _arrows(pairs))
    inputs = {name: counts for name, counts in comparison.inputs.items() if name != ROSTER}
    rows = [f"{name}: {count(gone, 'row')} gone, {new:,} new" for name, (gone, new) in inputs.items()]
    yield from _section("Input", rows)
    called = lookup.turnover(before, after)
    for label, ids in (("Gone", comparison.gone), ("New", comparison.new)):
        if ids:
            yield f"{label}: {count(len(ids), noun)} ({called[label]})"
    yield from _section("Loads", _arrows(comparison.loads))
    moves = lookup.moves(before, after)
    who = pl.concat_str(id_with_name(after), pl.format("({})", "slot"), separator=" ", ignore_nulls=True)
    lines = [
        f"{move['who']}: {_place(move, 'from_unit')} -> {_place(move, 'unit')}"
        for move in moves.with_columns(who=who).to_dicts()
    ]
    yield from _section(f"{count(moves['task'].n_unique(), noun)} moved", lines)
    if not lines:
        yield f"No {noun} moved."


def _arrows(pairs: dict[str, Any]) -> list[str]:
    def shown(value: Any) -> str:
        return "none" if value is None else f"{value:,}" if isinstance(value, int) else str(value)

    return [f"{name}: {shown(old)} -> {shown(new)}" for name, (old, new) in pairs.items()]


def _place(move: dict[str, Any], side: str) -> str:
    rank = move[f"{side}_rank"]
    return f"{move[side]} ({ordinal(rank)} choice)" if rank else move[side] or "not placed"


def _section(title: str, lines: list[str]) -> Iterator[str]:
    if lines:
        yield f"{title}:"
        yield from (f"  {line}" for line in lines[:MOST_LINES])
    if len(lines) > MOST_LINES:
        yield f"  ... and {len(lines) - MOST_LINES:,} more, which --json lists."
