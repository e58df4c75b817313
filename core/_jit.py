"""The one place that sets how Numba kernels are compiled."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

import numba

P = ParamSpec("P")
R = TypeVar("R")

# Fused multiply-add only: full fast-math would assume away the infinities that we rely on.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile on first call, without the GIL, and cache on disk where a folder is writable.

    Numba's cache does not notice edits in other files, so a kernel calls only its own file's.
    """
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # Numba found no writable folder.
        compiled = numba.njit(**_OPTIONS)(function)
    return cast(Callable[P, R], compiled)


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """A small piece of a kernel. Compiling it into its caller saves counting array references."""
    return cast(Callable[P, R], numba.njit(inline="always", **_OPTIONS)(function))
