"""A parsed expression, and how to evaluate it in plain and in logarithmic arithmetic."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from bubblecheck.expressions import lognumber
from bubblecheck.inputs import Array

# A constant, the variable (None), the time (TIME), or an operation's name and then its arguments.
Tree = float | str | None | tuple[Any, ...]

TIME = "t"

FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{
        name: getattr(np, name)
        for name in ("sqrt", "abs", "exp", "expm1", "log", "log2", "log10", "log1p", "pow")
    },
    **{
        name: getattr(np, name)
        for name in ("sin", "cos", "tan", "atan", "sinh", "cosh", "tanh", "asinh")
    },
    "max": np.maximum,
    "min": np.minimum,
    "where": lambda test, a, b: np.where(test != 0, a, b),
}
OPERATIONS: dict[str, Callable[..., Any]] = {
    **FUNCTIONS,
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "<": lambda a, b: 1.0 * np.less(a, b),
    "<=": lambda a, b: 1.0 * np.less_equal(a, b),
    ">": lambda a, b: 1.0 * np.greater(a, b),
    ">=": lambda a, b: 1.0 * np.greater_equal(a, b),
    "negative": np.negative,
}


def evaluate(tree: Tree, y: Any, t: Any = None) -> Any:
    if isinstance(tree, tuple):
        return OPERATIONS[tree[0]](*[evaluate(part, y, t) for part in tree[1:]])
    return y if tree is None else t if tree == TIME else tree


def evaluate_in_logs(tree: Tree, u: Array, t: Any = None) -> lognumber.LogNumber:
    """At y = exp(u). The parts without y stay in plain arithmetic, which is exact more often."""

    def lifted(value: Any) -> lognumber.LogNumber:
        return value if isinstance(value, lognumber.LogNumber) else lognumber.of(value)

    def walk(node: Tree) -> Any:
        if not isinstance(node, tuple):
            return evaluate(node, lognumber.LogNumber(1.0, u), t)
        parts = [walk(part) for part in node[1:]]
        if any(isinstance(part, lognumber.LogNumber) for part in parts):
            return lognumber.OPERATIONS[node[0]](*map(lifted, parts))
        return OPERATIONS[node[0]](*parts)

    return lifted(walk(tree))


def nodes(tree: Tree) -> Iterator[Tree]:
    """Every part of the tree, each after its own parts."""
    if isinstance(tree, tuple):
        for part in tree[1:]:
            yield from nodes(part)
    yield tree
