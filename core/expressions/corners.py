"""Where an expression bends, read from its tree.

It can bend only where the arguments of a `min`, a `max` or a comparison cross, or where that of an
`abs` or of a fractional power passes zero. Those roots are found from the leaves up, and each is a
sample point for the next. So `abs(y - 4500) < 0.05` is found from the root of `y - 4500`, however
narrow it is.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bubblecheck.expressions.tree import Tree, nodes
from bubblecheck.inputs import Array
from bubblecheck.numerics.breakpoints import NOWHERE, Function, distinct

_CROSSINGS = ("min", "max", "<", "<=", ">", ">=")
_MAY_VANISH = ("+", "-", "log", "log2", "log10")
_MOST_ROOTS = 256  # More come from an oscillation that the samples do not resolve.
_SECTIONS = np.linspace(0, 1, 129)
_ROUNDS = 9  # Of 128 sections each: enough to reach the last bit.


class Corners(NamedTuple):
    kinks: Array
    hints: Array  # The roots of sums, which is where a narrow smooth feature would be.
    complete: bool


def corners(tree: Tree, function_of: Callable[[Tree], Function | None], samples: Array) -> Corners:
    """Along one axis. `function_of` gives a part as a function of it, or None to pass it over."""
    roots: dict[Tree, Array] = {}
    kinks, complete = [NOWHERE], True

    def beneath(node: Tree) -> Array:
        return np.concatenate([NOWHERE, *(roots[part] for part in nodes(node) if part in roots)])

    def solve(node: Tree) -> Array:
        nonlocal complete
        if node not in roots:
            function = function_of(node)
            found = _roots(function, np.union1d(samples, beneath(node))) if function else NOWHERE
            complete &= found is not None
            roots[node] = NOWHERE if found is None else found
        return roots[node]

    for node in nodes(tree):
        if not isinstance(node, tuple):
            continue
        if node[0] in _CROSSINGS:
            roots[node] = solve(node[1] if node[2] == 0 else ("-", *node[1:]))
            kinks.append(roots[node])
        elif node[0] == "abs":
            kinks.append(solve(node[1]))
        elif node[0] == "sqrt" or (node[0] == "pow" and not _is_whole(node[2])):
            kinks.append(beneath(node[1]))  # Its argument may touch zero without crossing it.
        elif node[0] in _MAY_VANISH:
            solve(node)
    hints = distinct(np.concatenate([NOWHERE, *roots.values()]))
    return Corners(distinct(np.concatenate(kinks)), hints, complete)


def _is_whole(node: Tree) -> bool:
    return isinstance(node, float) and node.is_integer()


def _roots(function: Function, points: Array) -> Array | None:
    """The places where the sign changes, or None if there are too many."""
    with np.errstate(all="ignore"):
        points = np.union1d(points, _dips(function, points))
        signs = np.sign(function(points))
        points, signs = points[np.abs(signs) == 1], signs[np.abs(signs) == 1]
        changes = np.flatnonzero(np.diff(signs))
        if len(changes) > _MOST_ROOTS:
            return None
        low, high, rows = points[changes], points[changes + 1], np.arange(len(changes))
        for _ in range(_ROUNDS if len(changes) else 0):
            trial = low[:, None] + (high - low)[:, None] * _SECTIONS
            trial[:, -1] = high
            first = np.argmax(np.sign(function(trial)) != signs[changes, None], axis=1)
            low, high = trial[rows, np.maximum(first - 1, 0)], trial[rows, first]
    return high


def _dips(function: Function, points: Array) -> Array:
    """The extremes that come so near zero between samples that they may hide a pair of roots."""
    values = function(points)
    size, same = np.abs(values), np.diff(np.sign(values)) == 0
    lowest = (size[1:-1] < size[:-2]) & (size[1:-1] <= size[2:]) & same[1:] & same[:-1]
    at = 1 + np.flatnonzero(lowest & (np.maximum(size[:-2], size[2:]) > 1.01 * size[1:-1]))
    at = at[:_MOST_ROOTS]
    low, high, rows = points[at - 1], points[at + 1], np.arange(len(at))
    for _ in range(_ROUNDS // 2 if len(at) else 0):
        trial = low[:, None] + (high - low)[:, None] * _SECTIONS
        best = np.argmin(np.sign(values[at, None]) * function(trial), axis=1).clip(1, 127)
        low, high = trial[rows, best - 1], trial[rows, best + 1]
    return (low + high) / 2
