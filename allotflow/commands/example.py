"""`allot example`: copy a shipped input into a folder."""

import argparse
import shlex
from pathlib import Path
from typing import Any

from tasks.examples import copy_example, list_examples


def register(commands: Any) -> None:
    summary = "copy a small example input into a folder; with no name, list the examples"
    parser = commands.add_parser("example", help=summary, description=summary)
    parser.add_argument("name", metavar="NAME", nargs="?", help="an example, or a kind of problem")
    parser.add_argument("folder", metavar="DIR", nargs="?", type=Path, help="default: a folder named NAME")
    parser.set_defaults(handler=example, uses_tables=False)


def example(args: argparse.Namespace) -> int:
    if args.name is None:
        for name, description in list_examples().items():
            print(f"{name:<22}{description}")
        return 0
    folder = args.folder or Path(args.name)
    copy_example(args.name, folder)
    print(
        f"Wrote the example to {folder}.\nTo solve it: allot solve {shlex.quote(str(folder))} --out results"
    )
    return 0
