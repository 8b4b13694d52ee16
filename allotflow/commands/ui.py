"""`allot ui`: the web app, for planners and for those who watch the nightly runs."""

import argparse
import contextlib
import datetime as dt
import sys
import threading
import webbrowser
from typing import Any

from allotflow import options
from schemas.findings import InvalidInputError
from tasks.store.drops import absolute, default_dataset, is_there, path_on
from tasks.store.home import Home


def register(commands: Any) -> None:
    summary = "open the web app: from files to hand-outs, with what-ifs; and the nightly runs at a glance"
    parser = commands.add_parser("ui", help=summary, description=summary)
    parser.add_argument(
        "input", metavar="INPUT", nargs="?", help="a folder or workbook to open; it is never changed"
    )
    options.add_home(parser)
    parser.add_argument(
        "--port", metavar="N", type=options.port, default=0, help="the port (default: any that is free)"
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    parser.set_defaults(handler=ui)


def ui(args: argparse.Namespace) -> int:
    from allotflow.ui.server import Server
    from allotflow.ui.workspace import Workspace

    home, today, path = Home.at(args.home), dt.date.today(), "/"
    if args.input and not is_there(args.input, today):
        raise InvalidInputError(f"{path_on(args.input, today)} is not there.")
    server = Server(home, args.port)
    if args.input:
        source = absolute(path_on(args.input, today))
        path = Workspace.of_input(home, default_dataset(args.input), source).address
        server.workers.prepare()
    print(server.address(path), flush=True)
    print(f"Open that address. Work is kept in {home.root}. Ctrl-C stops the app.", file=sys.stderr)
    if not args.no_browser:
        threading.Thread(target=webbrowser.open, args=[server.address(path)], daemon=True).start()
    with contextlib.suppress(KeyboardInterrupt):  # which is how it is meant to end
        server.run()
    return 0
