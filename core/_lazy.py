"""Package attributes that load on first use, so that `bubblecheck --help` imports no numerics."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def lazy_exports(
    package: str, submodules: list[str], **names_by_module: list[str]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """The `__getattr__` and `__dir__` of a package with these submodules and exported names."""
    homes = {name: module for module, names in names_by_module.items() for name in names}

    def attribute(name: str) -> Any:
        if name in submodules:
            return import_module(f"{package}.{name}")
        if name in homes:
            return getattr(import_module(f"{package}.{homes[name]}"), name)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return attribute, lambda: sorted([*submodules, *homes])
