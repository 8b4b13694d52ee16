"""How the project's own kernels are compiled and cached.

This is the only module that uses Numba's internals, which are why `pyproject.toml` caps its version.
"""

import contextlib
import functools
import hashlib
import inspect
import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, event
from numba.core.runtime import rtsys
from numba.cpython.unsafe import numbers

from solvers.search import COMPILE_CLOCK

Function = TypeVar("Function", bound=Callable[..., Any])

signed: Callable[[Any], Any] = np.int64
"""Widen an index or a literal, so that a variable keeps one type and a kernel one signature."""

leading_zeros: Callable[[Any], int] = cast(Any, numbers.leading_zeros)
"""The number of zero bits above an integer's highest one. Only a kernel can call it."""

UNSAVED: list[OSError] = []
"""Why kernels that this process compiled could not be kept on disk."""

_SEAL = b"\0crc32 "
"""What stands between a cache file's pickle and its checksum."""


class _Timekeeper(event.Listener):
    def on_start(self, _: event.Event) -> None:
        COMPILE_CLOCK.start()

    def on_end(self, _: event.Event) -> None:
        COMPILE_CLOCK.stop()


event.register("numba:compile", _Timekeeper())


class _CacheFiles(caching.IndexDataCacheFile):
    """A kernel's files in one folder. One that cannot be read or is damaged counts as absent."""

    def __init__(self, folder: str, name: str, stamp: str) -> None:
        super().__init__(folder, name, stamp)
        # The version is compared before the index is unpickled, which fails if a type has been renamed.
        self._version = numba.__version__, stamp

    def _load_index(self) -> Any:
        try:
            return cast(Any, super())._load_index()
        except Exception:  # unpickling a damaged file can raise anything
            return {}

    def _dump(self, obj: Any) -> bytes:
        """Add a checksum, since damaged machine code would load, and then crash or miscount."""
        pickled = cast(Any, super())._dump(obj)
        return b"%s%s%d" % (pickled, _SEAL, zlib.crc32(pickled))

    def _load_data(self, name: str) -> Any:
        content = Path(cast(Any, self)._data_path(name)).read_bytes()
        pickled, seal, checksum = content.rpartition(_SEAL)
        if seal and checksum != b"%d" % zlib.crc32(pickled):
            return None
        return cast(Any, super())._load_data(name)  # which refuses a file that is cut short


class _Installed(caching.InTreeCacheLocator):
    """The folder beside the kernel's source, even if this user cannot write there."""

    def ensure_cache_path(self) -> None:
        pass


class _AlwaysLocated(caching.CompileResultCacheImpl):
    _locator_classes: Any = (*cast(Any, caching.CacheImpl)._locator_classes, _Installed)


class _KernelCache(caching.FunctionCache):
    """What `cache=True` gives, but quicker to load, never stale, and readable where it cannot be written."""

    _impl_class = _AlwaysLocated

    def __init__(self, function: Callable[..., Any]) -> None:
        """Numba stamps a cache with the kernel's own file, and would miss a change to a kernel it calls."""
        super().__init__(function)
        shared = caching.UserProvidedCacheLocator if cast(Any, numba.config).CACHE_DIR else _Installed
        folders = [self.cache_path, shared(function, inspect.getfile(function)).get_cache_path()]
        name, stamp = cast(Any, self)._impl.filename_base, _stamp(function.__module__)
        self._places = [_CacheFiles(folder, name, stamp) for folder in dict.fromkeys(folders)]
        self._cache_file = self._places[0]

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba would first load its whole compiler, and SciPy. Machine code needs only the runtime."""
        rtsys.initialize(target_context)
        key = cast(Any, self)._index_key(sig, target_context.codegen())
        for place in self._places:
            with contextlib.suppress(Exception):  # as for the index
                if (stored := place.load(key)) is not None:
                    return cast(Any, self)._impl.rebuild(target_context, stored)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        """A full disk costs the next run a compilation, not this one its plan."""
        try:
            super().save_overload(sig, data)
        except OSError as error:
            UNSAVED.append(error)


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
    with contextlib.suppress(RuntimeError):  # the function has no source file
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
