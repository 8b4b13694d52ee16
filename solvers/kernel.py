"""How the project's own kernels are compiled and cached."""

import functools
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.dispatcher import Dispatcher

from solvers.compiling import COMPILE_CLOCK

Function = TypeVar("Function", bound=Callable[..., Any])


class _Timekeeper(event.Listener):
    def on_start(self, _: event.Event) -> None:
        COMPILE_CLOCK.start()

    def on_end(self, _: event.Event) -> None:
        COMPILE_CLOCK.stop()


event.register("numba:compile", _Timekeeper())


def kernel(function: Function) -> Function:
    """Compile `function` with Numba on first use, without the GIL, and keep the result on disk."""
    return _compile(function, inline="never")


def inline_kernel(function: Function) -> Function:
    """A kernel that is pasted into its callers: for tiny functions in a hot loop, as it slows compiling."""
    return _compile(function, inline="always")


def _compile(function: Function, inline: str) -> Function:
    options: dict[str, Any] = {"nogil": True, "inline": inline, "error_model": "numpy"}
    try:
        compiled: Any = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the installation nor the user's cache folder can be written
        return cast(Function, numba.njit(**options)(function))
    if isinstance(compiled, Dispatcher):
        # Numba stamps a cache with the kernel's own file, so it would miss a change to a kernel it calls.
        cache = cast(Any, compiled)._cache
        cache._cache_file._source_stamp = _stamp(function.__module__)
    return cast(Function, compiled)


@functools.cache
def _stamp(module_name: str) -> str:
    """A digest of a module's source and that of the solver modules it has imported names from."""
    module = sys.modules[module_name]
    digest = hashlib.sha256(Path(module.__file__ or "").read_bytes())
    origins = {getattr(value, "__module__", None) or "" for value in vars(module).values()}
    for origin in sorted(origins - {module_name, __name__}):
        if origin.startswith("solvers."):
            digest.update(_stamp(origin).encode())
    return digest.hexdigest()
