"""Kernels that allocate nothing.

They compile without Numba's reference counting, which would otherwise touch every array of a NamedTuple
at each call. That halves the compile time, and lets a hot loop be split into short functions for free.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from solvers.kernel import Function, kernel

signed: Callable[[Any], Any] = np.int64
"""Widen an index or a literal, so that a variable keeps one type and a kernel one signature."""


def entry(function: Function) -> Function:
    """A kernel that Python calls. Its caller provides every array."""
    return _with_options(kernel(function))


def part(function: Function) -> Function:
    """A kernel that only other kernels may call."""
    return _with_options(kernel(function), no_cpython_wrapper=True, forceinline=True)


def _with_options(compiled: Function, **options: bool) -> Function:
    getattr(compiled, "targetoptions", {}).update(_nrt=False, no_cfunc_wrapper=True, **options)
    return compiled
