"""`allot runs`: the history of a home."""

import argparse
from collections.abc import Mapping, Sequence
from typing import Any

from allotflow import options, terminal

COLUMNS = ("dataset", "date", "run_id", "status", "assigned", "unassigned")
SHOWN_STATES = ("current", "withdrawn")
DEFAULT_LIMIT = 50


def register(commands: Any) -> None:
    summary = "list the runs of a home, oldest first"
    parser = commands.add_parser("runs", help=summary, description=summary)
    options.add_home(parser)
    parser.add_argument("--dataset", metavar="NAME", help="only this one")
    parser.add_argument(
        "--limit",
        metavar="N",
        type=options.positive,
        help=f"the last N (default: {DEFAULT_LIMIT}; all as JSON)",
    )
    parser.add_argument("--json", action="store_true", help="print the runs as one JSON object")
    parser.set_defaults(handler=runs)


def runs(args: argparse.Namespace) -> int:
    from schemas.results import CRITERIA
    from tasks.publish.history import history
    from tasks.publish.reconcile import read_run
    from tasks.store.home import Home

    home = Home.existing(args.home)
    every = history(home, args.dataset)
    rows = []
    for run in every.tail(args.limit or (every.height if args.json else DEFAULT_LIMIT)).to_dicts():
        if (folder := home.run_folder(run["dataset"], run["run_id"])).is_dir():
            rows.append({**read_run(folder), **run, "results": folder})
    if args.json:
        terminal.print_json({"runs": rows})
        return 0
    for row in rows:
        row["plan"] = "latest" if row["latest"] else row["state"] if row["state"] in SHOWN_STATES else None
    criteria = [name for name in CRITERIA if any(row[name] is not None for row in rows)]
    _print_table([*COLUMNS, *criteria, "plan"], rows)
    if len(rows) < every.height:
        print(f"These are the last {len(rows):,} of {every.height:,} runs. --limit shows more.")
    return 0


def _print_table(columns: Sequence[str], rows: Sequence[Mapping[str, Any]]) -> None:
    from rich.cells import cell_len, set_cell_size

    from tasks.words import amount, printable

    def cell(value: Any) -> str:
        if value is None:
            return ""
        return amount(value) if isinstance(value, int | float) else printable(str(value))

    lines = [list(columns), *([cell(row[name]) for name in columns] for row in rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(set_cell_size, line, widths)).rstrip())
