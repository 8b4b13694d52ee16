"""`allot warm`: compile every kernel now, for an image or a shared installation."""

import argparse
from typing import Any

from allotflow.terminal import progress


def register(commands: Any) -> None:
    summary = "compile every kernel of the solvers, so that no later run has to"
    parser = commands.add_parser("warm", help=summary, description=summary)
    parser.set_defaults(handler=warm)


def warm(_: argparse.Namespace) -> int:
    from schemas.errors import AllotflowError
    from solvers.kernel import UNSAVED
    from solvers.search import COMPILE_CLOCK
    from tasks.steps import announcing_compilation
    from tasks.warm import warm as warm_kernels

    with progress() as tell, announcing_compilation(tell):
        warm_kernels(tell)
    if UNSAVED:
        raise AllotflowError(
            f"The compiled kernels could not be kept ({UNSAVED[0]}). Run this as the owner of the "
            "installation, or set NUMBA_CACHE_DIR to a folder that you can write."
        )
    seconds = COMPILE_CLOCK.seconds
    print(f"Compiled the kernels in {seconds:.0f} s." if seconds else "The kernels were already compiled.")
    return 0
