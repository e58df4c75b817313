"""The one place that sets how Numba kernels are compiled."""

import os
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numba

P = ParamSpec("P")
R = TypeVar("R")

# Fused multiply-add only: full fast-math would assume away the infinities that we rely on.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile on first call, without the GIL, and cache on disk where a folder is writable."""
    return _compiled(function, _OPTIONS)


def summing_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """A kernel whose sums the compiler may reorder, and so vectorise."""
    return _compiled(function, _OPTIONS | {"fastmath": {"contract", "reassoc"}})


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """A small piece of a kernel. Compiling it into its caller saves counting array references."""
    return cast(Callable[P, R], numba.njit(inline="always", **_OPTIONS)(function))


def _compiled(function: Callable[P, R], options: dict[str, Any]) -> Callable[P, R]:
    function.__qualname__ += _stamp(function)
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Numba found no writable folder.
        compiled = numba.njit(**options)(function)
    return cast(Callable[P, R], compiled)


def _stamp(function: Callable[..., Any]) -> str:
    """A suffix for the cache's name that changes with the other files whose kernels it may call.

    Numba itself notices edits only in a kernel's own file.
    """
    values = [v for v in function.__globals__.values() if type(v).__module__.startswith("numba")]
    callees = (getattr(value, "__wrapped__", None) for value in values)
    files = {callee.__code__.co_filename for callee in callees if callee}
    others = sorted(filter(os.path.exists, files - {function.__code__.co_filename}))
    return "".join(f"_{zlib.crc32(Path(name).read_bytes()):x}" for name in others)
