"""Quantiles of the normal and gamma laws, by cubic interpolation in tables of SciPy's.

SciPy's own cost more than all the rest of a path. See "Even points" in docs/estimators.md.
"""

import functools

import numpy as np
from scipy import special

from bubblecheck.inputs import Array
from bubblecheck.numerics.jit import inlined, kernel

_CELLS = 2**13
_OUTER = 2.0**-7  # Nearer to 0 or 1 the table of normal scores would be off by over 1e-9.
_SCORES = np.linspace(-8.5, 8.5, 2049)  # Every float between 2⁻⁵³ and 1 has its score here.


def normal(chances: Array) -> Array:
    """The normal scores."""
    scores, outer = _normal(_normal_table(), chances)
    scores[outer] = special.ndtri(chances[outer])
    return scores


def log_gamma(shape: float, chances: Array) -> Array:
    """The logs of the quantiles, which for a small shape would themselves underflow."""
    return _at_scores(_log_gamma_table(shape), normal(chances))


def gamma_below(shape: float, logs: Array) -> Array:
    """The inverse of `log_gamma`: the chances of a variate below exp(logs)."""
    table = _log_gamma_table(shape)
    guess = np.interp(logs, table, _SCORES)
    # Interpolating back from the guess's own quantile repeats the first error, and so removes it.
    scores = 2 * guess - np.interp(_at_scores(table, guess.copy()), table, _SCORES)
    return np.asarray(special.ndtr(scores) * (logs > -np.inf))


@functools.cache
def _normal_table() -> Array:
    return np.asarray(special.ndtri(np.arange(_CELLS + 1) / _CELLS))


@functools.lru_cache(maxsize=64)
def _log_gamma_table(shape: float) -> Array:
    quantiles = np.where(
        _SCORES < 0,
        special.gammaincinv(shape, special.ndtr(_SCORES)),
        special.gammainccinv(shape, special.ndtr(-_SCORES)),
    )
    tiny = (special.log_ndtr(_SCORES) + special.gammaln(shape + 1)) / shape
    return np.where(quantiles > 1e-100, np.log(np.maximum(quantiles, 1e-100)), tiny)


@kernel
def _normal(table: Array, chances: Array) -> tuple[Array, np.ndarray]:
    """The scores, and the indices of those that the table cannot give."""
    scores, outer, count = np.empty(len(chances)), np.empty(len(chances) + 1, np.intp), 0
    for i in range(len(chances)):
        scores[i] = _cubic(table, chances[i] * _CELLS)
        outer[count] = i
        count += abs(chances[i] - 0.5) > 0.5 - _OUTER
    return scores, outer[:count]


@kernel
def _at_scores(table: Array, scores: Array) -> Array:
    first, density = _SCORES[0], 1 / (_SCORES[1] - _SCORES[0])
    for i in range(len(scores)):
        scores[i] = _cubic(table, (max(scores[i], first) - first) * density)
    return scores


@inlined
def _cubic(table: Array, place: float) -> float:
    j = min(max(int(place), 1), len(table) - 3)
    t, k = place - j, np.uint64(j - 1)
    a, b, c, d = table[k], table[k + np.uint64(1)], table[k + np.uint64(2)], table[k + np.uint64(3)]
    outer = (d * (t + 1) - a * (t - 2)) * t * (t - 1) * (1 / 6)
    value: float = outer + (b * (t - 1) - c * t) * (t + 1) * (t - 2) * 0.5
    return value
