"""The command `allot`."""

import argparse
import atexit
import gc
import importlib
import os
import pkgutil
import sys
from collections.abc import Sequence

from allotflow import commands
from allotflow.options import Parser
from schemas.findings import InputUnavailableError, InvalidInputError

FAILED, INVALID, INTERRUPTED = 1, 2, 130


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object) -> None:
        from importlib.metadata import version

        print(f"allotflow {version('allotflow')}")
        parser.exit()


def spare_the_collector() -> None:
    """Collect garbage less often: imports make lasting objects, which would be scanned over and over."""
    gc.set_threshold(200_000, 20, 20)


def make_parser() -> argparse.ArgumentParser:
    parser = Parser(
        prog="allot",
        description="Put tasks on workers and students into courses, exactly.",
        epilog="To begin: allot example students demo && allot run demo",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    parser.set_defaults(uses_tables=True)
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(subparsers)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and give its exit code. Set ALLOT_DEBUG=1 to see the traceback of a failure.

    Without `argv`, the process is taken to be the command, and is tuned to start and end quickly.
    """
    if argv is None:
        spare_the_collector()
        atexit.register(gc.freeze)
    args = make_parser().parse_args(argv)
    args.is_process = argv is None
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")  # an id that the terminal cannot show is no failure
    try:
        if argv is None and args.uses_tables:
            from tasks.checking import load_pandera_for_polars

            load_pandera_for_polars()
        return int(args.handler(args))
    except KeyboardInterrupt:
        return _fail("Stopped.", INTERRUPTED)
    except BrokenPipeError:  # whoever read our output has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except (InvalidInputError, InputUnavailableError) as error:
        return _fail(str(error), INVALID)
    except Exception as error:
        if os.environ.get("ALLOT_DEBUG"):
            raise
        return _fail(_one_line(error), FAILED)


def _one_line(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    return " ".join(str(error).split()) or type(error).__name__


def _fail(message: str, code: int) -> int:
    from tasks.words import printable

    print(f"allot: {printable(message)}", file=sys.stderr)
    return code
