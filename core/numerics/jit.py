"""The one place that sets how Numba kernels are compiled and cached.

The cache only saves time. If it is stale, damaged or cannot be written to, a kernel compiles
again. See "Start-up" in docs/performance.md.
"""

import hashlib
import pickle
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, serialize

P = ParamSpec("P")
R = TypeVar("R")

# Fused multiply-add only: full fast-math would assume away the infinities that we rely on.
# Without `forceinline`, a kernel calls one build of another when it has just been compiled, and a
# second when it comes from the cache. They fuse different operations, and the last bits differ.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "forceinline": True,
}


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
    compiled = numba.njit(**options)(function)
    with suppress(RuntimeError, OSError):  # Numba found no writable folder.
        compiled._cache = _Cache(function)  # noqa: SLF001  (`cache=True` takes no class.)
    return cast(Callable[P, R], compiled)


class _Checksummed(caching.CompileResultCacheImpl):
    """Damaged machine code would load, and then crash or compute something else."""

    def reduce(self, result: Any) -> tuple[int, bytes]:
        data = serialize.dumps(super().reduce(result))
        return zlib.crc32(data), data

    def rebuild(self, context: Any, stored: tuple[int, bytes]) -> Any:
        checksum, data = stored
        if zlib.crc32(data) != checksum:
            raise ValueError("a cached kernel is damaged")
        return super().rebuild(context, pickle.loads(data))


class _Cache(caching.FunctionCache):
    """Numba's cache, in which a failure is a miss."""

    _impl_class = _Checksummed

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            result = super().load_overload(signature, context)
        except Exception:  # Unpickling damaged bytes can raise anything.
            with suppress(OSError):
                self.flush()
            return None
        # Two processes that save at once can leave one signature's code under another's name.
        return result if result and tuple(result.signature.args) == tuple(signature) else None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, result)

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        return *super()._index_key(signature, codegen), _stamp(self._py_func)


def _stamp(function: FunctionType) -> str:
    """A digest of all that is compiled into a kernel: Numba notices only edits in its own file."""
    files, constants, waiting, seen = {__file__}, set(), [function], {function}
    while waiting:
        caller = waiting.pop()
        files.add(caller.__code__.co_filename)
        for name, value in _globals_read(caller):
            callee = getattr(value, "__wrapped__", None)
            if type(value).__module__.startswith("numba") and isinstance(callee, FunctionType):
                waiting += {callee} - seen
                seen.add(callee)
            elif isinstance(value, np.ndarray):
                constants.add(name.encode() + value.tobytes())
            elif isinstance(value, int | float | tuple | np.number):
                constants.add(f"{name}={value!r}".encode())
    sources = [path.read_bytes() for path in map(Path, files) if path.is_file()]
    return hashlib.sha256(b"".join(sorted([*sources, *constants]))).hexdigest()


def _globals_read(function: FunctionType) -> Iterator[tuple[str, Any]]:
    """The globals that a function names, and the attributes that it names of modules."""
    names = set(_names(function.__code__))
    for name in names & function.__globals__.keys():
        yield name, (value := function.__globals__[name])
        if isinstance(value, ModuleType):
            yield from ((member, vars(value)[member]) for member in names & vars(value).keys())


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)
