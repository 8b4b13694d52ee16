"""`allot explain`: why a task did not get a unit."""

import argparse
from pathlib import Path
from typing import Any

from allotflow.terminal import print_wrapped, progress


def register(commands: Any) -> None:
    summary = "say why a student or task did not get a course or unit, and what it would take"
    parser = commands.add_parser("explain", help=summary, description=summary)
    parser.add_argument("results", metavar="RESULTS", type=Path, help="a result folder")
    parser.add_argument("task", metavar="TASK", help="the id of a task or student, or their name")
    parser.add_argument("unit", metavar="UNIT", nargs="?", help="default: each option that it liked better")
    parser.set_defaults(handler=explain)


def explain(args: argparse.Namespace) -> int:
    from tasks.explain import explain as explain_plan
    from tasks.steps import announcing_compilation

    with progress() as tell, announcing_compilation(tell):
        lines = explain_plan(args.results, args.task, args.unit)
    print_wrapped(lines)
    return 0
