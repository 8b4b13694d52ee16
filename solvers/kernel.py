"""How the project's own kernels are compiled and cached.

The cache leans on Numba's internals, which is why `pyproject.toml` caps its version.
"""

import contextlib
import functools
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from solvers.compiling import COMPILE_CLOCK

Function = TypeVar("Function", bound=Callable[..., Any])


class _Timekeeper(event.Listener):
    def on_start(self, _: event.Event) -> None:
        COMPILE_CLOCK.start()

    def on_end(self, _: event.Event) -> None:
        COMPILE_CLOCK.stop()


event.register("numba:compile", _Timekeeper())


class _KernelCache(FunctionCache):
    """What `cache=True` gives, but quicker to load, and never stale."""

    def __init__(self, function: Callable[..., Any]) -> None:
        """Numba stamps a cache with the kernel's own file, and would miss a change to a kernel it calls."""
        super().__init__(function)
        cast(Any, self)._cache_file._source_stamp = _stamp(function.__module__)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba would first load its whole compiler, and SciPy. Machine code needs only the runtime."""
        rtsys.initialize(target_context)
        with contextlib.suppress(OSError):
            return cast(Any, self)._load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(
            OSError
        ):  # a full disk costs the next run a compilation, not this one its plan
            super().save_overload(sig, data)


def kernel(function: Function) -> Function:
    """Compile `function` with Numba on first use, without the GIL, and keep the result on disk."""
    return _compile(function, inline="never")


def inline_kernel(function: Function) -> Function:
    """A kernel that is pasted into its callers: for tiny functions in a hot loop, as it slows compiling."""
    return _compile(function, inline="always")


def _compile(function: Function, inline: str) -> Function:
    options: dict[str, Any] = {"nogil": True, "inline": inline, "error_model": "numpy"}
    compiled: Any = numba.njit(**options)(function)
    with contextlib.suppress(RuntimeError):  # neither the installation nor the user's cache can be written
        compiled._cache = _KernelCache(function)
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
