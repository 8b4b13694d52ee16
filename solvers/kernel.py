"""How the project's own kernels are compiled and cached.

This is the only module that uses Numba's internals, which are why `pyproject.toml` caps its version.
"""

import contextlib
import functools
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.cpython.unsafe import numbers

from solvers.search import COMPILE_CLOCK

Function = TypeVar("Function", bound=Callable[..., Any])

signed: Callable[[Any], Any] = np.int64
"""Widen an index or a literal, so that a variable keeps one type and a kernel one signature."""

leading_zeros: Callable[[Any], int] = cast(Any, numbers.leading_zeros)
"""The number of zero bits above an integer's highest one. Only a kernel can call it."""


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
        index = cast(Any, self)._cache_file
        index._source_stamp = _stamp(function.__module__)
        # The version is compared before the index is unpickled, which fails if a type has been renamed.
        index._version = numba.__version__, index._source_stamp

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba would first load its whole compiler, and SciPy. Machine code needs only the runtime."""
        rtsys.initialize(target_context)
        with contextlib.suppress(OSError):
            return cast(Any, self)._load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        """A full disk costs the next run a compilation, not this one its plan."""
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)


def kernel(function: Function) -> Function:
    """Compile `function` with Numba on first use, without the GIL, and keep the result on disk."""
    return _compile(function)


def inline_kernel(function: Function) -> Function:
    """A kernel that is pasted into its callers: for tiny functions in a hot loop, as it slows compiling."""
    return _compile(function, inline="always")


def noalloc_kernel(function: Function) -> Function:
    """A kernel that allocates nothing: its caller provides every array.

    It compiles without reference counting, which would otherwise touch every array of a NamedTuple at each
    call. That halves the compile time, and lets a hot loop be split into short functions for free.
    """
    return _compile(function, _nrt=False, no_cfunc_wrapper=True)


def inner_kernel(function: Function) -> Function:
    """A `noalloc_kernel` that only other kernels can call, which spares compiling a wrapper for Python."""
    return _compile(function, _nrt=False, no_cfunc_wrapper=True, no_cpython_wrapper=True, forceinline=True)


def _compile(function: Function, inline: Any = "never", **target_options: bool) -> Function:
    compiled: Any = numba.njit(nogil=True, inline=inline, error_model="numpy")(function)
    getattr(compiled, "targetoptions", {}).update(target_options)  # absent with NUMBA_DISABLE_JIT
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
