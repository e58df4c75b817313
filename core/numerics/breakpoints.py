"""Where a user's function has kinks, jumps or narrow features. Solvers put panel edges there."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bubblecheck.inputs import Array

_NODES = (1 - np.cos(np.linspace(0, np.pi, 13))) / 2
# Maps values at the nodes to the last three Chebyshev coefficients.
_TAIL = np.linalg.inv(np.polynomial.chebyshev.chebvander(2 * _NODES - 1, 12))[-3:].T
_TOLERANCE = 1e-11
_POINTLIKE = 1e-6


class Breakpoints(NamedTuple):
    """Positions in u = log y."""

    kinks: Array  # Points where the function or its slope jumps.
    edges: Array  # The kinks, and the further cuts that leave it smooth on every piece.


def find(function: Callable[[Array], Array], hints: Array) -> Breakpoints:
    """Bisect 1e-20 < y < 1e20 until `function` of u is a polynomial on each piece.

    The first samples are about 0.3% apart for 1e-5 < y < 1e5. A narrower feature is seen only
    if it is at one of the `hints`.
    """
    half = np.concatenate([np.arange(0, 12, 1 / 32), np.arange(12, 46, 1 / 2)])
    # The offsets keep kinks at round numbers away from the edges, where they would not show.
    roots = np.union1d(np.concatenate([-half, half]) + 0.0123456, hints + 1.23e-4)
    left, width = _bisect(function, roots, rounds=46)
    point = width < _POINTLIKE
    left, width = left[point], width[point]
    cluster = np.cumsum(np.diff(left, prepend=-np.inf) > 4 * _POINTLIKE)
    narrowest = np.lexsort((width, cluster))[np.flatnonzero(np.diff(cluster, prepend=0))]
    kinks = left[narrowest] + width[narrowest] / 2
    for hint in hints:
        kinks[np.abs(kinks - hint) < 1e-8] = hint

    # Between the kinks, look again on the scale of a solver's panels.
    coarse = np.union1d(np.arange(-46, 46, 1.0) + 0.0123456, kinks)
    seen, _ = _bisect(function, np.union1d(roots, kinks), rounds=1, inset=1e-7)
    left, width = _bisect(function, np.union1d(coarse, seen), rounds=12, inset=1e-7, loose=1e5)
    return Breakpoints(kinks, np.unique(np.concatenate([kinks, seen, left, left + width])))


def _bisect(
    function: Callable[[Array], Array],
    edges: Array,
    rounds: int,
    inset: float = 0,
    loose: float = 1,
) -> tuple[Array, Array]:
    """The left ends and widths, in order, of all the pieces that failed to be smooth."""
    left, width, root = edges[:-1], np.diff(edges), np.arange(len(edges) - 1)
    scale, noisy, failed = np.zeros(0), np.zeros(len(left), bool), []
    for depth in range(rounds):
        margin = np.minimum(inset, width / 4)[:, None]
        with np.errstate(all="ignore"):
            values = function(left[:, None] + margin + (width[:, None] - 2 * margin) * _NODES)
            if depth == 0:
                scale = _local_scale(np.abs(values).max(axis=1))
            rough = np.abs(values @ _TAIL).max(axis=1) > loose * _TOLERANCE * scale[root]
        # Rounding noise, or endless oscillation, fails on every piece and has no place to find.
        noisy |= np.bincount(root[rough], minlength=len(noisy)) > 24
        rough &= ~noisy[root]
        left, width, root = left[rough], width[rough], root[rough]
        failed.append((left, width, root))
        if not len(left):
            break
        left, width = np.concatenate([left, left + width / 2]), np.tile(width / 2, 2)
        root = np.tile(root, 2)
    left, width, root = (np.concatenate(part) for part in zip(*failed, strict=True))
    order = np.argsort(left[~noisy[root]])
    return left[~noisy[root]][order], width[~noisy[root]][order]


def _local_scale(sizes: Array) -> Array:
    """The largest size among each piece's neighbours, so that a fading tail counts as smooth."""
    reach = max(1, len(sizes) // 30)
    padded = np.pad(np.where(np.isfinite(sizes), sizes, 0.0), reach)
    return np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1).max(axis=1) + 1e-100
